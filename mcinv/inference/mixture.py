"""The proposal: a mixture of multivariate Student-t distributions."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, log, sqrt
from ..compiled.jit import formula, routine, step
from .random import Stream, fill_normal, random_fraction, uniform
from .target import Array

GROUP = 4
"""Components are evaluated this many at a time, and their number is a multiple of it."""
FREEDOM = 8
"""Even, so that a chi-squared number is the logarithm of a product of uniform ones."""


class Mixture(NamedTuple):
    """Component 0 is a wide one that covers all the others, for the tails."""

    weight: Array
    mean: Array
    factor: Array
    """Lower Cholesky factors of the scale matrices."""
    whitener: Array
    """Their inverses, by (group, row, column, member). The last column subtracts the mean."""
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
                entry = 1.0 if i == j else 0.0
                for m in range(j, i):
                    entry -= factor[i, m] * whitener[m, j, member]
                whitener[i, j, member] = entry * pivot
                shift -= entry * pivot * mixture.mean[k, j]
            whitener[i, dimension, member] = shift
        mixture.height[k], highest = log_height, max(highest, log_height)
    for k in range(components):
        mixture.height[k] = math.exp(mixture.height[k] - highest)
    gammas = math.lgamma((FREEDOM + dimension) / 2) - math.lgamma(FREEDOM / 2)
    mixture.log_height[0] = highest + gammas - dimension / 2 * math.log(FREEDOM * math.pi)


@formula
def closeness(mixture: Mixture, group: int, position: Value) -> tuple[Value, Value, Value, Value]:
    """1 / (1 + squared Mahalanobis distance / FREEDOM), for each component of a group."""
    whitener, dimension = mixture.whitener[group], len(position)
    m0 = m1 = m2 = m3 = float(FREEDOM)
    for i in range(dimension):
        row = whitener[i]
        y0, y1, y2, y3 = row[dimension, 0], row[dimension, 1], row[dimension, 2], row[dimension, 3]
        for j in range(i + 1):
            x = position[j]
            y0, y1, y2, y3 = y0 + row[j, 0] * x, y1 + row[j, 1] * x, y2 + row[j, 2] * x, y3 + row[j, 3] * x
        m0, m1, m2, m3 = m0 + y0 * y0, m1 + y1 * y1, m2 + y2 * y2, m3 + y3 * y3
    shared = FREEDOM / (m0 * m1 * m2 * m3)
    first, second = shared * (m2 * m3), shared * (m0 * m1)
    return first * m1, first * m0, second * m3, second * m2


@formula
def falloff(close: Value, dimension: int) -> Value:
    """A component's density relative to its centre: `close` to the power (FREEDOM + dimension) / 2."""
    result = sqrt(close) if dimension % 2 else 1.0
    power, square = (FREEDOM + dimension) // 2, close
    while power:
        if power % 2:
            result = result * square
        power, square = power // 2, square * square
    return result


@step
def log_density(mixture: Mixture, position: Value) -> Value:
    total, dimension = 1e-300, len(position)
    for group in range(len(mixture.whitener)):
        c0, c1, c2, c3 = closeness(mixture, group, position)
        height, k = mixture.height, group * GROUP
        total = total + height[k] * falloff(c0, dimension) + height[k + 1] * falloff(c1, dimension)
        total = total + height[k + 2] * falloff(c2, dimension) + height[k + 3] * falloff(c3, dimension)
    return log(total) + mixture.log_height[0]


@formula
def choose_component(mixture: Mixture, stream: Stream) -> int:
    # Counting, unlike searching, has no branch to mispredict.
    chosen, remaining = 0, random_fraction(stream)
    for k in range(len(mixture.weight) - 1):
        remaining -= mixture.weight[k]
        chosen += remaining >= 0
    return chosen


@step
def draw(mixture: Mixture, component: int, stream: Stream, position: Value) -> None:
    """Fill `position` with independent draws from one component."""
    fill_normal(stream, position)
    product = uniform(stream)
    for _ in range(1, FREEDOM // 2):
        product = product * uniform(stream)
    stretch, factor = sqrt(-0.5 * FREEDOM / log(product)), mixture.factor[component]
    # From the last row up, so that each row still finds the normal numbers it needs.
    for i in range(len(position) - 1, -1, -1):
        total = factor[i, 0] * position[0]
        for j in range(1, i + 1):
            total = total + factor[i, j] * position[j]
        position[i] = mixture.mean[component, i] + stretch * total
