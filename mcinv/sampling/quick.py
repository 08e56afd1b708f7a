"""The quick sampler, for a posterior that is one bent Gaussian once a few outer coordinates are given.

Those are the scatters, and whatever else sets the spread or the bounds of the rest. Its chains are offered
independent proposals (`pulled_proposal.py`). Where those are too poor, or may miss a part of the posterior,
the chains follow its gradient instead (`hamiltonian.py`).
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..compiled.random import new_stream
from ..posterior.arrays import Target
from ..posterior.prior_draws import possible_prior
from .chains import ChainStats
from .diagnostics import MOST_R_HAT, converged, describe, worst
from .hamiltonian import HamiltonianChains
from .moves.independence import held_proposals
from .pulled_proposal import Proposals, PulledProposal
from .run import SHORT_CHAIN, Goal, Run, Transform, judged
from .splicing import Splicing
from .warmup.search import PRIOR_DRAWS
from .weights import bridged_evidence, effective_number, log_mean, pareto_k

_MOST_UNSOLVED = 0.01
"""No chain visits what the pull cannot reach, so that must hold less than the Monte Carlo error of a tail."""
_ROUGHER = 5
"""With a twentieth of the effective draws, the error of a tail is about so many times larger."""
_MOST_PARETO_K = 0.7
"""Above this, no affordable number of proposals shows what their heaviest weights stand for."""
_ESS_PER_EFFECTIVE = 0.5
"""A Metropolis chain makes about so much of the proposals' effective number."""
_HAMILTONIAN_COST = 1200
"""Evaluations for each effective draw, on typical real rocks. Proposals that would cost more are given up."""
_WARM_UP_ESS = 250
"""Their warm-up costs as much as so many draws."""
_PATIENCE = 4
"""The whole of that limit is applied only after this part of it is spent."""
_MOST_SUNK = 2
"""Hamiltonian chains start afresh, so only what is still to be spent counts; until so many limits are."""
_WORTH_A_CHECK = 0.7
"""Of the wanted ESS. The diagnostics cost as much as a thousand proposals."""
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 1.7
"""Of a run that falls short. One heavy weight makes any shortfall look huge."""
_BURN_IN = 32
"""Proposals. A chain forgets its start at its first accepted step."""
_BRIDGE_DRAWS = 500
"""Of the posterior, and twice as many proposals, for the evidence of Hamiltonian chains."""
_APART_R_HAT, _APART_AFTER = 1.1, 2
"""Chains that differ so much, after so many times their planned length, are in separate modes."""


def _growth(ess: float, goal: Goal) -> float:
    return min(max(_LEAST_GROWTH * goal.wanted_ess / max(ess, 1.0), _LEAST_GROWTH), _MOST_GROWTH)


class QuickSampler:
    def __init__(
        self, target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform
    ) -> None:
        self.target, self.goal, self.transform = target, goal, transform
        stream, self.rng = new_stream(seed), np.random.default_rng(seed.generate_state(4))
        self.prior = possible_prior(target, stream, PRIOR_DRAWS)
        self.proposal = PulledProposal(target, stream, self.rng)
        self.chains: HamiltonianChains | None = None

    @property
    def evaluations(self) -> int:
        return self.proposal.evaluations + (self.chains.evaluations if self.chains else 0)

    def run(self) -> Run | None:
        """None where only the general sampler will do: for separate modes, or a very thin ridge."""
        proposal = self.proposal
        if not (pilot := proposal.adapt(self.prior.positions)):
            return None
        missed = np.zeros(0) if self.goal.is_rough else proposal.missed_modes(pilot)
        return (None if missed.size else self._independent_chains(pilot)) or self._hamiltonian_chains(
            pilot, missed
        )

    def _is_done(self, run: Run) -> bool:
        return converged(self.goal.deciding(run.described), self.goal.wanted_ess)

    def _independent_chains(self, pilot: Proposals) -> Run | None:
        """More proposals are made until the chains converge, or the budget ends.

        None if that looks too slow, or is not safe.
        """
        goal, shortest = self.goal, self.goal.chains * (self.goal.draws + _BURN_IN)
        affordable = _HAMILTONIAN_COST * (goal.wanted_ess + _WARM_UP_ESS) / self.proposal.cost
        longest = max(affordable, shortest)
        needed = (
            goal.wanted_ess
            * len(pilot.log_weights)
            / (_ESS_PER_EFFECTIVE * effective_number(pilot.log_weights))
        )
        most_unsolved = _MOST_UNSOLVED * (_ROUGHER if goal.is_rough else 1)
        if needed > longest or self.proposal.lost_share(pilot) > 3 * most_unsolved:
            return None
        self.proposals = self.proposal.draw(math.ceil(max(shortest, min(needed, 2 * shortest))))
        if (lost := self.proposal.lost_share(self.proposals)) > most_unsolved:
            return None
        while True:
            count = len(self.proposals.log_weights)
            ess = _ESS_PER_EFFECTIVE * effective_number(self.proposals.log_weights)
            # One early heavy weight makes the rest look worse than they are.
            if ess * (longest + count) < goal.wanted_ess * count * min(_PATIENCE * count / longest, 1.0):
                return None
            is_last = self.evaluations * _LEAST_GROWTH > goal.evaluations
            if ess > _WORTH_A_CHECK * goal.wanted_ess or is_last:
                held, acceptance = self._walk()
                # The coordinates cost a tenth as much to check as what is derived from them.
                checked = self.proposal.axes if goal.is_rough else slice(-1)
                r_hat, ess = worst(describe(self.proposals.trace[checked].take(held, axis=1)))
                may_pass = r_hat <= MOST_R_HAT or goal.is_rough or goal.draws < SHORT_CHAIN
                if (ess >= goal.wanted_ess and may_pass) or is_last:
                    run = self._of_independent_chains(held, acceptance)
                    run.unsolved, is_safe = lost, run.pareto_k < _MOST_PARETO_K or goal.is_rough
                    if (self._is_done(run) and is_safe) or is_last:
                        run.cut_short = not is_safe
                        return run
                    ess = worst(goal.deciding(run.described))[1]
            if count >= _MOST_SUNK * longest:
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
            ChainStats(self.evaluations, math.nan, acceptance, log_mean(log_weights), error),
            self.prior,
        )
        run.sampler, run.pareto_k = "pulled", pareto_k(log_weights)
        return run

    def _hamiltonian_chains(self, pilot: Proposals, missed: Array) -> Run | None:
        """They start from the heaviest proposals and from any missed modes, so R-hat compares them."""
        goal, splicing = self.goal, Splicing(self.goal.chains, self.goal.draws)
        starts = np.ascontiguousarray(pilot.trace[:-1, np.argsort(-pilot.log_weights)[: splicing.count]])
        if missed.size:
            starts[:, : splicing.count // 2] = missed[:, np.arange(splicing.count // 2) % missed.shape[1]]
        self.chains = chains = HamiltonianChains(self.target, starts, self.proposal.covariance(), self.rng)
        chains.warm_up(goal.is_rough)
        # The general sampler takes differences, which many points make too costly.
        if chains.is_on_thin_ridge and not (goal.is_rough or self.proposal.is_costly):
            return None
        before, trace = self.evaluations, chains.draws(splicing.length)
        while True:
            run = judged(self.target, splicing.spliced(trace), self.transform, self.prior.rows)
            (r_hat, ess), done = worst(goal.deciding(run.described)), trace.shape[2]
            affordable = (goal.evaluations - self.evaluations) * done // (self.evaluations - before)
            more = min(math.ceil(done * (_growth(ess, goal) - 1)), affordable)
            if self._is_done(run) or more < done * (_LEAST_GROWTH - 1) / 2:
                break
            if missed.size and r_hat > _APART_R_HAT and done >= _APART_AFTER * splicing.length:
                return None
            trace = np.concatenate([trace, chains.draws(more)], axis=2)
        evidence = self._evidence(run, max(ess, 1.0))
        run.sampler, run.thin = "hamiltonian", round(done / splicing.length)
        stats = ChainStats(
            self.evaluations, chains.step_size, chains.accepted / chains.trajectories, *evidence
        )
        run.record(self.evaluations, stats, self.prior)
        return run

    def _evidence(self, run: Run, ess: float) -> tuple[float, float]:
        positions = run.positions.reshape(len(run.positions), -1)
        self.proposal.anchor_among(positions)
        chosen = positions[:, :: math.ceil(positions.shape[1] / _BRIDGE_DRAWS)]
        of_proposals, of_draws = (
            self.proposal.draw(2 * chosen.shape[1]).log_weights,
            self.proposal.log_weights_at(chosen),
        )
        return bridged_evidence(of_proposals, of_draws, min(ess, chosen.shape[1]))
