"""Running a formula on `Variable`s, to record its arithmetic as a `Program` that has a gradient.

The formulas are plain Python, so their loops and branches over the design run once, here. What is left is a
straight list of steps, in which constants are folded and what is worked out twice appears once.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .gradient import EXP, IS_POSITIVE, LOG, PLAIN, RECIPROCAL, SQRT, Program

_INPUT, _SUM, _PRODUCT, _SHIFTED, _FUNCTION = range(5)
"""A step is (_SUM, a, factor, b) for a + factor b; (_PRODUCT, a, b); (_SHIFTED, a, number); or
(_FUNCTION, a, factor, number, function), for the function of factor a + number. a and b are earlier steps."""


class Recording:
    def __init__(self, inputs: int) -> None:
        self.steps: dict[tuple[Any, ...], int] = {(_INPUT, n): n for n in range(inputs)}
        self.inputs = [Variable(self, n) for n in range(inputs)]

    def place_of(self, *step: Any) -> int:
        return self.steps.setdefault(step, len(self.steps))

    def program(self, result: Variable) -> Program:
        """Only the steps that the result needs. A sum takes in the sums and products that only it uses."""
        last = self.place_of(_FUNCTION, result.place, result.factor, result.shift, PLAIN)
        steps = list(self.steps)[: last + 1]
        is_kept = _kept(steps)
        places = {n: n for n in range(len(self.inputs))}
        rows: list[tuple[int, float, int, int]] = []
        linear: list[tuple[float, int]] = []
        products: list[tuple[float, int, int]] = []
        for n in range(len(self.inputs), last + 1):
            if not is_kept[n]:
                continue
            function, constant, open_terms = PLAIN, 0.0, [(1.0, n)]
            while open_terms:
                factor, at = open_terms.pop()
                kind, first, *rest = steps[at]
                if at != n and is_kept[at]:
                    linear.append((factor, places[at]))
                elif kind == _PRODUCT:
                    products.append((factor, places[first], places[rest[0]]))
                elif kind == _SUM:
                    open_terms += [(factor, first), (factor * rest[0], rest[1])]
                elif kind == _SHIFTED:
                    constant += factor * rest[0]
                    open_terms.append((factor, first))
                else:
                    open_terms.append((rest[0], first))
                    constant, function = rest[1], rest[2]
            places[n] = len(places)
            rows.append((function, constant, len(linear), len(products)))
        return Program.of(rows, linear, products)


def _kept(steps: list[tuple[Any, ...]]) -> list[bool]:
    """Whether each step needs a place for its value: if several use it, or a product does."""
    uses = [0] * (len(steps) - 1) + [1]
    for n in range(len(steps) - 1, -1, -1):
        kind = steps[n][0]
        if kind == _INPUT:
            uses[n] = 2
        elif uses[n]:
            uses[n] += kind == _FUNCTION
            uses[steps[n][1]] += 1 + (kind == _PRODUCT)
            if kind in (_SUM, _PRODUCT):
                uses[steps[n][-1]] += 1 + (kind == _PRODUCT)
    return [count > 1 for count in uses]


class _Recorded:
    __array_priority__ = 100.0
    """So that NumPy's numbers leave the arithmetic to this."""

    def __array_function__(self, function: Any, types: Any, operands: Any, keywords: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        condition, chosen, otherwise = operands
        if not isinstance(condition, Variable):
            return chosen if condition else otherwise
        # A program does not say which rocks are impossible; the compiled kernel does.
        if isinstance(otherwise, float) and math.isnan(otherwise):
            return chosen
        return otherwise + condition * (chosen - otherwise)

    def __add__(self, other: Any) -> Any:
        raise NotImplementedError

    def __mul__(self, other: Any) -> Any:
        raise NotImplementedError

    def reciprocal(self) -> Any:
        raise NotImplementedError

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __rmul__(self, other: Any) -> Any:
        return self * other

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + other * -1.0

    def __rsub__(self, other: Any) -> Any:
        return self * -1.0 + other

    def __truediv__(self, other: Any) -> Any:
        return self * (other.reciprocal() if isinstance(other, _Recorded) else 1.0 / other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.reciprocal() * other


class Variable(_Recorded):
    """factor * (the step at `place`) + shift. A condition is a variable that is 0 or 1."""

    imag = 0.0

    def __init__(self, recording: Recording, place: int, factor: float = 1.0, shift: float = 0.0) -> None:
        self.recording, self.place, self.factor, self.shift = recording, place, factor, shift

    @property
    def real(self) -> Variable:
        return self

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Variable):
            if other.place == self.place:
                unit = Variable(self.recording, self.place)
                return unit * (self.factor + other.factor) + (self.shift + other.shift)
            place = self.recording.place_of(_SUM, self.place, other.factor / self.factor, other.place)
            return Variable(self.recording, place, self.factor, self.shift + other.shift)
        if isinstance(other, complex | Complex):
            return Complex(self + other.real, other.imag)
        if other != other:
            return math.nan
        return Variable(self.recording, self.place, self.factor, self.shift + float(other))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Variable):
            place = self.recording.place_of(_PRODUCT, *sorted((self._unscaled(), other._unscaled())))
            return Variable(self.recording, place, self.factor * other.factor)
        if isinstance(other, complex | Complex):
            return Complex(self * other.real, self * other.imag)
        other = float(other)
        if other == 0 or other != other:
            return other
        return Variable(self.recording, self.place, self.factor * other, self.shift * other)

    def _unscaled(self) -> int:
        if not self.shift:
            return self.place
        return self.recording.place_of(_SHIFTED, self.place, self.shift / self.factor)

    def _through(self, function: int) -> Variable:
        place = self.recording.place_of(_FUNCTION, self.place, self.factor, self.shift, function)
        return Variable(self.recording, place)

    # NumPy's functions call the method of their own name.
    def exp(self) -> Variable:
        return self._through(EXP)

    def log(self) -> Variable:
        return self._through(LOG)

    def sqrt(self) -> Variable:
        return self._through(SQRT)

    def reciprocal(self) -> Variable:
        return self._through(RECIPROCAL)

    def __gt__(self, other: Any) -> Any:
        return _is_positive(self - other)

    def __lt__(self, other: Any) -> Any:
        return _is_positive(other - self)

    __ge__, __le__ = __gt__, __lt__
    __and__ = __rand__ = _Recorded.__rmul__

    def __or__(self, other: Any) -> Any:
        return self + other - self * other

    __ror__ = __or__

    def __bool__(self) -> bool:
        raise TypeError("a formula may not branch on a parameter")


def _is_positive(value: Any) -> Any:
    return value._through(IS_POSITIVE) if isinstance(value, Variable) else value > 0


class Complex(_Recorded):
    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: Any) -> Complex:
        return Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: Any) -> Complex:
        return Complex(
            self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real
        )

    def reciprocal(self) -> Complex:
        per_size = 1.0 / (self.real * self.real + self.imag * self.imag)
        return Complex(self.real * per_size, -self.imag * per_size)

    def sqrt(self) -> Complex:
        """As for lanes, of a number with a positive real part."""
        real = np.sqrt(0.5 * (np.sqrt(self.real * self.real + self.imag * self.imag) + self.real))
        return Complex(real, 0.5 * self.imag / real)
