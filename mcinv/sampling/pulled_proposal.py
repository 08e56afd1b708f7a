"""The quick sampler's proposal: a map from standard normal numbers to rocks, with the weight of each.

The outer coordinates come from a fitted Student-t. The rest is pulled on to the ridge (`moves/pull.py`),
about the nearest of a few anchors.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import Stream
from ..compiled.vector_ir import WIDTH
from ..posterior.arrays import Target
from ..posterior.target import log_densities
from .moves.pull import LOG_WEIGHT, UNSOLVED, Anchor, pulled_proposals, standard_residuals
from .outer_proposal import FREEDOM, OuterProposal
from .warmup.optimisation import Modes, find_modes
from .weights import effective_number, log_mean

_FIRST_SPREAD = 1.3
"""In standard deviations of their priors."""
_MANY_POINTS = 100
_WIDE_SCATTERS = (5.0, 3.0, 1.5)
"""A first step from the prior may end at a wall, or in a poor mode. Searching under wide scatters first
shortens it. Without them, one simulated shale in 150 stayed in a mode that held under 1 % of the evidence."""
_STRAIGHT = slice(1, None, 2)
_INFORMED = 0.35
"""The data's precision in a direction, over the prior's, as a root. Below this, the prior is close enough."""
_NUDGE = 1e-6
_JACOBIANS = 48
"""Their mean is then good to a seventh of their spread."""
_MOST_STEPS = 60
"""Of an optimisation; most take under ten."""
_GRID = ((-1.5, -0.5, 0.5, 1.5), (-1.5, 0.0, 1.2))
_GRID_OF_THREE = ((-1.0, 0.7), (-1.4, -0.4, 0.4, 1.4), (-1.2, 0.6))
"""Where to linearise, in spreads of the outer coordinates."""
_PILOT, _PILOT_PER_COORDINATE, _MOST_PILOTS, _MOST_COSTLY_PILOTS = 384, 8, 8, 5
_FEWEST_EFFECTIVE, _SETTLED = 25, 0.5
"""Of a pilot's draws. Weights are flattened to leave so many, and a move under this many spreads ends it."""
_ONE_DRAW, _MOST_CLIMBS = 1.5, 4
"""Where one draw outweighs the rest in so many pilots, the search began in a poor mode."""
_LOWEST_LOG_WEIGHT = -3.0
"""From the median. A proposal below it is simply bad, and how bad must not steer the shift."""
_FAILURES, _NEIGHBOURS, _PILOT_FOR_NEIGHBOURS = 40, 10, 4000
"""Enough to weigh the failures to a tenth."""
_RIVAL = 4.0
"""A mode whose evidence is lower than the best by more, in the logarithm, holds under 2 %."""
_SAME_PLACE = 0.5
"""In standard deviations of the prior. The pull's own tolerance is a fiftieth of this."""
_NEVER_PROPOSED = 7.0
"""In the logarithm: where the weight is a thousand times the mean, a run may have no proposal."""


class Proposals(NamedTuple):
    """Each has a column for each proposal."""

    normals: Array
    trace: Array
    """The coordinates, and then the log posterior."""
    log_weights: Array
    unsolved: Array

    def joined(self, more: "Proposals") -> "Proposals":
        return Proposals(*map(np.hstack, zip(self, more, strict=True)))


class PulledProposal:
    def __init__(self, target: Target, stream: Stream, rng: np.random.Generator) -> None:
        self.target, self.stream, self.rng = target, stream, rng
        self.axes, self.dimension = target.outer_axes, len(target.coordinates)
        self.inner_axes = np.delete(np.arange(self.dimension), self.axes)
        self.evaluations, self.is_costly = 0, len(target.points) > _MANY_POINTS
        count = len(self.axes)
        self.outer = OuterProposal(np.zeros(count), _FIRST_SPREAD * np.eye(count), np.ones(count))
        self.shift = np.zeros(len(self.inner_axes))
        """Of the Gaussian that is pulled. A ridge is wider on one side of its mode, and holds more there."""
        self.anchors: list[Anchor] = []
        self.cost = 0.0
        """Evaluations for each of the last proposals."""

    def draw(self, count: int) -> Proposals:
        normals = self.rng.standard_normal((self.dimension + FREEDOM, count))
        draws = np.empty((self.dimension, count))
        draws[self.inner_axes] = normals[: len(self.inner_axes)] + self.shift[:, None]
        draws[self.axes] = self.outer.at(normals[len(self.inner_axes) :])
        before = self.evaluations
        proposals = Proposals(normals, *self._pulled(draws))
        self.cost = (self.evaluations - before) / count
        return proposals

    def _pulled(self, draws: Array) -> tuple[Array, Array, Array]:
        """Trace, log weights and failures, for draws of the shifted Gaussian and of the outer law."""
        pulled = np.empty((self.dimension + UNSOLVED + 1, draws.shape[1]))
        nearest = self._nearest(draws[self.axes])
        # A block takes as long as its slowest lane, so the far and hard proposals go together.
        by_distance = np.argsort(-(log_outer := self.outer.log_density(draws[self.axes])))
        for n, anchor in enumerate(self.anchors):
            chosen = by_distance[nearest[by_distance] == n]
            pulled[:, chosen], cost = pulled_proposals(
                self.target, anchor, self.axes, draws.take(chosen, axis=1)
            )
            self.evaluations += cost
        log_shift = self.shift @ draws[self.inner_axes] - 0.5 * self.shift @ self.shift
        log_weights = pulled[self.dimension + LOG_WEIGHT] - log_outer - log_shift
        return pulled[: self.dimension + 1], log_weights, pulled[self.dimension + UNSOLVED]

    def log_weights_at(self, positions: Array) -> Array:
        """What a proposal there would weigh.

        It is infinite where the pull never arrives, as behind a fold.
        """
        residuals, draws = standard_residuals(self.target, np.ascontiguousarray(positions)), positions.copy()
        nearest = self._nearest(positions[self.axes])
        for n, anchor in enumerate(self.anchors):
            chosen = np.flatnonzero(nearest == n)
            informed = anchor.widths[:, None] * (anchor.directions @ positions[:, chosen])
            informed += anchor.gains @ residuals[:, chosen]
            gaps = positions[:, chosen] - anchor.mode[:, None]
            draws[:, chosen] = gaps + anchor.directions.T @ (informed - anchor.directions @ gaps)
        draws[self.axes] = positions[self.axes]
        trace, log_weights, _ = self._pulled(draws)
        arrives = np.isfinite(log_weights) & (np.abs(trace[:-1] - positions).max(axis=0) < _SAME_PLACE)
        return np.where(arrives, log_weights, np.inf)

    def missed_modes(self, pilot: Proposals) -> Array:
        """Of those that the first search reached from the prior: any that matter, and are not proposed."""
        starts = self.searched.copy()
        starts[self.axes] = self.outer.centre[:, None]
        modes = self._modes_from(starts)
        if not (is_rival := modes.log_evidences > modes.log_evidences.max() - _RIVAL).any():
            return starts[:, :0]
        is_rival[is_rival] = (
            self.log_weights_at(modes.positions[:, is_rival]) > log_mean(pilot.log_weights) + _NEVER_PROPOSED
        )
        if is_rival.any():
            # Beside a bound, every search may have ended far below the mode that is proposed.
            proposed = self.modes.copy()
            proposed[self.axes] = self.outer.centre[:, None]
            is_rival &= modes.log_evidences > self._modes_from(proposed).log_evidences.max() - _RIVAL
        return modes.positions[:, is_rival]

    def lost_share(self, proposals: Proposals) -> float:
        """Of the posterior, that the pull failed to reach. Most failures lie far out in the outer
        coordinates.

        Each is taken to weigh as much as the solved proposals that are nearest in those.
        """
        failed = proposals.unsolved > 0
        if not failed.any() or failed.mean() > 0.5:
            return float(failed.mean())
        places = np.linalg.inv(self.outer.root) @ proposals.trace[self.axes]
        weights = np.exp(proposals.log_weights - proposals.log_weights.max())[~failed]
        lost, solved = places[:, failed][:, :_FAILURES], places[:, ~failed][:, :_PILOT_FOR_NEIGHBOURS]
        distances = (solved**2).sum(axis=0) - 2 * lost.T @ solved
        nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
        return float(failed.mean() * weights[nearest].mean() / weights.mean())

    def covariance(self) -> Array:
        """Of the Gaussian that has the anchors' mean precision."""
        precision = np.eye(self.dimension)
        for _, directions, widths, _ in self.anchors:
            precision += (directions.T * (widths**-2 - 1)) @ directions / len(self.anchors)
        covariance = np.linalg.inv(precision).astype(float)
        covariance[np.ix_(self.axes, self.axes)] = self.outer.root @ self.outer.root.T
        return covariance

    def _nearest(self, outers: Array) -> Array:
        if len(self.anchors) == 1:
            return np.zeros(outers.shape[1])
        whitener = np.linalg.inv(self.outer.root)
        anchored = np.array([anchor.mode[self.axes] for anchor in self.anchors]) @ whitener.T
        return ((anchored**2).sum(axis=1) - 2 * (whitener @ outers).T @ anchored.T).argmin(axis=1)

    def adapt(self, prior_positions: Array) -> Proposals | None:
        """The last pilot's proposals; None if hardly any is a possible rock, or if their mode is poor."""
        positions = prior_positions.copy()
        positions[self.target.scatter_axes] = _FIRST_SPREAD
        best = np.argsort(-log_densities(self.target, positions, 0).sum(axis=0))[:WIDTH]
        starts = positions[:, best].copy()
        for width in _WIDE_SCATTERS:
            starts[self.axes] = 0.0
            starts[self.target.scatter_axes] = width
            starts = self._modes_from(starts).positions.copy()
        if not self.is_costly:
            # Those mostly end together, so some go straight from the prior, to find any second mode.
            starts[:, _STRAIGHT] = positions[:, best[_STRAIGHT]]
        starts[self.target.scatter_axes] = 0.0
        modes = self._modes_from(starts)
        self.searched = modes.positions
        self.modes = np.repeat(modes.positions[:, [modes.log_evidences.argmax()]], WIDTH, axis=1)
        self.outer = self.outer._replace(centre=self.modes[self.axes, 0])
        count, climbs = max(_PILOT, _PILOT_PER_COORDINATE * self.dimension), 0
        for _ in range(_MOST_COSTLY_PILOTS if self.is_costly else _MOST_PILOTS):
            self.set_anchors(_GRID_OF_THREE if len(self.target.outer_rows) > 1 else _GRID)
            if (
                not self.anchors
                or np.isfinite((pilot := self.draw(count)).log_weights).sum() < 2 * _FEWEST_EFFECTIVE
            ):
                return None
            climbs += effective_number(pilot.log_weights) < _ONE_DRAW
            if self.refit_outer(pilot.trace[self.axes], pilot.log_weights) < _SETTLED:
                self.refit_shift(pilot)
                break
        return pilot if climbs < _MOST_CLIMBS or self.is_costly else None

    def refit_outer(self, outers: Array, log_weights: Array) -> float:
        """Returns how far the proposal for the outer coordinates has changed, in its own spreads."""
        while effective_number(log_weights) < _FEWEST_EFFECTIVE:
            log_weights = 0.7 * log_weights
        weights = np.exp(log_weights - log_weights.max())
        earlier, self.outer = self.outer, OuterProposal.fitted(outers, weights / weights.sum())
        return self.outer.change_from(earlier)

    def refit_shift(self, pilot: Proposals) -> None:
        """To the slope of the log weights.

        Unlike a weighted mean, that is known even where they are uneven.
        """
        if not (solved := np.isfinite(pilot.log_weights)).any():
            return
        log_weights = np.maximum(
            pilot.log_weights[solved] - np.median(pilot.log_weights[solved]), _LOWEST_LOG_WEIGHT
        )
        normals = pilot.normals[:, solved]
        outer = normals[len(self.inner_axes) : self.dimension]
        terms = np.vstack([normals[: self.dimension], outer**2, np.ones(len(log_weights))])
        if len(log_weights) < 2 * len(terms):
            return
        slopes = np.linalg.solve(terms @ terms.T, terms @ log_weights)
        noise = np.var(log_weights - slopes @ terms) * len(log_weights) / (len(log_weights) - len(terms)) ** 2
        slopes = slopes[: len(self.inner_axes)]
        # Most slopes are 0, so those that chance would give are left out.
        self.shift = self.shift + slopes * np.maximum(1 - 2 * noise / (slopes**2 + 1e-300), 0)

    def _modes_from(self, starts: Array) -> Modes:
        """Each lane keeps its outer coordinates."""
        modes = find_modes(self.target, starts, self.axes, _MOST_STEPS, 0, self.stream, True)
        self.evaluations += modes.evaluations
        return modes

    def set_anchors(self, steps: tuple[tuple[float, ...], ...]) -> None:
        """On a grid over the first outer coordinates. The others follow them as far as they correlate."""
        gridded = min(len(self.axes), len(steps))
        grid = np.array(list(itertools.product(*steps[:gridded]))).T
        levels = np.zeros((len(self.axes), WIDTH))
        levels[:gridded, : grid.shape[1]] = grid
        self.modes[self.axes] = self.outer.centre[:, None] + self.outer.root @ levels
        modes = self._modes_from(self.modes)
        is_found = np.isfinite(modes.log_evidences)
        self.modes = np.where(is_found, modes.positions, modes.positions[:, [modes.log_evidences.argmax()]])
        lanes = np.flatnonzero(is_found[: grid.shape[1]])
        modes_found = self.modes[:, lanes].T.copy()
        self.anchors = _anchors(modes_found, self._jacobians(modes_found)) if len(lanes) else []

    def anchor_among(self, positions: Array) -> None:
        """One anchor, with the mean and the mean Jacobian of posterior draws (coordinates, count)."""
        jacobians = self._jacobians(positions[:, :: math.ceil(positions.shape[1] / _JACOBIANS)].T.copy())
        jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
        if len(jacobians):
            self.anchors = _anchors(positions.mean(axis=1)[None], jacobians.mean(axis=0)[None])
            self.shift = 0 * self.shift
        self.refit_outer(positions[self.axes], np.zeros(positions.shape[1]))
        self.refit_shift(self.draw(_PILOT_PER_COORDINATE * self.dimension))

    def _jacobians(self, positions: Array) -> Array:
        """Of the residuals, by (position, point, coordinate), for positions (count, coordinates)."""
        nudged = positions.T[:, :, None] + _NUDGE * np.eye(self.dimension, self.dimension + 1)[:, None]
        residuals = standard_residuals(self.target, nudged.reshape(self.dimension, -1))
        residuals = residuals.reshape(len(residuals), len(positions), -1).swapaxes(0, 1)
        jacobians = (residuals[..., :-1] - residuals[..., -1:]) / _NUDGE
        jacobians[..., self.axes] = 0
        return jacobians


def _anchors(modes: Array, jacobians: Array) -> list[Anchor]:
    """A mode at the edge of what is possible gets none."""
    is_sound = np.isfinite(jacobians).all(axis=(1, 2))
    decomposed = np.linalg.svd(jacobians[is_sound], full_matrices=False)
    anchors = []
    for mode, patterns, strengths, directions in zip(modes[is_sound], *decomposed, strict=True):
        rank = int((strengths > _INFORMED).sum())
        widths = 1 / np.sqrt(1 + strengths[:rank] ** 2)
        gains = (widths * strengths[:rank])[:, None] * patterns.T[:rank]
        anchors.append(Anchor(mode, directions[:rank], widths, np.ascontiguousarray(gains)))
    return anchors
