"""Independence Metropolis-Hastings (Tierney, 1994), with the fitted mixture as its proposal.

An accepted step forgets the past, and crosses between modes. Proposals do not depend on where a chain is,
so they are drawn and evaluated a block at a time, and queued.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.functions import Array, Value, exp, log
from ...compiled.jit import entry_point, formula, routine, step
from ...compiled.memory import as_lanes, new_blocks, new_grid
from ...compiled.random import Stream, uniform
from ...compiled.vector_ir import WIDTH
from ...posterior.arrays import Target
from ...posterior.target import Scratch, evaluate, new_scratch
from ..mixture import density

# After its coordinates, a chain's state carries the first two of these, and a proposal all four.
LOG_POSTERIOR, LOG_WEIGHT, THRESHOLD, BRIDGE = range(4)

_GOLDEN_STEP = (math.sqrt(5) - 1) / 2
"""Its multiples fill the unit interval most evenly."""


class Queues(NamedTuple):
    blocks: Array
    """One of proposals for each component."""
    waiting: Value
    choices: Array


@routine
def new_queues(components: int, dimension: int) -> Queues:
    blocks = new_grid(components, dimension + BRIDGE + 1)
    return Queues(blocks, np.zeros(components, np.int64), new_blocks(1))


@formula
def bridge(log_ratio: Value) -> Value:
    return 1.0 / (1.0 + exp(-log_ratio))


@step
def weigh(mixture: density.Mixture, state: Value, dimension: int) -> None:
    log_density = density.log_density(mixture, state[:dimension])
    state[dimension + LOG_WEIGHT] = state[dimension + LOG_POSTERIOR] - log_density


@step
def settle(target: Target, scratch: Scratch, mixture: density.Mixture, state: Value) -> None:
    """Make `scratch.position` a state."""
    dimension = len(scratch.position)
    log_prior, log_like = evaluate(target, scratch)
    for i in range(dimension):
        state[i] = scratch.position[i]
    state[dimension + LOG_POSTERIOR] = log_prior + log_like
    weigh(mixture, state, dimension)


@entry_point
def log_weights(target: Target, mixture: density.Mixture, blocks: Array) -> Array:
    """The log of the posterior over the mixture: about how many steps a chain needs to leave each point."""
    dimension, scratch, out = blocks.shape[1], new_scratch(target), new_blocks(len(blocks))
    state = as_lanes(new_blocks(dimension + LOG_WEIGHT + 1))
    for block in range(len(blocks)):
        for i in range(dimension):
            scratch.position[i] = as_lanes(blocks)[block, i]
        settle(target, scratch, mixture, state)
        as_lanes(out)[block] = state[dimension + LOG_WEIGHT]
    return out


@step
def independence_step(
    target: Target,
    scratch: Scratch,
    mixture: density.Mixture,
    queues: Queues,
    stream: Stream,
    log_unit: float,
    state: Array,
) -> tuple[int, float]:
    """Offer each lane of `state` a proposal. Returns how many took theirs, and the mean `bridge`."""
    dimension, accepted, total = len(scratch.position), 0, 0.0
    as_lanes(queues.choices)[0] = density.choose_components(mixture, stream)
    for lane in range(WIDTH):
        k = int(queues.choices[0, lane])
        if queues.waiting[k] == 0:
            fresh, queues.waiting[k] = as_lanes(queues.blocks)[k], WIDTH
            density.draw(mixture, k, stream, scratch.position)
            settle(target, scratch, mixture, fresh)
            fresh[dimension + THRESHOLD] = fresh[dimension + LOG_WEIGHT] - log(uniform(stream))
            fresh[dimension + BRIDGE] = bridge(fresh[dimension + LOG_WEIGHT] - log_unit)
        queues.waiting[k] -= 1
        block, place = queues.blocks[k], queues.waiting[k]
        total += block[dimension + BRIDGE, place]
        if block[dimension + THRESHOLD, place] > state[dimension + LOG_WEIGHT, lane]:
            accepted += 1
            for i in range(len(state)):
                state[i, lane] = block[i, place]
    return accepted, total / WIDTH


@entry_point
def held_proposals(log_weights: Array, offered: NDArray[np.int64], uniforms: Array) -> NDArray[np.int64]:
    """The proposal that each chain holds, by (chain, step), when it is `offered` ready-made ones in turn.

    The Metropolis test's uniform number is part of the chain's state (Neal, 2020). It moves on evenly, and
    is not drawn afresh, so that no run of bad luck holds a chain long at one heavy weight.
    """
    held = np.empty(offered.shape, np.int64)
    for chain in range(len(offered)):
        current, uniform_now = offered[chain, 0], uniforms[chain]
        for n in range(offered.shape[1]):
            uniform_now = (uniform_now + _GOLDEN_STEP) % 1.0
            ratio = math.exp(log_weights[offered[chain, n]] - log_weights[current])
            if uniform_now < ratio:
                current = offered[chain, n]
                uniform_now = uniform_now / ratio
            held[chain, n] = current
    return held
