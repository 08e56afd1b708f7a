"""The quick sampler, for a posterior that is one bent Gaussian once a few outer coordinates are given.

Those are the scatters, and whatever else sets the spread or the bounds of the rest. They are proposed from a
fitted Student-t, and the rock is then pulled on to the ridge (`moves/pull.py`). The chains are an
independence sampler with that proposal. Where it is poor, the general sampler takes over.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..compiled.random import new_stream
from ..compiled.vector_ir import WIDTH
from ..posterior.arrays import Target
from ..posterior.prior_draws import possible_prior
from ..posterior.target import log_densities
from .chains import ChainStats
from .diagnostics import converged, least_ess, worst
from .moves.independence import held_proposals
from .moves.pull import LOG_POSTERIOR, LOG_WEIGHT, UNSOLVED, Anchor, pulled_proposals, standard_residuals
from .outer_proposal import OuterProposal
from .run import Goal, Run, Transform, judged
from .warmup.optimisation import Modes, find_modes
from .warmup.search import PRIOR_DRAWS

_FIRST_SPREAD = 1.3
"""In standard deviations of their priors."""
_INFORMED = 0.35
"""The data's precision in a direction, over the prior's, as a root. Below this, the prior is close enough."""
_NUDGE = 1e-6
_MOST_STEPS = 60
"""Of an optimisation; most take under ten."""
_GRID = ((-1.5, -0.5, 0.5, 1.5), (-1.5, 0.0, 1.2))
_GRID_OF_THREE = ((-1.0, 0.7), (-1.4, -0.4, 0.4, 1.4), (-1.2, 0.6))
"""Where to linearise, in spreads of the outer coordinates. A proposal uses the nearest of these anchors."""
_PILOT, _MOST_PILOTS = 384, 12
_FEWEST_EFFECTIVE, _SETTLED = 25, 0.5
"""Of a pilot's draws. Weights are flattened to leave so many, and a move under this many spreads ends it."""
_MOST_UNSOLVED = 0.01
"""No chain visits what the pull cannot reach, so that must hold less than the Monte Carlo error of a tail."""
_ESS_PER_EFFECTIVE = 0.5
"""A Metropolis chain makes about so much of the proposals' effective number."""
_MOST_STEPS_PER_DRAW = 40
"""Beyond this the general sampler is as fast."""
_WORTH_A_CHECK = 0.7
"""Of the wanted ESS. The diagnostics cost as much as a thousand proposals."""
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 2.0
"""Of a run that falls short. One heavy weight makes any shortfall look huge."""
_BURN_IN = 32
"""Proposals. A chain forgets its start at its first accepted step."""


def _effective(log_weights: Array) -> float:
    if not math.isfinite(highest := log_weights.max()):
        return 0.0
    weights = np.exp(log_weights - highest)
    return float(weights.sum() ** 2 / (weights @ weights))


class QuickSampler:
    def __init__(
        self, target: Target, goal: Goal, seed: np.random.SeedSequence, transform: Transform
    ) -> None:
        self.target, self.goal, self.transform = target, goal, transform
        self.stream = new_stream(seed)
        self.rng = np.random.default_rng(seed.generate_state(4))
        self.axes = target.outer_axes
        self.dimension = len(target.coordinates)
        self.evaluations = 0
        self.prior = possible_prior(self.target, self.stream, PRIOR_DRAWS)
        outer = len(self.axes)
        self.outer = OuterProposal(np.zeros(outer), _FIRST_SPREAD * np.eye(outer), np.ones(outer))
        self.anchors: list[Anchor] = []
        self.proposals = np.zeros((self.dimension + UNSOLVED + 1, 0))

    def run(self) -> Run | None:
        """None if the proposals are too poor."""
        goal, share = self.goal, self.adapt()
        if not share:
            return None
        shortest = goal.chains * (goal.draws + _BURN_IN)
        longest = _MOST_STEPS_PER_DRAW * max(shortest, goal.wanted_ess)
        count = max(shortest, min(goal.wanted_ess / (_ESS_PER_EFFECTIVE * share), 2 * shortest))
        while True:
            self.proposals = np.hstack(
                [self.proposals, self.propose(math.ceil(count) - self.proposals.shape[1])]
            )
            log_weights, unsolved = self.proposals[self.dimension + LOG_WEIGHT :]
            ess = _ESS_PER_EFFECTIVE * _effective(log_weights)
            if unsolved.mean() > _MOST_UNSOLVED or ess * longest < goal.wanted_ess * count:
                return None
            cost = self.evaluations / count
            is_last = self.evaluations + cost * count * (_LEAST_GROWTH - 1) > goal.evaluations
            if ess > _WORTH_A_CHECK * goal.wanted_ess or is_last:
                draws, acceptance = self.walk()
                # The outer coordinates mix worst, and cost little to check.
                ess = least_ess(self.proposals[self.axes].take(draws, axis=1))
                if ess >= goal.wanted_ess or is_last:
                    run = self.as_run(draws, acceptance)
                    if converged(goal.deciding(run.described), goal.wanted_ess) or is_last:
                        return run
                    ess = worst(run.described)[1]
            if count >= longest:
                return None
            growth = min(max(_LEAST_GROWTH * goal.wanted_ess / max(ess, 1.0), _LEAST_GROWTH), _MOST_GROWTH)
            count = min(growth * count, goal.evaluations / cost)

    def adapt(self) -> float:
        """Fit the proposal for the outer coordinates, and the anchors. Returns the effective share, or 0."""
        positions = self.prior.positions.copy()
        positions[self.target.scatter_axes] = _FIRST_SPREAD
        best = np.argsort(-log_densities(self.target, positions, 0).sum(axis=0))[:WIDTH]
        starts = positions[:, best].copy()
        starts[self.target.scatter_axes] = 0.0
        modes = self.modes_from(starts)
        self.modes = np.repeat(modes.positions[:, [modes.log_evidences.argmax()]], WIDTH, axis=1)
        self.outer = self.outer._replace(centre=self.modes[self.axes, 0])
        share = 0.0
        for _ in range(_MOST_PILOTS):
            self.set_anchors()
            if not self.anchors:
                return 0.0
            pilot = self.propose(_PILOT)
            log_weights = pilot[self.dimension + LOG_WEIGHT]
            if np.isfinite(log_weights).sum() < 2 * _FEWEST_EFFECTIVE:
                return 0.0
            share = _effective(log_weights) / _PILOT
            if self.refit(pilot[self.axes], log_weights) < _SETTLED:
                break
        return share

    def modes_from(self, starts: Array) -> Modes:
        """Each lane keeps its outer coordinates."""
        modes = find_modes(self.target, starts, self.axes, _MOST_STEPS, 0, self.stream, True)
        self.evaluations += modes.evaluations
        return modes

    def refit(self, sizes: Array, log_weights: Array) -> float:
        """Returns how far the proposal for the outer coordinates has changed, in its own spreads."""
        while _effective(log_weights) < _FEWEST_EFFECTIVE:
            log_weights = 0.7 * log_weights
        weights = np.exp(log_weights - log_weights.max())
        earlier, self.outer = self.outer, OuterProposal.fitted(sizes, weights / weights.sum())
        return self.outer.change_from(earlier)

    def set_anchors(self) -> None:
        """On a grid over the first outer coordinates. The others follow them as far as they correlate."""
        steps = _GRID_OF_THREE if len(self.target.outer_rows) > 1 else _GRID
        gridded = min(len(self.axes), len(steps))
        grid = np.array(list(itertools.product(*steps[:gridded]))).T
        levels = np.zeros((len(self.axes), WIDTH))
        levels[:gridded, : grid.shape[1]] = grid
        self.modes[self.axes] = self.outer.centre[:, None] + self.outer.root @ levels
        modes = self.modes_from(self.modes)
        is_found = np.isfinite(modes.log_evidences)
        self.modes = np.where(is_found, modes.positions, modes.positions[:, [modes.log_evidences.argmax()]])
        lanes = np.flatnonzero(is_found[: grid.shape[1]])
        self.anchors = self.anchors_at(self.modes[:, lanes].T.copy()) if len(lanes) else []

    def anchors_at(self, modes: Array) -> list[Anchor]:
        """`modes` is (count, coordinates). One at the edge of what is possible gets none."""
        nudged = modes.T[:, :, None] + _NUDGE * np.eye(self.dimension, self.dimension + 1)[:, None]
        residuals = standard_residuals(self.target, nudged.reshape(self.dimension, -1))
        residuals = residuals.reshape(len(residuals), len(modes), -1).swapaxes(0, 1)
        jacobians = (residuals[..., :-1] - residuals[..., -1:]) / _NUDGE
        jacobians[..., self.axes] = 0
        is_sound = np.isfinite(jacobians).all(axis=(1, 2))
        decomposed = np.linalg.svd(jacobians[is_sound], full_matrices=False)
        anchors = []
        for mode, patterns, strengths, directions in zip(modes[is_sound], *decomposed, strict=True):
            rank = int((strengths > _INFORMED).sum())
            widths = 1 / np.sqrt(1 + strengths[:rank] ** 2)
            gains = (widths * strengths[:rank])[:, None] * patterns.T[:rank]
            anchors.append(Anchor(mode, directions[:rank], widths, np.ascontiguousarray(gains)))
        return anchors

    def propose(self, count: int) -> Array:
        """Independent proposals, with the weights that make them the posterior. They are sorted by anchor."""
        sizes, log_densities = self.outer.draw(self.rng, count)
        whitener = np.linalg.inv(self.outer.root)
        anchored = np.array([anchor.mode[self.axes] for anchor in self.anchors]) @ whitener.T
        nearest = ((anchored**2).sum(axis=1) - 2 * (whitener @ sizes).T @ anchored.T).argmin(axis=1)
        parts = []
        for n, anchor in enumerate(self.anchors):
            chosen = (nearest == n).nonzero()[0]
            own_sizes = sizes.take(chosen, axis=1)
            part, cost = pulled_proposals(self.target, anchor, self.axes, own_sizes, self.stream)
            part[self.dimension + LOG_WEIGHT] -= log_densities[chosen]
            parts.append(part)
            self.evaluations += cost
        return np.hstack(parts)

    def walk(self) -> tuple[NDArray[np.int64], float]:
        """The proposal that each (chain, draw) holds, and the acceptance.

        Each chain is offered its own share of the proposals, in random order, and is thinned evenly.
        """
        goal, log_weights = self.goal, self.proposals[self.dimension + LOG_WEIGHT]
        length = len(log_weights) // goal.chains
        offered = self.rng.permutation(len(log_weights))[: goal.chains * length].reshape(goal.chains, length)
        held = held_proposals(log_weights, offered, self.rng.random(goal.chains))
        kept = _BURN_IN - 1 + np.arange(1, goal.draws + 1) * (length - _BURN_IN) // goal.draws
        return held.take(kept, axis=1), float(np.mean(held == offered))

    def as_run(self, draws: NDArray[np.int64], acceptance: float) -> Run:
        log_weights = self.proposals[self.dimension + LOG_WEIGHT]
        trace = self.proposals[: self.dimension + LOG_POSTERIOR + 1].take(draws, axis=1)
        run = judged(self.target, trace, self.transform, self.prior.rows)
        run.thin = round((len(log_weights) // self.goal.chains - _BURN_IN) / self.goal.draws)
        log_evidence = log_weights.max() + math.log(np.exp(log_weights - log_weights.max()).mean())
        error = math.sqrt(max(1 / _effective(log_weights) - 1 / len(log_weights), 0.0))
        stats = ChainStats(self.evaluations, math.nan, acceptance, log_evidence, error)
        run.record(self.evaluations, stats, self.prior)
        return run
