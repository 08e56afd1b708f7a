"""Independent Markov chains, one in each lane, that cycle through the three moves without adapting."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, where
from ..compiled.jit import entry_point, formula
from ..compiled.memory import as_lanes, lane_sum, new_grid
from ..compiled.random import Stream
from ..compiled.vector_ir import WIDTH
from ..posterior.arrays import Target
from ..posterior.target import new_scratch
from .mixture.density import Mixture
from .moves.constrained_hmc import MOST_ITERATIONS, Manifold, hmc_steps, new_hmc_state, tuned_step_size
from .moves.independence import LOG_WEIGHT, bridge, independence_step, new_queues, settle, weigh
from .moves.random_walk import RandomWalk, random_walk_step

_TRAJECTORY = 3
"""HMC steps come at least so many together: they share a momentum, and the first derivatives."""


_ROUNDING = 3
"""Each kind of step may come once more than its rate says."""


class ChainSchedule(NamedTuple):
    """The steps of each kind are counted for each draw, and may be fractions."""

    burn_in: int
    draws: int
    independence: float
    random_walk: float
    hmc: float
    step_size: float
    """Of HMC. It is tuned during the burn-in, and frozen after it."""

    def within(self, evaluations: int, chains: int, dimension: int) -> "ChainSchedule":
        """With fewer steps, if these would cost more. One independence step of each draw is kept."""
        per_hmc_step = dimension + dimension / _TRAJECTORY + 2 * MOST_ITERATIONS
        each = self.independence + self.random_walk + self.hmc * per_hmc_step
        share = min(
            1.0, max(evaluations - _ROUNDING * chains, 0) / (each * chains * (self.burn_in + self.draws))
        )
        return self._replace(
            independence=max(share * self.independence, min(self.independence, 1.0)),
            random_walk=share * self.random_walk,
            hmc=share * self.hmc,
        )


class ChainStats(NamedTuple):
    evaluations: int
    step_size: float
    acceptance: float
    """Of the independence proposals."""
    log_evidence: float
    """By bridge sampling (Meng and Wong, 1996) between those proposals and the draws; NaN without any."""
    log_evidence_error: float

    def followed_by(self, later: "ChainStats", share: float) -> "ChainStats":
        """`share` is the later run's part of the whole."""
        return later._replace(
            evaluations=self.evaluations + later.evaluations,
            acceptance=self.acceptance * (1 - share) + later.acceptance * share,
            log_evidence=self.log_evidence * (1 - share) + later.log_evidence * share,
            log_evidence_error=math.hypot(
                self.log_evidence_error * (1 - share), later.log_evidence_error * share
            ),
        )


@formula
def _due(rate: float, draw: int) -> int:
    return math.floor((draw + 1) * rate) - math.floor(draw * rate)


@formula
def _relative_variance(total: float, squares: float, count: int) -> float:
    """Of the mean of independent numbers."""
    return max(squares / (total * total + 1e-300) - 1 / count, 0.0)


@entry_point
def run_chains(
    target: Target,
    mixture: Mixture,
    walk: RandomWalk,
    manifold: Manifold,
    starts: Array,
    schedule: ChainSchedule,
    stream: Stream,
) -> tuple[Array, ChainStats]:
    """From blocks of `starts` to (coordinates + 1, chains, draws), with the log posterior last."""
    groups, dimension = starts.shape[:2]
    scratch, queues = new_scratch(target), new_queues(len(mixture.weight), dimension)
    states = new_grid(groups, dimension + 2)
    out, log_unit, possible = np.empty((dimension + 1, groups * WIDTH, schedule.draws)), 0.0, 1e-300
    for group in range(groups):
        for i in range(dimension):
            scratch.position[i] = as_lanes(starts)[group, i]
        settle(target, scratch, mixture, as_lanes(states)[group])
        log_weight = as_lanes(states)[group, dimension + LOG_WEIGHT]
        log_unit += lane_sum(where(log_weight > -np.inf, log_weight, 0.0))
        possible += lane_sum(where(log_weight > -np.inf, 1.0, 0.0))
    log_unit /= possible

    rounds, accepted, spent, size = 0, 0, 0, schedule.step_size
    offered = offered_squares = held = held_squares = 0.0
    for group in range(groups):
        block, state, held_in_group = states[group], as_lanes(states)[group], 0.0
        hmc = new_hmc_state(manifold, len(target.points) if schedule.hmc else 0, stream)
        for draw in range(-schedule.burn_in, schedule.draws):
            steps, hmc_count = (
                _due(schedule.random_walk, draw),
                _TRAJECTORY * _due(schedule.hmc / _TRAJECTORY, draw),
            )
            for _ in range(steps):
                random_walk_step(target, scratch, mixture, walk, stream, state)
            if hmc_count:
                share, cost = hmc_steps(target, scratch, hmc, stream, state, size, hmc_count)
                spent += cost
                if draw < 0:
                    size = tuned_step_size(size, share)
            if steps or hmc_count:
                weigh(mixture, state, dimension)
            for _ in range(_due(schedule.independence, draw)):
                taken, mean = independence_step(target, scratch, mixture, queues, stream, log_unit, block)
                rounds, accepted = rounds + 1, accepted + taken
                offered, offered_squares = offered + mean, offered_squares + mean * mean
            spent += steps * WIDTH
            if draw >= 0:
                held_in_group = held_in_group + bridge(log_unit - state[dimension + LOG_WEIGHT])
                for i in range(dimension + 1):
                    for lane in range(WIDTH):
                        out[i, group * WIDTH + lane, draw] = block[i, lane]
        held, held_squares = (
            held + lane_sum(held_in_group),
            held_squares + lane_sum(held_in_group * held_in_group),
        )
    ratio = (offered / rounds + 1e-300) / (held / out[0].size + 1e-300)
    variance = _relative_variance(offered, offered_squares, rounds) + _relative_variance(
        held, held_squares, groups * WIDTH
    )
    return out, ChainStats(
        spent + rounds * WIDTH,
        size,
        accepted / (rounds * WIDTH),
        log_unit + math.log(ratio),
        math.sqrt(variance),
    )
