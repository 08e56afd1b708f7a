"""The error model point by point, by NumPy: simulated data, residuals and leave-one-out densities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from .likelihood import offset_size, point_variance, student_log_constant
from .target import Target


class Moments(NamedTuple):
    """Each is (points, draws)."""

    mean: Array
    variance: Array
    offset: Array
    """The shift that one standard deviation of the series' offset makes."""


def series_of_points(target: Target) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(target.series)), target.series["stop"] - target.series["start"])


def moments(target: Target, parameters: Array, predicted: Array) -> Moments:
    series = target.series[series_of_points(target)]
    points = {name: target.points[name][:, None] for name in ("known_variance", "relative", "absolute")}
    sizes = {name: series[name][:, None] for name in ("relative_offset", "absolute_offset")}
    mean = predicted[target.points["row"]]
    variance = point_variance(
        points | {"scale_row": target.points["scale_row"]}, parameters[series["scatter_row"]], predicted
    )
    return Moments(mean, variance, offset_size(sizes, mean))


def simulate(target: Target, parameters: Array, model: Moments, rng: np.random.Generator) -> Array:
    """New data, (points, draws). Offsets that are parameters keep their values; the others are drawn."""
    if target.freedom:
        shifts, scatter = (
            parameters[target.series["offset_row"]],
            rng.standard_t(target.freedom, model.mean.shape),
        )
    else:
        shifts = rng.standard_normal((len(target.series), model.mean.shape[1]))
        scatter = rng.standard_normal(model.mean.shape)
    return model.mean + shifts[series_of_points(target)] * model.offset + scatter * np.sqrt(model.variance)


def _series_sums(target: Target, values: Array) -> Array:
    member = series_of_points(target) == np.arange(len(target.series))[:, None]
    return member @ values


def offsets(target: Target, parameters: Array, model: Moments) -> tuple[Array, Array]:
    """The mean and variance of each series' offset, in standard deviations, given each draw."""
    if target.freedom:
        shifts = parameters[target.series["offset_row"]]
        return shifts, np.zeros_like(shifts)
    residual, pull = target.points["value"][:, None] - model.mean, model.offset / model.variance
    precision = 1 + _series_sums(target, model.offset * pull)
    return _series_sums(target, residual * pull) / precision, 1 / precision


def leave_one_out(target: Target, parameters: Array, model: Moments) -> tuple[Array, Array]:
    """Each point's residual and variance given the draw and the other points.

    The offset makes points of a series dependent, so the others say where this one should be.
    """
    shift, spread = (values[series_of_points(target)] for values in offsets(target, parameters, model))
    residual = target.points["value"][:, None] - model.mean - shift * model.offset
    kept = 1 - model.offset**2 * spread / model.variance
    return residual / kept, model.variance / kept


def pointwise_log_likelihood(target: Target, parameters: Array, model: Moments) -> Array:
    residual, variance = leave_one_out(target, parameters, model)
    if freedom := target.freedom:
        tails = (freedom + 1) / 2 * np.log1p(residual**2 / (freedom * variance))
        return student_log_constant(freedom) - 0.5 * np.log(variance) - tails
    return -0.5 * (np.log(2 * np.pi * variance) + residual**2 / variance)


def series_errors(
    target: Target, parameters: Array, model: Moments, series: int, curve: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """`curve` (states, draws) with the offset that the data imply for a series; and with new
    scatter as well.
    """
    span = target.series[series]
    mean, variance = (part[series] for part in offsets(target, parameters, model))
    shifted = curve + (mean + np.sqrt(variance) * rng.standard_normal(len(mean))) * offset_size(span, curve)
    own = slice(span["start"], span["stop"])
    points, spread = target.points[own], np.sqrt(model.variance[own]).mean(axis=0)
    if points["relative"].any() and (points["row"] == points["scale_row"]).all():
        spread = spread * np.abs(curve / model.mean[own].mean(axis=0))
    scatter = (
        rng.standard_t(target.freedom, curve.shape) if target.freedom else rng.standard_normal(curve.shape)
    )
    return shifted, shifted + spread * scatter
