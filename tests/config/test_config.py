import io
import json

import jsonschema
import pytest
from helpers import CONFIGS, ROOT, cli, plug
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from mcinv import InputError
from mcinv.config.loading import load_config, to_json
from mcinv.problem import Plan

BASE = "data:\n  file: t.csv\nmodel:\n  name: stress_sensitivity\n"


@pytest.fixture
def read(tmp_path):
    plug("007").to_csv(tmp_path / "t.csv", index=False)

    def read(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return Plan.read(tmp_path / "c.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("indent", ["  ", "\t"])
def test_encodings_tabs_exponents_and_numeric_names(read, encoding, indent):
    text = (
        BASE.replace("t.csv", "t.csv  # 45°\n  exclude: [{sample: 007, pressure: 5}]")
        + "priors:\n  slope_K: {fixed: 1e-3}\nsampler:\n  draws: 1e3\n"
    )
    plan = read(text.replace("\n  ", "\r\n" + indent), encoding)
    assert (plan.priors["slope_K"].first, plan.config.sampler.draws, len(plan.table.rows)) == (1e-3, 1000, 7)


LAUGHS = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


FAULTS = {
    "": "not a config",
    "data: {file: t.csv}\n": "model: this key is required",
    BASE + "  symetry: ti\n": "line 5: model.symetry: unknown key. Did you mean 'symmetry'",
    BASE + "  symmetry: vti\n": "line 5.*Did you mean 'ti'",
    BASE + "  symmetry: ti\n": "line 5.*needs a direction",
    BASE + "  scheme: dilute\n": "line 5.*no such option",
    BASE + "  name: empirical\n": "line 5: 'name' is given twice",
    BASE + "\tform: velocity\n": "line 5: indented with a tab",
    BASE.replace("stress_sensitivity", "stress_sensitivty"): "line 4.*Did you mean 'stress_sensitivity'",
    BASE + "priors:\n  thetac: 1\n": "line 6.*Did you mean 'theta_c'",
    BASE + "priors:\n  D: 1\n": "line 6.*derived",
    BASE + "priors:\n  K_drys: -1\n": "line 6.*must be above 0",
    BASE + "priors:\n  K_drys: {uniform: {low: 9, high: 2}}\n": "line 6.*`low` must be below",
    BASE + "priors:\n  K_drys: {lognormal: {median: 9}}\n": "line 6.*sigma: this key is required",
    BASE + "priors:\n  K_drys: {fixed: .nan}\n": "line 6",
    BASE + "noise:\n  vq: {offset: 1%}\n": "line 6.*no fitted column",
    BASE + "noise:\n  vp: {scatter: 3 MPa}\n": "line 6.*not a unit of velocity",
    BASE + "noise:\n  vp: {scater: 1%}\n": "line 6.*Did you mean 'scatter'",
    BASE + "sampler: {draws: 100, target_ess: 1000}\n": "line 5.*more than the 400",
    BASE + "sampler: {seed: one}\n": "line 5: sampler.seed",
    BASE + "fluid: {substitution: gassmann}\n": "porosity is not given",
    BASE + "output: [a\n": "not valid YAML",
    BASE + "output: !!python/object/apply:os.getcwd []\n": "line 5: the tag",
    BASE + "output: " + "[" * 50 + "]" * 50: "nested more than",
    LAUGHS: "counting aliases",
    BASE.replace("t.csv", "t.csv\n  exclude: [{sample: 7}]"): "line 3.*no sample '7'",
    BASE.replace("t.csv", "t.cvs"): "no such file. Did you mean 't.csv'",
}


@pytest.mark.parametrize("text", FAULTS, ids=range(len(FAULTS)))
def test_a_faulty_config_names_the_line_and_the_fix(read, text):
    with pytest.raises(InputError, match=FAULTS[text]):
        read(text)


def test_noise_by_column_overrides_noise_by_family(read):
    noises = read(
        BASE + "noise:\n  vp: {scatter: 20 m/s, offset: 0}\n  vs: {scatter: infer, offset: 3%}\n"
    ).noises
    assert (str(noises["vp"]), str(noises["vs"])) == (
        "offset 0, scatter 0.02 km/s",
        "offset 3 %, scatter inferred, model error",
    )


def test_the_published_schema_is_current_and_accepts_every_example():
    schema = json.loads((ROOT / "docs" / "config.schema.json").read_text())
    assert json.loads(cli("schema").stdout)["$defs"].keys() == schema["$defs"].keys()
    for name, section in json.loads(cli("schema").stdout)["$defs"].items():
        published = schema["$defs"][name]
        assert (
            section.get("anyOf", [section])[-1]["properties"].keys()
            == published.get("anyOf", [published])[-1]["properties"].keys()
        )
    for path in CONFIGS.glob("*.yaml"):
        jsonschema.validate(YAML(typ="safe").load(path), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            {"data": {"file": "t.csv"}, "model": {"name": "elastic", "symetry": "ti"}}, schema
        )


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    name=st.from_regex(r"[A-Za-z0-9#*é][A-Za-z0-9é:#,. -]{0,8}", fullmatch=True),
    median=st.floats(1e-12, 1e12),
    seed=st.integers(0, 2**62),
    flow=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_config_survives_saving(tmp_path_factory, name, median, seed, flow, encoding):
    mapping = {
        "data": {"file": "t.csv", "exclude": [{"sample": name}]},
        "model": {"name": "elastic"},
        "sampler": {"seed": seed},
    }
    mapping["priors"] = {"K": {"lognormal": {"median": median, "sigma": 1}}}
    writer, text, path = (
        YAML(typ="safe", pure=True),
        io.StringIO(),
        tmp_path_factory.mktemp("saved") / "c.yaml",
    )
    writer.default_flow_style = flow
    writer.dump(mapping, text)
    path.write_text(text.getvalue(), encoding)
    resolved = to_json(load_config(mapping)[0])
    assert to_json(load_config(path)[0]) == resolved == to_json(load_config(json.loads(resolved))[0])


def test_choices_may_have_any_case(read):
    assert read(BASE + "  form: Velocity\n").options["form"] == "velocity"


def test_numbers_may_carry_units(read):
    extra = "  reference_pressure: 0.1 kbar\nfluid: {density: 1030 kg/m3}\n"
    plan = read(BASE + extra + "priors: {K_drys: {normal: {mean: 2e4 MPa, sd: 3}}, phi_c0: 0.02%}\n")
    found = [plan.priors[name].first for name in ("fluid_density", "K_drys", "phi_c0")]
    assert [*found, plan.options["reference_pressure"]] == pytest.approx([1.03, 20, 2e-4, 10])
    with pytest.raises(InputError, match=r"line 5.*K_drys.*not a unit of modulus"):
        read(BASE + "priors: {K_drys: 3 km/s}\n")
