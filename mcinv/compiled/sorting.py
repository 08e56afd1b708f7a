"""A radix sort that also gives the order. On a few thousand draws it is several times faster than NumPy's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .functions import Array
from .jit import formula, routine, step

_BITS = 11
_MASK = (1 << _BITS) - 1
_FEW = 50_000
"""Up to this many values, two digits leave few enough ties for insertion to settle."""
Indices = NDArray[np.uint32]


class Sorter(NamedTuple):
    values: Array
    order: Indices
    spare: Indices
    singles: NDArray[np.float32]
    keys: Indices
    """The memory of `singles`."""
    counts: Indices


@routine
def new_sorter(count: int) -> Sorter:
    order, spare, singles = (
        np.empty(count, np.uint32),
        np.empty(count, np.uint32),
        np.empty(count, np.float32),
    )
    return Sorter(
        np.zeros(count), order, spare, singles, singles.view(np.uint32), np.empty(_MASK + 1, np.uint32)
    )


@formula
def _by_digit(sorter: Sorter, shift: int, source: Indices, out: Indices) -> None:
    keys, counts, total = sorter.keys, sorter.counts, np.uint32(0)
    for digit in range(len(counts)):
        counts[digit] = 0
    for i in range(len(keys)):
        counts[np.uint32((keys[i] >> shift) & _MASK)] += 1
    for digit in range(len(counts)):
        counts[digit], total = total, np.uint32(total + counts[digit])
    for i in range(len(keys)):
        digit = np.uint32((keys[source[i]] >> shift) & _MASK)  # type: ignore[assignment]
        out[counts[digit]] = source[i]
        counts[digit] += 1


@step
def sort(sorter: Sorter, values: Array) -> None:
    """Fill `sorter.values` and `sorter.order`.

    The keys are single-precision distances from the first value.
    """
    ordered, order, keys = sorter.values, sorter.order, sorter.keys
    for i in range(len(values)):
        sorter.singles[i], order[i], sorter.spare[i] = values[i] - values[0], i, i
    for i in range(len(values)):
        keys[i] ^= np.uint32(0xFFFFFFFF if keys[i] >> 31 else 0x80000000)
    if len(values) > _FEW:
        _by_digit(sorter, 0, sorter.spare, order)
    _by_digit(sorter, 32 - 2 * _BITS, order, sorter.spare)
    _by_digit(sorter, 32 - _BITS, sorter.spare, order)
    for i in range(len(values)):
        index, place = order[i], np.uint32(i)
        while place > 0 and ordered[np.uint32(place - 1)] > values[index]:
            ordered[place], order[place] = ordered[np.uint32(place - 1)], order[np.uint32(place - 1)]
            place = np.uint32(place - 1)
        ordered[place], order[place] = values[index], index
