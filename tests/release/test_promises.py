"""The two promises: a released program keeps working, and a released file gives the same answers."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import mcinv
from mcinv.cli import app
from mcinv.config.schema import Config

HERE = Path(__file__).parent
FILES = sorted(HERE.glob("format_*/*.h5"))
PROGRAMS = {1: HERE / "program.py", 2: HERE / "program_2.py", 3: HERE / "program_3.py"}


def interface():
    """Every public function with its arguments in order, every flag, and every config key."""
    owners = {"mcinv": mcinv, "forward": mcinv.forward, "figures": mcinv.figures}
    named = {
        f"{label}.{name}": getattr(owner, name) for label, owner in owners.items() for name in owner.__all__
    }
    named |= {
        f"{kind.__name__}.{name}": member
        for kind in (mcinv.Result, mcinv.Study)
        for name, member in vars(kind).items()
        if not name.startswith("_")
    }
    schema = Config.model_json_schema()
    return {
        "arguments": {
            name: list(inspect.signature(member).parameters) if inspect.isfunction(member) else []
            for name, member in named.items()
        },
        "flags": {
            name: [
                flag
                for option in command.params
                for flag in option.opts + option.secondary_opts
                if flag[0] == "-"
            ]
            for name, command in typer.main.get_command(app).commands.items()
        },
        "keys": {
            name: list(section.get("anyOf", [section])[-1]["properties"])
            for name, section in {"Config": schema, **schema["$defs"]}.items()
        },
    }


@pytest.mark.parametrize("release", PROGRAMS)
def test_nothing_released_is_gone_and_the_programs_use_it_all(release):
    now = interface()
    text = "".join(path.read_text() for number, path in PROGRAMS.items() if number <= release)
    words = set(re.findall(r"-*\w[\w-]*", text))
    for kind, released in json.loads((HERE / f"interface_{release}.json").read_text()).items():
        for owner, names in released.items():
            kept = [name for name in now[kind][owner] if name in names][: len(names)]
            # The order of arguments matters, and that of a config's keys does not.
            assert ({*kept} == {*names}) if kind == "keys" else (kept == names), owner
            unused = {*names} - words - {"self", "--output", "-o"}
            assert not unused and (kind == "keys" or owner.split(".")[-1] in words), owner


@pytest.mark.parametrize("release", PROGRAMS)
def test_a_released_program_still_runs(release, tmp_path):
    done = subprocess.run([sys.executable, PROGRAMS[release]], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.endswith("finished\n"), done.stderr


def assert_same(found, released, is_format_1, corrected=False):
    """Later releases may add columns, rows of new kinds, and notes.

    Format 2 gave each column a model error of its own. Its `corrected` answers come from one rock instead.
    """
    released = pd.DataFrame(released["data"], columns=released["columns"])
    found = found[found["quantity"].isin(released["quantity"])]
    assert len(found) == len(released)
    for column, values in released.items():
        if column == "note" and corrected:
            continue
        if column == "note":
            # The one correction: the first release called the compliance of a saturated plug drained.
            notes = found["note"]
            if is_format_1:
                notes = notes.str.replace("undrained compliance", "drained compliance")
            assert all(
                set(old.split("; ")) <= {"", *new.split("; ")} for old, new in zip(values, notes, strict=True)
            )
        elif corrected and column in ("median", "q05", "q95"):
            # The intervals still overlap. tests/answers/test_one_rock.py holds their identities.
            low, high = (np.array([found[end], released[end]], float) for end in ("q05", "q95"))
            assert ((low.max(axis=0) <= high.min(axis=0)) | np.isnan(low).all(axis=0)).all()
        elif pd.api.types.is_numeric_dtype(found[column]):
            np.testing.assert_allclose(
                found[column], values.astype(float), rtol=1e-9, atol=1e-14, err_msg=column
            )
        else:
            assert found[column].tolist() == values.tolist()


def assert_less_sensitive_along_the_load(found, released):
    """Format 3 put a third of an isotropic spectrum's cracks on each axis, though it said that they
    lie evenly.
    """
    released = pd.DataFrame(released["data"], columns=released["columns"])
    ratios = found.set_index("quantity")["median"] / released.set_index("quantity")["median"]
    assert 0.6 < ratios["vp change"] < 0.9 and ratios["strain_axial change"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_file_gives_the_released_answers(path):
    said = json.loads(path.with_suffix(".json").read_text())
    is_format_1 = path.parent.name == "format_1"
    with mcinv.load(path) as result:
        assert_same(result.summary(), said["summary"], is_format_1)
        for method, first, keywords, answer in said["answers"]:
            has_model_error = "model_error" in result.summary()["quantity"].tolist()
            of_stiffness = result.config["model"]["name"] not in ("empirical", "cole_cole")
            is_rock = of_stiffness or "inv_q_E" in first
            corrected = has_model_error and is_rock and not keywords.get("measured")
            corrected = corrected and path.parent.name == "format_2"
            if (path.parent.name, path.stem) == ("format_3", "static") and "path" in keywords:
                assert_less_sensitive_along_the_load(result.predict(first, **keywords), answer)
                continue
            assert_same(getattr(result, method)(first, **keywords), answer, is_format_1, corrected)
