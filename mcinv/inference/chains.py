"""Independent Markov chains under a frozen proposal.

Draws from the mixture do not depend on where a chain is, so they are evaluated a block at a time
and queued. Between them, a differential-evolution step gets a chain out of a tail.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, exp, log
from ..compiled.jit import entry_point, formula, step
from ..compiled.memory import as_lanes, new_blocks
from ..compiled.vector_ir import WIDTH
from . import mixture as mixtures
from .random import Stream, random_fraction, random_index, uniform
from .target import Array, Scratch, Target, evaluate, new_scratch

# After its coordinates, a point carries these numbers.
LOG_POSTERIOR, LOG_WEIGHT, THRESHOLD, WEIGHT = range(4)
_EXTRAS = 4
_AXIAL_SHARE = 0.6
_LINE = 4
"""Points on the line of a local step. With four chains, their lines fill one block."""


class Tally(NamedTuple):
    acceptance: float
    log_evidence: float
    """By importance sampling, from every independent proposal."""
    log_evidence_error: float


@step
def _score(target: Target, scratch: Scratch, mixture: mixtures.Mixture, block: Value) -> None:
    dimension = len(scratch.position)
    log_prior, log_like = evaluate(target, scratch)
    for i in range(dimension):
        block[i] = scratch.position[i]
    block[dimension + LOG_POSTERIOR] = log_prior + log_like
    block[dimension + LOG_WEIGHT] = log_prior + log_like - mixtures.log_density(mixture, scratch.position)


@formula
def _take(block: Array, lane: int, state: Array) -> None:
    for i in range(len(state)):
        state[i] = block[i, lane]


@step
def _local_steps(
    target: Target, scratch: Scratch, mixture: mixtures.Mixture, pool: Array, stream: Stream, states: Array, block: Array, axes: Value
) -> None:
    """Each chain takes a random place in a row of evenly spaced points, and picks one by its density."""
    dimension, block_lanes = len(scratch.position), as_lanes(block)
    # From the best size for a Gaussian down to a twentieth of it, for narrow ridges.
    block_lanes[dimension] = (2.38 / math.sqrt(2 * dimension)) * exp(-3.0 * uniform(stream))
    for chain in range(len(states)):
        own, size = random_index(stream, _LINE), block[dimension, chain]
        first, second = random_index(stream, len(pool) * WIDTH), random_index(stream, len(pool) * WIDTH)
        axis = -1
        if len(axes) and random_fraction(stream) < _AXIAL_SHARE:
            axis, size = axes[random_index(stream, len(axes))], 0.3 + 0.7 * random_fraction(stream)
        for i in range(dimension):
            stride = size * (pool[first // WIDTH, i, first % WIDTH] - pool[second // WIDTH, i, second % WIDTH])
            if axis >= 0:
                stride = size * (i == axis)
            for place in range(_LINE):
                block[i, chain * _LINE + place] = states[chain, i] + (place - own) * stride
    for i in range(dimension):
        scratch.position[i] = block_lanes[i]
    _score(target, scratch, mixture, block_lanes)
    # The largest of log density plus Gumbel noise is a draw in proportion to density.
    block_lanes[dimension + THRESHOLD] = block_lanes[dimension + LOG_POSTERIOR] - log(-log(uniform(stream)))
    for chain in range(len(states)):
        best = chain * _LINE
        for lane in range(best + 1, best + _LINE):
            if block[dimension + THRESHOLD, lane] > block[dimension + THRESHOLD, best]:
                best = lane
        _take(block, best, states[chain])


@entry_point
def run_chains(
    target: Target,
    mixture: mixtures.Mixture,
    pool: Array,
    starts: Array,
    stream: Stream,
    discard: int,
    draws: int,
    thin: int,
    local_every: int,
    axes: Value,
) -> tuple[Array, Tally]:
    """Returns (coordinates + 1, chains, draws), with the log posterior in the last row.

    `starts` is (chains, coordinates). The first `discard` draws are not returned. Some local steps move one of
    `axes` alone: the way out of the neck of a funnel is to raise the scatter and change nothing else.
    """
    (chains, dimension), components = starts.shape, len(mixture.weight)
    scratch, block = new_scratch(target), new_blocks(dimension + _EXTRAS)
    queues = new_blocks(components * (dimension + _EXTRAS)).reshape((components, dimension + _EXTRAS, WIDTH))
    waiting, states = np.zeros(components, np.int64), np.zeros((chains, dimension + 2))
    out = np.zeros((dimension + 1, chains, draws))
    block_lanes, queue_lanes, unit = as_lanes(block), as_lanes(queues), 0.0
    for chain in range(chains):
        for i in range(dimension):
            scratch.position[i] = starts[chain, i]
        _score(target, scratch, mixture, block_lanes)
        _take(block, 0, states[chain])
        unit += states[chain, dimension + LOG_WEIGHT] / chains

    proposed, accepted, total, squares, until_local = 0, 0, 0.0, 0.0, local_every
    for draw in range(-discard, draws):
        for _ in range(thin):
            for chain in range(chains):
                k = mixtures.choose_component(mixture, stream)
                if waiting[k] == 0:
                    mixtures.draw(mixture, k, stream, scratch.position)
                    _score(target, scratch, mixture, queue_lanes[k])
                    log_weight = queue_lanes[k, dimension + LOG_WEIGHT]
                    queue_lanes[k, dimension + THRESHOLD] = log_weight - log(uniform(stream))
                    queue_lanes[k, dimension + WEIGHT] = exp(log_weight - unit)
                    waiting[k] = WIDTH
                waiting[k] -= 1
                lane = waiting[k]
                weight = queues[k, dimension + WEIGHT, lane]
                proposed, total, squares = proposed + 1, total + weight, squares + weight * weight
                if queues[k, dimension + THRESHOLD, lane] > states[chain, dimension + LOG_WEIGHT]:
                    _take(queues[k], lane, states[chain])
                    accepted += 1
            until_local -= 1
            if until_local == 0:
                until_local = local_every
                for first in range(0, chains, WIDTH // _LINE):
                    _local_steps(target, scratch, mixture, pool, stream, states[first : first + WIDTH // _LINE], block, axes)
        if draw >= 0:
            for chain in range(chains):
                for i in range(dimension + 1):
                    out[i, chain, draw] = states[chain, i]
    error = math.sqrt(max(squares / (total * total + 1e-300) - 1 / proposed, 0.0))
    return out, Tally(accepted / proposed, math.log(total / proposed + 1e-300) + unit, error)
