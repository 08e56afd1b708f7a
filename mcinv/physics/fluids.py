"""Low-frequency fluid substitution. Moduli in GPa."""

from ..compiled.functions import Value
from ..compiled.jit import formula
from .stiffness import Voigt, compressibility


@formula
def _storage(dry_compressibility: Value, mineral: Value, fluid: Value, porosity: Value) -> Value:
    """Fluid volume taken up per unit of pore pressure at constant confining stress (1/GPa)."""
    return dry_compressibility + porosity / fluid - (1.0 + porosity) / mineral


@formula
def gassmann(dry_bulk: Value, mineral: Value, fluid: Value, porosity: Value) -> Value:
    """The saturated bulk modulus. The shear modulus does not change."""
    dry = 1.0 / dry_bulk
    pores = dry - 1.0 / mineral
    return 1.0 / (dry - pores * pores / _storage(dry, mineral, fluid, porosity))


@formula
def brown_korringa(dry: Voigt, mineral: Value, fluid: Value, porosity: Value) -> Voigt:
    """The saturated compliance of an anisotropic frame of an isotropic mineral."""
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


def reuss_bound(mineral: Value, fluid: Value, porosity: Value) -> Value:
    """The bulk modulus of a suspension: the least that a saturated rock can have."""
    return 1.0 / (porosity / fluid + (1.0 - porosity) / mineral)
