import numpy as np
import pandas as pd
import pytest
from experiments import EXACT_LAW, HOST, QUARTZ
from helpers import (
    PRECISE,
    assert_recovers,
    config,
    disagreement,
    fit,
    outside,
    subjects,
    velocity_table,
)

import mcinv
from mcinv import forward
from mcinv.problem import Plan

PRESSURES = np.array([1.0, 2, 3, 5, 7, 10, 14, 20, 28, 40, 55, 75])


ISOLATED = {"name": "kuster_toksoz", "closing": "isolated", "scheme": "dilute"}
"""The rule of `forward.kuster_toksoz`, which makes the data here."""
WATER = {"density": 1.0, "bulk_modulus": 2.25}


def sliced(survival, crack_density, porosity, stiff=0.3, **options):
    """A spectrum as thousands of discrete sets."""
    edges = np.geomspace(1e-8, 0.03, 3001)
    aspects = np.sqrt(edges[1:] * edges[:-1])
    cracks = -np.diff(survival(edges)) * 4 * np.pi / 3 * crack_density * aspects
    return forward.kuster_toksoz(
        [porosity - cracks.sum(), *cracks], [stiff, *aspects], pressure=PRESSURES, **QUARTZ, **options
    )


def table(moduli, porosity=0.1, **options):
    return velocity_table(*moduli, PRESSURES, **options).assign(porosity=porosity)


@pytest.mark.parametrize("wet", [False, True])
@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0])
def test_the_parametric_spectrum_equals_many_discrete_sets(shape, wet):
    expected = table(
        sliced(lambda a: np.exp(-((a / 3e-4) ** shape)), 0.15, 0.1, K_fluid=2.25 * wet), scatter=0
    )
    truth = QUARTZ | {
        "aspect_stiff": 0.3,
        "crack_density": 0.15,
        "aspect_crack": 3e-4,
        "spectrum_shape": shape,
    }
    found, _ = mcinv.simulate(config(expected, ISOLATED, fluid=WATER if wet else None), truth, noise=False)
    np.testing.assert_allclose(
        found[["vp [km/s]", "vs [km/s]"]], expected[["vp [km/s]", "vs [km/s]"]], rtol=3e-4
    )


@pytest.mark.parametrize("wet", [False, True])
def test_the_binned_spectrum_equals_many_discrete_sets(wet):
    model, latent = (
        {**ISOLATED, "spectrum": "binned"},
        {f"latent_{n:02}": np.sin(n) for n in range(1, 17)},
    )
    template = config(table((30 + 0 * PRESSURES, 30 + 0 * PRESSURES)), model, fluid=WATER if wet else None)
    found, truth = mcinv.simulate(template, QUARTZ | latent | {"aspect_stiff": 0.3}, noise=False)
    bins = truth.filter(regex=r"crack_density_\d").to_numpy()[0]
    left = 1 - np.append(0, bins.cumsum()) / bins.sum()
    expected = table(
        sliced(
            lambda a: np.interp(np.log(a), np.log(np.geomspace(1e-5, 0.03, 17)), left),
            bins.sum(),
            0.1,
            K_fluid=2.25 * wet,
        ),
        scatter=0,
    )
    np.testing.assert_allclose(
        found[["vp [km/s]", "vs [km/s]"]], expected[["vp [km/s]", "vs [km/s]"]], rtol=3e-4
    )


@pytest.mark.parametrize("spectrum", ["parametric", "binned"])
def test_the_prediction_is_continuous_as_cracks_close(spectrum):
    problem = Plan.read(
        config(
            table(sliced(lambda a: np.exp(-a / 3e-4), 0.1, 0.1)),
            {**ISOLATED, "spectrum": spectrum},
        )
    ).problem(0)
    rows = problem.parameter_rows(
        {"K_solid": np.linspace(15, 60, 4000), "mu_solid": np.linspace(15, 60, 4000)}
    )
    steps = np.abs(np.diff(problem.predict(rows)[1:25], axis=1))
    assert (steps.max(axis=1) < 3 * np.median(steps, axis=1)).all()


@pytest.mark.parametrize("spectrum", ["parametric", "binned"])
def test_a_known_spectrum_is_recovered_over_the_visible_range(spectrum):
    def survival(aspect):
        return np.exp(-((aspect / 3e-4) ** 0.8))

    model = {**ISOLATED, "spectrum": spectrum, "minerals": {"quartz": 1}}
    result = fit(table(sliced(survival, 0.1, 0.1)), model, noise=PRECISE)
    sample, kernel = result["a"], result._stored.posterior(0).problem.model
    assert_recovers(sample, QUARTZ)
    assert subjects(sample, "visible_range")
    low, high = (np.median(sample.posterior[f"aspect_visible_{end}"]) for end in ("min", "max"))
    assert (low, high) == pytest.approx(PRESSURES[[0, -1]] * 1e-3 / 74.6, rel=0.1)
    edges = np.geomspace(1e-5, 0.03, 17) if spectrum == "binned" else np.geomspace(low, high, 200)
    centres = np.sqrt(edges[1:] * edges[:-1])
    truth, seen = (
        -0.1 * np.diff(survival(edges)) / np.diff(np.log10(edges)),
        (centres > low) & (centres < high),
    )
    bottom, top = np.quantile(kernel.density_per_decade(sample.posterior, centres), [0.005, 0.995], axis=1)
    assert ((bottom < truth) & (truth < top))[seen].all()
    assert np.median((top / bottom)[seen]) < 10


def test_a_dilute_exponential_spectrum_gives_the_theta_c_of_stress_sensitivity():
    data = table(sliced(lambda a: np.exp(-a / 2e-4), 0.004, 1e-5), porosity=1e-5, scatter=2e-6)
    noise = {wave: {"scatter": "0.0002%", "offset": 0} for wave in ("vp", "vs")}
    pores = fit(data, "kuster_toksoz", noise=noise, priors={"spectrum_shape": 1, "aspect_stiff": 0.3})[
        "a"
    ].posterior
    theory = fit(data, noise=noise, priors={"slope_K": 0, "slope_mu": 0})["a"].posterior
    # The two laws differ in second order, by about the 1 % that the cracks soften the rock.
    for name, truth in {
        "theta_c": forward.spheroid_factors(2e-4, **HOST)[0],
        "phi_c0": 4 * np.pi / 3 * 0.004 * 2e-4,
    }.items():
        assert (np.median(pores[name]), np.median(theory[name])) == pytest.approx((truth, truth), rel=0.02)


def test_dry_and_wet_runs_are_fitted_together_and_crowded_pores_are_named():
    runs = [
        table(
            sliced(lambda a: np.exp(-a / 3e-4), 0.3, 0.1, K_fluid=2.25 * wet, scheme=scheme),
            density=2.25 + 0.1 * wet,
            seed=wet,
        ).assign(saturation=wet)
        for scheme in ("dilute", "differential")
        for wet in (0, 1)
    ]
    dilute = fit(pd.concat(runs[:2]), ISOLATED, fluid=WATER, noise=PRECISE)["a"]
    differential = fit(
        pd.concat(runs[2:]), {**ISOLATED, "scheme": "differential"}, fluid=WATER, noise=PRECISE
    )["a"]
    for sample in (dilute, differential):
        assert_recovers(sample, QUARTZ | {"crack_density": 0.3, "aspect_stiff": 0.3})
        assert (sample.posterior["nu_wet"] > sample.posterior["nu_dry"]).all()
    assert subjects(dilute, "not_dilute") and not subjects(differential, "not_dilute")


def test_mineral_fractions_set_the_prior_of_the_solid():
    data = table((20 + PRESSURES / 20, 20 + PRESSURES / 20)).assign(clay=0.2)
    problem = Plan.read(
        config(data, {"name": "kuster_toksoz", "minerals": {"clay": "column", "quartz": "rest"}})
    ).problem(0)
    shear = next(p.prior for p in problem.free if p.name == "mu_solid")
    assert shear.first == pytest.approx(np.sqrt((0.8 * 44 + 0.2 * 7) / (0.8 / 44 + 0.2 / 7)))
    with pytest.raises(mcinv.InputError, match=r"add up to 0\.5"):
        Plan.read(config(data, {"name": "kuster_toksoz", "minerals": {"quartz": 0.5}}))


@pytest.mark.parametrize("options", [{}, {"spectrum": "binned", "scheme": "dilute"}])
def test_real_sandstones_converge(options):
    """Every ninth, for time. `benchmarks/scaling.py slow_models` fits all."""
    table = pd.read_csv(outside("sandstones_dry.csv"))
    names = table.iloc[:, 0]
    assert fit(table[names.isin(names.unique()[::9])], {"name": "kuster_toksoz", **options}).converged


def stiff_solid_with_flat_pores():
    """Its data have a broad solution with an ordinary solid, and a narrow one, the true one, far from it."""
    pressures, edges = np.array([5.0, 10, 20, 30, 40]), np.geomspace(1e-7, 5e-3, 1001)
    aspects, number = (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-((edges / 3e-5) ** 0.5))) * 0.8
    moduli = forward.kuster_toksoz(
        [0.2165, *(number * aspects)], [0.074, *aspects], K_solid=38, mu_solid=135, pressure=pressures
    )
    return velocity_table(*moduli, pressures, scatter=0.002, density=2.08).assign(porosity=0.2165)


def test_a_narrow_solution_is_found_by_every_seed_and_named():
    found = [
        fit(stiff_solid_with_flat_pores(), ISOLATED, sampler={"seed": n}, noise=EXACT_LAW)["a"]
        for n in range(8)
    ]
    for sample in found:
        assert sample.status == "ok" and subjects(sample, "stiff_solid") == ["mu_solid"]
        assert disagreement(sample.posterior["mu_solid"], found[0].posterior["mu_solid"]) < 4.5
    named = {**ISOLATED, "minerals": {"quartz": 1}}
    assert not subjects(fit(stiff_solid_with_flat_pores(), named)["a"], "stiff_solid")
