"""Where the rock's formulas find each thing, in the parameter rows and in the settings.

The settings are a `Head`, each `FamilyEntry`, each `Knot`, and the rows of the prior's Cholesky factor. After
those, `loads.py` puts an entry for each state.
"""

from typing import NamedTuple

from ..compiled.functions import Array
from ..compiled.jit import formula
from ..models.kernel import places
from ..physics.stiffness import Voigt

STATIC_SHAPES = 4
"""Cosines over the measured range.

They give the static factor about one turn in each factor of 3 in stress.
"""

ROW = places(
    (
        *("latent_aligned", "aligned_share", "squirt_aspect_factor", "fitted_voigt_bound"),
        *("static_crack_factor", "static_crack_factor_mu", "static_frame_factor", "static_error"),
        *(f"latent_static_{kind}_{n + 1}" for kind in ("shared", "sliding") for n in range(STATIC_SHAPES)),
        *("leg_step", "leg_static_factor", "leg_static_frame_factor"),
        *(f"latent_leg_{kind}_{n}" for kind in ("shared", "sliding") for n in range(STATIC_SHAPES + 1)),
        "stiffness",
    )
)
"""The stiffness at the top takes several rows, and the spectrum's follow it."""


class Head(NamedTuple):
    floor: float
    knots: int
    first: int
    stop: int
    """Only the knots from `first` up to this one are worked out."""
    families: int
    curves: int
    symmetry: int
    spectrum_row: int
    static_shapes: int
    family_level: float
    family_departure: float
    level_mix: float
    departure_mix: float
    """Adding so much of the families' sum to each gives what they share its variance."""
    within_voigt_bound: bool
    liquids: int
    middle_time: float
    time_steps: int
    usual_viscosity: float
    dry_relaxes: bool
    """The last four are the `Times` of `pore_fluid.py`."""


class FamilyEntry(NamedTuple):
    """The nine entries of its compliance under pressure follow."""

    log_share: float
    unit: int
    slides: bool
    part_of: int
    log_odds: float
    spread: float


class Knot(NamedTuple):
    """The `STATIC_SHAPES` at this knot follow."""

    x: float
    shifted: float
    """exp(x), which is the pressure plus the floor."""
    above_top: float
    """The area of its hat that lies above the highest measured stress."""
    mean: float
    tilt: float
    terms: int
    """Of its row of the Cholesky factor."""


HEAD, FAMILY = places(Head._fields), places((*FamilyEntry._fields, "compliance"))
_HEAD_WIDTH, _FAMILY_WIDTH = len(Head._fields), FAMILY.compliance + len(Voigt._fields)
KNOT_FIELDS = len(Knot._fields)
_KNOT_WIDTH = KNOT_FIELDS + STATIC_SHAPES


@formula
def family_place(family: int) -> int:
    return _HEAD_WIDTH + family * _FAMILY_WIDTH


@formula
def knot_place(settings: Array, index: int) -> int:
    return family_place(int(settings[HEAD.families])) + index * _KNOT_WIDTH


@formula
def factor_place(settings: Array, index: int) -> int:
    count = int(settings[HEAD.knots])
    return knot_place(settings, count) + index * count


@formula
def knot_at(settings: Array, index: int) -> Knot:
    at = knot_place(settings, index)
    return Knot(
        settings[at],
        settings[at + 1],
        settings[at + 2],
        settings[at + 3],
        settings[at + 4],
        int(settings[at + 5]),
    )


@formula
def tensor_at(settings: Array, at: int) -> Voigt:
    m = settings[at : at + 9]
    return Voigt(m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8])
