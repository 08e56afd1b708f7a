"""The answers of one fit, against each other: with the default noise, draw by draw, for every model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, EXPONENTIAL, MONTEREY, TI, VELOCITIES
from helpers import CONFIGS, config, velocity_table

import mcinv
from mcinv.answers.predict import Plug
from mcinv.answers.quantities import values_of
from mcinv.laws.dispersive import DispersiveStressSensitivity

PRESSURES = np.array([3.0, 6, 10, 20, 30, 45])
# Two populations of cracks, which no single exponential follows.
CRACKS = 0.5 * np.exp(-PRESSURES / 25) + 0.8 * np.exp(-PRESSURES / 4)
SANDSTONE = velocity_table(14 / (1 + CRACKS), 13 / (1 + 0.7 * CRACKS), PRESSURES).assign(porosity=0.15)
FASTER = SANDSTONE.assign(**{wave: SANDSTONE[wave] * 1.03 for wave in ("vp [km/s]", "vs [km/s]")})
BROADBAND = pd.concat([SANDSTONE.assign(**{"frequency [Hz]": 1}), FASTER.assign(**{"frequency [Hz]": 1e6})])
SHALE = pd.read_csv(VELOCITIES).query("sample == 4696")
MODULUS = {"lognormal": {"median": 15, "sigma": 1}}
STRESS = {"name": "stress_sensitivity"}
LAW = ["K_drys", "mu_drys", "theta_c", "theta_c_mu", "phi_c0", "slope_K", "slope_mu"]
FITS = {
    "spectrum": config(SANDSTONE),
    "exponential": config(SANDSTONE, EXPONENTIAL),
    "velocity form": config(SANDSTONE, EXPONENTIAL | {"form": "velocity"}),
    "stretched": config(SANDSTONE, STRESS | {"closure": "stretched"}),
    "tensor": config(SANDSTONE, STRESS | {"tensor": "isotropic"}),
    "kuster_toksoz": config(SANDSTONE, "kuster_toksoz"),
    "user's": config(SANDSTONE, "power_of_pressure"),
    "dispersive": config(BROADBAND, "dispersive_stress_sensitivity"),
    "ti spectrum": config(SHALE, TI, MONTEREY, fluid=BRINE),
    "ti exponential": config(SHALE, TI | EXPONENTIAL, MONTEREY, fluid=BRINE),
    "format 2": Path(__file__).parents[1] / "release" / "format_2" / "compliance.h5",
    "format 2, ti": Path(__file__).parents[1] / "release" / "format_2" / "ti.h5",
}


@mcinv.model(priors={"K_0": MODULUS, "mu_0": MODULUS, "power": {"lognormal": {"median": 0.15, "sigma": 0.7}}})
def power_of_pressure(pressure, K_0, mu_0, power):
    gain = ((pressure + 1) / 20) ** power
    return K_0 * gain, mu_0 * gain


def asker(result):
    """Each question starts afresh, as separate calls of `predict` do."""
    fitted = result._stored.posterior(0)
    has_limits = isinstance(fitted.problem.model, DispersiveStressSensitivity)
    kept = limits_keep_their_order(fitted.draws) if has_limits else slice(None)

    def ask(name, **state):
        plug = Plug(result._stored, 0)
        posterior, responder = plug.posterior, plug.responder
        return values_of(posterior, responder, name, [state])[0][kept]

    return ask


def limits_keep_their_order(draws):
    """Beyond the data, the dispersive law's high limit can fall below its low one, which is no rock."""
    pressures = np.arange(71.0)[:, None, None]
    low, high = (
        np.array(mcinv.forward.stress_sensitivity(pressures, **{name: draws[name + limit] for name in LAW}))
        for limit in ("_low", "_high")
    )
    in_order = ~(high < low).any(axis=(0, 1)).ravel()
    assert in_order.mean() > 0.5
    return in_order


@pytest.fixture(scope="module", params=FITS)
def rock(request):
    source = FITS[request.param]
    quick = {"sampler": {"draws": 150, "max_evaluations": 2e6}}
    result = mcinv.load(source) if isinstance(source, Path) else mcinv.run(source | quick, progress=False)
    rng = np.random.default_rng(1)
    # Below, within and above what was measured.
    states = [{"pressure": rng.uniform(*ends)} for ends in ((0, 2), (5, 40), (50, 70))]
    if "dispersive" in request.param:
        states = [state | {"frequency": 10 ** rng.uniform(0, 6)} for state in states]
    return request.param, asker(result), states


def same(first, second, tolerance=1e-9):
    assert np.isfinite(first).mean() > 0.9
    np.testing.assert_allclose(first, second, rtol=tolerance, atol=1e-12)


def test_moduli_ratios_and_anisotropy_follow_from_the_velocities(rock):
    name, ask, states = rock
    for state in states:
        if "ti" in name.split():
            vp_0, vp_90, vs_0, vsh_90 = (ask(wave, **state) for wave in ("vp_0", "vp_90", "vs_0", "vsh_90"))
            same(ask("epsilon", **state), ((vp_90 / vp_0) ** 2 - 1) / 2)
            same(ask("gamma", **state), ((vsh_90 / vs_0) ** 2 - 1) / 2)
            slope = (ask("vp_0.1", **state) / vp_0 - 1) / np.radians(0.1) ** 2
            np.testing.assert_allclose(ask("delta", **state), slope, atol=1e-4)
            continue
        vp, vs = ask("vp", **state), ask("vs", **state)
        density = ask("impedance_p", **state) / vp
        # With a loss, a phase velocity differs from that of the storage modulus by a known factor.
        factors = [1.0, 1.0]
        if name == "dispersive":
            secants = (np.hypot(1, ask(f"inv_q_{wave}", **state)) for wave in ("vp", "vs"))
            factors = [(secant + 1) / (2 * secant**2) for secant in secants]
        plane_wave, shear = density * factors[0] * vp**2, density * factors[1] * vs**2
        same(ask("mu", **state), shear)
        same(ask("K", **state), plane_wave - 4 / 3 * shear)
        same(ask("vp_vs", **state), vp / vs)
        for wave, equal in (("vp_0", vp), ("vp_45", vp), ("vp_90", vp), ("vsh_90", vs), ("vsv_45", vs)):
            same(ask(wave, **state), equal)
        same(ask("epsilon", **state), 0 * vp)


def test_velocity_is_smooth_in_the_angle(rock):
    _, ask, states = rock
    before, middle, after = (ask(f"vp_{angle}", **states[1]) for angle in (44, 45, 46))
    same(middle, (before + after) / 2, 3e-4)


def test_an_empty_pore_is_the_dry_rock_and_a_fluid_leaves_the_shear_modulus(rock):
    name, ask, states = rock
    if name == "dispersive" or "ti" in name.split():
        pytest.skip("these fits have no dry frame")
    for state in states[:2]:
        same(ask("vp", **state, K_fluid=1e-7, fluid_density=1e-7), ask("vp", **state), 1e-5)
        brine = {"K_fluid": 2.5, "fluid_density": 1.03}
        same(ask("mu", **state, **brine), ask("mu", **state))
        assert np.nanmax(ask("vs", **state, **brine) - ask("vs", **state)) < 0


def test_below_the_data_only_possible_rocks_which_stiffen(rock):
    _, ask, states = rock
    others = {key: value for key, value in states[0].items() if key != "pressure"}
    at_0, at_1 = (ask("K", pressure=pressure, **others) for pressure in (0, 1))
    assert np.nanmin(at_0) > 0 and np.nanmedian(at_1 - at_0) > 0


def test_the_rock_passes_through_its_data_and_a_verdict_says_what_the_law_misses():
    for model, misses in ((STRESS, False), (EXPONENTIAL, True)):
        result = mcinv.run(config(SANDSTONE, model), progress=False)
        found = result.predict("vp", at={"pressure": PRESSURES})
        np.testing.assert_allclose(found["median"], SANDSTONE["vp [km/s]"], rtol=0.004)
        medians = result.summary().set_index("quantity")["median"]
        bulk, shear = mcinv.forward.stress_sensitivity(PRESSURES, **medians[LAW])
        gap = np.abs(np.sqrt((bulk + 4 / 3 * shear) / 2.25) / SANDSTONE["vp [km/s]"] - 1).max()
        said = [verdict.text for verdict in result["a"].verdicts if verdict.kind == "law_misses"]
        assert (gap > 0.015) == misses == bool(said)
        assert not misses or f"vp by {100 * gap:+.2g} %" in said[0]


def test_storage_loss_and_inverse_q_are_two_things():
    ask = asker(mcinv.run(config(CONFIGS / "data" / "spectrum.csv", "cole_cole"), progress=False))
    same(ask("inv_q_E", frequency=7), ask("E_loss", frequency=7) / ask("E", frequency=7))
