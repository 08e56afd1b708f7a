"""The test of a model on real rocks: leave out one state of each sample, fit the rest, and predict it."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..answers.other_range import OverRange
from ..answers.predictive_noise import along_series, nearest_series
from ..answers.response import Responder
from ..answers.stored import Stored
from ..compiled.functions import Array
from ..config.schema import Holdout
from ..errors import SampleError, some
from ..models.kernel import State
from ..problem import Plan, Problem
from ..problem.runs import ULTRASOUND
from ..problem.series import Series, as_measured
from ..running.fit import Job
from ..tables.table import Table
from .base import Findings, Row, Runs, all_converged, with_draws

_FEWEST_STATES = 4
"""So that three are left, and one is inner."""
_MISS_PENALTY = 20
"""2 / 0.1, which makes the interval score proper for a 90 % interval (Gneiting and Raftery, 2007)."""
_UNEQUAL = 0.6
"""Of a sample's greatest difference of stress. The states beyond it are the `unequal` ones."""
_BAND = 10
"""The `band` is the top decade of the sweeps."""
_POOR = 75
"""Per cent. Intervals that hold less often than this should not be trusted."""


def _levels(problem: Problem) -> list[float]:
    return sorted({problem.level(row) for _, row in problem.points})


def _held_rows(problem: Problem, which: str) -> list[int]:
    if which == "unequal":
        differences = np.ptp([state[:3] for state in problem.states], axis=1)
        at_level = set(np.flatnonzero(differences > _UNEQUAL * differences.max()).tolist())
    elif which == "band":
        frequencies = np.array([state.frequency for state in problem.states])
        top = frequencies[frequencies < ULTRASOUND].max(initial=0.0) or frequencies.max()
        at_level = set(np.flatnonzero((frequencies > top / _BAND) & (frequencies <= top)).tolist())
    elif which == "fluid":
        fillings = [(state.saturated > 0, state.liquid) for state in problem.states]
        at_level = {row for row, filling in enumerate(fillings) if filling == max(fillings)}
    else:
        levels = _levels(problem)
        level = levels[{"lowest": 0, "inner": len(levels) // 2, "highest": -1}[which]]
        at_level = {row for row in range(len(problem.rows)) if problem.level(row) == level}
    repeats = {member for series, row in problem.points if row in at_level for member in series.rows_of(row)}
    return sorted(at_level | repeats)


def _can_spare(problem: Problem, which: str) -> bool:
    if which == "band":
        frequencies = {problem.states[row].frequency for _, row in problem.points}
        return len(frequencies) >= _FEWEST_STATES and len(_held_rows(problem, which)) < len(problem.rows)
    if which == "fluid":
        return bool(problem.experiment.liquids) and len(_held_rows(problem, which)) < len(problem.rows)
    return len(_levels(problem)) >= _FEWEST_STATES


def _testable(plan: Plan, states: Sequence[str]) -> dict[int, Problem]:
    found, lacking = {}, states[0]
    for index in range(len(plan.table.names)):
        with contextlib.suppress(SampleError):
            problem = plan.problem(index)
            if missing := [which for which in states if not _can_spare(problem, which)]:
                lacking = missing[0]
            else:
                found[index] = problem
    if not found:
        needs = {"band": "sweeps over more than a decade", "fluid": "crack spectrum with two fillings"}
        raise plan.origin.error(
            "study.holdout",
            f"no sample has the {needs.get(lacking, f'{_FEWEST_STATES} states')} that this needs.",
        )
    return found


def _without(plan: Plan, problems: dict[int, Problem], which: str) -> Plan:
    kept = [
        plan.table.starts[index] + np.delete(np.arange(len(problem.rows)), _held_rows(problem, which))
        for index, problem in problems.items()
    ]
    names, starts = [problem.name for problem in problems.values()], np.cumsum([0, *map(len, kept)])
    return Plan(plan.config, plan.origin, Table(names, starts, plan.table.rows.take(np.concatenate(kept))))


def _as_asked(whole: Problem, responder: Responder, row: int) -> tuple[State, Array]:
    """A row's state, and the parameters for it, in the terms of a fit that did without it."""
    problem, state = responder.problem, whole.states[row]
    if len({(each.saturated > 0, each.liquid) for each in whole.states}) == 1 or not whole.experiment.liquids:
        # A density that varies is stored as a difference from that of the first row.
        lighter = np.nan_to_num(whole.rows.get("density")[0] - problem.rows.get("density")[0])
        lighter *= any(each.added_density for each in whole.states)
        return state._replace(added_density=state.added_density + lighter), responder.rows
    conditions = {
        **dict(zip(State._fields[:4], state, strict=False)),
        "saturation": float(state.saturated > 0),
    }
    conditions |= {"frequency": state.frequency} if state.frequency else {}
    if state.saturated and whole.rows.numbers.keys() >= {"K_fluid", "fluid_density"}:
        conditions |= {name: whole.rows.numbers[name][row] for name in ("K_fluid", "fluid_density")}
    if (
        state.saturated
        and state.frequency
        and (viscosity := whole.experiment.liquids[int(state.liquid)].viscosity)
    ):
        conditions["viscosity"] = viscosity
    return responder.state(conditions)._replace(other_leg=state.other_leg), responder.rows_for(conditions)


def _like(problem: Problem, series: Series, state: State) -> int | None:
    """The fitted series whose errors a left-out one has: itself, or another from the same apparatus."""
    labels = [each.label for each in problem.series]
    if series.label in labels:
        return labels.index(series.label)
    is_slow = 0 < state.frequency < ULTRASOUND
    alike = [
        n
        for n, each in enumerate(problem.series)
        if series.apparatus
        and each.measured == series.measured
        and is_slow == (0 < problem.states[each.planned[0]].frequency < ULTRASOUND)
    ]
    return nearest_series(problem, alike, state) if alike else None


def _predictions(whole: Problem, stored: Stored, which: str) -> Iterator[Row]:
    """One for each value that was left out, where the fit knows the errors of such a reading."""
    posterior = stored.posterior(stored.file.index(whole.name))
    problem, rows, held = posterior.problem, posterior.rows(), set(_held_rows(whole, which))
    responder = Responder(problem, rows, stored.plan.fluid_stiffens)
    moments, rng = responder.moments, posterior.rng("holdout")
    for series, row in whole.points:
        if row not in held:
            continue
        state, asked_rows = _as_asked(whole, responder, row)
        if (index := _like(problem, series, state)) is not None:
            law = responder.on_plug(
                series.measured.name, problem.model.on_plug(state, series.measured), asked_rows
            )
            draws = along_series(problem, rows, moments, index, [state], law[None], rng).reading[0]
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
    problems, model = _testable(plan, options.states), plan.examples[0].model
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
        # A loss may be near 0, and a share of it would then swamp the rest.
        scored = [row for row in predictions if not re.search("inv_q|_loss", row["series"])] or predictions
        summary.append(
            {
                "left_out": which,
                "values": len(predictions),
                "inside_90 [%]": 100 * float(np.mean([row["inside"] for row in predictions])),
                "score [%]": float(np.mean([row["score [%]"] for row in scored])),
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
