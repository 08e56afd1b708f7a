"""Draws from the prior, cut off where the rock is impossible."""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, log
from ..compiled.jit import entry_point
from ..compiled.memory import as_lanes, new_blocks
from ..compiled.random import Stream, standard_normal, uniform
from ..compiled.vector_ir import WIDTH
from ..errors import SampleError
from .arrays import Target
from .priors import LOGISTIC_SCALE
from .target import evaluate, new_scratch, parameters_at

_MOST_TRIES_PER_DRAW = 5000
"""A prior of which less is possible is taken for a mistake."""
_GRACE_DRAWS = 20
"""Tries are allowed for this many more, so that bad luck at the start refuses no prior."""


@entry_point
def _draw(target: Target, stream: Stream, count: int) -> tuple[Array, float]:
    """Positions (coordinates, count) of possible rocks, and the share of the prior that is possible.

    The share is 0 if too few were found.
    """
    dimension = len(target.coordinates)
    scratch, verdict = new_scratch(target), new_blocks(1)
    out, found, tried = np.zeros((dimension, count)), 0, 0
    while found < count:
        if tried > _MOST_TRIES_PER_DRAW * (found + _GRACE_DRAWS):
            return out, 0.0
        for i in range(dimension):
            if target.coordinates[i]["bounded"]:
                fraction = uniform(stream)
                scratch.position[i] = log(fraction / (1.0 - fraction)) / LOGISTIC_SCALE
            else:
                scratch.position[i] = standard_normal(stream)
        as_lanes(verdict)[0] = evaluate(target, scratch)[0]
        tried += WIDTH
        for lane in range(WIDTH):
            if verdict[0, lane] > -np.inf:
                if found < count:
                    for i in range(dimension):
                        out[i, found] = scratch.position_block[i, lane]
                found += 1
    return out, found / tried


class PriorDraws(NamedTuple):
    positions: Array
    rows: Array
    share: float
    """How much of the stated prior is physically possible."""


def possible_prior(target: Target, stream: Stream, count: int) -> PriorDraws:
    positions, share = _draw(target, stream, count)
    if share == 0:
        raise SampleError(
            "its priors and fixed values leave no physically possible rock. Widen or correct them"
        )
    return PriorDraws(positions, parameters_at(target, positions), share)
