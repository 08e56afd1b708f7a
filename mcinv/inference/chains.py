"""Independent Markov chains, one in each lane, whose moves are frozen."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import where
from ..compiled.jit import entry_point, formula
from ..compiled.memory import as_lanes, lane_sum, new_grid
from ..compiled.vector_ir import WIDTH
from .glide import MOST_ITERATIONS, Surface, glide, new_glider
from .jumps import LOG_WEIGHT, bridge, jump, new_queues, settle, weigh
from .local_steps import Walk, take_step
from .mixture import Mixture
from .random import Stream
from .target import Array, Target, new_scratch

_GLIDE_ACCEPTANCE = 0.8
_SHORTEST_GLIDE, FIRST_GLIDE_SIZE, _LONGEST_GLIDE = 0.03, 0.35, 0.48
_BURST = 3
"""Glides come at least so many together: they share a momentum, and the cost of starting."""


class Recipe(NamedTuple):
    """The three moves are counted for each draw, and may be fractions."""

    discard: int
    draws: int
    jumps: float
    steps: float
    glides: float
    glide_size: float
    """It is tuned during the discarded draws, and frozen after them."""

    def within(self, evaluations: int, chains: int, dimension: int) -> "Recipe":
        """With fewer moves, if these would cost more. At least one jump of each draw is kept."""
        each = self.jumps + self.steps + self.glides * (dimension + dimension / _BURST + 2 * MOST_ITERATIONS)
        share = min(1.0, max(evaluations, 0) / (each * chains * (self.discard + self.draws)))
        jumps = max(share * self.jumps, min(self.jumps, 1.0))
        return self._replace(jumps=jumps, steps=share * self.steps, glides=share * self.glides)


class Tally(NamedTuple):
    evaluations: int
    glide_size: float
    acceptance: float
    """Of the jumps."""
    log_evidence: float
    """By bridge sampling, between the jumps offered and the draws. NaN if there were no jumps."""
    log_evidence_error: float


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
    walk: Walk,
    surface: Surface,
    starts: Array,
    recipe: Recipe,
    stream: Stream,
) -> tuple[Array, Tally]:
    """From blocks of `starts` to (coordinates + 1, chains, draws), with the log posterior last."""
    groups, dimension = starts.shape[:2]
    scratch, queues = new_scratch(target), new_queues(len(mixture.weight), dimension)
    states = new_grid(groups, dimension + 2)
    out, log_unit, possible = np.empty((dimension + 1, groups * WIDTH, recipe.draws)), 0.0, 1e-300
    for group in range(groups):
        for i in range(dimension):
            scratch.position[i] = as_lanes(starts)[group, i]
        settle(target, scratch, mixture, as_lanes(states)[group])
        log_weight = as_lanes(states)[group, dimension + LOG_WEIGHT]
        log_unit += lane_sum(where(log_weight > -np.inf, log_weight, 0.0))
        possible += lane_sum(where(log_weight > -np.inf, 1.0, 0.0))
    log_unit /= possible

    rounds, accepted, spent, size = 0, 0, 0, recipe.glide_size
    offered = offered_squares = held = held_squares = 0.0
    for group in range(groups):
        block, state, own_held = states[group], as_lanes(states)[group], 0.0
        glider = new_glider(surface, len(target.points) if recipe.glides else 0, stream)
        for draw in range(-recipe.discard, recipe.draws):
            steps, glides = _due(recipe.steps, draw), _BURST * _due(recipe.glides / _BURST, draw)
            for _ in range(steps):
                take_step(target, scratch, mixture, walk, stream, state)
            if glides:
                share, cost = glide(target, scratch, glider, stream, state, size, glides)
                spent += cost
                if draw < 0:
                    size *= math.exp(0.3 * (share - _GLIDE_ACCEPTANCE))
                    size = min(max(size, _SHORTEST_GLIDE), _LONGEST_GLIDE)
            if steps or glides:
                weigh(mixture, state, dimension)
            for _ in range(_due(recipe.jumps, draw)):
                taken, mean = jump(target, scratch, mixture, queues, stream, log_unit, block)
                rounds, accepted = rounds + 1, accepted + taken
                offered, offered_squares = offered + mean, offered_squares + mean * mean
            spent += steps * WIDTH
            if draw >= 0:
                own_held = own_held + bridge(log_unit - state[dimension + LOG_WEIGHT])
                for i in range(dimension + 1):
                    for lane in range(WIDTH):
                        out[i, group * WIDTH + lane, draw] = block[i, lane]
        held, held_squares = held + lane_sum(own_held), held_squares + lane_sum(own_held * own_held)
    ratio = (offered / rounds + 1e-300) / (held / out[0].size + 1e-300)
    variance = _relative_variance(offered, offered_squares, rounds) + _relative_variance(
        held, held_squares, groups * WIDTH
    )
    return out, Tally(
        spent + rounds * WIDTH,
        size,
        accepted / (rounds * WIDTH),
        log_unit + math.log(ratio),
        math.sqrt(variance),
    )
