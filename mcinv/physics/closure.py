"""How compliant pores close: as exp(-D P), or stretched, as exp(-(D P)^b).

A `stretch` of None is the exponential law. Compiled code then has no trace of the other.
"""

import math
from typing import NamedTuple

from ..compiled.functions import Value, exp, log, maximum, minimum
from ..compiled.jit import formula

_LOG_CLOSED, _SERIES_TERMS = math.log(28), 70
"""Beyond this x next to no crack is open, and up to it the series needs so many terms."""


class Stretch(NamedTuple):
    shape: Value
    """b"""
    gain: Value
    """Gamma(1 + 1/b). D is greater by this, so that φc0 is still all the compliant porosity."""


@formula
def factorial(x: Value) -> Value:
    """Gamma(1 + x) for x > 0, to 1e-9: Stirling's series, six steps up."""
    x = 1.0 + x
    steps, x = x * (x + 1.0) * (x + 2.0) * (x + 3.0) * (x + 4.0) * (x + 5.0), x + 6.0
    inverse = 1.0 / x
    series = inverse * (1 / 12 - inverse * inverse * (1 / 360 - inverse * inverse * (1 / 1260)))
    return math.sqrt(2 * math.pi) * exp((x - 0.5) * log(x) - x + series) / steps


@formula
def stretch_of(shape: Value) -> Stretch:
    return Stretch(shape, factorial(1.0 / shape))


@formula
def open_compliance(closing: Value, stretch: Stretch | None) -> Value:
    """The share of the cracks' compliance that is left. `closing` is θc P / K_drys."""
    if stretch is None:
        return exp(-closing)
    return exp(-exp(stretch.shape * log(stretch.gain * closing)))


@formula
def open_porosity(closing: Value, stretch: Stretch | None) -> Value:
    """The share of their porosity that is left: the integral of `open_compliance` from here on.

    Stretched, that is the incomplete gamma function Q(1/b, x), here by its series, to 1e-8.
    """
    if stretch is None:
        return exp(-closing)
    start, order = minimum(stretch.gain * closing, exp(_LOG_CLOSED / stretch.shape)), 1.0 / stretch.shape
    x, above, below = exp(stretch.shape * log(start)), 1.0, 1.0
    for n in range(_SERIES_TERMS, 0, -1):
        below = below * (order + n)
        above = below + x * above
    return maximum(1.0 - start * exp(-x) * above / (below * stretch.gain), 0.0)


def local_sensitivity(theta_c: Value, closing: Value, stretch: Stretch) -> Value:
    """The θc of the exponential that closes as fast, at this stress: K_drys b D (D P)^(b - 1)."""
    return theta_c * stretch.gain * stretch.shape * (stretch.gain * closing) ** (stretch.shape - 1)
