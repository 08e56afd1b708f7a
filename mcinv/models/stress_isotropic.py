"""`stress_sensitivity` for an isotropic rock under pressure."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, log
from ..compiled.jit import formula
from ..physics.closure import Stretch, local_sensitivity, open_porosity
from ..physics.fluids import trapped_stiffening, unrelaxed_moduli
from ..physics.measurement import IsotropicMedium, isotropic_quantity
from ..physics.strain import Strain, isotropic_strains
from ..physics.stress_sensitivity import IsotropicFrame, closing_rate, compliance_form, velocity_form
from ..posterior.priors import Prior, lognormal
from . import static
from .base import Experiment, Model, Options, Parameter, Quantity, declare, qualified
from .closure import (
    CLOSED,
    CLOSURE_SHAPE,
    LOCAL_THETA_C,
    PHI_C0_PRIOR,
    THETA_C_PRIOR,
    ClosingCracks,
    closure_remedy,
    local_pressure,
    slope_parameter,
    stretch_reader,
)
from .kernel import Kernel, Plug, State, effective_pressure, effective_stresses, places, plug_of
from .plug import isotropic_with_fluid
from .reparameterisation import CHORD, Chord, Move, Reparameterisation, chord, span, unbounded
from .symmetry import describe, descriptor, stiffness_parameters

_FRAME, _ROW = declare(
    *stiffness_parameters("isotropic", "_drys", CLOSED),
    Parameter("theta_c", "1", "stress sensitivity θc", THETA_C_PRIOR),
    Parameter("theta_c_mu", "1", "stress sensitivity in shear θcμ", lognormal(600, 1.5), low=0),
    Parameter("phi_c0", "1", "compliant porosity φc0", PHI_C0_PRIOR, low=0, high=1),
    slope_parameter("slope_K", "closing of stiff pores, in bulk"),
    slope_parameter("slope_mu", "closing of stiff pores, in shear"),
)


class _Settings(NamedTuple):
    velocity_form: bool


_SETTING = places(_Settings._fields)
_Rock = tuple[IsotropicFrame, Stretch | None, Value]
"""The last holds the optional rows."""
_SHAPE, _OPTIONAL = len(_FRAME), len(_FRAME) + 1


def frame_parameters(suffix: str = "", when: str = "") -> list[Parameter]:
    """The rows that `isotropic_frame` reads."""
    return [qualified(parameter, suffix, when) for parameter in _FRAME]


def frame_quantities(suffix: str = "", when: str = "") -> list[Quantity]:
    rate = Quantity("D" + suffix, "1/MPa", "closing rate of compliant pores" + when)
    return [rate, *(descriptor(name, "_drys" + suffix, CLOSED + when) for name in ("E", "nu"))]


def open_in_isotropic(frame: IsotropicFrame, stresses: Sequence[Value], stretch: Stretch | None) -> Value:
    rate = closing_rate(frame.theta_c, frame.K_drys)
    return frame.phi_c0 * sum(open_porosity(rate * stress, stretch) for stress in stresses) / 3


def describe_frame(frame: IsotropicFrame, suffix: str = "") -> dict[str, Value]:
    closed = describe(IsotropicMedium(frame.K_drys, frame.mu_drys), ("E", "nu"), "_drys" + suffix)
    return {"D" + suffix: closing_rate(frame.theta_c, frame.K_drys), **closed}


@formula
def isotropic_frame(rows: Value) -> IsotropicFrame:
    return IsotropicFrame(
        K_drys=rows[_ROW.K_drys],
        mu_drys=rows[_ROW.mu_drys],
        theta_c=rows[_ROW.theta_c],
        theta_c_mu=rows[_ROW.theta_c_mu],
        phi_c0=rows[_ROW.phi_c0],
        slope_K=rows[_ROW.slope_K],
        slope_mu=rows[_ROW.slope_mu],
    )


@formula
def _in_form(
    frame: IsotropicFrame, stretch: Stretch | None, settings: Array, pressure: Value
) -> tuple[Value, Value, Value]:
    if settings[_SETTING.velocity_form]:
        return velocity_form(frame, pressure, stretch)
    return compliance_form(frame, pressure, stretch)


@formula
def _relaxed(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Value, Value, Value]:
    return _in_form(rock[0], rock[1], settings, effective_pressure(plug, state))


@formula
def _unrelaxed(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Value, Value, Value]:
    (frame, stretch, optional), pressure = rock, effective_pressure(plug, state)
    bulk, shear, exists = _in_form(frame, stretch, settings, pressure)
    if state.saturated:
        closed = IsotropicFrame(
            frame.K_drys, frame.mu_drys, frame.theta_c, frame.theta_c_mu, 0.0, frame.slope_K, frame.slope_mu
        )
        cracks = 1.0 / bulk - 1.0 / _in_form(closed, None, settings, pressure)[0]
        porosity = frame.phi_c0 * open_porosity(closing_rate(frame.theta_c, frame.K_drys) * pressure, stretch)
        share, fluid = optional[static.ROW.unrelaxed_share], plug.K_fluid * state.saturated
        bulk, shear = unrelaxed_moduli(
            bulk, shear, trapped_stiffening(cracks, porosity, share, plug.K_mineral, fluid)
        )
    return bulk, shear, exists & (bulk > 0) & (shear > 0)


@formula
def _softened(rock: _Rock) -> _Rock:
    frame, stretch, optional = rock
    cracks, stiffness = (
        optional[static.ROW.static_crack_factor],
        1.0 / optional[static.ROW.static_frame_factor],
    )
    softer = IsotropicFrame(
        K_drys=frame.K_drys * stiffness,
        mu_drys=frame.mu_drys * stiffness,
        theta_c=frame.theta_c * stiffness,
        theta_c_mu=frame.theta_c_mu * stiffness * static.shear_factor(optional) / cracks,
        phi_c0=frame.phi_c0 * cracks,
        slope_K=frame.slope_K,
        slope_mu=frame.slope_mu,
    )
    return softer, stretch, optional


@formula
def _strains(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
    return isotropic_strains(rock[0], effective_pressure(plug, state), rock[1])


@formula
def isotropic_from_chord(rows: Value, settings: Array, stretch: Stretch | None) -> Value:
    """From the moduli and slopes of the chord to the crack-free ones. D and each θ φc0 stay as they are."""
    old = isotropic_frame(rows)
    intercept, fall = chord(closing_rate(old.theta_c, old.K_drys), settings, stretch)
    in_bulk, in_shear = old.theta_c * old.phi_c0, old.theta_c_mu * old.phi_c0
    bulk_gain, shear_gain = 1.0 + in_bulk * intercept, 1.0 + in_shear * intercept
    rows[_ROW.K_drys], rows[_ROW.mu_drys] = old.K_drys * bulk_gain, old.mu_drys * shear_gain
    rows[_ROW.theta_c], rows[_ROW.theta_c_mu] = old.theta_c * bulk_gain, old.theta_c_mu * bulk_gain
    rows[_ROW.phi_c0], jacobian = old.phi_c0 / bulk_gain, bulk_gain * bulk_gain * shear_gain
    if settings[CHORD.with_slopes]:
        rows[_ROW.slope_K] = old.slope_K * bulk_gain - in_bulk * fall
        rows[_ROW.slope_mu] = old.slope_mu * shear_gain - in_shear * fall
        jacobian = jacobian * bulk_gain * shear_gain
    return log(jacobian)


def moved_in_isotropic(priors: Mapping[str, Prior], suffix: str = "") -> tuple[list[str], bool] | None:
    """What `isotropic_from_chord` moves, and whether the slopes are among it; None if it cannot serve."""
    moved = [name + suffix for name in ("K_drys", "mu_drys", "theta_c", "theta_c_mu", "phi_c0")]
    if not unbounded(priors, moved):
        return None
    with_slopes = unbounded(priors, slopes := ["slope_K" + suffix, "slope_mu" + suffix])
    return moved + slopes * with_slopes, with_slopes


@functools.cache
def _compiled(stretched: bool, optional: static.Optional) -> tuple[Kernel, Kernel, Move]:
    """Each option has its own code, so that it slows no run that does without it."""
    stretch_in, frame_at = stretch_reader(stretched, _SHAPE), _unrelaxed if optional.unrelaxed else _relaxed

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[_Rock, Value]:
        return (isotropic_frame(rows), stretch_in(rows), rows[_OPTIONAL:]), rows[_ROW.K_drys] > 0

    def at_state(
        rock: _Rock, plug: Plug, settings: Array, state: State, spare: Value
    ) -> tuple[IsotropicMedium, Value]:
        bulk, shear, exists = frame_at(rock, plug, settings, state)
        medium, possible = isotropic_with_fluid(bulk, shear, plug, state)
        return medium, exists & possible & (effective_pressure(plug, state) >= 0)

    def from_chord(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
        return isotropic_from_chord(rows, settings, stretch_in(rows))

    name = "stress_isotropic" + "_stretched" * stretched + optional.suffix
    kernel = Kernel(name, formula(prepare), formula(at_state), isotropic_quantity)
    return kernel, static.with_static_data(kernel, _softened, _strains), formula(from_chord)


class IsotropicStressSensitivity(ClosingCracks):
    first_optional = _OPTIONAL

    def __init__(self, options: Options, experiment: Experiment) -> None:
        stretched = options["closure"] == "stretched"
        self.optional = optional = static.Optional.of(experiment)
        self.kernel, static_kernel, self.from_chord = _compiled(stretched, optional)
        self.static_kernel = static_kernel if optional.static else None
        self.span, self.remedy = span(experiment.pressures), closure_remedy(stretched)
        self.settings = _Settings(velocity_form=options["form"] == "velocity")
        self.title = (
            f"stress sensitivity, isotropic, {options['form']} form"
            + ", stretched closure" * stretched
            + optional.title
        )
        self.slots = [*_FRAME, CLOSURE_SHAPE if stretched else None, *optional.slots(with_shear=True)]
        self.derived = [*frame_quantities(), *[Quantity("theta_c_local", "1", LOCAL_THETA_C)] * stretched]
        rates = ("theta_c_local", "closure_shape") if stretched else ("theta_c_mu", "D")
        self.headline = ("theta_c", "phi_c0", "K_drys", "mu_drys", *rates, *optional.headline)
        if stretched:
            self.constants = {"reference_pressure": local_pressure(options, experiment)}

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        if not (found := moved_in_isotropic(priors)):
            return None
        return Reparameterisation(
            f"{self.kernel.name}_chord", self.from_chord, Chord(*self.span, found[1]), found[0]
        )

    def derive(self, rows: Array) -> Mapping[str, Value]:
        frame, stretch, _ = self.rock(rows)
        found = describe_frame(frame)
        if stretch:
            closing = found["D"] * self.constants["reference_pressure"]
            found |= {
                "D": found["D"] * stretch.gain,
                "theta_c_local": local_sensitivity(frame.theta_c, closing, stretch),
            }
        return found

    def compliant_porosity(self, rows: Array, state: State) -> Array:
        frame, stretch, _ = self.rock(rows)
        return open_in_isotropic(frame, effective_stresses(plug_of(rows), state), stretch)

    def slowly_loaded(self, rows: Array, rng: np.random.Generator) -> Array:
        if self.settings[_SETTING.velocity_form]:
            return Model.slowly_loaded(self, rows, rng)
        return super().slowly_loaded(rows, rng)

    def wet_frame(self, rows: Array, state: State) -> IsotropicMedium:
        frame_at = _unrelaxed if self.optional.unrelaxed else _relaxed
        return IsotropicMedium(*frame_at(self.rock(rows), plug_of(rows), np.array(self.settings), state)[:2])
