"""Metropolis steps for four chains at once.

Most local steps are rejected. So each chain has four lanes, which hold its next four proposals on
the assumption that it stays put. It follows them up to the first that is accepted.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, exp, log, where
from ..compiled.jit import routine, step
from ..compiled.memory import as_lanes, new_blocks
from ..compiled.vector_ir import WIDTH
from .random import Stream, random_index, student_t, uniform
from .target import Array, Scratch, Target, evaluate

AHEAD = 4
TOGETHER = WIDTH // AHEAD


class Walk(NamedTuple):
    pool: Array
    """Blocks of posterior draws, whose differences are the steps."""
    axes: Value
    """Coordinates that also move alone. Out of the neck of a funnel, the way is to raise the scatter only."""
    axial_share: float
    turn: Array
    """Each lane's place among its chain's proposals."""
    origins: Array
    densities: Array
    remaining: Array


@routine
def new_walk(pool: Array, axes: Value, axial_share: float) -> Walk:
    turn = new_blocks(1)
    for lane in range(WIDTH):
        turn[0, lane] = lane % AHEAD
    origins, densities = new_blocks(pool.shape[1]), new_blocks(2)
    return Walk(pool, axes, axial_share if len(axes) else 0.0, turn, origins, densities, np.zeros(TOGETHER))


@step
def _propose(walk: Walk, stream: Stream, out: Value) -> None:
    """A chain's lanes must be independent in every choice. If they shared the kind of step, then the
    next kind would depend on whether the last step was accepted, and the chain would be biased.
    """
    origins, pool, turn = as_lanes(walk.origins), as_lanes(walk.pool), as_lanes(walk.turn)[0]
    axial = uniform(stream) / (walk.axial_share + 1e-300)
    # From above the best size for a Gaussian down to a fifth of it, for narrow ridges.
    size = where(axial < 1.0, 0.0, (2.38 / math.sqrt(2 * len(out))) * exp(0.2 - 1.8 * uniform(stream)))
    for i in range(len(out)):
        out[i] = origins[i]
    for own_turn in range(AHEAD):
        first, second = random_index(stream, len(pool)), random_index(stream, len(pool))
        own_size = where(turn == own_turn, size, 0.0)
        for i in range(len(out)):
            out[i] = out[i] + own_size * (pool[first, i] - pool[second, i])
    stride, place = 1.5 * uniform(stream) * student_t(stream), axial * len(walk.axes)
    for n in range(len(walk.axes)):
        out[walk.axes[n]] = out[walk.axes[n]] + where((place >= n) & (place < n + 1), stride, 0.0)


@step
def take_steps(
    target: Target, scratch: Scratch, walk: Walk, stream: Stream, states: Array, count: int
) -> int:
    """Move up to `TOGETHER` chains `count` steps each. A state is a position and its log density."""
    dimension, densities, evaluations, unfinished = (
        len(scratch.position),
        as_lanes(walk.densities),
        0,
        len(states),
    )
    for chain in range(len(states)):
        walk.remaining[chain] = count
        for i in range(dimension):
            for lane in range(chain * AHEAD, (chain + 1) * AHEAD):
                walk.origins[i, lane] = states[chain, i]
    while unfinished:
        _propose(walk, stream, scratch.position)
        log_prior, log_like = evaluate(target, scratch)
        densities[0], densities[1] = log_prior + log_like, log_prior + log_like - log(uniform(stream))
        evaluations, unfinished = evaluations + WIDTH, 0
        for chain in range(len(states)):
            for lane in range(chain * AHEAD, chain * AHEAD + min(AHEAD, int(walk.remaining[chain]))):
                walk.remaining[chain] -= 1
                if walk.densities[1, lane] > states[chain, dimension]:
                    states[chain, dimension] = walk.densities[0, lane]
                    for i in range(dimension):
                        states[chain, i] = scratch.position_block[i, lane]
                        for own in range(AHEAD):
                            walk.origins[i, chain * AHEAD + own] = states[chain, i]
                    break
            unfinished += walk.remaining[chain] > 0
    return evaluations
