"""Predictions: a plug or a formation is asked, and its draws are summarised or handed over."""

import abc
import functools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError
from ..rock.model import Rock
from ..vocabulary.arguments import listed
from ..vocabulary.columns import Names
from .changes import Change, Step
from .conditions import LOADS, Conditions
from .load_paths import Path, parse_path
from .notes import impossible_share, note, rock_of
from .predictive_noise import new_reading
from .quantities import unit_for, values_of
from .questions import (
    Pair,
    Question,
    drawn,
    in_columns,
    is_incomplete,
    kind_of,
    labelled,
    middle,
    uncertainty_note,
    with_either_mixing,
)
from .response import Responder
from .stored import Posterior, Stored

if TYPE_CHECKING:
    import xarray

Row = dict[str, Any]
LEVELS = {"median": 0.5, "q05": 0.05, "q95": 0.95}
_ROUNDING = 1e-13
"""What is left of an exact 0, such as the anisotropy of an isotropic rock."""
_DRAWS_AT_ONCE = 32_000
"""Over all the states that are answered together. Their arrays then stay in the processor's cache."""
_FEW_STATES = 100
"""Up to so many, a plug answers each alone, and so with notes of its own."""


def levels_of(draws: Array) -> Array:
    """The `LEVELS` of each row, over its possible draws.

    Sorting is several times quicker than np.quantile.
    """
    ordered = np.sort(np.where(np.isfinite(draws), draws, np.nan), axis=1)
    places = np.array(list(LEVELS.values())) * np.maximum(
        np.isfinite(draws).sum(axis=1, keepdims=True) - 1, 0
    )
    below, above = (
        np.take_along_axis(ordered, side(places).astype(int), axis=1) for side in (np.floor, np.ceil)
    )
    levels = below + (above - below) * (places % 1)
    return np.where(np.abs(levels) < _ROUNDING, 0.0, levels)


def statistics_of(draws: Array) -> Row:
    return dict(zip(LEVELS, levels_of(np.append(draws, np.nan)[None])[0].tolist(), strict=True))


class Asked(NamedTuple):
    names: Sequence[str]
    path: Path = None
    measured: bool = False
    """Whether one more reading is wanted, with its errors, and not the rock itself."""


def ask(
    posterior: Posterior, responder: Responder, asked: Asked, first: Conditions, to: Conditions
) -> list[Change]:
    """The one way to an answer, for any rock."""
    with np.errstate(all="ignore"):
        if to:
            return Step(posterior, responder, first, to, asked.path).changes(asked.names)
        if asked.measured:
            values = [new_reading(posterior, responder, name, first) for name in asked.names]
        else:
            values = [values_of(posterior, responder, name, [first])[0] for name in asked.names]
    return [
        Change(name, unit_for(name), draws, about=name)
        for name, draws in zip(asked.names, values, strict=True)
    ]


class Subject(abc.ABC):
    """What can be asked: a plug, or a formation."""

    name: str
    draws: int
    measured_names: list[str]

    @abc.abstractmethod
    def in_columns(self, asked: Asked, pairs: Sequence[Pair]) -> frozenset[str]:
        """The states that may differ between pairs which are answered together."""

    @abc.abstractmethod
    def answer(self, asked: Asked, first: Conditions, to: Conditions, count: int) -> list[Change]:
        """For `count` pairs, whose states differ in columns."""

    @abc.abstractmethod
    def notes(
        self, asked: Asked, pairs: Sequence[Pair], changes: Sequence[Change]
    ) -> Iterator[tuple[list[str], str]]:
        """For each change: the note of each pair, and which rock it is of."""

    def refusal(self, pair: Pair) -> str:
        """Why this pair gets no answer, if it gets none."""
        return "no answer: a value is missing" * is_incomplete(pair)

    def _together(self, asked: Asked, pairs: Sequence[Pair]) -> list[Change]:
        """The draws are by (pair, draw)."""
        changes: list[Change] = []

        def answered(pair: Pair) -> list[Array]:
            changes[:] = self.answer(
                asked, drawn(pair[0], self.draws), drawn(pair[1], self.draws), len(pairs)
            )
            return [np.broadcast_to(change.draws, (len(pairs), self.draws)) for change in changes]

        first, to = (in_columns(states) for states in zip(*pairs, strict=True))
        draws = with_either_mixing((first, to), answered)
        return [change._replace(draws=each) for change, each in zip(changes, draws, strict=True)]

    def blocks(self, asked: Asked, pairs: Sequence[Pair]) -> Iterator[tuple[list[int], list[Change]]]:
        """The numbers of the pairs that were answered together, and their answers."""
        columns, alike = self.in_columns(asked, pairs), dict[Hashable, list[int]]()
        for number, pair in enumerate(pairs):
            if not self.refusal(pair):
                alike.setdefault(kind_of(pair, columns) if columns else number, []).append(number)
        size = max(_DRAWS_AT_ONCE // self.draws, 1)
        for numbers in alike.values():
            for start in range(0, len(numbers), size):
                block = numbers[start : start + size]
                yield block, self._together(asked, [pairs[number] for number in block])

    def relative_changes(self, names: Sequence[str], pairs: Sequence[Pair]) -> Array:
        """By (pair, name, draw), for pairs that share their first state."""
        relative = np.empty((len(pairs), len(names), self.draws))
        for numbers, changes in self.blocks(Asked(names), pairs):
            by_name = {change.quantity: change.draws for change in changes}
            for n, name in enumerate(names):
                in_per_cent = by_name.get(f"{name} relative change")
                relative[numbers, n] = by_name[f"{name} change"] if in_per_cent is None else in_per_cent / 100
        for n, name in enumerate(names):
            # A ratio, such as Vp/Vs, has only its plain change.
            if unit_for(name) in ("1", "degrees"):
                relative[:, n] /= self._together(Asked([name]), [(pairs[0][0], {})])[0].draws
        return relative

    def rows(self, asked: Asked, pairs: Sequence[Pair]) -> list[Row]:
        """By quantity and then by state. What a load path gives besides goes with the last quantity."""
        answers: list[list[tuple[int, Row]]] = [[] for _ in pairs]
        for numbers, changes in self.blocks(asked, pairs):
            block, order = [pairs[number] for number in numbers], 0
            for change, (notes, rock) in zip(changes, self.notes(asked, block, changes), strict=True):
                order = next(
                    (n for n, name in enumerate(asked.names) if change.quantity.split()[0] == name), order
                )
                for number, levels, text in zip(
                    numbers, levels_of(change.draws).tolist(), notes, strict=True
                ):
                    text = "; ".join(filter(None, [text, uncertainty_note(block[0])]))
                    described = dict(zip(LEVELS, levels, strict=True)) | {"note": text, "rock": rock}
                    answers[number].append(
                        (order, {"quantity": change.quantity, "unit": change.unit, **described})
                    )
        blanks = [
            (n, {"quantity": name + " change" * bool(pairs[0][1]), "unit": unit_for(name)})
            for n, name in enumerate(asked.names)
        ]
        like = next((answer for answer in answers if answer), blanks)
        rows: list[list[Row]] = [[] for _ in asked.names]
        for pair, answer in zip(pairs, answers, strict=True):
            place = {"sample": self.name, **labelled(pair[0]), **labelled(pair[1], "to_")}
            place |= {} if asked.path is None else {"path": asked.path}
            blank = (
                {} if answer else dict.fromkeys(LEVELS, math.nan) | {"note": self.refusal(pair), "rock": ""}
            )
            for order, row in answer or like:
                rows[order].append(place | row | blank)
        return [row for of_name in rows for row in of_name]


class Plug(Subject):
    def __init__(self, stored: Stored, index: int, most_draws: int | None = None) -> None:
        self.posterior, self.verdicts = stored.posterior(index), stored.file.verdicts(index)
        problem = self.posterior.problem
        self.responder = Responder(problem, self.posterior.rows(most_draws), stored.plan.fluid_stiffens)
        self.name, self.draws = problem.name, self.responder.rows.shape[1]
        self.measured_names = list(dict.fromkeys(series.measured.name for series in problem.series))

    def in_columns(self, asked: Asked, pairs: Sequence[Pair]) -> frozenset[str]:
        model, named = self.posterior.problem.model, {*pairs[0][0], *pairs[0][1]}
        is_plain = (
            isinstance(model, Rock) and not model.has_loss and asked.path is None and not asked.measured
        )
        if len(pairs) <= _FEW_STATES or not is_plain or "frequency" in named:
            return frozenset()
        # A named fluid changes with the pore pressure, and a plug's rows hold one fluid at a time.
        return frozenset({*LOADS, "depth"} - ({"pore_pressure"} if named & {"fluid", "gas"} else set()))

    def answer(self, asked: Asked, first: Conditions, to: Conditions, count: int) -> list[Change]:
        return ask(self.posterior, self.responder, asked, _without_depth(first), to)

    def relative_changes(self, names: Sequence[str], pairs: Sequence[Pair]) -> Array:
        """A model with no stiffness has a model error that must be drawn for all the states together."""
        if self.posterior.problem.model.has_stiffness:
            return super().relative_changes(names, pairs)
        states = [pairs[0][0], *(first | to for first, to in pairs)]
        states = [drawn(_without_depth(state), self.draws) for state in states]
        values = np.stack([values_of(self.posterior, self.responder, name, states) for name in names], axis=1)
        return np.asarray(values[1:] / values[0] - 1)

    def notes(
        self, asked: Asked, pairs: Sequence[Pair], changes: Sequence[Change]
    ) -> Iterator[tuple[list[str], str]]:
        responder = self.responder
        by_pair = [
            [middle(_without_depth(state)) for state in (first, first | to)[: 1 + bool(to)]]
            for first, to in pairs
        ]
        states = by_pair[0]
        if asked.path is not None:
            states[1] = middle(
                Step(self.posterior, responder, states[0], middle(pairs[0][1]), asked.path).second
            )
        beyond = ["extrapolated" * any(map(responder.extrapolates, each)) for each in by_pair]
        for change in changes:
            shared = note(
                self.posterior, responder, self.verdicts, change.about, states, change.draws[0], change.remark
            )
            lost = map(impossible_share, np.mean(~np.isfinite(change.draws), axis=1).tolist())
            texts = ["; ".join(filter(None, (*parts, shared))) for parts in zip(beyond, lost, strict=True)]
            yield texts, rock_of(responder, change.about, states)


def _without_depth(conditions: Conditions) -> Conditions:
    """For a plug it only labels a row."""
    return {name: value for name, value in conditions.items() if name != "depth"}


class Prediction(NamedTuple):
    """All that `predict` and `predict_draws` need."""

    subjects: Iterator[Subject]
    pairs: list[Pair]
    quantities: Names
    path: Path = None
    measured: bool = False

    def _asked(self, subject: Subject) -> Asked:
        is_change = bool(self.pairs[0][1])
        if self.measured and (is_change or uncertainty_note(self.pairs[0])):
            raise InputError(
                "Changes, and uncertain states, are those of the rock itself. Ask for them, or for a "
                "measured value, not both."
            )
        if self.path is not None and not is_change:
            raise InputError(
                "A load path needs its end, as in --to axial_stress=30 or --to pore_pressure=10."
            )
        names = [] if self.quantities is None else list(dict.fromkeys(listed(self.quantities)))
        return Asked(names or subject.measured_names, parse_path(self.path), self.measured)

    def rows(self) -> list[Row]:
        return [row for subject in self.subjects for row in subject.rows(self._asked(subject), self.pairs)]

    def dataset(self) -> "xarray.Dataset":
        import xarray

        samples, units, by_sample = [], {}, []
        for subject in self.subjects:
            samples.append(subject.name)
            by_sample.append(arrays := dict[str, Array]())
            for numbers, changes in subject.blocks(self._asked(subject), self.pairs):
                for change in changes:
                    if change.quantity not in arrays:
                        arrays[change.quantity] = np.full((len(self.pairs), subject.draws), np.nan)
                    arrays[change.quantity][numbers], units[change.quantity] = change.draws, change.unit
        shape = next((array.shape for arrays in by_sample for array in arrays.values()), (len(self.pairs), 0))
        variables = {
            name: (
                ("sample", "state", "draw"),
                np.array(
                    [arrays[name] if name in arrays else np.full(shape, np.nan) for arrays in by_sample]
                ),
                {"units": unit},
            )
            for name, unit in units.items()
        }
        coordinates: dict[str, Any] = {
            "sample": samples,
            "state": np.arange(shape[0]),
            "draw": np.arange(shape[1]),
        }
        for prefix, states in zip(("", "to_"), zip(*self.pairs, strict=True), strict=True):
            for name in states[0]:
                values = [next(iter(labelled({name: state[name]}).values())) for state in states]
                # A state such as `porosity` may be a predicted quantity too.
                label = prefix + name if prefix + name not in units else f"at_{name}"
                coordinates[label] = "state", values, {"units": unit_for(name)}
        return xarray.Dataset(variables, coordinates)


def plugs(stored: Stored, samples: Names, most_draws: int | None = None) -> Iterator[Plug]:
    return map(functools.partial(Plug, stored, most_draws=most_draws), stored.indices(samples))


def of_plugs(
    stored: Stored, samples: Names, question: Question, quantities: Names, path: Path, measured: bool
) -> Prediction:
    return Prediction(plugs(stored, samples), question.pairs(["depth"]), quantities, path, measured)
