"""Rank-normalised split R-hat, and bulk and tail effective sample size (Vehtari et al., 2021).

The numbers are ArviZ's. They are computed here because importing ArviZ takes longer than a run.
"""

import functools
import math
import statistics

import numpy as np

from ..compiled.functions import Array
from ..compiled.jit import entry_point, reduction, step
from ..compiled.sorting import Indices, new_sorter, sort

STATISTICS = ("mean", "sd", "q05", "median", "q95", "r_hat", "ess_bulk", "ess_tail")
MEAN, SD, Q05, MEDIAN, Q95, R_HAT, ESS_BULK, ESS_TAIL = range(len(STATISTICS))
MOST_R_HAT = 1.01
"""As that paper advises."""


def describe(draws: Array) -> Array:
    """`STATISTICS` for each row of (quantities, chains, draws). A constant has no diagnostics."""
    count, chains, length = draws.shape
    flat = np.ascontiguousarray(draws).reshape(count, chains * length)
    return _describe(flat, chains, _normal_scores(chains * (length - length % 2)))


def worst(described: Array) -> tuple[float, float]:
    """The highest R-hat and the lowest ESS."""
    varying = described[described[:, SD] > 0]
    if not len(varying):
        return math.inf, 0.0
    r_hat = float(varying[:, R_HAT].max())
    return (math.inf if math.isnan(r_hat) else r_hat), float(varying[:, ESS_BULK:].min())


def least_ess(draws: Array) -> float:
    """Of (quantities, chains, draws). Where a few cheap ones fall short, the others need not be derived."""
    return worst(describe(draws))[1] if len(draws) else math.inf


def converged(described: Array, target_ess: float) -> bool:
    r_hat, ess = worst(described)
    return r_hat <= MOST_R_HAT and ess >= target_ess


@functools.cache
def _normal_scores(count: int) -> Array:
    """Indexed by the sum of the first and last place of a run of ties."""
    inverse = statistics.NormalDist().inv_cdf
    return np.array([inverse((twice / 2 + 0.625) / (count + 0.25)) for twice in range(2 * count - 1)])


@reduction
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(b)):
        total += a[i] * b[i]
    return total


@reduction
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
def _assign_scores(ordered: Array, places: Indices, scores: Array, ties: Indices, out: Array) -> None:
    # Ties are common in Metropolis chains, and a branch on them would be mispredicted half the time.
    runs, starts, run = ties[0], ties[1], np.uint32(0)
    runs[0] = starts[0] = 0
    for i in range(1, len(ordered)):
        starts[np.uint32(run + 1)] = i
        runs[i] = run = np.uint32(run + (ordered[i] != ordered[i - 1]))
    starts[np.uint32(run + 1)] = len(ordered)
    for i in range(len(ordered)):
        out[places[i]] = scores[np.uint32(starts[runs[i]] + starts[np.uint32(runs[i] + 1)] - 1)]


@step
def _fold(ordered: Array, places: Indices, folded: Array, folded_places: Indices) -> None:
    """Order the distances from the median: the far half by merging inward, the near half outward."""
    half = len(ordered) // 2
    median, low, high, left, right = (ordered[half - 1] + ordered[half]) / 2, 0, 2 * half - 1, half - 1, half
    for near in range(half):
        far = np.uint32(2 * half - 1 - near)
        below, above = median - ordered[np.uint32(low)], ordered[np.uint32(high)] - median
        down = int(below > above)
        folded[far], folded_places[far] = max(below, above), places[np.uint32(high + down * (low - high))]
        low, high = low + down, high - 1 + down
        below, above = median - ordered[np.uint32(left)], ordered[np.uint32(right)] - median
        down = int(below <= above)
        folded[near], folded_places[near] = (
            min(below, above),
            places[np.uint32(right + down * (left - right))],
        )
        left, right = left - down, right + 1 - down


@step
def _quantile(ordered: Array, probability: float) -> float:
    place = len(ordered) * probability + (1 - probability)
    index = int(place)
    return (1 - (place - index)) * ordered[index - 1] + (place - index) * ordered[index]


@step
def _drop_middle_draws(ordered: Array, places: Indices, length: int) -> None:
    """The middle draw of a chain of odd length is in neither half."""
    kept = 0
    for i in range(len(places)):
        chain, draw = divmod(np.int64(places[i]), length)
        if draw != length // 2:
            ordered[kept], places[kept] = ordered[i], chain * (length - 1) + draw - (draw > length // 2)
            kept += 1


@entry_point
def _describe(draws: Array, chains: int, scores: Array) -> Array:
    length = draws.shape[1] // chains
    half = length // 2
    count = 2 * half * chains
    out, whole, work = np.zeros((len(draws), len(STATISTICS))), np.zeros(draws.shape[1]), np.zeros(count)
    sorter, folded, folded_places = new_sorter(draws.shape[1]), np.zeros(count), np.empty(count, np.uint32)
    halves, ordered, places = work.reshape((2 * chains, half)), sorter.values, sorter.order
    ties = np.empty((2, count + 1), np.uint32)
    for row in range(len(draws)):
        values, result = draws[row], out[row]
        for i in range(len(values)):
            whole[i] = values[i] - values[0]
        result[MEAN] = _centre(whole) + values[0]
        result[SD] = math.sqrt(_dot(whole, whole) / (len(whole) - 1))
        if not result[SD] > 1e-13 * abs(result[MEAN]):
            result[SD] *= 0
            result[Q05] = result[MEDIAN] = result[Q95] = result[MEAN]
            result[R_HAT] = result[ESS_BULK] = result[ESS_TAIL] = np.nan
            continue
        sort(sorter, values)
        result[Q05], result[MEDIAN], result[Q95] = (
            _quantile(ordered, 0.05),
            _quantile(ordered, 0.5),
            _quantile(ordered, 0.95),
        )
        if length % 2:
            _drop_middle_draws(ordered, places, length)
        _assign_scores(ordered[:count], places, scores, ties, work)
        within, overall = _variances(halves)
        result[ESS_BULK], bulk_ratio = _effective_size(halves, within, overall), overall / within
        _fold(ordered[:count], places, folded, folded_places)
        _assign_scores(folded, folded_places, scores, ties, work)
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
