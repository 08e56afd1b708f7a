"""The chance of a reading at least as far from what the other data predict, on either side."""

import math

import numpy as np

from ..compiled.functions import Array

_erfc = np.vectorize(math.erfc, otypes=[float])


def tail_chance(residuals: Array, variances: Array) -> float:
    """From each draw's residual, and its variance of measurement. A draw that overshoots counts in full."""
    side = np.sign(np.nanmedian(residuals))
    return float(np.nanmean(_erfc(side * residuals / np.sqrt(2 * variances))))


def unseen_tail_chance(residuals: Array) -> float:
    """What the rock's own spread adds, where too few draws reach the reading to count them.

    Beyond the last reading that spread is most of the prediction. Its size is itself uncertain, and long runs
    show tails like those of Student's t with six degrees of freedom, which has this closed form.
    """
    variance = float(np.nanvar(residuals))
    near = 4 * variance / (4 * variance + float(np.nanmedian(residuals)) ** 2)
    return 1 - math.sqrt(1 - near) * (1 + near / 2 + 3 * near**2 / 8)
