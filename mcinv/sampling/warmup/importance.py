"""Finding the posterior, and a proposal that resembles it, by adaptive importance sampling.

This is mixture population Monte Carlo (Cappé et al., 2008). Each round draws from the mixture q, weights
the draws by (posterior / q) to a power, and refits q to them. The power is the largest that leaves enough
effective draws. From the prior this is tempering, so it needs no guess and can follow several modes. It
has no memory: a proposal that has become too narrow is widened again by the next round.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.functions import Array, Value, exp, maximum, where
from ...compiled.jit import entry_point, formula, step
from ...compiled.memory import as_lanes, lane_sum, new_blocks, new_grid
from ...compiled.random import Stream, random_fraction
from ...compiled.vector_ir import WIDTH
from ...posterior.arrays import Target
from ...posterior.target import Scratch, evaluate, new_scratch
from ..mixture import density
from ..mixture.fitting import fit_mixture, refine

_FIRST_ITERATIONS, _ONLY_ITERATIONS = 3, 12
"""Of expectation-maximisation: few if rounds follow to improve the fit, and enough to settle if not."""
_EXCELLENT, _EXCELLENT_BONUS = 0.35, 3
"""A round with this effective share leaves little to gain, and counts as so many more good ones."""
_LOWEST_LOG_POWER, _BISECTIONS = -16.0, 10
"""Powers from 1e-7, which flattens a draw from the prior, are found to 3 %."""
_MEMORY, _NEWS, _DEEPEST_DIP = 0.7, 0.3, 3
"""A round's log evidence is noisy, and at times far too low, so it is clipped and smoothed over three."""
_LEAST_GAIN = 0.3
"""In the smoothed log evidence: about its noise."""


class Adaptation(NamedTuple):
    """By default there are no rounds, and the mixture is only fitted to the starting points."""

    components: int
    blocks: int = 2
    """Blocks drawn in a round."""
    least_share: float = 0.0
    """Weights are flattened until this share of the draws is effective."""
    enough: float = 0.0
    """A round is good if this share is effective without flattening."""
    good_rounds: int = 0
    most_rounds: int = 0
    inertia: float = 0.0
    """How many points a component's last shape is worth, for each dimension."""
    patience: int = 0
    """Rounds without a gain in evidence, after which the mixture is as good as it will get."""


class Adapted(NamedTuple):
    mixture: density.Mixture
    points: Array
    """Blocks of approximate posterior draws."""
    share: float
    """The effective share of the last round's draws."""
    log_evidence: float
    evaluations: int


@step
def _propose(
    target: Target,
    scratch: Scratch,
    mixture: density.Mixture,
    stream: Stream,
    points: Value,
    log_weights: Value,
) -> None:
    component, reached, start = 0, mixture.weight[0], random_fraction(stream)
    for block in range(len(points)):
        while reached < (block + start) / len(points) and component < len(mixture.weight) - 1:
            component += 1
            reached += mixture.weight[component]
        density.draw(mixture, component, stream, scratch.position)
        log_prior, log_like = evaluate(target, scratch)
        log_weights[block] = log_prior + log_like - density.log_density(mixture, scratch.position)
        for i in range(len(scratch.position)):
            points[block, i] = scratch.position[i]


@step
def _weigh(log_weights: Value, highest: float, power: float, weights: Value) -> tuple[float, float]:
    """The total weight, and the effective number of draws."""
    total = squares = 0.0
    for block in range(len(weights)):
        weight = exp(power * (log_weights[block] - highest))
        weights[block], total, squares = weight, total + weight, squares + weight * weight
    return lane_sum(total), lane_sum(total) ** 2 / lane_sum(squares)


@formula
def _flatten(log_weights: Value, highest: float, least_share: float, weights: Value) -> float:
    possible = 0.0
    for block in range(len(weights)):
        possible = possible + where(log_weights[block] > -np.inf, 1.0, 0.0)
    wanted = min(least_share * len(weights) * WIDTH, 0.5 * lane_sum(possible))
    log_power, total = _LOWEST_LOG_POWER, 0.0
    for halving in range(_BISECTIONS):
        total, effective = _weigh(log_weights, highest, math.exp(log_power), weights)
        log_power += (-0.5 if effective > wanted else 0.5) * _LOWEST_LOG_POWER / 2**halving
    return total


@step
def _resample(points: Array, weights: Array, total: float, stream: Stream, out: Array) -> None:
    """Systematic resampling."""
    count, last = len(out) * WIDTH, weights.size - 1
    origin, reached, start = 0, weights[0, 0], random_fraction(stream)
    for n in range(count):
        while reached < (n + start) * (total / count) and origin < last:
            origin += 1
            reached += weights[origin // WIDTH, origin % WIDTH]
        source, destination = points[origin // WIDTH], out[n // WIDTH]
        for i in range(len(source)):
            destination[i, n % WIDTH] = source[i, origin % WIDTH]


@formula
def _highest(blocks: Array, spare: Array) -> float:
    by_lane, highest = -np.inf, -np.inf
    for block in range(len(blocks)):
        by_lane = maximum(by_lane, as_lanes(blocks)[block])
    as_lanes(spare)[0] = by_lane
    for lane in range(WIDTH):
        highest = max(highest, spare[0, lane])
    return highest


@step
def _choose(
    points: Array, log_weights: Array, least_share: float, weights: Array, stream: Stream, out: Array
) -> tuple[float, float]:
    """Resample into `out`. Returns the effective share, and the log mean weight, before flattening."""
    highest = _highest(log_weights, weights[:1])
    if highest == -np.inf:
        return 0.0, highest
    total, effective = _weigh(as_lanes(log_weights), highest, 1.0, as_lanes(weights))
    share, log_mean = effective / weights.size, highest + math.log(total / weights.size)
    if share < least_share:
        total = _flatten(as_lanes(log_weights), highest, least_share, as_lanes(weights))
    _resample(points, weights, total, stream, out)
    return share, log_mean


@entry_point
def adapt(target: Target, start: Array, schedule: Adaptation, stream: Stream) -> Adapted:
    """Fit a mixture to the blocks `start`, and improve it round by round if the schedule has any."""
    dimension, count, scratch = start.shape[1], schedule.blocks * WIDTH, new_scratch(target)
    points, chosen = new_grid(schedule.blocks, dimension), new_grid(schedule.blocks // 2, dimension)
    log_weights, weights = new_blocks(schedule.blocks), new_blocks(schedule.blocks)
    mixture = fit_mixture(
        start,
        schedule.components,
        _FIRST_ITERATIONS if schedule.most_rounds else _ONLY_ITERATIONS,
        stream,
    )
    rounds, good, share, log_evidence = 0, 0, 0.0, -np.inf
    smoothed, record, stalled = -np.inf, -np.inf, 0
    while rounds < schedule.most_rounds and good < schedule.good_rounds and stalled < schedule.patience:
        _propose(target, scratch, mixture, stream, as_lanes(points), as_lanes(log_weights))
        share, log_evidence = _choose(points, log_weights, schedule.least_share, weights, stream, chosen)
        rounds, good = (
            rounds + 1,
            good + (share >= schedule.enough) + _EXCELLENT_BONUS * (share >= _EXCELLENT),
        )
        smoothed = (
            log_evidence
            if smoothed == -np.inf
            else _MEMORY * smoothed + _NEWS * max(log_evidence, smoothed - _DEEPEST_DIP)
        )
        record, stalled = (smoothed, 0) if smoothed > record + _LEAST_GAIN else (record, stalled + 1)
        if share > 0:
            refine(mixture, chosen, schedule.inertia * dimension, stream)
    return Adapted(mixture, chosen, share, log_evidence if good else smoothed, rounds * count)


def to_blocks(positions: Array) -> Array:
    """From (coordinates, count) to (blocks, coordinates, WIDTH). A last, partial block is dropped."""
    whole = positions[:, : positions.shape[1] // WIDTH * WIDTH]
    return np.ascontiguousarray(whole.reshape(len(positions), -1, WIDTH).swapaxes(0, 1))
