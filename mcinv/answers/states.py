"""From the conditions that a user states to what a fitted model takes: a state, and rows of parameters."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError
from ..models.kernel import State, is_hydrostatic, plug_of
from ..problem import Problem
from ..problem.series import Series
from ..rock.model import Rock
from ..vocabulary.columns import SHIFTS
from .conditions import FLUID, GAS, LOADS, OF_ROCK, Conditions, stresses_of
from .filling import resolved
from .other_fluid import with_fluid, with_stated_rock

Kept = TypeVar("Kept")
_MOST_KEPT = 256
"""Corrections, media and rows of parameters. An anisotropic medium takes 0.6 MB."""
_IN_HULL = 1e-6
"""Of the measured ranges: what rounding may leave between a measured state and itself."""


def _median(value: Value) -> float:
    return float(np.nanmedian(value)) if isinstance(value, np.ndarray) and value.ndim else value


def fingerprint(*values: Value) -> Hashable:
    return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in values)


def typical(state: State) -> State:
    """With the median of any stress that differs from draw to draw."""
    return State(*map(_median, state))


@dataclass
class StateReader:
    """For one sample's posterior."""

    problem: Problem
    rows: Array
    fluid_stiffens: bool
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    def _once(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """The latest few, since a question mostly asks several things of one state in turn."""
        if key not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = make()
        return self._kept[key]

    @functools.cached_property
    def _usual_n(self) -> float:
        return float(np.median(plug_of(self.rows).n))

    def fluids(self) -> set[float]:
        return {state.saturated for state in self.problem.states} - {0.0}

    def is_run(self, series: Series, conditions: Conditions) -> bool:
        """Whether the pores hold what they held for this series."""
        conditions = self.resolved(conditions)
        row, wet = series.planned[0], self.state(conditions).saturated
        if conditions.get("gas_saturation") and not series.measured.static:
            return False
        if series.measured.static:
            return True
        if not (wet and self.problem.states[row].saturated):
            return wet == self.problem.states[row].saturated
        fitted = {name: getattr(plug_of(self.rows), name) for name in FLUID[1:]}
        if len(self.fluids()) > 1:
            fitted = {name: self.problem.rows.get(name)[row] for name in fitted}
        return all(
            np.allclose(value, conditions[name]) for name, value in fitted.items() if name in conditions
        )

    def resolved(self, conditions: Conditions) -> Conditions:
        key = fingerprint(*conditions, *conditions.values())
        return self._once(key, lambda: resolved(conditions, tuple(self.problem.model.varies)))

    def squirts(self, conditions: Conditions) -> bool:
        """Whether a spectrum of dry cracks is asked for its saturated response at a frequency."""
        return "frequency" in conditions and isinstance(self.problem.model, Rock)

    def state(self, conditions: Conditions) -> State:
        conditions = self.resolved(conditions)
        if not self.squirts(conditions):
            return self._state(conditions)
        state = self._state({k: v for k, v in conditions.items() if k not in ("frequency", "viscosity")})
        if not (state.saturated and "viscosity" in conditions and self.problem.rock == "dry"):
            raise InputError(
                "Only fluid in the cracks makes this rock depend on frequency. Leave the frequency out; or "
                "for a fit of the dry frame, give the fluid and its viscosity, as in --at viscosity=1."
            )
        if "unrelaxed_share" in conditions or not is_hydrostatic(state):
            raise InputError("Squirt flow takes a pressure, and no unequal stresses or unrelaxed_share.")
        return state._replace(frequency=conditions["frequency"], viscosity=conditions["viscosity"])

    def _state(self, conditions: Conditions) -> State:
        model, nearest = self.problem.model, self.problem.states[0]
        stresses = (0.0, 0.0, 0.0, 0.0)
        if "stress" in model.varies:
            stresses = stresses_of(conditions)
            *loads, pore = (
                np.nanmedian(stress, axis=-1) if np.ndim(stress) else stress for stress in stresses
            )
            if any(np.any(load < pore * self._usual_n) for load in loads):
                raise InputError("The effective stress is negative: pore pressure exceeds the load.")
        elif not conditions.keys().isdisjoint(LOADS):
            raise InputError(f"The model ({model.title}) does not depend on stress. Leave the stress out.")
        for name, example in (("frequency", 100), ("temperature", 20), ("viscosity", 1)):
            if name in model.varies and name not in conditions:
                raise InputError(f"This model depends on {name}. Give one, as in --at {name}={example}.")
            if name in conditions and name not in model.varies:
                raise InputError(
                    f"The model ({model.title}) does not depend on {name}. Leave the {name} out."
                )
        state = State(*stresses, *nearest[4:])._replace(
            **{name: conditions.get(name, 0.0) for name in ("frequency", *SHIFTS)}
        )
        if conditions.keys().isdisjoint(FLUID):
            if len({state.saturated for state in self.problem.states}) > 1:
                raise InputError(
                    "This sample was fitted with more than one pore filling. Say which, as in --at "
                    "saturation=1."
                )
            return state
        saturated = conditions.get("saturation", 1.0)
        if saturated and len(self.fluids()) > 1 and not {"K_fluid", "fluid_density"} <= conditions.keys():
            raise InputError(
                "This sample was fitted with several fluids. Give the K_fluid and the fluid_density of one."
            )
        return state._replace(saturated=saturated, added_fluid=saturated, added_density=0.0, fluid_weight=1.0)

    def rows_for(self, conditions: Conditions) -> Array:
        """The parameter rows with another fluid, if one is asked for."""
        conditions = self.resolved(conditions)
        if conditions.keys().isdisjoint((*FLUID, *OF_ROCK)):
            return self.rows

        def changed() -> Array:
            rows = with_stated_rock(self.problem, self.rows, conditions)
            if conditions.keys().isdisjoint(FLUID):
                return rows
            return with_fluid(self.problem, rows, conditions, self.fluid_stiffens)

        return self._once(fingerprint(*map(conditions.get, (*FLUID, *GAS, *OF_ROCK))), changed)

    def extrapolates(self, conditions: Conditions) -> bool:
        """Whether the state lies outside what was measured, in stress, in its inequality or in frequency."""
        measured, here = self._measured_places, _place(typical(self.state(conditions)))
        if self.squirts(conditions):
            here[5:] = measured[0, 5:]
        low, high = measured.min(axis=0), measured.max(axis=0)
        if ((here < low - 1e-9 * (1 + np.abs(low))) | (here > high + 1e-9 * (1 + np.abs(high)))).any():
            return True
        if not {"stress", "frequency"} <= {*self.problem.model.varies}:
            return False
        # Each may lie within its own range, and the two together beyond any measurement.
        from scipy.optimize import nnls

        places = np.vstack([measured, here])
        pairs = np.array([places[:, :3].mean(axis=1), np.log(places[:, 5])])
        pairs = np.vstack(
            [(pairs - pairs[:, :1]) / (np.ptp(pairs, axis=1)[:, None] + 1e-12), np.ones(len(places))]
        )
        return bool(nnls(pairs[:, :-1], pairs[:, -1])[1] > _IN_HULL)

    @functools.cached_property
    def _measured_places(self) -> Array:
        problem = self.problem
        rows = {member for series, row in problem.points for member in series.rows_of(row)}
        return np.array([_place(state) for state in {problem.states[row] for row in rows}])


def _place(state: State) -> Array:
    """The effective stresses, their inequality, and then the frequency, the temperature and the viscosity."""
    first, second, third = (stress - state.pore_pressure for stress in state[:3])
    others = state.frequency, state.temperature, state.viscosity
    return np.array([first, second, third, third - first, second - first, *others])
