"""The prior of a spectrum: the logarithm of each family's closing rate is a smooth random curve.

A rate is a share of the compliance, for each unit of ln(P + floor). The constants were chosen by leaving out
measurements of sandstones, carbonates, shales, sands and crystalline rocks, and are the same for all.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....compiled.functions import Array, Value, exp, minimum
from ....compiled.jit import formula
from ....physics.crack_spectrum import SPACING, open_area
from ....posterior.priors import lognormal, normal
from ...base import Parameter
from ...kernel import places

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
_FASTEST = 3.0
"""The logarithm of a rate. It keeps the far tail of the prior finite."""
_ROUGHNESS = Parameter(
    "spectrum_roughness",
    "1",
    "how far the crack spectrum departs from a power law",
    lognormal(1, 0.55),
    nuisance=True,
    outer=True,
)


class Families(NamedTuple):
    """The kinds of crack of one symmetry. The spreads are standard deviations of the log rate."""

    shares: tuple[float, ...]
    """Each one's typical rate, over that of the prior's curve."""
    fall: float
    """The power of pressure by which the typical rate falls beyond the peak."""
    own_level: float
    own_departure: float
    shared_level: float = 1.0
    shared_departure: float = 0.45


class Head(NamedTuple):
    """The first settings. The `Knot`s follow, and then their rows of the correlation's Cholesky factor."""

    floor: float
    knots: int
    first: int
    stop: int
    """Only the knots from `first` up to this one are worked out."""


class Knot(NamedTuple):
    x: float
    shifted: float
    """exp(x), which is the pressure plus the floor."""
    above_top: float
    """The area of its hat that lies above the highest measured pressure."""
    mean: float
    tilt: float
    terms: int
    """Of its row of the factor."""


HEAD = places(Head._fields)
_HEAD_WIDTH, _KNOT_WIDTH = len(Head._fields), len(Knot._fields)
_ROW = places(("roughness", "tilt", "levels"))
"""A level follows for each family, and then for each family a latent number for each knot."""


@formula
def knot_at(settings: Array, index: int) -> Knot:
    own = settings[_HEAD_WIDTH + index * _KNOT_WIDTH :]
    return Knot(own[0], own[1], own[2], own[3], own[4], int(own[5]))


class Knots:
    """For data from `low` to `top` MPa, and the `fall` of the rock's `Families`.

    The latent numbers of the knots within that range come first, and alone decide those knots. So the others
    are not in the likelihood, and need not be sampled.
    """

    def __init__(self, low: float, top: float, fall: float) -> None:
        self.top, self.fall = top, fall
        self.floor = min(_FLOOR, _FLOOR_SHARE * top)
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
        table: list[float] = []
        rows: list[float] = []
        for index, x in enumerate(self.x.tolist()):
            place = self.order.index(index)
            above_top = float(open_area(math.log(self.top + self.floor), x))
            table += Knot(x, math.exp(x), above_top, mean[index], tilt[index], place + 1)
            rows += factor[place].tolist()
        return table + rows

    def settings(self, first: int, stop: int) -> list[float]:
        return [*Head(self.floor, len(self.x), first, stop), *self.table]

    def parameters(self, families: int, first: int, stop: int) -> list[Parameter]:
        """The rows that `closing_rates` reads, where the likelihood needs the knots `first` to `stop`."""
        sampled = 1 + max(self.order.index(index) for index in range(first, stop))
        return list(_parameters(families, len(self.x), sampled))


knots_for = functools.lru_cache(maxsize=64)(Knots)
"""The samples of a table mostly share their pressures."""


@functools.cache
def _parameters(families: int, count: int, sampled: int) -> Sequence[Parameter]:
    def latent(name: str, unseen: bool = False) -> Parameter:
        meaning = "standard normal number behind the crack spectrum"
        return Parameter(
            f"latent_{name}", "1", meaning, normal(0, 1), -math.inf, nuisance=True, unseen=unseen
        )

    numbers = range(1, families + 1)
    return [
        _ROUGHNESS,
        latent("tilt"),
        *(latent(f"level_{family}") for family in numbers),
        *(
            latent(f"{family}_{place + 1:02}", place >= sampled)
            for family in numbers
            for place in range(count)
        ),
    ]


def closing_rates(families: Families) -> Value:
    """The formula (latent rows, settings, out). Row `family * count + knot` of `out` gets that rate."""
    number, log_shares = len(families.shares), tuple(map(math.log, families.shares))
    own_level, own_departure = families.own_level, families.own_departure
    # Adding so much of the families' sum to each gives the shared part its variance.
    level_mix = (math.sqrt(own_level**2 + number * families.shared_level**2) - own_level) / number
    departure_mix = (
        math.sqrt(own_departure**2 + number * families.shared_departure**2) - own_departure
    ) / number

    def rates(rows: Value, settings: Array, out: Value) -> None:
        count, levels, roughness = int(settings[HEAD.knots]), rows[_ROW.levels :], rows[_ROW.roughness]
        shared_level = 0.0
        for family in range(number):
            shared_level = shared_level + level_mix * levels[family]
        for index in range(int(settings[HEAD.first]), int(settings[HEAD.stop])):
            knot, departures = knot_at(settings, index), 0.0
            factor = settings[_HEAD_WIDTH + count * (_KNOT_WIDTH + index) :]
            for family in range(number):
                latents, departure = levels[number + family * count :], 0.0
                for term in range(knot.terms):
                    departure = departure + factor[term] * latents[term]
                out[family * count + index] = departure
                departures = departures + departure
            trend = knot.mean + knot.tilt * rows[_ROW.tilt] + shared_level
            shared = trend + roughness * departure_mix * departures
            for family in range(number):
                row = family * count + index
                own = log_shares[family] + own_level * levels[family] + roughness * own_departure * out[row]
                out[row] = exp(minimum(shared + own, _FASTEST))

    return formula(rates)
