"""The law y = a + b P + c exp(-D P) that best fits a rock's curves, with one D for all of them.

No single θc belongs to a spectrum, so each draw gets that of the law which fits it best over a stated range:
projected calibration (Tuo and Wu, 2015; Xie and Xu, 2021). The fit is by least squares, in relative terms.
Given D the law is linear, so only D is searched for. Only possible laws take part: they have some cracks,
and keep some compliance without them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, exp, maximum, minimum, sqrt, where
from ..compiled.jit import formula, step
from ..models.kernel import compiled_address, places
from ..posterior.kernel_calls import call_on_rows

_FEWEST_POINTS, _MOST_POINTS = 12, 100
"""They are even in the root of pressure, as a laboratory's steps roughly are."""
_SLOWEST, _FAST = 0.3, 30.0
"""D times the range. Slower, the exponential is a parabola. The search always goes as far as the second."""
_OVER_AT_SECOND = 4.0
"""D times the first step of the data. Faster, the second reading has under 2 % of the cracks left."""
_MOST_PER_POINT = 2.5
"""D times the step between the first two points, beyond which those would not tell one D from another."""
FEWEST_CRACKS = 1e-4
"""Of a curve's first value. A curve with no bend, or the wrong one, gets so many."""
_GRID, _HALVINGS = 16, 10
"""Of the search: the cost has one or two broad minima, and D is then found to 0.03 %."""

_SETTING = places(("curves", "points", "sign", "fastest", "zero_place", "places"))
"""A place is a pressure, from 0 at the low end of the range to 1 at the high end.

The rows have each curve's values, and then the least intercept that it may have.
"""
_OUT = places(("rate", "cost", "curves"))
_LAW = places(("intercept", "slope", "amplitude"))
_LAW_ROWS = len(_LAW)
_WORK = places(("intercept", "slope", "squares", "mean_place", "level_norm", "trend_norm", "points"))
"""For each curve: its best straight line and that line's misfit; then each point's weight and misfit."""


@formula
def _fit_line(values: Value, settings: Array, work: Value) -> None:
    points = int(settings[_SETTING.points])
    place, weights, misfits = settings[_SETTING.places :], work[_WORK.points :], work[_WORK.points + points :]
    level_norm = mean_place = level = 0.0
    for k in range(points):
        weights[k] = 1.0 / values[k]
        level_norm = level_norm + weights[k] * weights[k]
        mean_place = mean_place + weights[k] * weights[k] * place[k]
        level = level + weights[k]
    level, mean_place = level / level_norm, mean_place / level_norm
    trend_norm = slope = squares = 0.0
    for k in range(points):
        trend = weights[k] * (place[k] - mean_place)
        trend_norm = trend_norm + trend * trend
        slope = slope + trend
    slope = slope / trend_norm
    for k in range(points):
        misfits[k] = 1.0 - weights[k] * (level + slope * (place[k] - mean_place))
        squares = squares + misfits[k] * misfits[k]
    work[_WORK.intercept] = level + slope * (settings[_SETTING.zero_place] - mean_place)
    work[_WORK.slope] = slope
    work[_WORK.squares] = squares
    work[_WORK.mean_place] = mean_place
    work[_WORK.level_norm] = 1.0 / level_norm
    work[_WORK.trend_norm] = 1.0 / trend_norm


@step
def _fit_laws(log_rate: Value, rows: Value, settings: Array, out: Value) -> Value:
    """Each curve's best law at this rate, into `out`. Returns the sum of squared misfits."""
    curves, place, cost = int(settings[_SETTING.curves]), settings[_SETTING.places :], 0.0
    points = int(settings[_SETTING.points])
    decays, rate = out[_OUT.curves + curves * _LAW_ROWS :], exp(log_rate)
    for k in range(points):
        decays[k] = settings[_SETTING.sign] * exp(-rate * place[k])
    for curve in range(curves):
        values, work = rows[curve * (points + 1) :], decays[points + curve * (_WORK.points + 2 * points) :]
        level = trend = norm = overlap = 0.0
        for k in range(points):
            weight = work[_WORK.points + k]
            weighted = weight * decays[k]
            level = level + weighted * weight
            trend = trend + weighted * weight * (place[k] - work[_WORK.mean_place])
            norm = norm + weighted * weighted
            overlap = overlap + weighted * work[_WORK.points + points + k]

        # A line takes up most of the exponential. What is left of it has to fit the line's misfit.
        slope = trend * work[_WORK.trend_norm]
        intercept = level * work[_WORK.level_norm] + slope * (
            settings[_SETTING.zero_place] - work[_WORK.mean_place]
        )
        norm = norm - level * level * work[_WORK.level_norm] - trend * slope
        most = where(intercept > 0, (work[_WORK.intercept] - values[points]) / intercept, math.inf)
        amplitude = maximum(minimum(overlap / norm, most), FEWEST_CRACKS * values[0])
        cost = cost + work[_WORK.squares] + amplitude * (amplitude * norm - 2.0 * overlap)
        law = out[_OUT.curves + curve * _LAW_ROWS :]
        law[_LAW.intercept] = maximum(work[_WORK.intercept] - amplitude * intercept, values[points])
        law[_LAW.slope] = work[_WORK.slope] - amplitude * slope
        law[_LAW.amplitude] = amplitude
    return cost


@formula
def _search(rows: Value, settings: Array, out: Value) -> None:
    curves, points = int(settings[_SETTING.curves]), int(settings[_SETTING.points])
    for curve in range(curves):
        work = out[_OUT.curves + curves * _LAW_ROWS + points + curve * (_WORK.points + 2 * points) :]
        _fit_line(rows[curve * (points + 1) :], settings, work)
    low, high, zero = math.log(_SLOWEST), math.log(settings[_SETTING.fastest]), 0.0 * rows[0]
    grid = math.ceil(1 + (_GRID - 1) * (high - low) / math.log(_FAST / _SLOWEST) - 1e-9)
    stride, best, least = (high - low) / (grid - 1), zero + low, zero + math.inf
    for trial in range(grid + 2 * _HALVINGS):
        if trial < grid:
            log_rate = zero + (low + trial * stride)
        else:
            stride = -0.5 * stride if (trial - grid) % 2 == 0 else -stride
            log_rate = minimum(maximum(best + stride, low), high)
        cost = _fit_laws(log_rate, rows, settings, out)
        best = where(cost < least, log_rate, best)
        least = minimum(least, cost)
    out[_OUT.cost] = sqrt(maximum(_fit_laws(best, rows, settings, out), 0.0) / (curves * points))
    out[_OUT.rate] = exp(best)


class BestLaw(NamedTuple):
    """The last three are by (curve, draw)."""

    rate: Array
    """D, in 1/MPa."""
    miss: Array
    """The root mean square, as a share of the curves' rise."""
    intercepts: Array
    slopes: Array
    amplitudes: Array
    """At zero pressure. They are positive, and are subtracted from a curve that rises."""


class Search(NamedTuple):
    pressures: Array
    fastest: float
    """D, in 1/MPa."""


def search_over(low: float, high: float, first_step: float) -> Search:
    """As fast as data can show whose lowest two pressures are `first_step` apart."""
    fastest = max(_FAST / (high - low), _OVER_AT_SECOND / first_step)
    root_step = math.sqrt(low + _MOST_PER_POINT / fastest) - math.sqrt(low)
    points = np.clip(
        1 + math.ceil((math.sqrt(high) - math.sqrt(low)) / root_step), _FEWEST_POINTS, _MOST_POINTS
    )
    return Search(np.linspace(math.sqrt(low), math.sqrt(high), points) ** 2, fastest)


def best_law(search: Search, curves: Array, least_intercepts: Array, rising: bool = False) -> BestLaw:
    """`curves` are positive, by (curve, pressure, draw)."""
    (count, points), low, span = curves.shape[:2], search.pressures[0], np.ptp(search.pressures)
    rows = np.concatenate([curves, least_intercepts[:, None]], axis=1).reshape(count * (points + 1), -1)
    head = count, points, -1.0 if rising else 1.0, search.fastest * span, -low / span
    settings = np.array([*head, *(search.pressures - low) / span])
    kept = _OUT.curves + count * _LAW_ROWS
    address = compiled_address("best_law", lambda: _search)
    out = call_on_rows(address, rows, settings, kept, points + count * (_WORK.points + 2 * points))
    laws, rate = out[_OUT.curves :].reshape(count, _LAW_ROWS, -1), out[_OUT.rate] / span
    rise = np.abs(np.log(curves[:, 0] / curves[:, -1])).mean(axis=0)
    return BestLaw(
        rate=rate,
        miss=out[_OUT.cost] / rise,
        intercepts=laws[:, _LAW.intercept],
        slopes=laws[:, _LAW.slope] / span,
        amplitudes=laws[:, _LAW.amplitude] * np.exp(rate * low),
    )
