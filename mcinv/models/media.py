"""Any model's medium: as a real tensor, in patches, and as what is read of it."""

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import SampleError
from ..physics.anisotropy import thomsen
from ..physics.fluids import brie, wood
from ..physics.measurement import (
    AnisotropicMedium,
    IsotropicMedium,
    anisotropic_quantity,
    isotropic_quantity,
    read_elastic,
    read_viscoelastic,
)
from ..physics.stiffness import (
    Voigt,
    compressibility,
    invert,
    isotropic_stiffness,
    p_modulus,
    positive_definite,
    shear_compliance,
)
from .base import Medium
from .kernel import Probe, State, bulk_density, plug_of


def storage_medium(medium: Medium) -> AnisotropicMedium:
    """The storage part, with every entry."""
    if not isinstance(medium, IsotropicMedium | AnisotropicMedium):
        raise SampleError("this model has no stiffness tensor")
    stiffness = isotropic_stiffness(*medium) if isinstance(medium, IsotropicMedium) else medium.stiffness
    stiffness = Voigt(*(np.real(entry) for entry in stiffness))
    return AnisotropicMedium(stiffness, invert(stiffness))


def reuss_moduli(medium: Medium) -> IsotropicMedium:
    """Of the storage part."""
    if isinstance(medium, IsotropicMedium):
        return IsotropicMedium(np.real(medium.bulk), np.real(medium.shear))
    compliance = storage_medium(medium).compliance
    return IsotropicMedium(1 / compressibility(compliance), 1 / shear_compliance(compliance))


def where_possible(medium: Medium, possible: Value) -> Medium:
    """NaN elsewhere, and where it would not store energy."""
    if isinstance(medium, IsotropicMedium):
        poison = np.where(possible & (np.real(medium.bulk) > 0) & (np.real(medium.shear) > 0), 0.0, np.nan)
        return IsotropicMedium(medium.bulk + poison, medium.shear + poison)
    poison = np.where(possible & positive_definite(storage_medium(medium).stiffness), 0.0, np.nan)
    return AnisotropicMedium(*(Voigt(*(entry + poison for entry in matrix)) for matrix in medium))


def read_medium(medium: Medium, probe: Probe, rows: Array, state: State, lossy: bool) -> Array:
    measure = anisotropic_quantity if isinstance(medium, AnisotropicMedium) else isotropic_quantity
    sine_squared = np.sin(np.radians(rows[probe.angle_row])) ** 2 if probe.angle_row else probe.sine_squared
    value = measure(medium, probe.quantity, sine_squared)
    read = read_viscoelastic if lossy or np.iscomplexobj(value) else read_elastic
    return read(value, probe.reading, 1 / bulk_density(plug_of(rows), state))


def mixed_fluid(liquid: Value, gas: Value, gas_share: Value, brie_exponent: Value | None) -> Value:
    """The bulk modulus of two fluids that are finely mixed, or by Brie's rule."""
    return (
        wood(liquid, gas, gas_share) if brie_exponent is None else brie(liquid, gas, gas_share, brie_exponent)
    )


def in_patches(with_liquid: Medium, with_gas: Medium, gas_share: Value) -> Medium:
    """Between the two, with the harmonic mean of their plane-wave moduli along axis 3."""
    is_isotropic = isinstance(with_liquid, IsotropicMedium)
    ends = [each if is_isotropic else each.stiffness for each in (with_liquid, with_gas)]
    liquid, gas = (p_modulus(*end) if is_isotropic else end.m33 for end in ends)
    share = (wood(liquid, gas, gas_share) - gas) / np.where(liquid == gas, 1.0, liquid - gas)
    moduli = [of_gas + share * (of_liquid - of_gas) for of_liquid, of_gas in zip(*ends, strict=True)]
    return (
        IsotropicMedium(*moduli)
        if is_isotropic
        else AnisotropicMedium(Voigt(*moduli), invert(Voigt(*moduli)))
    )


def thomsen_of_velocities(
    vp_0: Array, vp_45: Array, vp_90: Array, vs_0: Array, vsh_90: Array
) -> dict[str, Value]:
    """Thomsen's parameters are ratios, so the density drops out."""
    c11, c33, c44, c66, oblique = vp_90**2, vp_0**2, vs_0**2, vsh_90**2, vp_45**2
    c13 = np.sqrt((c11 + c44 - 2 * oblique) * (c33 + c44 - 2 * oblique)) - c44
    return thomsen(Voigt(c11, c11, c33, c44, c44, c66, c11 - 2 * c66, c13, c13))
