"""Moving lanes to and from arrays, and calling a kernel by its address. For compiled code only."""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .functions import Array
from .jit import routine
from .lanes import lanes
from .vector_ir import DOUBLES, WIDTH, Intrinsic

_POINTER = types.CPointer(types.float64)
KERNEL_SIGNATURE = types.void(_POINTER, types.intp, _POINTER, types.intp, _POINTER, types.intp)
"""A kernel takes parameters, a design and room for its output, each as an address and a length."""


@intrinsic
def as_lanes(context: TypingContext, array: types.Type) -> Intrinsic:
    """View a contiguous array of shape (..., WIDTH) as an array of lanes of shape (...)."""
    if array.dtype != types.float64 or array.layout != "C":
        return None
    viewed = types.Array(lanes, array.ndim - 1, "C", aligned=False)

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        source = context.make_array(array)(context, builder, args[0])
        view = context.make_array(viewed)(context, builder)
        populate_array(
            view,
            data=builder.bitcast(source.data, DOUBLES.as_pointer()),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=source.meminfo,
        )
        return impl_ret_borrowed(context, builder, viewed, view._getvalue())

    return viewed(array), emit


@routine
def new_blocks(rows: int) -> Array:
    """Zeros of shape (rows, WIDTH), starting on a cache line."""
    spare = np.zeros(rows * WIDTH + 8)
    skip = (8 - np.int64(spare.ctypes.data) // 8 % 8) % 8
    return spare[skip : skip + rows * WIDTH].reshape((rows, WIDTH))


@routine
def new_grid(rows: int, columns: int) -> Array:
    """As `new_blocks`, of shape (rows, columns, WIDTH)."""
    return new_blocks(rows * columns).reshape((rows, columns, WIDTH))


@intrinsic
def copy_numbers(context: TypingContext, source: types.Type, out: types.Type, count: types.Type) -> Intrinsic:
    """The first `count` of one contiguous row to another; a whole block's worth as one vector."""
    if not all(row.dtype == types.float64 and row.layout == "C" for row in (source, out)):
        return None

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        here, there = (context.make_array(signature.args[n])(context, builder, args[n]).data for n in (0, 1))
        with builder.if_else(builder.icmp_signed("==", args[2], args[2].type(WIDTH))) as (whole, part):
            with whole:
                block = builder.load(builder.bitcast(here, DOUBLES.as_pointer()), align=8)
                builder.store(block, builder.bitcast(there, DOUBLES.as_pointer()), align=8)
            with part:
                cgutils.raw_memcpy(builder, there, here, args[2], 8)
        return context.get_dummy_value()

    return types.void(source, out, types.intp), emit


@intrinsic
def lane_sum(context: TypingContext, values: types.Type) -> Intrinsic:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        vector, width = args[0], WIDTH
        while width > 1:
            width //= 2
            indices = ir.VectorType(ir.IntType(32), width)
            low, high = (
                builder.shuffle_vector(vector, vector, ir.Constant(indices, list(range(i, i + width))))
                for i in (0, width)
            )
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(lanes), emit


@intrinsic
def call_kernel(
    context: TypingContext, address: types.Type, parameters: types.Type, design: types.Type, out: types.Type
) -> Intrinsic:
    """Run the kernel at `address`. The sampler is compiled once, for all models, because of this."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        arguments = []
        for array_type, value in zip(signature.args[1:], args[1:], strict=True):
            array = context.make_array(array_type)(context, builder, value)
            arguments.append(builder.bitcast(array.data, ir.DoubleType().as_pointer()))
            arguments.append(builder.extract_value(array.shape, 0))
        function_type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(args[0], function_type.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.void(types.intp, parameters, design, out), emit
