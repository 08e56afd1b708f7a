"""Fluid substitution. Moduli in GPa, compliances in 1/GPa, and porosity as a fraction."""

import functools

import numpy as np

from ..compiled.functions import Value, maximum
from ..compiled.jit import formula
from .stiffness import Voigt, compressibility


@formula
def _storage(dry_compressibility: Value, mineral: Value, fluid: Value, porosity: Value) -> Value:
    """Fluid volume taken up per unit of pore pressure at constant confining stress (1/GPa)."""
    return dry_compressibility + porosity / fluid - (1.0 + porosity) / mineral


@formula
def gassmann(dry_bulk: Value, mineral: Value, fluid: Value, porosity: Value) -> Value:
    """The saturated bulk modulus (Gassmann, 1951). The shear modulus does not change.

    1/K = 1/K_dry - (1/K_dry - 1/K_mineral)^2 / (1/K_dry + φ/K_fluid - (1 + φ)/K_mineral)
    """
    dry = 1.0 / dry_bulk
    pores = dry - 1.0 / mineral
    return 1.0 / (dry - pores * pores / _storage(dry, mineral, fluid, porosity))


@formula
def brown_korringa(dry: Voigt, mineral: Value, fluid: Value, porosity: Value) -> Voigt:
    """The saturated compliance of an anisotropic frame of an isotropic mineral.

    S_ij = dry S_ij - a_i a_j / storage, where a_i is the sum of row i, less 1 / (3 K_mineral).
    Brown and Korringa (1975), Geophysics 40, 608.
    """
    grains = 1.0 / (3.0 * mineral)
    a1 = dry.m11 + dry.m12 + dry.m13 - grains
    a2 = dry.m12 + dry.m22 + dry.m23 - grains
    a3 = dry.m13 + dry.m23 + dry.m33 - grains
    scale = 1.0 / _storage(compressibility(dry), mineral, fluid, porosity)
    return Voigt(
        dry.m11 - scale * a1 * a1,
        dry.m22 - scale * a2 * a2,
        dry.m33 - scale * a3 * a3,
        dry.m44,
        dry.m55,
        dry.m66,
        dry.m12 - scale * a1 * a2,
        dry.m13 - scale * a1 * a3,
        dry.m23 - scale * a2 * a3,
    )


@formula
def trapped_stiffening(cracks: Value, porosity: Value, share: Value, mineral: Value, fluid: Value) -> Value:
    """The compressibility that `cracks` lose when a `share` of them traps its fluid.

    That is share Z^2 / (Z + (1/K_fluid - 1/K_mineral) φc), with Z their compressibility and φc their
    `porosity`. Mavko and Jizba (1991), Geophysics 56, 1940; Gurevich et al. (2010), Geophysics 75, N109.
    """
    cracks, filling = maximum(cracks, 0.0), maximum(1.0 / fluid - 1.0 / mineral, 0.0) * porosity
    return share * cracks * cracks / (cracks + filling + 1e-300)


@formula
def unrelaxed_compliance(dry: Voigt, lost_1: Value, lost_2: Value, lost_3: Value) -> Voigt:
    """A compliance whose cracks have lost so much along each axis (Mukerji and Mavko, 1994).

    The cracks' normals have the smoothest distribution that gives these three, so symmetry is kept.
    """
    even = (lost_1 + lost_2 + lost_3) * (1 / 35)
    g23, g13, g12 = (
        (lost_2 + lost_3) * (1 / 7) - even,
        (lost_1 + lost_3) * (1 / 7) - even,
        (lost_1 + lost_2) * (1 / 7) - even,
    )
    return Voigt(
        dry.m11 - (lost_1 - g12 - g13),
        dry.m22 - (lost_2 - g12 - g23),
        dry.m33 - (lost_3 - g13 - g23),
        dry.m44 - 4.0 * g23,
        dry.m55 - 4.0 * g13,
        dry.m66 - 4.0 * g12,
        dry.m12 - g12,
        dry.m13 - g13,
        dry.m23 - g23,
    )


def reuss_bound(mineral: Value, fluid: Value, porosity: Value) -> Value:
    """1/K = φ/K_fluid + (1 - φ)/K_mineral: a suspension, and the softest that a saturated rock can be."""
    return 1.0 / (porosity / fluid + (1.0 - porosity) / mineral)


def wood(liquid: Value, gas: Value, gas_share: Value) -> Value:
    """1/M = (1 - g)/M_liquid + g/M_gas: of two fluids that are finely mixed, and of a rock in patches."""
    return 1.0 / ((1.0 - gas_share) / liquid + gas_share / gas)


def brie(liquid: Value, gas: Value, gas_share: Value, exponent: Value) -> Value:
    """K = (K_liquid - K_gas) (1 - g)^e + K_gas. Brie et al. (1995), SPE 30595."""
    return (liquid - gas) * (1.0 - gas_share) ** exponent + gas


@functools.cache
def _squirting_table() -> tuple[Value, Value]:
    """ln |x|, and the logarithm of the share of its modulus that the fluid keeps. That is smooth."""
    from scipy.special import jve

    log_sizes = np.linspace(np.log(1e-2), np.log(1e3), 1200)
    x = np.sqrt(-1j) * np.exp(log_sizes)
    return log_sizes, np.log(1 - 2 * jve(1, x) / (x * jve(0, x)))


def squirting_modulus(fluid: Value, aspect_ratio: Value, frequency: Value, viscosity: Value) -> Value:
    """The complex modulus of a fluid that can flow out of a crack. Frequency in Hz, and viscosity in cP.

    K (1 - 2 J1(x) / (x J0(x))), with x = sqrt(-3 i ω η / K) / a. Gurevich et al. (2010), Geophysics 75, N109.
    """
    size = np.sqrt(3 * 2 * np.pi * frequency * viscosity * 1e-12 / fluid) / aspect_ratio
    x, kept = np.sqrt(-1j) * size, np.exp(np.interp(np.log(size), *_squirting_table()))
    # The quotient cancels for a small x, and overflows for a huge one.
    return fluid * np.where(
        size > 1e-2, np.where(size < 1e3, kept, 1 + 2j / x), 0.125j * size**2 + size**4 / 48
    )
