"""The native sampler: search, fit a proposal, run chains, and try harder until they converge.

It has two gaits. Where a mixture fits the posterior, chains *jump* by independent proposals. Where
none does, as on a thin ridge or in 20 dimensions, they also *walk*, by glides along the ridge.
"""

import math
from typing import NamedTuple

import numpy as np

from .chains import Recipe, Tally
from .diagnostics import converged, worst
from .engine import Engine, Moves, ends_of, points_of
from .gait import can_jump
from .mapping import Map, Mapper
from .run import Goal, Run, Transform, judged
from .search import PRIOR_DRAWS, SETTLED_SHARE, Searches
from .strands import Strands
from .target import Array, Target, plain_positions
from .warmup import Adapted, Schedule

_MARGIN = 1.1
"""Other estimators of ESS, such as those with other tail quantiles, should pass too."""
_CLIMBS_BEFORE_WALKING = 5
_MOST_LENGTHS = 50


class _Attempt(NamedTuple):
    moves: Moves
    starts: Array
    recipe: Recipe
    most_lengths: float
    """How far it may run on, in multiples of its first length, before a new attempt is the shorter way."""


def sample(target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform) -> Run:
    return _Sampler(target, goal, seed, transform).run()


class _Sampler:
    def __init__(
        self, target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform
    ) -> None:
        self.target, self.goal, self.transform = target, goal, transform
        self.engine, self.strands = Engine(target, seed), Strands(goal.chains, goal.draws)
        self.searches, self.kept = Searches(self.engine), goal.chains * goal.draws
        self.mapper = Mapper(self.engine, goal.evaluations // 2)
        self.wanted = min(_MARGIN * goal.ess, max(goal.ess, 0.5 * self.kept))
        # R-hat needs about a hundred effective draws from each chain, whatever the goal.
        self.effort = 4 * max(goal.ess, 100 * goal.chains) / self.kept

    @property
    def left(self) -> int:
        return self.goal.evaluations - self.engine.evaluations

    def run(self) -> Run:
        searches, adapted, mapped, walks = self.searches, self.search(), None, 0
        if not (attempt := self.jumping(adapted)):
            (mapped, attempt), walks = self.walking(self.mapped([adapted.points] if adapted else []), 0), 1
        while True:
            before, (run, tally, trace) = self.left, self.chains(attempt)
            spare = self.left > self.goal.evaluations / 2 and len(searches.found) < 18
            if spare and not searches.confirm(tally.log_evidence):
                searches.add(3)
            run.confirmed = searches.confirm(tally.log_evidence) or (walks > 0 and searches.agreeing > 1)
            missed = searches.log_evidence > tally.log_evidence + 1.5 and not run.confirmed and walks < 3
            if (converged(run.described, self.wanted) and not missed) or 2 * self.left < before:
                break
            # A failed run is never simply repeated: that would favour runs that miss the sticky places.
            if mapped is None:
                mapped = self.mapped([points_of(trace)])
            else:
                found = [plain_positions(self.target, searches.pooled_points())] if missed else []
                mapped = mapped.updated(points_of(trace), found)
            (mapped, attempt), walks = self.walking(mapped, walks), walks + 1
        run.evaluations, run.acceptance = self.engine.evaluations, tally.acceptance
        run.log_evidence = tally.log_evidence - math.log(searches.prior.share)
        run.log_evidence_error = math.sqrt(
            tally.log_evidence_error**2 + (1 - searches.prior.share) / PRIOR_DRAWS
        )
        return run

    def search(self) -> Adapted | None:
        searches, adapted = self.searches, self.adapted()
        if not (adapted and searches.vouch_for(adapted)):
            searches.widen(self.goal.evaluations // 4)
            if not adapted or searches.log_evidence > adapted.log_evidence + 1:
                adapted = self.adapted()
        return adapted

    def adapted(self) -> Adapted | None:
        """A mixture for all that the searches found, unless they show that none will fit."""
        dimension = self.engine.dimension
        if max(found.share for found in self.searches.found) < (
            SETTLED_SHARE if self.searches.costly else 0.01
        ):
            return None
        blocks = 16 * math.ceil(max(4, dimension * (dimension + 12) / 32))
        schedule = Schedule(
            components=12,
            blocks=blocks,
            least_share=0.05,
            enough=0.06,
            good_rounds=8,
            most_rounds=12 if self.target.chart else 5,
            inertia=5.0,
            scouts=blocks // 12,
            patience=12,
        )
        return self.engine.adapt(self.target, self.searches.pooled_points(), schedule)

    def jumping(self, adapted: Adapted | None) -> _Attempt | None:
        """None if the mixture fits too poorly."""
        if not (adapted and can_jump(self.searches, adapted)):
            return None
        # The tails set the pace, and they worsen as the square of the fit.
        jumps = 0.64 / adapted.share**2
        # Chains start from what separate searches found, so that R-hat compares the searches too.
        sources = [found.points for found in (adapted, *self.searches.near(adapted.log_evidence, 3.0))]
        return _Attempt(
            self.engine.jumping_moves(adapted),
            self.engine.starts(sources, self.strands.count, self.strands.per_chain),
            self.recipe(jumps, 0.25 * jumps * (1 - adapted.share), 0.0, 0.0),
            most_lengths=10,
        )

    def mapped(self, draws: list[Array]) -> Map:
        points = np.concatenate([self.searches.pooled_points(), *draws])
        self.searches.climb(_CLIMBS_BEFORE_WALKING)
        summits = self.searches.distinct_summits(2 if self.searches.costly else 1)
        points, summits = (plain_positions(self.target, part) for part in (points, summits))
        return self.mapper.map(points, summits)

    def walking(self, mapped: Map, level: int) -> tuple[Map, _Attempt]:
        mapped, moves = self.mapper.extend(mapped, min((8 if self.mapper.many else 16) + 8 * level, 32))
        starts = self.engine.starts([mapped.latest], self.strands.count)
        trace, trial = self.engine.advance(
            moves, starts, Recipe(12, 1, 6.0, 2.0, 1.0, self.mapper.glide_size)
        )
        difficulty, growth = max(trial.acceptance, 0.1) ** -2, 1.5**level
        jumps, steps = min(0.6 * difficulty, 12 if self.mapper.many else 16), min(0.3 * difficulty, 4)
        # However well the mixture fits, glides must have their chance to find what it lacks.
        glides = max(0.03 * difficulty, 0.25)
        recipe = self.recipe(growth * jumps, growth * steps, growth * glides, trial.glide_size)
        return mapped, _Attempt(moves, ends_of(trace), recipe, most_lengths=min(5 * 2**level, _MOST_LENGTHS))

    def recipe(self, jumps: float, steps: float, glides: float, glide_size: float) -> Recipe:
        """The moves are for one effective draw in four. They are scaled to the goal and to the budget."""
        length, effort = self.strands.length, self.effort
        rates = max(1.0, effort * jumps), effort * steps, effort * glides
        recipe = Recipe(max(length // 20, 8), length, *rates, glide_size)
        return recipe.within(self.left, self.strands.count, self.engine.dimension)

    def chains(self, attempt: _Attempt) -> tuple[Run, Tally, Array]:
        """Run, and go on running while that looks the shortest way to the goal."""
        moves, starts, recipe, most_lengths = attempt
        trace, tally = self.engine.advance(moves, starts, recipe)
        while True:
            run = judged(moves.target, self.strands.spliced(trace), self.transform, self.searches.prior.rows)
            done, shortfall = trace.shape[2], self.wanted / max(worst(run.described)[1], 1.0)
            run.thin = round(recipe.jumps * done / recipe.draws)
            # Beside glides a check costs little, so they run on by shorter stretches.
            margin, least, most = (1.05, 0.2, 0.6) if recipe.glides else (1.2, 0.3, 2.0)
            needed = math.ceil(done * min(max(margin * shortfall - 1, least), most))
            more = min(needed, self.left * done // tally.evaluations)
            promising = done * max(shortfall, 1.0) < most_lengths * recipe.draws and more >= done / 10
            if converged(run.described, self.wanted) or not promising:
                return run, tally, trace
            onward = recipe._replace(discard=0, draws=more, glide_size=tally.glide_size)
            added, later = self.engine.advance(moves, ends_of(trace), onward)
            trace = np.concatenate([trace, added], axis=2)
            tally = _combined(tally, later, more / (done + more))


def _combined(first: Tally, second: Tally, share: float) -> Tally:
    """`share` is the second run's part of the whole."""
    return second._replace(
        evaluations=first.evaluations + second.evaluations,
        acceptance=first.acceptance * (1 - share) + second.acceptance * share,
        log_evidence=first.log_evidence * (1 - share) + second.log_evidence * share,
        log_evidence_error=math.hypot(
            first.log_evidence_error * (1 - share), second.log_evidence_error * share
        ),
    )
