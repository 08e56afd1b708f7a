"""The priors of closing pores, which several frames and models share."""

import math

from ..posterior.priors import Prior, lognormal, normal, over
from .parameters import Parameter

THETA_C_PRIOR = lognormal(1000, 1.5)
PHI_C0_MEANING = "φc0: porosity of the exponential law's cracks at zero stress"
PHI_C0_PRIOR = lognormal(5e-4, 2.0)
_STIFFENING = normal(0.01, 0.015)
"""dK/dP with the cracks closed, in GPa/MPa: from 0, so that a flat curve forces no bias, to a shale's."""


def scaled_slope(parent: str, factor: float = 1.0) -> Prior:
    """A stiff rock has a gentle slope. `factor` is the parent's usual size over the bulk modulus."""
    return over(parent, normal(_STIFFENING.first * factor, _STIFFENING.second * factor))


def slope_parameter(name: str, meaning: str) -> Parameter:
    return Parameter(name, "1/MPa", meaning, scaled_slope("K_drys"), low=-math.inf, nuisance=True)
