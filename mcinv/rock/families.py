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
ACROSS_1, ACROSS_2 = partial(across, 1), partial(across, 2)


class Family(NamedTuple):
    spread: Callable[[], Spread]
    opening: float
    sliding: float
    """The Z_N and the Z_T of a unit of it."""
    share: float
    """Its typical closing rate, over that of the prior's curve."""
    unit: int = OF_BOTH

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
    round_odds: tuple[float, float] | None = None
    """If given, the last family has no curve of its own, but takes a share of the first's. These are the mean
    and the standard deviation of that share's log odds."""

    @property
    def curves(self) -> int:
        return len(self.members) - bool(self.round_odds)


def _pair(spread: Callable[[], Spread], share: float) -> tuple[Family, Family]:
    return Family(spread, 1, 0, share), Family(spread, 0, 1, share)


ROUND = Family(orientations.round_pores, 1, 0, 1.0, OF_BULK)
"""Cracks that open always soften shear too. In some granites and dolomites Vp rises while Vs hardly does."""

FAMILIES = {
    "isotropic": Families(
        (Family(EVEN, 1, 0, 0.7, OF_BULK), Family(EVEN, 0, 1, 1.4, OF_SHEAR), ROUND),
        fall=0.5,
        family_level=0.5,
        family_departure=0.42,
        shared_departure=0.38,
        round_odds=(-1.0, 1.5),
    ),
    # Shales go on stiffening where sandstones and granites level off. Few have upright cracks, but a core
    # that split along its axis does.
    "ti": Families(
        (*_pair(EVEN, 0.6), *_pair(FLAT, 0.3), Family(UPRIGHT, 1, 1, 0.02)),
        fall=0.1,
        family_level=1.0,
        family_departure=0.3,
    ),
    "orthorhombic": Families(
        (*_pair(EVEN, 0.6), *_pair(FLAT, 0.1), *_pair(ACROSS_1, 0.1), *_pair(ACROSS_2, 0.1)),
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
"""One adds to 1/K alone, and one to 1/mu. They can follow any isotropic law, though no crack is like either."""
