"""What every sampler takes and gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..errors import SampleError
from .diagnostics import describe
from .random import Stream
from .target import Array, Target, draw_prior

Transform = Callable[[Array], Array]
"""From positions (coordinates, count) to the quantities that have to converge (quantities, count)."""


@dataclass(frozen=True)
class Goal:
    chains: int = 4
    draws: int = 1000
    ess: float = 1000
    evaluations: int = 30_000_000


@dataclass
class Run:
    positions: Array
    """(coordinates, chains, draws)"""
    log_posterior: Array
    values: Array
    """(quantities, chains, draws)"""
    described: Array
    prior_positions: Array
    evaluations: int = 0
    thin: int = 1
    acceptance: float = math.nan
    log_evidence: float = math.nan
    log_evidence_error: float = math.nan
    confirmed: bool = True
    """Whether independent warm-ups found the same posterior."""


def judged(trace: Array, transform: Transform, prior_positions: Array) -> Run:
    """`trace` is (coordinates + 1, chains, draws), with the log posterior last."""
    values = transform(trace[:-1].reshape(len(trace) - 1, -1)).reshape(-1, *trace.shape[1:])
    return Run(trace[:-1], trace[-1], values, describe(values), prior_positions)


def possible_prior(target: Target, stream: Stream, count: int) -> tuple[Array, float]:
    positions, share = draw_prior(target, stream, count)
    if share == 0:
        raise SampleError("its priors and fixed values leave no physically possible rock. Widen or correct them")
    return positions, share
