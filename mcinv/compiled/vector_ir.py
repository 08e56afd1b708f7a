"""LLVM vector arithmetic with Python operators, and `exp` and `log` built from it.

Numba ships no vector maths library, so a call to libm would run lane by lane.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core import cgutils
from numba.core.typing import Signature

Intrinsic: TypeAlias = tuple[Signature, Callable[..., ir.Value]] | None
"""A signature and the function that emits its code; None if the types do not suit."""

WIDTH = 16
"""Two AVX-512 vectors, so that one can issue while the other waits."""
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
BOOLEANS = ir.VectorType(ir.IntType(1), WIDTH)

# Fused multiply-add is the only liberty taken: NaN and infinity must keep their meaning.
_FLAGS = ("contract",)
# Adding this rounds a double to an integer and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


def integers(value: int) -> ir.Constant:
    return ir.Constant(INTEGERS, [value] * WIDTH)


def broadcast(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


class Vector:
    """An LLVM value of `WIDTH` floating-point numbers, with the builder that is emitting it."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def _raw(self, other: Vector | float) -> ir.Value:
        return (
            other.value if isinstance(other, Vector) else ir.Constant(self.value.type, [float(other)] * WIDTH)
        )

    def _apply(self, instruction: str, other: Vector | float) -> Vector:
        emit = getattr(self.builder, instruction)
        return Vector(self.builder, emit(self.value, self._raw(other), flags=_FLAGS))

    def __add__(self, other: Vector | float) -> Vector:
        return self._apply("fadd", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self._apply("fsub", other)

    def __mul__(self, other: Vector | float) -> Vector:
        return self._apply("fmul", other)

    def __truediv__(self, other: Vector | float) -> Vector:
        return self._apply("fdiv", other)

    def constant(self, value: float) -> Vector:
        return Vector(self.builder, self._raw(value))

    def compare(self, relation: str, other: Vector | float) -> ir.Value:
        return self.builder.fcmp_ordered(relation, self.value, self._raw(other))

    def replace(self, mask: ir.Value, other: Vector | float) -> Vector:
        return Vector(self.builder, self.builder.select(mask, self._raw(other), self.value))

    def bits(self) -> ir.Value:
        return self.builder.bitcast(self.value, INTEGERS)

    def call(self, intrinsic: str) -> Vector:
        vector_type, bits = self.value.type, 64 if self.value.type == DOUBLES else 32
        name = f"llvm.{intrinsic}.v{WIDTH}f{bits}"
        function = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(vector_type, [vector_type]), name
        )
        return Vector(self.builder, self.builder.call(function, [self.value]))

    def polynomial(self, coefficients: Sequence[float]) -> Vector:
        """Estrin's scheme, lowest power first: its chains of dependent operations are short."""
        terms = [self.constant(c) for c in coefficients]
        power = self
        while len(terms) > 1:
            paired = [low + high * power for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms = paired + terms[2 * len(paired) :]
            power = power * power
        return terms[0]


def from_bits(builder: ir.IRBuilder, bits: ir.Value) -> Vector:
    return Vector(builder, builder.bitcast(bits, DOUBLES))


def exp(x: Vector) -> Vector:
    """Zero below -700, so that no slow subnormal number follows from it."""
    builder = x.builder
    rounded = x * (1 / math.log(2)) + _ROUNDER
    twos = rounded - _ROUNDER
    remainder = x - twos * _LN2_HIGH - twos * _LN2_LOW
    scale = from_bits(builder, builder.shl(builder.add(rounded.bits(), integers(1023)), integers(52)))
    result = remainder.polynomial([1 / math.factorial(k) for k in range(13)]) * scale
    return result.replace(x.compare("<", -700.0), 0.0).replace(x.compare(">", 709.0), math.inf)


def log(x: Vector) -> Vector:
    """Writes x as m 2^k with m near 1, and sums the series of 2 atanh((m - 1) / (m + 1))."""
    builder = x.builder
    shifted = builder.add(x.bits(), integers((1023 << 52) - _SQRT_HALF_BITS))
    exponent = builder.or_(builder.lshr(shifted, integers(52)), x.constant(2.0**52).bits())
    twos = from_bits(builder, exponent) - (2.0**52 + 1023)
    fraction = builder.and_(shifted, integers((1 << 52) - 1))
    mantissa = from_bits(builder, builder.add(fraction, integers(_SQRT_HALF_BITS)))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    result = ratio * (ratio * ratio).polynomial([2 / (2 * k + 1) for k in range(10)]) + twos * math.log(2)
    # Infinity and NaN map to themselves.
    result = x.replace(x.compare("<", math.inf), result)
    return result.replace(x.compare("==", 0.0), -math.inf).replace(x.compare("<", 0.0), math.nan)
