"""The pull and the Hamiltonian chains, each alone, on posteriors that quadrature gives exactly."""

import hashlib
import math
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, config, fit, plug, quantile_errors

from mcinv.compiled.functions import where
from mcinv.compiled.jit import formula
from mcinv.compiled.random import named_seed
from mcinv.models.kernel import compiled_address
from mcinv.posterior import priors
from mcinv.posterior.arrays import POINT, SERIES, STEP, Target
from mcinv.posterior.recorded import recorded_density
from mcinv.posterior.target import log_densities
from mcinv.problem import Plan
from mcinv.sampling import native
from mcinv.sampling.hamiltonian import HamiltonianChains
from mcinv.sampling.moves.leapfrog import Particles, leapfrog
from mcinv.sampling.quick import QuickSampler
from mcinv.sampling.run import Goal
from mcinv.sampling.weights import log_mean, pareto_k

BENT, BOUNDED, FOLDED = range(3)
LIMIT = 4.5


@formula
def one_reading(x, design, out):
    out[0] = 0.0 * x[0]
    if design[0] == FOLDED:
        out[1] = x[0] * x[0] + 0.1 * x[0] + 0.1 * x[1]
    else:
        out[1] = x[0] + 0.3 * x[1] * x[1]
    if design[0] == BOUNDED:
        out[0] = where(x[1] > -0.3, 0.0, np.nan)


def target(kind):
    """Two standard normal parameters, and one reading of 1.5 whose scatter is the third."""
    name = "test_" + hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
    laws = priors.normal(0, 1), priors.normal(0, 1), priors.lognormal(0.1, 0.3)
    coordinates = [law.coordinate(n, -1, -math.inf, math.inf) for n, law in enumerate(laws)]
    series = np.zeros(1, SERIES)
    series["stop"], series["scatter_row"], series["offset_row"], series["model_error_row"] = 1, 2, 3, 3
    return Target(
        compiled_address(name, lambda: one_reading),
        np.array([float(kind)]),
        2,
        np.zeros(4),
        np.array(coordinates, priors.COORDINATE),
        series,
        np.array([(1, 1, 1.5, 0, 0, 1)], POINT),
        0.0,
        np.zeros((1, 0)),
        np.zeros((1, 1), np.int64),
        np.zeros(1, STEP),
        nearly_gaussian=True,
    )


def assert_exact(run, kind):
    axis, levels = np.linspace(-5, 5, 801) + 1 / 160, np.linspace(-4, 4, 17)
    x, y, level = np.meshgrid(axis, axis, levels, indexing="ij", sparse=True)
    scatter, law = 0.1 * np.exp(0.3 * level), x**2 + 0.1 * (x + y) if kind == FOLDED else x + 0.3 * y**2
    density = np.exp(-0.5 * (x**2 + y**2 + level**2 + ((law - 1.5) / scatter) ** 2)) / scatter
    mass = (density * ((y > -0.3) | (kind != BOUNDED))).sum(axis=2) * 0.5 / 80**2 / (2 * math.pi) ** 2
    for n in (0, 1):
        shares = np.cumsum(mass.sum(axis=1 - n)) / mass.sum()
        assert (
            quantile_errors(run.values[n], lambda q, shares=shares: np.interp(q, shares, axis + 1 / 160))
            < LIMIT
        )
    possible = 0.6179 if kind == BOUNDED else 1.0
    assert abs(run.log_evidence - math.log(mass.sum() / possible)) < LIMIT * run.log_evidence_error + 0.005


def sampler(kind):
    return QuickSampler(target(kind), Goal(), named_seed(kind), lambda rows: rows[:3])


@pytest.mark.parametrize("kind", [BENT, BOUNDED])
def test_the_pull_alone_is_exact(kind):
    run = sampler(kind).run()
    assert run.sampler == "pulled" and run.pareto_k < 0.7 and run.unsolved < 0.01
    assert_exact(run, kind)


@pytest.mark.parametrize("kind", [BENT, BOUNDED])
def test_hamiltonian_chains_alone_are_exact(kind, monkeypatch):
    # In three dimensions this ridge counts as thin, and would be handed on.
    monkeypatch.setattr(HamiltonianChains, "is_on_thin_ridge", False)
    quick = sampler(kind)
    assert_exact(quick._hamiltonian_chains(quick.proposal.adapt(quick.prior.positions), np.zeros(0)), kind)


def test_no_seed_leaves_a_shale_in_a_poor_mode():
    """A simulated rock, near the limit of what is possible. Its poor mode has a log evidence of 15.8."""
    waves = {
        "vp_0": [6.43, 6.66, 7.08, 7.55, 7.92, 8.19],
        "vp_45": [5.88, 6.16, 6.53, 7.25, 7.62, 7.89],
        "vp_90": [7.69, 7.9, 8.25, 8.89, 9.2, 9.38],
        "vs_0": [3.37, 3.71, 4.18, 4.87, 5.26, 5.59],
        "vsh_45": [5.71, 5.84, 6.42, 6.95, 7.21, 7.46],
        "vsh_90": [7.59, 7.79, 8.24, 8.79, 9.12, 9.23],
        "vsv_45": [5.04, 5.29, 5.58, 6.01, 6.22, 6.46],
    }
    columns = {f"{wave} [km/s]": values for wave, values in waves.items()}
    table = pd.DataFrame({"pressure [MPa]": [2, 5, 10, 20, 30, 40], "density [g/cm3]": 2.04, **columns})
    posed = Plan.read(config(table, {"name": "stress_sensitivity", "symmetry": "ti"})).problem(0).target
    evidences = []
    for seed in range(20):
        quick = QuickSampler(posed, Goal(), named_seed(seed), lambda rows: rows)
        if quick.proposal.adapt(quick.prior.positions):
            evidences.append(log_mean(quick.proposal.draw(3000).log_weights))
    assert len(evidences) >= 18 and np.ptp(evidences) < 2


def test_the_mode_behind_a_fold_is_found_and_given_its_share():
    quick = sampler(FOLDED)
    missed = quick.proposal.missed_modes(quick.proposal.adapt(quick.prior.positions))
    assert missed.size and (missed[0] * quick.proposal.anchors[0].mode[0] < 0).all()
    run = native.sample(target(FOLDED), Goal(), named_seed(1), lambda rows: rows[:3])
    assert run.sampler == "general"
    assert_exact(run, FOLDED)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_is_that_of_arviz(shape):
    log_weights = -shape * np.log(np.random.default_rng(1).random(5000))
    assert pareto_k(log_weights) == pytest.approx(float(arviz.psislw(log_weights.copy())[1]), abs=0.02)


@pytest.mark.parametrize(
    "source",
    [
        CONFIGS / "monterey.yaml",
        *(CONFIGS / f"{name}.yaml" for name in ("unrelaxed", "static", "mancos_pierre")),
    ],
)
def test_the_recorded_gradient_is_that_of_the_compiled_density(source):
    posed, rng = Plan.read(source).problem(0).target, np.random.default_rng(0)
    program, (positions, direction) = (
        recorded_density(posed),
        0.1 * rng.standard_normal((2, len(posed.coordinates), 16)),
    )
    room, particles = (
        np.zeros((2, len(positions) + len(program.steps), 16)),
        Particles(*np.zeros((4, *positions.shape))),
    )
    particles.position[:] = positions
    leapfrog(program, room, np.eye(len(positions)), particles, np.zeros((1, 16)), 0)
    below, here, above = (
        log_densities(posed, positions + step * direction, 0).sum(axis=0) for step in (-1e-5, 0, 1e-5)
    )
    np.testing.assert_allclose(room[0, -1], here, rtol=1e-8)
    np.testing.assert_allclose(
        (particles.gradient * direction).sum(axis=0), (above - below) / 2e-5, rtol=1e-4
    )


def test_a_result_says_which_sampler_ran():
    ran = [
        fit(plug(), model)._file.read("diagnostics/sampler", 0)
        for model in ("stress_sensitivity", "empirical")
    ]
    assert ran == ["pulled", "general"]
