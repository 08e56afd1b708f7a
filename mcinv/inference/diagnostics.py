"""Rank-normalised split R-hat, and bulk and tail effective sample size (Vehtari et al., 2021).

The numbers are ArviZ's. They are computed here because importing ArviZ takes longer than a run.
"""

import functools
import math
import statistics

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from ..compiled.jit import entry_point, formula, step
from .target import Array

STATISTICS = ("mean", "sd", "q05", "median", "q95", "r_hat", "ess_bulk", "ess_tail")
MEAN, SD, Q05, MEDIAN, Q95, R_HAT, ESS_BULK, ESS_TAIL = range(len(STATISTICS))
MOST_R_HAT = 1.01

_reduction = register_jitable(fastmath={"reassoc", "contract"}, error_model="numpy", _nrt=False)


def describe(draws: Array) -> Array:
    """`STATISTICS` for each row of (quantities, chains, draws). A constant has no diagnostics."""
    count, chains, length = draws.shape
    flat = np.ascontiguousarray(draws).reshape(count, chains * length)
    # Sorting is ten times faster than finding the order, so each draw's index rides in its lowest bits.
    keys = _with_indices(flat)
    keys.sort(axis=1)
    return _describe(flat, keys.view(np.int64), chains, _normal_scores(chains * (length - length % 2)))


def worst(described: Array) -> tuple[float, float]:
    """The highest R-hat and the lowest ESS."""
    varying = described[described[:, SD] > 0]
    if not len(varying):
        return math.inf, 0.0
    r_hat = float(varying[:, R_HAT].max())
    return (math.inf if math.isnan(r_hat) else r_hat), float(varying[:, ESS_BULK:].min())


def converged(described: Array, target_ess: float) -> bool:
    r_hat, ess = worst(described)
    return r_hat <= MOST_R_HAT and ess >= target_ess


@functools.cache
def _normal_scores(count: int) -> Array:
    """Indexed by the sum of the first and last place of a run of ties."""
    inverse = statistics.NormalDist().inv_cdf
    return np.array([inverse((twice / 2 + 0.625) / (count + 0.25)) for twice in range(2 * count - 1)])


@_reduction
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(b)):
        total += a[i] * b[i]
    return total


@_reduction
def _centre(values: Array) -> float:
    mean = 0.0
    for i in range(len(values)):
        mean += values[i]
    mean /= len(values)
    for i in range(len(values)):
        values[i] -= mean
    return mean


@step
def _autocovariance(halves: Array, lag: int) -> float:
    total = 0.0
    for half in range(len(halves)):
        total += _dot(halves[half], halves[half][lag:])
    return total / halves.size


@step
def _variances(halves: Array) -> tuple[float, float]:
    """The variance within the half chains, and of all together. Centres each half."""
    count, length = halves.shape
    total = squares = 0.0
    for half in range(count):
        mean = _centre(halves[half])
        total, squares = total + mean, squares + mean * mean
    biased = _autocovariance(halves, 0)
    return biased * length / (length - 1), biased + (squares - total * total / count) / (count - 1)


@step
def _effective_size(halves: Array, within: float, overall: float) -> float:
    """By Geyer's initial monotone sequence. `halves` are centred."""
    if overall < 1e-30:
        return halves.size
    even, odd = 1.0, 1 - (within - _autocovariance(halves, 1)) / overall
    total, bound, lag = 0.0, math.inf, 1
    while lag < halves.shape[1] - 3 and even + odd > 0:
        bound = min(bound, even + odd)
        total += bound
        even = 1 - (within - _autocovariance(halves, lag + 1)) / overall
        odd = 1 - (within - _autocovariance(halves, lag + 2)) / overall
        lag += 2
    time = -1 + 2 * total + (even if even > 0 or even + odd >= 0 else 0.0)
    return halves.size / max(time, 1 / math.log10(halves.size))


@step
def _assign_scores(ordered: Array, places: NDArray[np.uint32], scores: Array, out: Array) -> None:
    # Ties are common in Metropolis chains. Two passes find each run's ends without branching.
    count, edge = len(ordered), 0
    for i in range(count):
        edge = edge if i > 0 and ordered[i] == ordered[i - 1] else i
        out[places[i]] = edge
    for i in range(count - 1, -1, -1):
        edge = edge if i < count - 1 and ordered[i] == ordered[i + 1] else i
        out[places[i]] = scores[np.uint32(out[places[i]] + edge)]


@step
def _fold(ordered: Array, places: NDArray[np.uint32], folded: Array, folded_places: NDArray[np.uint32]) -> None:
    """Order the distances from the median, by merging inward from the two ends."""
    low, high = 0, len(ordered) - 1
    median = (ordered[high // 2] + ordered[high // 2 + 1]) / 2
    for i in range(high, -1, -1):
        below, above = median - ordered[np.uint32(low)], ordered[np.uint32(high)] - median
        from_below = below > above
        folded[i], folded_places[i] = max(below, above), places[np.uint32(low if from_below else high)]
        low, high = low + from_below, high - 1 + from_below


@step
def _quantile(values: Array, order: NDArray[np.int64], probability: float) -> float:
    place = len(values) * probability + (1 - probability)
    index = int(place)
    return (1 - (place - index)) * values[order[index - 1]] + (place - index) * values[order[index]]


@formula
def _index_mask(count: int) -> int:
    mask = 1
    while mask < count:
        mask = 2 * mask + 1
    return mask


@entry_point
def _with_indices(draws: Array) -> Array:
    keys, mask = np.empty(draws.shape), _index_mask(draws.shape[1])
    for row in range(len(draws)):
        values, own = draws[row], keys[row]
        for i in range(len(values)):
            own[i] = values[i] - values[0]
        bits = own.view(np.int64)
        for i in range(len(values)):
            bits[i] = (bits[i] & ~mask) | i
    return keys


@step
def _finish_order(values: Array, keys: NDArray[np.int64]) -> None:
    """From sorted keys to the exact order. Only values that agree in all but their lowest bits can be out of place."""
    mask = _index_mask(len(values))
    for i in range(len(keys)):
        index, place = keys[i] & mask, i
        while place > 0 and values[np.uint32(keys[place - 1])] > values[np.uint32(index)]:
            keys[place], place = keys[place - 1], place - 1
        keys[place] = index


@entry_point
def _describe(draws: Array, orders: NDArray[np.int64], chains: int, scores: Array) -> Array:
    length = draws.shape[1] // chains
    half = length // 2
    count = 2 * half * chains
    # Where each draw goes among the half chains. The middle one of an odd number goes nowhere.
    place_of = np.empty(draws.shape[1], np.uint32)
    for chain in range(chains):
        for n in range(length):
            place = chain * 2 * half + (n if n < half else n - length % 2)
            place_of[chain * length + n] = count if n == half and length % 2 else place
    out, whole, work = np.zeros((len(draws), len(STATISTICS))), np.zeros(draws.shape[1]), np.zeros(count)
    ordered, places = np.zeros(count + 1), np.empty(count + 1, np.uint32)
    folded, folded_places = np.zeros(count), np.empty(count, np.uint32)
    halves = work.reshape((2 * chains, half))
    for row in range(len(draws)):
        values, order, result = draws[row], orders[row], out[row]
        for i in range(len(values)):
            whole[i] = values[i] - values[0]
        result[MEAN] = _centre(whole) + values[0]
        result[SD] = math.sqrt(_dot(whole, whole) / (len(whole) - 1))
        if not result[SD] > 1e-13 * abs(result[MEAN]):
            result[SD] *= 0
            result[Q05] = result[MEDIAN] = result[Q95] = result[MEAN]
            result[R_HAT] = result[ESS_BULK] = result[ESS_TAIL] = np.nan
            continue
        _finish_order(values, order)
        result[Q05], result[MEDIAN] = _quantile(values, order, 0.05), _quantile(values, order, 0.5)
        result[Q95], kept = _quantile(values, order, 0.95), np.uint32(0)
        for i in range(len(order)):
            ordered[kept], places[kept] = values[np.uint32(order[i])], place_of[np.uint32(order[i])]
            kept = np.uint32(kept + (places[kept] < count))

        _assign_scores(ordered[:count], places, scores, work)
        within, overall = _variances(halves)
        result[ESS_BULK], bulk_ratio = _effective_size(halves, within, overall), overall / within
        _fold(ordered[:count], places, folded, folded_places)
        _assign_scores(folded, folded_places, scores, work)
        within, overall = _variances(halves)
        result[R_HAT], result[ESS_TAIL] = math.sqrt(max(bulk_ratio, overall / within)), np.inf
        for cut in (result[Q05], result[Q95]):
            for chain in range(2 * chains):
                source, indicator = values[chain // 2 * length + chain % 2 * (length - half) :], halves[chain]
                for n in range(half):
                    indicator[n] = source[n] <= cut
            within, overall = _variances(halves)
            result[ESS_TAIL] = min(result[ESS_TAIL], _effective_size(halves, within, overall))
    return out
