"""Fitting the mixture to points, by expectation-maximisation.

Points come in blocks, of shape (blocks, coordinates, WIDTH).
"""

import numpy as np

from ...compiled.functions import Array, Value
from ...compiled.jit import formula, routine, step
from ...compiled.memory import as_lanes, lane_sum, new_grid
from ...compiled.random import Stream, random_fraction, random_index
from ...compiled.vector_ir import WIDTH
from .density import Mixture, cholesky, group_densities, load_position, new_mixture, prepare
from .whitening import GROUP

_WIDE_WEIGHT, WIDE_SCALE = 0.05, 1.5
"""The defensive component (Hesterberg, 1995), which bounds the weights: its share, and its variance over
that of all the points."""
_RESTART_SCALE = 0.7
"""A new component starts a little narrower than the whole, so that it can specialise."""
_FEWEST_POINTS = 2
"""A component that holds fewer has no shape, and starts again elsewhere."""
_EVEN_WEIGHT = 0.1
"""The share of the weight that is spread evenly, so that sparse regions are proposed too."""
_FULL, _POINTS_PER_AXIS = 3, 8
"""Only the last iterations see every point. The others need this many for each component and coordinate."""
_CHUNK = 16
"""Blocks that stay in the first-level cache together."""


@step
def _expect(mixture: Mixture, points: Value, shares: Value) -> None:
    """Each component's share of each point. The wide one is fitted to all of them."""
    for block in range(len(points)):
        of_block, total = shares[block], 1e-300
        load_position(mixture, points[block])
        for k in range(0, len(of_block), GROUP):
            of_block[k], of_block[k + 1], of_block[k + 2], of_block[k + 3] = group_densities(
                mixture, k // GROUP
            )
        for k in range(1, len(of_block)):
            total = total + of_block[k]
        of_block[0], scale = 1.0, 1.0 / total
        for k in range(1, len(of_block)):
            of_block[k] = of_block[k] * scale


@formula
def _coordinate(points: Value, block: int, i: int) -> Value:
    return points[block, i] if i < points.shape[1] else 1.0


@step
def _add_moments(points: Value, shares: Value, moments: Array) -> None:
    """Second moments of (coordinates, 1), so that the last row holds first moments and counts."""
    for k in range(0, len(moments), GROUP):
        for i in range(points.shape[1] + 1):
            for j in range(i + 1):
                s0 = s1 = s2 = s3 = 0.0
                for block in range(len(points)):
                    product, share = (
                        _coordinate(points, block, i) * _coordinate(points, block, j),
                        shares[block],
                    )
                    s0, s1 = s0 + share[k] * product, s1 + share[k + 1] * product
                    s2, s3 = s2 + share[k + 2] * product, s3 + share[k + 3] * product
                moments[k, i, j] += lane_sum(s0)
                moments[k + 1, i, j] += lane_sum(s1)
                moments[k + 2, i, j] += lane_sum(s2)
                moments[k + 3, i, j] += lane_sum(s3)


@step
def _maximise(mixture: Mixture, moments: Array, inertia: float) -> None:
    components, dimension = mixture.mean.shape
    total = 1e-300
    for k in range(1, components):
        total += moments[k, dimension, dimension]
    for k in range(components):
        of_component, mean, factor = moments[k], mixture.mean[k], mixture.factor[k]
        count, scale = of_component[dimension, dimension], WIDE_SCALE if k == 0 else 1.0
        for i in range(dimension):
            if count > 1e-6:
                mean[i] = of_component[dimension, i] / count
            for j in range(i + 1):
                before = 0.0
                for m in range(j + 1):
                    before += factor[i, m] * factor[j, m]
                of_component[i, j] = (
                    scale * (of_component[i, j] - count * mean[i] * mean[j]) + inertia * before
                ) / (count + inertia)
        cholesky(of_component, factor)
        share = (1 - _EVEN_WEIGHT) * (count + 1e-300 / (components - 1)) / total + _EVEN_WEIGHT / (
            components - 1
        )
        mixture.weight[k] = (1 - _WIDE_WEIGHT) * share if k else _WIDE_WEIGHT


@step
def _restart(mixture: Mixture, component: int, blocks: Array, stream: Stream) -> None:
    """Put a component on a random point, with the shape of all the points together.

    Each component has its own part of the blocks to choose from, so that no source of points is left out.
    """
    part = (component - 1 + random_fraction(stream)) / (len(mixture.weight) - 1)
    block, lane = int(part * len(blocks)), random_index(stream, WIDTH)
    for i in range(blocks.shape[1]):
        mixture.mean[component, i] = blocks[block, i, lane]
        for j in range(i + 1):
            mixture.factor[component, i, j] = mixture.factor[0, i, j] * _RESTART_SCALE


@routine
def refine(mixture: Mixture, blocks: Array, inertia: float, stream: Stream) -> None:
    """One iteration, in place. Each component's old shape counts as `inertia` points, so none collapses."""
    components, dimension = mixture.mean.shape
    points, moments = as_lanes(blocks), np.zeros((components, dimension + 1, dimension + 1))
    shares = as_lanes(new_grid(_CHUNK, components))
    for start in range(0, len(points), _CHUNK):
        _expect(mixture, points[start : start + _CHUNK], shares)
        _add_moments(points[start : start + _CHUNK], shares, moments)
    _maximise(mixture, moments, inertia)
    for k in range(1, components):
        if moments[k, dimension, dimension] < _FEWEST_POINTS:
            _restart(mixture, k, blocks, stream)
    prepare(mixture)


@routine
def _thinned(blocks: Array, wanted: int) -> Array:
    """At least `wanted` blocks, evenly spaced."""
    stride = max(1, len(blocks) // wanted)
    few = new_grid(len(blocks) // stride, blocks.shape[1])
    for block in range(len(few)):
        for i in range(blocks.shape[1]):
            as_lanes(few)[block, i] = as_lanes(blocks)[block * stride, i]
    return few


@routine
def fit_mixture(blocks: Array, components: int, iterations: int, stream: Stream) -> Mixture:
    dimension = blocks.shape[1]
    mixture = new_mixture(components, dimension)
    for k in range(components):
        mixture.weight[k] = 1 / components
        for i in range(dimension):
            mixture.factor[k, i, i] = 1.0
    prepare(mixture)
    # The first iteration only finds the overall shape.
    refine(mixture, blocks, 1e-6, stream)
    few = _thinned(blocks, max(1, components * dimension * _POINTS_PER_AXIS // WIDTH))
    for k in range(1, components):
        _restart(mixture, k, blocks, stream)
    prepare(mixture)
    for iteration in range(iterations):
        refine(mixture, blocks if iteration >= iterations - _FULL else few, float(dimension), stream)
    return mixture
