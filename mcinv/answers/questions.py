"""What is asked: pairs of states. The second of a pair holds only what changes, and may be empty."""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..compiled.random import named_seed
from ..errors import InputError
from ..vocabulary.arguments import is_frame, plain_mapping
from ..vocabulary.columns import with_unit
from .conditions import (
    EITHER,
    LOADS,
    MOST_STATES,
    Conditions,
    Range,
    checked,
    conditions_by_row,
    difference,
    parse_conditions,
)
from .filling import has_gas
from .quantities import unit_for

Pair = tuple[Conditions, Conditions]
_STRATA = 100
"""Values that stand for a range. Each named fluid is worked out once for each."""
_FROM_ZERO = ("pore_pressure", "gas_saturation", "deviatoric_stress")
"""What `by` may change where the first state does not name it."""


class Question(NamedTuple):
    at: Any = None
    to: Any = None
    by: Any = None
    rows: bool = False
    """Whether the values are paired row by row. If not, every combination is asked."""

    def pairs(self, others: Sequence[str] = (), table_has_rows: bool = False) -> list[Pair]:
        """`others` may be named beside the states. With `table_has_rows`, a DataFrame `at` is read by row."""
        for name, values in plain_mapping(self.to).items():
            if name in LOADS and (
                signed := [v for v in np.ravel(values).tolist() if str(v).strip()[:1] == "+"]
            ):
                raise InputError(
                    f"`to` takes the second state itself, so {name}={signed[0]} would mean {signed[0][1:]}. "
                    f"For a rise of that size, use --by {name}={signed[0][1:]}. Otherwise leave out the sign."
                )
        if self.rows:
            parts = [
                conditions_by_row(self.at, others),
                conditions_by_row(self.to),
                conditions_by_row(self.by, read=difference),
            ]
            if len({len(part) for part in parts} - {1}) > 1:
                raise InputError(
                    "To be paired by row, `at`, `to` and `by` each need one row, or the same number."
                )
            count = max(map(len, parts))
            triples = list(zip(*(part * (count // len(part)) for part in parts), strict=True))
        else:
            by_row = table_has_rows and is_frame(self.at)
            parts = [
                (conditions_by_row if by_row else parse_conditions)(self.at, others),
                parse_conditions(self.to),
                parse_conditions(self.by, read=difference),
            ]
            if math.prod(map(len, parts)) > 10 * MOST_STATES:
                raise InputError(
                    f"That is over {10 * MOST_STATES:,} pairs of states. Pair them by row instead."
                )
            triples = list(itertools.product(*parts))
        return [(first, second_state(first, to, by)) for first, to, by in triples]


def second_state(first: Conditions, to: Conditions, by: Conditions) -> Conditions:
    """What changes: `to`, and the first state's values plus `by`."""
    if clash := to.keys() & by.keys():
        raise InputError(f"{min(clash)} is in both `to` and `by`. Give it once.")
    to = to | {name: checked(name, _start(first, name) + step) for name, step in by.items()}
    if "pressure" in first and "pore_pressure" in to and "pressure" not in to:
        raise InputError("`pressure` is effective. With a pore pressure, give confining_pressure instead.")
    return to


def _start(first: Conditions, name: str) -> Value:
    if name in first or name in _FROM_ZERO:
        return first.get(name, 0.0)
    if name == "axial_stress" and "deviatoric_stress" not in first:
        for lateral in first.keys() & {"confining_pressure", "pressure"}:
            return first[lateral]
    raise InputError(f"`by` changes {name}, which the first state lacks. Give it in `at` too.")


def labelled(conditions: Conditions, prefix: str = "") -> dict[str, Any]:
    return {
        with_unit(prefix + name, unit_for(name)): str(value) if isinstance(value, Range) else value
        for name, value in conditions.items()
    }


def is_incomplete(pair: Pair) -> bool:
    """Whether a table had no value for it."""
    return any(value != value for state in pair for value in state.values())


def _shares(name: str, draws: int) -> Array:
    """Even from 0 to 1, and the same wherever this state is uncertain: one draw has one value of it."""
    return (
        np.random.default_rng(named_seed(0, "uncertain", name)).permutation(draws) % _STRATA + 0.5
    ) / _STRATA


def drawn(conditions: Conditions, draws: int) -> Conditions:
    return {
        name: value.low + (value.high - value.low) * _shares(name, draws)
        if isinstance(value, Range)
        else value
        for name, value in conditions.items()
    }


def middle(conditions: Conditions) -> Conditions:
    """One plain state that stands for an uncertain one, or for one that differs from draw to draw."""

    def of(value: Value) -> Value:
        if isinstance(value, Range):
            return (value.low + value.high) / 2
        if isinstance(value, np.ndarray):
            return float(np.nanmedian(value)) if np.isfinite(value).any() else 0.0
        return "uniform" if value == EITHER else value

    return {name: of(value) for name, value in conditions.items()}


def uncertainty_note(pair: Pair) -> str:
    names = {
        name: 0
        for state in pair
        for name, value in state.items()
        if isinstance(value, Range) or value == EITHER
    }
    return f"the interval includes the uncertain {' and '.join(names)}" if names else ""


def with_either_mixing(pair: Pair, answer: Callable[[Pair], list[Array]]) -> list[Array]:
    """The answer's arrays. With `mixing=either`, half of their draws are uniform, and half patchy."""
    if all(state.get("mixing") != EITHER for state in pair):
        return answer(pair)

    def under(rule: str) -> Pair:
        first, to = (state | {"mixing": rule} if state.get("mixing") == EITHER else state for state in pair)
        return first, to

    return [
        np.where(_shares("mixing", uniform.shape[-1]) < 0.5, uniform, patchy)
        for uniform, patchy in zip(answer(under("uniform")), answer(under("patchy")), strict=True)
    ]


def kind_of(pair: Pair, in_columns: frozenset[str]) -> Hashable:
    """Pairs of one kind take the same steps, and get the same rows, so they can be answered together."""
    first, second = pair[0], pair[0] | pair[1]
    others = [
        (name, value)
        for state in pair
        for name, value in state.items()
        if name not in in_columns or isinstance(value, Range)
    ]
    changed = [name for name, value in second.items() if first.get(name) != value]
    loads = [
        len({state[name] for name in state.keys() & {*LOADS} - {"pore_pressure"}})
        for state in (first, second)
    ]
    return *others, *changed, *loads, has_gas(first), has_gas(second)


def in_columns(states: Sequence[Conditions]) -> Conditions:
    """One number for what they share, and a column for what differs."""
    values = {name: [state[name] for state in states] for name in states[0]}
    return {
        name: each[0] if len(set(each)) == 1 else np.array(each)[:, None] for name, each in values.items()
    }


def one_pair(at: Any, to: Any, by: Any, others: Sequence[str] = ()) -> Pair:
    pairs = Question(at, to, by).pairs(others)
    if len(pairs) > 1:
        raise InputError("Give one value for each state here.")
    return pairs[0]
