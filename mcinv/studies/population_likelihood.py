"""The likelihood of a Gaussian population, given what each of its members' data say."""

import math
from collections.abc import Callable

from ..compiled.functions import Array, Value, exp, log
from ..compiled.jit import formula
from ..models.kernel import compiled_address, places

BINS = 64
"""Of each member's histogram: fine beside its spread, and still dozens of draws in each."""
ROW = places(("mean", "spread", "trends"))
"""A trend follows for each covariate."""
_MEMBER = places(("first_bin", "bin_width", "masses"))
_COVARIATES = _MEMBER.masses + BINS
"""Where they start in a member's part of the design, which they end."""


@formula
def member_likelihood(rows: Value, member: Array) -> Value:
    """The bins are blurred by half their width."""
    spread, width = rows[ROW.spread], member[_MEMBER.bin_width]
    variance, total = spread * spread + width * width / 4, 0.0
    gap, scale = member[_MEMBER.first_bin] - rows[ROW.mean], -0.5 / variance
    for n in range(len(member) - _COVARIATES):
        gap = gap - rows[ROW.trends + n] * member[_COVARIATES + n]
    for n in range(BINS):
        distance = gap + n * width
        total = total + member[_MEMBER.masses + n] * exp(scale * distance * distance)
    # The second term only leads a search back from where the first has underflowed.
    return log(total + 1e-250 / (1.0 - scale * gap * gap)) - 0.5 * log(2 * math.pi * variance)


def _kernel() -> Callable[[Value, Array, Value], None]:
    def log_likelihood(rows: Value, design: Array, out: Value) -> None:
        total, length = 0.0, _COVARIATES + len(rows) - ROW.trends
        for start in range(0, len(design), length):
            total = total + member_likelihood(rows, design[start : start + length])
        out[0] = total

    return formula(log_likelihood)


def address() -> int:
    return compiled_address("hierarchy", _kernel)
