"""The inner loop of the mixture's density, in single precision, so that a vector holds twice as many lanes.

Positions are first taken relative to the mixture's centre. A component ten thousand times thinner than
the whole then has its log density right to about 0.001, which no number of draws here could show.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from ...compiled.lanes import lanes
from ...compiled.vector_ir import DOUBLES, SINGLES, Intrinsic, Vector, broadcast

GROUP = 4
"""Components are evaluated this many at a time, and their number is a multiple of it."""


def _rows(context: BaseContext, builder: ir.IRBuilder, array_type: types.Type, array: Any) -> ir.Value:
    return builder.bitcast(context.make_array(array_type)(context, builder, array).data, SINGLES.as_pointer())


@intrinsic
def store_singles(
    context: TypingContext, singles: types.Type, row: types.Type, values: types.Type
) -> Intrinsic:
    """Put lanes in a row of a float32 array of shape (rows, WIDTH)."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        place = builder.gep(_rows(context, builder, singles, args[0]), [args[1]])
        builder.store(builder.fptrunc(args[2], SINGLES), place, align=4)
        return context.get_dummy_value()

    return types.void(singles, types.intp, lanes), emit


@intrinsic
def inverse_roots(context: TypingContext, whitener: types.Type, singles: types.Type) -> Intrinsic:
    """For each member of a group, 1 / sqrt of the product of 1 + y^2 over its whitened coordinates y.

    `whitener` is by (row, column, member), lower triangular, with the shifts in its last column.
    """

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        table, rows = (
            context.make_array(whitener)(context, builder, args[0]),
            _rows(context, builder, singles, args[1]),
        )
        dimension, columns, _ = cgutils.unpack_tuple(builder, table.shape)
        whole = dimension.type

        def entries(row: ir.Value, column: ir.Value) -> list[Vector]:
            first = builder.mul(builder.add(builder.mul(row, columns), column), whole(GROUP))
            places = (builder.gep(table.data, [builder.add(first, whole(member))]) for member in range(GROUP))
            return [Vector(builder, broadcast(builder, builder.load(place))) for place in places]

        def read(variables: list[Any]) -> list[Vector]:
            return [Vector(builder, builder.load(variable)) for variable in variables]

        def write(variables: list[Any], values: Any) -> None:
            for variable, value in zip(variables, values, strict=True):
                builder.store(value.value, variable)

        one = Vector(builder, ir.Constant(SINGLES, None)).constant(1.0)
        products, sums = ([cgutils.alloca_once(builder, SINGLES) for _ in range(GROUP)] for _ in range(2))
        write(products, [one] * GROUP)
        with cgutils.for_range(builder, dimension) as row:
            write(sums, entries(row.index, dimension))
            with cgutils.for_range(builder, builder.add(row.index, whole(1))) as column:
                x = Vector(builder, builder.load(builder.gep(rows, [column.index]), align=4))
                terms = zip(read(sums), entries(row.index, column.index), strict=True)
                write(sums, [y + entry * x for y, entry in terms])
            write(products, [p * (one + y * y) for p, y in zip(read(products), read(sums), strict=True)])
        roots = [builder.fpext((one / product.call("sqrt")).value, DOUBLES) for product in read(products)]
        return context.make_tuple(builder, signature.return_type, roots)

    return types.UniTuple(lanes, GROUP)(whitener, singles), emit
