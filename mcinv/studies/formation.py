"""Predictions for a new plug of a formation, and for each row of a table such as a well log.

The new plug is a rock, and is asked as any plug is. Where the plugs are no rocks with a dry frame, as under
the empirical law, each is asked instead, and their answers are regressed.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ..answers.changes import Change
from ..answers.conditions import LOADS, Conditions
from ..answers.filling import fluid_notes
from ..answers.load_paths import Path
from ..answers.notes import assumptions, impossible_share, rock_of
from ..answers.predict import Asked, Prediction, Subject, ask
from ..answers.questions import Pair, Question, middle
from ..answers.response import Responder
from ..answers.stored import Stored
from ..errors import InputError, some
from ..problem.sample_properties import first_values
from ..rock.pooled import PooledRock
from ..vocabulary.columns import MINERALS, Names
from .new_plug import Regression, common_sign, filled, pooled_scale, usual_scale
from .new_rock import NewRock

PROPERTIES = ("porosity", "depth", *MINERALS)
_DRAWS = 1000
"""They give the ends of a 90 % interval to 2 % of its width."""
_FEWEST_SPARE = 3
"""Plugs, beyond one for each property. Fewer leave the spread unknown."""
_REACH = {"porosity": 0.15, "depth": np.inf} | dict.fromkeys(MINERALS, 0.2)
"""How far beyond the plugs a property may lie. A sandstone with a fifth more clay is another kind of rock."""
_IN_COLUMNS = frozenset(
    {
        *(*PROPERTIES, *LOADS, "K_mineral", "temperature", "salinity", "api"),
        *("K_fluid", "fluid_density", "K_gas", "gas_density", "gas_saturation"),
    }
)


def known_properties(stored: Stored) -> list[str]:
    """Those that the usable plugs have."""
    known = [first_values(stored.plan.table.rows_of(index)) for index in stored.usable]
    return [name for name in PROPERTIES if any(name in each for each in known)]


class Formation(Subject):
    """The usable plugs that have these properties."""

    name = "new plug"

    def __init__(self, stored: Stored, properties: Sequence[str], most_draws: int = _DRAWS) -> None:
        self.stored = stored
        converged = stored.usable
        known = {index: first_values(stored.plan.table.rows_of(index)) for index in converged}
        members = [index for index in converged if known[index].keys() >= {*properties}]
        values = {name: [known[index][name] for index in members] for name in properties}
        self.spans = {name: (min(each, default=0.0), max(each, default=0.0)) for name, each in values.items()}
        self.properties = properties = [name for name, (low, high) in self.spans.items() if low < high]
        """Those with a trend. One that all plugs share only tells this formation from other rock."""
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
            Responder(posterior.problem, posterior.rows(most_draws), stored.plan.fluid_stiffens)
            for posterior in self.posteriors
        ]
        self.draws, self.has_asked_a_plug = self.plugs[0].rows.shape[1], False
        self.measured_names = list(
            dict.fromkeys(series.measured.name for series in self.plugs[0].problem.series)
        )
        self.regression = Regression(self.covariates, self.draws)
        ranges = [plug.problem.experiment.pressures or [np.nan] for plug in self.plugs]
        self.lowest, self.highest = np.median([(each[0], each[-1]) for each in ranges], axis=0).tolist()

    @functools.cached_property
    def rock(self) -> NewRock | None:
        problems = [plug.problem for plug in self.plugs]
        is_alike = len({(problem.rock, type(problem.model)) for problem in problems}) == 1
        can_follow = all(PooledRock.can_follow(problem.model, problem.experiment) for problem in problems)
        return NewRock(self.plugs, self.regression) if is_alike and can_follow else None

    def in_columns(self, asked: Asked, pairs: Sequence[Pair]) -> frozenset[str]:
        return _IN_COLUMNS if all(self._is_of_rock(Asked([name])) for name in asked.names) else frozenset()

    def _is_of_rock(self, asked: Asked) -> bool:
        """Only a spectrum's cracks are the new rock's: another law counts fewer of them."""
        is_spectrum = self.plugs[0].problem.model.description is not None
        return self.rock is not None and (is_spectrum or list(asked.names) != ["phi_c"])

    def beyond(self, state: Conditions, with_reach: bool) -> list[str]:
        """The properties that the plugs do not reach."""
        return [
            name
            for name, (low, high) in self.spans.items()
            if not low - (reach := _REACH[name] if with_reach else 0.0) <= state[name] <= high + reach
        ]

    def refusal(self, pair: Pair) -> str:
        if not (missing := super().refusal(pair)) and (far := self.beyond(pair[0], with_reach=True)):
            return f"no answer: its {some(far)} is not that of this formation"
        return missing

    def answer(self, asked: Asked, first: Conditions, to: Conditions, count: int) -> list[Change]:
        state = _state(first)
        if not self.has_asked_a_plug:
            # So that a question with no answer gets its usual error.
            ask(
                self.posteriors[0],
                self.plugs[0],
                asked._replace(path=None),
                middle(state),
                middle(to) if asked.path is None else {},
            )
            self.has_asked_a_plug = True
        if not (self.rock and self._is_of_rock(asked)):
            return self._regressed(asked, first, to)
        properties = {name: np.broadcast_to(first[name], (count, 1)) for name in self.properties}
        changes = ask(self.posteriors[0], self.rock.responder(properties, count), asked, state, to)
        if "phi_c" in asked.names and not self._is_of_rock(
            of_cracks := asked._replace(names=["phi_c"], path=None)
        ):
            regressed = {change.quantity: change for change in self._regressed(of_cracks, first, to)}
            changes = [regressed.get(change.quantity, change) for change in changes]
        return changes

    def _regressed(self, asked: Asked, first: Conditions, to: Conditions) -> list[Change]:
        covariates = np.array([first[name] for name in self.properties])
        terms, changes = self.regression.terms(covariates[None]), []
        by_plug = [
            ask(*plug, asked, _state(first), to) for plug in zip(self.posteriors, self.plugs, strict=True)
        ]
        for alike in zip(*by_plug, strict=False):
            values = filled(np.array([change.draws for change in alike]))
            sign = common_sign(values)
            coefficients = self.regression.coefficients(pooled_scale(values, sign))
            changes.append(alike[0]._replace(draws=usual_scale(terms @ coefficients, sign)))
        return changes

    def _note(self, pair: Pair) -> list[str]:
        states = _states(pair)
        notes = ["extrapolated"] if any(map(self.plugs[0].extrapolates, states)) else []
        notes += (
            [f"the plugs do not reach this {some(beyond)}"] if (beyond := self.beyond(pair[0], False)) else []
        )
        return [*notes, self.left_out, *(text for state in states for text in fluid_notes(state))]

    def notes(
        self, asked: Asked, pairs: Sequence[Pair], changes: Sequence[Change]
    ) -> Iterator[tuple[list[str], str]]:
        of_pairs, plug, states = [self._note(pair) for pair in pairs], self.plugs[0], _states(pairs[0])
        of_fluids = {text for state in states for text in fluid_notes(state)}
        for change in changes:
            assumed = [
                text
                for state in states
                for text in assumptions(plug, change.about, state)
                if text not in of_fluids
            ]
            lost = map(impossible_share, np.isnan(change.draws).mean(axis=1).tolist())
            texts = [
                [*of_pair, share, change.remark, *assumed]
                for of_pair, share in zip(of_pairs, lost, strict=True)
            ]
            yield (
                ["; ".join(dict.fromkeys(filter(None, each))) for each in texts],
                rock_of(plug, change.about, states),
            )


def _state(conditions: Conditions) -> Conditions:
    return {name: value for name, value in conditions.items() if name not in PROPERTIES}


def _states(pair: Pair) -> list[Conditions]:
    first, to = pair
    return [middle(_state(state)) for state in (first, first | to)[: 1 + bool(to)]]


def formation_for(stored: Stored, state: Conditions) -> Formation:
    """Regressed on the properties that this state names. A depth that the plugs lack only labels a row."""
    known = known_properties(stored)
    if lacking := [name for name in PROPERTIES if name in state and name not in (*known, "depth")]:
        raise InputError(f"The plugs have no {some(lacking)}, so they cannot say what it does. Leave it out.")
    return Formation(stored, [name for name in known if name in state])


def of_formation(stored: Stored, question: Question, quantities: Names, path: Path) -> Prediction:
    """A DataFrame `at` gives a state for each row, and a mapping every combination of its values."""
    pairs = question.pairs(PROPERTIES, table_has_rows=True)
    return Prediction(iter([formation_for(stored, pairs[0][0])]), pairs, quantities, path)
