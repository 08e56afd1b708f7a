"""Fluids that once gave two answers, or a wrong one."""

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, FAULTS, config, fit

import mcinv
from mcinv import InputError, forward
from mcinv.problem import Plan

CO2 = {"pressure": 20, "frequency": 1e6, "temperature": 60, "pore_pressure": 15}


@pytest.fixture(scope="module")
def wet(tmp_path_factory):
    return mcinv.run(CONFIGS / "unrelaxed.yaml", tmp_path_factory.mktemp("wet") / "r.h5", progress=False)


@pytest.fixture(scope="module")
def dry():
    return fit(pd.read_csv(CONFIGS / "data" / "sandstones.csv").query("sample == 'A08'"))


def quantiles(result, names, **at):
    return result.predict(names, at=at)[["q05", "median", "q95"]].to_numpy()


def test_at_the_frequency_of_the_data_squirt_flow_gives_the_fits_answer(wet):
    at = {"pressure": 2, "saturation": 1}
    fitted = quantiles(wet, ["vp", "vs"], **at)
    slow, same, fast = (quantiles(wet, ["vp", "vs"], **at, frequency=f, viscosity=1) for f in (1, 1e6, 1e9))
    np.testing.assert_allclose(same, fitted, rtol=2e-3)
    assert (slow < 0.99 * fitted).all() and (fitted < fast).all()


def test_squirt_flow_passes_through_the_fit_along_each_axis(wet):
    at, waves = {"pressure": 2, "axial_stress": 20, "saturation": 1}, ["vp_0", "vp_90", "vsh_90", "vsv_90"]
    squirting = quantiles(wet, waves, **at, frequency=1e6, viscosity=1)
    np.testing.assert_allclose(squirting, quantiles(wet, waves, **at), rtol=2e-3)


def test_a_rock_full_of_gas_is_one_rock_however_it_is_asked_for(dry):
    alone = quantiles(dry, "vp", **CO2, fluid="co2")
    mixed = {"fluid": "brine", "gas": "co2"}
    for mixing in ("uniform", "patchy"):
        np.testing.assert_allclose(
            quantiles(dry, "vp", **CO2, **mixed, gas_saturation=1, mixing=mixing), alone, rtol=1e-9
        )
    uniform, patchy = (
        quantiles(dry, "vp", **CO2, **mixed, gas_saturation=0.4, mixing=each)
        for each in ("uniform", "patchy")
    )
    assert (patchy > uniform).all()


@pytest.mark.parametrize(("exponent", "is_noted"), [(1, True), (3, False), (40, True)])
def test_bries_rule_outside_the_two_limits_is_noted(dry, exponent, is_noted):
    at = {
        "pressure": 20,
        "temperature": 60,
        "pore_pressure": 15,
        "fluid": "brine",
        "gas": "co2",
        "gas_saturation": 0.3,
    }
    note = dry.predict("vp", at=at | {"mixing": "brie", "brie_exponent": exponent})["note"].item()
    assert ("Brie's rule lies outside" in note) == is_noted


def test_each_liquid_keeps_its_own_effect_on_shear():
    liquids = {
        "water": {"density": 1.0, "bulk_modulus": 2.25},
        "syrup": {"density": 1.0, "bulk_modulus": 4.5},
    }
    table = pd.read_csv(CONFIGS / "data" / "dry_and_wet.csv")
    wet = table[table["saturation"] != "dry"]
    stiffer = wet.assign(**{wave: 1.04 * wet[wave] for wave in ("vp [km/s]", "vs [km/s]")}, fluid="syrup")
    table = pd.concat([table.assign(fluid=np.where(table["saturation"] != "dry", "water", "dry")), stiffer])
    result = fit(table, fluid={"substitution": "unrelaxed", "by_name": liquids})
    change = result.predict("vs", at={"pressure": 20, "fluid": "water"}, to={"fluid": "syrup"}).iloc[1]
    assert 3 < change["q05"] < 4 < change["q95"] < 5


def test_a_gauge_pressure_gets_its_atmosphere_and_the_phase_is_named():
    plan = Plan.read(FAULTS / "co2_gauge.yaml")
    assert plan.table.rows.numbers["fluid_density"] == pytest.approx(0.755, abs=0.005)
    assert any("co2 is liquid" in note for note in plan.notes)
    stated = {"name": "co2", "temperature": 22, "pressure": "60 barg"}
    plan = Plan.read(config(FAULTS / "co2_without_pressure.csv", fluid=stated))
    assert any("co2 is liquid" in note for note in plan.notes)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("co2_without_pressure", "with no pore pressure, co2 at 60 °C is a thin vapour"),
        ("steam", "with no pore pressure, water at 100 °C"),
        ("co2_on_boiling_line", "is on its boiling line"),
        ("boiled_brine", "this brine has boiled"),
    ],
)
def test_a_fluid_that_is_not_what_its_name_suggests_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        Plan.read(FAULTS / f"{name}.yaml")


def test_salinity_may_have_its_unit(dry):
    assert Plan.read(FAULTS / "salinity_in_ppm.yaml").config.fluid.salinity == pytest.approx(0.035)
    at = {"pressure": 20, "temperature": 60, "pore_pressure": 15, "fluid": "brine"}
    np.testing.assert_allclose(*(quantiles(dry, "vp", **at, salinity=each) for each in ("50,000 ppm", 0.05)))


def test_a_density_is_no_api_gravity_and_an_ice_bath_is_liquid():
    with pytest.raises(InputError, match="degrees API"):
        forward.fluid("oil", temperature=60, pressure=15, api=850)
    assert forward.fluid("water", temperature=0, pressure=0).density == pytest.approx(0.99984, abs=2e-5)


def test_a_mineral_modulus_that_only_a_bound_holds_is_not_measured(wet):
    table = pd.read_csv(CONFIGS / "data" / "dry_and_wet.csv").query("saturation != 'dry'")
    alone = fit(table, fluid={"density": 1.03, "bulk_modulus": 2.5, "substitution": "gassmann"})["W1"]
    assert ("unresolved", "K_mineral") in [verdict[:2] for verdict in alone.verdicts]
    assert not any("K_mineral is not measured" in text for _, _, text in wet["W1"].verdicts)
