"""The error model. Each series has an offset common to its points, a model error that is smooth along
them, and scatter between them. The series of one plug in one apparatus share their offset.

The offset and the model error are sums of a few fixed shapes, each times a standard normal *effect*. With
Gaussian scatter the effects integrate out. With Student-t scatter they do not, and are parameters.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from ..compiled.functions import Value, log, maximum, minimum
from ..compiled.jit import formula, step
from .arrays import Target

Record: TypeAlias = np.void | Mapping[str, Value]
"""One record, or the columns of several."""

_FACTORS_PER_LOG = 8
"""Logarithms are slow, so they are taken of products; this many factors cannot overflow."""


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
def model_error_size(target: Target, index: int, parameters: Value, predicted: Value) -> Value:
    """The parameter, times the rise of the law along this series. So no measured value enters it."""
    rows, series = target.rise_rows[index], target.series[index]
    if series["is_sweep"]:
        # A rig's drift is a share of the modulus, and an angle of phase.
        is_relative = target.points[min(series["start"], len(target.points) - 1)]["relative"]
        return parameters[series["model_error_row"]] * (1.0 + is_relative * (predicted[rows[0]] - 1.0))
    low = high = predicted[rows[0]]
    for n in range(1, len(rows)):
        low, high = minimum(low, predicted[rows[n]]), maximum(high, predicted[rows[n]])
    return parameters[series["model_error_row"]] * (high - low)


@formula
def filter_shape(target: Target) -> tuple[int, int]:
    """Of the room that `log_likelihood` works in: the effects' covariance, then their mean and gain.

    Effect 0 is the offset, whose mean and variance each series leaves there for the next.
    """
    effects = 1
    for series in target.series:
        effects = max(effects, 1 if series["along_line"] else 1 + series["shapes"])
    return effects + 2, effects


@step
def _filter_line(
    target: Target, index: int, size: Value, scatter: Value, predicted: Value, misfits: Value, work: Value
) -> None:
    """A Kalman filter for a series whose states lie along a line.

    There a Matérn-3/2 process is Markov in its value and its slope (Hartikainen and Särkkä, 2010). So the
    filter's state is those two and the offset, each of prior variance 1, whatever the number of shapes.
    `known_a_b` is how much of the covariance of a and b the points so far have explained.
    """
    series = target.series[index]
    offset, known_offset = work[len(work) - 2, 0], 1.0 - work[0, 0]
    value = slope = known_value = known_slope = 0.0
    known_offset_value = known_offset_slope = known_value_slope = 0.0
    for i in range(series["start"], series["stop"]):
        # Move on to this point. (value, slope) is multiplied by [[keep, turn], [-turn, keep_slope]].
        distance = target.steps[i]["distance"]
        decay = target.steps[i]["decay"]
        keep = decay * (1.0 + distance)
        turn = decay * distance
        keep_slope = decay * (1.0 - distance)
        value, slope = keep * value + turn * slope, keep_slope * slope - turn * value
        known_offset_value, known_offset_slope = (
            keep * known_offset_value + turn * known_offset_slope,
            keep_slope * known_offset_slope - turn * known_offset_value,
        )
        of_value, of_both, of_slope = known_value, known_value_slope, known_slope
        known_value = (keep * keep) * of_value + (2.0 * keep * turn) * of_both + (turn * turn) * of_slope
        known_value_slope = (
            (keep * keep_slope - turn * turn) * of_both
            + (turn * keep_slope) * of_slope
            - (keep * turn) * of_value
        )
        known_slope = (
            (turn * turn) * of_value
            - (2.0 * turn * keep_slope) * of_both
            + (keep_slope * keep_slope) * of_slope
        )

        # Predict it. A gain is the covariance of the point with one part of the state.
        point = target.points[i]
        prediction = predicted[point["row"]]
        per_offset = offset_size(series, prediction)
        per_value = size * target.steps[i]["size"]
        residual = point["value"] - prediction - offset * per_offset - value * per_value
        offset_gain = (1.0 - known_offset) * per_offset - known_offset_value * per_value
        value_gain = (1.0 - known_value) * per_value - known_offset_value * per_offset
        slope_gain = -(known_offset_slope * per_offset + known_value_slope * per_value)
        shared_variance = maximum(offset_gain * per_offset + value_gain * per_value, 0.0)
        precision = 1.0 / (point_variance(point, scatter, predicted) + shared_variance)
        misfits[i, 0] = residual
        misfits[i, 1] = precision

        # Learn from it.
        offset_pull = offset_gain * precision
        value_pull = value_gain * precision
        slope_pull = slope_gain * precision
        offset = offset + offset_pull * residual
        value = value + value_pull * residual
        slope = slope + slope_pull * residual
        known_offset = known_offset + offset_pull * offset_gain
        known_offset_value = known_offset_value + offset_pull * value_gain
        known_offset_slope = known_offset_slope + offset_pull * slope_gain
        known_value = known_value + value_pull * value_gain
        known_value_slope = known_value_slope + value_pull * slope_gain
        known_slope = known_slope + slope_pull * slope_gain
    work[len(work) - 2, 0], work[0, 0] = offset, 1.0 - known_offset


@step
def _filter_shapes(
    target: Target, index: int, size: Value, scatter: Value, predicted: Value, misfits: Value, work: Value
) -> None:
    """For any states. Effect 0 is the offset's. The nth point has only the first n shapes, so the state
    grows.
    """
    series, mean, gain, effects = target.series[index], work[len(work) - 2], work[len(work) - 1], 1
    for i in range(series["start"], series["stop"]):
        if effects <= series["shapes"]:
            for b in range(effects):
                work[effects, b] = 0.0
            mean[effects], work[effects, effects], effects = 0.0, size * size, effects + 1
        point = target.points[i]
        prediction = predicted[point["row"]]
        offset = offset_size(series, prediction)
        residual, offset_gain = point["value"] - prediction - mean[0] * offset, work[0, 0] * offset
        for a in range(1, effects):
            loading = target.shapes[i, a - 1]
            total, offset_gain = (
                work[a, 0] * offset + work[a, a] * loading,
                offset_gain + work[a, 0] * loading,
            )
            for b in range(1, a):
                total, gain[b] = (
                    total + work[a, b] * target.shapes[i, b - 1],
                    gain[b] + work[a, b] * loading,
                )
            gain[a], residual = total, residual - mean[a] * loading
        gain[0], shared = offset_gain, offset_gain * offset
        for a in range(1, effects):
            shared = shared + gain[a] * target.shapes[i, a - 1]
        variance = point_variance(point, scatter, predicted) + maximum(shared, 0.0)
        misfits[i, 0], misfits[i, 1] = residual, (precision := 1.0 / variance)
        for a in range(effects if i + 1 < series["stop"] else 1):
            pull = gain[a] * precision
            mean[a] = mean[a] + pull * residual
            for b in range(a + 1):
                work[a, b] = work[a, b] - pull * gain[b]


@formula
def _gaussian(target: Target, parameters: Value, predicted: Value, misfits: Value, work: Value) -> Value:
    """Each point given the earlier ones of its series, by a Kalman filter.

    The Woodbury form subtracts two large sums, and at a tiny scatter its rounding error looks like an
    excellent fit.
    """
    for index in range(len(target.series)):
        series, size = target.series[index], 0.0 * parameters[len(parameters) - 1]
        if series["shapes"]:
            size = model_error_size(target, index, parameters, predicted)
        if not series["shares_offset"]:
            work[len(work) - 2, 0], work[0, 0] = 0.0, 1.0
        if series["along_line"]:
            _filter_line(target, index, size, parameters[series["scatter_row"]], predicted, misfits, work)
        else:
            _filter_shapes(target, index, size, parameters[series["scatter_row"]], predicted, misfits, work)
    deviance, precisions = len(misfits) * math.log(2 * math.pi), 1.0
    for i in range(len(misfits)):
        deviance, precisions = (
            deviance + misfits[i, 0] * misfits[i, 0] * misfits[i, 1],
            precisions * misfits[i, 1],
        )
        if i % _FACTORS_PER_LOG == _FACTORS_PER_LOG - 1:
            deviance, precisions = deviance - log(precisions), 1.0
    return -0.5 * (deviance - log(precisions))


@formula
def _student(target: Target, parameters: Value, predicted: Value, misfits: Value) -> Value:
    freedom = target.freedom
    deviance, determinant, tails, factors = (
        -2.0 * len(target.points) * student_log_constant(freedom),
        1.0,
        1.0,
        0,
    )
    for index in range(len(target.series)):
        series = target.series[index]
        scatter, shift, size = parameters[series["scatter_row"]], parameters[series["offset_row"]], 0.0
        if series["shapes"]:
            size = model_error_size(target, index, parameters, predicted)
        for i in range(series["start"], series["stop"]):
            point = target.points[i]
            prediction, variance = predicted[point["row"]], point_variance(point, scatter, predicted)
            residual = point["value"] - prediction - shift * offset_size(series, prediction)
            for k in range(series["shapes"]):
                residual = residual - size * target.shapes[i, k] * parameters[series["effect_row"] + k]
            misfits[i, 0], misfits[i, 1] = residual, (precision := 1.0 / variance)
            tails = tails * (1.0 + residual * residual * precision * (1.0 / freedom))
            determinant, factors = determinant * variance, factors + 1
            if factors == _FACTORS_PER_LOG:
                deviance = deviance + log(determinant) + (freedom + 1) * log(tails)
                determinant, tails, factors = 1.0, 1.0, 0
    return -0.5 * (deviance + log(determinant) + (freedom + 1) * log(tails))


@formula
def log_likelihood(target: Target, parameters: Value, predicted: Value, misfits: Value, work: Value) -> Value:
    """Also fills `misfits` with independent residuals and their precisions."""
    if target.freedom > 0:
        return _student(target, parameters, predicted, misfits)
    return _gaussian(target, parameters, predicted, misfits, work)
