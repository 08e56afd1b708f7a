"""The proposal: a mixture whose components are linear maps of independent Student-t numbers.

A posterior that bends away from a component does so in one or two directions. Tails that are heavy
along each direction on its own reach there far better than those of a multivariate t.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, log, sqrt, where
from ..compiled.jit import formula, routine, step
from .random import FREEDOM, Stream, student_t, uniform
from .target import Array

GROUP = 4
"""Components are evaluated this many at a time, and their number is a multiple of it."""
_LOG_PEAK = math.lgamma((FREEDOM + 1) / 2) - math.lgamma(FREEDOM / 2) - 0.5 * math.log(FREEDOM * math.pi)


class Mixture(NamedTuple):
    """Component 0 is a wide one that covers all the others, for the tails."""

    weight: Array
    mean: Array
    factor: Array
    """Lower Cholesky factors of the scale matrices."""
    whitener: Array
    """Their inverses over sqrt(FREEDOM), by (group, row, column, member).

    The last column subtracts the mean.
    """
    height: Array
    """Each component's weighted density at its centre, divided by exp(log_height[0])."""
    log_height: Array


@routine
def new_mixture(components: int, dimension: int) -> Mixture:
    return Mixture(
        np.zeros(components),
        np.zeros((components, dimension)),
        np.zeros((components, dimension, dimension)),
        np.zeros((components // GROUP, dimension, dimension + 1, GROUP)),
        np.zeros(components),
        np.zeros(1),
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
        log_height = math.log(mixture.weight[k])
        for i in range(dimension):
            pivot, shift = 1.0 / factor[i, i], 0.0
            log_height += math.log(pivot)
            for j in range(i + 1):
                entry = FREEDOM**-0.5 if i == j else 0.0
                for m in range(j, i):
                    entry -= factor[i, m] * whitener[m, j, member]
                whitener[i, j, member] = entry * pivot
                shift -= entry * pivot * mixture.mean[k, j]
            whitener[i, dimension, member] = shift
        mixture.height[k], highest = log_height, max(highest, log_height)
    for k in range(components):
        mixture.height[k] = math.exp(mixture.height[k] - highest)
    mixture.log_height[0] = highest + dimension * _LOG_PEAK


@formula
def _falloff(product: Value) -> Value:
    """To the power -(FREEDOM + 1) / 2."""
    inverse = 1.0 / product
    return (inverse * inverse) * (inverse * inverse) * sqrt(inverse)


@formula
def group_densities(mixture: Mixture, group: int, position: Value) -> tuple[Value, Value, Value, Value]:
    """The weighted density of each member, divided by exp(log_height[0])."""
    whitener, height, dimension = mixture.whitener[group], mixture.height[group * GROUP :], len(position)
    p0 = p1 = p2 = p3 = 1.0
    for i in range(dimension):
        row = whitener[i]
        y0, y1, y2, y3 = row[dimension, 0], row[dimension, 1], row[dimension, 2], row[dimension, 3]
        for j in range(i + 1):
            x = position[j]
            y0, y1, y2, y3 = y0 + row[j, 0] * x, y1 + row[j, 1] * x, y2 + row[j, 2] * x, y3 + row[j, 3] * x
        p0, p1, p2, p3 = (
            p0 * (1.0 + y0 * y0),
            p1 * (1.0 + y1 * y1),
            p2 * (1.0 + y2 * y2),
            p3 * (1.0 + y3 * y3),
        )
    return (
        height[0] * _falloff(p0),
        height[1] * _falloff(p1),
        height[2] * _falloff(p2),
        height[3] * _falloff(p3),
    )


@step
def log_density(mixture: Mixture, position: Value) -> Value:
    total = 1e-300
    for group in range(len(mixture.whitener)):
        d0, d1, d2, d3 = group_densities(mixture, group, position)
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
