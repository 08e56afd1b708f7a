"""Each kind of fault met in laboratory files, by a small example with its right answer."""

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, assert_recovers, cli, config, subjects
from ruamel.yaml import YAML

import mcinv
from mcinv import InputError
from mcinv.problem import Plan

PRESSURES = [3, 6, 10, 15, 25, 40, 60]


def plan(name):
    return Plan.read(FAULTS / f"{name}.yaml")


def column(name, title):
    return plan(name).table.rows.numbers[title]


def noted(name, words):
    return any(words in note for note in plan(name).notes)


@pytest.mark.parametrize(
    "name",
    [
        "deviatoric",
        "merged_cells",
        "units_in_names",
        "unit_case",
        "megagrams",
        "ragged_tabs",
        "side_by_side",
        "stacked_blocks",
        "dry_and_wet_columns",
        "travel_times",
        "average_row",
    ],
)
def test_theta_c_is_recovered(name):
    assert_recovers(next(iter(mcinv.run(FAULTS / f"{name}.yaml", progress=False))), {"theta_c": 1500})


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("hash_name", ["A", "#2", "C"]),
        ("average_row", ["A", "B"]),
        ("ragged_tabs", ["Red sandstone 1"]),
        ("side_by_side", ["Plug A", "Plug B"]),
        ("stacked_blocks", ["A", "B"]),
        ("unit_case", ["A"]),
        ("megagrams", ["A"]),
        ("merged_cells", ["A"]),
    ],
)
def test_the_samples_and_their_rows(name, samples):
    found = plan(name)
    assert found.table.names == samples and found.stresses[:, 0].tolist() == PRESSURES * len(samples)
    assert set(found.table.rows.numbers["density"]) == {2.4}


def test_axial_stress_is_confining_plus_deviatoric():
    assert column("deviatoric", "axial_stress").tolist() == [3, 8, 16, 26, 40, 60, 85]


def test_a_total_gets_a_note():
    assert noted("average_row", "line 16 skipped as totals")


def test_errors_and_formulas_without_values_are_named_by_their_cells():
    with pytest.raises(InputError, match=r"cell C3.*#REF!"):
        plan("error_cells")
    with pytest.raises(InputError, match=r"cell C7.*no stored value"):
        Plan.read(
            config(
                FAULTS / "error_cells.xlsx",
                data={"range": "A5:F8", "names": ["sample", "Pc [MPa]", "Pp [MPa]", "rho", "vp", "vs"]},
            )
        )


def test_a_blank_state_is_no_zero():
    table = pd.DataFrame({"Pc [MPa]": [10, 20, 30], "Pp [MPa]": [5, None, 5], "K [GPa]": [9, 10, 11]})
    with pytest.raises(InputError, match="row 2: pore_pressure is blank"):
        Plan.read(config(table))


def test_fractions():
    assert column("percent_cells", "porosity") == pytest.approx(0.18)
    assert column("trace_percent", "calcite")[0] == pytest.approx(0.005)
    assert column("minerals_of_bulk", "clay") == pytest.approx(0.225)


def test_two_plugs_are_not_fitted_as_one():
    with pytest.raises(InputError, match=r"columns: \{sample: 'Lab ref'\}"):
        plan("unknown_name_column")


def test_an_angle_column_gives_directions():
    assert [each.name for each in plan("angle_column").measurements] == ["vp_0", "vp_45", "vp_90"]


def test_a_static_modulus_is_not_fitted_with_velocities():
    assert [each.name for each in plan("units_in_names").measurements] == ["vp", "vs"]
    assert column("units_in_names", "dry_density")[0] == 2.4 and noted("units_in_names", "static")


def test_sweeps():
    assert [each.name for each in plan("shear_sweep").measurements] == ["mu", "mu_loss"]
    assert len(plan("drifting_temperature").table.names) == 3
    assert column("cycles_per_second", "frequency")[[0, -1]].tolist() == [0.1, 1000]


def test_priors():
    assert plan("prior_percent").priors["theta_c"].second == 500
    with pytest.raises(InputError, match=r"priors\.K_drys.*in GPa"):
        plan("prior_in_pascals")


def test_dry_and_saturated_runs_and_travel_times():
    labels = [series.label for series in plan("dry_and_wet_columns").problem(0).series]
    assert labels == ["vp (dry)", "vp (saturated)", "vs (dry)", "vs (saturated)"]
    assert column("travel_times", "vp")[0] == pytest.approx(50.8 / 13.937)


@pytest.mark.parametrize(
    "name",
    [
        "deviatoric",
        "angle_column",
        "stacked_blocks",
        "shear_sweep",
        "unknown_name_column",
        "dry_and_wet_columns",
        "drifting_temperature",
    ],
)
def test_a_draft_runs_or_marks_the_one_line_to_decide(tmp_path, name):
    cli("init", tmp_path, "--data", FAULTS / f"{name}.csv")
    lines = (path := tmp_path / "config.yaml").read_text().splitlines()
    marked = [n for n, line in enumerate(lines) if "DECIDE" in line]
    assert len(marked) == (name in ("unknown_name_column", "dry_and_wet_columns", "drifting_temperature"))
    for start in marked:
        last = next(n for n in range(start, len(lines)) if "#" not in lines[n + 1])
        lines[last] = lines[last].replace("# ", "", 1)
    path.write_text("\n".join(lines))
    assert Plan.read(path).examples and "model" in YAML().load(path)


def test_an_isotropic_model_of_a_layered_rock_is_told_of_symmetry():
    table = pd.read_csv(FAULTS / "angle_column.csv")
    sample = mcinv.run(config(table), progress=False)["A"]
    assert any("`model.symmetry: ti`" in verdict.text for verdict in sample.verdicts)


def test_a_sample_with_no_density_gets_its_closing_rate():
    table = pd.read_csv(FAULTS / "average_row.csv")[:7]
    known, unknown = (
        mcinv.run(config(each), progress=False)["A"]
        for each in (table, table.drop(columns="density [g/cm3]"))
    )
    assert unknown.status == "ok" and subjects(unknown, "no_density") and not subjects(known, "no_density")
    rates = [np.log(each.posterior["D"]) for each in (known, unknown)]
    assert abs(rates[0].mean() - rates[1].mean()) < 0.2 * rates[0].std()
    assert np.log(unknown.posterior["mu_drys"]).std() > 0.1
