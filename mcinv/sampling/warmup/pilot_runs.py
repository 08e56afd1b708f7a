"""Short pilot chains, whose draws train the mixture where importance sampling misses too much."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...compiled.functions import Array
from ...compiled.vector_ir import WIDTH
from ..chains import ChainSchedule
from ..engine import Engine, Moves, ends_of, points_of
from ..moves.constrained_hmc import FIRST_STEP_SIZE
from ..moves.independence import log_weights
from .importance import to_blocks
from .schedules import MANY_COORDINATES


class Effort(NamedTuple):
    """What differs between posteriors of few coordinates and of many."""

    local_draws: int
    """Of the chains that start at modes."""
    local_hmc: float
    components: int
    draws: int
    """Of the main pilot run."""
    hmc: float
    extensions: int
    final_components: int
    most_independence: float
    """Steps for each draw of the final chains, beyond which HMC is the cheaper way."""


_FOR_FEW = Effort(
    local_draws=48,
    local_hmc=1.0,
    components=12,
    draws=96,
    hmc=0.25,
    extensions=3,
    final_components=16,
    most_independence=16,
)
"""A mixture can be made to fit, so it gets many draws and components, and is extended."""
_FOR_MANY = Effort(
    local_draws=24,
    local_hmc=2.0,
    components=8,
    draws=32,
    hmc=2.0,
    extensions=0,
    final_components=8,
    most_independence=12,
)
"""None will fit well, so HMC does the work."""
_BURN_IN = 8
"""Starts are near the posterior already; this tunes the step size."""
_FIRST_COMPONENTS = 4
"""The fewest possible: this mixture only shapes random-walk steps."""
_INDEPENDENCE, _RANDOM_WALK = 3.0, 2.0
"""Steps for each draw of the main pilot run: enough to share the chains out between modes."""
_FRONTIER_DRAWS = 24
"""Enough HMC steps to cross the prior."""
_UNCOVERED, _FEW_UNCOVERED = 4.0, 0.05
"""Chains stick where the log weight is so far above the median. A frontier with few such points is done."""
_FRONTIER_WALK = ChainSchedule(0, 32, independence=0.0, random_walk=10.0, hmc=0.0, step_size=0.0)
"""Long enough to come back from a mere tail, for a twentieth of a quick run's evaluations."""
_MANY_UNCOVERED = 0.3
"""Of those walks' points. In simulations this caught half of the runs that lacked the end of a ridge, and
sent a sixth of the others to HMC."""
_RUNS_PER_BUDGET = 4
"""No single run may take more than its share."""


class PilotDraws(NamedTuple):
    """Blocks of positions."""

    latest: Array
    earlier: Array
    outlying: Array
    """Around modes and far ends, whatever their weight. Each mixture is fitted to these too."""

    @property
    def points(self) -> Array:
        return np.concatenate(self)

    def updated(self, latest: Array, outlying: list[Array]) -> "PilotDraws":
        earlier = np.concatenate([self.latest, self.earlier])[::2]
        return PilotDraws(latest, earlier, np.concatenate([self.outlying, *outlying]))


@dataclass
class PilotRuns:
    engine: Engine
    budget: int
    step_size: float = FIRST_STEP_SIZE

    @property
    def effort(self) -> Effort:
        return _FOR_MANY if self.engine.dimension >= MANY_COORDINATES else _FOR_FEW

    def run(self, points: Array, modes: Array) -> PilotDraws:
        """From blocks of rough draws, and of modes that those may lack."""
        engine, effort, outlying = self.engine, self.effort, points[:0]
        starts = engine.starts([points], WIDTH * (1 if len(modes) else 2))
        moves = engine.hmc_moves(points, _FIRST_COMPONENTS)
        if len(modes):
            trace = self._local_run(moves, modes, effort.local_draws)
            outlying, starts = points_of(trace), np.concatenate([starts, ends_of(trace)])
            points = np.concatenate([points[:: max(1, len(points) // (2 * len(outlying)))], outlying])
        moves = engine.hmc_moves(points, effort.components, moves.manifold)
        schedule = ChainSchedule(
            _BURN_IN, effort.draws, _INDEPENDENCE, _RANDOM_WALK, effort.hmc, self.step_size
        )
        return PilotDraws(points_of(self._advance(moves, starts, schedule)), points[:0], outlying)

    def extend(self, draws: PilotDraws, components: int) -> tuple[PilotDraws, Moves]:
        """Moves for these draws, once chains from their frontier find little that the mixture lacks.

        A mixture fitted to a bent ridge stops short of its ends, and its own proposals never show that.
        """
        moves = self.engine.hmc_moves(draws.points, components)
        for _ in range(self.effort.extensions):
            frontier, covered = self._frontier(moves, draws.latest)
            beyond = points_of(self._local_run(moves, frontier, _FRONTIER_DRAWS))
            draws = draws._replace(outlying=np.concatenate([draws.outlying, beyond]))
            if (self._log_weights(moves, beyond) > covered).mean() < _FEW_UNCOVERED:
                break
            moves = self.engine.hmc_moves(draws.points, components, moves.manifold)
        return draws, moves

    def missed_by(self, moves: Moves, points: Array) -> list[Array]:
        """What an independence sampler's draws lack: none, if random walks from their frontier come back."""
        frontier, covered = self._frontier(moves, points)
        beyond = points_of(self.engine.advance(moves, frontier, _FRONTIER_WALK)[0])
        return [beyond] if (self._log_weights(moves, beyond) > covered).mean() > _MANY_UNCOVERED else []

    def _frontier(self, moves: Moves, points: Array) -> tuple[Array, float]:
        """A block of the points where the mixture is thinnest, and the most log weight that it covers."""
        weights = self._log_weights(moves, points)
        worst = np.unique(weights, return_index=True)[1][-WIDTH:]
        block, lane = np.divmod(np.resize(worst, WIDTH), WIDTH)
        return to_blocks(points[block, :, lane].T), float(np.median(weights)) + _UNCOVERED

    def _log_weights(self, moves: Moves, points: Array) -> Array:
        self.engine.evaluations += len(points) * WIDTH
        return log_weights(moves.target, moves.mixture, points).ravel()

    def _local_run(self, moves: Moves, starts: Array, draws: int) -> Array:
        """With no independence steps, which would empty a narrow mode before the mixture has its shape."""
        return self._advance(
            moves, starts, ChainSchedule(_BURN_IN, draws, 0.0, 1.0, self.effort.local_hmc, self.step_size)
        )

    def _advance(self, moves: Moves, starts: Array, schedule: ChainSchedule) -> Array:
        schedule = schedule.within(
            self.budget // _RUNS_PER_BUDGET, len(starts) * WIDTH, self.engine.dimension
        )
        trace, stats = self.engine.advance(moves, starts, schedule)
        self.step_size = stats.step_size
        return trace
