"""Inputs under stress that once went wrong, with their right answers."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    CONFIGS,
    FAULTS,
    ROCK,
    assert_recovers,
    config,
    fit,
    outside,
    subjects,
    velocity_table,
)
from rocks import Rocks

import mcinv
from mcinv import forward
from mcinv.problem import Plan


def run(name):
    return mcinv.run(FAULTS / f"{name}.yaml", progress=False)


def row_of(frame, quantity):
    return frame.set_index("quantity").loc[quantity]


@pytest.fixture(scope="module")
def shale():
    return run("constant_delta")


@pytest.fixture(scope="module")
def tight():
    return run("tight_rock")


def test_a_constant_delta_is_found_constant(shale):
    change = shale.predict("delta", at={"pressure": 5}, to={"pressure": 80}).iloc[0]
    assert -0.06 < change["q05"] < 0 < change["q95"] < 0.06


@pytest.mark.parametrize("path", [-0.5, -0.499])
def test_a_path_of_constant_mean_stress_has_an_r_factor_and_no_sensitivity(shale, path):
    at = {"confining_pressure": 35, "axial_stress": 45, "pore_pressure": 20}
    found = shale.predict("vp_0", at=at, to={"axial_stress": 47}, path=path)
    assert (
        row_of(found, "vp_0 R factor")["q05"] > 0 and not found["quantity"].str.contains("sensitivity").any()
    )


def test_a_triaxial_fit_has_the_static_modulus_of_its_gauge_and_its_induced_anisotropy():
    result = run("static_slope")
    young = result.predict("E_static", at={"confining_pressure": 10, "deviatoric_stress": [13, 21]})["median"]
    np.testing.assert_allclose(young, 24, rtol=0.08)
    draws = result["E"].posterior
    assert {"aligned_share", "slope", "A111", "theta_c_mu", "static_error"} <= draws.keys()
    loaded = result.predict("epsilon", at={"confining_pressure": 10, "axial_stress": 55})["median"].item()
    assert np.median(draws["epsilon_induced"]) == pytest.approx(loaded) and loaded < -0.05
    assert "under 10, 10, 55 MPa" in " ".join(repr(result).split())
    assert "stress" in mcinv.figures.anisotropy(result["E"]).axes[0].get_xlabel()


def test_the_horizontal_stress_follows_biots_coefficient(tight):
    at = {"confining_pressure": 70, "axial_stress": 70, "pore_pressure": 30}
    for mineral in (37, 60):
        frame = tight.predict(["biot", "nu"], at=at | {"K_mineral": mineral})["median"]
        found = tight.predict(
            "vp", at=at | {"K_mineral": mineral}, to={"pore_pressure": 20}, path="uniaxial_strain"
        )
        expected = -10 * frame[0] * (1 - 2 * frame[1]) / (1 - frame[1])
        assert row_of(found, "horizontal stress change")["median"] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("closure", ["spectrum", "exponential"])
def test_n_meets_no_wall_in_the_rock_and_a_named_one_in_a_law(closure):
    confining, pore = np.array([[10.0, 20, 20, 30, 30, 45, 45, 60, 60], [10.0, 0, 10, 10, 20, 0, 30, 20, 40]])
    table = velocity_table(
        *forward.stress_sensitivity(np.maximum(confining - 1.15 * pore, 0), **ROCK), confining
    )
    table = table.rename(columns={"pressure [MPa]": "confining_pressure [MPa]"}).assign(
        **{"pore_pressure [MPa]": pore}
    )
    sample = fit(
        table,
        {"name": "stress_sensitivity", "closure": closure},
        priors={"n": {"uniform": {"low": 0, "high": 1.5}}},
    )["a"]
    assert subjects(sample, "at_bound") == ["n"] * (closure == "exponential")
    if closure == "spectrum":
        assert_recovers(sample, {"n": 1.15})


def test_strain_under_a_pore_pressure_measures_biots_coefficient():
    assert next(iter(run("strain_with_pore_pressure"))).status == "ok"
    pressure, pore = np.array([[5.0, 15, 10, 25, 15, 35, 25, 45], [2.0, 2, 12, 12, 25, 25, 40, 40]])
    volume = (pressure / 12 + pore / 40) / 1000
    stresses = {"confining_pressure [MPa]": pressure + pore, "pore_pressure [MPa]": pore}
    table = pd.DataFrame(
        {
            "sample": "a",
            **stresses,
            "strain_volume": volume + 5e-6 * np.random.default_rng(0).standard_normal(8),
        }
    )
    sample = fit(table)["a"]
    assert_recovers(sample, {"K_mineral": 40, "biot": 1 - 12 / 40})
    assert np.std(sample.posterior["biot"]) < 0.02


@pytest.mark.parametrize("closing", [1, 5, 30, 150])
def test_one_exponential_gives_back_theta_c_however_fast_it_closes(closing):
    """`closing` is D times the range. The lowest pressures are close enough to see the cracks."""
    pressures, rate = np.array([1.0, 3, 6, 10, 16, 25, 40, 70, 120, 200, 300, 450, 600]), closing / 599
    rock = {
        "K_drys": 60,
        "mu_drys": 38,
        "theta_c": 6e4 * rate,
        "theta_c_mu": 4.5e4 * rate,
        "phi_c0": 0.5 / (6e4 * rate),
    }
    sample = fit(
        velocity_table(*forward.stress_sensitivity(pressures, **rock), pressures, scatter=2e-4, density=2.8)
    )["a"]
    assert_recovers(sample, {"theta_c": rock["theta_c"]})
    assert np.median(sample.posterior["theta_c"]) == pytest.approx(
        rock["theta_c"], rel=0.1 if closing > 1 else 0.6
    )


def test_granites_are_pooled_with_their_spread_and_without_any_at_a_limit():
    assert_recovers(run("wide_range")["to1000_P20"], {"theta_c": 3200})
    table = pd.read_csv(FAULTS / "six_granites.csv")
    straight = table.query("sample == 'G6'").assign(sample="straight")
    for wave in ("vp [km/s]", "vs [km/s]"):
        straight[wave] = straight[wave].iloc[0] * (1 + 2e-5 * straight["pressure [MPa]"])
    study = mcinv.study(config(pd.concat([table, straight]), study={"population": {}}), progress=False)
    pooled = study.tables["pooled"]
    assert len(pooled) == 6 and pooled["median"].min() < 3200 and pooled["median"].max() > 9000
    assert "do not measure theta_c (`no_bend`): straight" in " ".join(study.statements)


def test_every_model_of_cracks_has_the_porosity_that_closes_and_they_agree(tight):
    table = pd.read_csv(FAULTS / "tight_rock.csv")
    pressure, vp, vs = (table[f"{name}"].to_numpy() for name in ("pressure [MPa]", "vp [km/s]", "vs [km/s]"))
    compressibility = 1 / (2.52 * (vp**2 - 4 / 3 * vs**2))
    measured = np.trapezoid(compressibility - compressibility[-1], pressure) / 1000
    others = [
        {"name": "kuster_toksoz"},
        *({"name": "stress_sensitivity", "closure": each} for each in ("exponential", "stretched")),
    ]
    for result in (tight, *(fit(table, model) for model in others)):
        low, median, high = np.quantile(result["T"].posterior["phi_c_closed"], [0.05, 0.5, 0.95])
        assert low < measured < high and median == pytest.approx(measured, rel=0.25)
    assert (
        "more than the exponential law's phi_c0" in tight.predict("phi_c", at={"pressure": 0})["note"].item()
    )


def test_kuster_toksoz_lists_its_spectrum_in_the_same_columns(tight):
    spectra = tight.spectrum(), fit(pd.read_csv(FAULTS / "tight_rock.csv"), "kuster_toksoz").spectrum()
    assert list(spectra[0]) == list(spectra[1])
    seen = [
        each.query("quantity == 'crack_porosity per decade' and note == ''")["median"].sum()
        for each in spectra
    ]
    assert seen[1] == pytest.approx(seen[0], rel=0.3)


def test_a_simulated_table_holds_only_possible_rocks_and_can_be_read(tmp_path):
    data, truth = mcinv.simulate(CONFIGS / "sandstones.yaml", {"theta_c": 1500}, count=10)
    assert len(truth) == 120 and (data["vs [km/s]"] > 0).all()
    assert (truth["phi_c0"].to_numpy() < data.groupby("sample", sort=False)["porosity [-]"].first()).all()
    assert len(Plan.read(config(data)).table.names) == 120


def test_the_priors_that_no_datum_sees_are_independent():
    rocks = Rocks("isotropic", count=4000)
    names = ("static_crack_factor", "squirt_aspect_factor", "latent_aligned")
    draws = [*(rocks.rows[rocks.problem.row_of[name]] for name in names), rocks.responder.mineral(rocks.rows)]
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 4.5 / np.sqrt(4000)


@pytest.mark.parametrize(
    ("exclusion", "left"),
    [
        ({"axial_stress": ">31"}, 7),
        ({"axial_stress": ">= 310 bar"}, 6),
        ({"deviatoric_stress": "5..21"}, 7),
        ({"deviatoric_stress": "50..210 bar"}, 7),
        ({"confining_pressure": "<5"}, 9),
        ({"pressure": ">20"}, 8),
    ],
)
def test_a_range_of_any_state_can_be_excluded(exclusion, left):
    assert (
        len(Plan.read(config(FAULTS / "static_slope.csv", data={"exclude": [exclusion]})).table.rows) == left
    )


@pytest.mark.parametrize("text", ["60..20", ">high", "between"])
def test_what_is_no_range_is_refused(text):
    with pytest.raises(mcinv.InputError, match="axial_stress"):
        Plan.read(config(FAULTS / "static_slope.csv", data={"exclude": [{"axial_stress": text}]}))


def test_a_real_triaxial_test_is_fitted_by_the_spectrum():
    data = {"exclude": [{"deviatoric_stress": ">50"}], "ignore": ["strain_axial", "strain_radial"]}
    result = fit(outside("berea_triaxial.csv"), data=data)
    rows = pd.read_csv(outside("berea_triaxial.csv")).dropna(subset="vp [km/s]")
    rows = rows[rows["deviatoric_stress [MPa]"] < 50][::5]
    at = [
        {name: row[f"{name} [MPa]"] for name in ("confining_pressure", "deviatoric_stress")}
        for _, row in rows.iterrows()
    ]
    found = [result.predict("vp", at=state, measured=True)["median"].item() for state in at]
    np.testing.assert_allclose(found, rows["vp [km/s]"], rtol=0.006)
