"""How much an oblate spheroidal inclusion softens its host: the factors P and Q.

P = F1 / F2 and Q = (2/F3 + 1/F4 + (F4 F5 + F6 F7 - F8 F9) / (F2 F4)) / 5, with the F of Berryman (1980),
Journal of the Acoustical Society of America 68, 1820. Moduli in GPa.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value
from ..compiled.jit import formula


class Shape(NamedTuple):
    """The two functions of the aspect ratio that P and Q depend on."""

    t: Value
    f: Value


FATTEST_CRACK = 0.2


def _shape_polynomial(fattest: float, terms: int) -> tuple[tuple[float, float], ...]:
    """Pairs of coefficients of q(a) = (t / a - 2/3) / (1 - a), in powers of 2a / fattest - 1, highest first.

    The closed form of t loses every digit as a nears 1. But t / a = 2/3 F(1, 3; 5/2; (1 - a) / 2),
    a hypergeometric series with no cancellation, which a few Chebyshev terms equal to rounding error.
    """
    ratios = [(n + 3) / (n + 2.5) / 2 for n in range(70)]
    roundness = np.polynomial.Polynomial([1 - fattest / 2, -fattest / 2])
    series = np.polynomial.Polynomial(2 / 3 * np.cumprod(ratios))(roundness)
    coefficients = np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.poly2cheb(series.coef)[:terms])
    return tuple((float(even), float(odd)) for even, odd in coefficients.reshape(-1, 2)[::-1])


_PAIRS, _CRACK_PAIRS = _shape_polynomial(1.0, 22), _shape_polynomial(FATTEST_CRACK, 10)


@formula
def _polynomial(pairs: tuple[tuple[float, float], ...], x: Value) -> Value:
    square, (even, odd) = x * x, pairs[0]
    for even_coefficient, odd_coefficient in pairs[1:]:
        even, odd = even * square + even_coefficient, odd * square + odd_coefficient
    return even + odd * x


@formula
def shape_of(aspect: Value, crack: bool) -> Shape:
    """For an aspect ratio above 0 and at most 1; or, with less work, at most `FATTEST_CRACK`."""
    if crack:
        q = _polynomial(_CRACK_PAIRS, (2 / FATTEST_CRACK) * aspect - 1.0)
    else:
        q = _polynomial(_PAIRS, 2.0 * aspect - 1.0)
    return Shape(
        aspect * (2 / 3 + (1.0 - aspect) * q), aspect * aspect * (3.0 * aspect * q - 2.0) / (1.0 + aspect)
    )


@formula
def host_ratio(bulk: Value, shear: Value) -> Value:
    """R, the squared ratio of the host's S to its P velocity."""
    return 3.0 * shear / (3.0 * bulk + 4.0 * shear)


@formula
def _bulk_terms(shape: Shape, r: Value, shear_ratio: Value, h: Value) -> tuple[Value, Value, Value]:
    """F1, F2, and a factor that the shear terms share with F2.

    Here and in `factors` each F is collected in t and f. Its coefficients then serve every pore of a rock,
    and the ones that cancel in the usual form, 1 + A (1 + ...), never appear.
    """
    (t, f), a = shape, shear_ratio - 1.0
    g = a * (a * (4.0 * r - 3.0) - 3.0 * h)
    f1 = (1.0 + (4 / 3) * a * r) + a * (1.5 - 2.5 * r) * t + 1.5 * a * (1.0 - r) * f
    per_t, per_f = -0.5 * (g * (r + 1.0) + a * (5.0 * r - 3.0)), 0.5 * (r - 1.0) * (g - 3.0 * a)
    return f1, (shear_ratio + h) + (per_t + g * r * t) * t + per_f * f, g


@formula
def factors(shape: Shape, r: Value, bulk_ratio: Value, shear_ratio: Value) -> tuple[Value, Value]:
    """P and Q. The ratios are the inclusion's moduli over the host's."""
    (t, f), a = shape, shear_ratio - 1.0
    h = (bulk_ratio - shear_ratio) * (1 / 3) * (3.0 - 4.0 * r)
    f1, f2, g = _bulk_terms(shape, r, shear_ratio, h)
    f3 = shear_ratio + a * (r - 1.5) * t + a * (r - 1.0) * f
    f4 = 1.0 + 0.25 * a * (3.0 + r) * t + 0.25 * a * (1.0 - r) * f
    # F4 F5 + F6 F7 - F8 F9
    per_t = (-1 / 12) * (g * (7.0 * r + 9.0) + 27.0 * a * (r - 1.0))
    per_f = (7 / 12) * (r - 1.0) * (g - 3.0 * a)
    products = (2.0 * (shear_ratio + h) - (4 / 3) * a * r) + (per_t + g * r * t) * t + per_f * f
    shared = 1.0 / (f2 * (f3 * f4))
    return f1 * (f3 * f4) * shared, 0.2 * shared * (2.0 * f2 * f4 + f3 * (f2 + products))


@formula
def dry_bulk_factor(shape: Shape, r: Value) -> Value:
    """P of an empty pore."""
    f1, f2, _ = _bulk_terms(shape, r, 0.0, 0.0)
    return f1 / f2
