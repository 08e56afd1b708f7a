"""The runs of one plug: its liquids, its legs and its sweeps, and the series that they make."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..config.schema import Fluid
from ..models.experiment import Liquid
from ..models.kernel import State
from ..tables.rows import Rows
from ..vocabulary.columns import LEGS, Measurement
from .holds import set_points
from .noise import ColumnNoise, at_low_frequency
from .sample_properties import runs_by_fluid
from .series import Series

ULTRASOUND = 2e4
"""Hz. Below this a plug is shaken whole and read by gauges; above it a pulse is timed."""
_FEWEST_IN_SWEEP = 3


def liquids_in(
    rows: Rows, fluid_moduli: Array, first_modulus: float, fluid: Fluid | None
) -> tuple[tuple[Liquid, ...], NDArray[np.int64]]:
    """The softest first; and which of them each row has.

    `fluid_moduli` are over the first's, and 0 if dry.
    """
    named = (fluid and fluid.by_name) or {}
    names = np.full(len(rows), "", object)
    for name, each in named.items():
        is_it = (rows.get("K_fluid") == each.bulk_modulus) & (rows.get("fluid_density") == each.density)
        names[is_it & ((names == "") | (rows.get("viscosity") == (each.viscosity or np.nan)))] = name
    runs = np.array(list(runs_by_fluid(fluid_moduli, first_modulus).values())).argmax(axis=0)
    keys = list(
        zip(runs.tolist(), names.tolist(), np.nan_to_num(rows.get("viscosity")).tolist(), strict=True)
    )
    distinct = sorted({key for key, modulus in zip(keys, fluid_moduli, strict=True) if modulus})
    numbers = np.array([distinct.index(key) if key in distinct else 0 for key in keys]) * (fluid_moduli > 0)
    liquids = []
    for n, (_, name, viscosity) in enumerate(distinct):
        row = int(np.flatnonzero((numbers == n) & (fluid_moduli > 0))[0])
        if name in named:
            viscosity = viscosity or named[name].viscosity or 0.0
        is_repeated = sum(other == name for _, other, _ in distinct) > 1
        called = (name or (fluid and fluid.name) or "fluid").lower() + f"_{n + 1}" * is_repeated
        liquids.append(
            Liquid(called, fluid_moduli[row] * first_modulus, rows.get("fluid_density")[row], viscosity)
        )
    return tuple(liquids), numbers


class PlugRuns:
    """A column has a series for each filling and leg, and for each sweep. An apparatus has one offset."""

    def __init__(
        self, rows: Rows, states: Sequence[State], liquids: Sequence[Liquid], remounted: bool
    ) -> None:
        self.rows, self.states, self.liquids, self.remounted = rows, states, liquids, remounted
        self.set_points = set_points(rows, np.array(states))
        self.has_fillings = len({self._filling(row) for row in range(len(rows))}) > 1
        self.has_legs = len({state.other_leg for state in states}) > 1

    def _filling(self, row: int) -> int:
        """From 1, and 0 if dry."""
        return int(self.states[row].liquid) + 1 if self.states[row].saturated else 0

    def _run(self, row: int) -> tuple[int, float]:
        return self._filling(row), self.states[row].other_leg

    def _words(self, row: int) -> list[str]:
        liquids = [each.name for each in self.liquids] if len(self.liquids) > 1 else ["saturated"]
        filling, leg = self._run(row)
        return [["dry", *liquids][filling]] * self.has_fillings + [LEGS[int(leg)]] * self.has_legs

    def _sweeps(self, run: list[int]) -> Iterator[tuple[list[int], bool]]:
        """The rows of each sweep in order of frequency, and then any others."""
        others = []
        for point in dict.fromkeys(self.set_points[run].tolist()):
            held = [row for row in run if self.set_points[row] == point]
            if len({self.states[row].frequency for row in held}) >= _FEWEST_IN_SWEEP:
                yield sorted(held, key=lambda row: self.states[row].frequency), True
            else:
                others += held
        if others:
            yield sorted(others), False

    def _series(
        self, measured: Measurement, found: list[int], noise: ColumnNoise, band: str
    ) -> Iterator[Series]:
        # Each run's strain has a zero of its own.
        is_shared = not (self.remounted or measured.cumulative)
        for _, members in itertools.groupby(sorted(found, key=self._run), self._run):
            run = list(members)
            apparatus = " ".join(filter(None, [measured.name, band, *self._words(run[0]) * (not is_shared)]))
            is_slow = 0 < self.states[run[0]].frequency < ULTRASOUND and not measured.static
            for rows, is_sweep in self._sweeps(run) if is_slow else [(run, False)]:
                first = self.states[rows[0]]
                stress = f"{sum(first[:3]) / 3 - first.pore_pressure:.3g} MPa"
                words = ", ".join(filter(None, [*self._words(run[0]), stress if is_sweep else band]))
                label = measured.name + f" ({words})" * bool(words)
                yield Series(label, measured, rows, noise, rows, apparatus=apparatus, is_sweep=is_sweep)

    def series(self, measurements: Sequence[Measurement], noises: Mapping[str, ColumnNoise]) -> list[Series]:
        frequencies = np.array([state.frequency for state in self.states])
        series: list[Series] = []
        for measured in measurements:
            is_read, noise = np.isfinite(self.rows.numbers[measured.name]), noises[measured.name]
            is_slow = (frequencies > 0) & (frequencies < ULTRASOUND) & (not measured.static)
            slow, fast = (np.flatnonzero(is_read & band).tolist() for band in (is_slow, ~is_slow))
            has_both = bool(slow and fast)
            series += self._series(
                measured, slow, at_low_frequency(noise, measured, has_both), "slow" * has_both
            )
            series += self._series(measured, fast, noise, "")
        labels = [each.label for each in series]
        # Two sweeps may have one mean stress.
        return [
            each._replace(label=f"{each.label} {labels[:n].count(each.label) + 1}")
            if labels.count(each.label) > 1
            else each
            for n, each in enumerate(series)
        ]
