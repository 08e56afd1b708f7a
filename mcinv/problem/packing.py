"""A problem as the plain arrays that the compiled posterior takes."""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from ..compiled.functions import Array
from ..models.kernel import Probe, State, pack_design
from ..physics import measurement as probes
from ..posterior.likelihood import POINT, SERIES, STEP
from ..posterior.priors import COORDINATE
from ..posterior.target import Target
from .model_error import MODEL_ERROR
from .series import Series, effect_name, on_fitted_scale

if TYPE_CHECKING:
    from .problem import Problem


def packed(problem: "Problem") -> Target:
    row_of = problem.row_of
    constants = [p.prior.centre if p and p.prior else math.nan for p in problem.parameters[:-1]] + [0.0]
    moved = problem.reparameterisation.moved if problem.reparameterisation else ()
    coordinates = [
        p.prior.coordinate(
            row_of[p.name],
            row_of.get(p.prior.parent or "", -1),
            p.low,
            p.high,
            p.name in moved or p.prior.parent in moved,
        )
        for p in problem.free
        if p.prior
    ]
    design, outputs = _design(problem)
    points: list[tuple[float, ...]] = []
    spans, rises, zero = [], [], len(constants) - 1
    errors = [problem.model_error(series) for series in problem.series]
    for series, own in zip(problem.series, errors, strict=True):
        noise, (probe, scale) = series.noise, _probes(problem, series)
        values, start = (
            on_fitted_scale(series.measured, problem.rows.numbers[series.measured.name]).tolist(),
            len(points),
        )
        for row, error, scatters in zip(
            series.rows, _errors(problem, series), has_scatter(problem, series), strict=True
        ):
            state, relative = problem.state_of(series, row), scatters and noise.relative_scatter
            rows = outputs[state][probe], outputs[state][scale]
            points.append((*rows, values[row], error**2, relative, scatters and not relative))
        offsets = (noise.offset, 0.0) if noise.relative_offset else (0.0, noise.offset)
        names = (
            noise.scatter.name,
            effect_name("offset", series),
            MODEL_ERROR.name,
            effect_name("latent_1", series),
        )
        scatter, offset, size, effect = (row_of.get(name, zero) for name in names)
        count, along_line = (own.at_points.shape[1], own.process.along_line) if own else (0, False)
        spans.append((start, len(points), scatter, offset, *offsets, count, size, effect, along_line))
        rises.append([outputs[state][probe] for state in _rise_states(problem, series)] or [0])
    records, most_rises = np.array(spans, SERIES), max(map(len, rises))
    shapes, steps = np.zeros((len(points), records["shapes"].max())), np.zeros(len(points), STEP)
    for (start, stop, *_), own in zip(spans, errors, strict=True):
        if own:
            shapes[start:stop, : own.at_points.shape[1]], steps[start:stop] = own.at_points, own.steps
    return Target(
        0,
        design,
        1 + sum(map(len, outputs.values())) + problem.model.spare_rows,
        np.array(constants),
        np.array(coordinates, COORDINATE),
        records,
        np.array(points, POINT),
        problem.freedom,
        reparameterisation_settings=np.array(
            problem.reparameterisation.settings if problem.reparameterisation else (), float
        ),
        shapes=shapes,
        steps=steps,
        rise_rows=np.array([(own * most_rises)[:most_rises] for own in rises], np.int64),
    )


def _design(problem: "Problem") -> tuple[Array, dict[State, dict[Probe, int]]]:
    """What the kernel is to predict, and the row of its output for each probe at each state."""
    wanted: dict[State, dict[Probe, int]] = {
        state: {} for state in (*problem.states, *problem.model.required_states)
    }
    for series in problem.series:
        probes = dict.fromkeys(_probes(problem, series), 0)
        for state in (
            *(problem.state_of(series, row) for row in series.rows),
            *_rise_states(problem, series),
        ):
            wanted.setdefault(state, {}).update(probes)
    numbers = itertools.count(1)
    for at_state in wanted.values():
        at_state.update(zip(at_state, numbers, strict=False))
    return pack_design(problem.model.settings, [(state, list(own)) for state, own in wanted.items()]), wanted


def _rise_states(problem: "Problem", series: Series) -> list[State]:
    own = problem.model_error(series)
    states = (
        [problem.model.on_plug(state, series.measured) for state in own.process.rise_states] if own else []
    )
    # Most of a strain is linear in the load, and no law misses that.
    return [state._replace(static=2.0) for state in states] if series.measured.cumulative else states


def _probes(problem: "Problem", series: Series) -> tuple[Probe, Probe]:
    """What predicts the series, and what its relative scatter is relative to."""
    probe, prior = problem.probe(series.measured), series.noise.scatter.prior
    if prior and not prior.fixed and series.measured.quantity in ("C12", "C13", "C23"):
        return probe, Probe(probes.C33, probes.VALUE, 0.0)
    if prior and not prior.fixed and probe.reading == probes.LOSS:
        return probe, probe._replace(reading=probes.VALUE)
    return probe, probe


def _errors(problem: "Problem", series: Series) -> list[float]:
    errors = problem.rows.numbers.get(f"{series.measured.name}_sd")
    if errors is not None and series.measured.logarithmic:
        errors = errors / problem.rows.numbers[series.measured.name]
    return [0.0] * len(series.rows) if errors is None else np.nan_to_num(errors[series.rows]).tolist()


def has_scatter(problem: "Problem", series: Series) -> list[bool]:
    return [series.noise.chosen or not error for error in _errors(problem, series)]
