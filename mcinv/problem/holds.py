"""Readings that are repeated during one hold. They share their rounding and most of their error.

So they are fitted as one point, at their mean. Their agreement says nothing of the scatter between states.
A dense log is treated alike, which also keeps its cost to that of a few hundred rows.
"""

import functools
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array, Value
from ..models.kernel import State
from ..tables.rows import Rows
from .series import Hold, Series, on_fitted_scale

_DRIFT = 0.02
"""Of a stress. A pump holds it no better, and over so little no rock's curve bends."""
_MOST_STRESSES, _WIDER_STEPS = 50, (0.04, 0.08, 0.12)
"""A rock's log with more stresses is gathered in wider steps. Its spectrum's knots are 65 % apart."""
_RESOLUTION, _COARSEST = 0.002, 0.1
"""A gauge resolves this share of the highest stress, or this many MPa if that is less."""
_BAND = 10 ** (1 / 3) * 0.98
"""A third of a decade. The sharpest relaxation there is takes two decades."""
_LOADS, _FREQUENCY = slice(4), State._fields.index("frequency")
_MAY_DRIFT = [0, 1, 2, 3, State._fields.index("added_density")]


def _gathered(values: Array, reach_of: Callable[[Array], Array]) -> NDArray[np.int64]:
    """A number for each value, the same for those within the reach of the lowest of them."""
    distinct, places = np.unique(values, return_inverse=True)
    following = np.searchsorted(distinct, reach_of(distinct), "right")
    labels, first = np.empty(len(distinct), np.int64), 0
    while first < len(distinct):
        labels[first : following[first]] = first
        first = following[first]
    return labels[places]


def _with_drift(drift: float, stresses: Array) -> Array:
    return stresses + drift * np.abs(stresses) + min(_RESOLUTION * np.abs(stresses).max(), _COARSEST)


def _numbered(columns: Iterable[Value], count: int) -> NDArray[np.int64]:
    """The same for rows that are alike in every column."""
    numbers = np.zeros(count, np.int64)
    for column in columns:
        if np.ptp(column):
            labels = np.unique(column, return_inverse=True)[1]
            numbers = np.unique(numbers * count + labels, return_inverse=True)[1]
    return numbers


def set_points(rows: Rows, states: Array, drift: float = _DRIFT) -> NDArray[np.int64]:
    """A number for each row's stresses. One effective stress at another pore pressure has another."""
    loads = [*states[:, _LOADS].T, np.nan_to_num(rows.get("pore_pressure"))]
    reach_of = functools.partial(_with_drift, drift)
    return _numbered((_gathered(load, reach_of) for load in loads if np.ptp(load)), len(states))


def _holds(rows: Rows, states: Array, is_rock: bool) -> NDArray[np.int64]:
    stresses = set_points(rows, states)
    if is_rock:
        for step in _WIDER_STEPS:
            if stresses.max() >= _MOST_STRESSES:
                stresses = set_points(rows, states, step)
        states = states.copy()
        states[:, _FREQUENCY] = _gathered(states[:, _FREQUENCY], lambda frequencies: _BAND * frequencies)
    return _numbered((stresses, *np.delete(states, _MAY_DRIFT, 1).T), len(states))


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
            if np.ptp(states[group, _FREQUENCY]):
                state[_FREQUENCY] = np.exp(np.log(states[group, _FREQUENCY]).mean())
            variance = float(gaps.var(ddof=1)) / len(group)
            merged[middle] = Hold(
                group.tolist(), State(*state.tolist()), values[middle] + gaps.mean(), variance
            )
    kept.sort(key=series.rows.index if series.is_sweep else None)
    return series._replace(rows=kept, planned=kept, holds=merged)


def with_repeats_merged(
    series: Sequence[Series], rows: Rows, states: Sequence[State], is_rock: bool
) -> list[Series]:
    """For the default rock, close frequencies are one too, and so are the stresses of a dense log."""
    table = np.array(states)
    holds = _holds(rows, table, is_rock)
    if holds.max() + 1 == len(holds):
        return list(series)
    return [_merged(each, rows, table, holds) for each in series]
