"""Predictions from a posterior: values, and changes between states."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError
from ..models.kernel import State, plug_of
from ..problem import Problem
from ..vocabulary.columns import STRESSES, Names, States, measurement, with_unit
from .conditions import Conditions, Responder, parse_conditions, storage_medium, unit_for
from .errors import new_reading, rock_values
from .stored import Posterior, Stored
from .verdict_text import GRAVITY

Row = dict[str, Any]
LEVELS = {"median": 0.5, "q05": 0.05, "q95": 0.95}
_STRAIN_STEPS = 8


def _statistics(draws: Array) -> Row:
    possible = draws[np.isfinite(draws)]
    levels = np.quantile(possible, list(LEVELS.values())).tolist() if len(possible) else [math.nan] * 3
    return dict(zip(LEVELS, levels, strict=True))


def notes(stored: Stored, index: int, draws: Array, extrapolated: bool, *others: str) -> str:
    lost = float(np.mean(~np.isfinite(draws)))
    doubts = {kind for kind, _, _ in stored.file.verdicts(index)} & {*GRAVITY} - {"prior_conflict"}
    found = [
        "extrapolated" * extrapolated,
        f"{max(100 * lost, 1):.0f} % of draws give no possible rock" * (lost > 0),
        *others,
    ]
    return "; ".join(filter(None, [*found, *(f"the fit has a {kind} verdict" for kind in sorted(doubts))]))


def labelled(conditions: Mapping[str, float], prefix: str = "") -> Row:
    return {with_unit(prefix + name, unit_for(name)): value for name, value in conditions.items()}


def responders(stored: Stored, samples: Names) -> Iterator[tuple[int, Posterior, Responder]]:
    for index in stored.indices(samples):
        posterior = stored.posterior(index)
        yield index, posterior, Responder(posterior.problem, posterior.rows(), stored.plan.fluid_stiffens)


def _names(problem: Problem, quantities: Names) -> Sequence[str]:
    if quantities:
        return [quantities] if isinstance(quantities, str) else list(quantities)
    return list(dict.fromkeys(series.measured.name for series in problem.series))


def predict(
    stored: Stored,
    quantities: Names,
    at: States,
    to: States | None,
    samples: Names,
    measured: bool,
) -> list[Row]:
    """The rock's own value; or with `measured`, what one more reading on the same plug would give."""
    if to and measured:
        raise InputError(
            "Changes are those of the rock itself. Ask for them, or for a measured value, not both."
        )
    if to:
        return changes(stored, quantities, at, to, samples)
    found, states = [], parse_conditions(at)
    for index, posterior, responder in responders(stored, samples):
        for name in _names(posterior.problem, quantities):
            for conditions in states:
                if measured:
                    draws = new_reading(posterior, responder, name, conditions)
                else:
                    draws = rock_values(posterior, responder, name, [conditions])[0]
                note = notes(stored, index, draws, responder.extrapolates(conditions))
                described = {"quantity": name, "unit": unit_for(name), **_statistics(draws), "note": note}
                found.append({"sample": posterior.problem.name, **labelled(conditions), **described})
    return found


def _mean_stress(state: State, rows: Array) -> Array:
    return sum(state[:3]) / 3 - plug_of(rows).n * state.pore_pressure


def changes(
    stored: Stored, quantities: Names, start: States, end: States, samples: Names = None
) -> list[Row]:
    """Differences between two states, draw by draw. The second state is the first with `end` changed."""
    found = []
    pairs = [(first, first | second) for first in parse_conditions(start) for second in parse_conditions(end)]
    for index, posterior, responder in responders(stored, samples):
        for name in _names(posterior.problem, quantities):
            for first, second in pairs:
                place = {
                    "sample": posterior.problem.name,
                    **labelled(first),
                    **labelled({k: second[k] for k in end}, "to_"),
                }
                outside = responder.extrapolates(first) or responder.extrapolates(second)
                for kind, unit, draws, remark in _changes_of(posterior, responder, name, first, second):
                    note = notes(stored, index, draws, outside, remark)
                    found.append(
                        {
                            **place,
                            "quantity": f"{name} {kind}",
                            "unit": unit,
                            **_statistics(draws),
                            "note": note,
                        }
                    )
    return found


def _changes_of(
    posterior: Posterior, responder: Responder, name: str, first: Conditions, second: Conditions
) -> Iterator[tuple[str, str, Array, str]]:
    changed = {key for key in second if first.get(key) != second[key]}
    if changed <= {*STRESSES, "frequency"}:
        before, after = rock_values(posterior, responder, name, [first, second])
    else:
        before, after = (rock_values(posterior, responder, name, [own])[0] for own in (first, second))
    yield "change", unit_for(name), after - before, ""
    if unit_for(name) == "1":
        return
    relative, a, b = after / before - 1, responder.state(first), responder.state(second)
    yield "relative change", "%", 100 * relative, ""
    if (
        changed <= {*STRESSES}
        and (rise := _mean_stress(b, responder.rows) - _mean_stress(a, responder.rows)).any()
    ):
        yield "stress sensitivity", "%/MPa", 100 * relative / rise, "per MPa of mean effective stress"
        if name.startswith("v") and (strain := _strain_along_ray(responder, name, first, a, b)) is not None:
            which = "lowest measured frequency's" if "frequency" in first else "fitted (dynamic)"
            yield (
                "R factor",
                "1",
                relative / strain,
                f"strain along the ray from the {which} drained compliance",
            )


def _strain_along_ray(
    responder: Responder, name: str, conditions: Conditions, a: State, b: State
) -> Array | None:
    """Shortening is positive, so a rock that speeds up under load has a positive R."""
    model, rows = responder.problem.model, responder.rows_for(conditions)
    measured = measurement(name)
    angle = math.radians(conditions.get("angle", (measured and measured.angle) or 0))
    weights = (
        np.eye(3)[int(name[1]) - 1]
        if name[1].isdigit()
        else np.array([math.sin(angle) ** 2, 0, math.cos(angle) ** 2])
    )
    load = [(b[i] - a[i] - plug_of(rows).n * (b.pore_pressure - a.pore_pressure)) * 1e-3 for i in range(3)]
    slowest, total = min(state.frequency for state in responder.problem.states), 0.0
    for share in (np.arange(_STRAIN_STEPS) + 0.5) / _STRAIN_STEPS:
        state = State(*(a[i] + share * (b[i] - a[i]) for i in range(4)))._replace(frequency=slowest)
        try:
            with np.errstate(all="ignore"):
                s = storage_medium(model.medium(rows, state), name).compliance
        except InputError:
            return None
        block = ((s.m11, s.m12, s.m13), (s.m12, s.m22, s.m23), (s.m13, s.m23, s.m33))
        total = (
            total
            + sum(weights[i] * block[i][j] * load[j] for i in range(3) for j in range(3)) / _STRAIN_STEPS
        )
    return total  # type: ignore[return-value]
