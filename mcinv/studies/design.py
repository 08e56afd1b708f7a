"""Experiment design: how wide would the posterior be, after each candidate experiment?"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..answers.predict import levels_of, plugs
from ..answers.simulate import simulate_problem
from ..answers.stored import Stored
from ..compiled.functions import Array
from ..compiled.random import named_seed, new_stream
from ..config.schema import Candidate, Design
from ..errors import SampleError, some, suggestion
from ..posterior.prior_draws import possible_prior
from ..problem import Plan, Problem
from ..problem.sample_properties import first_values
from ..running.fit import Job
from ..tables.rows import Rows
from ..tables.table import Table
from ..vocabulary.columns import EXAMPLE_NAMES, PROPERTIES, SHIFTS, STATES, STRESSES, measurement
from .base import Findings, Row, Runs, all_converged, sample_index, varied
from .predicted import Chosen, chosen

_DRAWS = 1000
"""Of a prediction. They give its width to 3 %."""


def _experiment(base: Problem, candidate: Candidate) -> Rows:
    """The sample's own rows, or a new grid of states; with a 1 wherever something is to be measured."""
    rows, grid = (
        base.rows,
        {name: getattr(candidate, name) for name in ("pressure", "frequency") if getattr(candidate, name)},
    )
    columns = candidate.columns or [series.measured.name for series in base.series]
    if not grid:
        kept = {
            name: values for name, values in rows.numbers.items() if not measurement(name.removesuffix("_sd"))
        }
        measured = {
            name: np.where(np.isnan(rows.numbers.get(name, 0.0)), np.nan, np.ones(len(rows)))
            for name in columns
        }
        return Rows(kept | measured, rows.texts, rows.line, rows.source, rows.files)
    others = [
        name
        for name in (*STATES, *(name for name in SHIFTS if name in base.model.varies))
        if name in rows.numbers and name not in grid and not ("pressure" in grid and name in STRESSES)
    ]
    conditions = sorted({tuple(rows.numbers[name][row] for name in others) for row in range(len(rows))})
    states = np.array([(*new, *old) for old in conditions for new in itertools.product(*grid.values())])
    properties = {
        name: value for name, value in first_values(rows).items() if name.removesuffix("_sd") in PROPERTIES
    }
    numbers = dict(zip([*grid, *others], states.T, strict=True))
    numbers |= {
        name: np.full(len(states), value)
        for name, value in (properties | dict.fromkeys(columns, 1.0)).items()
    }
    return Rows(
        numbers,
        {"sample": np.full(len(states), base.name, dtype=object)},
        np.arange(len(states)),
        np.zeros(len(states), int),
        ["design"],
    )


def _described_range(problem: Problem) -> tuple[float, float]:
    return problem.constants["pressure_min"], problem.constants["pressure_max"]


def _candidate(
    plan: Plan, base: Problem, label: str, candidate: Candidate, keep: str
) -> tuple[Plan, Problem]:
    key = ("study", "design", "candidates", label)
    for name in candidate.columns:
        if not measurement(name):
            raise plan.origin.error(
                key, f"'{name}' is no measurement. {suggestion(name, filter(measurement, EXAMPLE_NAMES))}"
            )
    config, rows = (
        varied(plan.config, candidate, plan.origin).model_copy(update={"keep": keep}),
        _experiment(base, candidate),
    )
    table = Table([base.name], np.array([0, len(rows)]), rows)
    candidate_plan = Plan(config, plan.origin, table)
    try:
        if unfit := {*candidate.columns} - {measured.name for measured in candidate_plan.measurements}:
            raise SampleError(f"this model does not take {some(sorted(unfit))}")
        if (
            base.model.description
            and candidate_plan.problem(0).model.description
            and not config.model.pressure_range
        ):
            # Otherwise each candidate's θc would describe its own pressures, and be another quantity.
            model = config.model.model_copy(update={"pressure_range": _described_range(base)})
            candidate_plan = Plan(config.model_copy(update={"model": model}), plan.origin, table)
        return candidate_plan, candidate_plan.problem(0, same_rock_as=base)
    except SampleError as error:
        raise plan.origin.error(key, f"this cannot be fitted: {error}.") from None


def _rocks(plan: Plan, index: int, options: Design, runs: Runs) -> dict[str, Array]:
    """Draws of the parameters, by name, in random order."""
    base, seed = plan.problem(index), named_seed(plan.config.sampler.seed, "design")
    if options.rocks == "prior":
        rows = base.with_unseen(possible_prior(base.target, new_stream(seed), 20 * options.simulations).rows)
    else:
        table = Table([base.name], np.array([0, len(base.rows)]), base.rows)
        alone = Plan(plan.config.model_copy(update={"keep": "draws"}), plan.origin, table)
        rows = np.random.default_rng(seed).permutation(runs("sample", Job(alone)).posterior(0).rows(), axis=1)
    unseen = {slot.name: base.row_of[slot.name] for slot in base.slots if slot and slot.unseen}
    return {name: rows[row] for name, row in (base.stored_rows | unseen).items()}


def _parameters(problem: Problem, rocks: dict[str, Array], seed: int) -> Array:
    """What a candidate fixes is its own. What it adds, such as a static factor, comes from its prior."""
    count = len(next(iter(rocks.values())))
    prior = possible_prior(problem.target, new_stream(named_seed(seed, "design additions")), count).rows
    return problem.parameter_rows(
        {p.name: rocks.get(p.name, prior[problem.row_of[p.name]]) for p in problem.free}
    )


def _widths(stored: Stored, asked: Chosen) -> Iterator[tuple[str, str, Array, float]]:
    """Each quantity's name and unit, the width of its interval for each rock, and that over the prior's."""
    for name in (name for name in asked.fitted if name in stored.file.quantities):
        column = slice(None), list(stored.file.quantities).index(name)
        low, high, ratio = (
            stored.file.read(f"summary/{part}", column) for part in ("q05", "q95", "prior_ratio")
        )
        yield name, stored.file.quantities[name][0], high - low, float(np.nanmedian(ratio))
    by_rock = [asked.draws(plug) for plug in plugs(stored, None, _DRAWS)] if asked.predicted else []
    for label, (unit, _) in by_rock[0].items() if by_rock else ():
        _, low, high = levels_of(np.array([of_rock[label][1] for of_rock in by_rock])).T
        yield label, unit, high - low, np.nan


def plan_experiment(plan: Plan, options: Design, runs: Runs) -> Findings:
    index, asked = (
        sample_index(plan, options.sample, "study.design.sample"),
        chosen(plan, options, "study.design"),
    )
    names, keep = list(asked.fitted), "draws" if asked.predicted else "summaries"
    base = plan.problem(index)
    candidates = {
        label: _candidate(plan, base, label, candidate, keep)
        for label, candidate in options.candidates.items()
    }
    rocks = _rocks(plan, index, options, runs)
    rows = {
        label: _parameters(problem, rocks, plan.config.sampler.seed)
        for label, (_, problem) in candidates.items()
    }
    possible = np.all(
        [problem.predict(rows[label])[0] == 0 for label, (_, problem) in candidates.items()], axis=0
    )
    used = np.flatnonzero(possible)[: options.simulations]
    if len(used) < 5:
        raise plan.origin.error(
            "study.design.candidates",
            "such rocks cannot bear these stresses under this model. Lower the pressures.",
        )
    findings = Findings("design", {"design": []})
    widths: dict[str, float] = {}
    for n, (label, (candidate_plan, problem)) in enumerate(candidates.items(), 1):
        simulated = simulate_problem(
            problem,
            rows[label][:, used],
            np.random.default_rng(named_seed(plan.config.sampler.seed, "design noise")),
        )
        numbers = [str(k + 1) for k in range(len(used))]
        simulated.texts = {"sample": np.repeat(np.array(numbers, dtype=object), len(problem.rows))}
        fitting = Plan(
            candidate_plan.config,
            plan.origin,
            Table(numbers, len(problem.rows) * np.arange(len(used) + 1), simulated),
        )
        stored = runs(f"candidate-{n}", Job(fitting, np.full((len(used), len(fitting.quantities)), np.nan)))
        findings.complete &= all_converged(stored)
        status = stored.file.read("diagnostics/status")
        for name, unit, of_rocks, ratio in _widths(stored, asked):
            names += [name] * (name not in names)
            median, q05, q95 = np.nanquantile(of_rocks, [0.5, 0.05, 0.95]).tolist()
            first = widths.setdefault(name, median)
            row: Row = {
                "quantity": name,
                "candidate": label,
                "points": len(problem.points),
                "unit": unit,
                "median": median,
                "q05": q05,
                "q95": q95,
            }
            row |= {
                "of_first [%]": round(100 * median / first, 1) if first else np.nan,
                "of_prior [%]": round(100 * ratio, 1),
            }
            findings.tables["design"].append(row | {"not_converged": int((status != "ok").sum())})
    findings.tables["design"].sort(key=lambda row: names.index(row["quantity"]))
    source = f"the posterior of sample {base.name}" if options.rocks == "posterior" else "the prior"
    findings.statements = [
        f"The width of the 90 % interval, over {len(used)} simulated rocks from {source}. "
        "Every candidate measures the same rocks."
    ]
    if base.model.description:
        low, high = _described_range(base)
        findings.statements.append(f"For every candidate, θc and φc0 describe {low:.4g} to {high:.4g} MPa.")
    if not possible.all():
        findings.statements.append(
            f"{100 * (1 - possible.mean()):.1f} % of such rocks are impossible at some candidate's "
            "stresses, and were not used."
        )
    for name in names:
        if of_quantity := [
            row for row in findings.tables["design"] if row["quantity"] == name and row["median"] > 0
        ]:
            best = min(of_quantity, key=lambda row: row["median"])
            gain = (
                f"{best['candidate']} is best, "
                f"at {best['of_first [%]']:.0f} % of the width under {of_quantity[0]['candidate']}"
            )
            findings.statements.append(
                f"{name}: {gain if best['of_first [%]'] < 90 else 'no candidate narrows it by a tenth'}."
            )
    return findings
