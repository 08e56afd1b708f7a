"""Spectra of crack aspect ratios. Each is a density, so cracks close gradually as pressure rises."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, exp, log, maximum, minimum
from ..compiled.jit import formula, step
from ..physics.closure import factorial
from ..physics.crack_closing import Rates, put_node
from ..physics.kuster_toksoz import Closing, Solid, put_cracks
from ..physics.spheroid import FATTEST_CRACK
from ..posterior.priors import lognormal
from .kernel import places
from .parameters import Parameter, declare

PER_CRACK_DENSITY = 4 * math.pi / 3
"""The sum of concentration over aspect ratio, for a crack density of 1."""
_LAGUERRE = tuple(zip(*(map(float, part) for part in np.polynomial.laguerre.laggauss(4)), strict=True))
WEIBULL_SETS = len(_LAGUERRE)
_WEIBULL_NODES = tuple((math.log(node), math.exp(-node)) for node in np.geomspace(0.02, 8, 19).tolist())
"""For the closing rate: from 98 % of the cracks open to next to none, in steps that change it little."""
WEIBULL_NODES = 1 + len(_WEIBULL_NODES)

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
def weibull_cracks(rows: Value, solid: Solid, closing: Closing, dry: bool, pores: Value) -> int:
    """Store the cracks that are still open as sets 1, 2, ..., and return their number.

    The share of cracks fatter than a is
    exp(-(a / scale)^shape), so Gauss-Laguerre quadrature in the exponent follows the open ones.
    The effect of an empty crack is nearly linear in its aspect ratio, so dry ones share a set.
    """
    passed, root, count = (
        exp(rows[_ROW.spectrum_shape] * log(closing.aspect / rows[_ROW.aspect_crack])),
        1.0 / rows[_ROW.spectrum_shape],
        0,
    )
    still_open = PER_CRACK_DENSITY * rows[_ROW.crack_density] * exp(-minimum(passed, 200.0))
    merged, mean = dry and not closing.isolated, 0.0
    for node, weight in _LAGUERRE:
        aspect = minimum(rows[_ROW.aspect_crack] * exp(root * log(passed + node)), FATTEST_CRACK)
        mean = mean + weight * aspect
        if not merged:
            count += 1
            put_cracks(pores, count, solid, weight * still_open, aspect, closing)
    if merged:
        put_cracks(pores, 1, solid, still_open, mean, closing)
    return max(count, 1)


@step
def put_weibull_nodes(rows: Value, rates: Rates, differential: bool, table: Value) -> None:
    put_node(table, 0, 0.0, 1.0, rates, differential)
    node, root = 1, 1.0 / rows[_ROW.spectrum_shape]
    for log_exponent, share in _WEIBULL_NODES:
        put_node(table, node, rows[_ROW.aspect_crack] * exp(root * log_exponent), share, rates, differential)
        node += 1


@step
def put_binned_nodes(
    densities: Value, bins: Array, total: Value, rates: Rates, differential: bool, table: Value
) -> None:
    """At 0, and at each bin's edges and middle."""
    edges, share, per_density = bins[_EDGES:], 1.0, 1.0 / total
    put_node(table, 0, 0.0, 1.0, rates, differential)
    put_node(table, 1, edges[0], 1.0, rates, differential)
    for index in range(int(bins[_BINS.bins])):
        half = 0.5 * densities[index] * per_density
        put_node(
            table,
            2 * index + 2,
            math.sqrt(edges[index] * edges[index + 1]),
            share - half,
            rates,
            differential,
        )
        share = share - 2.0 * half
        put_node(table, 2 * index + 3, edges[index + 1], share, rates, differential)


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
    densities: Value, table: Array, solid: Solid, closing: Closing, dry: bool, pores: Value
) -> int:
    """As `weibull_cracks`. Within a bin the cracks are spread evenly in log aspect ratio."""
    closed = closing.aspect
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
            put_cracks(pores, count, solid, PER_CRACK_DENSITY * number, aspect, closing)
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
