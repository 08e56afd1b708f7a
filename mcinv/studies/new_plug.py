"""A new plug, from those that were fitted: a Bayesian regression on their properties, draw by draw.

Any number of quantities are regressed with the same random numbers, so what varies together in the plugs
varies together in the new one. Each draw uses one posterior draw of every plug as if it were exact. So what
the plugs' data leave open stays in the spread, and a prior that they share is never taken for their noise.
"""

import numpy as np

from ..compiled.functions import Array, Value

_NEARLY_ALL = 0.99


class Regression:
    """With a flat prior on the trends and on the logarithm of the spread, so a new plug is Student-t."""

    def __init__(self, covariates: Array, draws: int) -> None:
        """`covariates` is (plugs, properties)."""
        self.centre = covariates.mean(axis=0)
        self.design = np.column_stack([np.ones(len(covariates)), covariates - self.centre])
        plugs, terms = self.design.shape
        rng = np.random.default_rng(0)
        self.estimator = np.linalg.pinv(self.design)
        self.scale = 1 / np.sqrt(rng.chisquare(plugs - terms, draws))
        leftover = np.eye(plugs) - self.design @ self.estimator
        units = (
            np.einsum("pq,kqd->kpd", leftover, rng.standard_normal((terms + 1, plugs, draws))) * self.scale
        )
        root = np.linalg.cholesky(self.estimator @ self.estimator.T)
        self.of_trends = self.estimator[:, :, None] + np.einsum("tk,kpd->tpd", root, units[1:])
        """The weights on the plugs that give each coefficient, by (term, plug, draw)."""
        self.of_scatter = units[0]

    def coefficients(self, values: Array, with_scatter: bool = True) -> Array:
        """From (plug, ..., draw) to (term, ..., draw).

        The new plug's own scatter goes into the first term.
        """
        coefficients = np.einsum("tpd,p...d->t...d", self.of_trends, values)
        if with_scatter:
            coefficients[0] += np.einsum("pd,p...d->...d", self.of_scatter, values)
        return coefficients

    def residuals(self, values: Array) -> Array:
        """By (plug, draw). Standard normal weights on these give another plug's scatter about the trends."""
        return np.asarray((values - self.design @ (self.estimator @ values)) * self.scale)

    def terms(self, covariates: Array) -> Array:
        return np.concatenate([np.ones((*covariates.shape[:-1], 1)), covariates - self.centre], axis=-1)

    def population(self, values: Array) -> Array:
        """Draws of the mean, the spread and each trend, from (plug, draw)."""
        mean, *trends = np.einsum("tpd,pd->td", self.of_trends, values)
        return np.array([mean, np.sqrt((self.residuals(values) ** 2).sum(axis=0)), *trends])


def filled(values: Array) -> Array:
    """A draw that gives no possible rock takes the median of its plug. The last axis is the draws'."""
    return np.where(np.isfinite(values), values, np.nanmedian(values, axis=-1, keepdims=True))


def common_sign(values: Array) -> float:
    """1 or -1 if nearly all have that sign, so that their logarithms can be pooled; and otherwise 0."""
    return next((sign for sign in (1.0, -1.0) if np.mean(sign * values > 0) > _NEARLY_ALL), 0.0)


def pooled_scale(values: Array, sign: float) -> Array:
    if not sign:
        return values
    return np.log(np.maximum(sign * values, 1e-3 * np.abs(np.median(values, axis=-1, keepdims=True)) + 1e-12))


def usual_scale(values: Value, sign: float) -> Array:
    return sign * np.exp(values) if sign else values
