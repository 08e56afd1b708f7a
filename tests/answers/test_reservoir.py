"""From plugs to a reservoir: fluids, their mixing, squirt flow, a formation, and the hand-over."""

import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, cli, config, fit, outside, plug
from ruamel.yaml import YAML

import mcinv
from mcinv import InputError, forward
from mcinv.problem import Plan

TABLE = plug().assign(porosity=0.15)
WET = {"pressure": 10, "K_fluid": 2.5, "fluid_density": 1.0, "K_mineral": 37}
GAS = {"K_gas": 0.05, "gas_density": 0.3}
IN_SITU = {
    "confining_pressure": 45,
    "pore_pressure": 20,
    "temperature": 70,
    "fluid": "brine",
    "salinity": 0.05,
}
INJECTION = {"pore_pressure": 25, "gas": "co2", "gas_saturation": 0.4}


@pytest.fixture(scope="module")
def rock():
    return fit(TABLE)


@pytest.fixture(scope="module")
def formation(tmp_path_factory):
    return mcinv.study(
        CONFIGS / "reservoir.yaml", tmp_path_factory.mktemp("formation") / "f.h5", progress=False
    )


def median(result, name, **at):
    return result.predict(name, at=at)["median"].item()


@pytest.mark.parametrize("mixing", ["uniform", "patchy", "brie"])
def test_each_mixing_ends_at_the_two_pure_fluids(rock, mixing):
    pure = median(rock, "vp", **WET), median(rock, "vp", **WET | {"K_fluid": 0.05, "fluid_density": 0.3})
    ends = [median(rock, "vp", **WET, **GAS, gas_saturation=share, mixing=mixing) for share in (0, 1)]
    assert ends == pytest.approx(pure, rel=1e-9)


def test_patches_are_the_stiff_limit_and_take_the_harmonic_mean(rock):
    mixed = [
        median(rock, "C33", **WET, **GAS, gas_saturation=0.3, mixing=rule)
        for rule in ("uniform", "brie", "patchy")
    ]
    assert mixed == sorted(mixed)
    liquid, gas = median(rock, "C33", **WET), median(rock, "C33", **WET | {"K_fluid": 0.05})
    assert mixed[2] == pytest.approx(1 / (0.7 / liquid + 0.3 / gas), rel=1e-3)
    assert median(rock, "density", **WET, **GAS, gas_saturation=0.3) == pytest.approx(2.25 + 0.15 * 0.79)


def test_a_named_fluid_is_its_numbers_in_a_state_and_in_a_config(rock):
    brine = forward.fluid("brine", temperature=70, pressure=20, salinity=0.05)
    numbers = {"pressure": 25, "K_fluid": brine.bulk_modulus, "fluid_density": brine.density}
    assert median(rock, "vp", **IN_SITU) == pytest.approx(median(rock, "vp", **numbers))
    named = {"name": "brine", "temperature": 70, "pressure": 20, "salinity": 0.05, "substitution": "gassmann"}
    plan = Plan.read(config(TABLE, fluid=named))
    assert plan.table.rows.numbers["K_fluid"] == pytest.approx([brine.bulk_modulus] * 8)
    assert plan.problem(0).rock == "dry" and plan.saturation.all()
    with pytest.raises(InputError, match="needs its temperature"):
        rock.predict("vp", at={"pressure": 10, "fluid": "water"})


def test_a_change_has_a_part_from_stress_and_a_part_from_fluid(rock):
    parts = rock.predict("vp", at=IN_SITU | {"K_mineral": 37}, to=INJECTION).set_index("quantity")["median"]
    stress, fluid = parts["vp relative change from stress"], parts["vp relative change from fluid"]
    assert stress < 0 and stress + fluid == pytest.approx(parts["vp relative change"], abs=0.03)


def test_biot_and_pore_compressibility_follow_from_the_drained_modulus(rock):
    at = {"pressure": 20, "K_mineral": 37}
    bulk = median(rock, "K", **at)
    assert median(rock, "biot", **at) == pytest.approx(1 - bulk / 37)
    assert median(rock, "pore_compressibility", **at) == pytest.approx((1 / bulk - 1 / 37) / 0.15)


def test_listed_minerals_bound_the_minerals_modulus():
    listed = {"name": "stress_sensitivity", "minerals": {"quartz": 0.8, "clay": 0.2}}
    for source in (config(TABLE, listed), config(TABLE.assign(quartz=0.8, clay=0.2))):
        prior = Plan.read(source).problem(0).mineral_prior
        assert 1 / (0.8 / 37 + 0.2 / 21) < prior.centre < 0.8 * 37 + 0.2 * 21 and prior.second < 0.1


def test_squirt_flow_lies_between_gassmann_and_trapped_fluid(rock):
    slow, middle, fast = rock.predict("vp", at=WET | {"viscosity": 1, "frequency": [1e-10, 1e4, 1e14]})[
        "median"
    ]
    assert slow == pytest.approx(median(rock, "vp", **WET), rel=1e-5) and slow < middle < fast
    assert fast == pytest.approx(median(rock, "vp", **WET, unrelaxed_share=1), rel=2e-3)
    losses = [
        median(rock, "inv_q_vp", **WET, viscosity=centipoise, frequency=1e4 / centipoise)
        for centipoise in (1, 1000)
    ]
    assert losses[0] == pytest.approx(losses[1]) and losses[0] > 1e-3


def test_squirt_flow_has_the_same_limits_under_unequal_stresses(rock):
    loaded, waves = WET | {"axial_stress": 3 * WET["pressure"]}, ["vp_0", "vp_90", "vsh_90"]

    def medians(names, **at):
        return rock.predict(names, at=loaded | at)["median"].to_numpy()

    slow, fast = (medians(waves, viscosity=1, frequency=frequency) for frequency in (1e-10, 1e14))
    np.testing.assert_allclose(slow, medians(waves), rtol=1e-5)
    np.testing.assert_allclose(fast, medians(waves, unrelaxed_share=1), rtol=2e-3)
    # The load closes the cracks that the wave along it would squeeze.
    along, across = medians(["inv_q_vp_0", "inv_q_vp_90"], viscosity=1, frequency=1e5)
    assert 0 < along < across


def test_an_unrelaxed_fit_answers_for_the_relaxed_rock(rock):
    ultrasonic = fit(TABLE, fluid={"substitution": "unrelaxed"}, data={"constants": {"saturation": "dry"}})
    for share in (0, 0.7):
        expected = median(rock, "vs", **WET, unrelaxed_share=share)
        assert median(ultrasonic, "vs", **WET, unrelaxed_share=share) == pytest.approx(expected, rel=2e-3)


def test_a_formation_answers_as_a_sample_does_and_alike_by_both_routes(formation, rock):
    at = {"pressure": 10, "porosity": 0.15}
    particular, usual = (
        formation.predict("vp", at=at, to={"pressure": 30}),
        rock.predict("vp", at={"pressure": 10}, to={"pressure": 30}),
    )
    assert [name for name in particular if name != "porosity"] == list(usual) and (
        particular["q05"] > 0
    ).all()
    # An angle changes nothing in an isotropic rock, but has it worked out plug by plug.
    quick, slow = (formation.predict("vp", at=at | extra).iloc[0] for extra in ({}, {"angle": 0}))
    for level in ("q05", "median", "q95"):
        assert quick[level] == pytest.approx(slow[level], abs=0.1 * (slow["q95"] - slow["q05"]))


def test_a_log_is_its_rows_one_by_one(formation, tmp_path):
    log = pd.DataFrame({"porosity [%]": [8, 20, 14], "confining_pressure [MPa]": [40, 45, 50]})
    log.to_csv(tmp_path / "log.csv", index=False)
    common = [f"--at={name}={value}" for name, value in IN_SITU.items() if name != "confining_pressure"]
    cli(
        "predict",
        formation.path,
        "vp",
        "--at-table",
        tmp_path / "log.csv",
        *common,
        "--csv",
        tmp_path / "out.csv",
    )
    found = pd.read_csv(tmp_path / "out.csv")
    alone = formation.predict("vp", at=IN_SITU | {"porosity": 0.2})
    assert len(found) == 3 and found["median"][1] == pytest.approx(alone["median"].item(), rel=1e-5)


def test_half_the_real_sandstones_predict_the_other_half():
    table = pd.read_csv(outside("sandstones_dry.csv"))
    is_fitted = table["sample"].isin(table["sample"].unique()[::2])
    study = mcinv.study(config(table[is_fitted], study={"population": {}}), progress=False)
    others = table[~is_fitted].rename(columns={"pressure [MPa]": "pressure"})
    states = others[["pressure", "porosity", "clay"]]
    low, high = (others[others["pressure"] == level] for level in (10, 40))
    changes = study.predict("vp", at=states.loc[low.index], to={"pressure": 40}).query(
        "quantity == 'vp change'"
    )
    rises = high["vp [km/s]"].to_numpy() - low["vp [km/s]"].to_numpy()
    for found, truth in ((study.predict("vp", at=states), others["vp [km/s]"].to_numpy()), (changes, rises)):
        share = np.mean((found["q05"] <= truth) & (truth <= found["q95"]))
        assert 0.8 <= share <= 0.97


def exported(formation, tmp_path, law):
    cli("export", formation.path, "--to", law, "--sample", "A08", "-o", tmp_path / "rock.yaml")
    plug_result = mcinv.load(formation.path.with_suffix(".runs") / "fit.h5")
    change = plug_result.predict(["K", "mu"], at={"pressure": 10}, to={"pressure": 40}, samples="A08")
    ratios = 1 + change[change["unit"] == "%"][["q05", "median", "q95"]].to_numpy() / 100
    return YAML(typ="safe").load(tmp_path / "rock.yaml"), ratios


def test_macbeths_law_gives_our_change_within_its_stated_error(formation, tmp_path):
    document, ratios = exported(formation, tmp_path, "macbeth")
    found = {}
    for name, case in document["cases"].items():
        law = case["shear_modulus"]
        before, after = 1 + law["E"] * np.exp(-np.array([10, 40]) / law["P_M_MPa"])
        found[name] = before / after
    assert found["low"] < found["middle"] < found["high"]
    assert found["middle"] == pytest.approx(ratios[1, 1], rel=document["largest_error_percent"] / 100 + 0.002)


def test_open_petro_elastic_gives_our_change_of_moduli(formation, tmp_path):
    if not (python := os.environ.get("OPEN_PETRO_ELASTIC_PYTHON")):
        pytest.skip("set OPEN_PETRO_ELASTIC_PYTHON to a Python with open_petro_elastic")
    document, ratios = exported(formation, tmp_path, "open_petro_elastic")
    yaml, exported_rock = YAML(typ="safe"), {name: document[name] for name in ("model", "adjustments")}
    yaml.version, top = (1, 1), document["effective_pressure_range_MPa"][1]
    moduli = []
    for effective in (10, 40, top):
        settings = {
            "minerals": {
                "constituents": [{"material": {"bulk_modulus": 37e9, "shear_modulus": 44e9, "density": 2650}}]
            },
            "fluids": {
                "constituents": [{"material": {"bulk_modulus": 1e3, "shear_modulus": 0, "density": 1}}]
            },
            "dry_rock": exported_rock | {"porosity": 0.15},
            "pressure": {
                "overburden": 100e6,
                "reference": (100 - top) * 1e6,
                "fluid": (100 - effective) * 1e6,
            },
        }
        yaml.dump(settings, tmp_path / "settings.yaml")
        program = Path(python).with_name("open_petro_elastic")
        done = subprocess.run([program, tmp_path / "settings.yaml"], capture_output=True, text=True)
        assert not done.returncode, done.stdout
        moduli.append(pd.read_csv(io.StringIO(done.stdout)).loc[0, ["ksat", "mysat"]].to_numpy(float) / 1e9)
    assert moduli[1] / moduli[0] == pytest.approx(ratios[:, 1], rel=0.01)
    ours = [document["model"]["coefficients"][f"{name}_modulus"][0][0] / 1e9 for name in ("bulk", "shear")]
    assert moduli[2] == pytest.approx(ours, rel=0.001)


def test_the_terminal_shows_a_dynamic_r_factor_only_when_asked(rock):
    arguments = "predict", rock.path, "vp", "--at", "pressure=10", "--to", "pressure=20"
    assert (
        "vp R factor" not in cli(*arguments).stdout and "vp R factor" in cli(*arguments, "--r-factor").stdout
    )
