"""The moduli of a solid with spheroidal pores, which close under pressure. Moduli in GPa, pressure in MPa.

`pores` is a flat list of rows: the concentration, t and f of each set in turn.
"""

import math
from typing import NamedTuple

from ..compiled.functions import Value, exp, log, maximum, minimum
from ..compiled.jit import formula, step
from .spheroid import FATTEST_CRACK, Shape, dry_bulk_factor, factors, host_ratio, shape_of
from .stress_sensitivity import GPA_PER_MPA

ROWS_PER_SET = 3
THINNEST = 1e-14
"""Stands in for an aspect ratio of 0, at which P is infinite but a P is not."""
ACCURATE_STEPS = 6
"""Of the differential scheme: enough for five digits in a sandstone. Two give nearly four, if it is dry."""
_STIFFEST_RATE = 14.0
"""Beyond this the steps are unstable, and the rock has lost nearly all its stiffness."""


class Solid(NamedTuple):
    bulk: Value
    shear: Value
    ratio: Value
    """`host_ratio` of the two."""
    strain_per_mpa: Value


@formula
def solid_of(bulk: Value, shear: Value) -> Solid:
    return Solid(bulk, shear, host_ratio(bulk, shear), GPA_PER_MPA / bulk)


@formula
def closing_rate(solid: Solid, aspect: Value, crack: bool) -> Value:
    """The share of its volume that a pore loses for each MPa."""
    return solid.strain_per_mpa * dry_bulk_factor(shape_of(aspect, crack), solid.ratio)


@formula
def closing_pressure(solid: Solid, aspect: Value) -> Value:
    return 1.0 / closing_rate(solid, aspect, False)


@formula
def closing_aspect(solid: Solid, pressure: Value) -> Value:
    """The initial aspect ratio of the cracks that have just closed.

    From the penny-crack limit; a P(a) hardly varies.
    """
    per_strain = (1.0 - (4 / 3) * solid.ratio) / (math.pi * solid.ratio * (1.0 - solid.ratio))
    aspect = pressure * (solid.strain_per_mpa * per_strain)
    for _ in range(2):
        aspect = minimum(maximum(aspect, THINNEST), FATTEST_CRACK)
        aspect = aspect * pressure * closing_rate(solid, aspect, True)
    return maximum(aspect, THINNEST)


@formula
def put_pores(
    pores: Value, index: int, concentration: Value, aspect: Value, lost: Value, crack: bool
) -> None:
    """Store a set of pores that has lost a share of its volume; 1 or more if it is closed."""
    kept, row = maximum(1.0 - lost, 1e-9), ROWS_PER_SET * index
    pores[row] = concentration * kept
    pores[row + 1], pores[row + 2] = shape_of(aspect * kept, crack)


class Closing(NamedTuple):
    """How far the cracks have closed."""

    aspect: Value
    """The initial aspect ratio of those that have just done so."""
    pressure: Value
    isolated: bool
    """Whether each closes as if it lay alone in the solid. If not, all have lost `aspect`."""


@formula
def put_cracks(
    pores: Value, index: int, solid: Solid, number: Value, aspect: Value, closing: Closing
) -> None:
    """As the pressure leaves them. `number` is their concentration over their aspect ratio."""
    lost = (
        closing.pressure * closing_rate(solid, aspect, True) if closing.isolated else closing.aspect / aspect
    )
    put_pores(pores, index, number * aspect, aspect, lost, True)


@step
def _softening(pores: Value, count: int, r: Value, fluid_ratio: Value) -> tuple[Value, Value]:
    """The relative loss of bulk and of shear modulus, to first order."""
    in_bulk = in_shear = 0.0
    for row in range(0, ROWS_PER_SET * count, ROWS_PER_SET):
        p, q = factors(Shape(pores[row + 1], pores[row + 2]), r, fluid_ratio, 0.0)
        in_bulk, in_shear = in_bulk + pores[row] * p, in_shear + pores[row] * q
    return in_bulk * (1.0 - fluid_ratio), in_shear


@formula
def dilute_moduli(solid: Solid, fluid: Value, pores: Value, count: int) -> tuple[Value, Value, Value]:
    """Bulk and shear modulus, and whether both are positive. With s for the solid and f for the fluid:

        (K - K_s) (K_s + y) / (K + y)    = sum of c (K_f - K_s) P
        (mu - mu_s) (mu_s + z) / (mu + z) = sum of c (0 - mu_s) Q

    where y = 4/3 mu_s and z = mu_s (9 K_s + 8 mu_s) / (6 K_s + 12 mu_s).
    Kuster and Toksöz (1974), Geophysics 39, 587.
    """
    bulk, shear = solid.bulk, solid.shear
    in_bulk, in_shear = _softening(pores, count, solid.ratio, fluid / bulk)
    y, z = (4 / 3) * shear, shear * (9.0 * bulk + 8.0 * shear) / (6.0 * (bulk + 2.0 * shear))
    new_bulk = bulk * (bulk + y - y * in_bulk) / (bulk + y + bulk * in_bulk)
    new_shear = shear * (shear + z - z * in_shear) / (shear + z + shear * in_shear)
    return new_bulk, new_shear, (new_bulk > 0) & (new_shear > 0)


@step
def differential_moduli(
    solid: Solid, fluid: Value, pores: Value, count: int, steps: int
) -> tuple[Value, Value, Value]:
    """The same pores added bit by bit, each to the rock so far; by Runge-Kutta steps in the log moduli.

    (1 - c) dK/dc = (K_f - K) P and (1 - c) dmu/dc = -mu Q. Norris (1985), Mechanics of Materials 4, 1.
    """
    porosity = 1e-30
    for row in range(0, ROWS_PER_SET * count, ROWS_PER_SET):
        porosity = porosity + pores[row]
    # New pores also replace old ones, so more must be added than remain.
    stride = -log(1.0 - maximum(porosity, 1e-6)) / maximum(porosity, 1e-6) / steps
    bulk, shear, stable = solid.bulk, solid.shear, porosity < 1.0
    for _ in range(steps):
        bulk_rate = shear_rate = bulk_total = shear_total = 0.0
        for ahead, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
            k, mu = bulk * exp(-ahead * stride * bulk_rate), shear * exp(-ahead * stride * shear_rate)
            bulk_rate, shear_rate = _softening(pores, count, host_ratio(k, mu), fluid / k)
            bulk_total, shear_total = bulk_total + weight * bulk_rate, shear_total + weight * shear_rate
        bulk, shear = bulk * exp(-stride * bulk_total), shear * exp(-stride * shear_total)
        stable = stable & (shear_total < _STIFFEST_RATE)
    return bulk, shear, stable & (bulk > 0) & (shear > 0)


@step
def moduli(solid: Solid, fluid: Value, pores: Value, count: int, steps: int) -> tuple[Value, Value, Value]:
    """By so many steps of the differential scheme; or with none, by the dilute one."""
    if steps:
        return differential_moduli(solid, fluid, pores, count, steps)
    return dilute_moduli(solid, fluid, pores, count)
