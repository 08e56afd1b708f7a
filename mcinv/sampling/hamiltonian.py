"""Hamiltonian Monte Carlo with exact gradients, for a spectrum whose pulled proposals are too poor.

All chains share one step size and one metric, which they learn together in a short warm-up.
"""

import math

import numpy as np

from ..compiled.functions import Array
from ..compiled.vector_ir import WIDTH
from ..posterior.arrays import Target
from ..posterior.recorded import recorded_density
from ..posterior.target import log_densities
from .moves.leapfrog import Particles, leapfrog

_WINDOWS = (15, 20, 30, 40, 80)
"""Trajectories of each chain. After each window its draws set the metric. A rough run skips the last."""
_LAST_WINDOW = 15
"""This one only sets the step size."""
_ACCEPTANCE, _FIRST_STEP = 0.95, 0.1
"""With longer steps a chain may stick where the spectrum is rough. At 0.9, one hard fit in ten did so."""
_SHORTEST_SHARE = 0.4
"""Each trajectory's step is a random share of the longest, so that a chain can leave a narrow place."""
_DURATION = 1.8
"""Of the longest trajectory, in standard deviations of the widest direction: just over a quarter turn."""
_MOST_STEPS, _MOST_WARM_UP_STEPS = 250, 60
_THIN = 6
"""Steps of a trajectory, for each coordinate.

With more, the general sampler's constrained steps are quicker.
"""
_OLD_METRIC_WEIGHT = 0.02
"""It holds the directions in which a short window has not moved."""
_GRADIENT_COST = 5
"""In evaluations of the density, as measured on real rocks."""


def _aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Starting on a cache line, so that no vector straddles two."""
    spare = np.zeros(math.prod(shape) + 8)
    return spare[-spare.ctypes.data // 8 % 8 :][: math.prod(shape)].reshape(shape)


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T)


class HamiltonianChains:
    def __init__(self, target: Target, starts: Array, covariance: Array, rng: np.random.Generator) -> None:
        """`starts` are (coordinates, chains), in whole blocks."""
        self.target, self.rng, self.program = target, rng, recorded_density(target)
        self.room = _aligned_zeros((2, len(starts) + len(self.program.steps), WIDTH))
        self._set_root(_power(covariance, 0.5))
        self.step_size, self.duration = _FIRST_STEP, _DURATION
        self.evaluations = self.trajectories = self.accepted = 0
        self.positions, self.log_density = starts, log_densities(target, starts, 0).sum(axis=0)
        self.gradient = self._moved(0 * starts, 0 * self.log_density, 0).gradient

    def _set_root(self, root: Array) -> None:
        self.root, self.whitener, self.covariance = root, np.linalg.inv(root), root @ root.T

    def _moved(self, normals: Array, step_sizes: Array, steps: int) -> Particles:
        gradient = self.gradient if steps else 0 * normals
        whole = np.stack([self.positions, gradient, self.whitener.T @ normals, self.root @ normals])
        for start in range(0, len(step_sizes), WIDTH):
            lanes = slice(start, start + WIDTH)
            block = np.ascontiguousarray(whole[:, :, lanes])
            leapfrog(
                self.program,
                self.room,
                self.covariance,
                Particles(*block),
                step_sizes[None, lanes].copy(),
                steps,
            )
            whole[:, :, lanes] = block
        self.evaluations += len(step_sizes) * (1 + _GRADIENT_COST * steps)
        return Particles(*whole)

    def _advance(self, most_steps: int) -> float:
        """One trajectory of each chain. Returns their mean chance of being accepted."""
        normals, count = self.rng.standard_normal(self.positions.shape), len(self.log_density)
        steps = min(math.ceil(self.duration / self.step_size), most_steps)
        end = self._moved(normals, self.step_size * self.rng.uniform(_SHORTEST_SHARE, 1, count), steps)
        log_density = log_densities(self.target, end.position, 0).sum(axis=0)
        with np.errstate(invalid="ignore", over="ignore"):
            slowing = 0.5 * (normals**2 - end.momentum * end.velocity).sum(axis=0)
            chances = np.nan_to_num(np.exp(np.minimum(log_density - self.log_density + slowing, 0)))
        taken = self.rng.random(count) < chances
        self.positions = np.where(taken, end.position, self.positions)
        self.gradient = np.where(taken, end.gradient, self.gradient)
        self.log_density = np.where(taken, log_density, self.log_density)
        self.trajectories, self.accepted = self.trajectories + count, self.accepted + int(taken.sum())
        # No step is short enough for a wall, so a trajectory that keeps its energy beyond one is no fault.
        is_beyond_wall = (log_density == -np.inf) & np.isfinite(slowing) & (np.abs(slowing) < len(normals))
        return float(chances[~is_beyond_wall].mean()) if not is_beyond_wall.all() else _ACCEPTANCE

    def _tuned(self, length: int, most_steps: int) -> tuple[Array, Array]:
        """Sets the step size. Returns the positions and gradients of the window, but for its start."""
        visited = []
        for n in range(length):
            self.step_size *= math.exp(3 * (self._advance(most_steps) - _ACCEPTANCE) / math.sqrt(n + 2))
            visited.append((self.positions, self.gradient))
        positions, gradients = zip(*visited[length // 4 :], strict=True)
        return np.hstack(positions), np.hstack(gradients)

    def warm_up(self, is_rough: bool) -> None:
        for length in _WINDOWS[:-1] if is_rough else _WINDOWS:
            self._learn_metric(*self._tuned(length, _MOST_WARM_UP_STEPS))
        self._tuned(_LAST_WINDOW, _MOST_WARM_UP_STEPS)
        self.trajectories = self.accepted = 0

    @property
    def is_on_thin_ridge(self) -> bool:
        return self.duration / self.step_size > _THIN * len(self.positions)

    def _learn_metric(self, positions: Array, gradients: Array) -> None:
        """The geometric mean of the draws' covariance and the inverse of their gradients' (Seyboldt, 2022).

        For a Gaussian that is exact, even from few draws.
        """
        old = _OLD_METRIC_WEIGHT * np.eye(len(positions))
        spread, stiffness = np.cov(self.whitener @ positions) + old, np.cov(self.root.T @ gradients) + old
        half, inverse_half = _power(stiffness, 0.5), _power(stiffness, -0.5)
        self._set_root(
            self.root @ _power(inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half, 0.5)
        )
        self.duration = _DURATION * math.sqrt((self.whitener @ positions).var(axis=1).max())

    def draws(self, count: int) -> Array:
        """(coordinates and then the log posterior, chains, count)"""
        trace = np.empty((len(self.positions) + 1, len(self.log_density), count))
        for n in range(count):
            self._advance(_MOST_STEPS)
            trace[:-1, :, n], trace[-1, :, n] = self.positions, self.log_density
        return trace
