"""Model comparison, sample by sample: by leave-one-out prediction, and by evidence."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..answers.stored import Posterior, Stored
from ..compiled.functions import Array
from ..compiled.random import named_seed
from ..config.schema import Comparison
from ..errors import InputError, some
from ..posterior import predictive
from ..problem import Plan, Problem
from ..running.fit import Job
from ..sampling import native
from ..sampling.run import Goal
from .arviz_calls import MOST_PARETO_K, leave_one_out
from .base import Findings, Row, Runs, all_converged, varied

_MOST_REFITS = 12
_REFIT_ABOVE_K = 0.5
"""Below the usual 0.7: k is itself noisy, and a heavy tail that it misses flatters the model."""
_REFIT = Goal(draws=1000, ess=400, evaluations=3_000_000)
_CLEAR_ODDS = 20


class Loo(NamedTuple):
    pointwise: Array
    refitted: int
    unreliable: int


def exact_leave_one_out(problem: Problem, point: int, seed: int) -> float:
    """By fitting again without the point."""
    reduced = problem.without([point])
    run = native.sample(
        reduced.target, _REFIT, named_seed(seed, problem.name, f"without {point}"), reduced.values
    )
    rows = problem.parameter_rows(
        {q.name: values for q, values in zip(reduced.quantities, run.values, strict=True)}
    )
    moments = predictive.moments(problem.arrays, rows, problem.predict(rows))
    return float(
        logsumexp(predictive.pointwise_log_likelihood(problem.arrays, rows, moments)[point])
        - math.log(rows.shape[1])
    )


def loo(posterior: Posterior) -> Loo:
    """PSIS-LOO. A point too influential for that, as are most of five, is left out by a refit."""
    problem, rows = posterior.problem, posterior.rows()
    draws = posterior.draws[problem.free[0].name]
    log_likelihood = predictive.pointwise_log_likelihood(problem.arrays, rows, posterior.moments(rows))
    pointwise, shapes = leave_one_out(draws, log_likelihood.T.reshape(*draws.shape, -1))
    doubtful = [int(point) for point in np.argsort(-shapes) if not shapes[point] <= _REFIT_ABOVE_K]
    with np.errstate(all="ignore"):
        for point in doubtful[:_MOST_REFITS]:
            pointwise[point] = exact_leave_one_out(problem, point, posterior.seed)
    unreliable = sum(not shapes[point] <= MOST_PARETO_K for point in doubtful[_MOST_REFITS:])
    return Loo(pointwise, len(doubtful[:_MOST_REFITS]), unreliable)


def _observations(problem: Problem) -> list[tuple[str, int, float]]:
    return [
        (series.measured.name, row, float(problem.rows.numbers[series.measured.name][row]))
        for series, row in problem.points
    ]


def refuse_other_data(plans: Mapping[str, Plan]) -> None:
    (first, reference), *others = plans.items()
    for label, plan in others:
        difference = _difference(reference, plan)
        if difference:
            raise InputError(
                f"{first} and {label} are fits to different data ({difference}), so they cannot be "
                "compared. Fit both to the same table, with the same exclusions."
            )


def _difference(a: Plan, b: Plan) -> str:
    if odd := {*a.table.names} ^ {*b.table.names}:
        return f"sample {some(sorted(odd))} is in only one"
    columns = [{measured.name for measured in plan.measurements} for plan in (a, b)]
    if odd := columns[0] ^ columns[1]:
        return f"{some(sorted(odd))} is fitted in only one"
    places = {name: n for n, name in enumerate(b.table.names)}
    for index, name in enumerate(a.table.names):
        one, other = a.table.rows_of(index), b.table.rows_of(places[name])
        for column in (
            *sorted(columns[0]),
            *sorted(
                {"pressure", "confining_pressure", "frequency"} & one.numbers.keys() & other.numbers.keys()
            ),
        ):
            if not np.array_equal(one.get(column), other.get(column), equal_nan=True):
                return f"{column} of sample {name} differs"
    return ""


def _rows(name: str, fits: Mapping[str, Stored]) -> list[Row]:
    found, pointwise = [], []
    for label, stored in fits.items():
        index = stored.file.index(name)
        status, evidence, error = (
            stored.file.read(f"diagnostics/{part}", index)
            for part in ("status", "log_evidence", "log_evidence_error")
        )
        if status == "failed":
            return []
        posterior = stored.posterior(index)
        left_out, observations = loo(posterior), _observations(posterior.problem)
        pointwise.append(left_out.pointwise[sorted(range(len(observations)), key=observations.__getitem__)])
        notes = [
            "not converged" * (status != "ok"),
            f"{left_out.unreliable} points unreliable" * bool(left_out.unreliable),
        ]
        found.append(
            (label, float(evidence), float(error), left_out.refitted, "; ".join(filter(None, notes)))
        )
    best, chances = max(pointwise, key=np.sum), softmax([entry[1] for entry in found])
    return [
        {
            "sample": name,
            "model": label,
            "elpd_loo": float(densities.sum()),
            "elpd_difference": float((densities - best).sum()),
            "difference_se": float(math.sqrt(len(densities)) * np.std(densities - best)),
            "refits": refits,
            "log_evidence": evidence,
            "evidence_error": error,
            "probability": float(chance),
            "note": note,
        }
        for (label, evidence, error, refits, note), densities, chance in zip(
            found, pointwise, chances, strict=True
        )
    ]


def _totals(samples: list[list[Row]]) -> Iterator[str]:
    """Many samples may each favour one model too little to show alone."""
    if len(samples) < 2:
        return
    labels = [row["model"] for row in samples[0]]
    for column, words in (("elpd_loo", "leave-one-out prediction"), ("log_evidence", "the log evidence")):
        scores = np.array([[row[column] for row in rows] for rows in samples])
        if np.isfinite(scores).all():
            best = int(scores.sum(axis=0).argmax())
            leads = scores[:, [best]] - scores
            errors = math.sqrt(len(samples)) * leads.std(axis=0, ddof=1)
            over = [
                f"{label} by {leads[:, n].sum():.1f} ± {errors[n]:.1f}"
                for n, label in enumerate(labels)
                if n != best
            ]
            yield f"In total over the samples, by {words}, {labels[best]} leads {', and '.join(over)}."


def compare_fits(fits: Mapping[str, Stored]) -> Findings:
    if len(fits) < 2:
        raise InputError("A comparison needs at least two different results.")
    refuse_other_data({label: stored.plan for label, stored in fits.items()})
    by_sample = {name: _rows(name, fits) for name in next(iter(fits.values())).file.names}
    favoured = Counter(
        row["model"]
        for of_sample in by_sample.values()
        for row in of_sample
        if row["probability"] > _CLEAR_ODDS / (1 + _CLEAR_ODDS)
    )
    predicts = Counter(
        max(of_sample, key=lambda row: row["elpd_loo"])["model"]
        for of_sample in by_sample.values()
        if of_sample
        and sum(row["elpd_difference"] > -max(2 * row["difference_se"], 2) for row in of_sample) == 1
    )
    statements = [f"{label}: {stored.file.attributes['model']}." for label, stored in fits.items()]
    for counts, measure in (
        (favoured, f"the evidence (odds above {_CLEAR_ODDS} to 1)"),
        (predicts, "leave-one-out prediction (2 standard errors, and 2 in elpd)"),
    ):
        winners = [f"{label} for {count}" for label, count in counts.most_common()]
        statements.append(
            f"Of {len(by_sample)} samples, {measure} favours "
            f"{', '.join([*winners, f'none for {len(by_sample) - counts.total()}'])}."
        )
    statements += _totals([rows for rows in by_sample.values() if rows])
    if skipped := [name for name, of_sample in by_sample.items() if not of_sample]:
        statements.append(f"Not compared, because a fit failed: {some(skipped)}.")
    statements.append(
        "Evidence depends on the priors' widths, and prediction hardly does. "
        "The emcee backend gives no evidence."
    )
    return Findings(
        "comparison",
        {"comparison": [row for of_sample in by_sample.values() for row in of_sample]},
        statements,
        all(map(all_converged, fits.values())),
    )


def compare_variants(plan: Plan, options: Comparison, runs: Runs) -> Findings:
    config = plan.config.model_copy(update={"keep": "draws"})
    plans = {
        label: Plan(varied(config, variant, plan.origin), plan.origin, plan.table)
        for label, variant in options.models.items()
    }
    for candidate in plans.values():
        candidate.check_priors()
    refuse_other_data(plans)
    return compare_fits(
        {label: runs(f"model-{n}", Job(candidate)) for n, (label, candidate) in enumerate(plans.items(), 1)}
    )
