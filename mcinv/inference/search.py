"""Independent searches for the posterior, which check each other.

First come a block of quick climbs from the prior, and a search by tempering, which also sees broad and
flat solutions. If one mixture holds all that both found, that is enough. Otherwise more of each
follow, and wherever those disagree, more and larger ones.

Both have a blind spot when the scatter is inferred: a poor fit with a large scatter can win early,
and hide a narrow good fit. So some begin with the scatter pinned, and go wrong in other cases.
"""

import functools
import math

import numpy as np

from ..compiled.vector_ir import WIDTH
from .climb import climb
from .engine import Engine
from .jumps import log_weights
from .run import possible_prior
from .target import Array, Target, log_densities
from .warmup import Adapted, Schedule, to_blocks

_PINS = ((), (0.0,), (1.0,), (), (-0.7, 1.5), (1.5, -0.7))
"""Where successive searches pin the scatters, in prior standard deviations."""
_QUICK_STEPS, _PATIENT_STEPS = 25, 50
_ENOUGH_CLIMBS, _DRAWS_PER_SUMMIT = 5, 32
_MOST_EXCESS = 5.0
"""The log of the posterior's density over a mixture's, beyond which the mixture misses a summit."""
_RAISED_SCATTER, _HIGH_SCATTER, _WIDE_SCATTER = 0.8, 1.5, 2.0
"""In prior standard deviations."""
_FIRST_SEARCHES = 3
_AGREEMENT = 1.5
"""Searches whose log evidences are this close have found the same thing."""
_SLIGHT, _NEGLIGIBLE = 5.0, 7.0
"""Below the best log evidence. A slight summit holds less than the Monte Carlo error of a 5 % tail."""
SETTLED_SHARE = 0.06
_COSTLY = 18
"""From this many coordinates on, tempering is slow and seldom settles."""
PRIOR_DRAWS = 512


class Searches:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.target, self.axes = engine, engine.target, engine.target.scatter_axes
        self.prior = possible_prior(self.target, engine.stream, PRIOR_DRAWS)
        self.start, self.tempered, self.climbed = to_blocks(self.prior.positions), 0, 0
        self.found: list[Adapted] = []
        self.summits, self.summit_evidences = np.zeros((engine.dimension, 0)), np.zeros(0)
        self.summit_draws = np.zeros((_DRAWS_PER_SUMMIT, engine.dimension, 0))
        self.clear, self.costly = False, engine.dimension >= _COSTLY
        self.climb(1)
        self.add(1)

    def vouch_for(self, adapted: Adapted) -> bool:
        """Whether the climbs and the tempering both found what this mixture holds, and nothing else."""
        # A raised scatter means that the data conflict, and another series might take the blame instead.
        scatter = self._scatter(adapted)
        if scatter > _RAISED_SCATTER or len(self.summit_evidences) < _ENOUGH_CLIMBS:
            self.climb(2)
        excess = self._excess(adapted)
        self.clear = (
            len(excess) >= _ENOUGH_CLIMBS
            and scatter < _HIGH_SCATTER
            and bool(-_MOST_EXCESS < excess.max() < _MOST_EXCESS)
            and abs(self.log_evidence - adapted.log_evidence) < _AGREEMENT
        )
        return self.clear

    def _scatter(self, adapted: Adapted) -> float:
        return float(adapted.points[:, self.axes].mean(axis=(0, 2)).max(initial=0.0))

    def misses_summit(self, adapted: Adapted) -> bool:
        return not self.clear and bool((self._excess(adapted) > _MOST_EXCESS).any())

    def widen(self, budget: int) -> None:
        """More searches. Costly ones are spared if the summits and the tempering agree on a calm fit."""
        self.climb(3)
        if len(self.summit_evidences):
            self.found.append(self.engine.adapt(self.target, self._around_summits(), self._schedule(0)))
        if self.costly and self.agreeing == 2 and max(map(self._scatter, self.found)) < _HIGH_SCATTER:
            return
        self.add(_FIRST_SEARCHES - self.tempered)
        if self.agreeing < len(self.found):
            self.add(_FIRST_SEARCHES)
            while (
                self.agreeing < _FIRST_SEARCHES
                and len(self.found) < 5 * _FIRST_SEARCHES
                and self.engine.evaluations < budget
            ):
                self.add(_FIRST_SEARCHES)

    def climb(self, blocks: int) -> None:
        """Up to so many blocks in all. Climbs take their curvature from points, so they need some."""
        while self.climbed < blocks and len(self.target.points):
            steps, stream = _PATIENT_STEPS if self.climbed else _QUICK_STEPS, self.engine.stream
            found = climb(
                self.target, self._climb_starts(self.climbed), self.axes, steps, _DRAWS_PER_SUMMIT, stream
            )
            self.climbed += 1
            self.engine.evaluations += found.evaluations
            evidences = np.concatenate([self.summit_evidences, found.log_evidences])
            near = evidences > evidences.max() - _NEGLIGIBLE
            self.summit_evidences = evidences[near]
            self.summits = np.concatenate([self.summits, found.positions], axis=1)[:, near]
            self.summit_draws = np.concatenate([self.summit_draws, found.points], axis=2)[:, :, near]

    @functools.cached_property
    def _footholds(self) -> Array:
        """The better quarter of the prior's draws. Under a chart, many of the rest are impossible."""
        positions = self.prior.positions.copy()
        positions[self.axes] = _WIDE_SCATTER
        order = np.argsort(-log_densities(self.target, positions, 0).sum(axis=0), kind="stable")
        return to_blocks(self.prior.positions[:, np.sort(order[: PRIOR_DRAWS // 4])])

    def _climb_starts(self, number: int) -> Array:
        """Blocks take turns: scatters from the prior, each either low or high, and all low."""
        starts = self._footholds[number % len(self._footholds)].copy()
        if number % 3 == 1:
            starts[self.axes] = np.where(starts[self.axes] > 0, _WIDE_SCATTER, -1.0)
        elif number % 3 == 2:
            starts[self.axes] -= 1.5
        return starts

    def _around_summits(self) -> Array:
        return to_blocks(self.summit_draws.transpose(1, 2, 0).reshape(len(self.summits), -1))

    def _excess(self, adapted: Adapted) -> Array:
        summits = self.summits[
            :, self.summit_evidences > self.summit_evidences.max(initial=-np.inf) - _SLIGHT
        ]
        count = summits.shape[1]
        blocks = to_blocks(summits[:, np.arange(-count % WIDTH + count) % max(count, 1)])
        return log_weights(self.target, adapted.mixture, blocks).ravel()[:count] - adapted.log_evidence

    def distinct_summits(self, blocks: int) -> Array:
        """The best summit, then the one farthest from those already taken, and so on."""
        if not len(self.summit_evidences):
            return self.start[:0]
        taken, gaps = [int(self.summit_evidences.argmax())], np.full(len(self.summit_evidences), np.inf)
        while len(taken) < min(blocks * WIDTH, len(gaps)):
            gaps = np.minimum(gaps, ((self.summits.T - self.summits[:, taken[-1]]) ** 2).sum(axis=1))
            taken.append(int(gaps.argmax()))
        return to_blocks(self.summits[:, np.resize(taken, blocks * WIDTH)])

    def add(self, count: int) -> None:
        """More searches, by tempering from the prior."""
        for _ in range(count):
            schedule, start = self._schedule(self.tempered), self.start
            if (pins := _PINS[self.tempered % len(_PINS)]) and len(self.axes):
                pinned = self._with_pinned_scatter(pins)
                start = self.engine.adapt(pinned, start, schedule._replace(enough=0.03)).points
            self.found.append(self.engine.adapt(self.target, start, schedule))
            self.tempered += 1

    def _schedule(self, number: int) -> Schedule:
        dimension, size = len(self.target.coordinates), 1.8 ** (number // _FIRST_SEARCHES)
        return Schedule(
            components=8 if number >= _FIRST_SEARCHES else 4,
            blocks=4 * math.ceil(size * max(dimension * 0.7, 6, dimension * (dimension + 12) / 18 - 12)),
            least_share=0.1,
            enough=SETTLED_SHARE,
            good_rounds=1,
            most_rounds=60 + 4 * dimension,
            inertia=1.0,
            scouts=0,
            patience=10 if self.costly and number < _FIRST_SEARCHES else 12 + dimension // 3,
        )

    def _with_pinned_scatter(self, pins: tuple[float, ...]) -> Target:
        coordinates, places = self.target.coordinates.copy(), np.resize(pins, len(self.axes))
        places = np.where(coordinates["bounded"][self.axes], 0.5 + 0.3 * places, places)
        coordinates["start"][self.axes] += places * coordinates["scale"][self.axes]
        coordinates["scale"][self.axes] = 0
        return self.target._replace(coordinates=coordinates)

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
        # Later on, the summits have had a search of their own.
        return np.concatenate([*settled, self._around_summits()] if len(self.found) == 1 else settled)

    def confirm(self, log_evidence: float) -> bool:
        """Whether independent searches came near a posterior with this evidence, and no settled one
        beat it.
        """
        if self.clear and abs(self.log_evidence - log_evidence) < _AGREEMENT:
            return True
        beaten = any(
            r.log_evidence > log_evidence + _AGREEMENT and r.share >= SETTLED_SHARE for r in self.found
        )
        return len(self.near(log_evidence, 2 * _AGREEMENT)) >= 2 and not beaten
