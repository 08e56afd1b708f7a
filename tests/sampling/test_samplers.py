"""Samplers on targets with known answers. Tolerances are in Monte Carlo standard errors."""

import hashlib
import math
from pathlib import Path

import numpy as np
import pytest
from experiments import BRINE, EXPONENTIAL, MONTEREY, TI, VELOCITIES
from helpers import config, quantile_errors
from scipy import stats

from mcinv.compiled.functions import exp, log, where
from mcinv.compiled.jit import formula
from mcinv.compiled.random import named_seed
from mcinv.models.kernel import compiled_address
from mcinv.posterior import priors
from mcinv.posterior.arrays import POINT, SERIES, Target
from mcinv.problem import Plan
from mcinv.sampling import diagnostics, ensembles, native
from mcinv.sampling.engine import Engine
from mcinv.sampling.run import Goal
from mcinv.sampling.warmup.importance import to_blocks
from mcinv.sampling.warmup.pilot_runs import PilotRuns

LIMIT = 4.5


GAUSSIAN, BANANA, MODES, BOUNDED, FUNNEL = range(5)


@formula
def known_density(x, design, out):
    """The log of a normalised density."""
    total = 0.0 * x[0]
    if design[0] == GAUSSIAN:
        total = total - 0.5 * x[0] * x[0]
        for i in range(1, len(x)):
            step = (x[i] - 0.98 * x[i - 1]) / math.sqrt(1 - 0.98**2)
            total = total - 0.5 * step * step - 0.5 * math.log(1 - 0.98**2)
    elif design[0] == BANANA:
        across = (x[1] - x[0] * x[0]) / 0.1
        total = total - 0.5 * (x[0] * x[0] + across * across) - math.log(0.1)
    elif design[0] == MODES:
        left, right = (x[0] + 6.0) / 0.2, (x[0] - 4.0) / 0.5
        left, right = math.log(0.2 / 0.2) - 0.5 * left * left, math.log(0.8 / 0.5) - 0.5 * right * right
        top = where(left > right, left, right)
        total = top + log(exp(left - top) + exp(right - top)) - 0.5 * x[1] * x[1]
    elif design[0] == BOUNDED:
        total = where(x[0] > x[1], math.log(2) - 0.5 * (x[0] * x[0] + x[1] * x[1]), np.nan)
    else:
        total = -0.5 * x[0] * x[0]
        for i in range(1, len(x)):
            total = total - 0.5 * x[i] * x[i] * exp(-x[0]) - 0.5 * x[0]
    out[0] = total - 0.5 * len(x) * math.log(2 * math.pi)


def target(kind, dimension, prior=priors.uniform(-30, 30)):  # noqa: B008
    name = "test_" + hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
    coordinates = np.array(
        [prior.coordinate(i, -1, -math.inf, math.inf) for i in range(dimension)], priors.COORDINATE
    )
    empty = np.zeros(0, SERIES), np.zeros(0, POINT)
    return Target(
        compiled_address(name, lambda: known_density),
        np.array([float(kind)]),
        1,
        np.zeros(dimension),
        coordinates,
        *empty,
        0.0,
    )


def mixture_quantile(level):
    return (
        stats.norm.ppf(level / 0.2, -6, 0.2) if level < 0.2 else stats.norm.ppf((level - 0.2) / 0.8, 4, 0.5)
    )


NORMAL = stats.norm.ppf


CASES = {
    "correlated Gaussian": (
        GAUSSIAN,
        6,
        [
            (lambda x: x[0], NORMAL),
            (lambda x: x[5], NORMAL),
            (lambda x: (x[3] - 0.98 * x[2]) / 0.199, NORMAL),
        ],
    ),
    "banana": (BANANA, 2, [(lambda x: x[0], NORMAL), (lambda x: (x[1] - x[0] ** 2) / 0.1, NORMAL)]),
    "unequal modes": (MODES, 2, [(lambda x: x[0], mixture_quantile), (lambda x: x[1], NORMAL)]),
    "bounded": (
        BOUNDED,
        2,
        [
            (lambda x: x[0], lambda level: NORMAL(level**0.5)),
            (lambda x: (x[0] - x[1]) / 2**0.5, stats.halfnorm.ppf),
        ],
    ),
    "funnel in 24 dimensions": (
        FUNNEL,
        24,
        [(lambda x: x[0], NORMAL), (lambda x: x[9] * np.exp(-x[0] / 2), NORMAL)],
    ),
}


def worst_error(run, checks):
    return max(quantile_errors(statistic(run.values), quantile) for statistic, quantile in checks)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("case", CASES)
def test_native_draws_and_evidence_are_right(case, seed):
    kind, dimension, checks = CASES[case]
    run = native.sample(target(kind, dimension), Goal(), named_seed(seed), lambda rows: rows)
    assert diagnostics.converged(run.described, 1000)
    assert worst_error(run, checks) < LIMIT
    # Where half the prior is impossible, the other half is the prior.
    expected = -dimension * math.log(60) + (math.log(2) if kind == BOUNDED else 0)
    assert run.log_evidence == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("case", ["correlated Gaussian", "bounded"])
def test_emcee_draws_are_right(case):
    kind, dimension, checks = CASES[case]
    run = ensembles.sample(target(kind, dimension), Goal(), named_seed(1), lambda rows: rows)
    assert diagnostics.converged(run.described, 1000)
    assert worst_error(run, checks) < LIMIT


@pytest.mark.parametrize("case", ["correlated Gaussian", "banana"])
def test_the_path_with_hmc_is_right_on_its_own(case, monkeypatch):
    monkeypatch.setattr(native._Sampler, "independence_attempt", lambda *_: None)
    kind, dimension, checks = CASES[case]
    run = native.sample(
        target(kind, dimension), Goal(draws=5000, ess=10_000), named_seed(1), lambda rows: rows
    )
    assert worst_error(run, checks) < LIMIT


@pytest.mark.parametrize(("reach", "lacking"), [(math.inf, False), (0.3, True)])
def test_walks_from_the_frontier_find_the_end_of_a_ridge_that_draws_lack(reach, lacking):
    ridge, rng = target(BANANA, 2, priors.normal(0, 3)), np.random.default_rng(1)
    along = rng.standard_normal(8000)
    along = along[np.abs(along) < reach]
    points = to_blocks(np.array([along, along**2 + 0.1 * rng.standard_normal(len(along))]) / 3)
    engine = Engine(ridge, named_seed(1))
    assert bool(PilotRuns(engine, 0).missed_by(engine.hmc_moves(points, 16), points)) == lacking


def test_the_harness_catches_a_slightly_wrong_target():
    run = native.sample(target(GAUSSIAN, 6, priors.normal(0, 3)), Goal(), named_seed(1), lambda rows: rows)
    assert worst_error(run, CASES["correlated Gaussian"][2]) > LIMIT


def test_a_spent_budget_is_reported_and_respected():
    run = native.sample(target(FUNNEL, 24), Goal(evaluations=50_000), named_seed(1), lambda rows: rows)
    assert not diagnostics.converged(run.described, 1000)
    assert run.values.shape == (24, 4, 1000) and run.evaluations <= 50_000


@pytest.mark.parametrize("budget", [30_000, 100_000, 300_000])
def test_the_budget_holds_for_a_hard_sample(budget):
    # The least that any run costs grows with the parameters, and for a spectrum is above the first budget.
    model = TI | EXPONENTIAL if budget < 100_000 else TI
    problem = Plan.read(config(VELOCITIES, model, MONTEREY, fluid=BRINE)).problem(0)
    for seed in range(4):
        assert (
            native.sample(
                problem.target, Goal(evaluations=budget), named_seed(seed), problem.values
            ).evaluations
            <= budget
        )
