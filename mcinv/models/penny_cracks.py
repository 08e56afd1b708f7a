"""Any model's cracks as pennies: how many close at each pressure, and how thin they are."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..physics.crack_spectrum import FATTEST_CRACK, closing_pressure_per_aspect, crack_density_per_compliance
from ..physics.stiffness import p_modulus, poisson_ratio
from ..physics.stress_sensitivity import GPA_PER_MPA
from .base import Model, under_pressure
from .media import reuss_moduli

_PER_DECADE = 8
"""Closing pressures: about two for each knot of the spectrum."""
_LOWEST, _LOWEST_SHARE = 0.5, 1 / 80
"""They start at so many MPa, or at this share of the highest if that is less."""
_STEP = 0.01
"""In log10 P, for the derivative of the compressibility."""


class Cracks(NamedTuple):
    """All but the first are by (pressure, draw), and the last two are for each decade of closing pressure."""

    closing_pressure: Array
    aspect_ratio: Array
    crack_density: Array
    crack_porosity: Array


def cracks_of(model: Model, rows: Array) -> Cracks:
    """As dry penny cracks, in a rock with the Reuss moduli that this one has at its highest pressure."""
    assert model.spectrum_range
    top = model.spectrum_range[1]

    def compressibility(pressure: float) -> Array:
        return 1 / reuss_moduli(model.medium(rows, under_pressure(pressure))).bulk

    def closing(pressure: float) -> Array:
        """What the stiff pores lose is no crack's, where a model tells them apart."""
        if model.models_pores:
            return compressibility(pressure) - 1 / model.without_cracks(rows, under_pressure(pressure)).bulk
        return compressibility(pressure)

    bulk, shear = reuss_moduli(model.medium(rows, under_pressure(top)))
    per_aspect = closing_pressure_per_aspect(p_modulus(bulk, shear), shear)
    ends = (
        min(_LOWEST, _LOWEST_SHARE * top) or _LOWEST,
        max(FATTEST_CRACK * float(np.median(per_aspect)), top),
    )
    first, last = (round(_PER_DECADE * math.log10(end)) for end in ends)
    pressures = 10 ** (np.arange(first, last + 1) / _PER_DECADE)
    lost = [closing(at * 10**-_STEP) - closing(at * 10**_STEP) for at in pressures.tolist()]
    compliance = np.array(lost) / (2 * _STEP)
    return Cracks(
        closing_pressure=pressures,
        aspect_ratio=pressures[:, None] / per_aspect,
        crack_density=compliance * crack_density_per_compliance(bulk, poisson_ratio(bulk, shear)),
        crack_porosity=compliance * GPA_PER_MPA * pressures[:, None],
    )
