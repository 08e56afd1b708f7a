"""A fitted rock's response to any state, by its law alone."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError, SampleError, suggestion
from ..models.base import Medium, drained
from ..models.kernel import (
    State,
    bulk_density,
    effective_pressure,
    effective_stresses,
    pack_design,
    plug_of,
)
from ..models.saturation import anisotropic_with_fluid
from ..models.symmetry import ANISOTROPY, describe
from ..physics.measurement import (
    AnisotropicMedium,
    IsotropicMedium,
    anisotropic_quantity,
    isotropic_quantity,
    read_elastic,
)
from ..physics.relaxation import KELVIN
from ..physics.stiffness import Voigt, invert, positive_definite
from ..physics.unequal_stresses import compliance_under_load
from ..posterior import predictive
from ..problem import Problem
from ..problem.series import Series
from ..vocabulary.columns import SHIFTS, Measurement, base_of, measurement
from .conditions import FLUID, LOADS, Conditions, stresses_of
from .media import storage_medium
from .other_fluid import with_fluid

DESCRIBED = (*ANISOTROPY["ti"], *ANISOTROPY["orthorhombic"])
EXAMPLES = (
    *(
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
        "vp_vs",
    ),
    *(
        "impedance_p",
        "impedance_s",
        "vp_group",
        "phi_c",
        "porosity",
        "strain_axial",
        "strain_volume",
        "K_static",
        "E_static",
        "nu_static",
        "E_static_ratio",
        *DESCRIBED,
    ),
)


def measurement_at(name: str, angle: float | None) -> Measurement | None:
    base = base_of(name)
    directed = angle is not None and base in ("vp", "vsh", "vsv", "E")
    return measurement(name.replace(base, f"{base}_{angle:g}") if directed else name)


def typical(state: State) -> State:
    """With the median of any stress that differs from draw to draw."""
    return State(*(float(np.nanmedian(own)) if np.ndim(own) else own for own in state))


def is_hydrostatic(state: State) -> bool:
    return bool(np.all(state.stress_1 == state.stress_2) and np.all(state.stress_1 == state.stress_3))


@dataclass
class Responder:
    """One sample's posterior, ready to answer at any state."""

    problem: Problem
    rows: Array
    fluid_stiffens: bool

    @functools.cached_property
    def moments(self) -> predictive.Moments:
        return predictive.moments(self.problem.arrays, self.rows, self.problem.predict(self.rows))

    def fluids(self) -> set[float]:
        return {state.saturated for state in self.problem.states} - {0.0}

    def is_run(self, series: Series, conditions: Conditions) -> bool:
        """Whether the pores hold what they held for this series."""
        row, wet = series.planned[0], self.state(conditions).saturated
        if series.measured.static:
            return True
        if not (wet and self.problem.states[row].saturated):
            return wet == self.problem.states[row].saturated
        fitted = {name: getattr(plug_of(self.rows), name) for name in FLUID[1:]}
        if len(self.fluids()) > 1:
            fitted = {name: self.problem.rows.get(name)[row] for name in fitted}
        return all(np.allclose(own, conditions[name]) for name, own in fitted.items() if name in conditions)

    def state(self, conditions: Conditions) -> State:
        model, nearest = self.problem.model, self.problem.states[0]
        stresses = (0.0, 0.0, 0.0, 0.0)
        if "stress" in model.varies:
            stresses = stresses_of(conditions)
            if np.nanmin([np.nanmedian(own) for own in stresses[:3]]) < stresses[3] * np.median(
                plug_of(self.rows).n
            ):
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
        if conditions.keys().isdisjoint(FLUID):
            return self.rows
        return with_fluid(self.problem, self.rows, conditions, self.fluid_stiffens)

    @property
    def has_static_data(self) -> bool:
        return self.problem.model.has_static_data

    def static_rows(self, rows: Array, name: str) -> Array:
        try:
            if self.problem.rock != "dry" and not self.has_static_data:
                raise SampleError("it takes static data, or the dry frame")
            return self.problem.model.with_static_factors(rows, np.random.default_rng(0))
        except SampleError as error:
            raise InputError(f"{name} cannot be predicted: {error}.") from None

    def for_strain(self, state: State) -> State:
        """The static rock if the data tell of it, or else the dynamic one."""
        return drained(state) if self.has_static_data else state

    def medium(self, state: State, rows: Array, name: str) -> Medium:
        """NaN where there is no such rock. `name` is what it is wanted for."""
        model, plug = self.problem.model, plug_of(rows)
        with np.errstate(all="ignore"):
            if model.takes_unequal_stresses or is_hydrostatic(state):
                medium = model.medium(rows, state)
            else:
                medium = self._under_load(state, rows)
            possible = positive_definite(storage_medium(medium, name).stiffness) & (
                np.min(effective_stresses(plug, state), axis=0) >= 0
            )
            poison = np.where(possible, 0.0, np.nan)
        if isinstance(medium, IsotropicMedium):
            return IsotropicMedium(medium.bulk + poison, medium.shear + poison)
        return AnisotropicMedium(*(Voigt(*(entry + poison for entry in matrix)) for matrix in medium))

    def _under_load(self, state: State, rows: Array) -> AnisotropicMedium:
        model, plug = self.problem.model, plug_of(rows)

        # Brown-Korringa needs the whole tensor, so that fluid comes last.
        def under(pressure: Value) -> State:
            return state._replace(stress_1=pressure, stress_2=pressure, stress_3=pressure, pore_pressure=0.0)

        def without_cracks(own: State) -> Medium:
            return model.without_cracks(rows, own._replace(saturated=own.saturated * model.traps_fluid))

        mean = under(effective_pressure(plug, state))
        if model.symmetry != "isotropic" or not isinstance(model.wet_frame(rows, mean), IsotropicMedium):
            raise InputError(f"This fit ({model.title}) knows only the mean stress. Give a pressure.")
        cracks = []
        for stress in effective_stresses(plug, state):
            whole, stiff = model.wet_frame(rows, under(stress)), without_cracks(under(stress))
            cracks.append((1 / whole.bulk - 1 / stiff.bulk, 1 / whole.shear - 1 / stiff.shear))
        compliance = compliance_under_load(without_cracks(mean), cracks)
        if state.saturated and not model.traps_fluid:
            return anisotropic_with_fluid(
                compliance, plug._replace(K_mineral=model.mineral_modulus(rows)), state
            )[0]
        return AnisotropicMedium(invert(compliance), compliance)

    def values(self, name: str, states: Sequence[Conditions]) -> Array:
        """(states, draws). NaN where a draw gives no possible rock at a state."""
        return np.array(
            [self.at(name, self.state(own), self.rows_for(own), own.get("angle")) for own in states]
        )

    def at(
        self, name: str, state: State, rows: Array, angle: float | None = None, on_plug: bool = False
    ) -> Array:
        problem, model = self.problem, self.problem.model
        by_kernel = not any(map(np.ndim, state)) and (model.takes_unequal_stresses or is_hydrostatic(state))
        by_kernel = by_kernel and (self.has_static_data or not state.static)
        if name in DESCRIBED:
            possible = (
                problem.predict(rows, pack_design(model.settings, [(state, [])]))[0] if by_kernel else 0.0
            )
            with np.errstate(all="ignore"):
                return (
                    describe(storage_medium(self.medium(state, rows, name), name), (name,))[name] + possible
                )
        measured = self._measurement(name, state, angle)
        if measured.static and not measured.cumulative:
            return self.at(base_of(name), drained(state), self.static_rows(rows, name), angle, on_plug)
        if measured.cumulative and not (by_kernel and self.has_static_data):
            raise InputError(f"A reading of {name} can be predicted only where such readings were fitted.")
        state = drained(state) if measured.cumulative else state
        try:
            probe = (problem if on_plug else model).probe(measured)
        except SampleError as error:
            raise InputError(f"{name} cannot be predicted: {error}.") from None
        if (
            measured.reading == "velocity"
            and "density" in model.needs([measured], False)
            and not problem.has_density
        ):
            raise InputError(f"{name} needs a density, which sample {problem.name} was fitted without.")
        if by_kernel:
            return problem.predict(rows, pack_design(model.settings, [(state, [probe])]))[1]
        medium = self.medium(state, rows, name)
        measure = anisotropic_quantity if isinstance(medium, AnisotropicMedium) else isotropic_quantity
        with np.errstate(all="ignore"):
            value = measure(medium, probe.quantity, probe.sine_squared)
            return model.kernel.read(value, probe.reading, 1 / bulk_density(plug_of(rows), state))

    def is_anisotropic(self, state: State) -> bool:
        return self.problem.model.symmetry != "isotropic" or not is_hydrostatic(state)

    def _measurement(self, name: str, state: State, angle: float | None) -> Measurement:
        model, measured = self.problem.model, measurement_at(name, angle)
        if measured is None:
            raise InputError(
                f"'{name}' cannot be predicted{' without an angle' * (name in ('vsh', 'vsv'))}. "
                f"{suggestion(name, EXAMPLES)}"
            )
        is_fitted = any(series.measured == measured for series in self.problem.series)
        if measured.logarithmic and not is_fitted:
            raise InputError(f"{name} can be predicted only by `empirical`, where it was measured.")
        if measured.reading in ("loss", "inv_q") and model.kernel.read is read_elastic and not is_fitted:
            raise InputError(f"The model ({model.title}) has no loss, so it cannot predict {name}.")
        base = base_of(name)
        if angle and base in ("vs", "nu", "mu") and self.is_anisotropic(state):
            choice = {"vs": "vsh or vsv", "nu": "nu_vh, nu_hv or nu_hh", "mu": "C44 or C66"}[base]
            raise InputError(f"Off the axis of an anisotropic rock, {base} has two values. Ask for {choice}.")
        return measured

    def extrapolates(self, conditions: Conditions) -> bool:
        """Whether the state lies outside what was measured, in stress, in its inequality or in frequency."""

        def place(state: State) -> list[float]:
            s1, s2, s3 = (stress - state.pore_pressure for stress in state[:3])
            return [
                s1,
                s2,
                s3,
                s3 - s1,
                s2 - s1,
                state.frequency,
                state.temperature + KELVIN,
                state.viscosity,
            ]

        measured, here = (
            np.array([place(self.problem.states[row]) for _, row in self.problem.points]),
            np.array(place(typical(self.state(conditions)))),
        )
        return bool(
            (
                (here < measured.min(axis=0) * (1 - 1e-9) - 1e-9)
                | (here > measured.max(axis=0) * (1 + 1e-9) + 1e-9)
            ).any()
        )
