"""Predictions for a new plug of a formation, and for each row of a table such as a well log."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.conditions import BY_NAME, FLUID, GAS, Conditions, conditions_by_row, parse_conditions
from ..analysis.filling import fluid_notes, resolved
from ..analysis.notes import rock_of
from ..analysis.predict import (
    LEVELS,
    TRAVEL_TIMES,
    Change,
    Row,
    Step,
    labelled,
    state_pairs,
    with_stresses_of,
)
from ..analysis.quantities import unit_for, values_of
from ..analysis.response import Responder
from ..analysis.stored import Stored
from ..compiled.functions import Array
from ..errors import InputError, some
from ..problem.sample_properties import first_values
from ..vocabulary.arguments import is_frame, listed
from ..vocabulary.columns import MINERALS, Names, States
from . import formation_frame
from .formation_frame import FormationFrame, Rock, shortening
from .new_plug import Regression, common_sign, filled, own_scale, pooled_scale

PROPERTIES = ("porosity", "depth", *MINERALS)
NAME = "new plug"
_DRAWS = 1000
"""They give the ends of a 90 % interval to 2 % of its width."""
_FEWEST_SPARE = 3
"""Plugs, beyond one for each property. Fewer leave the spread unknown."""
_ROWS_AT_ONCE = 100
_MOST_SLOW_STATES = 2000
"""Where each state is worked out for every plug."""
_OF_FRAME = {
    *("pressure", "confining_pressure", "pore_pressure", "temperature", "K_mineral"),
    *FLUID,
    *GAS,
    *BY_NAME,
}
Pair = tuple[Conditions, Conditions]


class Formation:
    """The converged plugs that have these properties."""

    def __init__(self, stored: Stored, properties: Sequence[str]) -> None:
        self.stored, self.properties = stored, properties
        converged = np.flatnonzero(stored.file.read("diagnostics/status") == "ok").tolist()
        known = {index: first_values(stored.plan.table.rows_of(index)) for index in converged}
        members = [index for index in converged if known[index].keys() >= {*properties}]
        self.covariates = np.array([[known[index][name] for name in properties] for index in members])
        fewest = _FEWEST_SPARE + len(properties)
        centred = self.covariates - self.covariates.mean(axis=0) if members else self.covariates
        if len(members) < fewest or (properties and np.linalg.matrix_rank(centred) < len(properties)):
            differing = f", which differ in {' and '.join(properties)}" if properties else ""
            raise InputError(f"A new plug is predicted from at least {fewest} converged samples{differing}.")
        self.posteriors = [stored.posterior(index) for index in members]
        self.plugs = [
            Responder(own.problem, own.rows(_DRAWS), stored.plan.fluid_stiffens) for own in self.posteriors
        ]
        self.regression = Regression(self.covariates, self.plugs[0].rows.shape[1])
        ends = np.array(
            [
                (own.experiment.pressures or [np.nan])[end]
                for own in (p.problem for p in self.plugs)
                for end in (0, -1)
            ]
        )
        self.lowest, self.highest = np.median(ends.reshape(-1, 2), axis=0).tolist()

    @functools.cached_property
    def frame(self) -> FormationFrame:
        return FormationFrame(self.plugs, self.regression, self.highest)

    def _state(self, conditions: Conditions) -> Conditions:
        return {name: value for name, value in conditions.items() if name not in PROPERTIES}

    def _is_one_frame(self, names: Sequence[str], states: Sequence[Conditions]) -> bool:
        """Whether Gassmann on an isotropic frame under pressure answers all this."""
        for plug in self.plugs:
            model = plug.problem.model
            is_plain = model.symmetry == "isotropic" and model.has_stiffness and not model.traps_fluid
            if not is_plain or tuple(model.varies) != ("stress",) or "unrelaxed_share" in plug.problem.row_of:
                return False
        was_wet = any(plug.fluids() for plug in self.plugs)
        for state in states:
            numbers = resolved(self._state(state))
            has_fluid = not numbers.keys().isdisjoint(FLUID)
            is_stated = numbers.get("saturation") == 0 or numbers.keys() >= {*FLUID[1:]}
            if not numbers.keys() <= _OF_FRAME or ((has_fluid or was_wet) and not is_stated):
                return False
            if numbers.get(
                "pressure", numbers.get("confining_pressure", 0) - numbers.get("pore_pressure", 0)
            ) > (formation_frame.REACH * self.highest):
                return False
        return all(TRAVEL_TIMES.get(name, name) in formation_frame.QUANTITIES for name in names)

    def _covariates(self, states: Sequence[Conditions]) -> Array:
        return np.array([[state[name] for name in self.properties] for state in states])

    def rock(self, states: Sequence[Conditions]) -> Rock:
        porosities = (
            np.array([state["porosity"] for state in states]) if "porosity" in self.properties else None
        )
        return self.frame.rock(self._covariates(states), [self._state(own) for own in states], porosities)

    def _pooled(self, values: Array, state: Conditions) -> Array:
        """From (plug, draw)."""
        values = filled(values)
        sign = common_sign(values)
        coefficients = self.regression.coefficients(pooled_scale(values, sign))
        return own_scale(self.regression.terms(self._covariates([state])) @ coefficients, sign)

    def _plug_by_plug(self, name: str, pair: Pair) -> Iterator[Change]:
        first, to = self._state(pair[0]), pair[1]
        each = []
        for posterior, plug in zip(self.posteriors, self.plugs, strict=True):
            if to:
                each.append(list(Step(posterior, plug, first, to, None, self.stored.plan.equations).of(name)))
            else:
                each.append([Change(name, unit_for(name), values_of(posterior, plug, name, [first])[0])])
        for alike in zip(*each, strict=False):
            yield alike[0]._replace(draws=self._pooled(np.array([own.draws for own in alike]), pair[0]))

    def _of_frame(self, names: Sequence[str], pairs: Sequence[Pair]) -> Iterator[Change]:
        """The draws are by (pair, draw)."""
        before = self.rock([first for first, _ in pairs])
        if not pairs[0][1]:
            yield from (Change(name, unit_for(name), before.quantity(name)) for name in names)
            return
        after = self.rock([first | to for first, to in pairs])
        stressed = [with_stresses_of(first, first | to, ("stress",)) for first, to in pairs]
        between = self.rock([own for own in stressed if own]) if all(stressed) else None
        only_stress = not (between or {*pairs[0][1]} - {"pressure", "confining_pressure", "pore_pressure"})
        for name in names:
            wave, unit = TRAVEL_TIMES.get(name, name), unit_for(name)
            start, end = before.quantity(wave), after.quantity(wave)
            if wave != name:
                delay = 100 * ((1 - shortening(before, after)) * start / end - 1)
                remark = "through a layer, whose strain is from the fitted (dynamic) drained compliance"
                yield Change(f"{name} relative change", "%", delay, remark)
                continue
            yield Change(f"{name} change", unit, end - start)
            if unit == "1":
                continue
            relative = 100 * (end / start - 1)
            yield Change(f"{name} relative change", "%", relative)
            if between:
                by_stress = 100 * (between.quantity(name) / start - 1)
                yield Change(f"{name} relative change from stress", "%", by_stress)
                yield Change(f"{name} relative change from fluid", "%", relative - by_stress)
            elif only_stress:
                rate = relative / (after.pressure - before.pressure)
                yield Change(f"{name} stress sensitivity", "%/MPa", rate, "per MPa of mean effective stress")

    def _note(self, pair: Pair) -> str:
        first, second = pair[0], pair[0] | pair[1]
        lows, highs = self.covariates.min(axis=0), self.covariates.max(axis=0)
        beyond = [
            name
            for name, low, high in zip(self.properties, lows, highs, strict=True)
            if not low <= first[name] <= high
        ]
        states = [self._state(own) for own in (first, second)]
        found = ["extrapolated"] if any(map(self.plugs[0].extrapolates, states)) else []
        found += [f"the plugs do not reach this {some(beyond)}"] if beyond else []
        return "; ".join(dict.fromkeys([*found, *(text for own in states for text in fluid_notes(own))]))

    def rows(self, names: Sequence[str], pairs: Sequence[Pair]) -> list[Row]:
        """By quantity and then by state, as for one sample."""
        for name in names:
            # One plug is asked first, so that a question with no answer gets its usual error.
            if name in TRAVEL_TIMES and not pairs[0][1]:
                raise InputError(
                    f"Only the change of {name} can be predicted. Give a second state with --to."
                )
            for state in (pairs[0][0], pairs[0][0] | pairs[0][1]):
                values_of(
                    self.posteriors[0], self.plugs[0], TRAVEL_TIMES.get(name, name), [self._state(state)]
                )
        is_quick = self._is_one_frame(names, [own for first, to in pairs for own in (first, first | to)])
        if not is_quick and len(pairs) > _MOST_SLOW_STATES:
            raise InputError(
                f"More than {_MOST_SLOW_STATES} states take an isotropic fit, pressures, and a stated fluid. "
                "Ask for fewer."
            )
        found: dict[str, list[Row]] = {name: [] for name in names}
        size = _ROWS_AT_ONCE if is_quick else 1
        for start in range(0, len(pairs), size):
            some_pairs = pairs[start : start + size]
            notes = [self._note(pair) for pair in some_pairs]
            for name, changes in self._answers(names, some_pairs, is_quick).items():
                levels = [_quantiles(change.draws) for change in changes]
                for n, (first, to) in enumerate(some_pairs):
                    states = [self._state(first), self._state(first | to)]
                    rock = rock_of(self.plugs[0], TRAVEL_TIMES.get(name, name), states)
                    place = {"sample": NAME, **labelled(first), **labelled(to, "to_")}
                    found[name] += [
                        {
                            **place,
                            **{"quantity": change.quantity, "unit": change.unit},
                            **dict(zip(LEVELS, own[n], strict=True)),
                            **{"note": "; ".join(filter(None, (notes[n], change.remark))), "rock": rock},
                        }
                        for change, own in zip(changes, levels, strict=True)
                    ]
        return [row for rows in found.values() for row in rows]

    def _answers(
        self, names: Sequence[str], pairs: Sequence[Pair], is_quick: bool
    ) -> dict[str, list[Change]]:
        with np.errstate(all="ignore"):
            if not is_quick:
                return {name: list(self._plug_by_plug(name, pairs[0])) for name in names}
            found: dict[str, list[Change]] = {name: [] for name in names}
            for change in self._of_frame(names, pairs):
                found[change.quantity.split()[0]].append(change)
            return found


def _quantiles(draws: Array) -> list[list[float]]:
    """Of each row, over its possible draws."""
    ordered, counts = np.sort(draws, axis=1), (~np.isnan(draws)).sum(axis=1, keepdims=True)
    places = np.rint(np.array(list(LEVELS.values())) * np.maximum(counts - 1, 0)).astype(int)
    return np.take_along_axis(ordered, places, axis=1).tolist()


def predict_formation(stored: Stored, quantities: Names, at: States | None, to: States | None) -> list[Row]:
    """A DataFrame gives a state for each row, and a mapping every combination of its values."""
    states = conditions_by_row(at, PROPERTIES) if is_frame(at) else parse_conditions(at or {}, PROPERTIES)
    pairs = state_pairs(states, to) if to else [(state, {}) for state in states]
    formation = Formation(stored, [name for name in PROPERTIES if name in states[0]])
    measured = [series.measured.name for series in formation.plugs[0].problem.series]
    return formation.rows(list(dict.fromkeys(listed(quantities) if quantities else measured)), pairs)
