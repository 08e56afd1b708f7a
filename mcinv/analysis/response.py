"""A fitted rock's response to any state. Every answer of one draw comes from one stiffness."""

import functools
from collections.abc import Sequence

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError, SampleError, suggestion
from ..models.base import Medium, drained
from ..models.kernel import (
    Probe,
    State,
    bulk_density,
    effective_pressure,
    effective_stresses,
    is_hydrostatic,
    pack_design,
    plug_of,
)
from ..models.saturation import anisotropic_with_fluid, isotropic_with_fluid
from ..models.stress_sensitivity.model import StressSensitivity
from ..models.symmetry import ANISOTROPY, describe
from ..physics.measurement import (
    AnisotropicMedium,
    IsotropicMedium,
    anisotropic_quantity,
    isotropic_quantity,
    read_elastic,
    read_viscoelastic,
)
from ..physics.stiffness import Voigt, invert, positive_definite
from ..physics.unequal_stresses import compliance_under_load
from ..posterior import predictive
from ..problem.series import Series
from ..vocabulary.columns import Measurement, base_of, measurement
from .conditions import Conditions
from .filling import in_patches
from .media import patchy_medium, storage_medium
from .one_rock import Correction, corrected
from .squirt import lost_to_squirt, lost_to_trapping, saturated_with
from .states import StateReader, typical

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
        *("density", "biot", "pore_compressibility"),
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


class Responder(StateReader):
    """One sample's posterior, ready to answer at any state."""

    @functools.cached_property
    def moments(self) -> predictive.Moments:
        return predictive.moments(self.problem.arrays, self.rows, self.problem.predict(self.rows))

    @property
    def has_static_data(self) -> bool:
        return self.problem.model.has_static_data

    def static_rows(self, rows: Array, name: str) -> Array:
        try:
            if self.problem.rock != "dry" and not self.has_static_data:
                raise SampleError("it takes static data, or the dry frame")
            # Keeping `rows` too stops another array from taking its id.
            model, rng = self.problem.model, np.random.default_rng(0)
            return self._once(("static", id(rows)), lambda: (rows, model.with_static_factors(rows, rng)))[1]
        except SampleError as error:
            raise InputError(f"{name} cannot be predicted: {error}.") from None

    def for_strain(self, state: State) -> State:
        """The static rock if the data tell of it, or else the dynamic one."""
        return drained(state) if self.has_static_data else state

    @functools.cached_property
    def _corrections(self) -> dict[bool, Correction]:
        """For dynamic moduli and for static ones, where the law has a model error."""
        problem, found = self.problem, {}
        for static in (False, True) if problem.model.has_stiffness else ():
            indices = [
                n
                for n, series in enumerate(problem.series)
                if series.noise.model_error
                and series.measured.static == static
                and not series.measured.cumulative
            ]
            if indices:
                lossy = problem.model.kernel.read is not read_elastic
                found[static] = Correction(problem, self.rows, self.moments, indices, lossy)
        return found

    def _correction(self, state: State, static: bool) -> Array | None:
        """The static rock has the dynamic one's, and then its own."""
        start = self._correction(state, False) if static else None
        if not (correction := self._corrections.get(static)):
            return start

        def read(frame: Medium, series: Series, at: State) -> Value:
            medium = self._saturated(frame, at, self.rows)[0]
            return self.read(medium, self.problem.model.probe(series.measured), at, self.rows)

        held = correction.held(typical(state))
        return self._once(
            (held, static), lambda: correction.solve(held, lambda at: self._frame(at, self.rows), read, start)
        )

    def _frame(self, state: State, rows: Array) -> Medium:
        """By the law alone, with any fluid that its pores trap, but none that flows."""
        model, plug = self.problem.model, plug_of(rows)
        if model.takes_unequal_stresses or is_hydrostatic(state):
            return model.wet_frame(rows, state)

        def under(pressure: Value) -> State:
            return state._replace(stress_1=pressure, stress_2=pressure, stress_3=pressure, pore_pressure=0.0)

        def without_cracks(at: State) -> Medium:
            return model.without_cracks(rows, at if model.traps_fluid else at._replace(saturated=0.0))

        mean = under(effective_pressure(plug, state))
        if model.symmetry != "isotropic" or not isinstance(model.wet_frame(rows, mean), IsotropicMedium):
            raise InputError(f"This fit ({model.title}) knows only the mean stress. Give a pressure.")
        cracks = []
        for stress in effective_stresses(plug, state):
            whole, stiff = model.wet_frame(rows, under(stress)), without_cracks(under(stress))
            cracks.append((1 / whole.bulk - 1 / stiff.bulk, 1 / whole.shear - 1 / stiff.shear))
        compliance = compliance_under_load(without_cracks(mean), cracks)
        return AnisotropicMedium(invert(compliance), compliance)

    def _saturated(self, frame: Medium, state: State, rows: Array) -> tuple[Medium, Value]:
        """With the fluid that flows, by Gassmann; and whether that is possible."""
        model = self.problem.model
        if not state.saturated or model.traps_fluid:
            return frame, True
        plug = plug_of(rows)._replace(K_mineral=model.mineral_modulus(rows))
        if isinstance(frame, IsotropicMedium):
            return isotropic_with_fluid(frame.bulk, frame.shear, plug, state)
        return anisotropic_with_fluid(frame.compliance, plug, state)

    def medium(self, state: State, rows: Array, name: str, by_law: bool = False) -> Medium:
        """NaN where there is no such rock. `name` is what it is for. `by_law` leaves out model error."""
        model = self.problem.model
        with np.errstate(all="ignore"):
            logs = None if by_law else self._correction(state, bool(state.static))
            medium, possible = None, np.min(effective_stresses(plug_of(rows), state), axis=0) >= 0
            if model.takes_unequal_stresses or is_hydrostatic(state):
                medium, is_lawful = model.respond(rows, state)
                possible = possible & is_lawful
            if medium is None or logs is not None:
                frame = self._frame(state, rows) if medium is None or state.saturated else medium
                frame = frame if logs is None else corrected(frame, model.symmetry, logs)
                medium, holds_fluid = self._saturated(frame, state, rows)
                possible = possible & holds_fluid
            possible = possible & positive_definite(storage_medium(medium, name).stiffness)
        poison = np.where(possible, 0.0, np.nan)
        if isinstance(medium, IsotropicMedium):
            return IsotropicMedium(medium.bulk + poison, medium.shear + poison)
        return AnisotropicMedium(*(Voigt(*(entry + poison for entry in matrix)) for matrix in medium))

    def filled_medium(self, state: State, rows: Array, name: str, conditions: Conditions) -> Medium:
        """Also where the fluids lie in patches, or the cracks hold theirs otherwise than the fit has it."""
        if in_patches(conditions) and state.saturated:
            gassy = rows.copy()
            plug_of(gassy).K_fluid[:] = conditions["K_gas"]
            alone = conditions | {"mixing": "uniform"}
            # A gas is too thin to squirt.
            as_gas = {
                key: value for key, value in alone.items() if key != "frequency" or not self.squirts(alone)
            }
            ends = (
                self.filled_medium(state, rows, name, alone),
                self.filled_medium(state, gassy, name, as_gas),
            )
            return patchy_medium(*ends, conditions["gas_saturation"])
        model, share = self.problem.model, conditions.get("unrelaxed_share")
        traps = share and state.saturated and "unrelaxed_share" not in self.problem.row_of
        if not (traps or self.squirts(conditions)) or state.static:
            if rows is self.rows and all(isinstance(own, float) for own in state):
                return self._once(("medium", state), lambda: self.medium(state, rows, name))
            return self.medium(state, rows, name)
        if not (
            isinstance(model, StressSensitivity) and self.problem.rock == "dry" and is_hydrostatic(state)
        ):
            raise InputError("unrelaxed_share needs the dry frame of `stress_sensitivity`, under a pressure.")
        with np.errstate(all="ignore"):
            if traps:
                lost = lost_to_trapping(model, rows, state, conditions["unrelaxed_share"])
            else:
                lost = lost_to_squirt(model, rows, state, conditions["frequency"], conditions["viscosity"])
            impossible = 0 * storage_medium(self.medium(state, rows, name), name).stiffness.m33
            dry = self.medium(state._replace(saturated=0.0), rows, name)
            return saturated_with(dry, lost + impossible, rows)

    def read(self, medium: Medium, probe: Probe, state: State, rows: Array) -> Array:
        measure = anisotropic_quantity if isinstance(medium, AnisotropicMedium) else isotropic_quantity
        sine_squared = (
            np.sin(np.radians(rows[probe.angle_row])) ** 2 if probe.angle_row else probe.sine_squared
        )
        with np.errstate(all="ignore"):
            value = measure(medium, probe.quantity, sine_squared)
            read = self.problem.model.kernel.read
            read = read_viscoelastic if read is read_elastic and np.iscomplexobj(value) else read
            return read(value, probe.reading, 1 / bulk_density(plug_of(rows), state))

    def values(self, name: str, states: Sequence[Conditions]) -> Array:
        """(states, draws). NaN where a draw gives no possible rock at a state."""
        return np.array(
            [
                self.at(
                    name, self.state(own), self.rows_for(own), own.get("angle"), filling=self.resolved(own)
                )
                for own in states
            ]
        )

    def at(
        self,
        name: str,
        state: State,
        rows: Array,
        angle: float | None = None,
        on_plug: bool = False,
        filling: Conditions | None = None,
    ) -> Array:
        """The rock's own value; or `on_plug`, the law's for the very plug that gives this column."""
        problem, model = self.problem, self.problem.model
        filling = filling or {}
        if name in DESCRIBED:
            with np.errstate(all="ignore"):
                medium = self.filled_medium(state, rows, name, filling)
                return describe(storage_medium(medium, name), (name,))[name]
        measured = self.measurement(name, state, angle, self.squirts(filling))
        if measured.static and not measured.cumulative:
            return self.at(base_of(name), drained(state), self.static_rows(rows, name), angle, on_plug)
        try:
            probe = (problem if on_plug else model).probe(measured)
        except SampleError as error:
            raise InputError(f"{name} cannot be predicted: {error}.") from None
        needs_density = measured.reading == "velocity" and "density" in model.needs([measured], False)
        if needs_density and not problem.has_density:
            raise InputError(f"{name} needs a density, which sample {problem.name} was fitted without.")
        if model.has_stiffness and not measured.cumulative:
            if on_plug:
                return self.read(self.medium(state, rows, name, by_law=True), probe, state, rows)
            return self.read(self.filled_medium(state, rows, name, filling), probe, state, rows)
        is_described = is_hydrostatic(state) or (model.takes_unequal_stresses and not model.misses_nothing)
        if measured.cumulative and not (self.has_static_data and is_described):
            raise InputError(f"A reading of {name} can be predicted only where such readings were fitted.")
        if not is_described:
            raise InputError(f"This fit ({model.title}) knows only the mean stress. Give a pressure.")
        state = drained(state) if measured.cumulative else state
        return problem.predict(rows, pack_design(model.settings, [(typical(state), [probe])]))[1]

    def is_anisotropic(self, state: State) -> bool:
        return self.problem.model.symmetry != "isotropic" or not is_hydrostatic(state)

    def measurement(self, name: str, state: State, angle: float | None, lossy: bool = False) -> Measurement:
        model, measured = self.problem.model, measurement_at(name, angle)
        if measured is None:
            raise InputError(
                f"'{name}' cannot be predicted{' without an angle' * (name in ('vsh', 'vsv'))}. "
                f"{suggestion(name, EXAMPLES)}"
            )
        is_fitted = any(series.measured == measured for series in self.problem.series)
        if measured.logarithmic and not is_fitted:
            raise InputError(f"{name} can be predicted only by `empirical`, where it was measured.")
        if (
            measured.reading in ("loss", "inv_q")
            and model.kernel.read is read_elastic
            and not (is_fitted or lossy)
        ):
            raise InputError(f"The model ({model.title}) has no loss, so it cannot predict {name}.")
        base = base_of(name)
        if angle and base in ("vs", "nu", "mu") and self.is_anisotropic(state):
            choice = {"vs": "vsh or vsv", "nu": "nu_vh, nu_hv or nu_hh", "mu": "C44 or C66"}[base]
            raise InputError(f"Off the axis of an anisotropic rock, {base} has two values. Ask for {choice}.")
        return measured
