"""The native sampler: search, fit a proposal, run chains, and try harder until they converge.

Where a mixture fits the posterior, the chains are an independence sampler. Where none does, as on a thin
ridge or in 20 dimensions, pilot runs train a better one, and constrained HMC joins in.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..posterior.arrays import Target
from ..posterior.target import sane_positions
from .chains import ChainSchedule, ChainStats
from .diagnostics import converged, least_ess, worst
from .engine import Engine, Moves, ends_of, points_of
from .quick import QuickSampler
from .run import Goal, Run, Transform, judged, sampled_parameters
from .splicing import Splicing
from .warmup.choice_of_moves import independence_suffices
from .warmup.importance import Adapted
from .warmup.pilot_runs import PilotDraws, PilotRuns
from .warmup.schedules import BATCH, MANY_COORDINATES, refinement
from .warmup.search import AGREEMENT, Searches

_QUICK_START = 15_000
"""Evaluations for each coordinate: what the quick sampler may spend before it first looks at its budget."""
_ESS_PER_CHAIN = 100
"""R-hat needs about so many effective draws from each chain, whatever the goal."""
_DRAWS_PER_EFFECTIVE = 4
"""The rates of steps below are for one effective draw in so many."""
_BURN_IN_PART, _LEAST_BURN_IN = 20, 8
"""Chains start from posterior draws, so a twentieth of their length is enough."""
_BETTER = 1.0
"""A later search that gains this much log evidence has found more than the mixture holds."""
_START_MARGIN = 3.0
"""Chains also start from searches this far below in log evidence, so that R-hat compares the searches."""
_MOST_SEARCHES, _MOST_RETRIES = 6 * BATCH, 3
"""For confirming a finished run, and for chasing a mode that it missed. After them, the verdict says so."""

_MOST_INDEPENDENCE = 6.0
"""Steps for each draw, at first. A lower share is often one unlucky weight, and a run can always go on."""
_INDEPENDENCE_COST, _RANDOM_WALK_SHARE = 0.64, 0.4
"""Steps go as the inverse square of the effective share, since the tails set the pace. Random-walk steps
free the chains that stick there, and are needed as far as the mixture does not fit."""
_INDEPENDENCE_LENGTHS = 10
"""Beyond so many times its planned length, an independence sampler is slower than starting on HMC."""

_PILOT_COST = 15_000
"""Evaluations for each coordinate: about what pilot runs and the shortest run after them take."""
_OPTIMISED_BLOCKS = 5
"""Before pilot runs. Beside those, 80 starts cost little, and find narrow modes."""
_TRIAL = ChainSchedule(burn_in=12, draws=1, independence=6.0, random_walk=2.0, hmc=1.0, step_size=math.nan)
"""Just long enough to measure the acceptance, and to tune the step size."""
_LEAST_ACCEPTANCE = 0.1
"""Below this the mixture hardly helps, so the cost no longer depends on it."""
_INDEPENDENCE_RATE, _RANDOM_WALK_RATE, _HMC_RATE = 0.6, 0.3, 0.03
"""Times the inverse square of the acceptance. HMC costs twenty evaluations, so the three cost alike."""
_MOST_RANDOM_WALK, _LEAST_HMC = 4, 0.25
"""However well the mixture fits, HMC must have its chance to find what it lacks."""
_RETRY_GROWTH, _RETRY_COMPONENTS, _MOST_COMPONENTS = 1.5, 8, 32
"""Each retry takes more steps and a larger mixture, up to what the pilot draws can train."""
_HMC_LENGTHS, _MOST_LENGTHS = 5, 50
"""A first run with HMC is given up early, since its own draws will train a better mixture."""


_SHORTFALL_MARGIN, _LEAST_EXTENSION, _MOST_EXTENSION = 1.05, 0.2, 0.6
"""A run that falls short goes on by shares of its length. One stuck chain makes any shortfall look huge."""
_WORTHWHILE = 10
"""If the budget does not allow this part of a run's length, running on would change nothing."""


class _Attempt(NamedTuple):
    moves: Moves
    starts: Array
    schedule: ChainSchedule
    most_lengths: float
    """How far it may run on, in multiples of its first length, before a new attempt is the shorter way."""


def sample(target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform) -> Run:
    affords_quick = goal.evaluations > _QUICK_START * len(target.coordinates)
    if target.nearly_gaussian and len(target.points) > 0 and affords_quick:
        quick = QuickSampler(target, goal, seed, transform)
        if run := quick.run():
            return run
        goal = replace(goal, evaluations=max(goal.evaluations - quick.evaluations, 1))
    return _Sampler(target, goal, seed, transform).run()


class _Sampler:
    def __init__(
        self, target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform
    ) -> None:
        self.target, self.goal, self.transform = target, goal, transform
        self.engine = Engine(target, seed, goal.evaluations // 2)
        self.splicing = Splicing(goal.chains, goal.draws)
        self.searches = Searches(self.engine)
        self.hmc_attempts = 0
        kept = goal.chains * goal.draws
        self.trusted = False
        """Whether an independence sampler may do without HMC."""
        self.pilots = PilotRuns(self.engine, goal.evaluations // 2)
        self.effort = _DRAWS_PER_EFFECTIVE * max(goal.ess, _ESS_PER_CHAIN * goal.chains) / kept

    @property
    def left(self) -> int:
        return self.goal.evaluations - self.engine.evaluations

    @property
    def affords_pilot(self) -> bool:
        return self.left > _PILOT_COST * self.engine.dimension

    def run(self) -> Run:
        """Attempts follow each other until one converges and lacks nothing, or the budget is spent."""
        adapted = self.search()
        attempt = self.independence_attempt(adapted) or self.first_hmc_attempt([adapted.points])
        while True:
            left_before = self.left
            run, stats, trace = self.chains(attempt)
            run.confirmed = self.is_confirmed(stats.log_evidence)
            if 2 * self.left < left_before or not self.affords_pilot:
                break
            draws = points_of(trace)
            missed_tails = [] if self.hmc_attempts else self.pilots.missed_by(attempt.moves, draws)
            is_beaten = self.searches.log_evidence > stats.log_evidence + AGREEMENT
            missed_mode = is_beaten and not run.confirmed and self.hmc_attempts < _MOST_RETRIES
            if (
                converged(self.goal.deciding(run.described), self.goal.wanted_ess)
                and not missed_mode
                and not missed_tails
            ):
                break
            # A failed run is never simply repeated: that would favour runs that miss the sticky places.
            if self.hmc_attempts:
                attempt = self.further_hmc_attempt(draws, missed_mode)
            else:
                attempt = self.first_hmc_attempt([draws, *missed_tails])
        run.cut_short = not (self.trusted or self.hmc_attempts)
        run.record(self.engine.evaluations, stats, self.searches.prior)
        return run

    def is_confirmed(self, log_evidence: float) -> bool:
        """Whether independent searches found what the chains did. More are made if the budget allows."""
        searches = self.searches
        may_search = self.left > self.goal.evaluations / 2 and len(searches.found) < _MOST_SEARCHES
        if may_search and not searches.confirm(log_evidence):
            searches.temper(BATCH)
        return searches.confirm(log_evidence) or (self.hmc_attempts > 0 and searches.agreeing > 1)

    def search(self) -> Adapted:
        searches, adapted = self.searches, self.refined()
        if not searches.vouch_for(adapted):
            searches.widen(self.goal.evaluations // 4)
            if searches.log_evidence > adapted.log_evidence + _BETTER:
                adapted = self.refined()
        return adapted

    def refined(self) -> Adapted:
        """A mixture for all that the searches found."""
        schedule = refinement(self.engine.dimension, bool(self.target.shapes.size))
        return self.engine.adapt(self.target, self.searches.pooled_points(), schedule)

    def independence_attempt(self, adapted: Adapted) -> _Attempt | None:
        """None if the mixture fits too poorly, and the budget allows for better."""
        self.trusted = independence_suffices(self.target, adapted)
        if not self.trusted and self.affords_pilot:
            return None
        steps = min(_INDEPENDENCE_COST / (adapted.share**2 + 1e-9), _MOST_INDEPENDENCE)
        sources = [
            found.points for found in (adapted, *self.searches.near(adapted.log_evidence, _START_MARGIN))
        ]
        return _Attempt(
            self.engine.independence_moves(adapted),
            self.engine.starts(sources, self.splicing.count, self.splicing.per_chain),
            self.schedule(steps, _RANDOM_WALK_SHARE * steps * (1 - adapted.share), 0.0, 0.0),
            _INDEPENDENCE_LENGTHS,
        )

    def first_hmc_attempt(self, draws: list[Array]) -> _Attempt:
        """After pilot runs, which start from these blocks of draws and from what the searches found."""
        points = np.concatenate([self.searches.pooled_points(), *draws])
        modes = points[:0]
        # If the searches agreed, and the coordinates are few, what is lacking is a tail and no mode.
        if not self.searches.clear or self.engine.dimension >= MANY_COORDINATES:
            self.searches.optimise(_OPTIMISED_BLOCKS)
            modes = self.searches.distinct_modes(2 if self.searches.costly else 1)
        pilot = self.pilots.run(sane_positions(self.target, points), sane_positions(self.target, modes))
        return self.hmc_attempt(pilot)

    def further_hmc_attempt(self, draws: Array, missed_mode: bool) -> _Attempt:
        outlying = [sane_positions(self.target, self.searches.pooled_points())] if missed_mode else []
        return self.hmc_attempt(self.pilot_draws.updated(draws, outlying))

    def hmc_attempt(self, pilot: PilotDraws) -> _Attempt:
        effort, retries = self.pilots.effort, self.hmc_attempts
        self.hmc_attempts += 1
        components = min(effort.final_components + _RETRY_COMPONENTS * retries, _MOST_COMPONENTS)
        self.pilot_draws, moves = self.pilots.extend(pilot, components)
        starts = self.engine.starts([self.pilot_draws.latest], self.splicing.count)
        trace, trial = self.engine.advance(moves, starts, _TRIAL._replace(step_size=self.pilots.step_size))
        difficulty, growth = max(trial.acceptance, _LEAST_ACCEPTANCE) ** -2, _RETRY_GROWTH**retries
        schedule = self.schedule(
            growth * min(_INDEPENDENCE_RATE * difficulty, effort.most_independence),
            growth * min(_RANDOM_WALK_RATE * difficulty, _MOST_RANDOM_WALK),
            growth * max(_HMC_RATE * difficulty, _LEAST_HMC),
            trial.step_size,
        )
        return _Attempt(moves, ends_of(trace), schedule, min(_HMC_LENGTHS * 2**retries, _MOST_LENGTHS))

    def schedule(
        self, independence: float, random_walk: float, hmc: float, step_size: float
    ) -> ChainSchedule:
        """These rates, scaled to the goal and to the budget."""
        length, effort = self.splicing.length, self.effort
        rates = max(1.0, effort * independence), effort * random_walk, effort * hmc
        schedule = ChainSchedule(max(length // _BURN_IN_PART, _LEAST_BURN_IN), length, *rates, step_size)
        return schedule.within(self.left, self.splicing.count, self.engine.dimension)

    def chains(self, attempt: _Attempt) -> tuple[Run, ChainStats, Array]:
        """Run, and go on running while that looks the shortest way to the goal."""
        moves, starts, schedule, most_lengths = attempt

        trace, stats = self.engine.advance(moves, starts, schedule)
        while True:
            spliced, run = self.splicing.spliced(trace), None
            ess = least_ess(sampled_parameters(moves.target, spliced))
            if ess >= self.goal.wanted_ess:
                run = judged(moves.target, spliced, self.transform, self.searches.prior.rows)
                ess = worst(run.described)[1]
            done, shortfall = trace.shape[2], self.goal.wanted_ess / max(ess, 1.0)
            needed = math.ceil(
                done * min(max(_SHORTFALL_MARGIN * shortfall - 1, _LEAST_EXTENSION), _MOST_EXTENSION)
            )
            more = min(needed, self.left * done // stats.evaluations)
            promising = (
                done * max(shortfall, 1.0) < most_lengths * schedule.draws and more >= done / _WORTHWHILE
            )
            if not promising or (run and converged(self.goal.deciding(run.described), self.goal.wanted_ess)):
                run = run or judged(moves.target, spliced, self.transform, self.searches.prior.rows)
                run.thin = round(schedule.independence * done / schedule.draws)
                return run, stats, trace
            onward = schedule._replace(burn_in=0, draws=more, step_size=stats.step_size)
            added, later = self.engine.advance(moves, ends_of(trace), onward)
            trace, stats = (
                np.concatenate([trace, added], axis=2),
                stats.followed_by(later, more / (done + more)),
            )
