"""Numba types for `WIDTH` real or complex numbers that are computed side by side.

A formula written for one number runs on lanes unchanged, in vector instructions, whatever loops
and calls it has. LLVM splits the vectors to fit the processor, so none needs AVX-512.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import models
from numba.core.datamodel.manager import DataModelManager
from numba.core.typeconv import Conversion
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import (
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    overload_attribute,
    register_model,
)

from .vector_ir import BOOLEANS, DOUBLES, Vector, broadcast


class _Absorbing(types.Type):
    """A type to which narrower ones convert, so that `total = 0.0` may go on to hold lanes."""

    absorbs: tuple[type, ...]

    def __init__(self) -> None:
        super().__init__(type(self).__name__)

    def can_convert_from(self, context: TypingContext, other: types.Type) -> Any:
        return Conversion.safe if isinstance(other, self.absorbs) else None

    def unify(self, context: TypingContext, other: types.Type) -> Any:
        return self if isinstance(other, self.absorbs) else None


class Lanes(_Absorbing):
    absorbs = (types.Float, types.Integer)


class ComplexLanes(_Absorbing):
    absorbs = (types.Number, Lanes)


class Mask(_Absorbing):
    absorbs = (types.Boolean,)


lanes, complex_lanes, mask = Lanes(), ComplexLanes(), Mask()


@register_model(Lanes)
@register_model(Mask)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, DOUBLES if numba_type == lanes else BOOLEANS)


@register_model(ComplexLanes)
class _ComplexModel(models.StructModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, [("real", lanes), ("imag", lanes)])


make_attribute_wrapper(ComplexLanes, "real", "real")
make_attribute_wrapper(ComplexLanes, "imag", "imag")
overload_attribute(Lanes, "real")(lambda x: lambda x: x)
overload_attribute(Lanes, "imag")(lambda x: lambda x: x * 0.0)


@lower_cast(types.Number, Lanes)
def _broadcast_number(
    context: BaseContext, builder: ir.IRBuilder, source: Any, _: Any, value: Any
) -> ir.Value:
    return broadcast(builder, context.cast(builder, value, source, types.float64))


@lower_cast(types.Boolean, Mask)
def _broadcast_boolean(
    context: BaseContext, builder: ir.IRBuilder, source: Any, _: Any, value: Any
) -> ir.Value:
    return broadcast(builder, value)


@lower_cast(types.Number, ComplexLanes)
@lower_cast(Lanes, ComplexLanes)
def _to_complex(context: BaseContext, builder: ir.IRBuilder, source: Any, _: Any, value: Any) -> ir.Value:
    if isinstance(source, types.Complex):
        parts = [broadcast(builder, builder.extract_value(value, i)) for i in range(2)]
    else:
        parts = [context.cast(builder, value, source, lanes), ir.Constant(DOUBLES, None)]
    return cgutils.make_anonymous_struct(builder, parts)


def _declare(function: Callable[..., Any], signature_for: Callable[..., Any]) -> None:
    def generic(self: Any, args: Sequence[ir.Value], keywords: Any) -> Any:
        return signature_for(*args) if any(isinstance(a, _Absorbing) for a in args) else None

    infer_global(function)(type("LanesTemplate", (AbstractTemplate,), {"generic": generic}))


def _arithmetic_signature(*args: Any) -> Any:
    if not all(isinstance(a, types.Number | Lanes | ComplexLanes) for a in args):
        return None
    widened = [complex_lanes if isinstance(a, types.Complex | ComplexLanes) else lanes for a in args]
    return (complex_lanes if complex_lanes in widened else lanes)(*widened)


def _parts(builder: ir.IRBuilder, numba_type: types.Type, value: ir.Value) -> list[Vector]:
    if numba_type == lanes:
        return [Vector(builder, value)]
    return [Vector(builder, builder.extract_value(value, i)) for i in range(2)]


def _negate(a: list[Vector]) -> list[Vector]:
    return [part * -1.0 for part in a]


def _add(a: list[Vector], b: list[Vector]) -> list[Vector]:
    return [x + y for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _subtract(a: list[Vector], b: list[Vector]) -> list[Vector]:
    return [x - y for x, y in zip(a, b, strict=False)] + a[len(b) :] + _negate(b[len(a) :])


def _multiply(a: list[Vector], b: list[Vector]) -> list[Vector]:
    if len(a) == len(b) == 2:
        return [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]]
    return [x * y for x in a for y in b]


def _divide(a: list[Vector], b: list[Vector]) -> list[Vector]:
    if len(b) == 1:
        return [part / b[0] for part in a]
    scale = b[0].constant(1.0) / (b[0] * b[0] + b[1] * b[1])
    return _multiply(a, [b[0] * scale, b[1] * scale * -1.0])


def _define_arithmetic(
    function: Callable[..., Any], compute: Callable[..., list[Vector]], arity: int
) -> None:
    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        operands = [_parts(builder, t, value) for t, value in zip(signature.args, args, strict=True)]
        result = [part.value for part in compute(*operands)]
        return result[0] if len(result) == 1 else cgutils.make_anonymous_struct(builder, result)

    _declare(function, _arithmetic_signature)
    lower_builtin(function, *[_Absorbing] * arity)(lower)


def _define_comparison(function: Callable[..., Any], relation: str) -> None:
    _declare(function, lambda *args: mask(lanes, lanes) if _arithmetic_signature(*args) else None)
    lower_builtin(function, Lanes, Lanes)(lambda _, builder, __, args: builder.fcmp_ordered(relation, *args))


def _define_logic(function: Callable[..., Any], instruction: str) -> None:
    _declare(function, lambda *args: mask(mask, mask))
    lower_builtin(function, Mask, Mask)(lambda _, builder, __, args: getattr(builder, instruction)(*args))


# In-place operators are left out: on NumPy rows they would write into the caller's array.
_define_arithmetic(operator.add, _add, 2)
_define_arithmetic(operator.sub, _subtract, 2)
_define_arithmetic(operator.mul, _multiply, 2)
_define_arithmetic(operator.truediv, _divide, 2)
_define_arithmetic(operator.neg, _negate, 1)
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_comparison(operator.eq, "==")
_define_logic(operator.and_, "and_")
_define_logic(operator.or_, "or_")
