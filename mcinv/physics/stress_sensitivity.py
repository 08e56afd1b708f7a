"""The stress-sensitivity theory of Shapiro and Kaselow. Moduli in GPa, stress in MPa."""

from typing import NamedTuple

from ..compiled.functions import Value, exp
from ..compiled.jit import formula
from .closure import Stretch, open_compliance
from .stiffness import Voigt, invert, p_modulus

GPA_PER_MPA = 1e-3


class IsotropicFrame(NamedTuple):
    K_drys: Value
    mu_drys: Value
    theta_c: Value
    theta_c_mu: Value
    phi_c0: Value
    slope_K: Value
    slope_mu: Value


class Cracks(NamedTuple):
    """The compliant pores whose normals lie along one axis."""

    compliance: Value
    """What they add at zero stress, in 1/GPa."""
    rate: Value
    """How fast they close, in 1/MPa."""


class AnisotropicFrame(NamedTuple):
    compliance: Voigt
    cracks_1: Cracks
    cracks_2: Cracks
    cracks_3: Cracks
    slope: Value
    shear_in_plane: Value
    """W/U of the cubic tensor of stress sensitivity; 1 for the isotropic tensor."""
    shear_across: Value
    """V/U of the cubic tensor; 0 for the isotropic tensor."""


@formula
def closing_rate(theta_c: Value, bulk: Value) -> Value:
    """D, in 1/MPa."""
    return GPA_PER_MPA * theta_c / bulk


@formula
def _softening(frame: IsotropicFrame, pressure: Value, stretch: Stretch | None) -> tuple[Value, Value]:
    """The relative compliance that pores add, in bulk and in shear."""
    phi_c = frame.phi_c0 * open_compliance(closing_rate(frame.theta_c, frame.K_drys) * pressure, stretch)
    return (
        frame.theta_c * phi_c - frame.slope_K * pressure,
        frame.theta_c_mu * phi_c - frame.slope_mu * pressure,
    )


@formula
def compliance_form(
    frame: IsotropicFrame, pressure: Value, stretch: Stretch | None
) -> tuple[Value, Value, Value]:
    """Bulk and shear modulus, and whether such a rock exists. The theory's own form (B.31)."""
    in_bulk, in_shear = _softening(frame, pressure, stretch)
    # Division is slow, so one serves for both.
    shared = 1.0 / ((1.0 + in_bulk) * (1.0 + in_shear))
    bulk, shear = frame.K_drys * (1.0 + in_shear) * shared, frame.mu_drys * (1.0 + in_bulk) * shared
    return bulk, shear, (in_bulk > -1.0) & (in_shear > -1.0)


@formula
def velocity_form(
    frame: IsotropicFrame, pressure: Value, stretch: Stretch | None
) -> tuple[Value, Value, Value]:
    """As `compliance_form`, with each velocity expanded to first order: A + k P - B exp(-D P)."""
    in_bulk, in_shear = _softening(frame, pressure, stretch)
    closed = p_modulus(frame.K_drys, frame.mu_drys)
    p_ratio = 1.0 - p_modulus(frame.K_drys * in_bulk, frame.mu_drys * in_shear) * (0.5 / closed)
    s_ratio = 1.0 - 0.5 * in_shear
    shear = frame.mu_drys * s_ratio * s_ratio
    bulk = closed * p_ratio * p_ratio - (4 / 3) * shear
    return bulk, shear, (p_ratio > 0) & (s_ratio > 0) & (bulk > 0)


@formula
def empirical_velocity(a: Value, k: Value, b: Value, d: Value, pressure: Value) -> Value:
    return a + k * pressure - b * exp(-d * pressure)


def frame_from_empirical(
    density: Value, a_p: Value, k_p: Value, b_p: Value, a_s: Value, k_s: Value, b_s: Value, d: Value
) -> IsotropicFrame:
    """The frame whose `velocity_form` is the given pair of empirical curves."""
    closed, shear = density * a_p**2, density * a_s**2
    bulk = closed - (4 / 3) * shear

    def in_bulk_and_shear(p_change: Value, s_change: Value) -> tuple[Value, Value]:
        in_shear = 2 * s_change / a_s
        return (2 * closed * p_change / a_p - (4 / 3) * shear * in_shear) / bulk, in_shear

    theta_c = d * bulk / GPA_PER_MPA
    cracks_bulk, cracks_shear = in_bulk_and_shear(b_p, b_s)
    phi_c0 = cracks_bulk / theta_c
    return IsotropicFrame(bulk, shear, theta_c, cracks_shear / phi_c0, phi_c0, *in_bulk_and_shear(k_p, k_s))


@formula
def crack_set(closed_compressibility: Value, theta_c: Value, phi_c0: Value) -> Cracks:
    per_porosity = closed_compressibility * theta_c
    return Cracks(per_porosity * phi_c0, per_porosity * GPA_PER_MPA)


@formula
def still_open(cracks: Cracks, stress: Value, stretch: Stretch | None) -> Value:
    """The term b_i: the compliance that a set of cracks adds under its normal stress."""
    return cracks.compliance * open_compliance(cracks.rate * stress, stretch)


@formula
def stressed_compliance(
    frame: AnisotropicFrame, s1: Value, s2: Value, s3: Value, stretch: Stretch | None
) -> Voigt:
    """Dry compliance under principal effective stresses along the axes (B.51, B.44-46, B.69-77)."""
    b1, b2, b3 = (
        still_open(frame.cracks_1, s1, stretch),
        still_open(frame.cracks_2, s2, stretch),
        still_open(frame.cracks_3, s3, stretch),
    )
    s, stiff = frame.compliance, 1.0 - frame.slope * ((s1 + s2 + s3) * (1 / 3))
    w, v = frame.shear_in_plane, frame.shear_across
    return Voigt(
        s.m11 * stiff + b1,
        s.m22 * stiff + b2,
        s.m33 * stiff + b3,
        s.m44 * stiff + w * (b2 + b3) + v * b1,
        s.m55 * stiff + w * (b1 + b3) + v * b2,
        s.m66 * stiff + w * (b1 + b2) + v * b3,
        s.m12 * stiff,
        s.m13 * stiff,
        s.m23 * stiff,
    )


def third_order_constants(frame: AnisotropicFrame) -> dict[str, Value]:
    """dC11/de1, dC11/de2 and dC12/de3 of the dry rock at zero stress (GPa), compression positive."""
    c, s = invert(stressed_compliance(frame, 0.0, 0.0, 0.0, None)), frame.compliance
    rows = ((c.m11, c.m12, c.m13), (c.m12, c.m22, c.m23), (c.m13, c.m23, c.m33))
    closing = [k.compliance * k.rate for k in (frame.cracks_1, frame.cracks_2, frame.cracks_3)]

    def derivative(i: int, j: int, strain: int) -> Value:
        a, b, load = rows[i], rows[j], rows[strain]
        cracks = sum(closing[m] * a[m] * b[m] * load[m] for m in range(3))
        block = ((s.m11, s.m12, s.m13), (s.m12, s.m22, s.m23), (s.m13, s.m23, s.m33))
        stiff_pores = sum(a[m] * sum(block[m][n] * b[n] for n in range(3)) for m in range(3))
        return (cracks + stiff_pores * frame.slope * sum(load) / 3) / GPA_PER_MPA

    return {"A111": derivative(0, 0, 0), "A112": derivative(0, 0, 1), "A123": derivative(0, 1, 2)}
