"""The prior of a spectrum: the logarithm of each family's closing rate is a smooth random curve.

A rate is a share of the compliance, for each unit of ln(P + floor). The constants were chosen by leaving out
measurements of sandstones, carbonates, shales, sands and crystalline rocks, and are the same for all.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..models.parameters import Parameter, latent
from ..physics.crack_spectrum import SPACING, open_area
from ..posterior.priors import lognormal
from .layout import STATIC_SHAPES, Knot

_FLOOR, _FLOOR_SHARE = 1.0, 1 / 40
"""Added to each pressure, so that 0 has a logarithm: in MPa, or this share of the highest if that is less."""
_PEAK, _PEAK_RATE = 8.0, 0.1
"""A typical rock closes fastest at this pressure in MPa, and at this rate."""
LOWEST_TOP_OF_ROCK = 10.0
"""In MPa. What is loaded to less may be a soil, so the prior's pressures shrink in proportion."""
_RISE = 0.3
"""The power of pressure by which that rate rises to the peak."""
_TILT, _TILT_PIVOT = 0.25, 30.0
"""The standard deviation of a rock's own power, and the pressure in MPa about which that turns the curve."""
_LENGTH, _LOW_ROUGHNESS = 1.5, 2.5
"""The correlation length in ln P. Below the peak it is shorter, by one plus the second."""
_REACH = 2000
"""The knots end at so many floors, which is beyond where any rock's cracks close."""

ROUGHNESS = Parameter(
    "spectrum_roughness",
    "1",
    "how far the crack spectrum departs from a power law",
    lognormal(1, 0.55),
    nuisance=True,
    outer=True,
)


def floor_under(top: float) -> float:
    return min(_FLOOR, _FLOOR_SHARE * top)


class Knots:
    """For data from `low` to `top` MPa, and the `fall` of the rock's `Families`.

    The latent numbers of the knots within that range come first, and alone decide those knots. So the others
    are not in the likelihood, and need not be sampled.
    """

    def __init__(self, low: float, top: float, fall: float) -> None:
        self.low, self.top, self.fall = low, top, fall
        self.floor = floor_under(top)
        last = math.log(max(_REACH, 2 * top / self.floor))
        self.x = math.log(self.floor) + SPACING * np.arange(math.ceil(last / SPACING) + 1)
        first = self.between(low, top)[0]
        self.order = [*range(first, len(self.x)), *reversed(range(first))]
        self.table = self._table()

    def between(self, low: float, high: float) -> tuple[int, int]:
        """The first knot whose hat reaches into this range of pressure, and the one after the last."""
        low_place, high_place = (math.log(1 + min(end, 1e300) / self.floor) / SPACING for end in (low, high))
        return min(math.floor(low_place), len(self.x) - 1), min(math.ceil(high_place) + 1, len(self.x))

    def _table(self) -> list[float]:
        scale = min(1.0, self.top / LOWEST_TOP_OF_ROCK)
        from_peak = self.x - math.log(_PEAK * scale)
        above = np.logaddexp(0, 2 * from_peak) / 2
        mean = math.log(_PEAK_RATE) - self.fall * above + _RISE * (from_peak - above)
        tilt = _TILT * (self.x - math.log(_TILT_PIVOT * scale))
        lowness = 1 / (1 + np.exp(2 * from_peak))
        pace = 1 + _LOW_ROUGHNESS * lowness
        places = np.append(0, np.cumsum(pace[1:] + pace[:-1]) / 2 * SPACING)[self.order]
        apart = math.sqrt(3) * np.abs(places[:, None] - places) / _LENGTH
        factor = np.linalg.cholesky((1 + apart) * np.exp(-apart) + 1e-9 * np.eye(len(apart)))
        static_shapes = self._static_shapes()
        table: list[float] = []
        rows: list[float] = []
        for index, x in enumerate(self.x.tolist()):
            place = self.order.index(index)
            above_top = float(open_area(math.log(self.top + self.floor), x))
            table += Knot(x, math.exp(x), above_top, mean[index], tilt[index], place + 1)
            table += static_shapes[index].tolist()
            rows += factor[place].tolist()
        return table + rows

    def _static_shapes(self) -> np.ndarray:
        """By (knot, shape).

        They are constant beyond the measured range, and their sum has a variance of 1.
        """
        low, top = np.log(np.array([self.low, self.top]) + self.floor)
        along = np.clip((self.x - low) / max(top - low, SPACING), 0, 1)
        orders = np.arange(1, STATIC_SHAPES + 1)
        return np.cos(np.pi * along[:, None] * orders) / orders * math.sqrt(2 / (orders**-2.0).sum())

    def parameters(self, families: int, first: int, stop: int) -> list[Parameter]:
        """The rows that `drawn_rates` reads, where the likelihood needs the knots `first` to `stop`."""
        sampled = 1 + max(self.order.index(index) for index in range(first, stop))
        return list(_parameters(families, len(self.x), sampled))


knots_for = functools.lru_cache(maxsize=64)(Knots)
"""The samples of a table mostly share their pressures."""


@functools.cache
def _parameters(families: int, count: int, sampled: int) -> Sequence[Parameter]:
    numbers, behind = range(1, families + 1), "the crack spectrum"
    return [
        ROUGHNESS,
        latent("tilt", behind),
        *(latent(f"level_{family}", behind) for family in numbers),
        *(
            latent(f"{family}_{place + 1:02}", behind, "" if place < sampled else "unseen")
            for family in numbers
            for place in range(count)
        ),
    ]
