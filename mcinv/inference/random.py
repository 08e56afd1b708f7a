"""Random numbers for compiled code: one xoshiro256+ generator in each lane."""

import hashlib
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..compiled.functions import Value, log, sqrt
from ..compiled.jit import formula
from ..compiled.lanes import lanes
from ..compiled.vector_ir import INTEGERS, WIDTH, from_bits, integers

Stream = NDArray[np.uint64]
"""Four rows of generator state, and a fifth whose first number drives `random_fraction`."""

FREEDOM = 8
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))


def named_seed(seed: int, *names: str) -> np.random.SeedSequence:
    """A seed that depends on names alone, so not on order, on other samples or on the worker."""
    digest = hashlib.sha256(repr((seed, names)).encode()).digest()
    return np.random.SeedSequence(int.from_bytes(digest[:16], "little"))


def new_stream(seed: np.random.SeedSequence) -> Stream:
    return np.random.PCG64(seed).random_raw((5, WIDTH))


@intrinsic
def uniform(context: Any, stream: Any) -> Any:
    """Lanes of uniform numbers strictly between 0 and 1."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(stream)(context, builder, args[0]).data
        rows = [builder.gep(builder.bitcast(data, INTEGERS.as_pointer()), [ir.IntType(32)(i)]) for i in range(4)]
        s0, s1, s2, s3 = (builder.load(row, align=8) for row in rows)
        output = builder.add(s0, s3)
        s2, s3 = builder.xor(s2, s0), builder.xor(s3, s1)
        updated = (
            builder.xor(s0, s3),
            builder.xor(s1, s2),
            builder.xor(s2, builder.shl(s1, integers(17))),
            builder.or_(builder.shl(s3, integers(45)), builder.lshr(s3, integers(19))),
        )
        for row, value in zip(rows, updated, strict=True):
            builder.store(value, row, align=8)
        one_to_two = from_bits(builder, builder.or_(builder.lshr(output, integers(12)), integers(1023 << 52)))
        return (one_to_two - (1 - 2.0**-53)).value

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


@formula
def _random_sine(stream: Stream) -> Value:
    """The sine of a uniform angle."""
    angle, sine = (uniform(stream) - 0.5) * math.pi, 0.0
    for coefficient in _SINE:
        sine = sine * (angle * angle) + coefficient
    return sine * angle


@formula
def standard_normal(stream: Stream) -> Value:
    """By the Box-Muller method."""
    return sqrt(-2.0 * log(uniform(stream))) * _random_sine(stream)


@formula
def student_t(stream: Stream) -> Value:
    """With `FREEDOM` degrees of freedom, by Bailey's method. For 8 its power is two square roots."""
    return sqrt(FREEDOM / sqrt(sqrt(uniform(stream))) - FREEDOM) * _random_sine(stream)
