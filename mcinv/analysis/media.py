"""Any model's medium, as a real tensor."""

import numpy as np

from ..errors import InputError
from ..models.base import Medium
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.stiffness import Voigt, invert, isotropic_stiffness, p_modulus
from .filling import share_of_liquid


def storage_medium(medium: object, name: str) -> AnisotropicMedium:
    """The storage part, with every entry."""
    if not isinstance(medium, IsotropicMedium | AnisotropicMedium):
        raise InputError(f"This model has no stiffness tensor, so it cannot predict {name}.")
    stiffness = isotropic_stiffness(*medium) if isinstance(medium, IsotropicMedium) else medium.stiffness
    stiffness = Voigt(*(np.real(entry) for entry in stiffness))
    return AnisotropicMedium(stiffness, invert(stiffness))


def patchy_medium(with_liquid: Medium, with_gas: Medium, gas_share: float) -> Medium:
    """Between the two, with the harmonic mean of their plane-wave moduli along axis 3."""
    if isinstance(with_liquid, IsotropicMedium):
        share = share_of_liquid(p_modulus(*with_liquid), p_modulus(*with_gas), gas_share)
        pairs = zip(with_liquid, with_gas, strict=True)
        return IsotropicMedium(*(gas + share * (liquid - gas) for liquid, gas in pairs))
    share = share_of_liquid(with_liquid.stiffness.m33, with_gas.stiffness.m33, gas_share)
    pairs = zip(with_liquid.stiffness, with_gas.stiffness, strict=True)
    stiffness = Voigt(*(gas + share * (liquid - gas) for liquid, gas in pairs))
    return AnisotropicMedium(stiffness, invert(stiffness))
