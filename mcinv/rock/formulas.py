"""The dry rock at a state. Its compliance, its crack porosity and its strain are each a sum of `loads.py`."""

import functools
from typing import Any, NamedTuple

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..compiled.linear_algebra import weighted_sum
from ..models.cracked.chain import Formula, FrameLaw
from ..models.cracked.compliances import PAIRS, TENSORS, Operations
from ..models.kernel import Plug, State, effective_stresses
from ..physics.crack_spectrum import mean_area, stressed
from ..physics.stiffness import Axes, added, scaled
from ..physics.strain import Strain
from ..physics.stress_sensitivity import GPA_PER_MPA
from .layout import HEAD, knot_at, tensor_at
from .loads import ENTRY, LEGS, PART_WIDTH, TERM, load_path, open_weight, volume_weight
from .rates import Rates, preparing


class Variant(NamedTuple):
    """What a kernel or an answer needs of the rock. All variants give the same rock, some with less work."""

    put_rates: Formula
    is_tensor: bool
    """If not, the rock is isotropic and under pressure, and two numbers hold a compliance."""
    split: bool
    """Whether cracks are told from stiff pores."""
    static: bool
    knows_stresses: bool

    @property
    def operations(self) -> Operations:
        return TENSORS if self.is_tensor else PAIRS


@formula
def _read_weights(
    rock: Rates, settings: Array, term: int, after: int, start: Axes, end: Axes
) -> tuple[Value, int]:
    """A term's weights, and where the next term begins. Its parts end at `after`."""
    following = after + int(settings[HEAD.stop] - settings[HEAD.first])
    return settings[after:following], following


@formula
def _felt(settings: Array, term: int, stresses: Axes) -> Value:
    at = term + TERM.feels_1
    return (
        settings[at] * stresses.first + settings[at + 1] * stresses.second + settings[at + 2] * stresses.third
    )


def _working_out(weight: Formula) -> Formula:
    def weigh(
        rock: Rates, settings: Array, term: int, after: int, start: Axes, end: Axes
    ) -> tuple[Value, int]:
        first, stop = int(settings[HEAD.first]), int(settings[HEAD.stop])
        before = stressed(_felt(settings, term, start), settings[HEAD.floor])
        now = stressed(_felt(settings, term, end), settings[HEAD.floor])
        for index in range(first, stop):
            knot = knot_at(settings, index)
            rock.weights[index] = weight(before, now, knot.x, knot.shifted)
        return rock.weights[first:stop], after

    return formula(weigh)


def _summing(variant: Variant, weight: Formula) -> Formula:
    """The formula (rock, rates, settings, entry, which sum of it, start, end) -> compliance."""
    weigh = _read_weights if variant.knows_stresses else _working_out(weight)
    of_tensor, add, scale = variant.operations.of_tensor, variant.operations.add, variant.operations.scale

    def summed(
        rock: Rates, rates: Value, settings: Array, entry: int, which: int, start: Axes, end: Axes
    ) -> Any:
        total, term = of_tensor(scaled(rock.top, 0.0)), entry + int(settings[entry + which]) + 1
        count, first = int(settings[HEAD.knots]), int(settings[HEAD.first])
        for _ in range(int(settings[term - 1]) if settings[entry + which] else 0):
            parts = term + TERM.first_part
            after = parts + PART_WIDTH * int(settings[term + TERM.parts])
            weights, following = weigh(rock, settings, term, after, start, end)
            for part in range(parts, after, PART_WIDTH):
                row = int(settings[part]) * count + first
                amount = weighted_sum(weights, rates[row : row + len(weights)])
                if settings[term + TERM.per_aligned]:
                    amount = amount * (
                        settings[term + TERM.fixed] + settings[term + TERM.per_aligned] * rock.aligned_share
                    )
                total = add(total, scale(of_tensor(tensor_at(settings, part + 1)), amount, amount))
            term = following
        return total

    return formula(summed)


@functools.cache
def compliances_between(variant: Variant, weight: Formula) -> Formula:
    """The formula (rock, settings, state, first sum, start, end) -> the stiff part's and the cracks'."""
    summed, static = _summing(variant, weight), variant.static
    of_tensor, add, scale = variant.operations.of_tensor, variant.operations.add, variant.operations.scale

    def compliances(
        rock: Rates, settings: Array, state: State, which: int, start: Axes, end: Axes
    ) -> tuple[Any, Any]:
        entry, is_slow = int(state.entry), static and state.static > 0
        closed = of_tensor(added(rock.top, scaled(rock.open_at_top, -1.0)))
        stiff = add(closed, summed(rock, rock.pores, settings, entry, which, start, end))
        if is_slow:
            stiff = scale(stiff, rock.static_frame_factor, rock.static_frame_factor)
        rates = rock.static_cracks if is_slow else rock.cracks
        return stiff, summed(rock, rates, settings, entry, which + 1, start, end)

    return formula(compliances)


@functools.cache
def rock_law(variant: Variant) -> FrameLaw:
    operations, static, split = variant.operations, variant.static, variant.split
    of_tensor, add, along_axes, shorten = (
        operations.of_tensor,
        operations.add,
        operations.along_axes,
        operations.shorten,
    )
    at_state, along_leg = compliances_between(variant, open_weight), compliances_between(variant, mean_area)
    still_open, volume = _summing(variant, open_weight), _summing(variant, volume_weight)

    def compliances(rock: Rates, plug: Plug, settings: Array, state: State) -> tuple[Any, Any, bool]:
        stresses = effective_stresses(plug, state)
        stiff, cracks = at_state(rock, settings, state, ENTRY.pores, stresses, stresses)
        return stiff, cracks, True

    def quick_compliances(rock: Rates, plug: Plug, settings: Array, state: State) -> tuple[Any, Any, bool]:
        """With what is still open at the top counted as stiff, which takes no knot above it."""
        stresses, entry = effective_stresses(plug, state), int(state.entry)
        total = still_open(rock, rock.cracks, settings, entry, ENTRY.cracks, stresses, stresses)
        if split:
            total = add(total, still_open(rock, rock.pores, settings, entry, ENTRY.pores, stresses, stresses))
        return of_tensor(rock.top), add(total, of_tensor(scaled(rock.open_at_top, -1.0))), True

    def porosity(rock: Rates, plug: Plug, settings: Array, state: State) -> Axes:
        stresses, rates = (
            effective_stresses(plug, state),
            rock.static_cracks if static and state.static > 0 else rock.cracks,
        )
        return along_axes(volume(rock, rates, settings, int(state.entry), ENTRY.volumes, stresses, stresses))

    def strains(rock: Rates, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
        corners, zero = load_path(plug, state), 0.0 * rock.top.m11
        of_stiff = of_cracks = Strain(zero, zero)
        for leg in range(LEGS):
            start, end, which = corners[leg], corners[leg + 1], ENTRY.legs + 2 * leg
            if settings[int(state.entry) + which]:
                stiff, cracks = along_leg(rock, settings, state, which, start, end)
                load = _rise(start, end)
                of_stiff, of_cracks = (
                    _shortened(of_stiff, shorten(stiff, load)),
                    _shortened(of_cracks, shorten(cracks, load)),
                )
        return of_stiff, of_cracks

    words = [word for word, is_so in zip(Variant._fields[1:], variant[1:], strict=True) if is_so]
    return FrameLaw(
        "_".join(["rock", variant.put_rates.__name__, *words]),
        operations,
        preparing(variant.put_rates, split, static),
        formula(compliances),
        formula(porosity),
        formula(strains),
        formula(quick_compliances),
        needs=frozenset({"cracks", "strain"} if static else ()),
    )


@formula
def _rise(start: Axes, end: Axes) -> Axes:
    """In GPa."""
    return Axes(
        GPA_PER_MPA * (end.first - start.first),
        GPA_PER_MPA * (end.second - start.second),
        GPA_PER_MPA * (end.third - start.third),
    )


@formula
def _shortened(strain: Strain, more: Axes) -> Strain:
    return Strain(strain.axial + more.third, strain.lateral + more.first + more.second)
