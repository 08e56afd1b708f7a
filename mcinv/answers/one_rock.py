"""What a law misses, as a correction of the rock's stiffness, so that every answer comes from one rock.

The likelihood gives each series a smooth error of its own. Here each is drawn once, whatever is asked later.
At a state, the one possible stiffness that best gives all the corrected series is found, draw by draw.
Beyond the measured states the correction is held, as factors on the compliance.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..compiled.random import named_seed
from ..laws.correction import FACTORS, corrected
from ..models.base import Medium
from ..models.kernel import State
from ..posterior import predictive
from ..problem import Problem
from ..problem.series import Series
from ..vocabulary.columns import SHIFTS

_LOSS_FACTORS = 2
_USUAL, _USUAL_IN_LOSS = 0.3, 1.5
"""Their prior standard deviations. They are wide, and only settle what no series tells."""
_CLOSEST = 1e-3
"""Of its error's variance. A series is matched so closely where it was measured, and less away from there."""
_ITERATIONS, _LONGEST_STEP, _NUDGE = 4, 0.7, 1e-5
"""Of a Gauss-Newton solution. A correction of a third is then matched to 0.01 %."""


class _Error(NamedTuple):
    """One draw of a series' error for each of the posterior's."""

    series: Series
    size: Array
    shapes: Callable[[State], tuple[Array, float]]
    """At a state: its shapes, and the variance that they leave out."""
    effects: Array


def _drawn(problem: Problem, rows: Array, moments: predictive.Moments, index: int) -> _Error:
    series = problem.series[index]
    error = problem.model_error(series)
    assert error
    rng = np.random.default_rng(named_seed(0, problem.name, series.label, "model error"))
    effects = predictive.effects_of(problem.arrays, rows, moments, index).draw(rng)[1:]
    shapes, count = error.with_gaps_filled([problem.states[row] for row in series.planned])
    unseen = rng.standard_normal((count - len(effects), rows.shape[1]))
    return _Error(series, moments.model_error[index], shapes, np.vstack([effects, unseen]))


Reader = Callable[[Medium, Series, State], Value]
"""What a series would read of a frame at a state, once its own fluid is in it."""


class Correction:
    """From the dynamic series of a sample, or from its static moduli."""

    def __init__(
        self, problem: Problem, rows: Array, moments: predictive.Moments, indices: Sequence[int], lossy: bool
    ) -> None:
        self.problem = problem
        self.errors = [_drawn(problem, rows, moments, index) for index in indices]
        spreads = [_USUAL] * FACTORS[problem.model.symmetry] + [_USUAL_IN_LOSS] * (
            _LOSS_FACTORS if lossy else 0
        )
        self.precisions = np.array(spreads) ** -2.0
        self.none = np.zeros((len(spreads), rows.shape[1]))
        measured = np.array([problem.states[row] for error in self.errors for row in error.series.planned])
        self.lowest, self.highest = State(*measured.min(axis=0)), State(*measured.max(axis=0))
        self.under_pressure = problem.experiment.hydrostatic or not problem.model.takes_unequal_stresses

    def held(self, state: State) -> State:
        """The nearest state within those that were measured, with nothing said of the pores."""
        low, high = self.lowest, self.highest
        pore = min(max(state.pore_pressure, low.pore_pressure), high.pore_pressure)
        relief = float(self.problem.arrays.constants[self.problem.row_of.get("n", -1)]) or 1.0
        stresses = np.array(state[:3]) + relief * (pore - state.pore_pressure)
        if self.under_pressure:
            stresses = np.full(3, np.clip(stresses.mean(), np.mean(low[:3]), np.mean(high[:3])))
        else:
            stresses = np.clip(stresses, low[:3], high[:3])
        others = {
            name: min(max(getattr(state, name), getattr(low, name)), getattr(high, name))
            for name in ("frequency", *SHIFTS)
        }
        return State(*np.maximum(stresses, relief * pore).tolist())._replace(pore_pressure=pore, **others)

    def solve(
        self, held: State, frame_at: Callable[[State], Medium], read: Reader, start: Array | None
    ) -> Array:
        """The logarithms for `corrected`, by (factor, draw). What no series tells stays at `start`."""
        start = self.none if start is None else start
        states = [self._of_series(held, error.series) for error in self.errors]
        frames = {state: frame_at(state) for state in dict.fromkeys(states)}

        def readings(logs: Array) -> Array:
            media = {
                state: corrected(frame, self.problem.model.symmetry, logs) for state, frame in frames.items()
            }
            pairs = zip(self.errors, states, strict=True)
            return np.array([read(media[state], error.series, state) for error, state in pairs])

        law = readings(self.none)
        wanted, weights = np.empty_like(law), np.empty_like(law)
        for n, error in enumerate(self.errors):
            shapes, left_out = error.shapes(held)
            wanted[n] = law[n] + error.size * (shapes @ error.effects)
            variance = error.size**2 * (left_out + _CLOSEST * (shapes @ shapes))
            weights[n] = 1 / (variance + (_NUDGE * law[n]) ** 2 + 1e-30)

        nudges = _NUDGE * np.eye(len(start))[:, :, None]
        logs = start
        for iteration in range(_ITERATIONS):
            here = readings(logs)
            # The first step does most of the way, so the slopes are worked out only before and after it.
            if iteration < 2:
                slopes = np.nan_to_num(np.array([readings(logs + nudge) - here for nudge in nudges]) / _NUDGE)
                weighted = np.nan_to_num(slopes * weights)
                inverse = np.linalg.inv(
                    np.einsum("and,bnd->dab", weighted, slopes) + np.diag(self.precisions)
                )
            pull = np.einsum("and,nd->ad", weighted, np.nan_to_num(wanted - here))
            step = np.einsum("dab,bd->ad", inverse, pull - self.precisions[:, None] * (logs - start))
            logs = logs + step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)
        return logs

    def _of_series(self, held: State, series: Series) -> State:
        """With that series' own pore filling, on the rock itself."""
        measured = self.problem.state_of(series, series.planned[0])
        stated = {name: getattr(held, name) for name in (*State._fields[:4], "frequency", *SHIFTS)}
        return measured._replace(plug=0.0, **stated)
