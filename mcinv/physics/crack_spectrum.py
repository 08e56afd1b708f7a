"""Cracks of many closing pressures. Each is open until its own, so any falling compliance is a possible rock.

The closing rate -dS/dx, with x = ln(P + floor), is a sum of hat functions at knots `SPACING` apart.
Compliance and crack porosity are then sums too, over the two integrals here. Pressures are in MPa.
"""

import math

from ..compiled.functions import Value, maximum, minimum, where
from ..compiled.jit import formula
from .stiffness import Voigt
from .stress_sensitivity import GPA_PER_MPA

SPACING = 0.5
"""One set of cracks closes over about three times this range of x, so the knots can follow it."""
FATTEST_CRACK = 0.01
"""The usual aspect ratio that parts cracks from stiff pores."""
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


@formula
def closing_pressure_per_aspect(plane_wave: Value, shear: Value) -> Value:
    """A penny crack closes at a times pi E / (4 (1 - nu^2)) (Walsh, 1965, J. Geophys. Res. 70, 381)."""
    return math.pi * shear * (plane_wave - shear) / (plane_wave * GPA_PER_MPA)


def crack_density_per_compliance(bulk: Value, poisson: Value) -> Value:
    """Dry penny cracks of density e add 16 (1 - nu^2) e / (9 (1 - 2 nu) K) to 1/K (the same paper)."""
    return 9 * (1 - 2 * poisson) * bulk / (16 * (1 - poisson**2))


def cone_of_cracks(tilt: float, shear: bool) -> list[tuple[tuple[float, float, float], Voigt]]:
    """Cracks whose normals lie `tilt` degrees from axis 3, of unit normal or unit shear compliance in all.

    Gives the squared components of each normal n, and that part's compliance: n_i n_j n_k n_l if they open,
    and the rest of a unit compliance if they slide (Sayers and Kachanov, 1995, J. Geophys. Res. 100, 4149).
    Azimuths 30 degrees apart average such a tensor exactly.
    """
    parts, across = [], math.sin(math.radians(tilt)) ** 2
    for azimuth, share in ((0, 1 / 6), (30, 1 / 3), (60, 1 / 3), (90, 1 / 6)) if tilt else ((0, 1.0),):
        b = across * math.sin(math.radians(azimuth)) ** 2
        a, c = across - b, 1 - across
        entries = [a * a, b * b, c * c, 4 * b * c, 4 * a * c, 4 * a * b, a * b, a * c, b * c]
        if shear:
            both = [a, b, c, b + c, a + c, a + b, 0, 0, 0]
            entries = [whole - opening for whole, opening in zip(both, entries, strict=True)]
        parts.append(((a, b, c), Voigt(*(share * entry for entry in entries))))
    return parts
