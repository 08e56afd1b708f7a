"""From the law's value to the rock's, and from that to a reading: model error, offset and scatter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError
from ..models.kernel import State
from ..models.parameters import MODEL_ERROR
from ..posterior import predictive
from ..posterior.likelihood import offset_size
from ..problem import Problem
from ..problem.model_error import MOST_SHAPES, series_error
from ..problem.series import Series, as_measured
from ..vocabulary.columns import LOADED_POROSITY, base_of
from .conditions import Conditions
from .response import Responder, measurement_at
from .states import typical
from .stored import Posterior

_SAME_SWEEP = 0.03
"""A pump holds a stress no better."""


class Curves(NamedTuple):
    """Each is (states, draws)."""

    rock: Array
    shifted: Array
    """By the offset of the series."""
    reading: Array


def _gap_to(problem: Problem, series: Series, state: State) -> float:
    """From the series' first stresses, as a share of them; infinite with another filling or leg."""
    first = problem.states[series.planned[0]]
    if (bool(first.saturated), first.liquid, first.other_leg) != (
        bool(state.saturated),
        state.liquid,
        state.other_leg,
    ):
        return math.inf
    stresses, others = (np.array(each[:3]) - each.pore_pressure for each in (first, state))
    return float(np.abs(stresses - others).max() / (stresses.max() + 1))


def nearest_series(problem: Problem, among: Sequence[int], state: State) -> int:
    return min(among, key=lambda n: problem.series[n].is_sweep and _gap_to(problem, problem.series[n], state))


def along_series(
    problem: Problem,
    rows: Array,
    moments: predictive.Moments,
    index: int,
    states: Sequence[State],
    law: Array,
    rng: np.random.Generator,
) -> Curves:
    """The law's curve for a measured series, with the errors that its residuals imply.

    A sweep's drift is the rig's and not the rock's, and another sweep has another.
    """
    target, series, smooth = problem.arrays, problem.series[index], 0.0
    effects = predictive.effects_of(target, rows, moments, index).draw(rng)
    if error := problem.model_error(series):
        if series.is_sweep and _gap_to(problem, series, states[0]) > _SAME_SWEEP:
            effects[1:] = rng.standard_normal(effects[1:].shape)
        remainder = error.process.remainder(states)
        unseen = remainder @ rng.standard_normal((remainder.shape[1], law.shape[1]))
        smooth = moments.model_error[index] * (error.shapes(states) @ effects[1:] + unseen)
    rock = law if series.is_sweep else law + smooth
    shifted = law + smooth + effects[0] * offset_size(target.series[index], law)
    return Curves(rock, shifted, shifted + predictive.new_scatter(target, moments, index, law, rng))


def _series_of(responder: Responder, name: str, conditions: Conditions) -> int | None:
    """The series that measured this very thing, if one did."""
    problem, wanted = responder.problem, measurement_at(name, conditions.get("angle"))
    if wanted is None or (wanted.cumulative and not responder.has_static_data):
        return None
    found = [
        n
        for n, series in enumerate(problem.series)
        if problem.model.probe(series.measured) == problem.model.probe(wanted)
        and series.measured.static == wanted.static
        and responder.is_run(series, conditions)
    ]
    found = [n for n in found if problem.series[n].measured.name == wanted.name] or found
    return nearest_series(problem, found, typical(responder.state(conditions))) if found else None


def _unmeasured_error(
    responder: Responder, name: str, states: Sequence[Conditions], rng: np.random.Generator
) -> Array | float:
    """No residual says what the law misses here, so the error is as wide as its prior, for this rise."""
    problem, rows = responder.problem, responder.rows_for(states[0])
    planned = {
        problem.states[row] for series in problem.series if series.noise.model_error for row in series.planned
    }
    if not planned:
        return 0.0
    process = series_error(tuple(sorted(planned)), (), MOST_SHAPES).process
    places = [typical(responder.state(conditions)) for conditions in states]
    along = np.array(
        [responder.on_plug(name, state, rows, states[0].get("angle")) for state in process.rise_states]
    )
    size = rows[problem.row_of[MODEL_ERROR.name]] * (np.fmax.reduce(along) - np.fmin.reduce(along))
    shapes = np.column_stack([process.shapes(places), process.remainder(places)])
    return size * (shapes @ rng.standard_normal((shapes.shape[1], rows.shape[1])))


def cumulative_error(
    posterior: Posterior, responder: Responder, name: str, first: Conditions, second: Conditions
) -> Array | float:
    """What the law misses of a measured strain or porosity, from one state to another."""
    if not any(series.noise.model_error for series in responder.problem.series):
        return 0.0
    if (index := _series_of(responder, name, first)) is None:
        return 0.0
    places, none = (
        [typical(responder.state(conditions)) for conditions in (first, second)],
        np.zeros((2, responder.rows.shape[1])),
    )
    before, after = along_series(
        responder.problem, responder.rows, responder.moments, index, places, none, posterior.rng(name)
    ).rock
    return after - before


def rock_values(posterior: Posterior, responder: Responder, name: str, states: Sequence[Conditions]) -> Array:
    """(states, draws) of the rock itself. The states may differ only in stress and frequency.

    A model with no stiffness has only its columns, so there each takes its own series' error.
    """
    law, problem = responder.values(name, states), responder.problem
    measured = measurement_at(name, states[0].get("angle"))
    if problem.model.has_stiffness or MODEL_ERROR.name not in problem.row_of:
        return as_measured(measured, law)
    # Storage, loss and 1/Q are two things, and not three.
    base = base_of(name)
    if base != name and measurement_at(f"{base}_loss", None):
        has_inverse_q = _series_of(responder, f"inv_q_{base}", states[0]) is not None
        if has_inverse_q == name.endswith("_loss"):
            storage = rock_values(posterior, responder, base, states)
            if has_inverse_q:
                return rock_values(posterior, responder, f"inv_q_{base}", states) * storage
            return rock_values(posterior, responder, f"{base}_loss", states) / storage
    rng = posterior.rng(name)
    if (index := _series_of(responder, name, states[0])) is None:
        rock = law + _unmeasured_error(responder, name, states, rng)
    else:
        places = [typical(responder.state(conditions)) for conditions in states]
        rock = along_series(problem, responder.rows, responder.moments, index, places, law, rng).rock
    if measured and measured.reading in ("loss", "inv_q"):
        return np.maximum(rock, 0)
    return (
        as_measured(measured, rock) if not measured or measured.signed else np.where(rock > 0, rock, np.nan)
    )


def new_reading(posterior: Posterior, responder: Responder, name: str, conditions: Conditions) -> Array:
    """Draws of one more reading on the same plug."""
    problem, name = responder.problem, LOADED_POROSITY if name == "porosity" else name
    responder.measurement(
        name, responder.state(conditions), conditions.get("angle"), responder.squirts(conditions)
    )
    if (index := _series_of(responder, name, conditions)) is None:
        raise InputError(
            f"Sample {problem.name} has no measured series {name} for this angle and fluid, so the errors "
            "of a new reading are unknown. Ask for the rock's own value instead."
        )
    state = problem.model.on_plug(responder.state(conditions), problem.series[index].measured)
    law = responder.on_plug(name, state, responder.rows_for(conditions), conditions.get("angle"))[None]
    rng = posterior.rng(f"{name} {conditions}")
    reading = along_series(problem, responder.rows, responder.moments, index, [state], law, rng).reading[0]
    return as_measured(problem.series[index].measured, reading)
