"""Fitting the mixture to points, by expectation-maximisation.

Points come in blocks, of shape (blocks, coordinates, WIDTH).
"""

import numpy as np

from ..compiled.functions import Value
from ..compiled.jit import formula, routine, step
from ..compiled.memory import as_lanes, lane_sum, new_blocks
from ..compiled.vector_ir import WIDTH
from .mixture import FREEDOM, GROUP, Mixture, cholesky, closeness, falloff, new_mixture, prepare
from .random import Stream, random_index
from .target import Array

WIDE_WEIGHT = 0.05
_WIDE_SCALE = 1.5
_LEAST_WEIGHT = 0.1
"""The share of the weight that is spread evenly, so that sparse regions are proposed too."""
_CHUNK = 16
"""Blocks that stay in the first-level cache together."""


@step
def _expect(mixture: Mixture, points: Value, shares: Value, pulls: Value, counts: Array) -> None:
    """How hard each point pulls on each component; the wide one is pulled by all alike."""
    components, dimension = mixture.mean.shape
    for block in range(len(points)):
        total = 1e-300
        for group in range(components // GROUP):
            close = closeness(mixture, group, points[block])
            for member in range(GROUP):
                k = group * GROUP + member
                share = mixture.height[k] * falloff(close[member], dimension) * (1.0 if k else 0.0)
                shares[k], pulls[block, k], total = share, share * close[member], total + share
        scale = 1.0 / total
        for k in range(1, components):
            counts[k] += lane_sum(shares[k] * scale)
            pulls[block, k] = pulls[block, k] * scale
        pulls[block, 0] = 1.0
    counts[0] += len(points) * WIDTH


@formula
def _coordinate(points: Value, block: int, i: int) -> Value:
    return points[block, i] if i < points.shape[1] else 1.0


@step
def _add_moments(points: Value, pulls: Value, moments: Array) -> None:
    """Second moments of (coordinates, 1), so that the last row holds first moments and total pull."""
    for k in range(0, len(moments), GROUP):
        for i in range(points.shape[1] + 1):
            for j in range(i + 1):
                s0 = s1 = s2 = s3 = 0.0
                for block in range(len(points)):
                    product, pull = _coordinate(points, block, i) * _coordinate(points, block, j), pulls[block]
                    s0, s1 = s0 + pull[k] * product, s1 + pull[k + 1] * product
                    s2, s3 = s2 + pull[k + 2] * product, s3 + pull[k + 3] * product
                moments[k, i, j] += lane_sum(s0)
                moments[k + 1, i, j] += lane_sum(s1)
                moments[k + 2, i, j] += lane_sum(s2)
                moments[k + 3, i, j] += lane_sum(s3)


@step
def _maximise(mixture: Mixture, moments: Array, counts: Array, pooled: Array, shrinkage: float) -> None:
    components, dimension = mixture.mean.shape
    for k in range(components):
        pull = moments[k, dimension, dimension]
        # Small components lean on the average shape, which keeps them from collapsing.
        scale = _WIDE_SCALE if k == 0 else (FREEDOM + dimension) / FREEDOM
        for i in range(dimension):
            if pull > 1e-6:
                mixture.mean[k, i] = moments[k, dimension, i] / pull
            for j in range(i + 1):
                moments[k, i, j] = scale * (moments[k, i, j] - pull * mixture.mean[k, i] * mixture.mean[k, j])
                pooled[i, j] = pooled[i, j] + moments[k, i, j] / counts[0] if k else 0.0
    for k in range(components):
        for i in range(dimension):
            for j in range(i + 1):
                moments[k, i, j] = (moments[k, i, j] + shrinkage * pooled[i, j]) / (counts[k] + shrinkage)
        cholesky(moments[k], mixture.factor[k])
        share = (1 - _LEAST_WEIGHT) * counts[k] / counts[0] + _LEAST_WEIGHT / (components - 1)
        mixture.weight[k] = (1 - WIDE_WEIGHT) * share if k else WIDE_WEIGHT
    total = 0.0
    for k in range(components):
        total += mixture.weight[k]
    for k in range(components):
        mixture.weight[k] /= total


@step
def _centre_on_random_point(mixture: Mixture, component: int, blocks: Array, stream: Stream) -> None:
    block, lane = random_index(stream, len(blocks)), random_index(stream, WIDTH)
    for i in range(blocks.shape[1]):
        mixture.mean[component, i] = blocks[block, i, lane]


@routine
def refine(mixture: Mixture, blocks: Array, iterations: int, shrinkage: float, stream: Stream) -> None:
    """Improve the fit in place. `shrinkage` is the number of points that the average shape is worth."""
    components, dimension = mixture.mean.shape
    points, shares = as_lanes(blocks), as_lanes(new_blocks(components))
    pulls = as_lanes(new_blocks(_CHUNK * components).reshape((_CHUNK, components, WIDTH)))
    pooled = np.zeros((dimension, dimension))
    for _ in range(iterations):
        moments, counts = np.zeros((components, dimension + 1, dimension + 1)), np.zeros(components)
        for start in range(0, len(points), _CHUNK):
            chunk = points[start : start + _CHUNK]
            _expect(mixture, chunk, shares, pulls, counts)
            _add_moments(chunk, pulls, moments)
        _maximise(mixture, moments, counts, pooled, shrinkage)
        for k in range(1, components):
            if counts[k] < 2:
                _centre_on_random_point(mixture, k, blocks, stream)
        prepare(mixture)


@routine
def first_guess(blocks: Array, components: int, stream: Stream) -> Mixture:
    """Components with the shape of all the points together, each centred on one of them."""
    dimension = blocks.shape[1]
    overall, mixture = new_mixture(GROUP, dimension), new_mixture(components, dimension)
    for k in range(GROUP):
        overall.weight[k] = 1 / GROUP
        for i in range(dimension):
            overall.factor[k, i, i] = 1.0
    prepare(overall)
    refine(overall, blocks, 1, 1.0, stream)
    for k in range(components):
        mixture.weight[k] = 1 / components
        _centre_on_random_point(mixture, k, blocks, stream)
        for i in range(dimension):
            for j in range(i + 1):
                mixture.factor[k, i, j] = overall.factor[0, i, j]
    prepare(mixture)
    return mixture
