"""Independent searches for the posterior, which check each other.

Tempering has a blind spot when the scatter is inferred: a poor fit with a large scatter can win
early, and hide a narrow good fit. So some searches begin with the scatter pinned. They go wrong
in other cases, and wherever the searches disagree, more and larger ones follow.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .random import Stream
from .run import possible_prior
from .target import Array, Target
from .warmup import Adapted, Schedule, adapt, to_blocks

_PINS = ((), (0.0,), (1.0,), (), (-0.7, 1.5), (1.5, -0.7))
"""Where successive searches pin the scatters, in prior standard deviations."""
_FIRST_SEARCHES = 3
_AGREEMENT = 1.5
"""Searches whose log evidences are this close have found the same thing."""
_NEGLIGIBLE = 6.0
_SETTLED_SHARE = 0.06
PRIOR_DRAWS = 512


def _scatter_axes(target: Target) -> NDArray[np.int64]:
    scatter_rows = set(target.series["scatter_row"].tolist())
    return np.array([i for i, row in enumerate(target.coordinates["row"].tolist()) if row in scatter_rows], np.int64)


@dataclass
class Searches:
    target: Target
    stream: Stream
    found: list[Adapted] = field(default_factory=list)
    evaluations: int = 0

    def __post_init__(self) -> None:
        self.prior = possible_prior(self.target, self.stream, PRIOR_DRAWS)
        self.start, self.axes = to_blocks(self.prior.positions), _scatter_axes(self.target)

    def explore(self, budget: int) -> None:
        self.add(_FIRST_SEARCHES)
        if self.agreeing < _FIRST_SEARCHES:
            self.add(_FIRST_SEARCHES)
            while self.agreeing < _FIRST_SEARCHES and len(self.found) < 5 * _FIRST_SEARCHES and self.evaluations < budget:
                self.add(_FIRST_SEARCHES)

    def add(self, count: int) -> None:
        for _ in range(count):
            self.found.append(self._search(len(self.found)))

    def _search(self, number: int) -> Adapted:
        dimension, size = len(self.target.coordinates), 1.8 ** (number // _FIRST_SEARCHES)
        blocks = 4 * math.ceil(size * max(dimension * 0.7, 6, dimension * (dimension + 12) / 18 - 12))
        schedule = Schedule(8 if number >= _FIRST_SEARCHES else 4, blocks, 0.1, _SETTLED_SHARE, 1, 60 + 4 * dimension, 1.0, 0)
        start, pins = self.start, _PINS[number % len(_PINS)]
        if pins and len(self.axes):
            coordinates = self.target.coordinates.copy()
            places = np.resize(pins, len(self.axes))
            places = np.where(coordinates["bounded"][self.axes], 0.5 + 0.3 * places, places)
            coordinates["start"][self.axes] += places * coordinates["scale"][self.axes]
            coordinates["scale"][self.axes] = 0
            pinned = adapt(self.target._replace(coordinates=coordinates), start, schedule._replace(enough=0.03), self.stream)
            start, self.evaluations = pinned.points, self.evaluations + pinned.evaluations
        result = adapt(self.target, start, schedule, self.stream)
        self.evaluations += result.evaluations
        return result

    @property
    def log_evidence(self) -> float:
        return max(result.log_evidence for result in self.found)

    @property
    def agreeing(self) -> int:
        return len(self.near(self.log_evidence, _AGREEMENT))

    def near(self, log_evidence: float, margin: float) -> list[Adapted]:
        return [result for result in self.found if result.log_evidence >= log_evidence - margin]

    def pooled_points(self) -> Array:
        return np.concatenate([result.points for result in self.near(self.log_evidence, _NEGLIGIBLE)])

    def confirm(self, log_evidence: float) -> bool:
        """Whether two searches came near a posterior with this evidence, and no settled one beat it."""
        beaten = any(r.log_evidence > log_evidence + _AGREEMENT and r.share >= _SETTLED_SHARE for r in self.found)
        return len(self.near(log_evidence, 2 * _AGREEMENT)) >= 2 and not beaten
