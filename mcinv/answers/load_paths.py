"""Load paths, and the strain along them. It is that of slow, drained loading, whatever a wave's frequency."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError
from .conditions import LOADS, Conditions, stresses_of
from .response import Responder

UNIAXIAL_STRAIN, UNDRAINED = "uniaxial_strain", "undrained"
Path = str | float | None


class Loading(NamedTuple):
    end: Conditions
    strains: Array
    """Shortening along the three axes, by (axis, draw)."""


def parse_path(path: Path) -> Path:
    """One of the words, or the change of horizontal effective stress over that of the vertical."""
    if path in (None, UNIAXIAL_STRAIN, UNDRAINED):
        return path
    with contextlib.suppress(TypeError, ValueError):
        if np.isfinite(ratio := 1.0 if path == "isotropic" else float(path)):  # type: ignore[arg-type]
            return ratio
    raise InputError(
        f"'{path}' is no load path. Give isotropic, {UNIAXIAL_STRAIN}, {UNDRAINED}, or the ratio of the "
        "horizontal to the "
        "vertical change of effective stress, such as 0.4."
    )


def _vertical_target(first: Conditions, to: Conditions, path: Path) -> tuple[float, float]:
    """The vertical stress and the pore pressure at the end. The path sets the horizontal stresses."""
    named = [name for name in to if name in LOADS and name != "pore_pressure"]
    allowed = ("axial_stress", "stress_3", "pressure", *["confining_pressure"] * (path == 1))
    if len(named) > 1 or not {*named} <= {*allowed} or to.keys().isdisjoint(LOADS):
        raise InputError(
            "A load path sets the horizontal stress. In `to`, give the vertical one as axial_stress, a "
            "pore_pressure, or both."
        )
    start = stresses_of(first)
    pore = to.get("pore_pressure", start[3])
    if np.any(pore) and "pressure" in first | to:
        raise InputError(
            "`pressure` is effective. With a pore pressure, give confining_pressure and axial_stress instead."
        )
    if named == ["confining_pressure"]:
        return start[2] + to["confining_pressure"] - start[0], pore
    return to[named[0]] if named else start[2], pore


def _round_turn(responder: Responder, first: Conditions, to: Conditions, path: Path) -> Loading:
    """From one leg to the other, by way of the highest stress that was measured."""
    if path is not None:
        raise InputError("A load path stays on one leg. Give that leg in `at`, and leave it out of `to`.")
    turn = max(responder.problem.states, key=lambda state: sum(state[:3]) - 3 * state.pore_pressure)[:4]
    start, end = (stresses_of(responder.resolved(each)) for each in (first, first | to))
    return Loading(
        first | to,
        responder.drained(first).straight(start, turn) + responder.drained(first | to).straight(turn, end),
    )


def _undrained(responder: Responder, first: Conditions, to: Conditions) -> Loading:
    """The total stresses go as stated, and the pore pressure follows them."""
    if "pressure" in first | to or not to.keys() <= {*LOADS} - {"pore_pressure"}:
        raise InputError(
            "In an undrained rock the pore pressure follows the load. In `at`, give confining_pressure and "
            "pore_pressure; in `to`, only total stresses."
        )
    if responder.problem.rock != "dry" or not responder.state(first).saturated:
        raise InputError(
            "An undrained path takes the dry frame, and a fluid: fit dry data or use `substitution: "
            "gassmann`, "
            "and give one, as in --at K_fluid=2.5."
        )
    filled = responder.resolved(first)
    end, strains = responder.drained(first, along_path=True).undrained(
        stresses_of(filled), stresses_of(filled | to)
    )
    others = {name: value for name, value in filled.items() if name not in LOADS}
    return Loading(
        others | dict(zip(("stress_1", "stress_2", "stress_3", "pore_pressure"), end, strict=True)), strains
    )


def load(responder: Responder, first: Conditions, to: Conditions, path: Path) -> Loading:
    """From `first` to it with `to` changed: along `path`, or else in a straight line."""
    frame, start = (
        responder.drained(first, along_path=path is not None),
        stresses_of(responder.resolved(first)),
    )
    if responder.state(first).other_leg != responder.other_leg(first | to):
        return _round_turn(responder, first, to, path)
    if path is None:
        return Loading(first | to, frame.straight(start, stresses_of(responder.resolved(first | to))))
    if path == UNDRAINED:
        return _undrained(responder, first, to)
    vertical, pore = _vertical_target(responder.resolved(first), to, path)
    relief = frame.n * (pore - start[3])
    ratio = 0.0 if isinstance(path, str) else path
    lateral = vertical - start[2] if path == 1 else ratio * (vertical - start[2] - relief) + relief
    end: Sequence[Value] = start[0] + lateral, start[1] + lateral, vertical, pore
    if path == UNIAXIAL_STRAIN:
        end, strains = frame.with_still_sides(start, end)
    else:
        strains = frame.straight(start, end)
    others = {name: value for name, value in (first | to).items() if name not in LOADS}
    reached = {"stress_1": end[0], "stress_2": end[1], "stress_3": vertical, "pore_pressure": pore}
    return Loading(others | reached, strains)
