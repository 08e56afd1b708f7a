"""Thomsen's and Tsvankin's parameters, in their exact forms, and the stiffnesses they imply.

Thomsen (1986), Geophysics 51, 1954; Tsvankin (1997), Geophysics 62, 1292. Stiffnesses are in any one unit.
"""

from ..compiled.functions import Value, sqrt, where
from ..compiled.jit import formula
from .stiffness import Voigt


@formula
def contrast(fast: Value, slow: Value) -> Value:
    """(fast - slow) / (2 slow): epsilon for two P moduli, and gamma for two shear moduli."""
    return (fast - slow) / (2.0 * slow)


@formula
def with_contrast(slow: Value, anisotropy: Value) -> Value:
    """The inverse of `contrast`."""
    return slow * (1.0 + 2.0 * anisotropy)


@formula
def delta_in_plane(axial: Value, shear: Value, coupling: Value) -> Value:
    """Of one symmetry plane. For the 1-3 plane: ((C13 + C55)^2 - (C33 - C55)^2) / (2 C33 (C33 - C55))."""
    gap, total = axial - shear, coupling + shear
    return (total * total - gap * gap) / (2.0 * axial * gap)


@formula
def coupling_from_delta(axial: Value, shear: Value, delta: Value) -> Value:
    """The inverse of `delta_in_plane`. NaN where no rock with P faster than S has that delta."""
    gap = axial - shear
    return sqrt(where(gap > 0, gap * (gap + 2.0 * delta * axial), -1.0)) - shear


def thomsen(c: Voigt) -> dict[str, Value]:
    """Epsilon, gamma and delta of the 1-3 plane, and delta_sv = (epsilon - delta) C33 / C55."""
    epsilon, delta = contrast(c.m11, c.m33), delta_in_plane(c.m33, c.m55, c.m13)
    return {
        "epsilon": epsilon,
        "gamma": contrast(c.m66, c.m44),
        "delta": delta,
        "delta_sv": (epsilon - delta) * c.m33 / c.m55,
    }


def tsvankin(c: Voigt) -> dict[str, Value]:
    """Tsvankin's seven parameters. Each index names the axis that is normal to its plane."""
    return {
        "epsilon_1": contrast(c.m22, c.m33),
        "epsilon_2": contrast(c.m11, c.m33),
        "gamma_1": contrast(c.m66, c.m55),
        "gamma_2": contrast(c.m66, c.m44),
        "delta_1": delta_in_plane(c.m33, c.m44, c.m23),
        "delta_2": delta_in_plane(c.m33, c.m55, c.m13),
        "delta_3": delta_in_plane(c.m11, c.m66, c.m12),
    }
