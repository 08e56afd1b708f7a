"""The other way round: from observed changes to the second state behind them.

Each unknown has a flat prior over its range. The posterior is summed on a grid, over the rock's draws.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from ..compiled.functions import Array
from ..errors import InputError, some
from ..vocabulary.arguments import listed, plain, plain_mapping
from ..vocabulary.columns import Names, States
from .conditions import LOADS, MAY_BE_UNCERTAIN, Conditions, Range, parse_conditions, state_value
from .predict import LEVELS, Asked, Row, Subject, plugs
from .quantities import unit_for
from .questions import Pair, labelled, second_state
from .stored import Stored

DRAWS = 1000
_NODES, _CELLS = {1: 100, 2: 13, 3: 7}, {1: 800, 2: 90, 3: 24}
"""Along each axis, by the number of unknowns: where the rock is asked, and where the posterior is summed."""
_DRAWS_AT_ONCE = 100
_NEGLIGIBLE = 1e-4
"""Of the posterior, at each end of an axis. The grid is laid again over the rest."""
_FARTHEST, _FEWEST_REACHING = 4.0, 0.002
"""Standard errors.

If fewer of the draws come so near anywhere on the grid, nothing explains the observation.
"""
_IMPOSSIBLE = -1e4
"""The misfit of an impossible rock, in standard errors: far from any observation."""
_UNRESOLVED, _CONFOUNDED, _AT_END = 0.7, 0.6, 0.05
"""A share of the prior's interval; a correlation; and the share of a range that counts as its end."""


class Observation(NamedTuple):
    quantity: str
    change: float
    """Relative, so 0.01 is 1 %."""
    error: float


class Unknown(NamedTuple):
    name: str
    low: float
    high: float
    evenly: bool = False
    """Whether its grid is even, and is laid only once, as for a result of an older format."""

    def at(self, places: Array) -> Array:
        """From 0 to 1. The first little gas does most of its work, and so do the first few MPa."""
        power = {"gas_saturation": 3 if self.low < 0.05 else 1, "pressure": 2}.get(self.name, 1)
        return self.low + (self.high - self.low) * (places if self.evenly else places**power)


def centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


@dataclass(eq=False)
class Grid:
    """The posterior's mass in each cell."""

    sample: str
    unknowns: Sequence[Unknown]
    edges: list[Array]
    masses: Array
    is_reached: bool

    def __deepcopy__(self, _: object) -> "Grid":
        """pandas copies a table's `attrs` at every step, and this never changes."""
        return self

    def marginal(self, *axes: int) -> Array:
        return np.asarray(self.masses.sum(axis=tuple({*range(self.masses.ndim)} - {*axes})))

    def quantiles(self, axis: int, levels: Sequence[float]) -> Array:
        if not self.is_reached:
            return np.full(len(levels), np.nan)
        masses = self.marginal(axis)
        return np.asarray(np.interp(levels, masses.cumsum() - masses / 2, centres(self.edges[axis])))

    def correlation(self, first: int, second: int) -> float:
        """Of their ranks, since a trade-off is seldom straight."""
        ranks = [(mass := self.marginal(axis)).cumsum() - mass / 2 - 0.5 for axis in (first, second)]
        return float(12 * ranks[0] @ self.marginal(first, second) @ ranks[1])


def observations(given: Any) -> list[Observation]:
    parsed = []
    for name, pair in plain_mapping(given).items():
        is_pair = (
            isinstance(pair, list) and len(pair) == 2 and all(isinstance(each, int | float) for each in pair)
        )
        if not (is_pair and pair[1] > 0 and math.isfinite(sum(pair))):
            raise InputError(
                f"The observed change of {name} needs an error above 0, as in (-0.05, 0.01) for -5 % ± 1 %."
            )
        if pair[0] <= -1:
            raise InputError(
                f"{name} cannot fall by {-100 * pair[0]:g} %. Give its change as a fraction: -0.05 is -5 %."
            )
        parsed.append(Observation(name, *pair))
    if not parsed:
        raise InputError('Give what was observed, as in {"impedance_p": (-0.05, 0.01)}.')
    return parsed


def unknowns_of(given: Any) -> list[Unknown]:
    parsed = []
    for name, ends in plain_mapping(given).items():
        if name not in MAY_BE_UNCERTAIN or name == "K_mineral":
            raise InputError(f"{name} cannot be an unknown. Choose a stress, or a property of the fluids.")
        span = state_value(
            name, "..".join(map(str, ends)) if isinstance(ends, list) and len(ends) == 2 else ends
        )
        if not isinstance(span, Range) or span.low == span.high:
            raise InputError(f"Give the unknown {name} a range, with a lower and a higher end.")
        parsed.append(Unknown(name, span.low, span.high))
    if len(parsed) not in _NODES:
        raise InputError('Give one to three unknowns, as in {"pore_pressure": (15, 35)}.')
    return parsed


def _predicted(subject: Subject, names: Sequence[str], pair: Pair, unknowns: Sequence[Unknown]) -> Array:
    """By (node of each unknown..., quantity, draw)."""
    nodes = [unknown.at(np.linspace(0, 1, _NODES[len(unknowns)])).tolist() for unknown in unknowns]
    first, to = pair
    states = [
        dict(zip((each.name for each in unknowns), values, strict=True))
        for values in itertools.product(*nodes)
    ]
    pairs = [(first, second_state(first, to | state, {})) for state in states]
    if reason := subject.refusal(pairs[0]):
        raise InputError(f"This state has {reason}.")
    return subject.relative_changes(names, pairs).reshape(*map(len, nodes), len(names), -1)


def _along_line(at_nodes: Array, places: list[Array]) -> tuple[Array, Array]:
    """From misfits by (node, quantity, draw): the mean likelihood in each cell, and its least squared misfit.

    The misfits are straight across a cell, so the mean is exact, and a small error needs no fine grid.
    """
    nodes, possible = np.linspace(0, 1, len(at_nodes)), np.isfinite(at_nodes)
    last_possible = np.maximum.accumulate(np.where(possible, np.arange(len(nodes))[:, None, None], 0))
    filled = np.take_along_axis(at_nodes, last_possible, axis=0)
    misfits = PchipInterpolator(nodes, np.nan_to_num(filled, nan=_IMPOSSIBLE))(places[0])
    steps, middle = np.diff(misfits, axis=0), centres(misfits)
    length, squares = np.sqrt((steps**2).sum(axis=1)), (middle**2).sum(axis=1)
    along = (middle * steps).sum(axis=1) / np.maximum(length, 1e-300)
    across = np.maximum(squares - along**2, 0)
    mean = np.exp(-0.5 * across) * (ndtr(along + length / 2) - ndtr(along - length / 2)) / length
    mean = np.where(length > 1e-3, math.sqrt(2 * math.pi) * mean, np.exp(-0.5 * squares))
    mean *= np.asarray(possible.all(axis=1))[np.searchsorted(nodes, centres(places[0]))]
    return mean, across + np.maximum(np.abs(along) - length / 2, 0) ** 2


def _in_boxes(at_nodes: Array, places: list[Array]) -> tuple[Array, Array]:
    """The same for several unknowns. What changes across a cell is taken to widen the error."""
    nodes, misfits = np.linspace(0, 1, len(at_nodes)), np.where(np.isfinite(at_nodes), at_nodes, _IMPOSSIBLE)
    for axis, edges in enumerate(places):
        misfits = PchipInterpolator(nodes, misfits, axis=axis)(centres(edges))
    variances = 1 + sum(np.gradient(misfits, axis=axis) ** 2 for axis in range(len(places))) / 12
    squares = (misfits**2 / variances).sum(axis=-2)
    return np.exp(-0.5 * squares) / np.sqrt(np.prod(variances, axis=-2)), squares


def _summed(
    subject: Subject,
    relative: Array,
    observed: Sequence[Observation],
    unknowns: Sequence[Unknown],
    places: list[Array],
) -> Grid:
    """`places` are the cells' edges along each axis, from 0 to 1."""
    changes, errors = (np.array([each[n] for each in observed])[:, None] for n in (1, 2))
    in_cells, likelihood, reaching = _along_line if len(unknowns) == 1 else _in_boxes, 0.0, 0
    for start in range(0, relative.shape[-1], _DRAWS_AT_ONCE):
        of_cells, squares = in_cells(
            (relative[..., start : start + _DRAWS_AT_ONCE] - changes) / errors, places
        )
        likelihood = likelihood + of_cells.sum(axis=-1)
        nearest = squares.reshape(-1, squares.shape[-1]).min(axis=0)
        reaching += int((nearest < _FARTHEST**2 + len(observed) - 1).sum())
    edges_of = [unknown.at(edges) for unknown, edges in zip(unknowns, places, strict=True)]
    masses = likelihood * functools.reduce(np.multiply.outer, map(np.diff, edges_of))
    is_reached = reaching > _FEWEST_REACHING * relative.shape[-1]
    return Grid(subject.name, unknowns, edges_of, masses / max(masses.sum(), 1e-300), is_reached)


def _grid(
    subject: Subject, relative: Array, observed: Sequence[Observation], unknowns: Sequence[Unknown]
) -> Grid:
    cells = _CELLS[len(unknowns)]
    if unknowns[0].evenly:
        return _summed(subject, relative, observed, unknowns, [np.linspace(0, 1, cells + 1)])
    coarse = np.linspace(0, 1, cells // 2 + 1)
    grid = _summed(subject, relative, observed, unknowns, [coarse] * len(unknowns))
    if not grid.is_reached:
        return grid
    ends = [
        np.searchsorted(grid.marginal(axis).cumsum(), [_NEGLIGIBLE, 1 - _NEGLIGIBLE])
        for axis in range(len(unknowns))
    ]
    places = [
        np.linspace(coarse[max(low - 1, 0)], coarse[min(high + 2, len(coarse) - 1)], cells + 1)
        for low, high in ends
    ]
    return _summed(subject, relative, observed, unknowns, places)


def _remarks(grid: Grid, axis: int) -> Iterator[str]:
    name, low, high, _ = grid.unknowns[axis]
    if not grid.is_reached:
        yield (
            f"no {name} from {low:g} to {high:g} {unit_for(name)}".removesuffix(" 1") + " gives such a change"
        )
        return
    q01, q05, q95, q99 = (grid.quantiles(axis, [0.01, 0.05, 0.95, 0.99]) - low) / (high - low)
    if q95 - q05 > _UNRESOLVED * 0.9:
        yield f"the observed changes hardly narrow the range of {name}"
    elif q99 > 1 - _AT_END:
        yield f"only a lower bound: the prior ends at {high:g} {unit_for(name)}".removesuffix(" 1")
    elif q01 < _AT_END and low > 0:
        yield f"only an upper bound: the prior ends at {low:g} {unit_for(name)}".removesuffix(" 1")
    for other, unknown in enumerate(grid.unknowns):
        if other != axis and abs(grid.correlation(*sorted((axis, other)))) > _CONFOUNDED:
            yield f"the data cannot separate it from {unknown.name}, so observe another quantity too"


def invert(
    subject: Subject, observed: Sequence[Observation], pair: Pair, unknowns: Sequence[Unknown]
) -> tuple[list[Row], Grid]:
    """A row for each unknown, and the joint posterior."""
    if clash := [unknown.name for unknown in unknowns if unknown.name in pair[1]]:
        raise InputError(f"{some(clash)} is unknown, so leave it out of `to`.")
    names = [each.quantity for each in observed]
    with np.errstate(all="ignore"):
        grid = _grid(subject, _predicted(subject, names, pair, unknowns), observed, unknowns)
    levels = [grid.quantiles(axis, list(LEVELS.values())) for axis in range(len(unknowns))]
    likeliest = {
        each.name: float(np.nan_to_num(of[0], nan=(each.low + each.high) / 2))
        for each, of in zip(unknowns, levels, strict=True)
    }
    at_answer = subject.rows(Asked(names[:1]), [(pair[0], pair[1] | likeliest)])[0]
    return [
        {
            **{"sample": subject.name, **labelled(pair[0]), **labelled(pair[1], "to_")},
            **{"quantity": unknown.name, "unit": unit_for(unknown.name)},
            **dict(zip(LEVELS, levels[axis].tolist(), strict=True)),
            "note": "; ".join(filter(None, [*_remarks(grid, axis), at_answer["note"]])),
            "rock": at_answer["rock"],
        }
        for axis, unknown in enumerate(unknowns)
    ], grid


def _series(quantity: Names, observed: Any, error: Any) -> list[list[Observation]]:
    """Several quantities are one observation. Several changes of one quantity are one each."""
    names, changes, errors = listed(quantity), *(np.ravel(plain(each)).tolist() for each in (observed, error))
    if len({len(names), len(changes), len(errors)} - {1}) > 1 or (len(names) > 1 and len(changes) == 1):
        raise InputError("Give a change for each quantity, and one error or an error for each.")
    count = max(len(changes), len(errors))
    triples = zip(*(part * (count // len(part)) for part in (names, changes, errors)), strict=True)
    each_alone = [observations({name: (change, of_change)}) for name, change, of_change in triples]
    return [[one for (one,) in each_alone]] if len(names) > 1 else each_alone


def _starts(at: States) -> list[Conditions]:
    states = parse_conditions(at)
    is_named = not states[0].keys().isdisjoint(("fluid", "gas"))
    if states[0].keys() & {*LOADS} - ({"pore_pressure"} if is_named else set()) != {"pressure"}:
        raise InputError(
            "Give the effective pressure before the change, as in --at pressure=30, and no other stress; "
            "a named "
            "fluid also takes its pore_pressure. For any other unknown, use `invert`."
        )
    return states


def stress_change(
    stored: Stored, quantity: Names, at: States, observed: Any, error: Any, samples: Names = None
) -> list[Row]:
    """The simplest case. The one unknown is the effective pressure, up to twice the highest known."""
    series, states, rows = _series(quantity, observed, error), _starts(at), []
    for plug in plugs(stored, samples, DRAWS):
        highest = max(sum(state[:3]) / 3 - state.pore_pressure for state in plug.posterior.problem.states)
        for first, of_row in itertools.product(states, series):
            unknown = Unknown("pressure", 0.0, 2 * max(highest, first["pressure"]), stored.file.is_older)
            row: Mapping[str, Any] = invert(plug, of_row, (first, {}), [unknown])[0][0]
            held = "it holds the fluid fixed, and `invert` does not"
            rows.append(
                {"sample": plug.name, **labelled(first)}
                | ({"observed": of_row[0].change} if len(series) > 1 else {})
                | {**row, "quantity": "pressure change", "note": "; ".join(filter(None, [row["note"], held]))}
                | {level: row[level] - first["pressure"] for level in LEVELS}
            )
    return rows
