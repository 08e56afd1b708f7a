"""When a run counts as finished: ArviZ passes it, and it agrees with a far longer run."""

import warnings
from dataclasses import dataclass

import arviz
import numpy as np

from mcinv.posterior.target import parameters_at

TARGET_ESS = 1000
MOST_DISAGREEMENT = 5.0
"""In Monte Carlo standard errors. Three quantiles of every parameter are compared."""
LEVELS = (0.05, 0.5, 0.95)


@dataclass
class Outcome:
    seconds: float = 0.0
    done: bool = False
    gap: float = np.nan
    """From the reference, when ArviZ last passed it."""
    passed_wrong_at: float = np.nan
    """The seconds at which ArviZ first passed a posterior that disagreed."""


class Judge:
    """Parameters and positions are (coordinates, chains, draws)."""

    def __init__(self, problem, reference):
        self.target, self.cuts = problem.target, np.quantile(reference, LEVELS, axis=(1, 2)).T
        self.variances = [self.variances_of(*pair) for pair in zip(reference, self.cuts, strict=True)]

    def parameters(self, positions):
        rows = parameters_at(self.target, np.ascontiguousarray(positions.reshape(len(positions), -1)))
        return rows[self.target.coordinates["row"]].reshape(positions.shape)

    @staticmethod
    def variances_of(draws, cuts):
        sizes = [arviz.ess((draws <= cut) * 1.0, method="mean") for cut in cuts]
        return np.multiply(LEVELS, np.subtract(1, LEVELS)) / sizes

    def gap(self, parameters):
        gaps = [
            np.abs((draws <= cuts[:, None, None]).mean(axis=(1, 2)) - LEVELS)
            / np.sqrt(variances + self.variances_of(draws, cuts))
            for draws, cuts, variances in zip(parameters, self.cuts, self.variances, strict=True)
        ]
        return float(np.max(gaps))

    def finished(self, outcome, seconds, parameters):
        """Record in `outcome` how a run stands after `seconds`."""
        outcome.seconds = seconds
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if all(
                arviz.ess(draws, method="bulk") >= TARGET_ESS
                and arviz.ess(draws, method="tail", prob=(0.05, 0.95)) >= TARGET_ESS
                and arviz.rhat(draws) <= 1.01
                for draws in parameters
            ):
                outcome.gap = self.gap(parameters)
                outcome.done = outcome.gap <= MOST_DISAGREEMENT
                if not outcome.done:
                    outcome.passed_wrong_at = np.fmin(outcome.passed_wrong_at, seconds)
        return outcome.done
