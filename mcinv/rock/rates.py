"""From a draw's parameters to its closing rates. This is the work that no state changes."""

import functools
from typing import NamedTuple

from ..compiled.functions import Array, Value, exp, given, maximum, minimum, sqrt
from ..compiled.jit import formula
from ..compiled.linear_algebra import weighted_sum
from ..models.alignment import aligned_share
from ..models.cracked.chain import Formula
from ..models.kernel import Plug, places
from ..models.saturation import voigt_bound
from ..models.symmetry import ORTHORHOMBIC, stiffness_from
from ..physics.crack_spectrum import FATTEST_CRACK, SPACING, closing_pressure_per_aspect
from ..physics.stiffness import Voigt, added, compressibility, invert, positive_definite, scaled
from .families import OF_BULK, OF_SHEAR
from .layout import (
    FAMILY,
    HEAD,
    KNOT_FIELDS,
    ROW,
    STATIC_SHAPES,
    factor_place,
    family_place,
    knot_at,
    knot_place,
    tensor_at,
)

_FASTEST = 3.0
"""The logarithm of a rate. It keeps the far tail of the prior finite."""
_MOST_TAKEN = 0.6
"""Of the compliance that is left. A knot that takes under half of it is hardly held back."""
_SLIDING_APART = 0.7
"""The static factor on sliding departs from that on opening by this share of what they have in common."""
_SPECTRUM = places(("roughness", "tilt", "levels"))
"""A level follows for each curve, then its latent number for each knot, and last one for each
other family.
"""
SPARE_TABLES = 4
"""Of rates, by family and knot: all of them, and the three of `Rates`. One row for each knot follows."""


class Rates(NamedTuple):
    """One rock. A table of rates has family `f` and knot `k` in row `f * knots + k`, in 1/GPa."""

    top: Voigt
    """The compliance under the highest measured stress."""
    open_at_top: Voigt
    """The part of that which the knots that are worked out can still close."""
    cracks: Value
    pores: Value
    """What closes so late that it is stiff porosity. Unless the rock is `split`, it is all in `cracks`."""
    static_cracks: Value
    static_frame_factor: Value
    aligned_share: Value
    weights: Value
    """Room for one for each knot."""


@formula
def _unit(family: int, settings: Array, stiffness: Voigt, compliance: Voigt) -> Value:
    kind = settings[family_place(family) + FAMILY.unit]
    if kind == OF_BULK:
        return compressibility(compliance)
    return compliance.m55 if kind == OF_SHEAR else sqrt(0.75 * compliance.m55 / stiffness.m33)


@formula
def _reach(c: Voigt, s: Voigt, symmetry: float) -> Value:
    """A bound on the share of any of the rock's compliances that `s` can be.

    The product of the two tensors has three shear modes, and three more that their trace bounds. About a
    symmetry axis, one of those is a shear mode too.
    """
    trace = (
        c.m11 * s.m11 + c.m22 * s.m22 + c.m33 * s.m33 + 2.0 * (c.m12 * s.m12 + c.m13 * s.m13 + c.m23 * s.m23)
    )
    if symmetry != ORTHORHOMBIC:
        trace = trace - c.m66 * s.m66
    return maximum(maximum(trace, c.m44 * s.m44), maximum(c.m55 * s.m55, c.m66 * s.m66))


@formula
def _put_shares(rows: Value, settings: Array, out: Value) -> None:
    """The prior's curves: each rate as a share of the compliance at its own knot."""
    count, families = int(settings[HEAD.knots]), int(settings[HEAD.curves])
    levels, roughness = rows[_SPECTRUM.levels :], rows[_SPECTRUM.roughness]
    shared_level = 0.0
    for family in range(families):
        shared_level = shared_level + settings[HEAD.level_mix] * levels[family]
    for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
        knot, at, departures = knot_at(settings, index), factor_place(settings, index), 0.0
        for family in range(families):
            start = families + family * count
            departure = weighted_sum(settings[at : at + knot.terms], levels[start : start + knot.terms])
            out[family * count + index] = departure
            departures = departures + departure
        trend = knot.mean + knot.tilt * rows[_SPECTRUM.tilt] + shared_level
        shared = trend + roughness * settings[HEAD.departure_mix] * departures
        for family in range(families):
            row = family * count + index
            level = (
                settings[family_place(family) + FAMILY.log_share]
                + settings[HEAD.family_level] * levels[family]
            )
            out[row] = exp(
                minimum(shared + level + roughness * settings[HEAD.family_departure] * out[row], _FASTEST)
            )


@formula
def _fourth_power(x: Value) -> Value:
    return (x * x) * (x * x)


@formula
def _hold_back_above_top(
    stiffness: Voigt, compliance: Voigt, least: Value, settings: Array, shares: Value
) -> None:
    """No knot takes all that is left, so no compliance reaches 0, and 1/K never falls to the `least`.

    As a wall in the posterior, that Voigt bound would turn back half of all proposals.
    """
    count, curves = int(settings[HEAD.knots]), int(settings[HEAD.curves])
    reaches, volumes = shares[curves * count :], shares[curves * (count + 1) :]
    for family in range(int(settings[HEAD.families])):
        at = family_place(family)
        whole = family if family < curves else int(settings[at + FAMILY.part_of])
        tensor, unit = (
            tensor_at(settings, at + FAMILY.compliance),
            _unit(whole, settings, stiffness, compliance),
        )
        reach, volume = (
            unit * _reach(stiffness, tensor, settings[HEAD.symmetry]),
            unit * compressibility(tensor),
        )
        reaches[whole] = reach if whole == family else maximum(reaches[whole], reach)
        volumes[whole] = volume if whole == family else maximum(volumes[whole], volume)
    left, volume_left = 1.0, maximum(compressibility(compliance) - least, 1e-12)
    for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
        above_top = knot_at(settings, index).above_top
        if above_top > 0:
            taken = volume_taken = 0.0
            for family in range(curves):
                taken = taken + above_top * reaches[family] * shares[family * count + index]
                volume_taken = volume_taken + above_top * volumes[family] * shares[family * count + index]
            excess = _fourth_power(taken / (_MOST_TAKEN * left))
            if settings[HEAD.within_voigt_bound]:
                excess = excess + _fourth_power(volume_taken / (_MOST_TAKEN * volume_left))
            allowed = 1.0 / sqrt(sqrt(1.0 + excess))
            left, volume_left = left - allowed * taken, volume_left - allowed * volume_taken
            for family in range(curves):
                shares[family * count + index] = shares[family * count + index] * allowed


@formula
def drawn_rates(
    rows: Value, stiffness: Voigt, compliance: Voigt, least: Value, settings: Array, out: Value
) -> None:
    """From the latent numbers of one plug's spectrum, into the first table of `out`."""
    count, curves = int(settings[HEAD.knots]), int(settings[HEAD.curves])
    _put_shares(rows[int(settings[HEAD.spectrum_row]) :], settings, out)
    _hold_back_above_top(stiffness, compliance, least, settings, out)
    for family in range(curves):
        # From the top down, the compliance of which a rate is a share grows.
        grown = _unit(family, settings, stiffness, compliance)
        for index in range(int(settings[HEAD.stop]) - 1, int(settings[HEAD.first]) - 1, -1):
            rate = out[family * count + index] * grown
            out[family * count + index] = rate
            grown = grown + rate * (SPACING - knot_at(settings, index).above_top)
    latents = rows[int(settings[HEAD.spectrum_row]) + _SPECTRUM.levels + curves * (1 + count) :]
    for family in range(curves, int(settings[HEAD.families])):
        at = family_place(family)
        share = 1.0 / (
            1.0
            + exp(-settings[at + FAMILY.log_odds] - settings[at + FAMILY.spread] * latents[family - curves])
        )
        whole = int(settings[at + FAMILY.part_of]) * count
        for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
            out[family * count + index] = share * out[whole + index]
            out[whole + index] = out[whole + index] - out[family * count + index]


@formula
def open_at_top(rates: Value, zero: Voigt, settings: Array) -> Voigt:
    count, total = int(settings[HEAD.knots]), zero
    for family in range(int(settings[HEAD.families])):
        amount = zero.m11
        for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
            above_top = knot_at(settings, index).above_top
            if above_top > 0:
                amount = amount + above_top * rates[family * count + index]
        total = added(total, scaled(tensor_at(settings, family_place(family) + FAMILY.compliance), amount))
    return total


@formula
def _split(rates: Value, stiffness: Voigt, settings: Array, cracks: Value, pores: Value) -> None:
    count = int(settings[HEAD.knots])
    per_stress = 1.0 / (FATTEST_CRACK * closing_pressure_per_aspect(stiffness.m33, stiffness.m55))
    for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
        lateness = knot_at(settings, index).shifted * per_stress
        share = 1.0 / (1.0 + _fourth_power(lateness))
        for family in range(int(settings[HEAD.families])):
            row = family * count + index
            cracks[row] = share * rates[row]
            pores[row] = rates[row] - cracks[row]


@formula
def _soften(cracks: Value, rows: Value, settings: Array, out: Value) -> None:
    """Under a slow load.

    The factor is a smooth curve over closing stress, so strain and moduli are one rock.
    """
    count = int(settings[HEAD.knots])
    on_opening = rows[ROW.static_crack_factor]
    on_sliding = given(rows[ROW.static_crack_factor_mu], on_opening)
    for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
        opening, sliding = on_opening, on_sliding
        if settings[HEAD.static_shapes]:
            at = knot_place(settings, index) + KNOT_FIELDS
            shapes = settings[at : at + STATIC_SHAPES]
            shared = weighted_sum(shapes, rows[ROW.latent_static_shared_1 :][:STATIC_SHAPES])
            apart = weighted_sum(shapes, rows[ROW.latent_static_sliding_1 :][:STATIC_SHAPES])
            opening = opening * exp(rows[ROW.static_error] * shared)
            sliding = sliding * exp(rows[ROW.static_error] * (shared + _SLIDING_APART * apart))
        for family in range(int(settings[HEAD.families])):
            factor = sliding if settings[family_place(family) + FAMILY.slides] else opening
            out[family * count + index] = factor * cracks[family * count + index]


@functools.cache
def preparing(put_rates: Formula, split: bool, static: bool) -> Formula:
    """The kernel's `prepare`.

    It tells cracks from stiff pores only if `split`, which a `static` rock must be.
    """

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Rates, Value]:
        stiffness = stiffness_from(settings[HEAD.symmetry], rows[ROW.stiffness :])
        top, size = invert(stiffness), int(settings[HEAD.families] * settings[HEAD.knots])
        bound = given(rows[ROW.fitted_voigt_bound], voigt_bound(plug))
        put_rates(rows, stiffness, top, 1.0 / bound, settings, spare)
        cracks, pores, static_cracks = spare[size if split else 0 :], spare[2 * size :], spare[3 * size :]
        if split:
            _split(spare, stiffness, settings, cracks, pores)
        if static:
            _soften(cracks, rows, settings, static_cracks)
        rates = Rates(
            top=top,
            open_at_top=open_at_top(spare, scaled(top, 0.0), settings),
            cracks=cracks,
            pores=pores,
            static_cracks=static_cracks,
            static_frame_factor=rows[ROW.static_frame_factor],
            aligned_share=aligned_share(rows[ROW.latent_aligned :]),
            weights=spare[SPARE_TABLES * size :],
        )
        return rates, positive_definite(stiffness)

    return formula(prepare)
