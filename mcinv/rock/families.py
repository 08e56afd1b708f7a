"""The families of cracks of each symmetry, as data: a spread of orientations, a tensor, and a prior."""

from typing import NamedTuple

from ..compiled.functions import Array
from ..physics import orientations
from ..physics.orientations import Spread

OF_BULK, OF_SHEAR, OF_BOTH = range(3)
"""The compliance of the rock of which a family's closing rates are shares: 1/K, 1/mu, or their like."""
EVEN, FLAT, UPRIGHT, OBLIQUE, ACROSS_1, ACROSS_2 = (
    "even",
    "flat",
    "upright",
    "oblique",
    "across 1",
    "across 2",
)


def spread_of(name: str) -> Spread:
    if name in (FLAT, ACROSS_1, ACROSS_2):
        return orientations.across({FLAT: 3, ACROSS_1: 1, ACROSS_2: 2}[name])
    return orientations.evenly() if name == EVEN else orientations.cone({UPRIGHT: 90, OBLIQUE: 45}[name])


class Family(NamedTuple):
    spread: str
    opening: float
    sliding: float
    """The Z_N and the Z_T of a unit of it."""
    share: float
    """Its typical closing rate, over that of the prior's curve."""
    unit: int = OF_BOTH

    @property
    def compliance(self) -> Array:
        """The nine entries that a unit of it adds under pressure."""
        return spread_of(self.spread).compliances(self.opening, self.sliding).sum(axis=0)


class Families(NamedTuple):
    """Those of one symmetry. The last four are standard deviations of the logarithm of a closing rate.

    The constants were chosen by leaving out measurements of real rocks, and are the same for all of them.
    """

    members: tuple[Family, ...]
    fall: float
    """The power of pressure by which the typical rate falls beyond its peak."""
    family_level: float
    family_departure: float
    """Of one family from the others: all along its curve, and smoothly from place to place."""
    shared_level: float = 1.0
    shared_departure: float = 0.45


def _pair(spread: str, share: float) -> tuple[Family, Family]:
    return Family(spread, 1, 0, share), Family(spread, 0, 1, share)


FAMILIES = {
    "isotropic": Families(
        (Family(EVEN, 1, 0, 1.05, OF_BULK), Family(EVEN, 0, 1, 1.5, OF_SHEAR)),
        fall=0.4,
        family_level=0.64,
        family_departure=0.35,
    ),
    # Shales go on stiffening where sandstones and granites level off. Few have upright cracks, but a core
    # that split along its axis does.
    "ti": Families(
        (*_pair(EVEN, 0.8), *_pair(FLAT, 0.3), Family(UPRIGHT, 1, 1, 0.1)),
        fall=0.2,
        family_level=0.8,
        family_departure=0.4,
    ),
    "orthorhombic": Families(
        (*_pair(EVEN, 0.8), *_pair(FLAT, 0.15), *_pair(ACROSS_1, 0.15), *_pair(ACROSS_2, 0.15)),
        fall=0.3,
        family_level=0.8,
        family_departure=0.4,
    ),
}

BULK_AND_SHEAR = Families(
    (Family(EVEN, 1, -2 / 3, 1.05, OF_BULK), Family(EVEN, 0, 5 / 2, 0.95, OF_SHEAR)),
    fall=0.4,
    family_level=0.42,
    family_departure=0.35,
)
"""One adds to 1/K alone, and one to 1/mu. They can follow any isotropic law, though no crack is like either."""
