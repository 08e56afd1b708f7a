"""Spectra of crack aspect ratios. Each is a density, so cracks close gradually as pressure rises."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, exp, log, maximum, minimum
from ..compiled.jit import formula, step
from ..physics.closure import factorial
from ..physics.kuster_toksoz import Solid, put_cracks
from ..physics.spheroid import FATTEST_CRACK
from ..posterior.priors import lognormal
from .base import Parameter, declare
from .kernel import places

PER_CRACK_DENSITY = 4 * math.pi / 3
"""The sum of concentration over aspect ratio, for a crack density of 1."""
_LAGUERRE = tuple(zip(*(map(float, part) for part in np.polynomial.laguerre.laggauss(4)), strict=True))
WEIBULL_SETS = len(_LAGUERRE)

WEIBULL, _ROW = declare(
    Parameter("crack_density", "1", "crack density at zero pressure", lognormal(0.1, 1.2), low=0),
    Parameter(
        "aspect_crack", "1", "scale of the crack aspect ratios", lognormal(3e-4, 1.5), high=FATTEST_CRACK
    ),
    Parameter("spectrum_shape", "1", "Weibull shape; 1 is exponential", lognormal(1, 0.4), low=0.2),
)


class _Bins(NamedTuple):
    """The head of a `bin_table`."""

    bins: int
    log_width: float
    prior_mean: float


_BINS, _EDGES = places(_Bins._fields), len(_Bins._fields)
_DRY_SPAN = 0.02
"""Over this range of aspect ratios an empty crack's effect is linear enough for one set to stand for all."""
_TYPICAL_PER_DECADE, _LOG_SPREAD = 0.02, 1.8
"""The prior of the binned density: a crack density near 0.1 in all, free by a factor of 35 either way."""


@formula
def weibull_density(rows: Value) -> Value:
    return rows[_ROW.crack_density]


@step
def weibull_cracks(rows: Value, solid: Solid, closed: Value, pressure: Value, pores: Value) -> int:
    """Store the cracks fatter than `closed` as sets 1, 2, ..., and return their number.

    The share of cracks fatter than a is
    exp(-(a / scale)^shape), so Gauss-Laguerre quadrature in the exponent follows the open ones.
    """
    passed, root, count = (
        exp(rows[_ROW.spectrum_shape] * log(closed / rows[_ROW.aspect_crack])),
        1.0 / rows[_ROW.spectrum_shape],
        0,
    )
    still_open = PER_CRACK_DENSITY * rows[_ROW.crack_density] * exp(-minimum(passed, 200.0))
    for node, weight in _LAGUERRE:
        aspect, count = (
            minimum(rows[_ROW.aspect_crack] * exp(root * log(passed + node)), FATTEST_CRACK),
            count + 1,
        )
        put_cracks(pores, count, solid, weight * still_open, aspect, pressure)
    return count


@formula
def weibull_porosity(rows: Value) -> Value:
    """The mean aspect ratio is scale Gamma(1 + 1 / shape)."""
    gamma = factorial(1.0 / rows[_ROW.spectrum_shape])
    return PER_CRACK_DENSITY * rows[_ROW.crack_density] * rows[_ROW.aspect_crack] * gamma


@formula
def bin_density(rows: Value, table: Array, index: int) -> Value:
    """The crack density in one bin. `table` is `bin_table`, and `rows` are standard normal."""
    count = int(table[_BINS.bins])
    factor, total = table[_EDGES + count + 1 + count * index :], table[_BINS.prior_mean]
    for j in range(index + 1):
        total = total + factor[j] * rows[j]
    return exp(total)


@formula
def binned_porosity(densities: Value, table: Array) -> Value:
    total = 0.0
    for index in range(int(table[_BINS.bins])):
        total = total + densities[index] * (table[_EDGES + index + 1] - table[_EDGES + index])
    return total * (PER_CRACK_DENSITY / table[_BINS.log_width])


@step
def binned_cracks(
    densities: Value, table: Array, solid: Solid, closed: Value, pressure: Value, dry: bool, pores: Value
) -> int:
    """As `weibull_cracks`. Within a bin the cracks are spread evenly in log aspect ratio.

    The effect of an empty crack is nearly linear in its aspect ratio, so dry bins share sets.
    """
    bins, edges, count, first = int(table[_BINS.bins]), table[_EDGES:], 0, 0
    closed_bins, number, porosity = log(closed / edges[0]) * (1 / table[_BINS.log_width]), 0.0, 0.0
    for index in range(bins):
        top = edges[index + 1]
        number = number + densities[index] * minimum(maximum(index + 1.0 - closed_bins, 0.0), 1.0)
        porosity = porosity + densities[index] * (top - minimum(maximum(closed, edges[index]), top)) * (
            1 / table[_BINS.log_width]
        )
        if not dry or index == bins - 1 or edges[index + 2] - edges[first] > _DRY_SPAN:
            aspect, count = minimum(maximum(porosity / (number + 1e-100), edges[first]), top), count + 1
            put_cracks(pores, count, solid, PER_CRACK_DENSITY * number, aspect, pressure)
            number, porosity, first = 0.0, 0.0, index + 1
    return count


def bin_table(count: int, thinnest: float, fattest: float, smoothness: float) -> list[float]:
    """The count, the logarithmic width, the prior's mean, the edges, and the prior's Cholesky factor.

    The log densities are a Gaussian process of Matérn-3/2 kind, with a length of `smoothness` decades.
    """
    width = math.log(fattest / thinnest) / count
    decades = np.arange(count) * width / math.log(10)
    apart = math.sqrt(3) * np.abs(decades[:, None] - decades) / smoothness
    factor = _LOG_SPREAD * np.linalg.cholesky((1 + apart) * np.exp(-apart) + 1e-10 * np.eye(count))
    mean = math.log(_TYPICAL_PER_DECADE * width / math.log(10))
    return [
        *_Bins(bins=count, log_width=width, prior_mean=mean),
        *np.geomspace(thinnest, fattest, count + 1).tolist(),
        *factor.ravel().tolist(),
    ]
