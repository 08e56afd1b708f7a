"""Coordinates in which a model's posterior is nearly straight.

Data fix a curve's level and trend over the measured range. The crack-free modulus and the slope are far
from both, and trade off along a thin, bent ridge. So the sampler moves in the level and trend of a chord.
This changes no prior: each is still evaluated for the parameter that it names.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..posterior.priors import Prior
from .kernel import PLUG_ROWS, Plug, compiled_address, places, plug_of

Move = Callable[[Value, Plug, Array, Value], Value]


@dataclass(frozen=True)
class Reparameterisation:
    name: str
    move: Move
    """(own rows, plug, settings, spare rows) -> log Jacobian.

    Turns the sampler's values into parameters, in place.
    """
    settings: Sequence[float]
    moved: Sequence[str]
    """The parameters that it changes."""

    @property
    def address(self) -> int:
        return compiled_address(self.name, _on_rows, self.move)


class Chord(NamedTuple):
    """The first settings of every reparameterisation by a chord."""

    low: float
    high: float
    with_slopes: bool = False
    off_axis: bool = False
    """Whether any plug was cut off the symmetry axis."""


CHORD, CHORD_SETTINGS = places(Chord._fields), len(Chord._fields)


def _on_rows(move: Move) -> Callable[[Value, Array, Value], None]:
    def on_rows(rows: Value, settings: Array, out: Value) -> None:
        out[0] = move(rows[PLUG_ROWS:], plug_of(rows), settings, out[1:])

    return formula(on_rows)


def unbounded(priors: Mapping[str, Prior], names: Sequence[str]) -> bool:
    """Whether their coordinates reach every value that a reparameterisation may need."""
    return all(name in priors and not (priors[name].fixed or priors[name].bounded) for name in names)


def span(values: Sequence[float]) -> tuple[float, float]:
    """Two places inside a measured range, whose chord is close to the least-squares line."""
    low, high = (values[0], values[-1]) if len(values) > 1 else (0.0, 1.0)
    inset = (high - low) / (2 * math.sqrt(len(values) + 20))
    return low + inset / 2, high - inset


@formula
def chord(at_low: Value, at_high: Value, settings: Array) -> tuple[Value, Value]:
    """The intercept and the fall per MPa of the line through a curve at the chord's two pressures."""
    fall = (at_low - at_high) * (1.0 / (settings[CHORD.high] - settings[CHORD.low]))
    return at_low + fall * settings[CHORD.low], fall
