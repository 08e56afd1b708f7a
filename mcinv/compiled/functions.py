"""Elementary functions that accept floats, NumPy arrays and, in compiled code, lanes."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.core.typing import Context as TypingContext
from numba.extending import intrinsic
from numpy.typing import NDArray

from . import vector_ir
from .jit import formula, register
from .lanes import complex_lanes, lanes, mask
from .vector_ir import Intrinsic, Vector

Array: TypeAlias = NDArray[np.float64]
Value: TypeAlias = Any
"""A float, a NumPy array of them, or lanes; real or complex."""


def _vectorised(emit: Callable[[Vector], Vector]) -> Any:
    @intrinsic
    def on_lanes(context: TypingContext, x: types.Type) -> Intrinsic:
        return lanes(lanes), lambda _, builder, __, args: emit(Vector(builder, args[0])).value

    return on_lanes


_exp = _vectorised(vector_ir.exp)
_log = _vectorised(vector_ir.log)
_sqrt = _vectorised(lambda x: x.call("sqrt"))


@intrinsic
def _select(
    context: TypingContext, condition: types.Type, chosen: types.Type, otherwise: types.Type
) -> Intrinsic:
    return lanes(mask, lanes, lanes), lambda _, builder, __, args: builder.select(*args)


def exp(x: Value) -> Value:
    return np.exp(x)


def log(x: Value) -> Value:
    return np.log(x)


def sqrt(x: Value) -> Value:
    return np.sqrt(x)


def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    return np.where(condition, chosen, otherwise)


def _complex_sqrt(x):  # type: ignore[no-untyped-def]
    # Every root taken here is of a number with a positive real part, where this form is stable.
    real = _sqrt(0.5 * (_sqrt(x.real * x.real + x.imag * x.imag) + x.real))
    return real + 1j * (0.5 * x.imag / real)


def _where(condition: types.Type, *_: types.Type) -> Callable[..., Value]:
    if isinstance(condition, types.Boolean):
        return lambda condition, chosen, otherwise: chosen if condition else otherwise
    return lambda condition, chosen, otherwise: _select(condition, chosen, otherwise)


for _function, _choose in {
    exp: lambda x: (lambda x: _exp(x)) if x == lanes else (lambda x: np.exp(x)),
    log: lambda x: (lambda x: _log(x)) if x == lanes else (lambda x: np.log(x)),
    sqrt: lambda x: {lanes: lambda x: _sqrt(x), complex_lanes: _complex_sqrt}.get(x, lambda x: np.sqrt(x)),
    where: _where,
}.items():
    register(_function, _choose, forceinline=True, nrt=False)  # type: ignore[arg-type]


@formula
def maximum(a: Value, b: Value) -> Value:
    """The larger of the two; NaN if `a` is."""
    return where(a < b, b, a)


@formula
def minimum(a: Value, b: Value) -> Value:
    """The smaller of the two; NaN if `a` is."""
    return where(a > b, b, a)


@formula
def given(value: Value, fallback: Value) -> Value:
    """`value`, or `fallback` where it is NaN."""
    return where(value == value, value, fallback)
