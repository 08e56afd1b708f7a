"""The families of cracks in a spectrum: two for isotropic rock, and five for TI rock."""

from typing import Any, NamedTuple

import numpy as np

from ....compiled.functions import Value, maximum, sqrt
from ....compiled.jit import formula
from ....compiled.linear_algebra import dot
from ....physics.crack_spectrum import closing_pressure_per_aspect, cone_of_cracks
from ....physics.stiffness import Voigt, invert_ti, p_modulus, positive_definite
from ...symmetry import ISOTROPIC_ROW, TI, stiffness_from
from ..chain import Formula
from ..compliances import PAIRS, TENSORS, BulkAndShear, Operations
from .knots import Families

TI_CONES = [cone_of_cracks(*kind) for kind in ((0, False), (0, True), (90, False), (90, True), (45, False))]
"""Flat cracks, opening and sliding; upright ones, likewise; and oblique ones, opening."""
_TI_TENSORS = tuple(tuple(np.sum([tensor for _, tensor in cone], axis=0).tolist()) for cone in TI_CONES)


class Top(NamedTuple):
    """The rock at the highest measured pressure."""

    compliance: Any
    unit: Value
    """The compliance, in 1/GPa, of which the closing rates of a TI rock are shares."""
    closing_pressure_per_aspect: Value


class Symmetry(NamedTuple):
    name: str
    families: Families
    operations: Operations
    top: Formula
    """The stiffness rows -> (Top, possible)"""
    reach: Formula
    """(Top, family) -> the largest share of any compliance that a unit of the family can be"""
    combined: Formula
    """(Top, rates, knots in all, weights, first knot) -> the compliance of those knots' rates, so weighted"""


@formula
def _weighted(rates: Value, family: int, count: int, weights: Value, first: int) -> Value:
    return dot(weights, rates[family * count + first : family * count + first + len(weights)])


@formula
def _isotropic_top(rows: Value) -> tuple[Top, Value]:
    bulk, shear = rows[ISOTROPIC_ROW.K], rows[ISOTROPIC_ROW.mu]
    compliance = BulkAndShear(1.0 / bulk, 1.0 / shear)
    per_aspect = closing_pressure_per_aspect(p_modulus(bulk, shear), shear)
    return Top(compliance, compliance.bulk, per_aspect), bulk > 0


@formula
def _isotropic_reach(top: Top, family: int) -> float:
    return 1.0


@formula
def _isotropic_combined(top: Top, rates: Value, count: int, weights: Value, first: int) -> BulkAndShear:
    return BulkAndShear(
        top.compliance.bulk * _weighted(rates, 0, count, weights, first),
        top.compliance.shear * _weighted(rates, 1, count, weights, first),
    )


@formula
def _ti_top(rows: Value) -> tuple[Top, Value]:
    c = stiffness_from(TI, rows)
    unit = sqrt(0.75 / (c.m33 * c.m44))
    return Top(invert_ti(c, 2.0), unit, closing_pressure_per_aspect(c.m33, c.m44)), positive_definite(c)


@formula
def _ti_reach(top: Top, family: int) -> Value:
    """The stiffness times the family's compliance has two shear modes, and two more that a trace bounds."""
    c = invert_ti(top.compliance, 0.5)
    s11, _, s33, s44, _, s66, s12, s13, _ = _TI_TENSORS[family]
    about_axis = (c.m11 + c.m12) * (s11 + s12) + c.m33 * s33 + 4.0 * c.m13 * s13
    return top.unit * maximum(about_axis, maximum(c.m44 * s44, c.m66 * s66))


@formula
def _ti_combined(top: Top, rates: Value, count: int, weights: Value, first: int) -> Voigt:
    s11 = s33 = s44 = s12 = s13 = 0.0 * top.unit
    for family in range(len(_TI_TENSORS)):
        amount = top.unit * _weighted(rates, family, count, weights, first)
        of_11, _, of_33, of_44, _, _, of_12, of_13, _ = _TI_TENSORS[family]
        s11 = s11 + of_11 * amount
        s33 = s33 + of_33 * amount
        s44 = s44 + of_44 * amount
        s12 = s12 + of_12 * amount
        s13 = s13 + of_13 * amount
    return Voigt(s11, s11, s33, s44, s44, 2.0 * (s11 - s12), s12, s13, s13)


SYMMETRIES = {
    "isotropic": Symmetry(
        name="isotropic",
        families=Families(shares=(1.05, 0.95), fall=0.4, own_level=0.42, own_departure=0.35),
        operations=PAIRS,
        top=_isotropic_top,
        reach=_isotropic_reach,
        combined=_isotropic_combined,
    ),
    "ti": Symmetry(
        name="ti",
        # Shales go on stiffening where sandstones and granites level off.
        families=Families(shares=(0.5, 0.5, 0.6, 0.6, 0.3), fall=0.2, own_level=0.8, own_departure=0.4),
        operations=TENSORS,
        top=_ti_top,
        reach=_ti_reach,
        combined=_ti_combined,
    ),
}
