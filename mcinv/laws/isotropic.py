"""The frame of an isotropic rock under pressure, with one set of cracks."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from ..compiled.functions import Array, Value, sqrt
from ..compiled.jit import formula
from ..models.base import Options
from ..models.closing_priors import PHI_C0_MEANING, PHI_C0_PRIOR, THETA_C_PRIOR, slope_parameter
from ..models.cracked.chain import Formula, FrameLaw
from ..models.cracked.compliances import PAIRS, BulkAndShear, in_thirds
from ..models.experiment import Experiment, reference_pressure
from ..models.kernel import Plug, State, effective_pressure
from ..models.parameters import Parameter, Quantity, declare, qualified
from ..models.symmetry import CLOSED, describe, descriptor, stiffness_parameters
from ..physics.measurement import IsotropicMedium
from ..physics.stiffness import Axes
from ..physics.strain import Strain, isotropic_stiff_strain
from ..physics.stress_sensitivity import IsotropicFrame, closing_rate, frame_from_empirical, velocity_form
from ..posterior.priors import lognormal
from .closures import Closure
from .exponential_law import ExponentialLaw

_FRAME, _ROW = declare(
    *stiffness_parameters("isotropic", "_drys", CLOSED),
    Parameter("theta_c", "1", "stress sensitivity θc", THETA_C_PRIOR),
    Parameter("theta_c_mu", "1", "stress sensitivity in shear θcμ", lognormal(600, 1.5), low=0),
    Parameter("phi_c0", "1", PHI_C0_MEANING, PHI_C0_PRIOR, low=0, high=1),
    slope_parameter("slope_K", "closing of stiff pores, in bulk"),
    slope_parameter("slope_mu", "closing of stiff pores, in shear"),
)
_CLOSURE_ROW = len(_FRAME)


def frame_parameters(suffix: str = "", when: str = "") -> list[Parameter]:
    """The rows that `isotropic_frame` reads."""
    return [qualified(parameter, suffix, when) for parameter in _FRAME]


def frame_quantities(suffix: str = "", when: str = "") -> list[Quantity]:
    rate = Quantity("D" + suffix, "1/MPa", "closing rate of compliant pores" + when)
    return [rate, *(descriptor(name, "_drys" + suffix, CLOSED + when) for name in ("E", "nu"))]


def describe_frame(frame: IsotropicFrame, suffix: str = "") -> dict[str, Value]:
    closed = describe(IsotropicMedium(frame.K_drys, frame.mu_drys), ("E", "nu"), "_drys" + suffix)
    return {"D" + suffix: closing_rate(frame.theta_c, frame.K_drys), **closed}


def law_of_velocity_fits(fits: Mapping[str, Value]) -> IsotropicFrame:
    """From V = A + k P - B exp(-D P) for each wave, and the density. D is the geometric mean of the two."""
    terms = {name.lower(): fits[name] for name in ("density", "A_p", "k_p", "B_p", "A_s", "k_s", "B_s")}
    return frame_from_empirical(**terms, d=sqrt(fits["D_p"] * fits["D_s"]))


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


class _Rock(NamedTuple):
    frame: IsotropicFrame
    closed: BulkAndShear
    """1 / K_drys and 1 / mu_drys."""
    rate: Value
    shape: Value
    """Of the closure."""


@formula
def _in_compliance_form(
    rock: _Rock, pressure: Value, still_open: Value
) -> tuple[BulkAndShear, BulkAndShear, Value]:
    frame, closed = rock.frame, rock.closed
    phi_c = frame.phi_c0 * still_open
    stiff = BulkAndShear(
        closed.bulk * (1.0 - frame.slope_K * pressure), closed.shear * (1.0 - frame.slope_mu * pressure)
    )
    cracks = BulkAndShear(closed.bulk * frame.theta_c * phi_c, closed.shear * frame.theta_c_mu * phi_c)
    return stiff, cracks, pressure >= 0


@formula
def _whole_in_velocity_form(
    rock: _Rock, pressure: Value, still_open: Value
) -> tuple[BulkAndShear, BulkAndShear, Value]:
    """With the cracks counted in the stiff part."""
    bulk, shear, exists = velocity_form(rock.frame, pressure, still_open)
    shared, none = 1.0 / (bulk * shear), 0.0 * bulk
    return BulkAndShear(shear * shared, bulk * shared), BulkAndShear(none, none), exists & (pressure >= 0)


@formula
def _in_velocity_form(
    rock: _Rock, pressure: Value, still_open: Value
) -> tuple[BulkAndShear, BulkAndShear, Value]:
    whole, _, possible = _whole_in_velocity_form(rock, pressure, still_open)
    stiff = _whole_in_velocity_form(rock, pressure, 0.0 * still_open)[0]
    return stiff, BulkAndShear(whole.bulk - stiff.bulk, whole.shear - stiff.shear), possible


@functools.cache
def _law(closure: Closure, form: str) -> FrameLaw:
    shape_of, open_compliance, open_porosity = closure.shape, closure.open_compliance, closure.open_porosity

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[_Rock, Value]:
        frame = isotropic_frame(rows)
        closed = BulkAndShear(1.0 / frame.K_drys, 1.0 / frame.mu_drys)
        rate = closing_rate(frame.theta_c, frame.K_drys)
        return _Rock(frame, closed, rate, shape_of(rows[_CLOSURE_ROW:])), frame.K_drys > 0

    def at_state(in_form: Formula) -> Formula:
        def compliances(rock: _Rock, plug: Plug, settings: Array, state: State) -> Value:
            pressure = effective_pressure(plug, state)
            return in_form(rock, pressure, open_compliance(rock.rate * pressure, rock.shape))

        return formula(compliances)

    def porosity(rock: _Rock, plug: Plug, settings: Array, state: State) -> Axes:
        still_open = open_porosity(rock.rate * effective_pressure(plug, state), rock.shape)
        return in_thirds(rock.frame.phi_c0 * still_open)

    def strains(rock: _Rock, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
        pressure = effective_pressure(plug, state)
        along_axis = rock.frame.phi_c0 * (1.0 - open_porosity(rock.rate * pressure, rock.shape)) * (1 / 3)
        return isotropic_stiff_strain(rock.frame, pressure), Strain(along_axis, 2.0 * along_axis)

    return FrameLaw(
        name=f"isotropic_{form}_{closure.name}",
        operations=PAIRS,
        prepare=formula(prepare),
        compliances=at_state(_in_velocity_form if form == "velocity" else _in_compliance_form),
        porosity=formula(porosity),
        strains=formula(strains),
        quick_compliances=at_state(_whole_in_velocity_form) if form == "velocity" else None,
    )


class IsotropicLaw(ExponentialLaw):
    orientations = "assumes that a third of the cracks lie across each axis, as the tensor theory does"

    def set_up_frame(self, options: Options, experiment: Experiment) -> None:
        closure = self.closure
        self.law = _law(closure, options["form"])
        self.title = f"isotropic, {options['form']} form, {closure.title}"
        self.slots = [*_FRAME, *closure.parameters]
        self.derived = [*frame_quantities(), *closure.quantities("")]
        of_closure = [quantity.name for quantity in (*closure.quantities(""), *closure.parameters)]
        self.headline = ("theta_c", "phi_c0", "K_drys", "mu_drys", *(of_closure or ("theta_c_mu", "D")))
        if not closure.is_smooth_at_zero:
            self.constants = {
                "reference_pressure": reference_pressure(options["reference_pressure"], experiment)
            }

    def of_frame(self, rows: Array) -> Mapping[str, Value]:
        rock = self.prepared(rows, self.law.prepare).rock
        pressure = self.constants.get("reference_pressure", 0.0)
        of_closure = self.closure.describe(rock.frame.theta_c, rock.rate, rock.shape, pressure)
        return {**describe_frame(rock.frame), **of_closure}
