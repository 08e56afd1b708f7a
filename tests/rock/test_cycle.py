"""Both legs of a cycle, as one rock."""

import numpy as np
import pandas as pd
import pytest
from helpers import config, fit

import mcinv
from mcinv import InputError, figures, forward

ROCK = {"K_drys": 17.0, "mu_drys": 16.0, "theta_c": 1800, "phi_c0": 3e-4, "theta_c_mu": 1500}
PRESSURES = np.array([3.0, 5, 8, 12, 16, 20, 28, 36, 48, 60])
BOTH = {"leg": "both"}


def cycle(gap):
    """On unloading Vs is faster by `gap` at 20 MPa, and by less towards the turn."""
    rng, legs = np.random.default_rng(3), []
    vp, vs = np.sqrt(np.array([[1, 4 / 3], [0, 1]]) @ forward.stress_sensitivity(PRESSURES, **ROCK) / 2.25)
    for leg, faster in (("loading", 0), ("unloading", gap * np.log(60 / PRESSURES) / np.log(3))):
        noise = 1 + 0.001 * rng.standard_normal((2, len(vp)))
        columns = {"vp [km/s]": vp * (1 + faster) * noise[0], "vs [km/s]": vs * (1 + faster) * noise[1]}
        legs.append(
            pd.DataFrame({"pressure [MPa]": PRESSURES, **columns, "leg": leg, "density [g/cm3]": 2.25})
        )
    return pd.concat(legs)


@pytest.fixture(scope="module")
def looped():
    return fit(cycle(0.008), data=BOTH)


def test_a_gap_far_smaller_than_the_offset_is_resolved(looped):
    low, high = np.quantile(looped["sample"].posterior["vs_leg_gap"], [0.005, 0.995])
    assert 0.004 < low < 0.008 < high < 0.012


def test_a_rock_with_no_hysteresis_shows_none():
    posterior = fit(cycle(0.0), data=BOTH)["sample"].posterior
    for name in ("vp_leg_gap", "vs_leg_gap"):
        low, high = np.quantile(posterior[name], [0.005, 0.995])
        assert -0.004 < low < 0 < high < 0.004


def test_predictions_on_each_leg_are_the_reported_gap_and_sensitivities(looped):
    posterior = looped["sample"].posterior
    gap = looped.predict("vs", at={"pressure": 20}, to={"leg": "unloading"}).set_index("quantity")["median"]
    assert gap["vs relative change"] == pytest.approx(100 * np.median(posterior["vs_leg_gap"]), rel=1e-6)
    for leg in ("loading", "unloading"):
        found = looped.predict("vp", at={"pressure": 3, "leg": leg}, to={"pressure": 60}).set_index(
            "quantity"
        )
        expected = 100 * np.median(posterior[f"vp_sensitivity_{leg}"])
        assert found["median"]["vp stress sensitivity"] == pytest.approx(expected, rel=1e-6)
    assert len(figures.legs(looped["sample"]).axes) >= 4


def test_a_leg_that_was_not_measured_is_wider_and_says_so():
    result = fit(cycle(0.0), data={"leg": "unloading"})
    fitted, other = (
        result.predict("vp", at={"pressure": 20, "leg": leg}, to={"pressure": 8}).iloc[1]
        for leg in ("unloading", "loading")
    )
    assert other["q05"] < fitted["q05"] < fitted["q95"] < other["q95"]
    assert "no loading leg was fitted" in other["note"] and "leg" not in fitted["note"]


def test_the_permanent_strain_is_what_unloading_does_not_give_back():
    steps = np.linspace(0, 60, 601)
    elastic = np.interp(PRESSURES, steps, np.cumsum(1e-4 / forward.stress_sensitivity(steps, **ROCK)[0]))
    crushed = 8e-4 * np.log(PRESSURES / 3) / np.log(20)
    strain = np.concatenate([elastic + crushed, elastic + crushed[-1]]) + 5e-6 * np.random.default_rng(
        0
    ).standard_normal(20)
    result = fit(cycle(0.0).assign(strain_volume=strain, porosity=0.15), data=BOTH)
    assert np.median(result["sample"].posterior["permanent_strain"]) == pytest.approx(8e-4, rel=0.05)
    left = result.predict("strain_volume", at={"pressure": 3}, to={"leg": "unloading"})["median"].item()
    assert left == pytest.approx(8e-4, rel=0.05)


def test_a_simulated_cycle_can_be_fitted_again():
    data, _ = mcinv.simulate(config(cycle(0.0), data=BOTH))
    assert data["leg"].value_counts().to_dict() == {"loading": 10, "unloading": 10}


def test_other_laws_say_how_to_fit_a_cycle():
    with pytest.raises(InputError, match="Use `split`"):
        fit(cycle(0.0), {"name": "stress_sensitivity", "closure": "exponential"}, BOTH)
