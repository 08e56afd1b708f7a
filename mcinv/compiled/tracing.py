"""A user's NumPy arithmetic, recorded as a list of a few kinds of step that lanes can run.

The function is called once, with a `Term` for each argument. Every other NumPy function is written in terms
of the steps, and a condition is a number that is 0 or 1.
"""

from __future__ import annotations

import cmath
import functools
import math
import numbers
import operator
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

STEPS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "exp": "exp({})",
    "log": "log({})",
    "sqrt": "sqrt({})",
    "less": "where({} < {}, 1.0, 0.0)",
    "equal": "where({} == {}, 1.0, 0.0)",
    "choose": "where({} == 0.0, {}, {})",
}
"""Each as Python."""
Step = tuple[Any, ...]
"""("input", name), ("constant", value), or a key of `STEPS` and the places of its operands."""
_MOST_STEPS = 3000
"""More would take minutes to compile."""


class UntraceableError(TypeError):
    """Its message says what to write instead."""


class Tape:
    """Steps that are alike are recorded once."""

    def __init__(self, rules: Mapping[str, Callable[..., Any]] | None = None) -> None:
        """`rules` replace those of these real functions."""
        self.places: dict[Step, int] = {}
        self.rules = rules or {}

    def record(self, *step: Any) -> Term:
        if len(self.places) > _MOST_STEPS:
            raise UntraceableError(f"it takes more than {_MOST_STEPS} operations. Use fewer terms")
        return Term(self, self.places.setdefault(step, len(self.places)))

    def term(self, value: object) -> Term:
        if isinstance(value, Term):
            return value
        if not isinstance(value, numbers.Real | np.bool_):
            kind = "complex number" if isinstance(value, Complex | complex) else type(value).__name__
            raise UntraceableError(f"a real number is needed here, not a {kind}")
        return self.record("constant", repr(float(value)))


class _Traced(NDArrayOperatorsMixin):
    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        return _applied(
            function.__name__ if method == "__call__" else f"{function.__name__}.{method}", *operands
        )

    def __array_function__(self, function: Any, _: Any, operands: Any, keywords: Any) -> Any:
        if keywords.keys() - {"a_min", "a_max", "min", "max"}:
            raise UntraceableError(f"np.{function.__name__} cannot be compiled with `{min(keywords)}=`")
        if function.__name__ == "clip":
            ends = [keywords.get(f"a_{end}", keywords.get(end)) for end in ("min", "max")]
            operands = [*operands, *ends[len(operands) - 1 :]]
            operands[1:] = [
                far if limit is None else limit
                for limit, far in zip(operands[1:], (-math.inf, math.inf), strict=True)
            ]
        return _applied(function.__name__, *operands)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """NumPy calls `exp` and the like as methods, on the elements of an array."""
        if name not in _REAL:
            raise AttributeError(f"each argument is one number, and has no `{name}`")
        return functools.partial(_applied, name, self)

    def __bool__(self) -> NoReturn:
        raise UntraceableError(
            "`if`, `and`, `or`, `min` and `max` cannot be compiled. Use np.where, &, |, np.minimum and "
            "np.maximum"
        )

    def __float__(self) -> NoReturn:
        raise UntraceableError("this needs a plain number, so it cannot be compiled. Use NumPy's arithmetic")

    __int__ = __index__ = __complex__ = __float__


class Term(_Traced):
    def __init__(self, tape: Tape, place: int) -> None:
        self.tape, self.place, self.real, self.imag = tape, place, self, 0.0


class Complex(_Traced):
    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag


def _step(name: str, *operands: Any) -> Term:
    tape = next(operand.tape for operand in operands if isinstance(operand, Term))
    return tape.record(name, *(tape.term(operand).place for operand in operands))


def _applied(name: str, *operands: Any) -> Any:
    if name not in _REAL:
        raise UntraceableError(
            f"{name} cannot be compiled. Use arithmetic, exp, log, sqrt, where and trigonometry"
        )
    if any(isinstance(operand, np.ndarray | list | tuple) for operand in operands):
        elements = [np.array(operand, dtype=object) for operand in operands]
        return np.frompyfunc(lambda *operands: getattr(np, name)(*operands), len(operands), 1)(*elements)
    if not any(isinstance(operand, Complex | complex) for operand in operands):
        tape = next((operand.tape for operand in operands if isinstance(operand, Term)), Tape())
        return tape.rules.get(name, _REAL[name])(*operands)
    if name not in _COMPLEX:
        raise UntraceableError(f"{name} of a complex number cannot be compiled. Use its .real or .imag")
    return _COMPLEX[name](*operands)


def _nearest(x: Any) -> Any:
    """Adding this number leaves no bits for a fraction."""
    return (x + 1.5 * 2.0**52) - 1.5 * 2.0**52


def _floor(x: Any) -> Any:
    return _nearest(x) - (x < _nearest(x))


def _series(x: Any, coefficients: list[float]) -> Any:
    """In the odd powers of x."""
    return x * functools.reduce(lambda total, term: total * (x * x) + term, reversed(coefficients))


def _sine(x: Any) -> Any:
    half_turns = _nearest(x / math.pi)
    within = _series(x - half_turns * math.pi, [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)])
    return np.where(_nearest(half_turns / 2) * 2 == half_turns, within, -within)


def _arctangent(x: Any) -> Any:
    """Three halvings of the angle bring x below 0.2."""
    x = np.clip(x, -1e100, 1e100)
    for _ in range(3):
        x = x / (1 + np.sqrt(1 + x * x))
    return 8 * _series(x, [(-1) ** k / (2 * k + 1) for k in range(11)])


def _angle(y: Any, x: Any) -> Any:
    """As np.arctan2, for which the sign of a zero counts."""
    is_left = np.where(x == 0, (y == 0) * (np.divide(1.0, x) < 0), x < 0)
    is_below = (y < 0) + (y == 0) * (np.divide(1.0, y) < 0)
    from_axis = np.where(y == 0, 0.0, np.arctan(y / (x + 0.0)))
    return from_axis + np.where(is_left, np.where(is_below, -math.pi, math.pi), 0.0)


def _real_power(x: Any, y: Any) -> Any:
    """A negative number has whole powers too."""
    if _is_short_power(y):
        return power_of_positive(x, y)
    sign = np.where(_nearest(y / 2) * 2 == y, 1.0, np.where(_nearest(y) == y, -1.0, math.nan))
    return np.where(x < 0, sign, 1.0) * power_of_positive(abs(x), y)


def _is_short_power(y: Any) -> bool:
    """Whether a few products and a root give it."""
    return isinstance(y, int | float | np.integer) and 2 * float(y) % 1 == 0 and abs(float(y)) <= 16


def power_of_positive(x: Any, y: Any) -> Any:
    if _is_short_power(y):
        factors = [x] * abs(int(y)) + ([np.sqrt(x)] if y % 1 else [])
        product = functools.reduce(operator.mul, factors) if factors else 1.0
        return 1 / product if y < 0 else product
    logarithm = cmath.log(x) if isinstance(x, complex) else np.log(x)
    power = np.exp(y * logarithm)
    return power if isinstance(power, Complex) else np.where(y == 0, 1.0, power)


def _complex_quotient(a: Any, b: Any) -> Complex:
    size = b.real * b.real + b.imag * b.imag
    return Complex((a.real * b.real + a.imag * b.imag) / size, (a.imag * b.real - a.real * b.imag) / size)


def _chosen(condition: Any, a: Any, b: Any) -> Any:
    return _step("choose", condition, b, a) if isinstance(condition, Term) else a if condition else b


_REAL: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(_step, name) for name in STEPS if name != "choose"},
    **dict.fromkeys(("power", "float_power"), _real_power),
    **dict.fromkeys(("positive", "real", "conjugate"), lambda x: x),
    **dict.fromkeys(("absolute", "fabs"), lambda x: np.where(x < 0, -x, x)),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: np.where(a, b != 0, 0.0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: np.where(a, 1.0, b != 0)),
    **dict.fromkeys(("logical_not", "invert"), lambda a: a == 0),
    **dict.fromkeys(("zeros_like", "imag"), lambda x: 0.0),
    "ones_like": lambda x: 1.0,
    "full_like": lambda x, value: value,
    "where": _chosen,
    "negative": lambda x: -1.0 * x,
    "reciprocal": lambda x: 1 / x,
    "square": lambda x: x * x,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / 3),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "sign": lambda x: (x > 0) - (x < 0),
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
    "greater": lambda a, b: np.less(b, a),
    "less_equal": lambda a, b: (a < b) + (a == b),
    "greater_equal": lambda a, b: (a > b) + (a == b),
    "not_equal": lambda a, b: 1 - (a == b),
    "minimum": lambda a, b: np.where(a > b, b, a),
    "maximum": lambda a, b: np.where(a < b, b, a),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "exp2": lambda x: np.exp(x * math.log(2)),
    "expm1": lambda x: np.where(abs(x) < 1e-5, x * (1 + x / 2 * (1 + x / 3)), np.exp(x) - 1),
    "log1p": lambda x: np.where(abs(x) < 1e-5, x * (1 - x * (0.5 - x / 3)), np.log(1 + x)),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "sin": _sine,
    "cos": lambda x: _sine(x + math.pi / 2),
    "tan": lambda x: np.sin(x) / np.cos(x),
    "arctan": _arctangent,
    "arcsin": lambda x: np.arctan(x / np.sqrt(1 - x * x)),
    "arccos": lambda x: math.pi / 2 - np.arcsin(x),
    "arctan2": _angle,
    "sinh": lambda x: (np.expm1(x) - np.expm1(-x)) / 2,
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (np.exp(2 * x) + 1),
    "arcsinh": lambda x: np.sign(x) * np.log(abs(x) + np.sqrt(x * x + 1)),
    "arccosh": lambda x: np.log(x + np.sqrt(x * x - 1)),
    "arctanh": lambda x: np.log((1 + x) / (1 - x)) / 2,
}
_COMPLEX: dict[str, Callable[..., Any]] = {
    **{name: _REAL[name] for name in ("positive", "reciprocal", "square")},
    "power": power_of_positive,
    "negative": _REAL["negative"],
    "add": lambda a, b: Complex(a.real + b.real, a.imag + b.imag),
    "subtract": lambda a, b: Complex(a.real - b.real, a.imag - b.imag),
    "multiply": lambda a, b: Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real),
    "divide": _complex_quotient,
    "exp": lambda z: Complex(np.exp(z.real) * np.cos(z.imag), np.exp(z.real) * np.sin(z.imag)),
    "log": lambda z: Complex(np.log(abs(z)), np.arctan2(z.imag, z.real)),
    "sqrt": lambda z: np.exp(0.5 * np.log(z)),
    "absolute": lambda z: np.hypot(z.real, z.imag),
    "conjugate": lambda z: Complex(z.real, -z.imag),
    "real": lambda z: z.real,
    "imag": lambda z: z.imag,
    "where": lambda condition, a, b: Complex(
        _chosen(condition, a.real, b.real), _chosen(condition, a.imag, b.imag)
    ),
}
