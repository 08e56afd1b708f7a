"""The two things asked of ArviZ, in a way that serves both 0.23 and 1.x."""

import warnings

import arviz
import numpy as np

from ..compiled.functions import Array

MOST_PARETO_K = 0.7
_FEWEST_EFFECTIVE = 20
"""Weights that leave fewer draws than this tell nothing, whatever the shape of their tail."""
_CONSTANT = 1e-9
_OLD = arviz.__version__.startswith("0.")


def smoothed_weights(log_weights: Array) -> tuple[Array, float]:
    """Pareto-smoothed importance weights, and the shape k of their tail."""
    if np.ptp(log_weights) < _CONSTANT:
        return np.full(len(log_weights), 1 / len(log_weights)), 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if _OLD:
            smoothed, k = arviz.psislw(log_weights.copy())
        else:
            from arviz_stats.base import array_stats

            # This one takes log likelihoods, whose negatives are the weights.
            try:
                smoothed, k = array_stats.psislw(-log_weights)
            except ValueError:
                smoothed, k = log_weights - np.logaddexp.reduce(log_weights), np.inf
    # A tail of ties has no shape, and such weights are not to be trusted.
    weights = np.exp(smoothed)
    is_degenerate = np.isnan(k) or not weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights @ weights)
    return weights, np.inf if is_degenerate else float(k)


def leave_one_out(draws: Array, log_likelihood: Array) -> tuple[Array, Array]:
    """Each point's expected log predictive density and Pareto k, from (chain, draw) and (chain,
    draw, point).
    """
    pointwise, shapes = log_likelihood[0, 0].copy(), np.zeros(log_likelihood.shape[2])
    # A constant has no tail to smooth, and ArviZ 1.x refuses it.
    if not (varies := ~(np.ptp(log_likelihood, axis=(0, 1)) < _CONSTANT)).any():
        return pointwise, shapes
    groups = {"posterior": {"x": draws}, "log_likelihood": {"y": log_likelihood[:, :, varies]}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = arviz.loo(arviz.from_dict(**groups) if _OLD else arviz.from_dict(groups), pointwise=True)
    pointwise[varies], shapes[varies] = found.loo_i if _OLD else found.elpd_i, found.pareto_k
    return pointwise, shapes
