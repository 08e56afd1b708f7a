"""Commonly tabulated moduli of minerals, and bounds on those of a mixture."""

from collections.abc import Mapping

MODULI = {
    "quartz": (37.0, 44.0),
    "feldspar": (75.6, 25.6),
    "calcite": (76.8, 32.0),
    "dolomite": (94.9, 45.0),
    "clay": (21.0, 7.0),
    "anhydrite": (56.1, 29.1),
    "halite": (24.8, 14.9),
    "pyrite": (147.4, 132.5),
    "kerogen": (2.9, 2.7),
}
"""Bulk and shear modulus, in GPa."""


def bounds(fractions: Mapping[str, float], which: int) -> tuple[float, float]:
    """The Reuss and Voigt averages of the bulk (`which` 0) or shear (1) modulus."""
    reuss = 1 / sum(fraction / MODULI[name][which] for name, fraction in fractions.items())
    return reuss, sum(fraction * MODULI[name][which] for name, fraction in fractions.items())
