"""What the log weights of independent proposals say."""

import math

import numpy as np

from ..compiled.functions import Array


def effective_number(log_weights: Array) -> float:
    if not math.isfinite(highest := log_weights.max(initial=-np.inf)):
        return 0.0
    weights = np.exp(log_weights - highest)
    return float(weights.sum() ** 2 / (weights @ weights))


def log_mean(logs: Array) -> float:
    return float(logs.max() + math.log(np.exp(logs - logs.max()).mean()))


def pareto_k(log_weights: Array) -> float:
    """The shape of their upper tail (Vehtari et al., 2024), by the estimator of Zhang and Stephens (2009)."""
    count = math.ceil(min(len(log_weights) / 5, 3 * math.sqrt(len(log_weights))))
    tail = np.exp(np.sort(np.partition(log_weights, -count - 1)[-count - 1 :]) - log_weights.max())
    excess = tail[1:] - tail[0]
    if not (quartile := excess[int(count / 4 + 0.5) - 1]) > 0:
        return math.inf if excess[-1] > 0 else 0.0
    grid = 30 + int(math.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    fits = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(fits - fits.max()))
    # As in that paper, ten imagined weights pull it towards a half.
    return float((np.log1p(-rate * excess).sum() + 5) / (count + 10))


def bridged_evidence(of_proposals: Array, of_draws: Array, ess: float) -> tuple[float, float]:
    """Its logarithm and the error of that, from the log weights of both (Meng and Wong, 1996)."""
    if not (np.isfinite(of_draws).any() and np.isfinite(of_proposals).any()):
        return math.nan, math.nan
    log_evidence = float(np.median(of_draws[np.isfinite(of_draws)]))
    for _ in range(100):
        offered = 1 / (1 + np.exp(np.minimum(log_evidence - of_proposals, 700)))
        held = 1 / (1 + np.exp(np.minimum(of_draws - log_evidence, 700)))
        # A full step would swing to and fro where the two hardly overlap.
        log_evidence += 0.5 * math.log(offered.mean() / held.mean())
    variance = offered.var() / offered.mean() ** 2 / len(offered) + held.var() / held.mean() ** 2 / ess
    return log_evidence, math.sqrt(variance)
