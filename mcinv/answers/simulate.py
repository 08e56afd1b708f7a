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
from ..problem.sample_properties import first_values
from ..problem.series import as_measured
from ..tables.checks.plausibility import impossible_readings
from ..tables.rows import Rows, stack
from ..tables.table import Table
from ..vocabulary.arguments import plain_mapping
from ..vocabulary.columns import LEGS, UNLOADING, measurement, unit_of, with_unit
from ..vocabulary.units import Mask

Sheet = tuple[list[str], Iterator[Sequence[object]]]
"""A header and rows."""


_MOST_ROWS = 2_000_000
"""Of a synthetic table: as many as the reader takes."""
_MOST_POROSITY = 0.4
"""Where a table gives none: that of loose sand."""
_MOST_TRIES, _FEWEST_AT_ONCE = 500, 64
"""Rocks that are drawn for each one that is kept, and in a round after the first."""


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


def _is_believable(problem: Problem, truths: Array, rows: Rows) -> Mask:
    """For each rock: whether its cracks fit into its pores, and the reader would take all its readings."""
    believable = impossible_readings(rows).reshape(truths.shape[1], -1).sum(axis=1) == 0
    pores = first_values(problem.rows).get("porosity", _MOST_POROSITY)
    for quantity, values in zip(problem.quantities, truths, strict=True):
        if quantity.name.startswith("phi_c"):
            believable &= values <= pores
    return believable


def _drawn(
    problem: Problem, count: int, seed: np.random.SeedSequence, noisy: bool, believable: bool
) -> tuple[Rows, Array]:
    """The rows of so many rocks from the prior, and their truths by (quantity, rock)."""
    stream, rng, length = new_stream(seed), np.random.default_rng(seed.spawn(1)[0]), len(problem.rows)
    parts, truths, lacking, tried = [], [], count, 0
    while lacking:
        if tried > _MOST_TRIES * (count - lacking + 1):
            raise SampleError(
                "its priors and fixed values give next to no rock that a laboratory could measure"
            )
        batch = max(lacking, _FEWEST_AT_ONCE) if tried else count
        parameters = possible_prior(problem.target, stream, batch).rows
        with np.errstate(all="ignore"):
            rows, values = simulate_problem(problem, parameters, rng, noisy), problem.values(parameters)
        kept = (
            np.flatnonzero(_is_believable(problem, values, rows))[:lacking]
            if believable
            else np.arange(batch)
        )
        parts.append(rows.take((length * kept[:, None] + np.arange(length)).ravel()))
        truths.append(values[:, kept])
        lacking, tried = lacking - len(kept), tried + batch
    return stack(parts), np.hstack(truths)


def simulate(
    plan: Plan, counts: dict[int, int], seed: int, noisy: bool = True, believable: bool = False
) -> Simulated:
    """`counts` gives the number of synthetic samples to make on each real sample's experiment.

    Keeping only the `believable` ones changes the prior, so a test of the sampler must not.
    """
    parts, names, truths, lengths = [], [], [], []
    places = {quantity.name: n for n, quantity in enumerate(plan.quantities)}
    for index, count in counts.items():
        try:
            problem = plan.problem(index)
            rows, values = _drawn(
                problem, count, named_seed(seed, problem.name, "simulation"), noisy, believable
            )
        except SampleError as error:
            raise InputError(f"Sample {plan.table.names[index]} cannot be simulated: {error}.") from None
        parts.append(rows)
        names += [problem.name] if count == 1 else [f"{problem.name}-{n + 1}" for n in range(count)]
        truths.append(np.full((count, len(places)), np.nan))
        truths[-1][:, [places[q.name] for q in problem.quantities]] = values.T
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
        believable=True,
    )
    rows = simulated.table.rows
    columns = {name: values for name, values in rows.numbers.items() if np.isfinite(values).any()}
    titles = [f"{name} [{'-' if unit_of(name) == '1' else unit_of(name)}]" for name in columns]
    if UNLOADING in columns:
        titles[list(columns).index(UNLOADING)] = "leg"
        columns[UNLOADING] = np.array(LEGS)[columns[UNLOADING].astype(int)]
    header = ["sample", *titles]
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
