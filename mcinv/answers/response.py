"""A fitted sample's answers at any state. Each is read from the one medium that `medium_at` gives there."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError, SampleError, suggestion
from ..laws.correction import corrected
from ..models.base import Medium, drained
from ..models.kernel import Probe, State, is_hydrostatic, plug_of
from ..models.loading import Drained
from ..models.media import in_patches, read_medium, storage_medium
from ..models.response import frame_at, medium_at, with_flowing_fluid
from ..models.symmetry import ANISOTROPY, describe
from ..posterior import predictive
from ..problem.older_formats import EVEN_LOAD_STEPS
from ..problem.series import Series
from ..vocabulary.columns import Measurement, base_of, measurement
from .conditions import Conditions
from .filling import is_patchy
from .one_rock import Correction
from .other_fluid import mineral_modulus
from .states import StateReader, fingerprint, typical

DESCRIBED = (*ANISOTROPY["ti"], *ANISOTROPY["orthorhombic"])
EXAMPLES = (
    *("vp", "vs", "vp_45", "vsh_90", "vsv_45", "K", "mu", "E", "E_90", "nu", "nu_vh", "C11", "inv_q_E"),
    *("vp_vs", "impedance_p", "impedance_s", "vp_group", "phi_c", "density", "biot", "pore_compressibility"),
    *("porosity", "strain_axial", "strain_volume", "K_static", "E_static", "nu_static", "E_static_ratio"),
    *DESCRIBED,
)


def measurement_at(name: str, angle: float | None) -> Measurement | None:
    base = base_of(name)
    directed = angle is not None and base in ("vp", "vsh", "vsv", "E")
    return measurement(name.replace(base, f"{base}_{angle:g}") if directed else name)


@contextlib.contextmanager
def predicting(name: str) -> Iterator[None]:
    """What a model cannot do becomes an error that names the question. An impossible rock is NaN."""
    try:
        with np.errstate(all="ignore"):
            yield
    except SampleError as error:
        raise InputError(f"{name} cannot be predicted: {error}.") from None


class Responder(StateReader):
    """One sample's posterior, ready to answer at any state."""

    @functools.cached_property
    def moments(self) -> predictive.Moments:
        return predictive.moments(self.problem.arrays, self.rows, self.problem.predict(self.rows))

    @property
    def has_static_data(self) -> bool:
        return self.problem.experiment.has_static_data

    @functools.cached_property
    def _corrections(self) -> dict[bool, Correction]:
        """For dynamic moduli and for static ones, where the law has a model error."""
        problem, corrections = self.problem, {}
        for static in (False, True) if problem.model.has_stiffness else ():
            indices = [
                n
                for n, series in enumerate(problem.series)
                if series.noise.model_error
                and series.measured.static == static
                and not series.measured.cumulative
            ]
            if indices:
                corrections[static] = Correction(
                    problem, self.rows, self.moments, indices, problem.model.has_loss
                )
        return corrections

    def _correction(self, state: State, static: bool) -> Array | None:
        """The static rock has the dynamic one's, and then its own."""
        model, start = self.problem.model, self._correction(state, False) if static else None
        if not (correction := self._corrections.get(static)):
            return start

        def read(frame: Medium, series: Series, at: State) -> Value:
            medium = with_flowing_fluid(model, self.rows, at, frame)[0]
            return self.read(medium, model.probe(series.measured), at, self.rows)

        held, frame = correction.held(typical(state)), functools.partial(frame_at, model, self.rows)
        return self._once((held, static), lambda: correction.solve(held, frame, read, start))

    def medium(self, state: State, rows: Array, by_law: bool = False) -> Medium:
        """NaN where there is no such rock. `by_law` leaves out model error."""
        model = self.problem.model

        def made() -> tuple[Medium, Array]:
            with np.errstate(all="ignore"):
                logs = None if by_law else self._correction(state, bool(state.static))
            correct = None if logs is None else lambda frame: corrected(frame, model.symmetry, logs)
            # Keeping `rows` too stops another array from taking its id.
            return medium_at(model, rows, state, correct), rows

        return self._once((fingerprint(*state), id(rows), by_law), made)[0]

    def filled_medium(self, conditions: Conditions) -> Medium:
        """Also where the fluids lie in patches."""
        state, rows, filling = self.state(conditions), self.rows_for(conditions), self.resolved(conditions)
        if not (is_patchy(filling) and state.saturated):
            return self.medium(state, rows)
        with_gas = rows.copy()
        plug_of(with_gas).K_fluid[:] = filling["K_gas"]
        gas_state = self.of_gas_patch(state, filling)
        return in_patches(
            self.medium(state, rows), self.medium(gas_state, with_gas), filling["gas_saturation"]
        )

    def static_medium(self, state: State, rows: Array, by_law: bool = False) -> Medium:
        if self.problem.rock != "dry" and not self.has_static_data:
            raise SampleError("it takes static data, or the dry frame")
        if not self.problem.model.has_static_moduli:
            raise SampleError("only the compliance form of stress_sensitivity has static moduli")
        return self.medium(drained(state), rows, by_law)

    def mineral(self, rows: Array) -> Array:
        stated = self.problem.model.mineral_modulus(rows)
        return (
            self._once("mineral", lambda: mineral_modulus(self.problem, self.rows))
            if np.isnan(stated).all()
            else stated
        )

    def drained(self, conditions: Conditions, along_path: bool = False) -> Drained:
        """The static rock if the data tell of it, or else the dynamic one at its lowest measured
        frequency.
        """
        problem, rows = self.problem, self.rows_for(conditions)
        frequency = min((state.frequency for state in problem.states if state.frequency), default=0.0)
        slowest = State(frequency=frequency, other_leg=self.other_leg(conditions))
        return Drained(
            problem.model,
            rows,
            # A measured strain brings its own model error.
            lambda state: self.medium(state, rows, by_law=self.has_static_data),
            drained(slowest) if self.has_static_data else slowest,
            lambda: self.mineral(rows),
            0 if along_path or problem.experiment.equations.strain_of_grains else EVEN_LOAD_STEPS,
        )

    def read(self, medium: Medium, probe: Probe, state: State, rows: Array) -> Array:
        with np.errstate(all="ignore"):
            return read_medium(medium, probe, rows, state, self.problem.model.has_loss)

    def values(self, name: str, states: Sequence[Conditions]) -> Array:
        """(states, draws) of the rock itself. NaN where a draw gives no possible rock at a state."""
        with predicting(name):
            return np.array([self._value(name, conditions) for conditions in states])

    def _value(self, name: str, conditions: Conditions) -> Array:
        if name in DESCRIBED:
            return describe(storage_medium(self.filled_medium(conditions)), (name,))[name]
        state, rows = self.state(conditions), self.rows_for(conditions)
        measured = self.measurement(name, state, conditions.get("angle"), self.squirts(conditions))
        if not self.problem.model.has_stiffness:
            return self._by_kernel(measured, state, rows)
        medium = self.static_medium(state, rows) if measured.static else self.filled_medium(conditions)
        return self.read(medium, self.problem.model.probe(measured), state, rows)

    def on_plug(self, name: str, state: State, rows: Array, angle: float | None = None) -> Array:
        """The law's value for the very plug that gives this column, as the likelihood has it."""
        with predicting(name):
            measured = self.measurement(name, state, angle)
            if measured.cumulative or not self.problem.model.has_stiffness:
                return self._by_kernel(measured, state, rows)
            medium = (self.static_medium if measured.static else self.medium)(state, rows, by_law=True)
            return self.read(medium, self.problem.probe(measured), state, rows)

    def _by_kernel(self, measured: Measurement, state: State, rows: Array) -> Array:
        """For what is no reading of a stiffness."""
        problem, model = self.problem, self.problem.model
        if measured.cumulative and not self.has_static_data:
            raise SampleError("a reading of it can be predicted only where such readings were fitted")
        if not is_hydrostatic(state) and not model.fits_unequal_stresses:
            raise SampleError(f"this fit ({model.title}) knows only the mean stress. Give a pressure")
        return problem.predict(rows, model.design([(typical(state), [problem.probe(measured)])]))[1]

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
        if measured.reading in ("loss", "inv_q") and not (model.has_loss or is_fitted or lossy):
            raise InputError(f"The model ({model.title}) has no loss, so it cannot predict {name}.")
        needs_density = measured.reading == "velocity" and "density" in model.needs([measured], False)
        if needs_density and not self.problem.has_density:
            raise InputError(f"{name} needs a density, which sample {self.problem.name} was fitted without.")
        base = base_of(name)
        if angle and base in ("vs", "nu", "mu") and self.is_anisotropic(state):
            choice = {"vs": "vsh or vsv", "nu": "nu_vh, nu_hv or nu_hh", "mu": "C44 or C66"}[base]
            raise InputError(f"Off the axis of an anisotropic rock, {base} has two values. Ask for {choice}.")
        return measured
