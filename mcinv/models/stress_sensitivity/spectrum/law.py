"""The formulas of a frame with a crack spectrum. Each part of its record is one weighting of the knots."""

import functools
import math
from typing import Any, NamedTuple

from ....compiled.functions import Array, Value, log, sqrt
from ....compiled.jit import formula
from ....physics.crack_spectrum import FATTEST_CRACK, SPACING, open_area, open_volume
from ....physics.stiffness import Axes, Voigt, added, linear_compressibilities, scaled
from ....physics.strain import Strain
from ....physics.stress_sensitivity import GPA_PER_MPA
from ...kernel import Plug, State, effective_pressure, effective_stresses
from ...symmetry import stiffness_parameters
from ..chain import Formula, FrameLaw
from .families import SYMMETRIES, TI_CONES, Symmetry, Top
from .knots import HEAD, Knot, closing_rates, knot_at

_MOST_TAKEN = 0.6
"""Of the compliance that is left. A knot that takes under half of it is hardly held back."""


class Rock(NamedTuple):
    top: Top
    rates: Value
    """By family and knot."""
    weights: Value
    """Room for one for each knot that is worked out."""


@formula
def crack_share(rock: Rock, knot: Knot) -> Value:
    """How much of a knot counts as cracks. The rest closes so late that it is stiff porosity."""
    lateness = knot.shifted / (FATTEST_CRACK * rock.top.closing_pressure_per_aspect)
    return 1.0 / (1.0 + (lateness * lateness) * (lateness * lateness))


# Each weight takes (rock, knot, x, P + floor, floor).
@formula
def _open_above_top(rock: Rock, knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    return open_area(x, knot.x) - knot.above_top


@formula
def _open_cracks(rock: Rock, knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    return crack_share(rock, knot) * open_area(x, knot.x)


@formula
def _open_stiff_pores(rock: Rock, knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    return (1.0 - crack_share(rock, knot)) * open_area(x, knot.x) - knot.above_top


@formula
def _crack_volume(rock: Rock, knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    return crack_share(rock, knot) * open_volume(x, shifted, knot.x, knot.shifted)


@formula
def _volume_lost(knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    at_zero = open_volume(math.log(floor), floor, knot.x, knot.shifted)
    return at_zero - open_volume(x, shifted, knot.x, knot.shifted)


@formula
def _crack_strain(rock: Rock, knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    return crack_share(rock, knot) * _volume_lost(knot, x, shifted, floor)


@formula
def _stiff_pore_strain(rock: Rock, knot: Knot, x: Value, shifted: Value, floor: float) -> Value:
    lost = (1.0 - crack_share(rock, knot)) * _volume_lost(knot, x, shifted, floor)
    return lost - GPA_PER_MPA * knot.above_top * (shifted - floor)


def _weighing(weight: Formula) -> Formula:
    """The formula (rock, settings, pressure), which fills `rock.weights`."""

    def weigh(rock: Rock, settings: Array, pressure: Value) -> None:
        floor, first = settings[HEAD.floor], int(settings[HEAD.first])
        x = log(pressure + floor)
        for n in range(len(rock.weights)):
            rock.weights[n] = weight(rock, knot_at(settings, first + n), x, pressure + floor, floor)

    return formula(weigh)


def _summed(symmetry: Symmetry, weight: Formula) -> Formula:
    """The formula (rock, settings, pressure) -> the compliance of all knots, so weighted."""
    weigh, combined = _weighing(weight), symmetry.combined

    def total(rock: Rock, settings: Array, pressure: Value) -> Any:
        weigh(rock, settings, pressure)
        return combined(
            rock.top, rock.rates, int(settings[HEAD.knots]), rock.weights, int(settings[HEAD.first])
        )

    return formula(total)


def _prepare(symmetry: Symmetry) -> Formula:
    top_of, reach, rates_of = symmetry.top, symmetry.reach, closing_rates(symmetry.families)
    families, stiffness_rows = len(symmetry.families.shares), len(stiffness_parameters(symmetry.name, "", ""))

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Rock, Value]:
        """A rate is first a share of the compliance at its own knot. This makes it one of that at the top."""
        top, possible = top_of(rows)
        count, first, stop = int(settings[HEAD.knots]), int(settings[HEAD.first]), int(settings[HEAD.stop])
        rates_of(rows[stiffness_rows:], settings, spare)

        # Above the top, no knot takes all that is left, so that no compliance ever reaches 0.
        left = 1.0
        for index in range(first, stop):
            above_top = knot_at(settings, index).above_top
            if above_top > 0:
                taken = 0.0
                for family in range(families):
                    taken = taken + reach(top, family) * spare[family * count + index]
                taken = above_top * taken
                excess = taken / (_MOST_TAKEN * left)
                allowed = 1.0 / sqrt(sqrt(1.0 + (excess * excess) * (excess * excess)))
                left = left - allowed * taken
                for family in range(families):
                    spare[family * count + index] = spare[family * count + index] * allowed
        for family in range(families):
            grown = 1.0
            for index in range(stop - 1, first - 1, -1):
                rate = spare[family * count + index] * grown
                spare[family * count + index] = rate
                grown = grown + rate * (SPACING - knot_at(settings, index).above_top)
        weights = spare[families * count : families * count + stop - first]
        return Rock(top, spare, weights), possible

    return formula(prepare)


@formula
def _strain_of(along_axes: Axes) -> Strain:
    return Strain(along_axes.third, along_axes.first + along_axes.second)


@functools.cache
def spectrum_law(symmetry_name: str) -> FrameLaw:
    symmetry = SYMMETRIES[symmetry_name]
    add, scale, along_axes = (
        symmetry.operations.add,
        symmetry.operations.scale,
        symmetry.operations.along_axes,
    )
    open_above_top = _summed(symmetry, _open_above_top)
    open_cracks = _summed(symmetry, _open_cracks)
    open_stiff_pores = _summed(symmetry, _open_stiff_pores)
    crack_volume = _summed(symmetry, _crack_volume)
    crack_strain = _summed(symmetry, _crack_strain)
    stiff_pore_strain = _summed(symmetry, _stiff_pore_strain)

    def quick_compliances(rock: Rock, plug: Plug, settings: Array, state: State) -> tuple[Any, Any, Value]:
        """With what is still open at the top counted as stiff, which takes no knot above it."""
        pressure = effective_pressure(plug, state)
        return rock.top.compliance, open_above_top(rock, settings, pressure), pressure >= 0

    def compliances(rock: Rock, plug: Plug, settings: Array, state: State) -> tuple[Any, Any, Value]:
        pressure = effective_pressure(plug, state)
        stiff = add(rock.top.compliance, open_stiff_pores(rock, settings, pressure))
        return stiff, open_cracks(rock, settings, pressure), pressure >= 0

    def porosity(rock: Rock, plug: Plug, settings: Array, state: State) -> Axes:
        return along_axes(crack_volume(rock, settings, effective_pressure(plug, state)))

    def strains(rock: Rock, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
        pressure = effective_pressure(plug, state)
        load = GPA_PER_MPA * pressure
        stiff = add(scale(rock.top.compliance, load, load), stiff_pore_strain(rock, settings, pressure))
        return _strain_of(along_axes(stiff)), _strain_of(along_axes(crack_strain(rock, settings, pressure)))

    formulas = map(formula, (compliances, porosity, strains, quick_compliances))
    return FrameLaw(f"spectrum_{symmetry.name}", symmetry.operations, _prepare(symmetry), *formulas)


def _by_orientation(rock: Rock, settings: Array, stresses: Axes, weigh: Formula) -> Voigt:
    """Each part of each TI family, weighted at the stress across its own cracks."""
    total, count = Voigt(*[0.0] * 9), int(settings[HEAD.knots])
    for family, cone in enumerate(TI_CONES):
        rates = rock.rates[family * count : (family + 1) * count]
        for normal, tensor in cone:
            weigh(rock, settings, sum(part * stress for part, stress in zip(normal, stresses, strict=True)))
            total = added(total, scaled(tensor, rock.top.unit * (rates * rock.weights).sum(axis=0)))
    return total


@functools.cache
def loaded_ti_law() -> FrameLaw:
    """TI rock under unequal stresses. It is for predictions, by NumPy, with every knot worked out."""
    under_pressure = spectrum_law("ti")
    weigh_cracks, weigh_volume = _weighing(_open_cracks), _weighing(_crack_volume)

    def compliances(rock: Rock, plug: Plug, settings: Array, state: State) -> tuple[Voigt, Voigt, Value]:
        stresses = effective_stresses(plug, state)
        stiff = under_pressure.compliances(rock, plug, settings, state)[0]
        is_compressed = (stresses.first >= 0) & (stresses.second >= 0) & (stresses.third >= 0)
        return stiff, _by_orientation(rock, settings, stresses, weigh_cracks), is_compressed

    def porosity(rock: Rock, plug: Plug, settings: Array, state: State) -> Axes:
        volumes = _by_orientation(rock, settings, effective_stresses(plug, state), weigh_volume)
        return linear_compressibilities(volumes)

    return under_pressure._replace(compliances=compliances, porosity=porosity, quick_compliances=None)
