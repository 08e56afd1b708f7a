"""Products, Cholesky factors and their solves, with a different matrix in each lane."""

import numpy as np

from .functions import Value, log, sqrt
from .jit import formula, register, step


@formula
def dot(a: Value, b: Value) -> Value:
    # Two sums, so that each addition need not wait for the last.
    even, odd = a[len(a) - 1] * b[len(a) - 1] if len(a) % 2 else 0.0, 0.0
    for i in range(len(a) // 2):
        even, odd = even + a[2 * i] * b[2 * i], odd + a[2 * i + 1] * b[2 * i + 1]
    return even + odd


def weighted_sum(weights: Value, rows: Value) -> Value:
    """As `dot`, but NumPy does it in one call. The weights may differ from draw to draw."""
    return np.einsum("k...,k...->...", np.asarray(weights), rows)


register(
    weighted_sum, lambda weights, rows: lambda weights, rows: dot(weights, rows), forceinline=True, nrt=False
)


@step
def multiply_rows(rows: Value, out: Value) -> None:
    """Fill a lower triangle with the rows' dot products; four at once, since memory sets the pace."""
    last = len(rows) - 1
    for i in range(0, len(rows), 2):
        for j in range(0, i + 1, 2):
            below, beside = min(i + 1, last), min(j + 1, last)
            a, b, c, d = rows[i], rows[below], rows[j], rows[beside]
            ac = ad = bc = bd = 0.0
            for n in range(len(a)):
                ac, ad, bc, bd = ac + a[n] * c[n], ad + a[n] * d[n], bc + b[n] * c[n], bd + b[n] * d[n]
            out[i, j], out[i, beside], out[below, j], out[below, beside] = ac, ad, bc, bd


@step
def factorise(factor: Value) -> None:
    """Replace a lower triangle by its Cholesky factor L, with reciprocals on the diagonal."""
    for i in range(len(factor)):
        for j in range(i + 1):
            remainder = factor[i, j]
            for m in range(j):
                remainder = remainder - factor[i, m] * factor[j, m]
            factor[i, j] = 1.0 / sqrt(remainder) if i == j else remainder * factor[j, j]


@step
def solve_lower(factor: Value, vector: Value) -> None:
    """Divide by L, in place."""
    for i in range(len(vector)):
        remainder = vector[i]
        for m in range(i):
            remainder = remainder - factor[i, m] * vector[m]
        vector[i] = remainder * factor[i, i]


@step
def solve_upper(factor: Value, vector: Value) -> None:
    """Divide by the transpose of L, in place."""
    for i in range(len(vector) - 1, -1, -1):
        remainder = vector[i]
        for m in range(i + 1, len(vector)):
            remainder = remainder - factor[m, i] * vector[m]
        vector[i] = remainder * factor[i, i]


@step
def log_determinant(factor: Value) -> Value:
    """Of L."""
    total, product = 0.0, 1.0
    for i in range(len(factor)):
        product = product * factor[i, i]
        if i % 8 == 7:
            total, product = total - log(product), 1.0
    return total - log(product)
