"""`stress_sensitivity` for an isotropic rock under pressure."""

import math
from collections.abc import Mapping
from typing import Any

from ..compiled.functions import Value, log
from ..compiled.jit import formula
from ..inference.priors import Prior, lognormal, normal
from ..physics.measurement import IsotropicMedium, isotropic_quantity
from ..physics.stress_sensitivity import IsotropicFrame, closing_rate, compliance_form, velocity_form
from .base import Experiment, Model, Parameter, Quantity
from .chart import Chart, Charting, chord, span, unbounded
from .kernel import Array, Kernel, Plug, State, effective_pressure
from .plug import isotropic_with_fluid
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


def frame_parameters(suffix: str = "", when: str = "") -> list[Parameter]:
    """The rows of an `IsotropicFrame`."""
    return [
        *stiffness_parameters("isotropic", "_drys" + suffix, CLOSED + when),
        Parameter("theta_c" + suffix, "1", "stress sensitivity θc" + when, THETA_C_PRIOR),
        Parameter(
            "theta_c_mu" + suffix, "1", "stress sensitivity in shear θcμ" + when, lognormal(600, 1.5), low=0
        ),
        Parameter("phi_c0" + suffix, "1", "compliant porosity φc0" + when, PHI_C0_PRIOR, low=0, high=1),
        slope_parameter("slope_K" + suffix, "closing of stiff pores, in bulk" + when),
        slope_parameter("slope_mu" + suffix, "closing of stiff pores, in shear" + when),
    ]


def frame_quantities(suffix: str = "", when: str = "") -> list[Quantity]:
    rate = Quantity("D" + suffix, "1/MPa", "closing rate of compliant pores" + when)
    return [rate, *(descriptor(name, "_drys" + suffix, CLOSED + when) for name in ("E", "nu"))]


def describe_frame(frame: IsotropicFrame, suffix: str = "") -> dict[str, Value]:
    closed = describe(IsotropicMedium(frame.K_drys, frame.mu_drys), ("E", "nu"), "_drys" + suffix)
    return {"D" + suffix: closing_rate(frame.theta_c, frame.K_drys), **closed}


@formula
def isotropic_frame(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[IsotropicFrame, Value]:
    return IsotropicFrame(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]), rows[0] > 0


@formula
def _at_state(frame: IsotropicFrame, plug: Plug, settings: Array, state: State, spare: Value) -> Any:
    pressure = effective_pressure(plug, state)
    bulk, shear, exists = velocity_form(frame, pressure) if settings[0] else compliance_form(frame, pressure)
    medium, possible = isotropic_with_fluid(bulk, shear, plug, state)
    return medium, exists & possible & (pressure >= 0)


@formula
def anchor(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
    """From the moduli and slopes of the chord to the crack-free ones. D and each θ φc0 stay as they are."""
    intercept, fall = chord(closing_rate(rows[2], rows[0]), settings[0], settings[1])
    in_bulk, in_shear = rows[2] * rows[4], rows[3] * rows[4]
    bulk_gain, shear_gain = 1.0 + in_bulk * intercept, 1.0 + in_shear * intercept
    rows[0], rows[1] = rows[0] * bulk_gain, rows[1] * shear_gain
    rows[2], rows[3], rows[4] = rows[2] * bulk_gain, rows[3] * bulk_gain, rows[4] / bulk_gain
    jacobian = bulk_gain * bulk_gain * shear_gain
    if settings[2]:
        rows[5], rows[6] = rows[5] * bulk_gain - in_bulk * fall, rows[6] * shear_gain - in_shear * fall
        jacobian = jacobian * bulk_gain * shear_gain
    return log(jacobian)


def isotropic_charting(priors: Mapping[str, Prior], suffix: str = "") -> tuple[list[str], bool] | None:
    """The parameters that `anchor` moves, and whether the slopes are among them; None if it cannot serve."""
    names = [name + suffix for name in IsotropicFrame._fields]
    if not unbounded(priors, names[:5]):
        return None
    with_slopes = unbounded(priors, names[5:])
    return names if with_slopes else names[:5], with_slopes


class IsotropicStressSensitivity(Model):
    options = OPTIONS
    kernel = Kernel("stress_isotropic", isotropic_frame, _at_state, isotropic_quantity)
    slots = tuple(frame_parameters())
    derived = tuple(frame_quantities())
    headline = ("theta_c", "phi_c0", "K_drys", "mu_drys", "theta_c_mu", "D")

    def __init__(self, options: Mapping[str, Any], experiment: Experiment) -> None:
        self.span = span(experiment.pressures)
        self.settings = (options["form"] == "velocity",)
        self.title = f"stress sensitivity, isotropic, {options['form']} form"

    def charting(self, priors: Mapping[str, Prior]) -> Charting | None:
        found = isotropic_charting(priors)
        return (
            Charting(Chart("anchor_isotropic", anchor), (*self.span, found[1]), found[0]) if found else None
        )

    def derive(self, rows: Array) -> Mapping[str, Value]:
        return describe_frame(self.rock(rows))
