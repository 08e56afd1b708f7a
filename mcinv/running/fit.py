"""Fitting one sample: its posterior, its statistics and its verdicts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import named_seed
from ..config.schema import Sampler
from ..errors import SampleError
from ..problem import Plan, Problem
from ..sampling import native
from ..sampling.diagnostics import converged
from ..sampling.run import Goal, Run
from ..store.record import STATISTICS, Fit, Record
from ..verdicts.causality import sweep_verdicts
from ..verdicts.data import data_verdicts
from ..verdicts.modes import mode_verdicts
from ..verdicts.residuals import Fitted
from ..verdicts.resolution import design_verdicts, prior_ratios, prior_verdicts, sampling_verdicts
from ..verdicts.smooth_misfit import law_misses, residual_signs, with_shared_misfit
from ..verdicts.symmetry import symmetry_verdicts
from ..verdicts.trends import differing_repeats, insensitive, odd_ratio

_REFIT = Goal(chains=4, draws=250, ess=150, evaluations=1_000_000, is_rough=True)
"""Enough for a median and a rough interval."""
_REFIT_PER_COORDINATE = 16_000
"""Evaluations.

With fewer the quick sampler is not tried, and no other gets anywhere in so many dimensions.
"""


def _latents(problem: Problem) -> tuple[int, ...]:
    return tuple(n for n, quantity in enumerate(problem.quantities) if quantity.latent)


def goal_of(sampler: Sampler, problem: Problem) -> Goal:
    ess = sampler.target_ess or 0
    return Goal(sampler.chains, sampler.draws, ess, sampler.max_evaluations, _latents(problem))


def sample(problem: Problem, sampler: Sampler) -> Run:
    backend = native.sample
    if sampler.backend == "emcee":
        from ..sampling.ensembles import sample as backend
    return backend(
        problem.target, goal_of(sampler, problem), named_seed(sampler.seed, problem.name), problem.values
    )


@dataclass(frozen=True)
class Job:
    """Every sample of a plan."""

    plan: Plan
    truths: Array | None = None
    """(samples, quantities), for simulated data.

    Each truth is ranked among the draws, and no misfit is sought.
    """

    def __len__(self) -> int:
        return len(self.plan.table.names)

    @property
    def bytes_per_fit(self) -> int:
        """The most that the arrays of one take."""
        config = self.plan.config
        draws = config.sampler.chains * config.sampler.draws if config.keep == "draws" else 0
        return 8 * (len(self.plan.quantities) + 1) * (draws + len(STATISTICS))

    def part(self, first: int, stop: int) -> "Job":
        return Job(self.plan.part(first, stop), None if self.truths is None else self.truths[first:stop])

    def judged_together(self, records: Callable[[], Iterator[Record]]) -> Iterator[Record]:
        """The records of all samples, with the verdicts that take them all."""
        model = self.plan.examples[0].model
        return with_shared_misfit(
            records, "pressure" if "stress" in model.varies else (model.varies or ["state"])[-1], model.remedy
        )

    def fit(self, index: int) -> Fit:
        """Never raises: one sample's failure is recorded, and costs no other."""
        try:
            with np.errstate(all="ignore"):
                return self._fit(
                    self.plan.problem(index), None if self.truths is None else self.truths[index]
                )
        except SampleError as error:
            reason = f"Not fitted: {error}."
        except Exception as error:
            reason = f"Not fitted, through a fault in mcinv: {type(error).__name__}: {error}"
        statistics = np.full((len(self.plan.quantities), len(STATISTICS)), np.nan)
        return Fit(Record("failed", statistics, {}, [("failed", "", reason)]), None)

    def _fit(self, problem: Problem, truths: Array | None) -> Fit:
        config, names = self.plan.config, [quantity.name for quantity in problem.quantities]
        run, goal = sample(problem, config.sampler), goal_of(config.sampler, problem)
        ratios, places = prior_ratios(problem, run), _places(names, [q.name for q in self.plan.quantities])
        verdicts = [*sampling_verdicts(problem, run, goal), *design_verdicts(problem, run)]
        ranks, numbers = np.full(len(names), np.nan), problem.constants
        if truths is None:

            def refit(reduced: Problem) -> Run:
                seed = named_seed(config.sampler.seed, problem.name, "refit")
                budget = min(
                    max(_REFIT.evaluations, _REFIT_PER_COORDINATE * len(reduced.free)), goal.evaluations
                )
                return native.sample(
                    reduced.target,
                    replace(_REFIT, evaluations=budget, latents=_latents(reduced)),
                    seed,
                    reduced.values,
                )

            fitted = Fitted(problem, run)
            of_data, consequence = data_verdicts(fitted, refit)
            of_law, law_miss = law_misses(fitted)
            verdicts += [
                *mode_verdicts(problem, run),
                *symmetry_verdicts(fitted),
                *differing_repeats(problem),
                *sweep_verdicts(problem),
                *insensitive(problem),
                *odd_ratio(problem),
                *of_data,
                *of_law,
            ]
            numbers |= residual_signs(fitted) | {"consequence": consequence, "law_miss": law_miss}
        else:
            # A quantity that is held at a limit ties with its truth, and then any rank among the ties is
            # right.
            truth = truths[places, None, None]
            share = np.random.default_rng(named_seed(config.sampler.seed, problem.name, "ties")).random()
            ranks = (run.values < truth).mean(axis=(1, 2)) + share * (run.values == truth).mean(axis=(1, 2))
        verdicts += [
            *problem.model.remarks(dict(zip(names, run.values, strict=True))),
            *prior_verdicts(problem, run, ratios),
        ]
        statistics = np.full((len(self.plan.quantities), len(STATISTICS)), np.nan)
        statistics[places] = np.column_stack([run.described, ratios, ranks])
        numbers |= {name: float(getattr(run, name)) for name in Record.NUMBERS}
        status = (
            "ok"
            if converged(goal.deciding(run.described), goal.ess) and not run.cut_short
            else "not_converged"
        )
        record = Record(
            status,
            statistics,
            numbers,
            list({verdict[:2]: verdict for verdict in verdicts}.values()),
            run.sampler,
        )
        if config.keep == "summaries":
            return Fit(record, None)
        draws = np.full((len(self.plan.quantities) + 1, *run.log_posterior.shape), np.nan)
        draws[places], draws[-1] = run.values, run.log_posterior
        return Fit(record, draws)


def _places(names: Sequence[str], all_names: Sequence[str]) -> list[int]:
    place = {name: n for n, name in enumerate(all_names)}
    return [place[name] for name in names]
