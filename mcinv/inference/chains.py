"""Independent Markov chains under a frozen proposal.

Draws from the mixture do not depend on where a chain is, so they are evaluated a block at a time
and queued. Between them, local steps and trajectories get a chain out of places that the mixture
does not cover.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, exp, log
from ..compiled.jit import entry_point, formula, step
from ..compiled.memory import as_lanes, new_blocks
from ..compiled.vector_ir import WIDTH
from . import mixture as mixtures
from .hamiltonian import ACCEPTED, BLOCKED, leap, new_dynamics
from .local_steps import TOGETHER, new_walk, take_steps
from .random import Stream, uniform
from .target import Array, Scratch, Target, evaluate, new_scratch

# After its coordinates, a point carries these numbers.
LOG_POSTERIOR, LOG_WEIGHT, THRESHOLD, WEIGHT = range(4)
_EXTRAS = 4
_LEAP_ACCEPTANCE = 0.65


class Recipe(NamedTuple):
    discard: int
    draws: int
    thin: int
    """Independent proposals for each draw."""
    pause_every: int
    """Independent proposals between pauses, in which the other moves are made."""
    local_steps: int
    axial_share: float
    leap_size: float
    """0 for no trajectories. It is tuned during the discarded draws, and frozen after them."""


class Tally(NamedTuple):
    evaluations: int
    leap_size: float
    blocked: float
    acceptance: float
    log_evidence: float
    """By importance sampling, from every independent proposal."""
    log_evidence_error: float


@step
def _refill(
    target: Target, scratch: Scratch, mixture: mixtures.Mixture, stream: Stream, unit: float, queue: Value
) -> None:
    dimension = len(scratch.position)
    log_prior, log_like = evaluate(target, scratch)
    for i in range(dimension):
        queue[i] = scratch.position[i]
    log_weight = log_prior + log_like - mixtures.log_density(mixture, scratch.position)
    queue[dimension + LOG_POSTERIOR], queue[dimension + LOG_WEIGHT] = log_prior + log_like, log_weight
    queue[dimension + THRESHOLD], queue[dimension + WEIGHT] = (
        log_weight - log(uniform(stream)),
        exp(log_weight - unit),
    )


@step
def _reweigh(scratch: Scratch, mixture: mixtures.Mixture, states: Array, block: Array) -> None:
    dimension = len(scratch.position)
    for first in range(0, len(states), WIDTH):
        group = states[first : first + WIDTH]
        for lane in range(len(group)):
            for i in range(dimension):
                scratch.position_block[i, lane] = group[lane, i]
        as_lanes(block)[0] = mixtures.log_density(mixture, scratch.position)
        for lane in range(len(group)):
            group[lane, dimension + LOG_WEIGHT] = group[lane, dimension + LOG_POSTERIOR] - block[0, lane]


@formula
def _take(queues: Array, component: int, lane: int, state: Array) -> None:
    for i in range(len(state)):
        state[i] = queues[component, i, lane]


@entry_point
def run_chains(
    target: Target,
    mixture: mixtures.Mixture,
    pool: Array,
    axes: Value,
    starts: Array,
    recipe: Recipe,
    stream: Stream,
) -> tuple[Array, Tally]:
    """From `starts` (chains, coordinates) to (coordinates + 1, chains, draws), with the log
    posterior last.
    """
    (chains, dimension), components = starts.shape, len(mixture.weight)
    scratch, block, out = new_scratch(target), new_blocks(1), np.zeros((dimension + 1, chains, recipe.draws))
    queues = new_blocks(components * (dimension + _EXTRAS)).reshape((components, dimension + _EXTRAS, WIDTH))
    waiting, states, unit = np.zeros(components, np.int64), np.zeros((chains, dimension + 2)), 0.0
    walk, dynamics = new_walk(pool, axes, recipe.axial_share), new_dynamics(mixture)
    for chain in range(chains):
        for i in range(dimension):
            scratch.position[i] = starts[chain, i]
        _refill(target, scratch, mixture, stream, 0.0, as_lanes(queues)[0])
        _take(queues, 0, 0, states[chain])
        unit += states[chain, dimension + LOG_WEIGHT] / chains

    proposed, accepted, spent, total, squares = 0, 0, 0, 0.0, 0.0
    choices, queue_lanes = new_blocks(1), as_lanes(queues)
    choice_lanes = as_lanes(choices)
    until_pause, leap_size, leaps, blocked = recipe.pause_every, recipe.leap_size, 0, 0
    for draw in range(-recipe.discard, recipe.draws):
        for _ in range(recipe.thin):
            for chain in range(chains):
                if proposed % WIDTH == 0:
                    choice_lanes[0] = mixtures.choose_components(mixture, stream)
                k = int(choices[0, proposed % WIDTH])
                if waiting[k] == 0:
                    mixtures.draw(mixture, k, stream, scratch.position)
                    _refill(target, scratch, mixture, stream, unit, queue_lanes[k])
                    waiting[k] = WIDTH
                waiting[k] -= 1
                weight = queues[k, dimension + WEIGHT, waiting[k]]
                proposed, total, squares = proposed + 1, total + weight, squares + weight * weight
                if queues[k, dimension + THRESHOLD, waiting[k]] > states[chain, dimension + LOG_WEIGHT]:
                    _take(queues, k, waiting[k], states[chain])
                    accepted += 1
            until_pause -= 1
            if until_pause == 0:
                until_pause = recipe.pause_every
                for first in range(0, chains, TOGETHER):
                    spent += take_steps(
                        target, scratch, walk, stream, states[first : first + TOGETHER], recipe.local_steps
                    )
                for chain in range(chains if leap_size else 0):
                    outcome, cost = leap(target, scratch, mixture, dynamics, stream, states[chain], leap_size)
                    spent, leaps, blocked = spent + cost, leaps + 1, blocked + (outcome == BLOCKED)
                    if draw < 0 and outcome != BLOCKED:
                        leap_size = min(
                            max(
                                leap_size * math.exp(0.05 * ((outcome == ACCEPTED) - _LEAP_ACCEPTANCE)), 0.03
                            ),
                            1.0,
                        )
                _reweigh(scratch, mixture, states, block)
        if draw >= 0:
            for chain in range(chains):
                for i in range(dimension + 1):
                    out[i, chain, draw] = states[chain, i]
    error = math.sqrt(max(squares / (total * total + 1e-300) - 1 / proposed, 0.0))
    return out, Tally(
        spent + proposed,
        leap_size,
        blocked / max(leaps, 1),
        accepted / proposed,
        math.log(total / proposed + 1e-300) + unit,
        error,
    )
