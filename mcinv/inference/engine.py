"""The compiled parts of the sampler, called with one random stream and one count of evaluations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.vector_ir import WIDTH
from .chains import Recipe, Tally, run_chains
from .glide import Surface, fit_surface
from .local_steps import Walk
from .mixture import Mixture
from .mixture_fit import broaden
from .random import new_stream, random_indices
from .target import Array, Target
from .warmup import Adapted, Schedule, adapt, to_blocks

_LOOSE = 0.3
"""A coordinate with this much of its prior's spread is worth a step of its own."""
_MOST_POINTS = 8000
_STEPS_PER_GLIDE = 200


class Moves(NamedTuple):
    target: Target
    mixture: Mixture
    walk: Walk
    surface: Surface


class Engine:
    """Mixtures that are fitted to chains, and glides, work without the target's chart.

    Glides need none, and where the data hold little a chart only stretches the prior's tails.
    """

    def __init__(self, target: Target, seed: np.random.SeedSequence) -> None:
        self.target, self.stream, self.evaluations = target, new_stream(seed), 0
        self.dimension = len(target.coordinates)

    def adapt(self, target: Target, points: Array, schedule: Schedule) -> Adapted:
        adapted = adapt(target, points, schedule, self.stream)
        self.evaluations += adapted.evaluations
        return adapted

    def jumping_moves(self, adapted: Adapted) -> Moves:
        """This broadens the mixture."""
        unused = Surface(np.zeros((0, 0)), np.zeros((0, 0)), 0)
        walk = _walk(adapted.mixture, adapted.points)
        broaden(adapted.mixture)
        return Moves(self.target, adapted.mixture, walk, unused)

    def walking_moves(self, points: Array, components: int, surface: Surface | None = None) -> Moves:
        """Fitted to plain positions as they are, with no importance sampling."""
        target = self.target.uncharted()
        mixture = self.adapt(target, points, Schedule(components, 2, 0.0, 0.0, 0, 0, 0.0, 0, 0)).mixture
        if surface is None:
            surface, cost = fit_surface(target, points)
            self.evaluations += cost
        return Moves(target, mixture, _walk(mixture, points), surface)

    def advance(self, moves: Moves, starts: Array, recipe: Recipe) -> tuple[Array, Tally]:
        if not len(self.target.series):
            # Without residuals a glide cannot follow a bend, so steps get as much effort again, and more.
            recipe = recipe._replace(steps=recipe.steps + _STEPS_PER_GLIDE * recipe.glides)
        trace, tally = run_chains(*moves, starts, recipe, self.stream)
        self.evaluations += tally.evaluations
        return trace, tally

    def starts(self, sources: Sequence[Array], count: int, together: int = 1) -> Array:
        """Blocks of random points. Each source in turn gives `together` of them."""
        sizes = np.array([len(blocks) * WIDTH for blocks in sources])
        owners = np.arange(count) // together % len(sources)
        places = random_indices(self.stream, sizes[owners]).tolist()
        chosen = [
            sources[n][at // WIDTH, :, at % WIDTH] for n, at in zip(owners.tolist(), places, strict=True)
        ]
        return to_blocks(np.array(chosen).T)


def _walk(mixture: Mixture, pool: Array) -> Walk:
    return Walk(pool, np.flatnonzero((mixture.factor[0] ** 2).sum(axis=1) > _LOOSE**2))


def ends_of(trace: Array) -> Array:
    return to_blocks(trace[:-1, :, -1])


def points_of(trace: Array) -> Array:
    positions = trace[:-1].reshape(len(trace) - 1, -1)
    return to_blocks(positions[:, :: max(1, positions.shape[1] // _MOST_POINTS)])
