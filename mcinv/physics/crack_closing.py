"""How cracks close in a porous rock. Moduli in GPa, pressure in MPa.

The strain that cracks add is the porosity that they lose. Thin cracks all lose the same aspect ratio A, so
with N the sum of c/a over the open ones, dA/dP = (1/K_dry - 1/K_without_cracks) / N. That rate depends on N
alone, and is tabulated once for each rock, as a parabola in P between nodes of A.
"""

from typing import NamedTuple

from ..compiled.functions import Value, exp, log, maximum, minimum
from ..compiled.jit import formula, step
from .kuster_toksoz import Solid, moduli, put_pores
from .stress_sensitivity import GPA_PER_MPA

ROWS_PER_NODE = 4
_ASPECT, _PRESSURE, _RATE, _BEND = range(ROWS_PER_NODE)
_FEW, _HALF = 0.1, 0.55
"""The shares of open cracks at which the rate is worked out, besides 1."""
_FEWEST_CRACKS = 1e-3
"""With fewer the rate no longer depends on N, and the difference of compliances would lose its digits."""


class Rates(NamedTuple):
    """dP/dA at those three shares; its logarithm for the differential scheme, in which that is straighter."""

    few: Value
    half: Value
    all: Value


@formula
def stiff_closing_rate(solid: Solid, porosity: Value, bulk_without_cracks: Value) -> Value:
    """The share of the stiff porosity that is lost for each MPa: ((1 - φ) / K - 1 / K_solid) / φ."""
    lost = (1.0 - porosity) / bulk_without_cracks - 1.0 / solid.bulk
    return GPA_PER_MPA * maximum(lost, 0.0) / (porosity + 1e-12)


@step
def _resistance(
    solid: Solid, number: Value, aspect: Value, closed_bulk: Value, steps: int, pores: Value
) -> tuple[Value, Value]:
    put_pores(pores, 1, number * aspect, aspect, 0.0, True)
    bulk, _, possible = moduli(solid, 0.0 * number, pores, 2, steps)
    resistance = number / (GPA_PER_MPA * (1.0 / bulk - 1.0 / closed_bulk))
    return (log(resistance) if steps else resistance), possible


@formula
def closing_rates(
    solid: Solid, number: Value, aspect: Value, closed_bulk: Value, steps: int, pores: Value
) -> tuple[Rates, Value]:
    """Set 0 of `pores` holds the stiff ones. Also says whether the rock is possible with all cracks open."""
    number = maximum(number, _FEWEST_CRACKS)
    few = _resistance(solid, _FEW * number, aspect, closed_bulk, steps, pores)[0]
    half = _resistance(solid, _HALF * number, aspect, closed_bulk, steps, pores)[0]
    whole, possible = _resistance(solid, number, aspect, closed_bulk, steps, pores)
    return Rates(few, half, whole), possible


@formula
def put_node(table: Value, node: int, aspect: Value, share: Value, rates: Rates, differential: bool) -> None:
    """Nodes come in rising order of `aspect`, from 0. `share` of the cracks are fatter than that."""
    first, second = (
        (rates.half - rates.few) * (1 / (_HALF - _FEW)),
        (rates.all - rates.half) * (1 / (1 - _HALF)),
    )
    resistance = rates.few + (share - _FEW) * (first + (share - _HALF) * (second - first) * (1 / (1 - _FEW)))
    rate, here = exp(-resistance) if differential else 1.0 / resistance, ROWS_PER_NODE * node
    table[here + _ASPECT], table[here + _PRESSURE], table[here + _RATE], table[here + _BEND] = (
        aspect,
        0.0,
        rate,
        0.0,
    )
    if node:
        last = here - ROWS_PER_NODE
        span = 2.0 * (aspect - table[last + _ASPECT]) / (rate + table[last + _RATE])
        table[here + _PRESSURE] = table[last + _PRESSURE] + span
        table[last + _BEND] = 0.5 * (rate - table[last + _RATE]) / (span + 1e-100)


@formula
def lost_aspect(table: Value, nodes: int, pressure: Value) -> Value:
    """A, which is also the initial aspect ratio of the cracks that have just closed."""
    last = ROWS_PER_NODE * (nodes - 1)
    total = maximum(pressure - table[last + _PRESSURE], 0.0) * table[last + _RATE]
    for here in range(0, last, ROWS_PER_NODE):
        within = maximum(
            minimum(pressure, table[here + ROWS_PER_NODE + _PRESSURE]) - table[here + _PRESSURE], 0.0
        )
        total = total + within * (table[here + _RATE] + within * table[here + _BEND])
    return total
