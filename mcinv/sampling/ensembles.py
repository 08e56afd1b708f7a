"""The emcee backend: the same compiled posterior, sampled by independent ensembles.

Walkers of one ensemble depend on each other, so each ensemble counts as one chain. Its draws are
laid out walker after walker, which shows any slow mixing as autocorrelation.
"""

import math

import emcee
import numpy as np

from ..compiled.functions import Array
from ..posterior.arrays import Target
from ..posterior.target import log_densities
from .diagnostics import converged
from .engine import Engine
from .run import Goal, Run, Transform, judged
from .warmup.search import Searches

_FIRST_STEPS = 1000
"""The burn-in, and the first run. Each run that does not converge is followed by one twice as long."""
_FEWEST_WALKERS, _WALKERS_PER_COORDINATE = 50, 4
"""Differential evolution needs several walkers for each direction."""
_MOST_DOUBLINGS = 30
"""More than any budget allows."""


def log_posterior(walkers: Array, target: Target) -> Array:
    return np.add(*log_densities(target, np.ascontiguousarray(walkers.T), 0))


def sample(target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform) -> Run:
    dimension = len(target.coordinates)
    walkers = max(_FEWEST_WALKERS, _WALKERS_PER_COORDINATE * dimension)
    ensembles, states, spent = [], [], 0
    for chain_seed in seed.spawn(goal.chains):
        searches, rng = (
            Searches(Engine(target, chain_seed, goal.evaluations // (2 * goal.chains))),
            np.random.RandomState(chain_seed.generate_state(4)),
        )
        searches.widen(goal.evaluations // (4 * goal.chains))
        spent += searches.engine.evaluations
        points = np.unique(
            searches.near(searches.log_evidence, 0)[0].points.swapaxes(1, 2).reshape(-1, dimension), axis=0
        )
        start = points[rng.choice(len(points), walkers, replace=len(points) < walkers)]
        moves = [(emcee.moves.DEMove(), 0.5), (emcee.moves.DEMove(gamma0=0.5 / math.sqrt(dimension)), 0.5)]
        ensembles.append(
            emcee.EnsembleSampler(
                walkers, dimension, log_posterior, moves=moves, args=[target], vectorize=True
            )
        )
        states.append(emcee.State(start, random_state=rng.get_state()))
    snapshots = math.ceil(goal.draws / walkers)
    thin = max(1, min(_FIRST_STEPS, (goal.evaluations - spent) // (2 * goal.chains * walkers)) // snapshots)
    for burn_in in (True, *[False] * _MOST_DOUBLINGS):
        traces = [
            _advance(ensemble, states, n, snapshots, thin, goal.draws) for n, ensemble in enumerate(ensembles)
        ]
        cost = goal.chains * walkers * snapshots * thin
        spent += cost
        if not burn_in:
            run = judged(target, np.stack(traces, axis=1), transform, searches.prior.rows)
            if converged(goal.deciding(run.described), goal.ess) or spent + 2 * cost > goal.evaluations:
                break
            thin *= 2
    run.sampler, run.evaluations, run.thin = "emcee", spent, thin
    run.acceptance = float(np.mean([ensemble.acceptance_fraction for ensemble in ensembles]))
    return run


def _advance(
    ensemble: emcee.EnsembleSampler, states: list[emcee.State], n: int, snapshots: int, thin: int, draws: int
) -> Array:
    ensemble.reset()
    states[n] = ensemble.run_mcmc(states[n], snapshots, thin_by=thin, skip_initial_state_check=True)
    trace = np.concatenate([ensemble.get_chain(), ensemble.get_log_prob()[..., None]], axis=2)
    return trace.transpose(2, 1, 0).reshape(trace.shape[2], -1)[:, :draws]
