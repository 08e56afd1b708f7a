"""Random-walk Metropolis, which needs no derivative. Each lane is a chain of its own.

A step is the difference of two earlier draws, as in differential evolution (ter Braak and Vrugt, 2008),
or a step along one coordinate, as in Metropolis-within-Gibbs.
"""

import math
from typing import NamedTuple

from ...compiled.functions import Array, Value, exp, log, where
from ...compiled.jit import step
from ...compiled.memory import as_lanes
from ...compiled.random import Stream, random_fraction, random_index, student_t, uniform
from ...posterior.arrays import Target
from ...posterior.target import Scratch, evaluate
from ..mixture import density

_AXIAL_SHARE = 0.5
"""Of the steps, those along one coordinate. Neither kind is known to be the better, so they share evenly."""
_COMPONENT_SHARE = 0.4
"""Of the others, those shaped like one component of the mixture, which suit one bend of a ridge."""
_OPTIMAL_SCALE = 2.38
"""Over the root of the dimension, for a Gaussian (Roberts, Gelman and Gilks, 1997)."""
_LOG_LONGEST, _LOG_RANGE = 0.2, 1.8
"""Sizes run from a little above that optimum down to a fifth of it, for narrow ridges."""
_AXIAL_STRIDE = 1.5
"""In prior standard deviations: enough to leave the neck of a funnel in one step."""


class RandomWalk(NamedTuple):
    pool: Array
    """Blocks of posterior draws, whose differences are the steps."""
    axes: Value
    """Coordinates that also move alone. Out of the neck of a funnel, the way is to raise the scatter only."""


@step
def _displace(mixture: density.Mixture, pool: Value, stream: Stream, out: Value) -> None:
    """As two draws differ: from the whole posterior, or from one component, which suits one bend of it."""
    if random_fraction(stream) < _COMPONENT_SHARE:
        component = random_index(stream, len(mixture.weight))
        density.draw(mixture, component, stream, out)
        for i in range(len(out)):
            out[i] = math.sqrt(2) * (out[i] - mixture.mean[component, i])
    else:
        first, second = pool[random_index(stream, len(pool))], pool[random_index(stream, len(pool))]
        for i in range(len(out)):
            out[i] = first[i] - second[i]


@step
def random_walk_step(
    target: Target, scratch: Scratch, mixture: density.Mixture, walk: RandomWalk, stream: Stream, state: Value
) -> None:
    """Move a position and its log posterior."""
    trial = scratch.position
    dimension, place = len(trial), uniform(stream) * (len(walk.axes) / _AXIAL_SHARE)
    size = (_OPTIMAL_SCALE / math.sqrt(2 * dimension)) * exp(_LOG_LONGEST - _LOG_RANGE * uniform(stream))
    # Neighbours in the pool are alike, so without a sign of its own each lane would drift with the rest.
    size = where(place < len(walk.axes), 0.0, where(uniform(stream) < 0.5, size, -size))
    _displace(mixture, as_lanes(walk.pool), stream, trial)
    for i in range(dimension):
        trial[i] = state[i] + size * trial[i]
    stride = _AXIAL_STRIDE * uniform(stream) * student_t(stream)
    for n in range(len(walk.axes)):
        trial[walk.axes[n]] = trial[walk.axes[n]] + where((place >= n) & (place < n + 1), stride, 0.0)
    log_prior, log_like = evaluate(target, scratch)
    accepted = log_prior + log_like - log(uniform(stream)) > state[dimension]
    for i in range(dimension):
        state[i] = where(accepted, trial[i], state[i])
    state[dimension] = where(accepted, log_prior + log_like, state[dimension])
