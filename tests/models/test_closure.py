"""Stretched closure, the slope's prior, and plugs that differ."""

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, MONTEREY, TI, VELOCITIES, without_data
from helpers import PRECISE, ROCK, assert_recovers, config, fit, isotropic, plug, quantile_errors, subjects
from scipy import integrate, special, stats

import mcinv
from mcinv import forward
from mcinv.compiled.random import named_seed
from mcinv.physics.closure import open_porosity, stretch_of
from mcinv.sampling import native
from mcinv.sampling.run import Goal

STRETCHED = {"name": "stress_sensitivity", "closure": "stretched"}
PRESSURES = np.array([0.0, 1, 2, 4, 7, 10, 15, 20, 30, 45, 60, 90])
FLAT = ROCK | {"slope_K": 0, "slope_mu": 0}


@pytest.mark.parametrize("form", ["compliance", "velocity"])
def test_a_shape_of_one_is_the_exponential_law(form):
    np.testing.assert_allclose(
        forward.stress_sensitivity(PRESSURES, **ROCK, form=form, closure_shape=1),
        forward.stress_sensitivity(PRESSURES, **ROCK, form=form),
        rtol=1e-9,
    )


@pytest.mark.parametrize("shape", [0.4, 0.65, 1.5])
def test_the_strain_that_cracks_add_is_the_porosity_that_they_lose(shape):
    def crack_compliance(pressure):
        return 1e-3 * (1 / forward.stress_sensitivity(pressure, **FLAT, closure_shape=shape)[0] - 1 / 16)

    for pressure in (0, 5, 40):
        left = ROCK["phi_c0"] * open_porosity(1.5 / 16 * pressure, stretch_of(shape))
        assert integrate.quad(crack_compliance, pressure, np.inf)[0] == pytest.approx(left, rel=1e-5)


def test_the_tensor_law_stretches_as_the_isotropic_one():
    rock = FLAT | {"theta_c_mu": 2 / 3 * 1500 * 17 / 16}
    bulk, shear = forward.stress_sensitivity(12, **rock, closure_shape=0.6)
    found = forward.stressed_stiffness(
        12, 12, 12, C_drys=isotropic(16, 17), theta_c=1500, phi_c0=[1e-4] * 3, closure_shape=0.6
    )
    np.testing.assert_allclose(found, isotropic(bulk, shear), rtol=1e-12)


@pytest.mark.parametrize("form", ["compliance", "velocity"])
def test_a_stretched_rock_is_recovered_with_its_local_theta_c(form):
    truth = ROCK | {"closure_shape": 0.6}
    cracks = [
        1 / forward.stress_sensitivity(p, **FLAT, closure_shape=0.6)[0] - 1 / 16 for p in (19.99, 20.01)
    ]
    derived = {
        "theta_c_local": 16e3 * np.log(cracks[0] / cracks[1]) / 0.02,
        "D": special.gamma(1 + 1 / 0.6) * 1.5 / 16,
    }
    table, model = plug(pressures=PRESSURES, closure_shape=0.6, form=form), STRETCHED | {"form": form}
    assert_recovers(fit(table, model, noise=PRECISE)["a"], truth | derived)
    exact = mcinv.simulate(config(table, model), truth)[1]
    assert [exact["theta_c_local"].item(), exact["D [1/MPa]"].item()] == pytest.approx(
        list(derived.values()), rel=1e-6
    )


def test_the_default_slope_scales_with_the_stiffness_and_a_given_one_does_not():
    problem = without_data(
        config(
            plug(),
            priors={
                "slope_mu": {"normal": {"mean": 1e-3, "sd": 5e-4}},
                "K_drys": {"lognormal": {"median": 60, "sigma": 0.5}},
            },
        )
    )
    run = native.sample(problem.target, Goal(), named_seed(1), problem.values)
    draws = {quantity.name: values for quantity, values in zip(problem.quantities, run.values, strict=True)}
    assert quantile_errors(draws["slope_K"] * draws["K_drys"], stats.norm(0.01, 0.015).ppf) < 4.5
    assert quantile_errors(draws["slope_mu"], stats.norm(1e-3, 5e-4).ppf) < 4.5


def test_plugs_that_differ_are_named_and_then_fitted():
    table = pd.read_csv(VELOCITIES).query("sample == 4560")
    alike, separate = (
        fit(table, TI | {"plugs": plugs}, MONTEREY, fluid=BRINE) for plugs in ("alike", "separate")
    )
    assert subjects(alike["4560"], "plugs_differ") == ["45"] and not subjects(
        separate["4560"], "plugs_differ"
    )
    factors = separate["4560"].posterior
    assert (
        np.mean(factors["crack_factor_45"] > np.sqrt(factors["crack_factor_0"] * factors["crack_factor_90"]))
        > 0.9
    )


def test_a_plugs_factor_scales_its_own_crack_porosity_alone():
    table = pd.read_csv(VELOCITIES).query("sample == 4560").assign(density=2.0)
    rock = {
        "C33_drys": 30,
        "C44_drys": 12,
        "epsilon_drys": 0.1,
        "gamma_drys": 0.1,
        "delta_drys": 0.05,
        "theta_c": 900,
        "slope": 1e-3,
    }

    def simulated(plugs, porosity, **factors):
        given = rock | {"phi_c0_1": porosity, "phi_c0_3": 2 * porosity} | factors
        return mcinv.simulate(config(table, TI | {"plugs": plugs}), given, noise=False)[0]

    found = simulated("separate", 1e-4, crack_factor_0=1, crack_factor_45=2, crack_factor_90=1)
    for column in found.filter(regex="^v"):
        np.testing.assert_allclose(
            found[column], simulated("alike", 2e-4 if "45" in column else 1e-4)[column]
        )
