"""The reader's advice leads to the right data or to a true refusal, and never in a circle."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, cli, config, plug
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from mcinv import InputError
from mcinv.problem import Plan
from mcinv.running import forks
from mcinv.tables.advice import advised_lines
from mcinv.tables.well_log import read_log


def fault(name, **model):
    source = YAML(typ="safe").load(FAULTS / f"{name}.yaml")
    source["data"]["file"] = FAULTS / source["data"]["file"]
    source["model"] |= model
    return source


def followed(source):
    """The plan that the first line of each error leads to; or the error that offers none."""
    seen = set()
    while True:
        try:
            return Plan.read(source)
        except InputError as error:
            first = str(error).partition("\n")[0]
            assert first not in seen, "the advice goes in a circle"
            seen.add(first)
            if not (offers := advised_lines(first)):
                return error
            source = source | {"data": source["data"] | offers[0][1]}


WAVES = {"vp": 3.555, "vs": 2.242}
FIRST_ROWS = {
    "density_by_fluid": {"density": 2.48},
    "shortening": {"vp": 50 * (1 - 0.002697) / 20.1988},
    "stiff_crystal": {"C11": 330.5, "C12": 110.25},
    "hash_cell": {"pressure": 5, "vp_sd": 0.02, **WAVES},
    "unread_stress_advice": WAVES,
    "effective_porosity": {"porosity": 0.125},
    "direction_in_brackets": {"vp_0": 3.555, "vs_0": 2.242, "vp_90": 3.91, "vsh_90": 2.421},
    "qualifier_over_unit": {"pressure": 5},
    "paths_taken_for_repeats": {"axial_stress": 0},
    "log_mnemonics": {"density": 2.3, **WAVES},
    "depth_in_f": {"depth": 1828.8},
    "empty_tall_row": {"vp": 3.72},
    "empty_styled_cell": {"vp": 3.72},
}
AFTER_ADVICE = {
    "named_with_odd_unit": {"strain_axial": 0.000125},
    "notation_sheet": WAVES,
    "stress_paths_side_by_side": {"pressure": 5, "vp": 3.555},
    "late_header": {"pressure": 2},
}


@pytest.mark.parametrize("name", [*FIRST_ROWS, *AFTER_ADVICE])
def test_the_first_row_is_right(name):
    plan = (Plan.read if name in FIRST_ROWS else followed)(fault(name))
    for column, value in (FIRST_ROWS | AFTER_ADVICE)[name].items():
        assert plan.table.rows.numbers[column][0] == pytest.approx(value, rel=1e-4)
    assert name != "unread_stress_advice" or "density" not in plan.table.rows.numbers


def test_samples_keep_the_names_that_the_workbook_shows():
    assert Plan.read(fault("seventeen_digits")).table.names == ["1.1", "1.2", "1.10"]
    assert followed(fault("notation_sheet")).table.names == ["Plug A", "Plug B"]


@pytest.mark.parametrize("name", ["delta_star", "delta_star_advised"])
def test_a_starred_delta_is_not_delta(name):
    table = pd.read_csv(FAULTS / "delta_star.csv").drop(columns="delta*")
    plain = Plan.read(config(table, {"name": "stress_sensitivity", "symmetry": "ti"}))
    np.testing.assert_array_equal(
        followed(fault(name, symmetry="ti")).table.rows.numbers["vp_45"], plain.table.rows.numbers["vp_45"]
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("stiffness_units_apart", "not positive definite"),
        ("scope_trace", "no header that says which is a velocity"),
        ("grain_density_typo", "grain_density is 26.5"),
        ("untitled_panels", "no velocity or modulus found among the columns Pressure (MPa), Dry, Brine."),
    ],
)
def test_a_refusal_gives_the_true_cause(name, cause):
    assert cause in str(followed(fault(name)))


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("stress_in_situ", "in situ"),
        ("conductivity", "conductivity"),
        ("oscillation_amplitude", "Dyn. force"),
    ],
)
def test_it_is_passed_over_with_a_note(name, title):
    plan = Plan.read(fault(name))
    assert any(title in note for note in plan.notes) and "axial_stress" not in plan.table.rows.numbers
    assert ("pressure" in plan.table.rows.numbers) == (name != "oscillation_amplitude")


def test_sweeps_of_the_bulk_modulus_are_drafted_as_isotropic(tmp_path):
    cli("init", tmp_path, "--data", FAULTS / "bulk_sweeps.csv")
    assert "symmetry: isotropic" in (tmp_path / "config.yaml").read_text()


def test_all_the_problems_of_a_table_come_at_once():
    table = plug().rename(columns={"pressure [MPa]": "pressure"}).assign(**{"Ch2 [MPa]": np.arange(8.0)})
    table.loc[2, "vs [km/s]"] = -999
    with pytest.raises(InputError) as raised:
        Plan.read(config(table))
    assert [
        next(iter(change)) for line in str(raised.value).split("\n") for _, change in advised_lines(line)[:1]
    ] == ["units", "ignore", "missing"]


def test_a_line_that_would_lose_a_whole_wave_is_not_offered():
    with pytest.raises(InputError) as raised:
        Plan.read(config(plug().assign(**{"vs [km/s]": -999})))
    assert not advised_lines(str(raised.value)) and "Correct the value" in str(raised.value)


DAMAGES = (
    lambda table: table.assign(**{"vp [km/s]": table["vs [km/s]"], "vs [km/s]": table["vp [km/s]"]}),
    lambda table: table.rename(columns={"pressure [MPa]": "pressure"}),
    lambda table: table.rename(columns={"pressure [MPa]": "Effective pressure (Terzaghi)"}),
    lambda table: table.rename(columns={"vp [km/s]": "Vp (picked)"}),
    lambda table: table.rename(columns={"vs [km/s]": "Vs (E)"}),
    lambda table: table.rename(columns={"density [g/cm3]": "Dichte [g/cm3]"}),
    lambda table: table.assign(**{"Gr.Den. [g/cm3]": 2.65}),
    lambda table: table.assign(**{"Reservoir vertical stress [MPa]": 48}),
    lambda table: table.assign(**{"colour": "red"}),
    lambda table: table.assign(**{"Ch2 [MPa]": np.arange(len(table)) ** 2}),
    lambda table: pd.concat(
        [table, table[-1:].assign(**{table.columns[1]: 70, table.columns[3]: -999, table.columns[4]: -999})]
    ),
    lambda table: table.assign(**{"K [GPa]": "broken"}),
)


@pytest.mark.parametrize("seed", range(80))
def test_advice_followed_to_the_letter_ends_in_the_right_data_or_a_true_refusal(seed, tmp_path):
    rng, table = np.random.default_rng(seed), plug()
    chosen = rng.choice(len(DAMAGES), rng.integers(1, 4), replace=False)
    for n in sorted(chosen):
        table = DAMAGES[n](table)
    table.to_csv(tmp_path / "t.csv", index=False)
    outcome = followed(config(tmp_path / "t.csv", data={"strict": bool(seed % 2)}))
    if isinstance(outcome, InputError):
        assert len(DAMAGES) - 1 in chosen and "broken" in str(outcome)
        return
    for name, title in (
        ("pressure", "pressure [MPa]"),
        ("vp", "vp [km/s]"),
        ("vs", "vs [km/s]"),
        ("density", "density [g/cm3]"),
    ):
        np.testing.assert_allclose(outcome.table.rows.numbers[name], plug()[title], rtol=1e-9)


CELLS = st.sampled_from(
    [
        "#",
        "",
        "P [MPa]",
        "Vp(V)",
        "vs",
        "delta*",
        "DEPT (F)",
        "S/m",
        "err",
        "1",
        "2",
        "5",
        "3.5",
        "-999.25",
        "x`y: z`",
        "(a)",
    ]
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=5), min_size=1, max_size=6))
def test_any_cells_give_a_table_or_one_of_our_errors(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_text("\n".join(map("\t".join, rows)))
    for read in (lambda: Plan.read(config(path)), lambda: read_log(path, {})):
        try:
            assert read()
        except InputError as error:
            assert "fuzzed.csv" in str(error) or "config" in str(error)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 900), st.integers(0, 60), st.text("~A.:# \n-9eF", max_size=6))
def test_a_damaged_las_file_gives_a_log_or_one_of_our_errors(tmp_path_factory, start, length, text):
    whole, path = (
        (FAULTS / "well.las").read_text()[:1500].rpartition("\n")[0],
        tmp_path_factory.getbasetemp() / "fuzzed.las",
    )
    path.write_text(whole[:start] + text + whole[start + length :])
    try:
        assert (np.diff(read_log(path, {}).curves["depth"]) > 0).all()
    except InputError as error:
        assert "fuzzed.las" in str(error)


def test_a_fork_closes_only_as_far_as_the_files_that_are_open(monkeypatch):
    monkeypatch.setattr(forks.os, "sysconf", lambda _: 10**9)
    assert 2 <= forks._highest_descriptor() < 10**5
