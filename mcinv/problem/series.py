"""One column of one sample, on the scale on which it is fitted, with the parameters of its errors."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..models.kernel import State
from ..models.parameters import Parameter
from ..posterior.priors import normal
from ..vocabulary.columns import Measurement
from .model_error import STUDENT_SHAPES
from .noise import ColumnNoise


def on_fitted_scale(measured: Measurement, values: Array) -> Array:
    return np.log(values) if measured.logarithmic else values


def as_measured(measured: Measurement | None, values: Array) -> Array:
    return np.exp(values) if measured and measured.logarithmic else values


class Hold(NamedTuple):
    """Repeated readings, as one point."""

    rows: list[int]
    state: State
    value: float
    """Their mean, on the fitted scale."""
    variance: float
    """Of that mean, as far as they disagree."""


class Series(NamedTuple):
    """One wave, or one modulus, in one run on one plug."""

    label: str
    measured: Measurement
    rows: list[int]
    noise: ColumnNoise
    planned: list[int]
    """The rows that shape its model error. They stay when a point is left out to be predicted."""
    holds: Mapping[int, Hold] = {}
    """For each of `rows` that stands for several."""
    apparatus: str = ""
    """Series that follow each other and name the same one share their offset."""
    is_sweep: bool = False
    """Over frequency, at one stress. It has a drift of its own."""

    @property
    def has_smooth_error(self) -> bool:
        return self.is_sweep or self.noise.model_error

    def rows_of(self, row: int) -> list[int]:
        return self.holds[row].rows if row in self.holds else [row]

    def without_model_error(self) -> "Series":
        return self._replace(noise=replace(self.noise, model_error=False))


def effect_name(kind: str, series: Series) -> str:
    label = (kind == "offset" and series.apparatus) or series.label
    return f"{kind}_" + label.replace(" (", "_").removesuffix(")").replace(",", "").replace(" ", "_")


def effect_parameters(series: Series) -> list[Parameter]:
    meanings = {"offset": "offset"} if series.noise.offset else {}
    if series.has_smooth_error:
        meanings |= {f"latent_{n}": f"shape {n} of the model error" for n in range(1, STUDENT_SHAPES + 1)}
    return [
        Parameter(
            effect_name(kind, series),
            "1",
            f"{meaning} of {series.label}, in standard deviations",
            normal(0, 1),
            -math.inf,
            nuisance=True,
            latent=True,
        )
        for kind, meaning in meanings.items()
    ]
