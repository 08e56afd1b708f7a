"""The quick sampler, for a posterior that is one bent Gaussian once a few outer coordinates are given.

Those are the scatters, and whatever else sets the spread or the bounds of the rest. Its chains are offered
independent proposals (`pulled_proposal.py`). Where the weights of those are too uneven, each chain instead
takes steps of many lengths among the normal numbers behind them. If that fails too, the general sampler
takes over.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..compiled.random import new_stream
from ..posterior.arrays import Target
from ..posterior.prior_draws import possible_prior
from .chains import ChainStats
from .diagnostics import converged, least_ess, worst
from .moves.independence import held_proposals
from .pulled_proposal import Proposals, PulledProposal, effective_number
from .run import Goal, Run, Transform, judged
from .splicing import Splicing
from .warmup.search import PRIOR_DRAWS

_MOST_UNSOLVED = 0.01
"""No chain visits what the pull cannot reach, so that must hold less than the Monte Carlo error of a tail."""
_ESS_PER_EFFECTIVE = 0.5
"""A Metropolis chain makes about so much of the proposals' effective number."""
_MOST_PER_ESS = 200
"""Independent proposals. Beyond this a few heavy weights hold the chains, and steps are quicker."""
_LEAST_COSTLY_SHARE = 0.03
"""Of a pilot. With less, and many points, a trial of independent proposals takes seconds and fails."""
_PATIENCE = 4
"""The whole of that limit is applied only after this part of the longest run."""
_WORTH_A_CHECK = 0.7
"""Of the wanted ESS. The diagnostics cost as much as a thousand proposals."""
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 2.0
"""Of a run that falls short. One heavy weight makes any shortfall look huge."""
_BURN_IN = 32
"""Proposals. A chain forgets its start at its first accepted step."""
_STEP_LENGTHS = np.array([0.15, 0.3, 0.5, 0.7, 0.9, 1.0])
"""Crank-Nicolson steps, taken in turn: 1 is an independent proposal, and the short ones leave a
heavy weight.
"""
_WARM_UP_ROUNDS = 40
"""Of those lengths. Their states also show where the outer coordinates lie."""
_SHIFT_DRAWS = 12
"""For each coordinate, to fit the shift of a new anchor."""
_ONE_ANCHOR = ((0.0,),)
"""All chains step in one block, which has one anchor."""


def _growth(ess: float, goal: Goal) -> float:
    return min(max(_LEAST_GROWTH * goal.wanted_ess / max(ess, 1.0), _LEAST_GROWTH), _MOST_GROWTH)


def _log_mean(logs: Array) -> float:
    return float(logs.max() + math.log(np.exp(logs - logs.max()).mean()))


def _bridged_evidence(of_proposals: Array, of_draws: Array, ess: float) -> tuple[float, float]:
    """Its logarithm and the error of that, from the log weights of both (Meng and Wong, 1996)."""
    log_evidence = float(np.median(of_draws))
    for _ in range(30):
        offered = 1 / (1 + np.exp(np.minimum(log_evidence - of_proposals, 700)))
        held = 1 / (1 + np.exp(np.minimum(of_draws - log_evidence, 700)))
        log_evidence += math.log(offered.mean() / held.mean())
    return log_evidence, math.sqrt(
        offered.var() / offered.mean() ** 2 / len(offered) + held.var() / held.mean() ** 2 / ess
    )


class QuickSampler:
    def __init__(
        self, target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform
    ) -> None:
        self.target, self.goal, self.transform = target, goal, transform
        stream, self.rng = new_stream(seed), np.random.default_rng(seed.generate_state(4))
        self.prior = possible_prior(target, stream, PRIOR_DRAWS)
        self.proposal = PulledProposal(target, stream, self.rng)

    @property
    def evaluations(self) -> int:
        return self.proposal.evaluations

    def run(self) -> Run | None:
        """None if the proposals are too poor."""
        if not (share := self.proposal.adapt(self.prior.positions)):
            return None
        goal = self.goal
        shortest = goal.chains * (goal.draws + _BURN_IN)
        count = max(shortest, min(goal.wanted_ess / (_ESS_PER_EFFECTIVE * share), 2 * shortest))
        must_step = self.proposal.is_costly and share < _LEAST_COSTLY_SHARE
        self.proposals = self.proposal.draw(shortest // 2 if must_step else math.ceil(count))
        if self.proposals.unsolved.mean() > _MOST_UNSOLVED:
            return None
        return (None if must_step else self._independent_chains()) or self._stepping_chains()

    def _is_done(self, run: Run) -> bool:
        return converged(self.goal.deciding(run.described), self.goal.wanted_ess)

    def _independent_chains(self) -> Run | None:
        """More proposals are made until the chains converge, or the budget ends.

        None if that looks too slow.
        """
        goal = self.goal
        longest = _MOST_PER_ESS * max(goal.wanted_ess, goal.chains * _BURN_IN)
        while True:
            count = len(self.proposals.log_weights)
            ess = _ESS_PER_EFFECTIVE * effective_number(self.proposals.log_weights)
            # One early heavy weight makes the rest look worse than they are.
            if ess * longest < goal.wanted_ess * count * min(_PATIENCE * count / longest, 1.0):
                return None
            is_last = self.evaluations * _LEAST_GROWTH > goal.evaluations
            if ess > _WORTH_A_CHECK * goal.wanted_ess or is_last:
                held, acceptance = self._walk()
                # The outer coordinates mix worst, and cost little to check.
                ess = least_ess(self.proposals.trace[self.proposal.axes].take(held, axis=1))
                if ess >= goal.wanted_ess or is_last:
                    run = self._of_independent_chains(held, acceptance)
                    if self._is_done(run) or is_last:
                        return run
                    ess = worst(run.described)[1]
            if count >= longest:
                return None
            growth = min(_growth(ess, goal), goal.evaluations / self.evaluations)
            self.proposals = self.proposals.joined(self.proposal.draw(math.ceil(count * (growth - 1))))

    def _walk(self) -> tuple[NDArray[np.int64], float]:
        """The proposal that each (chain, draw) holds, and the acceptance.

        Each chain is offered its own share of the proposals, in random order, and is thinned evenly.
        """
        goal, log_weights = self.goal, self.proposals.log_weights
        length = len(log_weights) // goal.chains
        offered = self.rng.permutation(len(log_weights))[: goal.chains * length].reshape(goal.chains, length)
        held = held_proposals(log_weights, offered, self.rng.random(goal.chains))
        kept = _BURN_IN - 1 + np.arange(1, goal.draws + 1) * (length - _BURN_IN) // goal.draws
        return held.take(kept, axis=1), float(np.mean(held == offered))

    def _of_independent_chains(self, held: NDArray[np.int64], acceptance: float) -> Run:
        log_weights = self.proposals.log_weights
        run = judged(self.target, self.proposals.trace.take(held, axis=1), self.transform, self.prior.rows)
        run.thin = round((len(log_weights) // self.goal.chains - _BURN_IN) / self.goal.draws)
        error = math.sqrt(max(1 / effective_number(log_weights) - 1 / len(log_weights), 0.0))
        run.record(
            self.evaluations,
            ChainStats(self.evaluations, math.nan, acceptance, _log_mean(log_weights), error),
            self.prior,
        )
        return run

    def _stepping_chains(self) -> Run | None:
        goal, splicing = self.goal, Splicing(self.goal.chains, self.goal.draws)
        if not (chains := self._warmed_up(splicing.count)):
            return None
        rounds, states = splicing.length, []
        while True:
            before = self.evaluations
            states += [chains.advance() for _ in range(rounds)]
            if chains.unsolved > _MOST_UNSOLVED * chains.steps:
                return None
            spliced = splicing.spliced(np.stack(states, axis=2))
            run = judged(self.target, spliced[:-1], self.transform, self.prior.rows)
            ess = worst(run.described)[1]
            affordable = (goal.evaluations - self.evaluations) * rounds // (self.evaluations - before)
            rounds = min(math.ceil(len(states) * (_growth(ess, goal) - 1)), affordable)
            if self._is_done(run) or rounds < len(states) * (_LEAST_GROWTH - 1) / 2:
                break
        independent = self.proposal.draw(len(self.proposals.log_weights) // 2)
        evidence = _bridged_evidence(independent.log_weights, spliced[-1].ravel(), max(ess, 1.0))
        run.thin = len(_STEP_LENGTHS) * len(states) // splicing.length
        run.record(
            self.evaluations,
            ChainStats(self.evaluations, math.nan, chains.accepted / chains.steps, *evidence),
            self.prior,
        )
        return run

    def _warmed_up(self, count: int) -> "_Chains | None":
        """Where a first set of chains settles shows the posterior better than weights do, or a mode."""
        proposal = self.proposal
        proposal.set_anchors(_ONE_ANCHOR)
        if not proposal.anchors:
            return None
        heaviest = np.argsort(-self.proposals.log_weights)[: 8 * count]
        visited = _Chains(proposal, proposal.at(self.proposals.normals[:, heaviest]), count).settle()
        proposal.anchor_among(visited[: proposal.dimension])
        for _ in range(2):
            proposal.refit_shift(starts := proposal.draw(_SHIFT_DRAWS * proposal.dimension))
        chains = _Chains(
            proposal, proposal.at(starts.normals[:, np.argsort(-starts.log_weights)[: 8 * count]]), count
        )
        chains.settle()
        return chains if np.isfinite(chains.log_weights).all() else None


class _Chains:
    """They move among the proposal's normal numbers, by steps that keep those standard (Cotter et
    al., 2013).
    """

    def __init__(self, proposal: PulledProposal, starts: Proposals, count: int) -> None:
        self.proposal, heaviest = proposal, np.argsort(-starts.log_weights)[:count]
        self.normals, self.trace, self.log_weights = (part[..., heaviest] for part in starts[:3])
        self.steps = self.accepted = self.unsolved = 0

    def settle(self) -> Array:
        """Returns the states of the second half of the warm-up."""
        return np.hstack([self.advance() for _ in range(_WARM_UP_ROUNDS)][_WARM_UP_ROUNDS // 2 :])

    def advance(self) -> Array:
        """By a step of each length. Returns the trace, and then the log weights."""
        rng = self.proposal.rng
        for length in _STEP_LENGTHS:
            normals = math.sqrt(1 - length**2) * self.normals + length * rng.standard_normal(
                self.normals.shape
            )
            offered = self.proposal.at(normals)
            taken = offered.log_weights > self.log_weights - rng.exponential(size=len(self.log_weights))
            self.normals, self.trace = (
                np.where(taken, normals, self.normals),
                np.where(taken, offered.trace, self.trace),
            )
            self.log_weights = np.where(taken, offered.log_weights, self.log_weights)
            self.steps += len(taken)
            self.accepted += int(taken.sum())
            self.unsolved += int(offered.unsolved.sum())
        return np.vstack([self.trace, self.log_weights])
