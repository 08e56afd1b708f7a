"""The compiled parts of the sampler, called with one random stream and one count of evaluations."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import new_stream, random_indices
from ..compiled.vector_ir import WIDTH
from ..posterior.arrays import Target
from .chains import ChainSchedule, ChainStats, run_chains
from .mixture.density import Mixture
from .moves.constrained_hmc import Manifold, fit_manifold
from .moves.random_walk import RandomWalk
from .warmup.importance import Adaptation, Adapted, adapt, to_blocks

_LOOSE = 0.3
"""A coordinate with this much of its prior's spread is worth a step of its own."""
_MOST_POINTS = 8000
"""Enough to fit the largest mixture; more only cost time."""
_RANDOM_WALK_PER_HMC = 200
"""Without residuals HMC cannot follow a bend, so random-walk steps get several times its effort."""


class Moves(NamedTuple):
    target: Target
    mixture: Mixture
    walk: RandomWalk
    manifold: Manifold


class Engine:
    def __init__(self, target: Target, seed: np.random.SeedSequence, warm_up: int = sys.maxsize) -> None:
        """`warm_up` is the count of evaluations at which searching must end."""
        self.warm_up = warm_up
        self.target, self.stream, self.evaluations = target, new_stream(seed), 0
        self.dimension = len(target.coordinates)

    @property
    def may_search(self) -> bool:
        return self.evaluations < self.warm_up

    def affordable(self, wanted: int, cost: int) -> int:
        """How many rounds of this cost one search may take: half of what is left, but never none."""
        return min(wanted, max((self.warm_up - self.evaluations) // (2 * cost), 1))

    def adapt(self, target: Target, points: Array, schedule: Adaptation) -> Adapted:
        schedule = schedule._replace(
            most_rounds=self.affordable(schedule.most_rounds, schedule.blocks * WIDTH)
        )
        adapted = adapt(target, points, schedule, self.stream)
        self.evaluations += adapted.evaluations
        return adapted

    def independence_moves(self, adapted: Adapted) -> Moves:
        unused = Manifold(np.zeros((0, 0)), np.zeros((0, 0)), 0)
        walk = _random_walk(adapted.mixture, adapted.points)
        return Moves(self.target, adapted.mixture, walk, unused)

    def hmc_moves(self, points: Array, components: int, manifold: Manifold | None = None) -> Moves:
        """Fitted to the positions as they are, with no importance sampling."""
        target = self.target
        mixture = self.adapt(target, points, Adaptation(components)).mixture
        if manifold is None:
            manifold, cost = fit_manifold(target, points)
            self.evaluations += cost
        return Moves(target, mixture, _random_walk(mixture, points), manifold)

    def advance(self, moves: Moves, starts: Array, schedule: ChainSchedule) -> tuple[Array, ChainStats]:
        if not len(self.target.series):
            schedule = schedule._replace(
                random_walk=schedule.random_walk + _RANDOM_WALK_PER_HMC * schedule.hmc
            )
        trace, stats = run_chains(*moves, starts, schedule, self.stream)
        self.evaluations += stats.evaluations
        return trace, stats

    def starts(self, sources: Sequence[Array], count: int, together: int = 1) -> Array:
        """Blocks of random points. Each source in turn gives `together` of them."""
        sizes = np.array([len(blocks) * WIDTH for blocks in sources])
        owners = np.arange(count) // together % len(sources)
        places = random_indices(self.stream, sizes[owners]).tolist()
        chosen = [
            sources[n][at // WIDTH, :, at % WIDTH] for n, at in zip(owners.tolist(), places, strict=True)
        ]
        return to_blocks(np.array(chosen).T)


def _random_walk(mixture: Mixture, pool: Array) -> RandomWalk:
    return RandomWalk(pool, np.flatnonzero((mixture.factor[0] ** 2).sum(axis=1) > _LOOSE**2))


def ends_of(trace: Array) -> Array:
    return to_blocks(trace[:-1, :, -1])


def points_of(trace: Array) -> Array:
    positions = trace[:-1].reshape(len(trace) - 1, -1)
    return to_blocks(positions[:, :: max(1, positions.shape[1] // _MOST_POINTS)])
