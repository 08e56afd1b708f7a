"""The stress-sensitivity theory. Moduli in GPa, compliances in 1/GPa, stress in MPa.

Shapiro (2003), Geophysics 68, 482, for isotropic rock; Shapiro and Kaselow (2005), Geophysics 70, N27, for
anisotropic rock. `drys` means the dry rock at zero stress with its compliant pores closed. `still_open` is
the share of the cracks' compliance that a stress leaves: exp(-D P) in the theory's own closure.
"""

from typing import NamedTuple

from ..compiled.functions import Value, exp
from ..compiled.jit import formula
from .stiffness import Axes, Voigt, added, invert, p_modulus, scaled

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
    """D = θc / K_drys, in 1/MPa."""
    return GPA_PER_MPA * theta_c / bulk


@formula
def _softening(frame: IsotropicFrame, pressure: Value, still_open: Value) -> tuple[Value, Value]:
    """The relative compliance that pores add, in bulk and in shear."""
    phi_c = frame.phi_c0 * still_open
    return (
        frame.theta_c * phi_c - frame.slope_K * pressure,
        frame.theta_c_mu * phi_c - frame.slope_mu * pressure,
    )


@formula
def compliance_form(frame: IsotropicFrame, pressure: Value, still_open: Value) -> tuple[Value, Value, Value]:
    """Bulk and shear modulus, and whether such a rock exists. This is the theory's own form:

    1/K  = (1 - slope_K  P + θc  φc0 still_open) / K_drys
    1/mu = (1 - slope_mu P + θcμ φc0 still_open) / mu_drys
    """
    in_bulk, in_shear = _softening(frame, pressure, still_open)
    # Division is slow, so one serves for both.
    shared = 1.0 / ((1.0 + in_bulk) * (1.0 + in_shear))
    bulk, shear = frame.K_drys * (1.0 + in_shear) * shared, frame.mu_drys * (1.0 + in_bulk) * shared
    return bulk, shear, (in_bulk > -1.0) & (in_shear > -1.0)


@formula
def velocity_form(frame: IsotropicFrame, pressure: Value, still_open: Value) -> tuple[Value, Value, Value]:
    """As `compliance_form`, with each velocity expanded to first order: A + k P - B exp(-D P)."""
    in_bulk, in_shear = _softening(frame, pressure, still_open)
    closed = p_modulus(frame.K_drys, frame.mu_drys)
    p_ratio = 1.0 - p_modulus(frame.K_drys * in_bulk, frame.mu_drys * in_shear) * (0.5 / closed)
    s_ratio = 1.0 - 0.5 * in_shear
    shear = frame.mu_drys * s_ratio * s_ratio
    bulk = closed * p_ratio * p_ratio - (4 / 3) * shear
    return bulk, shear, (p_ratio > 0) & (s_ratio > 0) & (bulk > 0)


@formula
def empirical_velocity(a: Value, k: Value, b: Value, d: Value, pressure: Value) -> Value:
    """V = A + k P - B exp(-D P), in km/s (Eberhart-Phillips, Han and Zoback, 1989, Geophysics 54, 82)."""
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
    """They add the compliance C_drys θc φc0, and close at the rate D = C_drys θc."""
    per_porosity = closed_compressibility * theta_c
    return Cracks(per_porosity * phi_c0, per_porosity * GPA_PER_MPA)


@formula
def stiff_compliance(frame: AnisotropicFrame, mean_stress: Value) -> Voigt:
    """S_drys (1 - slope p): the rock without its cracks, as its stiff pores close."""
    return scaled(frame.compliance, 1.0 - frame.slope * mean_stress)


@formula
def crack_compliance(frame: AnisotropicFrame, still_open: Axes) -> Voigt:
    """diag(b1, b2, b3, b2 + b3, b1 + b3, b1 + b2), where b_i is what the cracks normal to axis i add.

    With the cubic tensor, a shear term takes W/U times those two, and V/U times the third.
    """
    b1 = frame.cracks_1.compliance * still_open.first
    b2 = frame.cracks_2.compliance * still_open.second
    b3 = frame.cracks_3.compliance * still_open.third
    in_plane, across = frame.shear_in_plane, frame.shear_across
    none = 0.0 * b1
    return Voigt(
        b1,
        b2,
        b3,
        in_plane * (b2 + b3) + across * b1,
        in_plane * (b1 + b3) + across * b2,
        in_plane * (b1 + b2) + across * b3,
        none,
        none,
        none,
    )


@formula
def stressed_compliance(frame: AnisotropicFrame, mean_stress: Value, still_open: Axes) -> Voigt:
    """The dry compliance under principal effective stresses along the axes."""
    return added(stiff_compliance(frame, mean_stress), crack_compliance(frame, still_open))


@formula
def crack_porosity(cracks: Cracks) -> Value:
    """φc0 of one set."""
    return GPA_PER_MPA * cracks.compliance / cracks.rate


def third_order_constants(frame: AnisotropicFrame) -> dict[str, Value]:
    """dC11/de1, dC11/de2 and dC12/de3 of the dry rock at zero stress (GPa), compression positive."""
    s = frame.compliance
    c = invert(stressed_compliance(frame, 0.0, Axes(1.0, 1.0, 1.0)))
    rows = ((c.m11, c.m12, c.m13), (c.m12, c.m22, c.m23), (c.m13, c.m23, c.m33))
    closing = [k.compliance * k.rate for k in (frame.cracks_1, frame.cracks_2, frame.cracks_3)]

    def derivative(i: int, j: int, strain: int) -> Value:
        a, b, load = rows[i], rows[j], rows[strain]
        cracks = sum(closing[m] * a[m] * b[m] * load[m] for m in range(3))
        block = ((s.m11, s.m12, s.m13), (s.m12, s.m22, s.m23), (s.m13, s.m23, s.m33))
        stiff_pores = sum(a[m] * sum(block[m][n] * b[n] for n in range(3)) for m in range(3))
        return (cracks + stiff_pores * frame.slope * sum(load) / 3) / GPA_PER_MPA

    return {"A111": derivative(0, 0, 0), "A112": derivative(0, 0, 1), "A123": derivative(0, 1, 2)}
