"""Hamiltonian trajectories, for posteriors of many dimensions that no mixture fits closely.

The lanes of a block hold one point and its neighbours along each whitened axis, so one or two
evaluations give a gradient by differences. Any force that depends on position alone keeps the
chain exact, so the error of the differences costs only acceptance. The metric is that of a nearby
component of the mixture, so it follows the bends of a ridge.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, sqrt, where
from ..compiled.jit import formula, routine, step
from ..compiled.memory import as_lanes, lane_sum, new_blocks
from ..compiled.vector_ir import WIDTH
from .mixture import GROUP, Mixture, group_densities
from .random import Stream, random_fraction, standard_normal
from .target import Array, Scratch, Target, evaluate

REJECTED, ACCEPTED, BLOCKED = range(3)
"""A trajectory is blocked where it meets impossible rock."""
_NUDGE = 1e-6
_MOST_STEPS = 40


class Dynamics(NamedTuple):
    columns: Array
    """(components, blocks, coordinates, WIDTH): lane 0 of block 0 is zero, and lane j + 1 is column
    j of the factor.
    """
    densities: Array
    momentum: Array
    """Laid out like the lanes of `columns`."""
    position: Array
    claims: Array


@routine
def new_dynamics(mixture: Mixture) -> Dynamics:
    components, dimension = mixture.mean.shape
    blocks = dimension // WIDTH + 1
    columns = new_blocks(components * blocks * dimension).reshape((components, blocks, dimension, WIDTH))
    for k in range(components):
        for i in range(dimension):
            for j in range(i + 1):
                columns[k, (j + 1) // WIDTH, i, (j + 1) % WIDTH] = mixture.factor[k, i, j]
    return Dynamics(
        columns, new_blocks(blocks), new_blocks(blocks), np.zeros(dimension), new_blocks(components)
    )


@step
def _claim(mixture: Mixture, scratch: Scratch, dynamics: Dynamics) -> float:
    """Each component's claim on the position, softened so that neighbours overlap. Returns their sum."""
    claims, total = as_lanes(dynamics.claims), 0.0
    for i in range(len(dynamics.position)):
        scratch.position[i] = dynamics.position[i]
    for k in range(0, len(claims), GROUP):
        claims[k], claims[k + 1], claims[k + 2], claims[k + 3] = group_densities(
            mixture, k // GROUP, scratch.position
        )
    for k in range(len(claims)):
        claims[k] = sqrt(sqrt(claims[k] + 1e-300))
        total += dynamics.claims[k, 0]
    return total


@step
def _kick(target: Target, scratch: Scratch, dynamics: Dynamics, columns: Value, time: float) -> float:
    """Push the momentum along the gradient. Returns the log density."""
    densities, momentum = as_lanes(dynamics.densities), as_lanes(dynamics.momentum)
    for block in range(len(columns)):
        for i in range(len(dynamics.position)):
            scratch.position[i] = dynamics.position[i] + _NUDGE * columns[block, i]
        log_prior, log_like = evaluate(target, scratch)
        densities[block] = log_prior + log_like
    here = dynamics.densities[0, 0]
    for block in range(len(columns)):
        rise = densities[block] - here
        momentum[block] = momentum[block] + where(rise > -np.inf, rise, 0.0) * (time / _NUDGE)
    return here


@formula
def _kinetic(momentum: Value) -> float:
    total = 0.0
    for block in range(len(momentum)):
        total = total + momentum[block] * momentum[block]
    return lane_sum(total) / 2


@step
def leap(
    target: Target,
    scratch: Scratch,
    mixture: Mixture,
    dynamics: Dynamics,
    stream: Stream,
    state: Array,
    size: float,
) -> tuple[int, int]:
    """Move a position and its log density along one trajectory. Returns the outcome and the cost."""
    position, momentum = dynamics.position, as_lanes(dynamics.momentum)
    for i in range(len(position)):
        position[i] = state[i]
    total, k = _claim(mixture, scratch, dynamics), 0
    remaining = random_fraction(stream) * total - dynamics.claims[0, 0]
    while remaining > 0 and k < len(dynamics.claims) - 1:
        k += 1
        remaining -= dynamics.claims[k, 0]
    for block in range(len(momentum)):
        momentum[block] = standard_normal(stream)
    # Short steps now and then get through the narrow places.
    size *= math.exp(-1.5 * random_fraction(stream) ** 2)
    steps, columns = (
        min(1 + int((0.8 + 2.0 * random_fraction(stream)) / size), _MOST_STEPS),
        as_lanes(dynamics.columns)[k],
    )
    start = math.log(dynamics.claims[k, 0] / total) - _kinetic(momentum)
    start += _kick(target, scratch, dynamics, columns, size / 2)
    for n in range(steps):
        for i in range(len(position)):
            velocity = 0.0
            for block in range(len(momentum)):
                velocity = velocity + columns[block, i] * momentum[block]
            position[i] += size * lane_sum(velocity)
        log_density = _kick(target, scratch, dynamics, columns, size if n < steps - 1 else size / 2)
        if log_density == -np.inf:
            return BLOCKED, (n + 2) * len(momentum) * WIDTH
    total = _claim(mixture, scratch, dynamics)
    end = math.log(dynamics.claims[k, 0] / total) - _kinetic(momentum) + log_density
    accepted = math.log(random_fraction(stream) + 1e-300) < end - start
    if accepted:
        for i in range(len(position)):
            state[i] = position[i]
        state[len(position)] = log_density
    return ACCEPTED if accepted else REJECTED, (steps + 1) * len(momentum) * WIDTH
