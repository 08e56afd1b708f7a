"""What a figure shows, as plain numbers. Matplotlib draws it for a paper, and the report for a screen."""

from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Literal, NamedTuple

import numpy as np

from ..compiled.functions import Array

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
SATURATED, DRY = COLOURS[:2]
GREY = "#999999"
BAND_KEY = (("line", "median"), ("band", "90 % credible band"))
_MARKS = {
    "line": "Line",
    "band": "Band",
    "light": "Pale shade",
    "dashed": "Dashed",
    "points": "Points",
    "histogram": "Blue",
    "rings": "Red rings",
}
DRAWS = 400
"""For a band: its edges are then good to a tenth of its half-width."""
_LEVELS = np.array([[0.05], [0.5], [0.95]]) + np.linspace(-0.015, 0.015, 13)


class Layer(NamedTuple):
    kind: Literal["band", "intervals", "line", "dashed", "points", "rings", "histogram", "span_x", "span_y"]
    """A band or intervals have two rows of y. A histogram's x are its edges, and a span has only two x."""
    x: Array
    y: Array
    colour: str
    name: str = ""
    """For the legend."""
    alpha: float = 1.0
    notes: tuple[str, ...] = ()
    """What to say of each point."""


@dataclass
class Axis:
    label: str
    logarithmic: bool = False
    limits: tuple[float, float] | None = None
    ticks: tuple[float, ...] = ()
    """Where round numbers would not do."""


@dataclass
class Panel:
    x: Axis
    y: Axis | None
    layers: list[Layer] = field(default_factory=list)

    def band(self, x: Array, draws: Array, colour: str, name: str = "", alpha: float = 0.25) -> None:
        """The median and the 90 % interval of (places, draws)."""
        low, median, high = quantiles(draws)
        self.layers += [
            Layer("band", x, np.array([low, high]), colour, alpha=alpha),
            Layer("line", x, median, colour, name),
        ]

    def shade(
        self, kind: Literal["span_x", "span_y"], low: float, high: float, colour: str = GREY, name: str = ""
    ) -> None:
        self.layers.append(Layer(kind, np.array([low, high]), np.zeros(0), colour, name, 0.15))


class Chart(NamedTuple):
    title: str
    panels: list[Panel]
    columns: int = 2
    key: tuple[tuple[str, str], ...] = BAND_KEY
    """What each kind of mark means. Those that it does not draw are left out."""
    remark: str = ""
    """What its caption must say besides."""

    def caption(self, with_letters: bool) -> str:
        """From what it draws, so that it says nothing of any other chart."""
        drawn = {layer.kind for panel in self.panels for layer in panel.layers}
        marks = [
            f"{_MARKS[kind]}: {meaning}."
            for kind, meaning in self.key
            if kind in drawn or (kind == "light" and not drawn.isdisjoint(("band", "span_y", "histogram")))
        ]
        shown = [
            f"{panel.y.label} against {panel.x.label}" if panel.y else panel.x.label for panel in self.panels
        ]
        opening = [f"{self.title[0].upper()}{self.title[1:]}.", lettered(shown)] if with_letters else []
        return " ".join(filter(None, [*opening, *marks, self.remark]))


def lettered(panels: list[str]) -> str:
    if len(panels) == 1:
        return f"It plots {panels[0]}."
    return (
        "; ".join(f"({letter}) {text}" for letter, text in zip(ascii_lowercase, panels, strict=False)) + "."
    )


def quantiles(draws: Array) -> Array:
    """The 5, 50 and 95 % points of each row, less any NaN. Each is a mean of neighbours, for smooth bands."""
    ordered, counts = np.sort(draws, axis=1), (draws == draws).sum(axis=1)
    places = np.rint(np.outer(np.maximum(counts - 1, 0), _LEVELS)).astype(int)
    return np.take_along_axis(ordered, places, axis=1).reshape(len(draws), *_LEVELS.shape).mean(axis=2).T
