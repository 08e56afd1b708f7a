"""The error model point by point, by NumPy: simulated data, residuals and leave-one-out densities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from .arrays import Target
from .likelihood import model_error_size, offset_size, point_variance, student_log_constant


class Moments(NamedTuple):
    """The first three are (points, draws)."""

    mean: Array
    variance: Array
    offset: Array
    """The shift that one standard deviation of the series' offset makes."""
    model_error: Array
    """Its size, by (series, draw)."""
    of_offset: dict[int, Array]
    """What `_offset_evidence` has worked out so far."""


class Effects(NamedTuple):
    """Those of one series given each draw and its data: the offset's, and then the model error's."""

    mean: Array
    """(draws, effects)"""
    covariance: Array

    def draw(self, rng: np.random.Generator) -> Array:
        """(effects, draws)"""
        sound = np.isfinite(self.covariance).all(axis=(1, 2)) & (self.covariance[:, 0, 0] > 0)
        factors, size = np.zeros_like(self.covariance), self.mean.shape[1]
        # Rounding can cost an effect that the data fix exactly its sign.
        factors[sound] = np.linalg.cholesky(self.covariance[sound] + 1e-12 * (size > 1) * np.eye(size))
        return (self.mean + np.einsum("dab,db->da", factors, rng.standard_normal(self.mean.shape))).T


def series_of_points(target: Target) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(target.series)), target.series["stop"] - target.series["start"])


def _span(target: Target, series: int) -> tuple[slice, Array]:
    """Its points, and their shapes."""
    span = slice(target.series["start"][series], target.series["stop"][series])
    return span, target.shapes[span, : target.series["shapes"][series]]


def moments(target: Target, parameters: Array, predicted: Array) -> Moments:
    series = target.series[series_of_points(target)]
    points = {name: target.points[name][:, None] for name in ("known_variance", "relative", "absolute")}
    sizes = {name: series[name][:, None] for name in ("relative_offset", "absolute_offset")}
    mean = predicted[target.points["row"]]
    variance = point_variance(
        points | {"scale_row": target.points["scale_row"]}, parameters[series["scatter_row"]], predicted
    )
    model_error = np.zeros((len(target.series), mean.shape[1]))
    for index in np.flatnonzero(target.series["shapes"]).tolist():
        model_error[index] = model_error_size(target, index, parameters, predicted)
    return Moments(mean, variance, offset_size(sizes, mean), model_error, {})


def _shift(target: Target, model: Moments, series: int, effects: Array) -> Array:
    """What effects (effects, draws) add to the points of a series."""
    span, shapes = _span(target, series)
    return effects[0] * model.offset[span] + model.model_error[series] * (shapes @ effects[1:])


def _sampled_effects(target: Target, parameters: Array, series: int) -> Array:
    record = target.series[series]
    return parameters[
        [record["offset_row"], *range(record["effect_row"], record["effect_row"] + record["shapes"])]
    ]


def simulate(target: Target, parameters: Array, model: Moments, rng: np.random.Generator) -> Array:
    """New data, (points, draws). Effects that are parameters keep their values; the others are drawn."""
    shape, count = model.mean.shape, len(target.series)
    if target.freedom:
        effects = [_sampled_effects(target, parameters, series) for series in range(count)]
        scatter = rng.standard_t(target.freedom, shape)
    else:
        offsets, scatter = rng.standard_normal((count, shape[1])), rng.standard_normal(shape)
        offsets = offsets[[sharing_offset(target, series)[0] for series in range(count)]]
        effects = [
            np.vstack([offset, rng.standard_normal((shapes, shape[1]))])
            for offset, shapes in zip(offsets, target.series["shapes"], strict=True)
        ]
    shifts = np.concatenate([_shift(target, model, *numbered) for numbered in enumerate(effects)])
    return model.mean + shifts + scatter * np.sqrt(model.variance)


def _products(shapes: Array) -> Array:
    return (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), shapes.shape[1] ** 2)


def sharing_offset(target: Target, series: int) -> list[int]:
    groups = np.cumsum(~target.series["shares_offset"])
    return np.flatnonzero(groups == groups[series]).tolist()


def _normal_equations(target: Target, model: Moments, series: int) -> tuple[Array, Array]:
    """The precision of a series' effects, with their prior's, and the evidence of its own points."""
    (span, shapes), size = _span(target, series), model.model_error[series][:, None]
    weight, offset, count = 1 / model.variance[span].T, model.offset[span].T, shapes.shape[1]
    pull = weight * (target.points["value"][span] - model.mean[span].T)
    precision = np.empty((len(size), 1 + count, 1 + count))
    precision[:, 0, 0] = (weight * offset**2).sum(axis=1)
    precision[:, 0, 1:] = precision[:, 1:, 0] = size * ((weight * offset) @ shapes)
    precision[:, 1:, 1:] = (size**2 * (weight @ _products(shapes))).reshape(len(size), count, count)
    return precision + np.eye(1 + count), np.column_stack(
        [(pull * offset).sum(axis=1), size * (pull @ shapes)]
    )


def _offset_evidence(target: Target, model: Moments, series: int) -> Array:
    """The precision and the evidence that one series gives the offset, whatever its other effects are."""
    if series not in model.of_offset:
        precision, evidence = _normal_equations(target, model, series)
        gains = np.linalg.solve(precision[:, 1:, 1:], precision[:, 1:, :1])[..., 0]
        model.of_offset[series] = np.array(
            [
                precision[:, 0, 0] - 1 - (gains * precision[:, 0, 1:]).sum(axis=1),
                evidence[:, 0] - (gains * evidence[:, 1:]).sum(axis=1),
            ]
        )
    return model.of_offset[series]


def effects_of(target: Target, parameters: Array, model: Moments, series: int) -> Effects:
    if target.freedom:
        mean = _sampled_effects(target, parameters, series).T
        return Effects(mean, np.zeros((*mean.shape, mean.shape[1])))
    precision, evidence = _normal_equations(target, model, series)
    for other in sharing_offset(target, series):
        if other != series:
            more_precision, more_evidence = _offset_evidence(target, model, other)
            precision[:, 0, 0] += more_precision
            evidence[:, 0] += more_evidence
    covariance = np.linalg.inv(precision).astype(np.float64, copy=False)
    return Effects(np.einsum("dab,db->da", covariance, evidence), covariance)


class LeftOut(NamedTuple):
    """Each point's residual and variance given the draw and the other points, by (point, draw)."""

    residual: Array
    variance: Array
    offsets: Array
    """The mean offset of each series given all its points, in standard deviations, by (series, draw)."""


def leave_one_out(target: Target, parameters: Array, model: Moments) -> LeftOut:
    """The effects make the points of a series dependent, so the others say where each should be."""
    residual, spread = target.points["value"][:, None] - model.mean, np.empty_like(model.mean)
    offsets = np.empty_like(model.model_error)
    for series, size in enumerate(model.model_error):
        (mean, covariance), (span, shapes) = (
            effects_of(target, parameters, model, series),
            _span(target, series),
        )
        offsets[series], offset = mean[:, 0], model.offset[span]
        residual[span] -= _shift(target, model, series, mean.T)
        spread[span] = offset * (offset * covariance[:, 0, 0] + 2 * size * (shapes @ covariance[:, 0, 1:].T))
        spread[span] += size**2 * (_products(shapes) @ covariance[:, 1:, 1:].reshape(len(size), -1).T)
    kept = 1 - spread / model.variance
    return LeftOut(residual / kept, model.variance / kept, offsets)


def pointwise_log_likelihood(target: Target, parameters: Array, model: Moments) -> Array:
    residual, variance, _ = leave_one_out(target, parameters, model)
    if freedom := target.freedom:
        tails = (freedom + 1) / 2 * np.log1p(residual**2 / (freedom * variance))
        return student_log_constant(freedom) - 0.5 * np.log(variance) - tails
    return -0.5 * (np.log(2 * np.pi * variance) + residual**2 / variance)


def new_scatter(target: Target, model: Moments, series: int, curve: Array, rng: np.random.Generator) -> Array:
    """For new readings of a series along `curve` (states, draws)."""
    span = _span(target, series)[0]
    points, spread = target.points[span], np.sqrt(model.variance[span]).mean(axis=0)
    if points["relative"].any() and (points["row"] == points["scale_row"]).all():
        spread = spread * np.abs(curve / model.mean[span].mean(axis=0))
    return spread * (
        rng.standard_t(target.freedom, curve.shape) if target.freedom else rng.standard_normal(curve.shape)
    )
