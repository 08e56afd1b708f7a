"""Independent searches for the posterior's modes, which check each other.

First come a block of quick optimisations from the prior, and a search by tempering, which also sees broad
and flat solutions. If one mixture holds all that both found, that is enough. Otherwise more of each
follow, and wherever those disagree, more and larger ones.

Both have a blind spot when the scatter is inferred: a poor fit with a large scatter can win early,
and hide a narrow good fit. So some begin with the scatter pinned, and go wrong in other cases.
"""

import functools

import numpy as np

from ...compiled.functions import Array
from ...compiled.vector_ir import WIDTH
from ...posterior.arrays import Target
from ...posterior.prior_draws import possible_prior
from ...posterior.target import log_densities
from ..engine import Engine
from ..moves.independence import log_weights
from .importance import Adaptation, Adapted, to_blocks
from .optimisation import evaluations_per_step, find_modes
from .schedules import BATCH, COSTLY_DIMENSION, SETTLED_SHARE, tempering

PRIOR_DRAWS = 512
"""Enough to start from, and for the prior's 90 % intervals to a tenth."""
AGREEMENT = 1.5
"""Searches whose log evidences are this close have found the same thing; a rough one errs by about 1."""
_SLIGHT, _NEGLIGIBLE = 5.0, 7.0
"""Below the best log evidence. A slight mode holds less than the Monte Carlo error of a 5 % tail."""
_MOST_EXCESS = 5.0
"""The log of the posterior's density over a mixture's, beyond which chains would not reach a mode."""
_MOST_SEARCHES = 5 * BATCH
"""If so many disagree, the verdict says so."""

_QUICK_STEPS, _PATIENT_STEPS = 25, 50
"""Of an optimisation. Most converge within the first, and only hard posteriors get the second."""
_ENOUGH_MODES = 5
"""A third of the first block of starts. If fewer reach the best modes, there may be others."""
_DRAWS_PER_MODE = 32
"""Enough for a component of the mixture to take its shape from."""

# Scatters, in standard deviations of their priors.
_RAISED_SCATTER, _HIGH_SCATTER = 0.8, 1.5
"""The data may conflict, so that another series could take the blame; and they surely do."""
_WIDE_SCATTER, _NARROW_SCATTER, _LOWERING = 2.0, -1.0, 1.5
"""Starts with a wide scatter pass over a series, and those with a narrow one must fit it."""
_PINS = ((), (0.0,), (1.0,), (), (-0.7, 1.5), (1.5, -0.7))
"""Where successive searches pin the scatters, in prior standard deviations: nowhere, alike, and each high."""
_PINNED_SHARE = 0.03
"""A pinned search only supplies a start, so it may stop at half the usual effective share."""
_UNIFORM_SPREAD = 0.3
"""The standard deviation of a uniform prior, as a share of its range."""


class Searches:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.target, self.axes = engine, engine.target, engine.target.scatter_axes
        self.prior = possible_prior(self.target, engine.stream, PRIOR_DRAWS)
        self.start, self.tempered, self.optimised = to_blocks(self.prior.positions), 0, 0
        self.found: list[Adapted] = []
        self.modes, self.mode_evidences = np.zeros((engine.dimension, 0)), np.zeros(0)
        self.mode_draws = np.zeros((_DRAWS_PER_MODE, engine.dimension, 0))
        self.clear, self.costly = False, engine.dimension >= COSTLY_DIMENSION
        self.optimise(1)
        self.temper(1)

    def vouch_for(self, adapted: Adapted) -> bool:
        """Whether optimisation and tempering both found what this mixture holds, and nothing else."""
        scatter = adapted.points[:, self.axes].mean(axis=(0, 2)).max(initial=0.0)
        if scatter > _RAISED_SCATTER or len(self.mode_evidences) < _ENOUGH_MODES:
            self.optimise(2)
        excess = self._excess(adapted)
        self.clear = (
            len(excess) >= _ENOUGH_MODES
            and bool(scatter < _HIGH_SCATTER)
            and bool(-_MOST_EXCESS < excess.max() < _MOST_EXCESS)
            and abs(self.log_evidence - adapted.log_evidence) < AGREEMENT
        )
        return self.clear

    def widen(self, budget: int) -> None:
        """More searches of both kinds, until enough of them agree."""
        self.optimise(BATCH)
        if len(self.mode_evidences) and self.engine.may_search:
            self.found.append(self.engine.adapt(self.target, self._around_modes(), self._tempering(0)))
        self.temper(BATCH - self.tempered)
        if self.agreeing < len(self.found):
            self.temper(BATCH)
            while (
                self.agreeing < BATCH
                and len(self.found) < _MOST_SEARCHES
                and self.engine.evaluations < budget
                and self.engine.may_search
            ):
                self.temper(BATCH)

    def optimise(self, blocks: int) -> None:
        """Up to so many blocks of starts in all. The curvature comes from the data, so there must be some."""
        while (
            self.optimised < blocks
            and len(self.target.points)
            and (self.engine.may_search or not self.optimised)
        ):
            steps, starts = _PATIENT_STEPS if self.optimised else _QUICK_STEPS, self._starts(self.optimised)
            steps = self.engine.affordable(steps, evaluations_per_step(self.engine.dimension))
            found = find_modes(
                self.target, starts, self.axes, steps, _DRAWS_PER_MODE, self.engine.stream, False
            )
            self.optimised += 1
            self.engine.evaluations += found.evaluations
            evidences = np.concatenate([self.mode_evidences, found.log_evidences])
            near = evidences > evidences.max() - _NEGLIGIBLE
            self.mode_evidences = evidences[near]
            self.modes = np.concatenate([self.modes, found.positions], axis=1)[:, near]
            self.mode_draws = np.concatenate([self.mode_draws, found.points], axis=2)[:, :, near]

    @functools.cached_property
    def _best_of_prior(self) -> Array:
        """The better quarter of the prior's draws."""
        positions = self.prior.positions.copy()
        positions[self.axes] = _WIDE_SCATTER
        order = np.argsort(-log_densities(self.target, positions, 0).sum(axis=0), kind="stable")
        return to_blocks(self.prior.positions[:, np.sort(order[: PRIOR_DRAWS // 4])])

    def _starts(self, number: int) -> Array:
        """Blocks take turns: scatters from the prior, each either narrow or wide, and all low."""
        starts = self._best_of_prior[number % len(self._best_of_prior)].copy()
        if number % 3 == 1:
            starts[self.axes] = np.where(starts[self.axes] > 0, _WIDE_SCATTER, _NARROW_SCATTER)
        elif number % 3 == 2:
            starts[self.axes] -= _LOWERING
        return starts

    def _around_modes(self) -> Array:
        return to_blocks(self.mode_draws.transpose(1, 2, 0).reshape(len(self.modes), -1))

    def _excess(self, adapted: Adapted) -> Array:
        modes = self.modes[:, self.mode_evidences > self.mode_evidences.max(initial=-np.inf) - _SLIGHT]
        count = modes.shape[1]
        blocks = to_blocks(modes[:, np.arange(-count % WIDTH + count) % max(count, 1)])
        return log_weights(self.target, adapted.mixture, blocks).ravel()[:count] - adapted.log_evidence

    def distinct_modes(self, blocks: int) -> Array:
        """The best mode, then the one farthest from those already taken, and so on."""
        if not len(self.mode_evidences):
            return self.start[:0]
        taken, gaps = [int(self.mode_evidences.argmax())], np.full(len(self.mode_evidences), np.inf)
        while len(taken) < min(blocks * WIDTH, len(gaps)):
            gaps = np.minimum(gaps, ((self.modes.T - self.modes[:, taken[-1]]) ** 2).sum(axis=1))
            taken.append(int(gaps.argmax()))
        return to_blocks(self.modes[:, np.resize(taken, blocks * WIDTH)])

    def temper(self, count: int) -> None:
        """More searches, by tempering from the prior."""
        for _ in range(count):
            if self.found and not self.engine.may_search:
                return
            schedule, start = self._tempering(self.tempered), self.start
            if (pins := _PINS[self.tempered % len(_PINS)]) and len(self.axes):
                pinned = self._with_pinned_scatter(pins)
                start = self.engine.adapt(pinned, start, schedule._replace(enough=_PINNED_SHARE)).points
            self.found.append(self.engine.adapt(self.target, start, schedule))
            self.tempered += 1

    def _tempering(self, number: int) -> Adaptation:
        return tempering(self.engine.dimension, number // BATCH)

    def _with_pinned_scatter(self, pins: tuple[float, ...]) -> Target:
        coordinates, places = self.target.coordinates.copy(), np.resize(pins, len(self.axes))
        places = np.where(coordinates["bounded"][self.axes], 0.5 + _UNIFORM_SPREAD * places, places)
        coordinates["start"][self.axes] += places * coordinates["scale"][self.axes]
        coordinates["scale"][self.axes] = 0
        return self.target._replace(coordinates=coordinates)

    @property
    def log_evidence(self) -> float:
        return max(result.log_evidence for result in self.found)

    @property
    def agreeing(self) -> int:
        return len(self.near(self.log_evidence, AGREEMENT))

    def near(self, log_evidence: float, margin: float) -> list[Adapted]:
        return [result for result in self.found if result.log_evidence >= log_evidence - margin]

    def pooled_points(self) -> Array:
        settled = [result.points for result in self.near(self.log_evidence, _NEGLIGIBLE)]
        # Later on, the modes have had a search of their own.
        return np.concatenate([*settled, self._around_modes()] if len(self.found) == 1 else settled)

    def confirm(self, log_evidence: float) -> bool:
        """Whether independent searches came near a posterior with this evidence, and no settled one
        beat it.
        """
        if self.clear and abs(self.log_evidence - log_evidence) < AGREEMENT:
            return True
        beaten = any(
            r.log_evidence > log_evidence + AGREEMENT and r.share >= SETTLED_SHARE for r in self.found
        )
        return len(self.near(log_evidence, 2 * AGREEMENT)) >= 2 and not beaten
