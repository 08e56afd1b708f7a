"""The law y = a + b P + c exp(-D P) that best fits a rock's curves, with one D for all of them.

No single θc belongs to a spectrum, so each draw gets that of the law which fits it best over a stated range:
projected calibration (Tuo and Wu, 2015; Xie and Xu, 2021). The fit is by least squares, in relative terms.
Given D the law is linear, so only D is searched for. Only possible laws take part: they have some cracks,
and keep some compliance without them.
"""

import math
from typing import NamedTuple

import numpy as np

from ....compiled.functions import Array, Value, exp, maximum, minimum, sqrt, where
from ....compiled.jit import formula, step
from ....posterior.kernel_calls import call_on_rows
from ...kernel import compiled_address, places

POINTS = 12
"""Even in the root of pressure, as a laboratory's steps roughly are."""
SLOWEST, FASTEST = 0.3, 30.0
"""D times the range. Slower, the exponential is a parabola; faster, it is over before the second point."""
FEWEST_CRACKS = 1e-4
"""Of a curve's first value. A curve with no bend, or the wrong one, gets so many."""
_GRID, _HALVINGS = 16, 10
"""Of the search: the cost has one or two broad minima, and D is then found to 0.03 %."""

_SETTING = places(("curves", "sign", "zero_place", "places"))
"""A place is a pressure, from 0 at the low end of the range to 1 at the high end."""
_INPUT_ROWS = POINTS + 1
"""For each curve: its values, and then the least intercept that it may have."""
_OUT = places(("rate", "cost", "curves"))
_FOUND = places(("intercept", "slope", "amplitude"))
_FOUND_ROWS = len(_FOUND)
_WORK = places(("intercept", "slope", "squares", "mean_place", "level_norm", "trend_norm", "points"))
"""For each curve: its best straight line and that line's misfit; then each point's weight and misfit."""
_WORK_ROWS = _WORK.points + 2 * POINTS


@formula
def _fit_line(values: Value, settings: Array, work: Value) -> None:
    place, weights, misfits = settings[_SETTING.places :], work[_WORK.points :], work[_WORK.points + POINTS :]
    level_norm = mean_place = level = 0.0
    for k in range(POINTS):
        weights[k] = 1.0 / values[k]
        level_norm = level_norm + weights[k] * weights[k]
        mean_place = mean_place + weights[k] * weights[k] * place[k]
        level = level + weights[k]
    level, mean_place = level / level_norm, mean_place / level_norm
    trend_norm = slope = squares = 0.0
    for k in range(POINTS):
        trend = weights[k] * (place[k] - mean_place)
        trend_norm = trend_norm + trend * trend
        slope = slope + trend
    slope = slope / trend_norm
    for k in range(POINTS):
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
    decays, rate = out[_OUT.curves + curves * _FOUND_ROWS :], exp(log_rate)
    for k in range(POINTS):
        decays[k] = settings[_SETTING.sign] * exp(-rate * place[k])
    for curve in range(curves):
        values, work = rows[curve * _INPUT_ROWS :], decays[POINTS + curve * _WORK_ROWS :]
        level = trend = norm = overlap = 0.0
        for k in range(POINTS):
            weight = work[_WORK.points + k]
            weighted = weight * decays[k]
            level = level + weighted * weight
            trend = trend + weighted * weight * (place[k] - work[_WORK.mean_place])
            norm = norm + weighted * weighted
            overlap = overlap + weighted * work[_WORK.points + POINTS + k]

        # A line takes up most of the exponential. What is left of it has to fit the line's misfit.
        slope = trend * work[_WORK.trend_norm]
        intercept = level * work[_WORK.level_norm] + slope * (
            settings[_SETTING.zero_place] - work[_WORK.mean_place]
        )
        norm = norm - level * level * work[_WORK.level_norm] - trend * slope
        most = where(intercept > 0, (work[_WORK.intercept] - values[POINTS]) / intercept, math.inf)
        amplitude = maximum(minimum(overlap / norm, most), FEWEST_CRACKS * values[0])
        cost = cost + work[_WORK.squares] + amplitude * (amplitude * norm - 2.0 * overlap)
        found = out[_OUT.curves + curve * _FOUND_ROWS :]
        found[_FOUND.intercept] = maximum(work[_WORK.intercept] - amplitude * intercept, values[POINTS])
        found[_FOUND.slope] = work[_WORK.slope] - amplitude * slope
        found[_FOUND.amplitude] = amplitude
    return cost


@formula
def _search(rows: Value, settings: Array, out: Value) -> None:
    curves = int(settings[_SETTING.curves])
    for curve in range(curves):
        work = out[_OUT.curves + curves * _FOUND_ROWS + POINTS + curve * _WORK_ROWS :]
        _fit_line(rows[curve * _INPUT_ROWS :], settings, work)
    low, high, zero = math.log(SLOWEST), math.log(FASTEST), 0.0 * rows[0]
    stride, best, least = (high - low) / (_GRID - 1), zero + low, zero + math.inf
    for trial in range(_GRID + 2 * _HALVINGS):
        if trial < _GRID:
            log_rate = zero + (low + trial * stride)
        else:
            stride = -0.5 * stride if (trial - _GRID) % 2 == 0 else -stride
            log_rate = minimum(maximum(best + stride, low), high)
        cost = _fit_laws(log_rate, rows, settings, out)
        best = where(cost < least, log_rate, best)
        least = minimum(least, cost)
    out[_OUT.cost] = sqrt(maximum(_fit_laws(best, rows, settings, out), 0.0) / (curves * POINTS))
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


def pressures_over(low: float, high: float) -> Array:
    return np.linspace(math.sqrt(low), math.sqrt(high), POINTS) ** 2


def best_law(pressures: Array, curves: Array, least_intercepts: Array, rising: bool = False) -> BestLaw:
    """`curves` are positive, by (curve, pressure, draw)."""
    count, low, span = len(curves), pressures[0], pressures[-1] - pressures[0]
    rows = np.concatenate([curves, least_intercepts[:, None]], axis=1).reshape(count * _INPUT_ROWS, -1)
    settings = np.array([count, -1.0 if rising else 1.0, -low / span, *(pressures - low) / span])
    kept = _OUT.curves + count * _FOUND_ROWS
    address = compiled_address("best_law", lambda: _search)
    out = call_on_rows(address, rows, settings, kept, POINTS + count * _WORK_ROWS)
    found, rate = out[_OUT.curves :].reshape(count, _FOUND_ROWS, -1), out[_OUT.rate] / span
    rise = np.abs(np.log(curves[:, 0] / curves[:, -1])).mean(axis=0)
    return BestLaw(
        rate=rate,
        miss=out[_OUT.cost] / rise,
        intercepts=found[:, _FOUND.intercept],
        slopes=found[:, _FOUND.slope] / span,
        amplitudes=found[:, _FOUND.amplitude] * np.exp(rate * low),
    )
