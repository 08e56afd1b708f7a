"""The native sampler: search, fit a proposal, run chains, and try harder until they converge.

It has two gaits. Where a mixture fits the posterior, chains *jump* by independent proposals. Where
none does, as in 20 dimensions, they mostly *walk* by local steps and trajectories.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..compiled.vector_ir import WIDTH
from .chains import Recipe, Tally, run_chains
from .diagnostics import converged, worst
from .mixture import Mixture
from .random import new_stream
from .run import Goal, Run, Transform, judged
from .search import PRIOR_DRAWS, Searches
from .target import Array, Target
from .warmup import Schedule, adapt, to_blocks

_LOOSE = 0.3
"""A coordinate with this much of its prior's spread is worth a step of its own."""
_MARGIN = 1.1
"""Other estimators of ESS, such as those with other tail quantiles, should pass too."""
_JUMPING_LEVELS = 3
_MANY = 18
_WALKERS = 64
_MOST_BLOCKED = 0.3
_MOST_LENGTHS = 50


@dataclass
class _Proposal:
    mixture: Mixture
    pool: Array
    starts: Array
    recipe: Recipe


def sample(target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform) -> Run:
    return _Sampler(target, goal, seed, transform).run()


class _Sampler:
    def __init__(
        self, target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform
    ) -> None:
        self.target, self.goal, self.transform = target, goal, transform
        self.stream, self.rng = new_stream(seed), np.random.default_rng(seed.spawn(1)[0])
        self.searches, self.spent = Searches(target, self.stream), 0
        self.dimension, self.kept = len(target.coordinates), goal.chains * goal.draws
        self.wanted = min(_MARGIN * goal.ess, max(goal.ess, 0.5 * self.kept))
        # R-hat needs about a hundred effective draws from each chain, whatever the goal.
        self.density = max(goal.ess, 100 * goal.chains) / self.kept

    @property
    def left(self) -> int:
        return self.goal.evaluations - self.spent - self.searches.evaluations

    def run(self) -> Run:
        searches, level, walking_level = self.searches, 0, 0
        searches.explore(self.goal.evaluations // 4)
        points, thin = searches.pooled_points(), 0
        while True:
            before = self.left
            proposal = (
                self.jumping(points, level, thin) if level < _JUMPING_LEVELS and not walking_level else None
            )
            if proposal is None:
                proposal, walking_level = (
                    self.walking(points, walking_level, thin // 4 if walking_level else 0),
                    walking_level + 1,
                )
            first_cost, (run, tally) = before - self.left, self.chains(proposal, patient=walking_level > 0)
            if (
                not searches.confirm(tally.log_evidence)
                and self.left > self.goal.evaluations / 2
                and len(searches.found) < 18
            ):
                searches.add(3)
            run.confirmed = searches.confirm(tally.log_evidence) or (
                walking_level > 0 and searches.agreeing > 1
            )
            missed = (
                searches.log_evidence > tally.log_evidence + 1.5
                and not run.confirmed
                and level < _JUMPING_LEVELS
            )
            if (
                converged(run.described, self.wanted) and not missed
            ) or self.left < 2 * first_cost + tally.evaluations:
                break
            # A failed run is never simply repeated: that would favour runs that miss the sticky places.
            visited = to_blocks(run.positions.reshape(self.dimension, -1)[:, :: max(1, self.kept // 4000)])
            points, thin, level = (
                np.concatenate([proposal.pool, visited, searches.pooled_points()]),
                run.thin,
                level + 1,
            )
        run.evaluations, run.acceptance = self.goal.evaluations - self.left, tally.acceptance
        run.log_evidence = tally.log_evidence - math.log(searches.prior.share)
        run.log_evidence_error = math.sqrt(
            tally.log_evidence_error**2 + (1 - searches.prior.share) / PRIOR_DRAWS
        )
        return run

    def jumping(self, points: Array, level: int, thin: int) -> _Proposal | None:
        """None if the mixture fits too poorly."""
        if max(found.share for found in self.searches.found) < (0.06 if self.dimension >= _MANY else 0.01):
            return None
        blocks = 16 * math.ceil(2**level * max(4, self.dimension * (self.dimension + 12) / 32))
        adapted = adapt(
            self.target,
            points,
            Schedule(8 + 8 * level, blocks, 0.05, 0.06, 8, 16, 5.0, blocks // 12),
            self.stream,
        )
        self.spent += adapted.evaluations
        thin = max(math.ceil(3 * self.density / max(adapted.share, 0.05)), math.ceil(1.3 * thin))
        # Chains start from what separate searches found, so that R-hat compares the searches too.
        sources = (
            [adapted]
            if level or self.searches.clear
            else self.searches.near(adapted.log_evidence, 3.0) or [adapted]
        )
        starts = np.array(
            [self.random_point(sources[n % len(sources)].points) for n in range(self.goal.chains)]
        )
        recipe = Recipe(
            self.goal.draws // 20,
            self.goal.draws,
            self.affordable(thin, 1.5),
            20 if thin < 4 else 10,
            3,
            0.6,
            0.0,
        )
        return _Proposal(adapted.mixture, adapted.points, starts, recipe)

    def walking(self, points: Array, level: int, thin: int) -> _Proposal:
        """Importance sampling misses much of a posterior that it fits poorly, so many short chains map it."""
        starts = np.array([self.random_point(points) for _ in range(max(_WALKERS, self.goal.chains))])
        dimension, components = self.dimension, 16 + 8 * min(level, 2)
        for draws in (48, 96, 192):
            steps = max(1, min(2 * dimension * (level + 1), self.left // 200_000))
            recipe = Recipe(4, draws, 4, 4, steps, 0.3, 0.0)
            trace, _ = self.advance(
                _Proposal(self.fitted(points, 4 if draws < 96 else 8), points, starts, recipe)
            )
            starts, points = trace[:-1, :, -1].T.copy(), to_blocks(trace[:-1].reshape(dimension, -1))
        mixture, starts = self.fitted(points, components), starts[: self.goal.chains]
        _, trial = self.advance(_Proposal(mixture, points, starts, Recipe(50, 1, 1, 1, 1, 0.3, 0.15)))
        # Trajectories are the better move, unless the posterior is hemmed in by impossible rock.
        steps, leap_size = (
            (8 * dimension, trial.leap_size) if trial.blocked < _MOST_BLOCKED else (12 * dimension, 0.0)
        )
        thin = self.affordable(max(math.ceil((3 if leap_size else 6) * self.density) * dimension, thin), 30)
        return _Proposal(
            mixture,
            points,
            starts,
            Recipe(self.goal.draws // 20, self.goal.draws, thin, dimension, steps, 0.3, leap_size),
        )

    def fitted(self, points: Array, components: int) -> Mixture:
        return adapt(
            self.target, points, Schedule(components, 2, 0.0, 0.0, 0, 0, 0.0, 0), self.stream
        ).mixture

    def affordable(self, thin: int, cost: float) -> int:
        return max(1, min(thin, int(self.left / (1.1 * self.kept * cost))))

    def advance(self, proposal: _Proposal) -> tuple[Array, Tally]:
        axes = np.flatnonzero((proposal.mixture.factor[0] ** 2).sum(axis=1) > _LOOSE**2)
        trace, tally = run_chains(
            self.target, proposal.mixture, proposal.pool, axes, proposal.starts, proposal.recipe, self.stream
        )
        self.spent += tally.evaluations
        return trace, tally

    def chains(self, proposal: _Proposal, patient: bool) -> tuple[Run, Tally]:
        """Run, and go on running while that looks the shortest way to the goal."""
        (trace, tally), lengths, draws = self.advance(proposal), 1, self.goal.draws
        while True:
            run = judged(
                self.target, trace[:, :, lengths - 1 :: lengths], self.transform, self.searches.prior.rows
            )
            run.thin, shortfall = (
                lengths * proposal.recipe.thin,
                self.wanted / max(worst(run.described)[1], 1.0),
            )
            more = min(
                math.ceil(lengths * min(max(1.1 * shortfall - 1, 0.3), 2.0)),
                self.left * lengths // tally.evaluations,
            )
            promising = lengths * shortfall < (_MOST_LENGTHS if patient else 4) and lengths < _MOST_LENGTHS
            if converged(run.described, self.wanted) or not promising or more < 1:
                return run, tally
            recipe = proposal.recipe._replace(discard=0, draws=more * draws, leap_size=tally.leap_size)
            added, later = self.advance(
                _Proposal(proposal.mixture, proposal.pool, trace[:-1, :, -1].T.copy(), recipe)
            )
            trace, tally = (
                np.concatenate([trace, added], axis=2),
                _combined(tally, later, more / (lengths + more)),
            )
            lengths += more

    def random_point(self, blocks: Array) -> Array:
        place = int(self.rng.random() * len(blocks) * WIDTH)
        return blocks[place // WIDTH, :, place % WIDTH]


def _combined(first: Tally, second: Tally, share: float) -> Tally:
    """`share` is the second run's part of the whole."""
    parts = first.log_evidence + math.log(1 - share), second.log_evidence + math.log(share)
    log_evidence = float(np.logaddexp(*parts))
    errors = (
        t.log_evidence_error * math.exp(part - log_evidence)
        for t, part in zip((first, second), parts, strict=True)
    )
    return second._replace(
        evaluations=first.evaluations + second.evaluations,
        acceptance=first.acceptance * (1 - share) + second.acceptance * share,
        log_evidence=log_evidence,
        log_evidence_error=math.hypot(*errors),
    )
