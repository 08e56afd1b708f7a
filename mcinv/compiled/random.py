"""Random numbers for compiled code: one xoshiro256++ generator in each lane."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.extending import intrinsic
from numpy.typing import NDArray

from .functions import Value, log, sqrt
from .jit import entry_point, formula
from .lanes import lanes
from .vector_ir import DOUBLES, INTEGERS, SINGLES, WIDTH, Intrinsic, Vector, from_bits, integers

Stream = NDArray[np.uint64]
"""Four rows of generator state, and a fifth whose first number drives `random_fraction`."""

FREEDOM = 8
"""Of `student_t`: tails heavy enough for proposals, and a power that is two square roots."""
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))


def named_seed(seed: int, *names: str) -> np.random.SeedSequence:
    """A seed that depends on names alone, so not on order, on other samples or on the worker."""
    digest = hashlib.sha256(repr((seed, names)).encode()).digest()
    return np.random.SeedSequence(int.from_bytes(digest[:16], "little"))


def new_stream(seed: np.random.SeedSequence) -> Stream:
    return np.random.PCG64(seed).random_raw((5, WIDTH))


def _next_bits(context: BaseContext, builder: ir.IRBuilder, stream_type: types.Type, stream: Any) -> ir.Value:
    data = builder.bitcast(
        context.make_array(stream_type)(context, builder, stream).data, INTEGERS.as_pointer()
    )
    rows = [builder.gep(data, [ir.IntType(32)(i)]) for i in range(4)]
    s0, s1, s2, s3 = (builder.load(row, align=8) for row in rows)
    output = builder.add(builder.or_(*_shifts(builder, builder.add(s0, s3), 23)), s0)
    s2, s3 = builder.xor(s2, s0), builder.xor(s3, s1)
    updated = (
        builder.xor(s0, s3),
        builder.xor(s1, s2),
        builder.xor(s2, builder.shl(s1, integers(17))),
        builder.or_(*_shifts(builder, s3, 45)),
    )
    for row, value in zip(rows, updated, strict=True):
        builder.store(value, row, align=8)
    return output


def _shifts(builder: ir.IRBuilder, bits: ir.Value, places: int) -> tuple[Any, Any]:
    """The two halves of a rotation."""
    return builder.shl(bits, integers(places)), builder.lshr(bits, integers(64 - places))


@intrinsic
def uniform(context: TypingContext, stream: types.Type) -> Intrinsic:
    """Lanes of uniform numbers strictly between 0 and 1."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        fraction = builder.lshr(_next_bits(context, builder, stream, args[0]), integers(12))
        return (from_bits(builder, builder.or_(fraction, integers(1023 << 52))) - (1 - 2.0**-53)).value

    return lanes(stream), emit


@intrinsic
def student_t(context: TypingContext, stream: types.Type) -> Intrinsic:
    """With `FREEDOM` degrees of freedom, by Bailey's method; for 8 its power is two square roots.

    It is worked in single precision, where roots are four times faster. That moves the distribution by 1e-7.
    """

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        bits, words = _next_bits(context, builder, stream, args[0]), ir.VectorType(ir.IntType(32), WIDTH)
        halves = builder.trunc(builder.lshr(bits, integers(33)), words), builder.trunc(bits, words)
        height, turn = (Vector(builder, builder.sitofp(half, SINGLES)) for half in halves)
        root = (height * 2.0**-31 + 2.0**-32).call("sqrt").call("sqrt")
        angle = turn * (math.pi / 2**32)
        sine = angle * (angle * angle).polynomial(_SINE[:-7:-1])
        return builder.fpext(((root.constant(FREEDOM) / root - FREEDOM).call("sqrt") * sine).value, DOUBLES)

    return lanes(stream), emit


@formula
def random_fraction(stream: Stream) -> float:
    """One uniform number in [0, 1), by SplitMix64."""
    stream[4, 0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[4, 0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@formula
def random_index(stream: Stream, count: int) -> int:
    return int(random_fraction(stream) * count)


@entry_point
def random_indices(stream: Stream, counts: NDArray[np.int64]) -> NDArray[np.int64]:
    out = np.zeros(len(counts), np.int64)
    for n in range(len(counts)):
        out[n] = random_index(stream, counts[n])
    return out


@formula
def standard_normal(stream: Stream) -> Value:
    """By the Box-Muller method."""
    angle, sine = (uniform(stream) - 0.5) * math.pi, 0.0
    for coefficient in _SINE:
        sine = sine * (angle * angle) + coefficient
    return sqrt(-2.0 * log(uniform(stream))) * sine * angle
