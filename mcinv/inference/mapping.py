"""Mapping a posterior by many short chains, where importance sampling misses too much of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..compiled.vector_ir import WIDTH
from .chains import FIRST_GLIDE_SIZE, Recipe
from .engine import Engine, Moves, ends_of, points_of
from .jumps import log_weights
from .target import Array
from .warmup import to_blocks

_MANY = 13
"""From this many coordinates on, jumps are seldom taken, and glides do the mapping."""
_MOST_EXTENSIONS, _UNCOVERED, _FEW_UNCOVERED = 3, 4.0, 0.05


class Map(NamedTuple):
    """Blocks of plain positions."""

    latest: Array
    earlier: Array
    landmarks: Array
    """Around summits and far ends, whatever their weight. Each mixture is fitted to these too."""

    @property
    def points(self) -> Array:
        return np.concatenate(self)

    def updated(self, latest: Array, landmarks: list[Array]) -> "Map":
        earlier = np.concatenate([self.latest, self.earlier])[::2]
        return Map(latest, earlier, np.concatenate([self.landmarks, *landmarks]))


@dataclass
class Mapper:
    engine: Engine
    budget: int
    glide_size: float = FIRST_GLIDE_SIZE

    @property
    def many(self) -> bool:
        return self.engine.dimension >= _MANY

    def map(self, points: Array, summits: Array) -> Map:
        """From blocks of rough draws, and of summits that those may lack; all as plain positions."""
        engine, landmarks = self.engine, points[:0]
        starts = engine.starts([points], WIDTH * (1 if len(summits) else 2))
        moves = engine.walking_moves(points, 4)
        if len(summits):
            trace = self._explore(moves, summits, 24 if self.many else 48)
            landmarks, starts = points_of(trace), np.concatenate([starts, ends_of(trace)])
            points = np.concatenate([points[:: max(1, len(points) // (2 * len(landmarks)))], landmarks])
        moves = engine.walking_moves(points, 8 if self.many else 12, moves.surface)
        draws, glides = (32, 2.0) if self.many else (96, 0.25)
        trace = self._advance(moves, starts, Recipe(8, draws, 3.0, 2.0, glides, self.glide_size))
        return Map(points_of(trace), points[:0], landmarks)

    def extend(self, mapped: Map, components: int) -> tuple[Map, Moves]:
        """Moves for the map, once chains from its frontier find little that their mixture lacks.

        A mixture fitted to a bent ridge stops short of its ends, and jumps alone never show that.
        """
        moves = self.engine.walking_moves(mapped.points, components)
        for _ in range(0 if self.many else _MOST_EXTENSIONS):
            weights = self._log_weights(moves, mapped.latest)
            worst = np.unique(weights, return_index=True)[1][-WIDTH:]
            block, lane = np.divmod(np.resize(worst, WIDTH), WIDTH)
            frontier = to_blocks(mapped.latest[block, :, lane].T)
            beyond = points_of(self._explore(moves, frontier, 24))
            mapped = mapped._replace(landmarks=np.concatenate([mapped.landmarks, beyond]))
            if (self._log_weights(moves, beyond) > np.median(weights) + _UNCOVERED).mean() < _FEW_UNCOVERED:
                break
            moves = self.engine.walking_moves(mapped.points, components, moves.surface)
        return mapped, moves

    def _log_weights(self, moves: Moves, points: Array) -> Array:
        self.engine.evaluations += len(points) * WIDTH
        return log_weights(moves.target, moves.mixture, points).ravel()

    def _explore(self, moves: Moves, starts: Array, draws: int) -> Array:
        """With no jumps, which would empty a narrow place before the mixture has learnt its shape."""
        return self._advance(
            moves, starts, Recipe(8, draws, 0.0, 1.0, 2.0 if self.many else 1.0, self.glide_size)
        )

    def _advance(self, moves: Moves, starts: Array, recipe: Recipe) -> Array:
        recipe = recipe.within(self.budget // 4, len(starts) * WIDTH, self.engine.dimension)
        trace, tally = self.engine.advance(moves, starts, recipe)
        self.glide_size = tally.glide_size
        return trace
