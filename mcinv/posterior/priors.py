"""Priors, and the coordinates in which samplers move.

A normal or lognormal parameter is a standard normal coordinate, scaled. A uniform or log-uniform
one is a logistic coordinate, squashed. So every coordinate is unbounded and of order 1.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from ..compiled.functions import Value, exp, log
from ..compiled.jit import formula

LOGISTIC_SCALE = 1.7
"""Gives the logistic distribution about the spread of a standard normal."""

COORDINATE = np.dtype(
    [
        ("row", "i8"),
        ("parent", "i8"),
        ("bounded", "?"),
        ("logarithmic", "?"),
        ("inverse", "?"),
        *[(n, "f8") for n in ("start", "scale", "low", "high")],
    ],
    align=True,
)
"""How a coordinate becomes row `row` of the parameters, which must lie between `low` and `high`.
If `parent` is not -1, the value is a factor on that earlier row, or a shift from it; or if
`inverse`, it is divided by that row."""

_normal_rank = np.vectorize(NormalDist().cdf, otypes=[float])


@dataclass(frozen=True)
class Prior:
    """`first` and `second` are mean and sd, median and sigma, low and high, or the fixed value."""

    kind: Literal["normal", "lognormal", "uniform", "loguniform", "fixed"]
    first: float
    second: float = 0.0
    parent: str | None = None
    """Another parameter.

    A lognormal prior is then for the ratio to it, and a normal one for the difference.
    """
    inverse: bool = False
    """Whether a normal prior is for the product with the parent instead."""

    @property
    def fixed(self) -> bool:
        return self.kind == "fixed"

    @property
    def bounded(self) -> bool:
        return self.kind in ("uniform", "loguniform")

    @property
    def logarithmic(self) -> bool:
        return self.kind in ("lognormal", "loguniform")

    @property
    def centre(self) -> float:
        if not self.bounded:
            return self.first
        return math.sqrt(self.first * self.second) if self.logarithmic else (self.first + self.second) / 2

    def coordinate(
        self, row: int, parent: int, low: float, high: float
    ) -> tuple[int, int, bool, bool, bool, float, float, float, float]:
        """A record of type `COORDINATE`. The prior is cut off outside `low` and `high`."""
        return (
            row,
            parent,
            self.bounded,
            self.logarithmic,
            self.inverse,
            *self.placement,
            low,
            high,
        )

    @property
    def placement(self) -> tuple[float, float]:
        """The start and the scale of its coordinate, in the logarithm for a logarithmic prior."""
        to_scale = math.log if self.logarithmic else float
        start = to_scale(self.first)
        return start, to_scale(self.second) - start if self.bounded else self.second

    def draw(self, rng: np.random.Generator, count: int) -> Value:
        if self.fixed:
            return np.full(count, self.first)
        start, scale = self.placement
        scaled = start + scale * (rng.random(count) if self.bounded else rng.standard_normal(count))
        return np.exp(scaled) if self.logarithmic else scaled

    def at_normal(self, normal: Value) -> Value:
        """The values that have the ranks of these standard normal numbers."""
        if self.fixed:
            return np.full_like(normal, self.first)
        start, scale = self.placement
        scaled = start + scale * (_normal_rank(normal) if self.bounded else normal)
        return np.exp(scaled) if self.logarithmic else scaled

    @property
    def words(self) -> tuple[str, str]:
        """What a config calls its two numbers."""
        return {"normal": ("mean", "sd"), "lognormal": ("median", "sigma")}.get(self.kind, ("low", "high"))

    def __str__(self) -> str:
        if self.fixed:
            return f"fixed at {self.first:g}"
        first, second = self.words
        law = f"{self.kind}({first} {self.first:.4g}, {second} {self.second:.4g})"
        if self.inverse:
            return f"{law} / {self.parent}"
        return f"{self.parent} {'×' if self.logarithmic else '+'} {law}" if self.parent else law


def normal(mean: float, sd: float, parent: str | None = None) -> Prior:
    return Prior("normal", mean, sd, parent)


def lognormal(median: float, sigma: float, parent: str | None = None) -> Prior:
    return Prior("lognormal", median, sigma, parent)


def over(parent: str, product: Prior) -> Prior:
    """For a parameter whose product with `parent` has that prior."""
    return replace(product, parent=parent, inverse=True)


def uniform(low: float, high: float) -> Prior:
    return Prior("uniform", low, high)


def loguniform(low: float, high: float) -> Prior:
    return Prior("loguniform", low, high)


def fixed(value: float) -> Prior:
    return Prior("fixed", value)


@formula
def placed(coordinate: np.void, position: Value, parent: Value) -> tuple[Value, Value]:
    """The parameter at a position, and the log prior density."""
    if coordinate["bounded"]:
        odds = exp(-LOGISTIC_SCALE * position)
        unit = 1.0 / (1.0 + odds)
        log_density = log(LOGISTIC_SCALE * odds * unit * unit)
    else:
        unit = position
        log_density = normal_log_density(position)
    scaled = coordinate["start"] + coordinate["scale"] * unit
    if coordinate["inverse"]:
        return scaled / parent, log_density
    value = exp(scaled) if coordinate["logarithmic"] else scaled
    if coordinate["parent"] >= 0:
        value = parent * value if coordinate["logarithmic"] else parent + value
    return value, log_density


@formula
def normal_log_density(unit: Value) -> Value:
    return -0.5 * unit * unit - 0.5 * math.log(2 * math.pi)


def standardised(coordinate: np.void, value: Value, parent: Value) -> Value:
    """The position that `placed` takes to this value, for an unbounded prior."""
    if coordinate["inverse"]:
        value = value * parent
    elif coordinate["parent"] >= 0:
        value = value / parent if coordinate["logarithmic"] else value - parent
    return ((log(value) if coordinate["logarithmic"] else value) - coordinate["start"]) / coordinate["scale"]


def log_density(coordinate: np.void, value: Value, parent: Value) -> Value:
    """Of the prior, on the scale on which it is stated: in the logarithm, for a logarithmic one."""
    flat = np.full_like(value, -math.log(abs(coordinate["scale"])))
    return (
        flat if coordinate["bounded"] else flat + normal_log_density(standardised(coordinate, value, parent))
    )
