"""The proposal: a mixture whose components are linear maps of independent Student-t numbers.

A posterior that bends away from a component does so in one or two directions. Tails that are heavy
along each direction on its own reach there far better than those of a multivariate t.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.functions import Array, Value, log, where
from ...compiled.jit import formula, routine, step
from ...compiled.random import FREEDOM, Stream, student_t, uniform
from ...compiled.vector_ir import WIDTH
from .whitening import GROUP, inverse_roots, store_singles

_LOG_PEAK = math.lgamma((FREEDOM + 1) / 2) - math.lgamma(FREEDOM / 2) - 0.5 * math.log(FREEDOM * math.pi)


class Mixture(NamedTuple):
    """Component 0 is a wide one that covers all the others, for the tails."""

    weight: Array
    mean: Array
    factor: Array
    """Lower Cholesky factors of the scale matrices."""
    whitener: NDArray[np.float32]
    """Their inverses over sqrt(FREEDOM), by (group, row, column, member).

    They act on positions less the wide component's mean, and the last column subtracts the rest.
    """
    height: Array
    """Each component's weighted density at its centre, divided by exp(log_height[0])."""
    log_height: Array
    inverse: Array
    singles: NDArray[np.float32]
    """This and `inverse` are room for `load_position` and `prepare` to work in."""


@routine
def new_mixture(components: int, dimension: int) -> Mixture:
    return Mixture(
        np.zeros(components),
        np.zeros((components, dimension)),
        np.zeros((components, dimension, dimension)),
        np.zeros((components // GROUP, dimension, dimension + 1, GROUP), np.float32),
        np.zeros(components),
        np.zeros(1),
        np.zeros((dimension, dimension)),
        np.zeros((dimension, WIDTH), np.float32),
    )


@step
def cholesky(matrix: Array, factor: Array) -> None:
    """Reads the lower triangle. A pivot that rounding has destroyed is kept slightly positive."""
    for i in range(len(factor)):
        for j in range(i + 1):
            remainder = matrix[i, j]
            for m in range(j):
                remainder -= factor[i, m] * factor[j, m]
            if i == j:
                factor[i, i] = math.sqrt(max(remainder, 1e-12 * abs(matrix[i, i]) + 1e-24))
            else:
                factor[i, j] = remainder / factor[j, j]


@step
def prepare(mixture: Mixture) -> None:
    """Work out whiteners and heights after a change of weights, means or factors."""
    components, dimension = mixture.mean.shape
    highest = -np.inf
    for k in range(components):
        factor, whitener, member = mixture.factor[k], mixture.whitener[k // GROUP], k % GROUP
        log_height, height = 0.0, mixture.weight[k]
        for i in range(dimension):
            pivot, shift = 1.0 / factor[i, i], 0.0
            height *= pivot
            if i % 8 == 7 or i == dimension - 1:
                log_height, height = log_height + math.log(height), 1.0
            for j in range(i + 1):
                entry = FREEDOM**-0.5 if i == j else 0.0
                for m in range(j, i):
                    entry -= factor[i, m] * mixture.inverse[m, j]
                whitener[i, j, member] = mixture.inverse[i, j] = entry * pivot
                shift -= entry * pivot * (mixture.mean[k, j] - mixture.mean[0, j])
            whitener[i, dimension, member] = shift
        mixture.height[k], highest = log_height, max(highest, log_height)
    for k in range(components):
        mixture.height[k] = math.exp(mixture.height[k] - highest)
    mixture.log_height[0] = highest + dimension * _LOG_PEAK


@formula
def _falloff(root: Value) -> Value:
    """To the power FREEDOM + 1."""
    fourth = (root * root) * (root * root)
    return fourth * fourth * root


@formula
def load_position(mixture: Mixture, position: Value) -> None:
    for i in range(len(position)):
        store_singles(mixture.singles, i, position[i] - mixture.mean[0, i])


@formula
def group_densities(mixture: Mixture, group: int) -> tuple[Value, Value, Value, Value]:
    """The weighted density of each member at the loaded position, divided by exp(log_height[0])."""
    r0, r1, r2, r3 = inverse_roots(mixture.whitener[group], mixture.singles)
    height = mixture.height[group * GROUP :]
    return (
        height[0] * _falloff(r0),
        height[1] * _falloff(r1),
        height[2] * _falloff(r2),
        height[3] * _falloff(r3),
    )


@step
def log_density(mixture: Mixture, position: Value) -> Value:
    total = 1e-300
    load_position(mixture, position)
    for group in range(len(mixture.whitener)):
        d0, d1, d2, d3 = group_densities(mixture, group)
        total = total + (d0 + d1) + (d2 + d3)
    return log(total) + mixture.log_height[0]


@formula
def choose_components(mixture: Mixture, stream: Stream) -> Value:
    chosen, remaining = 0.0, uniform(stream)
    for k in range(len(mixture.weight) - 1):
        remaining = remaining - mixture.weight[k]
        chosen = chosen + where(remaining >= 0, 1.0, 0.0)
    return chosen


@step
def draw(mixture: Mixture, component: int, stream: Stream, position: Value) -> None:
    """Fill `position` with independent draws from one component."""
    for i in range(len(position)):
        position[i] = student_t(stream)
    factor = mixture.factor[component]
    # From the last row up, so that each row still finds the numbers it needs.
    for i in range(len(position) - 1, -1, -1):
        total = mixture.mean[component, i]
        for j in range(i + 1):
            total = total + factor[i, j] * position[j]
        position[i] = total
