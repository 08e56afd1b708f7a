"""Prior sensitivity: what moves when the prior, or the likelihood, is raised to a power near 1."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..answers.predict import Plug
from ..answers.stored import Posterior
from ..compiled.functions import Array, Value
from ..config.schema import Sensitivity
from ..errors import some
from ..posterior.likelihood import filter_shape, log_likelihood
from ..posterior.priors import standardised
from ..problem import Plan
from ..vocabulary.standings import UNRESOLVED
from .arviz_calls import MOST_PARETO_K, smoothed_weights
from .base import Findings, Row, Runs, all_converged, with_draws
from .predicted import chosen

_SLICES, _LEANS = 20, 0.05
"""A prediction leans on what explains this share of its variance, by its means over so many slices."""
_MOVES = 0.05
"""In posterior standard deviations, or as a share of one, for a power of 1.25."""


def _log_densities(posterior: Posterior) -> dict[str, Array]:
    """Priors are scaled where they are Gaussian: in the logarithm, for a lognormal one. A flat one
    has no scale.
    """
    problem, rows = posterior.problem, posterior.rows()
    target, predicted, prior = problem.arrays, problem.predict(rows), np.zeros(rows.shape[1])
    for coordinate in target.coordinates[~target.coordinates["bounded"]]:
        prior -= 0.5 * standardised(coordinate, rows[coordinate["row"]], rows[coordinate["parent"]]) ** 2
    misfits = np.empty((len(target.points), 2, rows.shape[1]))
    likelihood = log_likelihood(
        target, rows, predicted, misfits, np.empty((*filter_shape(target), rows.shape[1]))
    )
    return {"prior": prior, "likelihood": likelihood}


def _unmeasured(plug: Plug) -> dict[str, tuple[Array, Array]]:
    """What only its prior gives, such as the mineral of a dry fit: its draws, and their log prior density."""
    problem, rows = plug.posterior.problem, plug.responder.rows
    draws = {
        each.name: (rows[problem.row_of[each.name]], each.prior)
        for each in problem.parameters
        if each and each.unseen and each.prior and not each.prior.parent
    }
    if problem.model.substitutes_fluid and np.isnan(problem.model.mineral_modulus(rows)).all():
        draws["K_mineral"] = plug.responder.mineral(rows), problem.mineral_prior
    return {
        name: (values, -0.5 * (not prior.bounded) * ((scaled - prior.placement[0]) / prior.placement[1]) ** 2)
        for name, (values, prior) in draws.items()
        if not prior.fixed
        for scaled in [np.log(values) if prior.logarithmic else values]
    }


def _share_explained(values: Array, by: Array) -> float:
    slices = values[by.argsort()][: len(values) // _SLICES * _SLICES].reshape(_SLICES, -1)
    return float(slices.mean(axis=1).var() / values.var())


def _of_predictions(plug: Plug, predicted: Mapping[str, tuple[str, Array]], power: float) -> Iterator[Row]:
    """A prediction also leans on priors that the fit does without."""
    unmeasured = _unmeasured(plug) if predicted else {}
    sources = {name: values for name, (values, _) in unmeasured.items()}
    if "K_mineral" in plug.posterior.draws:
        sources["K_mineral"] = plug.posterior.draws["K_mineral"].ravel()
    for label, (_, values) in predicted.items():
        values = np.where(np.isfinite(values), values, np.nanmedian(values))
        shares = {name: _share_explained(values, by) for name, by in sources.items() if np.ptp(values)}
        leaning = {
            name: share for name, share in sorted(shares.items(), key=lambda pair: -pair[1]) if share > _LEANS
        }
        more_prior = sum(unmeasured[name][1] for name in leaning.keys() & unmeasured.keys())
        for row in _rows(plug.posterior, {label: values}, power, set(), more_prior):
            yield row | {
                "leans_on": ", ".join(f"{name} ({100 * share:.0f} %)" for name, share in leaning.items())
            }


def _rows(
    posterior: Posterior,
    draws: Mapping[str, Array],
    power: float,
    unresolved: set[str],
    more_prior: Value = 0.0,
) -> Iterator[Row]:
    densities = _log_densities(posterior)
    densities["prior"] += more_prior
    reweighted = {
        part: [smoothed_weights((exponent - 1) * density) for exponent in (1 / power, power)]
        for part, density in densities.items()
    }
    worst_k = max(k for pair in reweighted.values() for _, k in pair)
    for name, values in draws.items():
        if not np.ptp(values) > 0:
            continue
        values = np.log(values) if values.min() > 0 else values
        values = (values - values.mean()) / values.std()
        row: Row = {"sample": posterior.problem.name, "quantity": name}
        moves = {}
        for part, pair in reweighted.items():
            means = [weights @ values for weights, _ in pair]
            spreads = [
                np.sqrt(weights @ (values - mean) ** 2)
                for (weights, _), mean in zip(pair, means, strict=True)
            ]
            shift, widening = float(means[1] - means[0]) / 2, float(spreads[1] - spreads[0]) / 2
            row |= {f"{part}_shift [sd]": round(shift, 3), f"{part}_widening [%]": round(100 * widening, 1)}
            moves[part] = max(abs(shift), abs(widening)) > _MOVES * np.log(power) / np.log(1.25)
        # A posterior that is still its prior may hardly move with the power, where possible rocks bound it.
        is_derived = name not in posterior.problem.row_of
        if (name in unresolved and is_derived) or (
            not moves["likelihood"] and (moves["prior"] or name in unresolved)
        ):
            verdict = "prior-led"
        else:
            verdict = "prior and data both matter" if moves["prior"] else "data-led"
        yield row | {
            "pareto_k": round(worst_k, 2),
            "verdict": verdict + "; UNRELIABLE" * (worst_k > MOST_PARETO_K),
        }


def scale_powers(plan: Plan, options: Sensitivity, runs: Runs) -> Findings:
    names, stored = chosen(plan, options, "study.sensitivity"), runs("fit", with_draws(plan))
    rows: list[Row] = []
    for index in stored.fitted:
        ratios = zip(stored.file.quantities, stored.file.read("summary/prior_ratio", index), strict=True)
        unresolved = {name for name, ratio in ratios if ratio > UNRESOLVED}
        plug = Plug(stored, index)
        fitted = {
            name: plug.posterior.draws[name].ravel() for name in names.fitted if name in plug.posterior.draws
        }
        of_fit = _rows(plug.posterior, fitted, options.power, unresolved)
        rows += [row | {"leans_on": ""} if names.predicted else row for row in of_fit]
        rows += _of_predictions(plug, names.draws(plug), options.power)
    sensitive = [
        f"{row['quantity']} of {row['sample']}" for row in rows if not row["verdict"].startswith("data-led")
    ]
    unreliable = list(dict.fromkeys(row["sample"] for row in rows if row["pareto_k"] > MOST_PARETO_K))
    statements = [
        "Each figure is the effect of raising the prior, or the likelihood, "
        f"to the power {options.power:g}: the shift of "
        "the mean in posterior standard deviations, and the change of that deviation.",
        f"The prior matters for {some(sensitive, 12)}."
        if sensitive
        else "No conclusion moves with the prior.",
    ]
    if names.predicted:
        statements.append(
            "`leans_on` gives the share of a prediction's variance that comes from what was not measured."
        )
    if unreliable:
        statements.append(
            f"The reweighting is unreliable (Pareto k above 0.7) for {some(unreliable, 12)}. "
            "Lower `power`, or refit with another prior."
        )
    return Findings("sensitivity", {"sensitivity": rows}, statements, all_converged(stored))
