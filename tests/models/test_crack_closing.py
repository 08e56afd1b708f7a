"""Under pressure, the strain that cracks add is the porosity that they lose."""

import numpy as np
import pandas as pd
import pytest
from experiments import QUARTZ
from helpers import ROCK, config, fit, plug, subjects

from mcinv import forward
from mcinv.models.base import under_pressure
from mcinv.models.symmetry import describe
from mcinv.problem import Plan

POROUS = plug().assign(porosity=0.15)
SHALE = POROUS.rename(columns={"vp [km/s]": "vp_0 [km/s]", "vs [km/s]": "vs_0 [km/s]"})
LAYERED = {"C33_drys": 30, "C44_drys": 12, "phi_c0_1": 1e-4, "phi_c0_3": 3e-4, "theta_c": 1500, "slope": 1e-3}
CRACKED = QUARTZ | {"aspect_stiff": 0.2, "crack_density": 0.3, "aspect_crack": 6e-4}
BINS = QUARTZ | {"aspect_stiff": 0.2} | {f"latent_{n:02}": 0.2 + np.sin(n) / 2 for n in range(1, 17)}
STRESS, PORES = {"name": "stress_sensitivity"}, {"name": "kuster_toksoz"}
ROCKS = {
    "exponential": (POROUS, STRESS, ROCK),
    "stretched": (POROUS, STRESS | {"closure": "stretched"}, ROCK | {"closure_shape": 0.6}),
    "ti": (SHALE, STRESS | {"symmetry": "ti"}, LAYERED),
    "ti, stretched": (
        SHALE,
        STRESS | {"symmetry": "ti", "closure": "stretched"},
        LAYERED | {"closure_shape": 0.6},
    ),
    **{
        f"{scheme}, shape {shape}": (POROUS, PORES | {"scheme": scheme}, CRACKED | {"spectrum_shape": shape})
        for scheme in ("dilute", "differential")
        for shape in (0.5, 1, 2)
    },
    **{
        f"{scheme}, binned": (POROUS, PORES | {"scheme": scheme, "spectrum": "binned"}, BINS)
        for scheme in ("dilute", "differential")
    },
}


def strain_over_porosity(table, model, parameters, pressures=(1, 3, 7, 15, 30)):
    problem = Plan.read(config(table, model)).problem(0)
    rows, model = problem.parameter_rows(parameters), problem.model

    def ratio(pressure):
        state = under_pressure(pressure)
        whole, stiff = (describe(of(rows, state), ("K",))["K"] for of in (model.medium, model.without_cracks))
        before, after = (
            model.compliant_porosity(rows, under_pressure(pressure + nudge)) for nudge in (-0.01, 0.01)
        )
        return (1e-3 * (1 / whole - 1 / stiff) / ((before - after) / 0.02)).item()

    return np.array([ratio(pressure) for pressure in pressures])


@pytest.mark.parametrize("name", ROCKS)
def test_the_identity_holds(name):
    np.testing.assert_allclose(strain_over_porosity(*ROCKS[name]), 1, rtol=0.05)


def test_cracks_that_close_in_isolation_break_it():
    assert strain_over_porosity(POROUS, PORES | {"closing": "isolated"}, CRACKED).min() > 1.5


@pytest.mark.parametrize("scheme", ["dilute", "differential"])
def test_the_kernel_follows_the_rule_for_many_sets_of_cracks(scheme):
    """Each set loses porosity in proportion to c P_dry, in small steps of pressure."""
    edges = np.geomspace(1e-7, 0.01, 401)
    aspects, number = np.sqrt(edges[1:] * edges[:-1]), -np.diff(np.exp(-edges / 6e-4)) * 4 * np.pi / 3 * 0.3
    stiff = 0.15 - number @ aspects

    def moduli(aspects):
        is_open = aspects > 1e-12
        total = number[is_open].sum()
        mean = number[is_open] @ aspects[is_open] / total
        return forward.kuster_toksoz([stiff, total * mean], [0.2, mean], **QUARTZ, scheme=scheme)

    closed, found = forward.kuster_toksoz([stiff], [0.2], **QUARTZ, scheme=scheme)[0], {}
    for step in range(1, 201):
        weights = np.where(
            aspects > 1e-12,
            aspects * forward.spheroid_factors(np.maximum(aspects, 1e-12), K_host=37, mu_host=44)[0],
            0,
        )
        aspects = aspects - 1e-4 * (1 / moduli(aspects)[0] - 1 / closed) * weights / (number @ weights)
        found[step / 10] = moduli(aspects)
    problem = Plan.read(config(POROUS, PORES | {"scheme": scheme})).problem(0)
    for pressure in (2, 5, 10, 20):
        medium = problem.model.medium(problem.parameter_rows(CRACKED), under_pressure(pressure))
        np.testing.assert_allclose(np.ravel(medium), found[pressure], rtol=0.015)


def test_the_scheme_that_runs_by_default_is_valid_at_any_porosity():
    tight = plug("tight", K_drys=40, mu_drys=35, phi_c0=1e-3).assign(porosity=0.01)
    result = fit(pd.concat([POROUS, tight]), "kuster_toksoz", sampler={"draws": 200})
    assert not any(subjects(sample, "not_dilute") for sample in result)
    assert "differential scheme" in repr(result) and "dilute scheme" not in repr(result)
    assert "dilute scheme" in Plan.read(config(POROUS, PORES | {"scheme": "dilute"})).title
    wet = result.predict(
        "mu", at={"pressure": 20, "saturation": [0, 1], "K_fluid": 2.25, "fluid_density": 1}, samples="a"
    )
    assert wet["median"][1] == pytest.approx(wet["median"][0], rel=1e-9) and "Gassmann" in wet["note"][1]
