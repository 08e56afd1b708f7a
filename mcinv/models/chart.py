"""Coordinates in which a model's posterior is nearly straight.

Data fix a curve's level and trend over the measured range. The crack-free modulus and the slope
are far from both, and trade off along a thin, bent ridge. A chart lets the sampler move in level
and trend. It changes no prior: each is still evaluated for the parameter that it names.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..compiled.functions import Value, exp
from ..compiled.jit import formula
from ..inference.priors import Prior
from .kernel import PLUG_ROWS, Array, Plug, compiled_address, plug_of


@dataclass(frozen=True)
class Chart:
    name: str
    move: Callable[[Value, Plug, Array, Value], Value]
    """(own rows, plug, settings, spare rows) -> log Jacobian.

    Turns charted values into parameters, in place.
    """

    @property
    def address(self) -> int:
        return compiled_address(self.name, _on_rows, self.move)


def _on_rows(move: Callable[[Value, Plug, Array, Value], Value]) -> Callable[[Value, Array, Value], None]:
    def on_rows(rows: Value, settings: Array, out: Value) -> None:
        out[0] = move(rows[PLUG_ROWS:], plug_of(rows), settings, out[1:])

    return formula(on_rows)


@dataclass(frozen=True)
class Charting:
    chart: Chart
    settings: Sequence[float]
    moved: Sequence[str]
    """The parameters that it changes."""


def unbounded(priors: Mapping[str, Prior], names: Sequence[str]) -> bool:
    """Whether their coordinates reach every value that a chart may need."""
    return all(name in priors and not (priors[name].fixed or priors[name].bounded) for name in names)


def span(values: Sequence[float]) -> tuple[float, float]:
    """Two places inside a measured range, whose chord is close to the least-squares line."""
    low, high = (values[0], values[-1]) if len(values) > 1 else (0.0, 1.0)
    inset = (high - low) / (2 * math.sqrt(len(values) + 20))
    return low + inset / 2, high - inset


@formula
def chord(rate: Value, low: float, high: float) -> tuple[Value, Value]:
    """The intercept and the fall per MPa of the line through exp(-rate P) at two pressures."""
    first = exp(-rate * low)
    fall = (first - exp(-rate * high)) * (1.0 / (high - low))
    return first + fall * low, fall
