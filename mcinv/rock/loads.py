"""What the stresses leave open of each knot, as matrices that are made once and that the kernel multiplies.

A *sum* over the cracks is a list of terms. A term has a weight for each knot, and a tensor for each family
that it holds. Its sets of cracks are merged into as few terms as give the same sum: one under pressure, and
for even cracks three or six. Where n is to be inferred the stresses are not known, so each set stays a term
of its own, and the kernel works out its weights.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, minimum
from ..compiled.jit import formula
from ..models.kernel import Plug, State, effective_stresses, places
from ..physics import orientations
from ..physics.crack_spectrum import Stressed, mean_area, open_area, stressed, volume_at
from ..physics.orientations import Spread
from ..physics.stiffness import Axes
from .families import EVEN, Families
from .knots import Knots

LEGS = 3
ENTRY = places(("pores", "cracks", "volumes", "legs"))
"""Where each sum of a state begins, from the start of its entry; 0 if it has none.

A leg has two: as the first.
"""
TERM = places(("fixed", "per_aligned", "feels_1", "feels_2", "feels_3", "parts", "first_part"))
"""Its share is the first plus the second times `aligned_share`. Its parts, and then any weights, follow."""
PART_WIDTH = 10
"""A family, and its tensor."""
_PRESSURE, _ABOUT_AXIS, _ANY = range(3)
_NEGLIGIBLE = 1e-12


@formula
def open_weight(start: Stressed, end: Stressed, knot: float, knot_shifted: float) -> Value:
    return open_area(end.x, knot)


@formula
def volume_weight(start: Stressed, end: Stressed, knot: float, knot_shifted: float) -> Value:
    return volume_at(end, knot, knot_shifted)


@formula
def load_path(plug: Plug, state: State) -> tuple[Axes, Axes, Axes, Axes]:
    """The effective stresses at the corners of the path by which a cell reaches a state.

    The pore pressure rises first, with a confining pressure equal to it. The confining pressure then rises
    alone, then the larger lateral stress, and last the axial stress changes.
    """
    first, second, third = effective_stresses(plug, state)
    start, least = (1.0 - plug.n) * state.pore_pressure, minimum(first, second)
    return (
        Axes(start, start, start),
        Axes(least, least, least),
        Axes(first, second, least),
        Axes(first, second, third),
    )


class _Group(NamedTuple):
    """Families with the same sets of cracks."""

    feels: Array
    mixing: Array
    """(merged terms, sets)"""
    merged: list[list[float]]
    unmerged: list[list[float]]
    """The terms, each up to its weights."""


def _group(share: tuple[float, float], feels: Array, tensors: dict[int, Array]) -> _Group:
    def terms(all_feels: Array, rows: Array) -> list[list[float]]:
        numbered = np.column_stack([np.tile(list(tensors), len(rows)), rows.reshape(-1, 9)]).reshape(
            len(rows), -1
        )
        return [
            [*share, *each, len(tensors), *parts]
            for each, parts in zip(all_feels.tolist(), numbered.tolist(), strict=True)
        ]

    stacked = np.hstack(list(tensors.values()))
    mixing, sizes, rows = np.linalg.svd(stacked, full_matrices=False)
    rank = int((sizes > _NEGLIGIBLE).sum())
    merged = terms(np.zeros((rank, 3)), sizes[:rank, None] * rows[:rank])
    return _Group(feels, mixing[:, :rank].T, merged, terms(feels, stacked))


def _spreads(spread: Callable[[], Spread]) -> Iterator[tuple[tuple[float, float], Spread]]:
    """Of even cracks, `aligned_share` follow the tensor theory instead."""
    yield (1.0, -float(spread is EVEN)), spread()
    if spread is EVEN:
        yield (0.0, 1.0), orientations.on_axes()


@functools.cache
def _groups(families: Families, geometry: int) -> list[_Group]:
    numbered = list(enumerate(families.members))
    if geometry == _PRESSURE:
        return [
            _group((1.0, 0.0), np.full((1, 3), 1 / 3), {n: each.compliance[None] for n, each in numbered})
        ]
    groups = []
    for kind in dict.fromkeys(family.spread for family in families.members):
        for share, whole in _spreads(kind):
            spread = whole.about_axis() if geometry == _ABOUT_AXIS else whole
            tensors = {
                n: spread.compliances(each.opening, each.sliding)
                for n, each in numbered
                if each.spread is kind
            }
            groups.append(_group(share, spread.feels, tensors))
    return groups


def _equal(first: Value, second: Value) -> bool:
    """But for the rounding of a load path."""
    return not np.any(np.abs(first - second) > 1e-10)


def _geometry(*stresses: Axes) -> int:
    if not all(_equal(each.first, each.second) for each in stresses):
        return _ANY
    return _PRESSURE if all(_equal(each.first, each.third) for each in stresses) else _ABOUT_AXIS


class Loads(NamedTuple):
    """The maker of the entries for one kernel."""

    families: Families
    knots: Knots
    first: int
    stop: int
    with_weights: bool
    split: bool

    def entry(
        self, plug: Plug, state: State, with_compliance: bool, with_volumes: bool, with_strain: bool
    ) -> list[Value]:
        stresses = effective_stresses(plug, state)
        sums = self.pores_and_cracks(open_weight, stresses, stresses) if with_compliance else [[], []]
        sums.append(self.sum(volume_weight, _geometry(stresses), stresses, stresses) if with_volumes else [])
        corners = load_path(plug, state) if with_strain else ()
        for leg, (start, end) in enumerate(itertools.pairwise(corners)):
            # The length of the first depends on n, of which only a guess may be known here.
            is_empty = leg > 0 and all(map(_equal, start, end))
            sums += [[], []] if is_empty else self.pores_and_cracks(mean_area, start, end)
        return joined(sums)

    def pores_and_cracks(self, weight: Value, start: Axes, end: Axes) -> list[list[Value]]:
        """Stiff pores are round, so they feel the mean stress."""
        pores = self.sum(weight, _PRESSURE, start, end) if self.split else []
        return [pores, self.sum(weight, _geometry(start, end), start, end)]

    def sum(self, weight: Value, geometry: int, start: Axes, end: Axes) -> list[Value]:
        if any(np.ndim(stress) for stress in (*start, *end)):
            return _sum(self, weight, geometry, start, end)
        return _known_sum(self, weight, geometry, Axes(*map(float, start)), Axes(*map(float, end)))


def _sum(loads: Loads, weight: Value, geometry: int, start: Axes, end: Axes) -> list[Value]:
    groups = _groups(loads.families, geometry)
    if not loads.with_weights:
        terms = [term for group in groups for term in group.unmerged]
        return [len(terms), *(number for term in terms for number in term)]
    ends = np.array(np.broadcast_arrays(*start, *end), float)
    knots = loads.knots.x[loads.first : loads.stop].reshape(-1, *[1] * (ends.ndim - 1))
    numbers: list[Value] = [sum(len(group.merged) for group in groups)]
    for group in groups:
        across = (np.tensordot(group.feels, half, 1)[:, None] for half in (ends[:3], ends[3:]))
        by_set = weight(*(stressed(each, loads.knots.floor) for each in across), knots, np.exp(knots))
        for term, weights in zip(group.merged, np.einsum("ts,s...->t...", group.mixing, by_set), strict=True):
            numbers += [*term, *weights]
    return numbers


_known_sum = functools.lru_cache(maxsize=2048)(_sum)
known_entry = functools.lru_cache(maxsize=1024)(Loads.entry)
"""The samples of a table mostly share their stresses."""


def joined(sums: list[list[Value]]) -> list[Value]:
    starts, length = [0] * (ENTRY.legs + 2 * LEGS), ENTRY.legs + 2 * LEGS
    for n, numbers in enumerate(sums):
        starts[n], length = length if numbers else 0, length + len(numbers)
    return [*starts, *(number for numbers in sums for number in numbers)]
