"""The states at which a user asks for predictions, and the rock's response to them."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError, SampleError, suggestion
from ..models.kernel import Plug, State, pack_design, plug_of
from ..models.stress_anisotropic import StressSensitivity
from ..models.symmetry import ANISOTROPY, describe, descriptor
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.stiffness import Voigt, invert, isotropic_stiffness
from ..posterior import predictive
from ..problem import Problem
from ..vocabulary.columns import STRESSES, Measurement, States, dimension_of, measurement, unit_of
from ..vocabulary.units import UnitError, amount

Conditions = dict[str, float]
NAMES = (*STRESSES, "frequency", "angle", "saturation", "K_fluid", "fluid_density")
DESCRIBED = (*ANISOTROPY["ti"], *ANISOTROPY["orthorhombic"])
_MOST_STATES = 100_000


def parse_conditions(given: States) -> list[Conditions]:
    """Every combination of the values given for each name. A value may be text with a unit."""
    lists = {}
    for name, values in given.items():
        if name not in NAMES:
            raise InputError(f"'{name}' is no state. {suggestion(name, NAMES)}")
        lists[name] = [
            _value(name, value)
            for value in ([values] if isinstance(values, str) else np.atleast_1d(values).tolist())
        ]
    if not 0 < math.prod(map(len, lists.values())) <= _MOST_STATES:
        raise InputError(f"Ask for 1 to {_MOST_STATES:,} states.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def _value(name: str, given: object) -> float:
    try:
        value = amount(str(given), dimension_of(name) or "ratio")[0]
    except UnitError as error:
        raise InputError(f"{name}: {error}.") from None
    allowed = {"angle": 0 <= value <= 90, "saturation": value in (0, 1)}.get(
        name, value >= 0 if name in STRESSES else value > 0
    )
    if not allowed:
        rule = {"angle": "from 0 to 90", "saturation": "0 or 1"}.get(
            name, "at least 0" if name in STRESSES else "above 0"
        )
        raise InputError(f"{name} must be {rule}, not {given}.")
    return value


def unit_for(name: str) -> str:
    if name in DESCRIBED:
        return descriptor(name).unit
    return "degrees" if name == "angle" else unit_of(name) or unit_of(name + "_45")


def measurement_at(name: str, angle: float | None) -> Measurement | None:
    directed = angle is not None and name in ("vp", "vsh", "vsv", "E")
    return measurement(f"{name}_{angle:g}" if directed else name)


@dataclass
class Responder:
    """One sample's posterior, ready to answer at any state."""

    problem: Problem
    rows: Array
    fluid_stiffens: bool

    @functools.cached_property
    def moments(self) -> predictive.Moments:
        return predictive.moments(self.problem.arrays, self.rows, self.problem.predict(self.rows))

    def as_measured(self, conditions: Mapping[str, float]) -> bool:
        """Whether the pores hold what they held in some run of the experiment."""
        if conditions.keys().isdisjoint(("K_fluid", "fluid_density")):
            return True
        plug = plug_of(self.rows)
        return all(
            np.allclose(getattr(plug, name), conditions[name]) for name in conditions.keys() & Plug._fields
        )

    def state(self, conditions: Mapping[str, float]) -> State:
        model, nearest = self.problem.model, self.problem.states[0]
        stresses, frequency = (0.0, 0.0, 0.0, 0.0), 0.0
        if "stress" in model.varies:
            stresses = self._stresses(conditions)
        elif not conditions.keys().isdisjoint(STRESSES):
            raise InputError(f"The model ({model.title}) does not depend on stress. Leave the stress out.")
        if "frequency" in model.varies:
            if "frequency" not in conditions:
                raise InputError("This model depends on frequency. Give one, as in --at frequency=100.")
            frequency = conditions["frequency"]
        elif "frequency" in conditions:
            raise InputError(
                f"The model ({model.title}) does not depend on frequency. Leave the frequency out."
            )
        if conditions.keys().isdisjoint(("saturation", "K_fluid", "fluid_density")):
            if len({state.saturated for state in self.problem.states}) > 1:
                raise InputError(
                    "This sample was fitted dry and saturated. Say which, as in --at saturation=1."
                )
            return State(*stresses, frequency, *nearest[5:])
        saturated = conditions.get("saturation", 1.0)
        return State(*stresses, frequency, saturated, saturated, 0.0)

    def _stresses(self, conditions: Mapping[str, float]) -> tuple[float, float, float, float]:
        lateral = conditions.get("confining_pressure", conditions.get("pressure", math.nan))
        fallback = (lateral, lateral, conditions.get("axial_stress", lateral))
        s1, s2, s3 = (conditions.get(f"stress_{i + 1}", fallback[i]) for i in range(3))
        pore = conditions.get("pore_pressure", 0.0)
        if math.isnan(s1 + s2 + s3):
            raise InputError(
                "Give the stress, as in --at pressure=20; or all of stress_1, stress_2 and stress_3."
            )
        if "pressure" in conditions and (pore or "confining_pressure" in conditions):
            raise InputError(
                "`pressure` is effective. With a pore pressure, give confining_pressure instead."
            )
        if min(s1, s2, s3) < pore * np.median(plug_of(self.rows).n):
            raise InputError("The effective stress is negative: pore pressure exceeds the load.")
        if not s1 == s2 == s3 and not isinstance(self.problem.model, StressSensitivity):
            raise InputError(
                "This fit knows only the mean stress. Give a pressure, or fit with `model.tensor: isotropic`."
            )
        return s1, s2, s3, pore

    def rows_for(self, conditions: Mapping[str, float]) -> Array:
        """The parameter rows with another fluid, if one is asked for."""
        if conditions.keys().isdisjoint(("saturation", "K_fluid", "fluid_density")):
            return self.rows
        model, rows = self.problem.model, self.rows.copy()
        plug, was_saturated = (
            plug_of(rows),
            self.problem.weighed_saturated or any(s.added_fluid for s in self.problem.states),
        )
        if not model.substitutes_fluid or (was_saturated and not self.fluid_stiffens):
            raise InputError(
                "Another fluid needs the dry frame. Fit dry data, "
                "or saturated ones with `substitution: gassmann`."
            )
        if self.problem.weighed_saturated:
            plug.density[:] -= plug.porosity * plug.fluid_density
        for name in ("K_fluid", "fluid_density"):
            getattr(plug, name)[:] = conditions.get(name, getattr(plug, name))
        if np.isnan(plug.K_mineral[0]):
            plug.K_mineral[:] = self._mineral_draws()
        needed = ("porosity", "K_fluid", "fluid_density") if conditions.get("saturation", 1) else ()
        for name in (*needed, *("porosity", "fluid_density") * self.problem.weighed_saturated):
            if np.isnan(getattr(plug, name)[0]):
                fix = (
                    "Fit with a column of porosity" if name == "porosity" else f"Give it, as in --at {name}=1"
                )
                raise InputError(
                    f"Another fluid needs {name}, which sample {self.problem.name} lacks. {fix}."
                )
        return rows

    def _mineral_draws(self) -> Array:
        """Dry data say nothing of the mineral, except that it is stiffer than the frame; so its
        prior stands.
        """
        prior, rng = self.problem.mineral_prior, np.random.default_rng(0)
        rows = self.rows.copy()
        mineral, hardest = plug_of(rows).K_mineral, max(self.problem.states)._replace(saturated=0.0)
        frame = (
            0.0
            if self.problem.model.models_pores
            else describe(self.problem.model.medium(rows, hardest), ("K",))["K"]
        )
        mineral[:] = 0
        for _ in range(50):
            mineral[:] = np.where(mineral > frame, mineral, prior.draw(rng, len(mineral)))
        return mineral

    def value(self, name: str, conditions: Mapping[str, float]) -> Array:
        """Draws of a quantity. NaN where a draw gives no possible rock at this state."""
        return self.values(name, [conditions])[0]

    def values(self, name: str, states: Sequence[Mapping[str, float]]) -> Array:
        return np.array(
            [self.at(name, self.state(own), self.rows_for(own), own.get("angle")) for own in states]
        )

    def at(self, name: str, state: State, rows: Array, angle: float | None = None) -> Array:
        model = self.problem.model
        if name in DESCRIBED:
            possible = self.problem.predict(rows, pack_design(model.settings, [(state, [])]))[0]
            with np.errstate(all="ignore"):
                return describe(storage_medium(model.medium(rows, state), name), (name,))[name] + possible
        measured = measurement_at(name, angle)
        if measured is None:
            known = (
                "vp",
                "vs",
                "vp_45",
                "vsh_90",
                "vsv_45",
                "K",
                "mu",
                "E",
                "E_90",
                "nu",
                "nu_vh",
                "C11",
                "inv_q_E",
                *DESCRIBED,
            )
            raise InputError(
                f"'{name}' cannot be predicted{' without an angle' * (name in ('vsh', 'vsv'))}. "
                f"{suggestion(name, known)}"
            )
        if measured.reading in ("loss", "inv_q") and "frequency" not in model.varies:
            raise InputError(f"The model ({model.title}) has no loss, so it cannot predict {name}.")
        try:
            probe = model.probe(measured)
        except SampleError as error:
            raise InputError(f"{name} cannot be predicted: {error}.") from None
        if (
            measured.reading == "velocity"
            and "density" in model.needs([measured], False)
            and np.isnan(plug_of(rows).density[0])
        ):
            raise InputError(f"{name} needs a density, which sample {self.problem.name} was fitted without.")
        return self.problem.predict(rows, pack_design(model.settings, [(state, [probe])]))[1]

    def extrapolates(self, conditions: Mapping[str, float]) -> bool:
        """Whether the state lies outside what was measured, in stress, in its inequality or in frequency."""

        def place(state: State) -> list[float]:
            s1, s2, s3 = (stress - state.pore_pressure for stress in state[:3])
            return [s1, s2, s3, s3 - s1, s2 - s1, state.frequency]

        measured, here = (
            np.array([place(self.problem.states[row]) for _, row in self.problem.points]),
            np.array(place(self.state(conditions))),
        )
        return bool(
            (
                (here < measured.min(axis=0) * (1 - 1e-9) - 1e-9)
                | (here > measured.max(axis=0) * (1 + 1e-9) + 1e-9)
            ).any()
        )


def storage_medium(medium: object, name: str) -> AnisotropicMedium:
    """The storage part, with every entry."""
    if not isinstance(medium, IsotropicMedium | AnisotropicMedium):
        raise InputError(f"This model has no stiffness tensor, so it cannot predict {name}.")
    stiffness = isotropic_stiffness(*medium) if isinstance(medium, IsotropicMedium) else medium.stiffness
    stiffness = Voigt(*(np.real(entry) for entry in stiffness))
    return AnisotropicMedium(stiffness, invert(stiffness))
