"""Which reading is the slip, if there is one.

A slip drags the fit and inflates the scatter, so the largest residual is often its neighbour's. At either end
of the range the rock can bend to meet it, and leave none. So each candidate is silenced in turn, and the
evidence of the rest is estimated at its mode.
"""

import math

import numpy as np

from ..posterior import predictive
from .residuals import Fitted

_RAISED_SCATTER, _RAISED_ROUGHNESS, _LARGE_RESIDUAL = 0.3, 1.0, 2.2
"""Standard deviations, of their priors and of a point. Below all three, there is nothing to look for."""
_END_GAIN = 1.3
"""Nor unless an end of the range costs the other readings so much log density."""
_LARGEST = 4
"""So many of the largest residuals are tried, beside the ends of their series."""
_MOST_WAVES = 9
"""Of one row. More points at an end are a sweep."""
_LEAST_LOG_ODDS = {1: 4.5, 2: 12.0}
"""A candidate must make the rest so much more probable, beside readings that are as expected.

By its number of points: a whole row is the rarer fault, and without one the rock's end is free."""
_USUAL_SCATTER = 0.004
"""Of a reading's value. It is the width of what is expected."""


def _is_strained(fit: Fitted) -> bool:
    roughness = fit.raised.get(fit.problem.row_of.get("spectrum_roughness", -1), 0)
    scatter = max(fit.raised.get(row, 0) for row in fit.scatter_rows)
    largest = _LARGE_RESIDUAL + 0.5 * math.log10(max(len(fit.points) / 10, 1))
    return (
        max(fit.end_gains, default=0) > _END_GAIN
        or scatter > _RAISED_SCATTER
        or roughness > _RAISED_ROUGHNESS
        or np.abs(fit.points).max() > largest
    )


def _candidates(fit: Fitted) -> list[list[int]]:
    """Single points; and whole rows, in which a wrong stress or plug spoils every wave."""
    largest = np.argsort(-np.abs(fit.points))[:_LARGEST].tolist()
    spans = [fit.spans[n] for n in predictive.series_of_points(fit.run.target)[largest[:2]]]
    singles = list(dict.fromkeys([*largest, *(end for span in spans for end in (span.start, span.stop - 1))]))
    singles += [
        n
        for gain, end in zip(fit.end_gains, fit.ends, strict=True)
        if gain > _END_GAIN
        for n in end[:_MOST_WAVES]
        if n not in singles
    ]
    rows = [row for _, row in fit.problem.points]
    of_rows = [[n for n, row in enumerate(rows) if row == each] for each in {rows[n]: 0 for n in singles}]
    return [[n] for n in singles] + [points for points in of_rows if len(points) == 2]


def likeliest_slip(fit: Fitted) -> list[int]:
    """Its points; none if no candidate is worth a refit."""
    if not _is_strained(fit):
        return []
    values = fit.run.target.points["value"]
    scales = [np.abs(values[fit.spans[n]]).max() for n in predictive.series_of_points(fit.run.target)]
    expected = -np.log(_USUAL_SCATTER * math.sqrt(2 * math.pi) * np.array(scales) + 1e-300)
    candidates, of_all = _candidates(fit), fit.evidence_without([])
    odds = [
        fit.evidence_without(points) - of_all + expected[points].sum() - _LEAST_LOG_ODDS[len(points)]
        for points in candidates
    ]
    return candidates[int(np.argmax(odds))] if max(odds) > 0 else []
