"""Cracks of many closing pressures. Each is open until its own, so any falling compliance is a possible rock.

The closing rate -dS/dx, with x = ln(P + floor), is a sum of hat functions at knots `SPACING` apart.
Compliance and crack porosity are then sums too, over the two integrals here. Pressures are in MPa.
"""

import math
from typing import NamedTuple

from ..compiled.functions import Value, log, maximum, minimum, where
from ..compiled.jit import formula
from .stress_sensitivity import GPA_PER_MPA

SPACING = 0.5
"""One set of cracks closes over about three times this range of x, so the knots can follow it."""
FATTEST_CRACK = 0.01
"""The usual aspect ratio that parts cracks from stiff pores."""
_LEAST_RISE = 1e-7
"""In GPa. Over less, the difference of two volumes is mostly rounding, and the midpoint is exact enough."""
_RATIO = math.exp(SPACING)


@formula
def _place(x: Value, knot: float) -> Value:
    """Within a knot's hat, from -1 to 1."""
    return minimum(maximum((x - knot) * (1 / SPACING), -1.0), 1.0)


@formula
def open_area(x: Value, knot: float) -> Value:
    """The area of a knot's hat above x: the compliance that its cracks still add, for a unit rate."""
    place = _place(x, knot)
    return SPACING * (0.5 - place + 0.5 * place * where(place < 0, -place, place))


@formula
def open_volume(x: Value, shifted: Value, knot: float, knot_shifted: float) -> Value:
    """The integral of `open_area` over all higher pressures, in GPa. `shifted` is P + floor, which is exp(x).

    The strain that cracks add is the porosity that they lose, so for a rate in 1/GPa this is their porosity.
    """
    place = _place(x, knot)
    growth = minimum(maximum(shifted * (1 / knot_shifted), 1 / _RATIO), _RATIO)
    falling_half = _RATIO / SPACING - (1.0 - place + 1 / SPACING) * growth
    rising_half = (_RATIO - 2.0) / SPACING - (1.0 + place - 1 / SPACING) * growth
    moment = knot_shifted * where(place < 0, rising_half, falling_half)
    return GPA_PER_MPA * (moment - shifted * open_area(x, knot))


class Stressed(NamedTuple):
    """The stress across a crack, in the forms that the integrals take."""

    x: Value
    shifted: Value
    """exp(x)"""
    tension: Value
    """In GPa. It opens no more than zero stress does, since every crack is open already."""


@formula
def stressed(stress: Value, floor: float) -> Stressed:
    shifted = maximum(stress, 0.0) + floor
    return Stressed(log(shifted), shifted, GPA_PER_MPA * maximum(-stress, 0.0))


@formula
def volume_at(at: Stressed, knot: float, knot_shifted: float) -> Value:
    return open_volume(at.x, at.shifted, knot, knot_shifted) + at.tension * open_area(at.x, knot)


@formula
def mean_area(start: Stressed, end: Stressed, knot: float, knot_shifted: float) -> Value:
    """The mean of `open_area` while the stress goes from one value to another."""
    rise = GPA_PER_MPA * (end.shifted - start.shifted) + start.tension - end.tension
    is_step = rise * rise > _LEAST_RISE**2
    lost = volume_at(start, knot, knot_shifted) - volume_at(end, knot, knot_shifted)
    return where(is_step, lost / where(is_step, rise, 1.0), open_area(0.5 * (start.x + end.x), knot))


@formula
def closing_pressure_per_aspect(plane_wave: Value, shear: Value) -> Value:
    """A penny crack closes at a times pi E / (4 (1 - nu^2)) (Walsh, 1965, J. Geophys. Res. 70, 381)."""
    return math.pi * shear * (plane_wave - shear) / (plane_wave * GPA_PER_MPA)


def crack_density_per_compliance(bulk: Value, poisson: Value) -> Value:
    """Dry penny cracks of density e add 16 (1 - nu^2) e / (9 (1 - 2 nu) K) to 1/K (the same paper)."""
    return 9 * (1 - 2 * poisson) * bulk / (16 * (1 - poisson**2))
