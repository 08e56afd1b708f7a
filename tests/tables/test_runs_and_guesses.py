"""Columns that belong to one run, and what is advised for a column that cannot be placed."""

import numpy as np
import pandas as pd
import pytest
from helpers import config, plug

from mcinv import InputError
from mcinv.problem import Plan

BARE = plug().drop(columns="density [g/cm3]")
BRINE = {"density": 1.03, "bulk_modulus": 2.5}
WEIGHED = {"Dry density (g/cc)": 2.2, "Sat. density (g/cc)": 2.35}


def numbers(table, **sections):
    return Plan.read(config(table, **sections)).table.rows.numbers


def test_a_saturated_density_serves_a_plug_that_has_no_other():
    assert set(numbers(BARE.assign(**{"Wet density [kg/m3]": 2350}))["density"]) == {2.35}


def test_two_densities_need_to_know_how_the_plug_was_measured():
    table = BARE.assign(**WEIGHED)
    with pytest.raises(InputError, match=r"saturation: dry.*saturation: saturated"):
        numbers(table)
    assert set(numbers(table, fluid=BRINE)["density"]) == {2.35}
    dry = Plan.read(config(table, data={"constants": {"saturation": "dry"}})).problem(0)
    assert dry.target.constants[dry.row_of["dry_density"]] == 2.2


@pytest.mark.parametrize("layout", ["rows", "properties", "columns"])
def test_a_saturated_density_goes_to_the_saturated_rows_alone(layout):
    runs, data = pd.concat([BARE.assign(saturation=state) for state in (0, 1)]), {"group_by": "saturation"}
    if layout == "properties":
        data["samples"] = pd.DataFrame({"sample": ["a"]}).assign(**WEIGHED)
    elif layout == "rows":
        runs = runs.assign(**WEIGHED)
    else:
        waves = {f"Vp {state} (km/s)": BARE["vp [km/s]"] for state in ("dry", "brine")}
        runs = BARE.drop(columns=["vp [km/s]", "vs [km/s]"]).assign(**waves, **WEIGHED)
    found = numbers(runs, model="empirical", data=data)
    assert (found["density"] == 2.35).tolist() == (found["saturation"] == 1).tolist()


def test_a_stress_of_one_leg_is_used_or_refused_and_never_dropped():
    table = plug().assign(**{"Pore pressure up (MPa)": 1}).rename(columns={"pressure [MPa]": "Pc (MPa)"})
    assert set(numbers(table)["pore_pressure"]) == {1}
    with pytest.raises(InputError, match="another column gives pore_pressure"):
        numbers(table.assign(**{"Pore pressure down (MPa)": 1.5}))


@pytest.mark.parametrize(
    ("dropped", "title", "advice"),
    [
        ([], "dVp (km/s)", "vp_sd: 'dVp"),
        (["vs [km/s]"], "Vs1 (km/s)", "vs: 'Vs1"),
        (["vp [km/s]"], "Vp parallel (km/s)", "vp_90: 'Vp parallel"),
        (["vp [km/s]"], "Vs perpendicular (km/s)", "vs_0: 'Vs perp"),
        ([], "u (kPa)", "pore_pressure: "),
        (["vp [km/s]"], "Vp⊥ (km/s)", "vp_0: "),
        ([], "Angle to bedding (deg)", "90 less an angle from the bedding plane"),
        ([], "Axial load (kN)", "Divide it by the plug's area"),
        ([], "Deviatoric load", "Divide it by the plug's area"),
    ],
)
def test_the_advised_name_follows_the_header(dropped, title, advice):
    with pytest.raises(InputError, match=advice):
        numbers(plug().drop(columns=dropped).assign(**{title: np.linspace(2, 2.7, 8) + 2 * ("Vp" in title)}))


def test_a_load_that_is_constant_or_already_a_stress_stops_nothing():
    assert "vp" in numbers(plug().assign(**{"Load (kN)": 0.1}))
    assert "vp" in numbers(plug().assign(**{"Load (kN)": range(8), "deviatoric_stress [MPa]": range(8)}))


def test_numbered_plugs_are_not_taken_for_angles():
    table = plug().rename(columns={"vp [km/s]": "Vp1 (km/s)"}).assign(**{"Vp2 (km/s)": 5.0})
    with pytest.raises(InputError, match="v11, v22 and v33"):
        numbers(table, model={"name": "stress_sensitivity", "symmetry": "ti"})


def test_a_delay_is_not_taken_for_a_travel_time_along_the_axis():
    times = {"Tp (us)": 50 / BARE["vp [km/s]"] + 8, "Tp0 (us)": 8, "Length (mm)": 50}
    with pytest.raises(InputError, match="delay"):
        numbers(plug().drop(columns="vp [km/s]").assign(**times))


def test_q_in_a_unit_of_stress_is_deviatoric_and_a_mean_stress_is_not_offered_as_the_lateral_one():
    table = plug().assign(**{"q (MPa)": 6})
    assert (numbers(table)["axial_stress"] == numbers(table)["pressure"] + 6).all()
    with pytest.raises(InputError, match="less a third of the deviatoric"):
        numbers(table.rename(columns={"pressure [MPa]": "Mean stress (MPa)"}))


def test_a_column_of_dry_and_saturated_is_the_saturation_whatever_its_header():
    assert set(numbers(plug().assign(State="Saturated"))["saturation"]) == {1}
    runs = pd.concat([plug().assign(State=state) for state in ("dry", "wet")])
    assert Plan.read(config(runs, data={"group_by": "State"})).table.rows_of(1).numbers["saturation"].all()
    assert "saturation" not in numbers(plug().assign(State="wet"), data={"ignore": ["State"]})


def test_a_pore_pressure_in_a_sentence_is_pointed_out(tmp_path):
    table = plug().rename(columns={"pressure [MPa]": "Pc [MPa]"}).to_csv(index=False)
    (path := tmp_path / "t.csv").write_text("# All runs at a pore pressure of 1 MPa\n" + table)
    with pytest.raises(InputError, match="pore_pressure: '1 MPa'"):
        Plan.read(config(path))
    assert not Plan.read(config(path, data={"constants": {"pore_pressure": "1 MPa"}})).notes
