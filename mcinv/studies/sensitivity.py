"""Prior sensitivity: what moves when the prior, or the likelihood, is raised to a power near 1."""

from collections.abc import Iterator

import numpy as np

from ..answers.stored import Posterior
from ..compiled.functions import Array
from ..config.schema import Sensitivity
from ..errors import some
from ..posterior.likelihood import filter_shape, log_likelihood
from ..posterior.priors import standardised
from ..problem import Plan
from ..vocabulary.standings import UNRESOLVED
from .arviz_calls import MOST_PARETO_K, smoothed_weights
from .base import Findings, Row, Runs, all_converged, chosen_quantities, with_draws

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


def _rows(posterior: Posterior, names: list[str], power: float, unresolved: set[str]) -> Iterator[Row]:
    reweighted = {
        part: [smoothed_weights((exponent - 1) * density) for exponent in (1 / power, power)]
        for part, density in _log_densities(posterior).items()
    }
    worst_k = max(k for pair in reweighted.values() for _, k in pair)
    for name in names:
        if name not in posterior.draws or not np.ptp(values := posterior.draws[name].ravel()) > 0:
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
    names, stored = (
        chosen_quantities(plan, options.quantities, "study.sensitivity.quantities"),
        runs("fit", with_draws(plan)),
    )
    rows: list[Row] = []
    for index in stored.fitted:
        ratios = zip(stored.file.quantities, stored.file.read("summary/prior_ratio", index), strict=True)
        unresolved = {name for name, ratio in ratios if ratio > UNRESOLVED}
        rows += _rows(stored.posterior(index), names, options.power, unresolved)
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
    if unreliable:
        statements.append(
            f"The reweighting is unreliable (Pareto k above 0.7) for {some(unreliable, 12)}. "
            "Lower `power`, or refit with another prior."
        )
    return Findings("sensitivity", {"sensitivity": rows}, statements, all_converged(stored))
