"""Least squares for a quadratic in many coordinates, with hardly more points than it has terms."""

import numpy as np

from ...compiled.functions import Array
from ...compiled.jit import entry_point
from ...compiled.memory import as_lanes, lane_sum, new_grid

_ITERATIONS = 16
"""Of conjugate gradients. Stopping this early keeps the noise out."""
_SOFTENING = 0.1
"""Added to every variance, so that thin directions get little of the fit."""


@entry_point
def _pull(blocks: Array, values: Array, form: Array) -> Array:
    """The sum over points z of (value - z' form z) z z'."""
    size, points = len(form), as_lanes(blocks)
    sums, out = as_lanes(new_grid(size, size)), np.zeros((size, size))
    for block in range(len(points)):
        point, gap = points[block], as_lanes(values)[block]
        for i in range(size):
            half = 0.5 * form[i, i] * point[i]
            for j in range(i):
                half = half + form[i, j] * point[j]
            gap = gap - 2.0 * half * point[i]
        for i in range(size):
            for j in range(i + 1):
                sums[i, j] = sums[i, j] + gap * point[i] * point[j]
    for i in range(size):
        for j in range(i + 1):
            out[i, j] = out[j, i] = lane_sum(sums[i, j])
    return out


def moments_of(blocks: Array) -> tuple[Array, Array]:
    """The mean and the covariance."""
    mean = blocks.mean(axis=(0, 2))
    centred = (blocks - mean[:, None]).swapaxes(0, 1).reshape(len(mean), -1)
    # Not a matrix product, for which BLAS would start threads; in a fork, some builds then hang.
    return mean, np.einsum("in,jn->ij", centred, centred) / centred.shape[1]


def fitted_gradient(blocks: Array, values: Array) -> Array:
    """Row i gives the slope along coordinate i, as a product with (position, 1).

    `values` are by (block, lane). Those that are not finite are left out.
    """
    (mean, covariance), known = moments_of(blocks), np.isfinite(values)
    whitener = np.eye(len(mean) + 1)
    whitener[:-1, :-1] = np.linalg.inv(np.linalg.cholesky(covariance + _SOFTENING * np.eye(len(mean))))
    whitener[:-1, -1] = -(whitener[:-1, :-1] * mean).sum(axis=1)
    points = (np.einsum("ij,bjn->bin", whitener[:, :-1], blocks) + whitener[:, -1:]) * known[:, None]
    rises = np.where(known, values - values[known].sum() / max(known.sum(), 1), 0.0)
    points, form = np.ascontiguousarray(points), np.zeros_like(whitener)
    direction = pull = _pull(points, rises, form)
    least = 1e-20 * (pull * pull).sum()
    for _ in range(_ITERATIONS):
        if (square := (pull * pull).sum()) <= least:
            break
        change = _pull(points, 0 * rises, direction)
        length = -square / (direction * change).sum()
        form, pull = form + length * direction, pull + length * change
        direction = pull + (pull * pull).sum() / square * direction
    return 2 * np.einsum("ki,kj->ij", whitener[:, :-1], np.einsum("kl,lj->kj", form, whitener))
