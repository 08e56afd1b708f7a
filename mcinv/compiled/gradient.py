"""A straight list of steps, run forwards for its value and backwards for its gradient.

So a gradient costs a few evaluations, however many inputs there are, and nothing is compiled for a formula.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .functions import Value, exp, log, sqrt, where
from .jit import step

PLAIN, EXP, LOG, SQRT, RECIPROCAL, IS_POSITIVE = range(6)
_STEP = np.dtype(
    [("function", "u4"), ("constant", "f8"), ("linear_stop", "u4"), ("product_stop", "u4")], align=True
)
_LINEAR = np.dtype([("factor", "f8"), ("first", "u4")], align=True)
_PRODUCT = np.dtype([("factor", "f8"), ("first", "u4"), ("second", "u4")], align=True)


class Program(NamedTuple):
    """Each step is a function of a constant, plus multiples of earlier values, plus products of two.

    The values are the inputs, and then the steps. A step's terms begin where those of the last one stop.
    """

    steps: NDArray[np.void]
    linear: NDArray[np.void]
    products: NDArray[np.void]

    @classmethod
    def of(
        cls,
        steps: Sequence[tuple[int, float, int, int]],
        linear: Sequence[tuple[float, int]],
        products: Sequence[tuple[float, int, int]],
    ) -> "Program":
        return cls(np.array(steps, _STEP), np.array(linear, _LINEAR), np.array(products, _PRODUCT))


@step
def run_forwards(program: Program, values: Value) -> None:
    """The inputs are in the first rows of `values`, and the result will be in the last."""
    inputs, linear_start, product_start = len(values) - len(program.steps), np.uint32(0), np.uint32(0)
    for n in range(len(program.steps)):
        this = program.steps[n]
        total = this["constant"]
        for t in range(linear_start, this["linear_stop"]):
            term = program.linear[np.uint32(t)]
            total = total + term["factor"] * values[term["first"]]
        for t in range(product_start, this["product_stop"]):
            product = program.products[np.uint32(t)]
            total = total + product["factor"] * values[product["first"]] * values[product["second"]]
        linear_start, product_start, function = this["linear_stop"], this["product_stop"], this["function"]
        if function != PLAIN:
            if function == RECIPROCAL:
                total = 1.0 / total
            elif function == EXP:
                total = exp(total)
            elif function == SQRT:
                total = sqrt(total)
            elif function == LOG:
                total = log(total)
            else:
                total = where(total > 0.0, 1.0, 0.0)
        values[np.uint32(inputs + n)] = total


@step
def run_backwards(program: Program, values: Value, slopes: Value) -> None:
    """After `run_forwards`.

    Leaves the gradient in the first rows of `slopes`, and 0, as before, in the rest.
    """
    inputs = len(values) - len(program.steps)
    for i in range(inputs):
        slopes[i] = 0.0
    slopes[len(slopes) - 1] = 1.0
    for n in range(len(program.steps) - 1, -1, -1):
        this, place = program.steps[np.uint32(n)], np.uint32(inputs + n)
        slope, function = slopes[place], this["function"]
        slopes[place] = 0.0
        if function != PLAIN:
            if function == RECIPROCAL:
                slope = -slope * values[place] * values[place]
            elif function == EXP:
                slope = slope * values[place]
            elif function == SQRT:
                slope = 0.5 * slope / values[place]
            elif function == LOG:
                slope = slope * exp(-values[place])
            else:
                continue
        linear_start = product_start = np.uint32(0)
        if n:
            before = program.steps[np.uint32(n - 1)]
            linear_start, product_start = before["linear_stop"], before["product_stop"]
        for t in range(linear_start, this["linear_stop"]):
            term = program.linear[np.uint32(t)]
            slopes[term["first"]] = slopes[term["first"]] + term["factor"] * slope
        for t in range(product_start, this["product_stop"]):
            product = program.products[np.uint32(t)]
            first, second, scaled = product["first"], product["second"], product["factor"] * slope
            slopes[first] = slopes[first] + scaled * values[second]
            slopes[second] = slopes[second] + scaled * values[first]
