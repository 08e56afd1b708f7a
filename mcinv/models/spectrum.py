"""Spectra of crack aspect ratios. Each is a density, so cracks close gradually as pressure rises."""

import math

import numpy as np

from ..compiled.functions import Value, exp, log, maximum, minimum, sqrt
from ..compiled.jit import formula
from ..physics.kuster_toksoz import Solid, put_pores
from .kernel import Array

PER_CRACK_DENSITY = 4 * math.pi / 3
"""The sum of concentration over aspect ratio, for a crack density of 1."""
FATTEST_CRACK = 0.2
_LAGUERRE = tuple(zip(*(map(float, part) for part in np.polynomial.laguerre.laggauss(4)), strict=True))
WEIBULL_SETS = len(_LAGUERRE)

_TYPICAL_PER_DECADE, _LOG_SPREAD = 0.02, 1.8


@formula
def weibull_cracks(rows: Value, solid: Solid, closed: Value, pressure: Value, pores: Value) -> Value:
    """Store the cracks fatter than `closed`, and return their porosity at zero pressure.

    `rows` are crack density, scale and shape. The share of cracks fatter than a is
    exp(-(a / scale)^shape), so Gauss-Laguerre quadrature in the exponent follows the open ones.
    """
    passed, root = exp(rows[2] * log(closed / rows[1])), 1.0 / rows[2]
    still_open, porosity, index = PER_CRACK_DENSITY * rows[0] * exp(-minimum(passed, 200.0)), 0.0, 0
    for node, weight in _LAGUERRE:
        aspect = minimum(rows[1] * exp(root * log(passed + node)), FATTEST_CRACK)
        put_pores(pores, index, solid, weight * still_open * aspect, aspect, pressure)
        porosity, index = porosity + weight * still_open * aspect, index + 1
    return porosity


@formula
def bin_density(rows: Value, table: Array, index: int) -> Value:
    """The crack density in one bin. `table` is `bin_table`, and `rows` are standard normal."""
    count = int(table[0])
    factor, total = table[3 + count * (index + 1) :], table[3 + index]
    for j in range(index + 1):
        total = total + factor[j] * rows[j]
    return exp(total)


@formula
def binned_cracks(densities: Value, table: Array, solid: Solid, closed: Value, pressure: Value, pores: Value) -> Value:
    """As `weibull_cracks`. Within a bin the cracks are spread evenly in log aspect ratio."""
    width, porosity, closed_bins = table[2], 0.0, (log(closed) - table[1]) / table[2]
    for index in range(int(table[0])):
        open_share = minimum(maximum(index + 1.0 - closed_bins, 0.0), 1.0)
        top = math.exp(table[1] + (index + 1) * width)
        bottom = minimum(maximum(closed, top * math.exp(-width)), top)
        # Simpson's rule for the mean of the open part.
        aspect = (bottom + 4.0 * sqrt(bottom * top) + top) * (1 / 6)
        concentration = PER_CRACK_DENSITY * densities[index] * open_share * aspect
        put_pores(pores, index, solid, concentration, aspect, pressure)
        porosity = porosity + concentration
    return porosity


def bin_table(count: int, thinnest: float, fattest: float, smoothness: float) -> list[float]:
    """The count, the first edge and the width in logarithms, then the prior's mean and Cholesky factor.

    The log densities are a Gaussian process of Matérn-3/2 kind, with a length of `smoothness` decades.
    """
    width = math.log(fattest / thinnest) / count
    decades = np.arange(count) * width / math.log(10)
    apart = math.sqrt(3) * np.abs(decades[:, None] - decades) / smoothness
    factor = _LOG_SPREAD * np.linalg.cholesky((1 + apart) * np.exp(-apart) + 1e-10 * np.eye(count))
    mean = math.log(_TYPICAL_PER_DECADE * width / math.log(10))
    return [count, math.log(thinnest), width, *[mean] * count, *factor.ravel().tolist()]
