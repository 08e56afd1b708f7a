"""`stress_sensitivity` for an isotropic rock under pressure."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..compiled.functions import Array, Value, log
from ..compiled.jit import formula
from ..physics.measurement import IsotropicMedium, isotropic_quantity
from ..physics.stress_sensitivity import IsotropicFrame, closing_rate, compliance_form, velocity_form
from ..posterior.priors import Prior, lognormal, normal
from .base import Experiment, Model, Options, Parameter, Quantity, declare, qualified
from .kernel import Kernel, Plug, State, effective_pressure, places
from .plug import isotropic_with_fluid
from .reparameterisation import CHORD, Chord, Reparameterisation, chord, span, unbounded
from .symmetry import describe, descriptor, stiffness_parameters

CLOSED = ", compliant pores closed"
THETA_C_PRIOR = lognormal(1000, 1.5)
PHI_C0_PRIOR = lognormal(5e-4, 2.0)
SLOPE_PRIOR = normal(0.001, 0.003)
OPTIONS = {
    "symmetry": "isotropic",
    "form": "compliance",
    "tensor": None,
    "stress": "principal",
    "reference_pressure": None,
}


def slope_parameter(name: str, meaning: str) -> Parameter:
    return Parameter(name, "1/MPa", meaning, SLOPE_PRIOR, low=-math.inf, nuisance=True)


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


def frame_parameters(suffix: str = "", when: str = "") -> list[Parameter]:
    """The rows that `isotropic_frame` reads."""
    return [qualified(parameter, suffix, when) for parameter in _FRAME]


def frame_quantities(suffix: str = "", when: str = "") -> list[Quantity]:
    rate = Quantity("D" + suffix, "1/MPa", "closing rate of compliant pores" + when)
    return [rate, *(descriptor(name, "_drys" + suffix, CLOSED + when) for name in ("E", "nu"))]


def describe_frame(frame: IsotropicFrame, suffix: str = "") -> dict[str, Value]:
    closed = describe(IsotropicMedium(frame.K_drys, frame.mu_drys), ("E", "nu"), "_drys" + suffix)
    return {"D" + suffix: closing_rate(frame.theta_c, frame.K_drys), **closed}


@formula
def isotropic_frame(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[IsotropicFrame, Value]:
    frame = IsotropicFrame(
        K_drys=rows[_ROW.K_drys],
        mu_drys=rows[_ROW.mu_drys],
        theta_c=rows[_ROW.theta_c],
        theta_c_mu=rows[_ROW.theta_c_mu],
        phi_c0=rows[_ROW.phi_c0],
        slope_K=rows[_ROW.slope_K],
        slope_mu=rows[_ROW.slope_mu],
    )
    return frame, frame.K_drys > 0


@formula
def _at_state(
    frame: IsotropicFrame, plug: Plug, settings: Array, state: State, spare: Value
) -> tuple[IsotropicMedium, Value]:
    pressure = effective_pressure(plug, state)
    if settings[_SETTING.velocity_form]:
        bulk, shear, exists = velocity_form(frame, pressure)
    else:
        bulk, shear, exists = compliance_form(frame, pressure)
    medium, possible = isotropic_with_fluid(bulk, shear, plug, state)
    return medium, exists & possible & (pressure >= 0)


@formula
def isotropic_from_chord(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
    """From the moduli and slopes of the chord to the crack-free ones. D and each θ φc0 stay as they are."""
    old = isotropic_frame(rows, plug, settings, spare)[0]
    intercept, fall = chord(closing_rate(old.theta_c, old.K_drys), settings)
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


class IsotropicStressSensitivity(Model):
    options = OPTIONS
    kernel = Kernel("stress_isotropic", isotropic_frame, _at_state, isotropic_quantity)
    slots = tuple(frame_parameters())
    derived = tuple(frame_quantities())
    headline = ("theta_c", "phi_c0", "K_drys", "mu_drys", "theta_c_mu", "D")

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.span = span(experiment.pressures)
        self.settings = _Settings(velocity_form=options["form"] == "velocity")
        self.title = f"stress sensitivity, isotropic, {options['form']} form"

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        if not (found := moved_in_isotropic(priors)):
            return None
        return Reparameterisation(
            "isotropic_chord", isotropic_from_chord, Chord(*self.span, found[1]), found[0]
        )

    def derive(self, rows: Array) -> Mapping[str, Value]:
        return describe_frame(self.rock(rows))
