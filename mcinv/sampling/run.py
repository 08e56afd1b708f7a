"""What every sampler takes and gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array
from ..posterior.arrays import Target
from ..posterior.prior_draws import PriorDraws
from ..posterior.target import parameters_at
from .chains import ChainStats
from .diagnostics import ESS_BULK, R_HAT, describe

Transform = Callable[[Array], Array]
"""From rows of parameters to the quantities that have to converge (quantities, count)."""


_MARGIN = 1.1
"""On the ESS, so that other estimators, such as those with other tail quantiles, pass too."""


SHORT_CHAIN = 500
"""In shorter chains even independent draws exceed the R-hat limit by chance, for one of so many latents."""


@dataclass(frozen=True)
class Goal:
    chains: int = 4
    draws: int = 1000
    ess: float = 1000
    evaluations: int = 60_000_000
    latents: tuple[int, ...] = ()
    """The quantities that are no answers, but only random numbers behind one."""
    is_rough: bool = False
    """Whether only a median and a rough interval are wanted, as for a verdict. The ESS alone then decides."""

    def deciding(self, described: Array) -> Array:
        """The statistics that decide convergence. Short chains leave the R-hat of the latents out of it."""
        described = described.copy()
        if self.is_rough:
            described[:, R_HAT] = 1.0
            described[list(self.latents), ESS_BULK:] = math.inf
        elif self.draws < SHORT_CHAIN:
            described[list(self.latents), R_HAT] = 1.0
        return described

    @property
    def wanted_ess(self) -> float:
        return min(_MARGIN * self.ess, max(self.ess, 0.5 * self.chains * self.draws))


@dataclass
class Run:
    target: Target
    positions: Array
    """(coordinates, chains, draws)"""
    log_posterior: Array
    values: Array
    """(quantities, chains, draws)"""
    described: Array
    prior_rows: Array
    """Parameter rows of draws from the prior."""
    evaluations: int = 0
    thin: int = 1
    acceptance: float = math.nan
    log_evidence: float = math.nan
    log_evidence_error: float = math.nan
    sampler: str = "general"
    """Or, of the quick sampler, "pulled" or "hamiltonian"; or "emcee"."""
    pareto_k: float = math.nan
    unsolved: float = math.nan
    """Of pulled proposals: the shape of their weights' tail, and the share of the posterior that failed pulls
    lost.
    """
    confirmed: bool = True
    """Whether independent warm-ups found the same posterior."""
    cut_short: bool = False
    """Whether the budget forced moves on it that may miss a tail, and still pass R-hat."""

    def record(self, evaluations: int, stats: ChainStats, prior: PriorDraws) -> None:
        """The chains' evidence is for the stated prior, of which only a share is possible."""
        self.evaluations = evaluations
        self.acceptance = stats.acceptance
        self.log_evidence = stats.log_evidence - math.log(prior.share)
        variance_of_share = (1 - prior.share) / prior.rows.shape[1]
        self.log_evidence_error = math.sqrt(stats.log_evidence_error**2 + variance_of_share)


def _parameter_rows(target: Target, trace: Array) -> Array:
    """`trace` is (coordinates + 1, chains, draws), with the log posterior last."""
    return parameters_at(target, np.ascontiguousarray(trace[:-1]).reshape(len(trace) - 1, -1))


def sampled_parameters(target: Target, trace: Array) -> Array:
    """(coordinates, chains, draws)"""
    return _parameter_rows(target, trace)[target.coordinates["row"]].reshape(-1, *trace.shape[1:])


def judged(target: Target, trace: Array, transform: Transform, prior_rows: Array) -> Run:
    trace = np.ascontiguousarray(trace)
    values = transform(_parameter_rows(target, trace)).reshape(-1, *trace.shape[1:])
    return Run(target, trace[:-1], trace[-1], values, describe(values), prior_rows)
