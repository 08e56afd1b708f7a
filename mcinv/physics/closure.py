"""Cracks that close as a stretched exponential, exp(-(D P)^b). At b = 1 that is the exponential law.

Here `closing` is θc P / K_drys, with P and K_drys in one unit, and D = Γ(1 + 1/b) θc / K_drys.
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
def open_compliance(closing: Value, stretch: Stretch, /) -> Value:
    """The share of the cracks' compliance that is left: exp(-(D P)^b)."""
    return exp(-exp(stretch.shape * log(stretch.gain * closing)))


@formula
def open_porosity(closing: Value, stretch: Stretch, /) -> Value:
    """The share of their porosity that is left: the integral of `open_compliance` from here on.

    That is the incomplete gamma function Q(1/b, x) at x = (D P)^b, here to 1e-8 by its series
    (Abramowitz and Stegun, 1964, 6.5.29), summed as one fraction to save divisions.
    """
    order = 1.0 / stretch.shape
    start = minimum(stretch.gain * closing, exp(_LOG_CLOSED / stretch.shape))
    x = exp(stretch.shape * log(start))
    above = below = 1.0
    for n in range(_SERIES_TERMS, 0, -1):
        below = below * (order + n)
        above = below + x * above
    return maximum(1.0 - start * exp(-x) * above / (below * stretch.gain), 0.0)


def local_sensitivity(theta_c: Value, closing: Value, stretch: Stretch) -> Value:
    """The θc of the exponential that closes as fast, at this stress: K_drys b D (D P)^(b - 1)."""
    return theta_c * stretch.gain * stretch.shape * (stretch.gain * closing) ** (stretch.shape - 1)
