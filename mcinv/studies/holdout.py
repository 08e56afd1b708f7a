"""The test of a model on real rocks: leave out one state of each sample, fit the rest, and predict it."""

from collections.abc import Iterator

import numpy as np

from ..answers.other_range import OverRange
from ..answers.predictive_noise import along_series
from ..answers.response import Responder
from ..answers.stored import Stored
from ..config.schema import Holdout
from ..errors import SampleError, some
from ..problem import Plan, Problem
from ..problem.series import as_measured
from ..running.fit import Job
from ..tables.table import Table
from .base import Findings, Row, Runs, all_converged, with_draws

_FEWEST_STATES = 4
"""So that three are left, and one is inner."""
_MISS_PENALTY = 20
"""2 / 0.1, which makes the interval score proper for a 90 % interval (Gneiting and Raftery, 2007)."""
_UNEQUAL = 0.6
"""Of a sample's greatest difference of stress. The states beyond it are the `unequal` ones."""
_POOR = 75
"""Per cent. Intervals that hold less often than this should not be trusted."""


def _levels(problem: Problem) -> list[float]:
    return sorted({problem.level(row) for _, row in problem.points})


def _held_rows(problem: Problem, which: str) -> list[int]:
    if which == "unequal":
        differences = np.ptp([state[:3] for state in problem.states], axis=1)
        at_level = set(np.flatnonzero(differences > _UNEQUAL * differences.max()).tolist())
    else:
        levels = _levels(problem)
        level = levels[{"lowest": 0, "inner": len(levels) // 2, "highest": -1}[which]]
        at_level = {row for row in range(len(problem.rows)) if problem.level(row) == level}
    repeats = {member for series, row in problem.points if row in at_level for member in series.rows_of(row)}
    return sorted(at_level | repeats)


def _testable(plan: Plan) -> dict[int, Problem]:
    found = {}
    for index in range(len(plan.table.names)):
        try:
            if len(_levels(problem := plan.problem(index))) >= _FEWEST_STATES:
                found[index] = problem
        except SampleError:
            continue
    if not found:
        raise plan.origin.error(
            "study.holdout", f"no sample has the {_FEWEST_STATES} states that this needs."
        )
    return found


def _without(plan: Plan, problems: dict[int, Problem], which: str) -> Plan:
    kept = [
        plan.table.starts[index] + np.delete(np.arange(len(problem.rows)), _held_rows(problem, which))
        for index, problem in problems.items()
    ]
    names, starts = [problem.name for problem in problems.values()], np.cumsum([0, *map(len, kept)])
    return Plan(plan.config, plan.origin, Table(names, starts, plan.table.rows.take(np.concatenate(kept))))


def _predictions(whole: Problem, stored: Stored, which: str) -> Iterator[Row]:
    """One for each value that was left out of a series that was not."""
    posterior = stored.posterior(stored.file.index(whole.name))
    problem, rows, held = posterior.problem, posterior.rows(), set(_held_rows(whole, which))
    responder = Responder(problem, rows, stored.plan.fluid_stiffens)
    moments, rng = responder.moments, posterior.rng("holdout")
    fitted = {series.label: n for n, series in enumerate(problem.series)}
    # A density that varies is stored as a difference from that of the first row.
    lighter = np.nan_to_num(whole.rows.get("density")[0] - problem.rows.get("density")[0]) * any(
        state.added_density for state in whole.states
    )
    for series, row in whole.points:
        if row in held and series.label in fitted:
            state = whole.states[row]._replace(added_density=whole.states[row].added_density + lighter)
            law = responder.on_plug(
                series.measured.name, problem.model.on_plug(state, series.measured), rows
            )[None]
            draws = along_series(problem, rows, moments, fitted[series.label], [state], law, rng).reading[0]
            low, median, high = np.nanquantile(
                as_measured(series.measured, draws), [0.05, 0.5, 0.95]
            ).tolist()
            value = float(whole.rows.numbers[series.measured.name][row])
            miss = max(low - value, value - high, 0.0)
            yield {
                "left_out": which,
                "sample": whole.name,
                "series": series.label,
                "state": whole.describe_row(row),
                "measured": value,
                "median": median,
                "q05": low,
                "q95": high,
                "inside": bool(low <= value <= high),
                "score [%]": 100 * (high - low + _MISS_PENALTY * miss) / abs(value or median),
            }


def _holds_full_median(full: Stored, reduced: Stored, name: str) -> float:
    """How often the interval from the reduced data holds the median from all, over the same range."""
    column, holds = list(full.file.quantities).index(name), []
    for index in reduced.fitted:
        whole, file = full.file.index(reduced.file.names[index]), reduced.file
        if "spectrum_roughness" in file.quantities:
            ends = [float(full.file.read(f"diagnostics/pressure_{end}", whole)) for end in ("min", "max")]
            file = OverRange(file, ends, [index]) if np.isfinite(ends).all() else file
        reduced_column = list(file.quantities).index(name)
        low, high = (file.read(f"summary/{part}", np.s_[index, reduced_column]) for part in ("q05", "q95"))
        holds.append(low <= full.file.read("summary/median", np.s_[whole, column]) <= high)
    return 100 * float(np.mean(holds))


def hold_out(plan: Plan, options: Holdout, runs: Runs) -> Findings:
    problems, model = _testable(plan), plan.examples[0].model
    if "unequal" in options.states and all(problem.experiment.hydrostatic for problem in problems.values()):
        raise plan.origin.error(
            "study.holdout.states", "no sample is under unequal stresses. Remove `unequal`."
        )
    full, first = runs("fit", with_draws(plan)), model.headline[0]
    summary: list[Row] = []
    values, complete = [], all_converged(full)
    for which in dict.fromkeys(options.states):
        reduced = runs(f"without-{which}", Job(_without(plan, problems, which)))
        complete &= all_converged(reduced)
        fitted = {reduced.file.names[index] for index in reduced.fitted}
        with np.errstate(all="ignore"):
            predictions = [
                row
                for whole in problems.values()
                if whole.name in fitted
                for row in _predictions(whole, reduced, which)
            ]
        values += predictions
        summary.append(
            {
                "left_out": which,
                "values": len(predictions),
                "inside_90 [%]": 100 * float(np.mean([row["inside"] for row in predictions])),
                "score [%]": float(np.mean([row["score [%]"] for row in predictions])),
                f"{first} holds [%]": _holds_full_median(full, reduced, first),
                "not_converged": int((reduced.file.read("diagnostics/status") != "ok").sum()),
            }
        )
    statements = [
        f"Model: {model.title}. Each state was left out of {len(problems)} samples, and predicted from the "
        "rest.",
        "A 90 % interval should hold the value nine times in ten. The score is its width plus 20 times any "
        "miss, as a share of the value; lower is better. The fifth column is how often the interval of "
        f"{first} holds the median from all the data.",
    ]
    if poor := [row["left_out"] for row in summary if row["inside_90 [%]"] < _POOR]:
        statements.append(
            f"The intervals are too narrow at the {' and '.join(poor)} state. {model.remedy}".strip()
        )
    if skipped := [name for index, name in enumerate(plan.table.names) if index not in problems]:
        statements.append(
            f"Not tested, as not fitted or with under {_FEWEST_STATES} states: {some(skipped)}."
        )
    return Findings("holdout", {"holdout": summary, "plot_values": values}, statements, complete)
