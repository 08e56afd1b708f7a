"""Quick looks at a fit, which say where a refit is worth its cost."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import named_seed, new_stream
from ..compiled.vector_ir import WIDTH
from ..posterior import predictive
from ..posterior.arrays import Target
from ..posterior.target import log_densities, parameters_at
from ..problem import Problem
from ..sampling.diagnostics import MEDIAN, Q05, Q95
from ..sampling.run import Run
from ..sampling.warmup.optimisation import find_modes
from ..vocabulary.wording import estimate

Refit = Callable[[Problem], Run]
_DRAWS = 64
"""Mean residuals need only be good to a tenth of a standard deviation."""
_NO_WEIGHT = 1e8
"""A variance that silences a point."""
_FEWEST_STATES = 4
"""With fewer, every row decides, and `few_states` says so."""
_STEPS = 20
"""Of an optimisation that starts from posterior draws."""


def _standardised(target: Target, positions: Array) -> list[Array]:
    """The means over draws of the leave-one-out residuals, the offsets, the parameters and the law."""
    rows = parameters_at(target, positions)
    moments = predictive.moments(target, rows, log_densities(target, positions, target.outputs)[2:])
    residual, variance, offsets = predictive.leave_one_out(target, rows, moments)
    return [values.mean(axis=1) for values in (residual / np.sqrt(variance), offsets, rows, moments.mean)]


@dataclass
class Fitted:
    """A problem with its run. Residuals and offsets are in standard deviations."""

    problem: Problem
    run: Run

    def __post_init__(self) -> None:
        target, positions = self.run.target, self._positions(_DRAWS)
        self.points, self.offsets, self.means, self.law = _standardised(target, positions)
        self.spans = [slice(start, stop) for start, stop, *_ in target.series.tolist()]
        self.scatter_rows: list[int] = target.series["scatter_row"].tolist()
        rows = target.coordinates["row"].tolist()
        self.raised = dict(zip(rows, positions.mean(axis=1).tolist(), strict=True))
        """How far each free parameter row lies out in its prior."""

    def _positions(self, count: int) -> Array:
        flat = self.run.positions.reshape(len(self.run.positions), -1)
        return np.ascontiguousarray(flat[:, np.arange(count) * flat.shape[1] // count])

    def mode_of(self, changed: Target) -> Array:
        """The best position (coordinates, 1) for a target much like the run's."""
        stream, none = new_stream(named_seed(0)), np.zeros(0, np.int64)
        found = find_modes(changed, self._positions(WIDTH), none, _STEPS, 1, stream, False)
        return found.positions[:, [found.log_evidences.argmax()]].copy()

    def silenced(self, points: list[int]) -> Target:
        target = self.run.target._replace(points=self.run.target.points.copy())
        target.points["known_variance"][points] = _NO_WEIGHT
        return target

    def evidence_without(self, points: list[int]) -> float:
        """Its logarithm, but for a constant: by Laplace's method, on a grid of the scatter and the roughness.

        A scatter that is left free stays as large as the slip made it.
        """
        target, starts = self.silenced(points), self._positions(WIDTH)
        outer = target.outer_axes
        starts[outer] = np.resize([0.0, 1.2], WIDTH)
        starts[target.scatter_axes] = np.repeat(np.linspace(-1.2, 2.3, WIDTH // 2), 2)
        starts[[axis for axis in target.scatter_axes if target.coordinates["parent"][axis] >= 0]] = 0.0
        modes = find_modes(target, starts, outer, _STEPS, 0, new_stream(named_seed(0)), True)
        return (
            float(np.logaddexp.reduce(modes.log_evidences))
            + len(points) * math.log(2 * math.pi * _NO_WEIGHT) / 2
        )

    def _held_modes(self, target: Target, starts: Array) -> Array:
        return find_modes(
            target, starts, target.outer_axes, _STEPS, 0, new_stream(named_seed(0)), True
        ).positions

    @functools.cached_property
    def _run_modes(self) -> Array:
        return self._held_modes(self.run.target, self._positions(WIDTH))

    @functools.cached_property
    def ends(self) -> list[list[int]]:
        """The points at the lowest and at the highest state."""
        levels = [self.problem.level(row) for _, row in self.problem.points]
        extremes = (min(levels), max(levels)) if len(set(levels)) >= _FEWEST_STATES else ()
        return [[n for n, level in enumerate(levels) if level == end] for end in extremes]

    @functools.cached_property
    def end_gains(self) -> list[float]:
        """How hard each end pulls the rock: what the others gain without it, in log density."""
        return [self._gain_of(self.silenced(points)) for points in self.ends]

    def _gain_of(self, changed: Target) -> float:
        """By leaving the run's mode, at the same scatters."""
        moved = self._held_modes(changed, self._run_modes)
        before, after = (log_densities(changed, modes, 0).sum(axis=0) for modes in (self._run_modes, moved))
        return float(np.median(after - before))

    @functools.cached_property
    def law_residuals(self) -> Array:
        """From the best fit of the law with no model error, which would otherwise hide what it misses."""
        series = self.run.target.series.copy()
        if not series["shapes"].any():
            return self.points
        series["shapes"] = 0
        bare = self.run.target._replace(series=series)
        return _standardised(bare, self.mode_of(bare))[0]

    @functools.cached_property
    def index(self) -> dict[str, int]:
        return {quantity.name: n for n, quantity in enumerate(self.problem.quantities)}

    def quantiles(self, name: str) -> list[float]:
        return self.run.described[self.index[name], [Q05, MEDIAN, Q95]].tolist()

    def estimate(self, name: str) -> str:
        low, median, high = self.quantiles(name)
        return estimate(low, median, high, self.problem.quantities[self.index[name]].unit)

    def distance(self, name: str, value: float) -> float:
        """From the median, in standard deviations of that side of the posterior."""
        low, median, high = self.quantiles(name)
        if low > 0 and value > 0:
            low, median, high, value = map(math.log, (low, median, high, value))
        side = high - median if value > median else median - low
        return 1.645 * abs(value - median) / side if side > 0 else 0.0

    def shift(self, name: str, other: "Fitted") -> float:
        """Of the median, or of the interval's ends, to the other fit; in widths of this interval."""
        here, there = np.array(self.quantiles(name)), np.array(other.quantiles(name))
        if min(here[0], there[0]) > 0:
            here, there = np.log(here), np.log(there)
        low, median, high = np.abs(there - here)
        return float(max(median, (low + high) / 2) / width) if (width := here[2] - here[0]) > 0 else 0.0

    def most_moved(self, other: "Fitted") -> str:
        """Of the headline quantities."""
        return max(self.problem.model.headline, key=lambda name: self.shift(name, other))


def is_wavy(residuals: Array) -> bool:
    """Whether neighbours are alike: a correlation above a half, and 2.3 standard errors from none."""
    count, squares = len(residuals), float(residuals @ residuals)
    return bool(
        count >= 8
        and squares > 0.5 * count
        and residuals[1:] @ residuals[:-1] > squares * max(0.5, 2.3 / math.sqrt(count))
    )
