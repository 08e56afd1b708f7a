"""The families of cracks of each symmetry, as data: a spread of orientations, a tensor, and a prior."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..compiled.functions import Array
from ..physics import orientations
from ..physics.orientations import Spread, across, cone

OF_BULK, OF_SHEAR, OF_BOTH = range(3)
"""The compliance of the rock of which a family's closing rates are shares: 1/K, 1/mu, or their like."""
EVEN, FLAT, UPRIGHT, OBLIQUE = orientations.evenly, partial(across, 3), partial(cone, 90), partial(cone, 45)
_PLANES = partial(across, 1), partial(across, 2), FLAT


class PartOf(NamedTuple):
    """One share of another family's rates, the same at every stress."""

    family: int
    log_odds: float
    spread: float


class Family(NamedTuple):
    spread: Callable[[], Spread]
    opening: float
    sliding: float
    """The Z_N and the Z_T of a unit of it."""
    share: float
    """Its typical closing rate, over that of the prior's curve."""
    unit: int = OF_BOTH
    part_of: PartOf | None = None
    """Such a family has no curve of its own, and comes after those that have."""

    @property
    def compliance(self) -> Array:
        """The nine entries that a unit of it adds under pressure."""
        return self.spread().compliances(self.opening, self.sliding).sum(axis=0)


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

    @property
    def curves(self) -> int:
        return sum(not family.part_of for family in self.members)


def _pair(spread: Callable[[], Spread], share: float) -> tuple[Family, Family]:
    return Family(spread, 1, 0, share), Family(spread, 0, 1, share)


def _sliding_part(spread: Callable[[], Spread], of_family: int) -> Family:
    """Few data could tell the two curves of one set of parallel cracks apart, so they are alike."""
    return Family(spread, 0, 1, 1.0, part_of=PartOf(of_family, 0.0, 1.0))


FAMILIES = {
    "isotropic": Families(
        (
            Family(EVEN, 1, 0, 0.7, OF_BULK),
            Family(EVEN, 0, 1, 1.4, OF_SHEAR),
            # Cracks that open always soften shear too, but in some granites Vp rises while Vs hardly does.
            Family(orientations.round_pores, 1, 0, 1.0, part_of=PartOf(0, -1.0, 1.5)),
        ),
        fall=0.5,
        family_level=0.5,
        family_departure=0.42,
        shared_departure=0.38,
    ),
    # Shales go on stiffening where sandstones and granites level off. Few have upright cracks, but a core
    # that split along its axis does.
    "ti": Families(
        (*_pair(EVEN, 0.6), *_pair(FLAT, 0.3), Family(UPRIGHT, 1, 1, 1.0, part_of=PartOf(1, -2.5, 1.5))),
        fall=0.1,
        family_level=1.0,
        family_departure=0.3,
    ),
    "orthorhombic": Families(
        (
            *_pair(EVEN, 0.6),
            *(Family(spread, 1, 0, 0.2) for spread in _PLANES),
            *(_sliding_part(spread, family) for family, spread in enumerate(_PLANES, 2)),
        ),
        fall=0.3,
        family_level=1.0,
        family_departure=0.3,
    ),
}

BULK_AND_SHEAR = Families(
    (Family(EVEN, 1, -2 / 3, 1.05, OF_BULK), Family(EVEN, 0, 5 / 2, 0.95, OF_SHEAR)),
    fall=0.4,
    family_level=0.42,
    family_departure=0.35,
)
"""One adds to 1/K alone, and one to 1/mu.

They can follow any isotropic law, though no crack is like either.
"""
