"""The quick sampler's proposal for the outer coordinates: a Student-t with a scale for each side.

A scatter's posterior is lopsided: the data rule out a large one, and only the prior a small one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array

FREEDOM = 6
"""Its tails must be heavier than the posterior's."""
_STRETCH_PER_SKEW = 0.2
"""In the logarithm. A third would match the skewness, but a pilot's estimate of that is noisy."""


class OuterProposal(NamedTuple):
    """Geweke's (1989) split Student-t."""

    centre: Array
    root: Array
    """Of the covariance."""
    stretches: Array
    """Of each whitened axis, above the centre. Below it, the stretch is the inverse."""

    @classmethod
    def fitted(cls, points: Array, weights: Array) -> "OuterProposal":
        """To (coordinates, count), with weights that sum to 1."""
        centre = points @ weights
        gaps = points - centre[:, None]
        root = np.linalg.cholesky((gaps * weights) @ gaps.T + 1e-8 * np.eye(len(centre))).astype(float)
        skews = np.linalg.solve(root, gaps) ** 3 @ weights
        return cls(centre, root, np.exp(_STRETCH_PER_SKEW * np.clip(skews, -1, 1)))

    def at(self, normals: Array) -> Array:
        """Points (coordinates, count), from `FREEDOM` more rows of standard normals."""
        number = len(self.centre)
        units = normals[:number] / np.sqrt((normals[number:] ** 2).mean(axis=0))
        return np.asarray(
            self.centre[:, None] + self.root @ (units * self.stretches[:, None] ** np.sign(units))
        )

    def log_density(self, points: Array) -> Array:
        number, stretched = len(self.centre), np.linalg.inv(self.root) @ (points - self.centre[:, None])
        log_stretches = np.sign(stretched) * np.log(self.stretches)[:, None]
        squares = ((stretched * np.exp(-log_stretches)) ** 2).sum(axis=0)
        constant = math.lgamma((FREEDOM + number) / 2) - math.lgamma(FREEDOM / 2)
        constant -= number / 2 * math.log(FREEDOM * math.pi) + np.log(self.root.diagonal()).sum()
        return np.asarray(
            constant - (FREEDOM + number) / 2 * np.log1p(squares / FREEDOM) - log_stretches.sum(axis=0)
        )

    def change_from(self, earlier: "OuterProposal") -> float:
        """The largest, in its own spreads."""
        shifts = (self.centre - earlier.centre) / self.root.diagonal()
        changes = np.append(shifts, np.log(self.root.diagonal() / earlier.root.diagonal()))
        return float(np.abs(changes).max(initial=0.0))
