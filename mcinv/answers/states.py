"""From the conditions that a user states to what a fitted model takes: a state, and rows of parameters."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError
from ..models.kernel import State, plug_of
from ..problem import Problem
from ..problem.runs import ULTRASOUND
from ..problem.series import Series
from ..rock.model import Rock
from ..vocabulary.columns import SHIFTS
from .conditions import FLUID, GAS, LOADS, OF_ROCK, Conditions, stresses_of
from .filling import gas_viscosity, mixed_viscosity, resolved
from .other_fluid import with_fluid, with_stated_rock

Kept = TypeVar("Kept")
_MOST_KEPT = 256
"""Corrections, media and rows of parameters. An anisotropic medium takes 0.6 MB."""
_SAME_MODULUS, _SAME_VISCOSITY = math.log(1.15), math.log(2)
"""A fluid so near to a measured one is taken for it. Half a relaxation's width is a factor of 4."""
_OF_VISCOSITY = _SAME_MODULUS / _SAME_VISCOSITY
_SOFTEST_LIQUID = 0.5
"""In GPa. What is softer has gas in it, and follows no liquid's curve."""
_IN_HULL = 1e-6
"""Of the measured ranges: what rounding may leave between a measured state and itself."""


def _median(value: Value) -> float:
    return float(np.nanmedian(value)) if isinstance(value, np.ndarray) and value.ndim else value


def fingerprint(*values: Value) -> Hashable:
    return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in values)


def typical(state: State) -> State:
    """With the median of any stress that differs from draw to draw."""
    return State(*map(_median, state))


def _over_draws(value: Value) -> Value:
    """The median, for each state. Most values are the same in every draw."""
    if not np.ndim(value):
        return value
    return value[..., 0] if value.shape[-1] == 1 else np.nanmedian(value, axis=-1)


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
        row, state = series.planned[0], self.state(conditions)
        measured, wet = self.problem.states[row], state.saturated
        if measured.other_leg != state.other_leg:
            return False
        if (
            series.apparatus
            and measured.frequency
            and (measured.frequency < ULTRASOUND) != (state.frequency < ULTRASOUND)
        ):
            return False
        if conditions.get("gas_saturation") and not series.measured.static:
            return False
        if series.measured.static:
            return True
        if not (wet and measured.saturated):
            return wet == measured.saturated
        fitted = {name: getattr(plug_of(self.rows), name) for name in FLUID[1:]}
        if len(self.fluids()) > 1:
            fitted = {name: self.problem.rows.get(name)[row] for name in fitted}
        return all(
            np.allclose(value, conditions[name]) for name, value in fitted.items() if name in conditions
        )

    def resolved(self, conditions: Conditions) -> Conditions:
        key = fingerprint(*conditions, *conditions.values())
        model, liquids = self.problem.model, self.problem.experiment.liquids
        return self._once(key, lambda: resolved(conditions, tuple(model.varies), liquids))

    def squirts(self, conditions: Conditions) -> bool:
        """Whether theory must say what the fluid does at this frequency."""
        model = self.problem.model
        return "frequency" in conditions and isinstance(model, Rock) and model.squirts(self.state(conditions))

    def other_leg(self, conditions: Conditions) -> float:
        if "leg" not in conditions:
            return 0.0
        if not self.problem.model.has_legs:
            raise InputError(
                f"This fit ({self.problem.model.title}) does not tell the legs apart. Leave the leg "
                "out; or fit "
                "the crack spectrum of stress_sensitivity, without `leg: pool`."
            )
        return float(conditions["leg"] != self.problem.experiment.leg)

    def state(self, conditions: Conditions) -> State:
        conditions, model = self.resolved(conditions), self.problem.model
        leg = self.other_leg(conditions)
        if not isinstance(model, Rock):
            return self._state(conditions)
        has_frequency = "frequency" in conditions
        of_fluid = ("viscosity", *["frequency"] * (not model.has_loss)) if has_frequency else ()
        state = self._state({name: value for name, value in conditions.items() if name not in of_fluid})
        state = state._replace(other_leg=leg, liquid=self._nearest_liquid(conditions, state))
        if not has_frequency or (model.has_loss and not state.saturated and "viscosity" not in conditions):
            return state
        return self._flowing(model, state._replace(frequency=conditions["frequency"]), conditions)

    def _fluid_modulus(self, conditions: Conditions, state: State) -> float:
        return float(np.nanmedian(plug_of(self.rows_for(conditions)).K_fluid * state.saturated))

    def _nearest_liquid(self, conditions: Conditions, state: State) -> float:
        liquids = self.problem.experiment.liquids
        if len(liquids) < 2 or not state.saturated:
            return 0.0
        modulus, viscosity = self._fluid_modulus(conditions, state), _median(conditions.get("viscosity", 0.0))
        gaps = [
            abs(math.log(each.modulus / modulus))
            + (
                _OF_VISCOSITY * abs(math.log(each.viscosity / viscosity))
                if each.viscosity and viscosity
                else 0.0
            )
            for each in liquids
        ]
        return float(np.argmin(gaps))

    def _flowing(self, model: Rock, state: State, conditions: Conditions) -> State:
        """With its fluid's viscosity; and with no liquid, if the sweeps say nothing of that fluid."""
        liquids, viscosity = self.problem.experiment.liquids, conditions.get("viscosity", 0.0)
        if liquids and state.saturated:
            liquid, modulus = liquids[int(state.liquid)], self._fluid_modulus(conditions, state)
            is_same = abs(math.log(modulus / liquid.modulus)) < _SAME_MODULUS
            viscosity = viscosity if "viscosity" in conditions else liquid.viscosity * is_same
            if model.times.usual_viscosity and np.all(viscosity) and modulus > _SOFTEST_LIQUID:
                return state._replace(viscosity=mixed_viscosity(conditions, viscosity))
            flows_alike = not liquid.viscosity or np.all(
                np.abs(np.log(viscosity / liquid.viscosity + 1e-300)) < _SAME_VISCOSITY
            )
            if model.has_loss and is_same and flows_alike:
                return state
        if not (state.saturated and np.all(viscosity) and self.problem.rock == "dry"):
            raise InputError(
                "Only fluid in the cracks makes this rock depend on frequency. Leave the frequency out; or "
                "for a fit of the dry frame, give the fluid and its viscosity, as in --at viscosity=1."
                if not model.has_loss
                else "Give a fluid that was not measured its viscosity, as in --at viscosity=1. Give a dry "
                "rock none."
            )
        if "unrelaxed_share" in conditions:
            raise InputError("The frequency says how much fluid is trapped, so leave out unrelaxed_share.")
        return state._replace(
            viscosity=mixed_viscosity(conditions, viscosity), liquid=-1.0 if model.has_loss else state.liquid
        )

    def of_gas_patch(self, state: State, conditions: Conditions) -> State:
        if not (state.frequency and isinstance(self.problem.model, Rock)):
            return state
        liquid = -1.0 if self.problem.model.has_loss else state.liquid
        return state._replace(viscosity=gas_viscosity(conditions), liquid=liquid)

    def _state(self, conditions: Conditions) -> State:
        model, nearest = self.problem.model, self.problem.states[0]
        stresses = (0.0, 0.0, 0.0, 0.0)
        if "stress" in model.varies:
            stresses = stresses_of(conditions)
            *loads, pore = map(_over_draws, stresses)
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
                "This sample was fitted with several fluids. Give the name of one as `fluid`, or the "
                "K_fluid and the fluid_density of one."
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
        if "frequency" not in self.problem.model.varies and self.squirts(conditions):
            here[5:] = measured[0, 5:]
        elif self.squirts(conditions):
            return True
        low, high = measured.min(axis=0), measured.max(axis=0)
        if ((here < low - 1e-9 * (1 + np.abs(low))) | (here > high + 1e-9 * (1 + np.abs(high)))).any():
            return True
        if not {"stress", "frequency"} <= {*self.problem.model.varies}:
            return False
        # Each may lie within its own range, and the two together beyond any measurement.
        from scipy.optimize import nnls

        places = np.vstack([measured[measured[:, 5] > 0], here])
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
