"""A normal population with linear trends, fitted to its members' separate posteriors.

Each member's posterior, divided by its prior, is its likelihood for the quantity. So the
hierarchical posterior follows with no further fit to the data.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..compiled.functions import Array
from ..compiled.random import named_seed
from ..posterior.arrays import POINT, SERIES, Target
from ..posterior.priors import COORDINATE, normal
from ..sampling import native
from ..sampling.diagnostics import converged
from ..sampling.run import Goal
from . import population_likelihood as likelihood

_MIXING_DRAWS = 200


class Member(NamedTuple):
    name: str
    covariates: Array
    values: Array
    """On the population's scale."""
    weights: Array
    """1 / prior density."""

    def packed(self, centre: Array) -> Array:
        masses, edges = np.histogram(self.values, likelihood.BINS, weights=self.weights)
        return np.array(
            [
                (edges[0] + edges[1]) / 2,
                edges[1] - edges[0],
                *masses / masses.sum(),
                *self.covariates - centre,
            ]
        )


class Population(NamedTuple):
    rows: Array
    """Draws of the mean, the spread and each trend."""
    centre: Array
    """The covariates at which the mean holds."""
    converged: bool

    @property
    def spread(self) -> Array:
        return self.rows[likelihood.ROW.spread]

    @property
    def trends(self) -> Array:
        return self.rows[likelihood.ROW.trends :]

    def mean_at(self, covariates: Array) -> Array:
        return self.rows[likelihood.ROW.mean] + (covariates - self.centre) @ self.trends

    def pooled_weights(self, member: Member) -> Array:
        """For its own draws."""
        few, packed = (
            self._replace(rows=self.rows[:, :: self.rows.shape[1] // _MIXING_DRAWS]),
            member.packed(self.centre),
        )
        grid = packed[0] + packed[1] * np.arange(-0.5, likelihood.BINS, 0.5)
        log_density = stats.norm.logpdf(
            grid[:, None], few.mean_at(member.covariates), np.hypot(few.spread, packed[1] / 2)
        )
        pull = np.exp(log_density - likelihood.member_likelihood(few.rows, packed)).mean(axis=1)
        return member.weights * np.interp(member.values, grid, pull)


def fit_population(members: list[Member], prior: Array, seed: int) -> Population:
    """`prior` holds draws of one member's."""
    covariates, width = np.array([member.covariates for member in members]), float(prior.std())
    coordinates = [
        normal(float(prior.mean()), width).coordinate(likelihood.ROW.mean, -1, -math.inf, math.inf),
        normal(0, width / 2).coordinate(likelihood.ROW.spread, -1, 0, math.inf),
        *(
            normal(0, width / 2 / reach).coordinate(row, -1, -math.inf, math.inf)
            for row, reach in enumerate(covariates.std(axis=0).tolist(), likelihood.ROW.trends)
        ),
    ]
    design = np.concatenate([member.packed(covariates.mean(axis=0)) for member in members])
    target = Target(
        likelihood.address(),
        design,
        1,
        np.zeros(len(coordinates)),
        np.array(coordinates, COORDINATE),
        np.zeros(0, SERIES),
        np.zeros(0, POINT),
        0.0,
    )
    run = native.sample(target, Goal(), named_seed(seed, "population"), lambda rows: rows)
    return Population(
        run.values.reshape(len(coordinates), -1),
        covariates.mean(axis=0),
        converged(run.described, Goal().ess),
    )
