"""The likelihood of a Gaussian population, given what each of its members' data say."""

import math
from collections.abc import Callable

from ..compiled.functions import Value, exp, log
from ..compiled.jit import formula
from .kernel import Array, compiled_address

BINS = 64
MEMBER = 3 + BINS
"""For each member the design holds its covariate, its first bin's centre, the bins' width and their
masses.
"""


@formula
def member_likelihood(rows: Value, member: Array) -> Value:
    """`rows` are the population's mean, spread and trend. The bins are blurred by half their width."""
    variance, total = rows[1] * rows[1] + member[2] * member[2] / 4, 0.0
    gap, scale = member[1] - rows[0] - rows[2] * member[0], -0.5 / variance
    for n in range(BINS):
        distance = gap + n * member[2]
        total = total + member[3 + n] * exp(scale * distance * distance)
    # The second term only leads a search back from where the first has underflowed.
    return log(total + 1e-250 / (1.0 - scale * gap * gap)) - 0.5 * log(2 * math.pi * variance)


def _kernel() -> Callable[[Value, Array, Value], None]:
    def log_likelihood(rows: Value, design: Array, out: Value) -> None:
        total = 0.0
        for start in range(0, len(design), MEMBER):
            total = total + member_likelihood(rows, design[start:])
        out[0] = total

    return formula(log_likelihood)


def address() -> int:
    return compiled_address("hierarchy", _kernel)
