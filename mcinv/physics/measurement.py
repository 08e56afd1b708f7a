"""What is measured, from a stiffness. The relations are exact, and hold for complex moduli too.

A measurement is a *quantity* of the medium (a modulus or a ratio), and a *reading* of that: its
value, the velocity it gives, or its loss. Angles are phase angles from axis 3, in the 1-3 plane.
"""

from typing import NamedTuple

from ..compiled.functions import Value, sqrt
from ..compiled.jit import formula
from .stiffness import Voigt, compressibility, p_modulus, poisson_ratio, shear_compliance, young_modulus

QUANTITIES = (
    *("C11", "C22", "C33", "P"),
    *("C44", "C55", "C66", "SH", "SV", "mu"),
    *("C12", "C13", "C23"),
    *("K", "E", "nu_vh", "nu_hv", "nu_hh"),
    *("strain_volume", "strain_axial", "strain_radial", "porosity_under_load"),
)
C11, C22, C33, P, C44, C55, C66, SH, SV, MU, C12, C13, C23, K, E, NU_VH, NU_HV, NU_HH = range(18)
STRAIN_VOLUME, STRAIN_AXIAL, STRAIN_RADIAL, POROSITY = range(NU_HH + 1, len(QUANTITIES))

READINGS = ("value", "velocity", "loss", "inv_q")
VALUE, VELOCITY, LOSS, INV_Q = range(len(READINGS))


class IsotropicMedium(NamedTuple):
    bulk: Value
    shear: Value


class AnisotropicMedium(NamedTuple):
    stiffness: Voigt
    compliance: Voigt


@formula
def on_demand(value: Value, sine_squared: float) -> Value:
    """`value`, tied to the measurement. Otherwise the compiler works out every slow branch that follows
    from it once for each state, whether or not any measurement takes that branch.
    """
    return value + 0.0 * sine_squared


@formula
def isotropic_quantity(medium: IsotropicMedium, quantity: int, sine_squared: float) -> Value:
    if quantity <= P:
        return p_modulus(medium.bulk, medium.shear)
    if quantity <= MU:
        return medium.shear
    if quantity <= C23:
        return medium.bulk - (2 / 3) * medium.shear
    if quantity == K:
        return medium.bulk
    if quantity == E:
        return young_modulus(on_demand(medium.bulk, sine_squared), medium.shear)
    return poisson_ratio(on_demand(medium.bulk, sine_squared), medium.shear)


@formula
def coupled_wave_modulus(c: Voigt, sine_squared: float, sign: float) -> Value:
    """Density times squared velocity of the quasi-P (`sign` 1) or quasi-SV wave (-1).

    An eigenvalue of the Christoffel matrix; Szewczyk, Bauer and Holt (2018), equations 6-11.
    """
    cosine_squared = 1.0 - sine_squared
    across = c.m11 * sine_squared + c.m55 * cosine_squared
    along = c.m55 * sine_squared + c.m33 * cosine_squared
    difference, coupling = across - along, c.m13 + c.m55
    split = sqrt(difference * difference + (4.0 * sine_squared * cosine_squared) * coupling * coupling)
    return 0.5 * (across + along + sign * split)


@formula
def directional_young_modulus(s: Voigt, sine_squared: float) -> Value:
    """Szewczyk, Bauer and Holt (2018), equations 12-17, written in compliances."""
    cosine_squared = 1.0 - sine_squared
    mixed = (2.0 * s.m13 + s.m55) * (sine_squared * cosine_squared)
    return 1.0 / (s.m11 * (sine_squared * sine_squared) + s.m33 * (cosine_squared * cosine_squared) + mixed)


@formula
def anisotropic_quantity(medium: AnisotropicMedium, quantity: int, sine_squared: float) -> Value:
    c, s = medium
    if quantity in (P, SV):
        return coupled_wave_modulus(c, sine_squared, 1.0 if quantity == P else -1.0)
    if quantity == SH:
        return c.m66 * sine_squared + c.m44 * (1.0 - sine_squared)
    if quantity <= C33:
        return c.m11 if quantity == C11 else c.m22 if quantity == C22 else c.m33
    if quantity <= C66:
        return c.m44 if quantity == C44 else c.m55 if quantity == C55 else c.m66
    if quantity == MU:
        return 1.0 / on_demand(shear_compliance(s), sine_squared)
    if quantity <= C23:
        return c.m12 if quantity == C12 else c.m13 if quantity == C13 else c.m23
    if quantity == K:
        return 1.0 / on_demand(compressibility(s), sine_squared)
    if quantity == E:
        return directional_young_modulus(s, sine_squared)
    # The first letter of a Poisson's ratio is the direction of the load.
    return -(s.m12 if quantity == NU_HH else s.m13) / on_demand(
        s.m33 if quantity == NU_VH else s.m11, sine_squared
    )


@formula
def read_elastic(value: Value, reading: int, specific_volume: Value) -> Value:
    """Velocity is in km/s for a modulus in GPa and a specific volume in cm3/g."""
    return sqrt(value * specific_volume) if reading == VELOCITY else value


@formula
def read_viscoelastic(value: Value, reading: int, specific_volume: Value) -> Value:
    if reading == VELOCITY:
        # The phase velocity 1 / Re sqrt(rho / M), in real arithmetic.
        square = value.real * value.real + value.imag * value.imag
        return sqrt(2.0 * square * specific_volume / (sqrt(square) + value.real))
    if reading == INV_Q:
        return value.imag / value.real
    return value.imag if reading == LOSS else value.real
