"""Each move of the chains on its own, on a posterior that quadrature can give."""

import hashlib
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import quantile_errors
from scipy import special, stats

from mcinv.compiled.jit import formula
from mcinv.compiled.random import FREEDOM, named_seed, new_stream
from mcinv.models.kernel import compiled_address
from mcinv.posterior import priors
from mcinv.posterior.arrays import POINT, SERIES, Target
from mcinv.posterior.target import log_densities
from mcinv.sampling import diagnostics, native
from mcinv.sampling.chains import ChainSchedule
from mcinv.sampling.engine import Engine
from mcinv.sampling.moves.independence import log_weights
from mcinv.sampling.moves.quadratic import fitted_gradient
from mcinv.sampling.run import Goal
from mcinv.sampling.warmup.importance import to_blocks
from mcinv.sampling.warmup.optimisation import find_modes

LIMIT = 4.5


SCATTER_SIGMA = 2.0


GRID = np.linspace(-7, 7, 1401)


@formula
def parabola(x, design, out):
    out[0], out[1] = 0.0 * x[0], x[1] - x[0] * x[0]


@formula
def diagonal(x, design, out):
    out[0], out[1] = 0.0 * x[0], x[1] - x[0]


def ridge(scatter, freedom=0.0, curve=parabola):
    """x1 - x0^2 is measured as 0, with an unknown scatter: a bent ridge that is also a funnel."""
    name = f"test_{curve.__name__}_" + hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
    laws = [priors.normal(0, 1), priors.normal(0, 1), priors.lognormal(scatter, SCATTER_SIGMA)]
    return Target(
        compiled_address(name, lambda: curve),
        np.zeros(1),
        2,
        np.zeros(4),
        np.array(
            [law.coordinate(i, -1, -math.inf, math.inf) for i, law in enumerate(laws)], priors.COORDINATE
        ),
        np.array([(0, 1, 2, 3, 0.0, 0.0, 0, 3, 3, False, False, False)], SERIES),
        np.array([(1, 1, 0.0, 0.0, 0.0, 1.0)], POINT),
        freedom,
    )


def density(scatter):
    """Of x0 and the scatter's coordinate on the grid, with x1 integrated out."""
    spread = np.hypot(1, scatter * np.exp(SCATTER_SIGMA * GRID))
    return stats.norm.pdf(GRID[:, None] ** 2, 0, spread) * np.outer(
        stats.norm.pdf(GRID), stats.norm.pdf(GRID)
    )


def worst_error(positions, scatter):
    marginals = density(scatter).sum(axis=1), density(scatter).sum(axis=0)
    shares = [(np.cumsum(marginal) - marginal / 2) / marginal.sum() for marginal in marginals]
    return max(
        quantile_errors(draws, lambda level, cumulative=cumulative: np.interp(level, cumulative, GRID))
        for draws, cumulative in zip(positions[::2], shares, strict=True)
    )


def run_alone(target, scatter, schedule):
    """From a start that is too narrow, so that a move that does nothing fails."""
    rng, engine = np.random.default_rng(1), Engine(target, named_seed(1))
    along, noise, level = 0.5 * rng.standard_normal((3, 2048))
    points = to_blocks(np.array([along, along**2 + scatter * noise, level]))
    return engine.advance(engine.hmc_moves(points, 8), points[:1], schedule)[0][:-1]


@pytest.mark.parametrize("scatter", [1e-3, 0.3])
def test_hmc_is_exact_and_mixes_on_a_ridge_that_a_random_walk_cannot_follow(scatter):
    positions = run_alone(ridge(scatter), scatter, ChainSchedule(100, 10_000, 0.0, 0.0, 2.0, 0.35))
    assert worst_error(positions, scatter) < LIMIT
    assert diagnostics.converged(diagnostics.describe(positions), 400)


def test_hmc_reaches_the_neck_of_a_funnel():
    """A twentieth of this posterior has a scatter below 1e-6, where a plain difference is no gradient."""
    positions = run_alone(ridge(3e-5), 3e-5, ChainSchedule(100, 10_000, 0.0, 0.0, 2.0, 0.35))
    assert worst_error(positions, 3e-5) < LIMIT


def test_optimisation_finds_the_mode_of_a_thin_ridge():
    """The ridge is x1 = x0, with a fixed scatter, so its mode is at the origin."""
    target = ridge(1.0, curve=diagonal)
    target = target._replace(coordinates=target.coordinates[:2], constants=np.array([0, 0, 1e-4, 0]))
    along = np.linspace(-2, 2, 16)
    starts, stream = np.array([along, along]), new_stream(named_seed(1))
    assert (
        np.abs(find_modes(target, starts, np.zeros(0, np.int64), 50, 1, stream, False).positions).max() < 0.2
    )


def test_a_quadratic_is_recovered_from_the_points_that_have_values():
    rng = np.random.default_rng(1)
    points = 1 + rng.standard_normal((4, 4)) @ rng.standard_normal((4, 640)) + rng.standard_normal((4, 640))
    curvature, slope = np.cov(rng.standard_normal((4, 9))), rng.standard_normal(4)
    values = 7 + slope @ points + 0.5 * (points * (curvature @ points)).sum(axis=0)
    values[::7] = np.nan
    found = fitted_gradient(to_blocks(points), values.reshape(-1, 16))
    np.testing.assert_allclose(found, np.column_stack([curvature, slope]), atol=1e-3)


def test_hmc_keeps_student_t_residuals():
    x0, x1, level = run_alone(ridge(3e-4, 4.0), 3e-4, ChainSchedule(100, 10_000, 0.0, 0.0, 2.0, 0.35))
    residuals = (x1 - x0**2) / (3e-4 * np.exp(SCATTER_SIGMA * level))
    assert quantile_errors(residuals, stats.t(4).ppf) < LIMIT


@pytest.mark.parametrize(("independence", "random_walk"), [(10.0, 0.0), (0.0, 10.0), (0.5, 2.5)])
def test_independence_and_random_walk_steps_are_exact(independence, random_walk):
    assert (
        worst_error(
            run_alone(ridge(0.3), 0.3, ChainSchedule(100, 5000, independence, random_walk, 0.0, 0.0)), 0.3
        )
        < LIMIT
    )


def test_the_check_fails_for_a_slightly_wrong_posterior():
    assert (
        worst_error(run_alone(ridge(0.4), 0.4, ChainSchedule(100, 10_000, 0.0, 0.0, 2.0, 0.35)), 0.2) > LIMIT
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_whole_sampler_gets_the_thin_ridge_and_its_evidence(seed):
    run = native.sample(ridge(1e-3), Goal(), named_seed(seed), lambda rows: rows[:3])
    assert diagnostics.converged(run.described, 1000) and worst_error(run.positions, 1e-3) < LIMIT
    assert run.log_evidence == pytest.approx(math.log(density(1e-3).sum() * 0.01**2), abs=0.1)


def test_the_ends_of_a_bent_ridge_are_reached_on_average():
    """A mixture fits its bulk so well that its proposals pass R-hat and ESS with a third of the tails."""
    laws = [priors.normal(0, 1), priors.normal(0, 10)]
    coordinates = np.array(
        [law.coordinate(i, -1, -math.inf, math.inf) for i, law in enumerate(laws)], priors.COORDINATE
    )
    target = ridge(1.0)._replace(coordinates=coordinates, constants=np.array([0, 0, 0.1, 0]))
    exact = stats.norm.pdf(GRID) * stats.norm.pdf(GRID**2, 0, math.hypot(10, 0.1))
    runs = [native.sample(target, Goal(), named_seed(seed), lambda rows: rows[:2]) for seed in range(30)]
    tails = [(np.abs(run.values[0]) > 1.995).mean() for run in runs]
    expected = exact[np.abs(GRID) > 1.995].sum() / exact.sum()
    assert abs(np.mean(tails) - expected) < LIMIT * stats.sem(tails)


@pytest.mark.parametrize("thinness", [1.0, 1e-4])
def test_the_mixture_density_matches_scipy(thinness):
    rng, target = np.random.default_rng(1), ridge(0.3)
    points = 3 + np.array([[1, 0, 0], [1, thinness, 0], [0, 1, 1]]) @ rng.standard_normal((3, 1024)) * 0.1
    mixture = Engine(target, named_seed(1)).hmc_moves(to_blocks(points), 8).mixture
    parts = [
        math.log(weight / np.linalg.det(factor))
        + stats.t(FREEDOM).logpdf(np.linalg.solve(factor, points - mean[:, None])).sum(axis=0)
        for weight, mean, factor in zip(mixture.weight, mixture.mean, mixture.factor, strict=True)
    ]
    found = (
        log_densities(target, points, 0).sum(axis=0) - log_weights(target, mixture, to_blocks(points)).ravel()
    )
    assert np.abs(found - special.logsumexp(parts, axis=0)).mean() < 1e-6 / thinness
