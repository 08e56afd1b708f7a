"""Readings that are repeated during one hold. They share their rounding and most of their error.

So they are fitted as one point, at their mean. Their agreement says nothing of the scatter between states.
A dense log is treated alike, which also keeps its cost to that of a few hundred rows.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..models.kernel import State
from ..tables.rows import Rows
from .series import Hold, Series, on_fitted_scale

_DRIFT = 0.02
"""Of a stress. A pump holds it no better, and over so little no rock's curve bends."""
_RESOLUTION, _COARSEST = 0.002, 0.1
"""A gauge resolves this share of the highest stress, or this many MPa if that is less."""
_LOADS = slice(4)
_MAY_DRIFT = [0, 1, 2, 3, State._fields.index("added_density")]


def _set_points(stresses: Array) -> NDArray[np.int64]:
    """A number for each stress, the same for those that differ only by drift."""
    distinct, places = np.unique(stresses, return_inverse=True)
    reach = distinct + _DRIFT * np.abs(distinct) + min(_RESOLUTION * np.abs(distinct).max(), _COARSEST)
    following = np.searchsorted(distinct, reach, "right")
    labels, first = np.empty(len(distinct), np.int64), 0
    while first < len(distinct):
        labels[first : following[first]] = first
        first = following[first]
    return labels[places]


def _holds(rows: Rows, states: Array) -> NDArray[np.int64]:
    """A number for each row. Rows at one effective stress, but at other pore pressures, are other holds."""
    loads = [*states[:, _LOADS].T, np.nan_to_num(rows.get("pore_pressure"))]
    holds = np.zeros(len(states), np.int64)
    for column in (
        *(_set_points(load) for load in loads if np.ptp(load)),
        *np.delete(states, _MAY_DRIFT, 1).T,
    ):
        if np.ptp(column):
            labels = np.unique(column, return_inverse=True)[1]
            holds = np.unique(holds * len(holds) + labels, return_inverse=True)[1]
    return holds


def _merged(series: Series, rows: Rows, states: Array, holds: NDArray[np.int64]) -> Series:
    members = np.array(series.rows)[np.argsort(holds[series.rows], kind="stable")]
    groups = np.split(members, np.flatnonzero(np.diff(holds[members])) + 1)
    if len(groups) == len(members):
        return series
    values = on_fitted_scale(series.measured, rows.numbers[series.measured.name])
    merged, kept = {}, []
    for group in groups:
        kept.append(middle := int(group[len(group) // 2]))
        if len(group) > 1:
            # As differences, so that exact copies give exactly the one reading.
            gaps = values[group] - values[middle]
            state = states[middle] + (states[group] - states[middle]).mean(axis=0)
            variance = float(gaps.var(ddof=1)) / len(group)
            merged[middle] = Hold(
                group.tolist(), State(*state.tolist()), values[middle] + gaps.mean(), variance
            )
    return series._replace(rows=sorted(kept), planned=sorted(kept), holds=merged)


def with_repeats_merged(series: Sequence[Series], rows: Rows, states: Sequence[State]) -> list[Series]:
    table = np.array(states)
    holds = _holds(rows, table)
    if holds.max() + 1 == len(holds):
        return list(series)
    return [_merged(each, rows, table, holds) for each in series]
