"""Synthetic data: a config's own experiment, with outcomes drawn from its model and errors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import named_seed, new_stream
from ..config.loading import ConfigLike, Origin, load_config, validated
from ..errors import InputError, SampleError
from ..posterior import predictive
from ..posterior.prior_draws import possible_prior
from ..problem import Plan, Problem
from ..problem.series import as_measured
from ..tables.rows import Rows, stack
from ..tables.table import Table
from ..vocabulary.arguments import plain_mapping
from ..vocabulary.columns import measurement, unit_of, with_unit

Sheet = tuple[list[str], Iterator[Sequence[object]]]
"""A header and rows."""


_MOST_ROWS = 2_000_000
"""Of a synthetic table: as many as the reader takes."""


class Simulated(NamedTuple):
    table: Table
    truths: Array
    """(samples, the plan's quantities)"""


def simulate_problem(
    problem: Problem, parameters: Array, rng: np.random.Generator, noisy: bool = True
) -> Rows:
    """One copy of the problem's rows for each column of `parameters`."""
    target, count, length = problem.arrays, parameters.shape[1], len(problem.rows)
    moments = predictive.moments(target, parameters, problem.predict(parameters))
    outcomes = predictive.simulate(target, parameters, moments, rng) if noisy else moments.mean
    rows = problem.rows.take(np.tile(np.arange(length), count))
    for name in rows.numbers:
        if measurement(name):
            rows.numbers[name][:] = np.nan
    for (series, row), values, law in zip(problem.points, outcomes, moments.mean, strict=True):
        members, readings = series.rows_of(row), values[None]
        if len(members) > 1:
            # The readings of one hold share their error.
            readings = (
                problem.on_plugs(parameters, [(series, problem.states[n]) for n in members]) + values - law
            )
        for member, reading in zip(members, readings, strict=True):
            rows.numbers[series.measured.name][member::length] = as_measured(series.measured, reading)
    return rows


def simulate(plan: Plan, counts: dict[int, int], seed: int, noisy: bool = True) -> Simulated:
    """`counts` gives the number of synthetic samples to make on each real sample's experiment."""
    parts, names, truths, lengths = [], [], [], []
    places = {quantity.name: n for n, quantity in enumerate(plan.quantities)}
    for index, count in counts.items():
        try:
            problem = plan.problem(index)
            own = named_seed(seed, problem.name, "simulation")
            parameters = possible_prior(problem.target, new_stream(own), count).rows
        except SampleError as error:
            raise InputError(f"Sample {plan.table.names[index]} cannot be simulated: {error}.") from None
        parts.append(simulate_problem(problem, parameters, np.random.default_rng(own.spawn(1)[0]), noisy))
        names += [problem.name] if count == 1 else [f"{problem.name}-{n + 1}" for n in range(count)]
        truths.append(np.full((count, len(places)), np.nan))
        with np.errstate(all="ignore"):
            truths[-1][:, [places[q.name] for q in problem.quantities]] = problem.values(parameters).T
        lengths += [len(problem.rows)] * count
    rows = replace(stack(parts), notes=[])
    rows.texts = {"sample": np.repeat(np.array(names, dtype=object), lengths)}
    return Simulated(Table(names, np.concatenate([[0], np.cumsum(lengths)]), rows), np.concatenate(truths))


def simulate_config(
    source: ConfigLike,
    parameters: Mapping[str, float | str] | None,
    count: int,
    seed: int | None,
    noisy: bool,
) -> tuple[Sheet, Sheet]:
    """The data and the truth."""
    config, origin = load_config(source)
    given = validated(
        {"data": {"file": "-"}, "model": {"name": "-"}, "priors": plain_mapping(parameters)}, Origin()
    ).priors
    plan = Plan.of(config.model_copy(update={"priors": config.priors | given}), origin, to_fit=False)
    if not 1 <= count * len(plan.table.rows) <= _MOST_ROWS:
        most = max(_MOST_ROWS // len(plan.table.rows), 1)
        raise InputError(
            f"count must be from 1 to {most:,}, not {count:,}: a table may have {_MOST_ROWS:,} rows."
        )
    simulated = simulate(
        plan,
        dict.fromkeys(range(len(plan.table.names)), count),
        config.sampler.seed if seed is None else seed,
        noisy,
    )
    rows = simulated.table.rows
    columns = {name: values for name, values in rows.numbers.items() if np.isfinite(values).any()}
    header = ["sample", *(f"{name} [{'-' if unit_of(name) == '1' else unit_of(name)}]" for name in columns)]
    data = header, zip(rows.texts["sample"], *(values.tolist() for values in columns.values()), strict=True)
    rock = ["saturated"] * plan.apparent
    truths = (
        [name, *values, *rock]
        for name, values in zip(simulated.table.names, simulated.truths.tolist(), strict=True)
    )
    return data, (
        [
            "sample",
            *(with_unit(quantity.name, quantity.unit) for quantity in plan.quantities),
            *["rock"] * len(rock),
        ],
        truths,
    )
