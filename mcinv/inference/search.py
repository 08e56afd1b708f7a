"""Independent searches for the posterior, which check each other.

First come many quick climbs from the prior. Then comes a search by tempering, which also sees broad
and flat solutions. If the two show the same single mode, that is enough. Otherwise more searches
follow, and wherever those disagree, more and larger ones.

Both have a blind spot when the scatter is inferred: a poor fit with a large scatter can win early,
and hide a narrow good fit. So some begin with the scatter pinned, and go wrong in other cases.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..compiled.vector_ir import WIDTH
from .climb import climb
from .random import Stream
from .run import possible_prior
from .target import Array, Target
from .warmup import Adapted, Schedule, adapt, to_blocks

_PINS = ((), (0.0,), (1.0,), (), (-0.7, 1.5), (1.5, -0.7))
"""Where successive searches pin the scatters, in prior standard deviations."""
_CLIMBS, _ENOUGH_CLIMBS, _BLOCKS_PER_SUMMIT = 12, 5, 3
_FIRST_SEARCHES = 3
_AGREEMENT = 1.5
"""Searches whose log evidences are this close have found the same thing."""
_NEGLIGIBLE = 6.0
_SETTLED_SHARE = 0.06
PRIOR_DRAWS = 512


def _scatter_axes(target: Target) -> NDArray[np.int64]:
    scatter_rows = set(target.series["scatter_row"].tolist())
    return np.array(
        [i for i, row in enumerate(target.coordinates["row"].tolist()) if row in scatter_rows], np.int64
    )


@dataclass
class Searches:
    target: Target
    stream: Stream
    found: list[Adapted] = field(default_factory=list)
    evaluations: int = 0
    tempered: int = 0
    clear: bool = False
    """Whether the climbs and one search by tempering found the same single mode."""

    def __post_init__(self) -> None:
        self.prior = possible_prior(self.target, self.stream, PRIOR_DRAWS)
        self.start, self.axes = to_blocks(self.prior.positions), _scatter_axes(self.target)

    def explore(self, budget: int) -> None:
        if self._climb():
            self.add(1)
            if self._agrees_with_summit():
                return
        self.add(_FIRST_SEARCHES - self.tempered)
        if self.agreeing < len(self.found):
            self.add(_FIRST_SEARCHES)
            while (
                self.agreeing < _FIRST_SEARCHES
                and len(self.found) < 5 * _FIRST_SEARCHES
                and self.evaluations < budget
            ):
                self.add(_FIRST_SEARCHES)

    def _climb(self) -> bool:
        """Whether the climbs show one clear mode. If not, what they found starts a search of its own."""
        if len(self.target.coordinates) >= WIDTH or self.target.freedom or not len(self.target.points):
            return False
        starts = self.prior.positions[:, :_CLIMBS].T.copy()
        log_evidences, points, spent = climb(self.target, starts, self.axes, _BLOCKS_PER_SUMMIT, self.stream)
        self.evaluations += spent
        log_evidences[~np.isfinite(points).all(axis=(1, 2, 3))] = -np.inf
        if not np.isfinite(best := log_evidences.max()):
            return False
        near = log_evidences > best - _NEGLIGIBLE
        self.summit, self.spread = (
            starts[log_evidences.argmax()],
            points[log_evidences.argmax()].std(axis=(0, 2)),
        )
        self.around_summits = points[near].reshape(-1, *points.shape[2:])
        if near.sum() >= _ENOUGH_CLIMBS and (np.abs(starts[near] - self.summit) < self.spread).all():
            return True
        self._settle(self.around_summits, self._schedule(0))
        return False

    def _agrees_with_summit(self) -> bool:
        """Laplace's evidence is poor in a funnel, so it is the places that are compared."""
        points = self.found[0].points
        low, high = np.quantile(points, [0.02, 0.98], axis=(0, 2))
        self.clear = bool(((self.summit > low - self.spread) & (self.summit < high + self.spread)).all())
        if not self.clear:
            self._settle(self.around_summits, self._schedule(0))
        return self.clear

    def add(self, count: int) -> None:
        """More searches, by tempering from the prior."""
        for _ in range(count):
            schedule, start, pins = (
                self._schedule(self.tempered),
                self.start,
                _PINS[self.tempered % len(_PINS)],
            )
            if pins and len(self.axes):
                pinned = adapt(
                    self._with_pinned_scatter(pins), start, schedule._replace(enough=0.03), self.stream
                )
                start, self.evaluations = pinned.points, self.evaluations + pinned.evaluations
            self._settle(start, schedule)
            self.tempered += 1

    def _schedule(self, number: int) -> Schedule:
        dimension, size = len(self.target.coordinates), 1.8 ** (number // _FIRST_SEARCHES)
        blocks = 4 * math.ceil(size * max(dimension * 0.7, 6, dimension * (dimension + 12) / 18 - 12))
        return Schedule(
            8 if number >= _FIRST_SEARCHES else 4, blocks, 0.1, _SETTLED_SHARE, 1, 60 + 4 * dimension, 1.0, 0
        )

    def _with_pinned_scatter(self, pins: tuple[float, ...]) -> Target:
        coordinates, places = self.target.coordinates.copy(), np.resize(pins, len(self.axes))
        places = np.where(coordinates["bounded"][self.axes], 0.5 + 0.3 * places, places)
        coordinates["start"][self.axes] += places * coordinates["scale"][self.axes]
        coordinates["scale"][self.axes] = 0
        return self.target._replace(coordinates=coordinates)

    def _settle(self, start: Array, schedule: Schedule) -> None:
        result = adapt(self.target, start, schedule, self.stream)
        self.evaluations += result.evaluations
        self.found.append(result)

    @property
    def log_evidence(self) -> float:
        return max(result.log_evidence for result in self.found)

    @property
    def agreeing(self) -> int:
        return len(self.near(self.log_evidence, _AGREEMENT))

    def near(self, log_evidence: float, margin: float) -> list[Adapted]:
        return [result for result in self.found if result.log_evidence >= log_evidence - margin]

    def pooled_points(self) -> Array:
        settled = [result.points for result in self.near(self.log_evidence, _NEGLIGIBLE)]
        return np.concatenate([*settled, self.around_summits] if self.clear else settled)

    def confirm(self, log_evidence: float) -> bool:
        """Whether independent searches came near a posterior with this evidence, and no settled one
        beat it.
        """
        if self.clear and abs(self.log_evidence - log_evidence) < _AGREEMENT:
            return True
        beaten = any(
            r.log_evidence > log_evidence + _AGREEMENT and r.share >= _SETTLED_SHARE for r in self.found
        )
        return len(self.near(log_evidence, 2 * _AGREEMENT)) >= 2 and not beaten
