"""The error model: each series has an offset common to its points, and scatter between them.

With Gaussian scatter the offset adds a rank-one term to the covariance, and integrates out.
With Student-t scatter it does not, and is a parameter.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Value, log
from ..compiled.jit import formula

Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = np.void | Mapping[str, Value]
"""One of those, or the columns of several."""

POINT = np.dtype(
    [
        ("row", "i8"),
        ("scale_row", "i8"),
        *[(n, "f8") for n in ("value", "known_variance", "relative", "absolute")],
    ],
    align=True,
)
"""`row` is where the kernel predicts the point. Its variance is
known_variance + scatter^2 (absolute + relative scale^2), with the scale predicted in `scale_row`."""

SERIES = np.dtype(
    [
        *[(n, "i8") for n in ("start", "stop", "scatter_row", "offset_row")],
        *[(n, "f8") for n in ("relative_offset", "absolute_offset")],
    ],
    align=True,
)
"""Points `start` to `stop`. `scatter_row` and, for Student-t, `offset_row` index the parameters."""

# Logarithms are slow, so they are taken of products; this many factors cannot overflow.
_FACTORS_PER_LOG = 8


@formula
def point_variance(point: Record, scatter: Value, predicted: Value) -> Value:
    scale = predicted[point["scale_row"]]
    return point["known_variance"] + scatter * scatter * (
        point["absolute"] + point["relative"] * scale * scale
    )


@formula
def offset_size(series: Record, prediction: Value) -> Value:
    """How far a point moves when its series is off by one standard deviation."""
    return series["absolute_offset"] + series["relative_offset"] * prediction


@formula
def student_log_constant(freedom: float) -> float:
    return math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - 0.5 * math.log(freedom * math.pi)


@formula
def gaussian_log_likelihood(
    all_series: Records, points: Records, parameters: Value, predicted: Value, misfits: Value
) -> Value:
    """Each point given the earlier ones of its series, as a Kalman filter would have it.

    The Sherman-Morrison form subtracts two large sums, and at a tiny scatter its rounding error
    looks like an excellent fit. The offset's variance is kept as `unshifted / determinant`, so that
    no point waits for the division of the one before.
    """
    deviance, determinant, factors = len(points) * math.log(2 * math.pi), 1.0, 0
    for index in range(len(all_series)):
        series = all_series[index]
        scatter = parameters[series["scatter_row"]]
        shift, unshifted = 0.0, determinant
        for i in range(series["start"], series["stop"]):
            point = points[i]
            prediction, own_variance = predicted[point["row"]], point_variance(point, scatter, predicted)
            offset = offset_size(series, prediction)
            residual, pull = point["value"] - prediction - shift * offset, unshifted * offset
            earlier, determinant = determinant, determinant * own_variance + pull * offset
            inverse = 1.0 / determinant
            misfits[i, 0], misfits[i, 1] = residual, (precision := earlier * inverse)
            deviance = deviance + residual * residual * precision
            shift, unshifted, factors = (
                shift + pull * inverse * residual,
                unshifted * own_variance,
                factors + 1,
            )
            if factors == _FACTORS_PER_LOG:
                deviance, determinant, factors = deviance + log(determinant), 1.0, 0
                unshifted = unshifted * inverse
    return -0.5 * (deviance + log(determinant))


@formula
def student_log_likelihood(
    all_series: Records, points: Records, freedom: float, parameters: Value, predicted: Value, misfits: Value
) -> Value:
    deviance, determinant, tails, factors = -2.0 * len(points) * student_log_constant(freedom), 1.0, 1.0, 0
    for index in range(len(all_series)):
        series = all_series[index]
        scatter, shift = parameters[series["scatter_row"]], parameters[series["offset_row"]]
        for i in range(series["start"], series["stop"]):
            point = points[i]
            prediction, variance = predicted[point["row"]], point_variance(point, scatter, predicted)
            residual = point["value"] - prediction - shift * offset_size(series, prediction)
            misfits[i, 0], misfits[i, 1] = residual, (precision := 1.0 / variance)
            tails = tails * (1.0 + residual * residual * precision * (1.0 / freedom))
            determinant, factors = determinant * variance, factors + 1
            if factors == _FACTORS_PER_LOG:
                deviance = deviance + log(determinant) + (freedom + 1) * log(tails)
                determinant, tails, factors = 1.0, 1.0, 0
    return -0.5 * (deviance + log(determinant) + (freedom + 1) * log(tails))
