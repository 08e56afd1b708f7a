"""Predictions for a new plug of a formation, and for each row of a table such as a well log.

The new plug is a rock, and is asked as any plug is. Where the plugs are no rocks with a dry frame, as under
the empirical law, each is asked instead, and their answers are regressed.
"""

import functools
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ..answers.conditions import LOADS, Conditions, conditions_by_row, parse_conditions
from ..answers.filling import fluid_notes, has_gas
from ..answers.notes import assumptions, impossible_share, rock_of
from ..answers.predict import LEVELS, Change, Row, Step, labelled, state_pairs
from ..answers.quantities import TRAVEL_TIMES, unit_for, values_of
from ..answers.response import Responder
from ..answers.stored import Posterior, Stored
from ..compiled.functions import Array
from ..errors import InputError, some
from ..problem.sample_properties import first_values
from ..rock.pooled import PooledRock
from ..vocabulary.arguments import is_frame, listed
from ..vocabulary.columns import MINERALS, Names, States
from .new_plug import Regression, common_sign, filled, pooled_scale, usual_scale
from .new_rock import NewRock

PROPERTIES = ("porosity", "depth", *MINERALS)
NAME = "new plug"
_DRAWS = 1000
"""They give the ends of a 90 % interval to 2 % of its width."""
_FEWEST_SPARE = 3
"""Plugs, beyond one for each property. Fewer leave the spread unknown."""
_ROWS_AT_ONCE = 32
"""Their arrays then stay in the processor's cache."""
_IN_COLUMNS = {
    *(*PROPERTIES, *LOADS, "K_mineral", "temperature", "salinity", "api"),
    *("K_fluid", "fluid_density", "K_gas", "gas_density", "gas_saturation"),
}
"""The states that may differ between rows that are answered together."""

Pair = tuple[Conditions, Conditions]


class Formation:
    """The usable plugs that have these properties."""

    def __init__(self, stored: Stored, properties: Sequence[str]) -> None:
        self.stored, self.properties = stored, properties
        converged = stored.usable
        known = {index: first_values(stored.plan.table.rows_of(index)) for index in converged}
        members = [index for index in converged if known[index].keys() >= {*properties}]
        self.covariates = np.array([[known[index][name] for name in properties] for index in members])
        fewest = _FEWEST_SPARE + len(properties)
        centred = self.covariates - self.covariates.mean(axis=0) if members else self.covariates
        if len(members) < fewest or (properties and np.linalg.matrix_rank(centred) < len(properties)):
            differing = f", which differ in {' and '.join(properties)}" if properties else ""
            raise InputError(
                f"A new plug is predicted from at least {fewest} converged samples{differing}."
                + f" Some are {stored.left_out()}." * bool(stored.left_out())
            )
        self.left_out = stored.left_out() and f"plugs are {stored.left_out()}"
        self.posteriors = [stored.posterior(index) for index in members]
        self.plugs = [
            Responder(posterior.problem, posterior.rows(_DRAWS), stored.plan.fluid_stiffens)
            for posterior in self.posteriors
        ]
        self.regression = Regression(self.covariates, self.plugs[0].rows.shape[1])
        ranges = [plug.problem.experiment.pressures or [np.nan] for plug in self.plugs]
        self.lowest, self.highest = np.median([(each[0], each[-1]) for each in ranges], axis=0).tolist()

    @functools.cached_property
    def rock(self) -> NewRock | None:
        problems = [plug.problem for plug in self.plugs]
        is_alike = len({(problem.rock, type(problem.model)) for problem in problems}) == 1
        can_follow = all(PooledRock.can_follow(problem.model, problem.experiment) for problem in problems)
        return NewRock(self.plugs, self.regression) if is_alike and can_follow else None

    def answers(self, names: Sequence[str], pairs: Sequence[Pair]) -> dict[str, list[Change]]:
        """The draws are by (pair, draw). The pairs may differ only in `_IN_COLUMNS`."""
        answers: dict[str, list[Change]] = {}
        # Only a spectrum's cracks are the new rock's: another law counts fewer of them.
        is_spectrum = self.plugs[0].problem.model.description is not None
        if self.rock and (of_rock := [name for name in names if is_spectrum or name != "phi_c"]):
            first, to = (_in_columns(states) for states in zip(*pairs, strict=True))
            properties = {name: np.broadcast_to(first[name], (len(pairs), 1)) for name in self.properties}
            responder = self.rock.responder(properties, len(pairs))
            answers = _asked(self.posteriors[0], responder, of_rock, (first, to))
        for name in names:
            if name not in answers:
                by_pair = zip(*(self._regressed(name, pair) for pair in pairs), strict=False)
                answers[name] = [
                    alike[0]._replace(draws=np.vstack([each.draws for each in alike])) for alike in by_pair
                ]
        return answers

    def _regressed(self, name: str, pair: Pair) -> Iterator[Change]:
        terms = self.regression.terms(np.array([[pair[0][each] for each in self.properties]]))
        by_plug = [
            _asked(*plug, [name], pair)[name] for plug in zip(self.posteriors, self.plugs, strict=True)
        ]
        for alike in zip(*by_plug, strict=False):
            values = filled(np.array([change.draws for change in alike]))
            sign = common_sign(values)
            coefficients = self.regression.coefficients(pooled_scale(values, sign))
            yield alike[0]._replace(draws=usual_scale(terms @ coefficients, sign))

    def _note(self, pair: Pair) -> list[str]:
        first, second = pair[0], pair[0] | pair[1]
        lows, highs = self.covariates.min(axis=0), self.covariates.max(axis=0)
        beyond = [
            name
            for name, low, high in zip(self.properties, lows, highs, strict=True)
            if not low <= first[name] <= high
        ]
        states = [_state(first), _state(second)] if pair[1] else [_state(first)]
        notes = ["extrapolated"] if any(map(self.plugs[0].extrapolates, states)) else []
        notes += [f"the plugs do not reach this {some(beyond)}"] if beyond else []
        return [*notes, self.left_out, *(text for state in states for text in fluid_notes(state))]

    def _rows_of(self, names: Sequence[str], pairs: Sequence[Pair]) -> Iterator[tuple[str, int, Row]]:
        """Each row, with its quantity and the number of its pair."""
        notes, plug = [self._note(pair) for pair in pairs], self.plugs[0]
        states = [_state(pairs[0][0]), _state(pairs[0][0] | pairs[0][1])]
        places = [{"sample": NAME, **labelled(first), **labelled(to, "to_")} for first, to in pairs]
        for name, changes in self.answers(names, pairs).items():
            wave = TRAVEL_TIMES.get(name, name)
            rock, of_fluids = (
                rock_of(plug, wave, states),
                {text for state in states for text in fluid_notes(state)},
            )
            assumed = [
                text for state in states for text in assumptions(plug, wave, state) if text not in of_fluids
            ]
            for change in changes:
                lost = np.isnan(change.draws).mean(axis=1).tolist()
                for n, levels in enumerate(_quantiles(change.draws)):
                    texts = [*notes[n], impossible_share(lost[n]), change.remark, *assumed]
                    yield (
                        name,
                        n,
                        {
                            **places[n],
                            **{"quantity": change.quantity, "unit": change.unit},
                            **dict(zip(LEVELS, levels, strict=True)),
                            **{"note": "; ".join(dict.fromkeys(filter(None, texts))), "rock": rock},
                        },
                    )

    def rows(self, names: Sequence[str], pairs: Sequence[Pair]) -> list[Row]:
        """By quantity and then by state, as for one sample."""
        # One plug is asked first, so that a question with no answer gets its usual error.
        _asked(self.posteriors[0], self.plugs[0], names, pairs[0])
        alike: dict[Hashable, list[int]] = {}
        for number, pair in enumerate(pairs):
            alike.setdefault(_kind(pair), []).append(number)
        rows: dict[str, list[list[Row]]] = {name: [[] for _ in pairs] for name in names}
        for numbers in alike.values():
            for start in range(0, len(numbers), _ROWS_AT_ONCE):
                together = numbers[start : start + _ROWS_AT_ONCE]
                for name, n, row in self._rows_of(names, [pairs[number] for number in together]):
                    rows[name][together[n]].append(row)
        return [row for by_pair in rows.values() for of_pair in by_pair for row in of_pair]


def _state(conditions: Conditions) -> Conditions:
    return {name: value for name, value in conditions.items() if name not in PROPERTIES}


def _kind(pair: Pair) -> Hashable:
    """Pairs of one kind take the same steps, and get the same rows."""
    first, second = pair[0], pair[0] | pair[1]
    others = [(name, value) for state in pair for name, value in state.items() if name not in _IN_COLUMNS]
    changed = [name for name, value in second.items() if first.get(name) != value]
    loads = [
        len({state[name] for name in state.keys() & {*LOADS} - {"pore_pressure"}})
        for state in (first, second)
    ]
    return *others, *changed, *loads, has_gas(first), has_gas(second)


def _in_columns(states: Sequence[Conditions]) -> Conditions:
    """One number for what they share, and a column for what differs."""
    values = {name: [state[name] for state in states] for name in states[0]}
    return {
        name: each[0] if len(set(each)) == 1 else np.array(each)[:, None] for name, each in values.items()
    }


def _asked(
    posterior: Posterior, responder: Responder, names: Sequence[str], pair: Pair
) -> dict[str, list[Change]]:
    first, to = _state(pair[0]), pair[1]
    with np.errstate(all="ignore"):
        if to:
            step = Step(posterior, responder, first, to, None)
            return {name: list(step.of(name)) for name in names}
        return {
            name: [Change(name, unit_for(name), values_of(posterior, responder, name, [first])[0])]
            for name in names
        }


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
