"""Any model's medium, as a real tensor."""

import numpy as np

from ..errors import InputError
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.stiffness import Voigt, invert, isotropic_stiffness


def storage_medium(medium: object, name: str) -> AnisotropicMedium:
    """The storage part, with every entry."""
    if not isinstance(medium, IsotropicMedium | AnisotropicMedium):
        raise InputError(f"This model has no stiffness tensor, so it cannot predict {name}.")
    stiffness = isotropic_stiffness(*medium) if isinstance(medium, IsotropicMedium) else medium.stiffness
    stiffness = Voigt(*(np.real(entry) for entry in stiffness))
    return AnisotropicMedium(stiffness, invert(stiffness))
