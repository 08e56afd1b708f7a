"""The native sampler: search, fit a proposal, run chains, and try harder until they converge."""

import math
from itertools import count

import numpy as np

from ..compiled.vector_ir import WIDTH
from .chains import Tally, run_chains
from .diagnostics import converged, worst
from .random import new_stream
from .run import Goal, Run, Transform, judged
from .search import PRIOR_DRAWS, Searches
from .target import Array, Target
from .warmup import Adapted, Schedule, adapt, to_blocks

_LOCAL_EVERY = 10
_LOCAL_COST = 1 + 4 / _LOCAL_EVERY
_LOOSE = 0.3
"""A coordinate with this much of its prior's spread is worth a step of its own."""
_MARGIN = 1.15
"""Other estimators of ESS, such as those with other tail quantiles, should pass too."""


def _schedule(dimension: int, level: int) -> Schedule:
    blocks = 16 * math.ceil(2 ** min(level, 5) * max(6, dimension * (dimension + 12) / 24))
    return Schedule(min(8 + 8 * level, 48), blocks, 0.05, 0.06, 8, 16, 5.0, blocks // 12)


def sample(target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform) -> Run:
    stream, rng = new_stream(seed), np.random.default_rng(seed.spawn(1)[0])
    searches = Searches(target, stream)
    searches.explore(goal.evaluations // 4)
    points, spent, kept, thin = searches.pooled_points(), 0, goal.chains * goal.draws, 0
    wanted = min(_MARGIN * goal.ess, max(goal.ess, 0.5 * kept))

    def left() -> float:
        return goal.evaluations - spent - searches.evaluations

    def advance(proposal: Adapted, starts: Array, discard: int) -> tuple[Array, Tally]:
        nonlocal spent
        spent += round((kept + goal.chains * discard) * thin * _LOCAL_COST)
        axes = np.flatnonzero((proposal.mixture.factor[0] ** 2).sum(axis=1) > _LOOSE**2)
        return run_chains(
            target, proposal.mixture, proposal.points, starts, stream, discard, goal.draws, thin, _LOCAL_EVERY, axes
        )

    for level in count():
        proposal = adapt(target, points, _schedule(len(target.coordinates), level), stream)
        spent += proposal.evaluations
        # A failed run is never simply repeated: that would favour runs that miss the sticky places.
        needed = max(goal.ess, 100 * goal.chains) / kept * 5 / max(proposal.share, 0.05 / 2**level)
        thin = max(1, min(max(math.ceil(needed), thin), int(left() / (1.1 * kept * _LOCAL_COST))))
        sources = [proposal] if level else searches.near(proposal.log_evidence, 3.0) or [proposal]
        starts = np.array([_random_point(sources[chain % len(sources)].points, rng) for chain in range(goal.chains)])
        trace, tally = advance(proposal, starts, goal.draws // 10)
        run = judged(target, trace, transform, searches.prior.rows)
        while not converged(run.described, wanted) and _worth_extending(run, wanted) and left() > kept * thin * _LOCAL_COST:
            more, later = advance(proposal, trace[:-1, :, -1].T.copy(), 0)
            trace, tally, thin = np.concatenate([trace, more], axis=2)[:, :, 1::2], _combined(tally, later), 2 * thin
            run = judged(target, trace, transform, searches.prior.rows)
        if not searches.confirm(tally.log_evidence) and left() > goal.evaluations / 2 and len(searches.found) < 18:
            searches.add(3)
        run.confirmed = searches.confirm(tally.log_evidence)
        missed = searches.log_evidence > tally.log_evidence + 1.5 and not run.confirmed
        next_cost = 2 * proposal.evaluations + 1.1 * kept * thin * _LOCAL_COST
        if (converged(run.described, wanted) and not missed) or left() < next_cost:
            break
        visited = to_blocks(run.positions.reshape(len(run.positions), -1)[:, :: max(1, kept // 4000)])
        points, thin = np.concatenate([proposal.points, visited, searches.pooled_points()]), math.ceil(1.3 * thin)

    run.evaluations, run.thin, run.acceptance = spent + searches.evaluations, thin, tally.acceptance
    run.log_evidence = tally.log_evidence - math.log(searches.prior.share)
    run.log_evidence_error = math.sqrt(tally.log_evidence_error**2 + (1 - searches.prior.share) / PRIOR_DRAWS)
    return run


def _worth_extending(run: Run, wanted: float) -> bool:
    return worst(run.described)[1] > wanted / 3


def _random_point(blocks: Array, rng: np.random.Generator) -> Array:
    place = int(rng.random() * len(blocks) * WIDTH)
    return blocks[place // WIDTH, :, place % WIDTH]


def _combined(first: Tally, second: Tally) -> Tally:
    """For two runs of equal length."""
    log_evidence = float(np.logaddexp(first.log_evidence, second.log_evidence)) - math.log(2)
    error = math.hypot(*(t.log_evidence_error * math.exp(t.log_evidence - log_evidence) for t in (first, second))) / 2
    return Tally((first.acceptance + second.acceptance) / 2, log_evidence, error)
