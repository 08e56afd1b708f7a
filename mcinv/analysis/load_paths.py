"""Load paths, and the strain along them. It is that of slow, drained loading, whatever a wave's frequency."""

import contextlib
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import InputError
from ..models.base import Equations
from ..models.kernel import State, plug_of
from ..physics.stress_sensitivity import GPA_PER_MPA
from ..problem.older_formats import EVEN_LOAD_STEPS
from .conditions import LOADS, Conditions, stresses_of
from .media import storage_medium
from .other_fluid import mineral_modulus
from .response import Responder

UNIAXIAL_STRAIN = "uniaxial_strain"
_STEPS = 24
"""Of the midpoint rule, and shorter at low stress: good to 0.2 % where cracks close within a tenth of the
path.
"""

Path = str | float | None


class Loading(NamedTuple):
    end: Conditions
    strains: Array
    """Shortening along the three axes, by (axis, draw)."""


def parse_path(path: Path) -> Path:
    """`UNIAXIAL_STRAIN`, or the change of horizontal effective stress over that of the vertical."""
    if path in (None, UNIAXIAL_STRAIN):
        return path
    with contextlib.suppress(TypeError, ValueError):
        if np.isfinite(ratio := 1.0 if path == "isotropic" else float(path)):  # type: ignore[arg-type]
            return ratio
    raise InputError(
        f"'{path}' is no load path. Give isotropic, {UNIAXIAL_STRAIN}, or the ratio of the horizontal to the "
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
    if pore and "pressure" in first | to:
        raise InputError(
            "`pressure` is effective. With a pore pressure, give confining_pressure and axial_stress instead."
        )
    if named == ["confining_pressure"]:
        return start[2] + to["confining_pressure"] - start[0], pore
    return to[named[0]] if named else start[2], pore


class _Frame:
    """The drained frame, at the lowest measured frequency."""

    def __init__(self, responder: Responder, first: Conditions, with_grains: bool) -> None:
        self.responder = responder
        self.rows = responder.rows_for(first)
        self.with_grains = with_grains
        # A measured strain brings its own model error.
        self.by_law = responder.has_static_data
        self.slowest = min(state.frequency for state in responder.problem.states)
        self.n = plug_of(self.rows).n

    def block(self, loads: Array) -> Array:
        """The compliance (3, 3, draws) in 1/MPa, at three total stresses and a pore pressure."""
        state = self.responder.for_strain(State(*loads)._replace(frequency=self.slowest))
        s = storage_medium(
            self.responder.medium(state, self.rows, "a strain", self.by_law), "a strain"
        ).compliance
        return GPA_PER_MPA * np.array([(s.m11, s.m12, s.m13), (s.m12, s.m22, s.m23), (s.m13, s.m23, s.m33)])

    def strain(self, block: Array, step: Array, grains: Value) -> Array:
        """Whatever n is, strain follows stress less all the pore pressure, which also squeezes the grains."""
        relief = step[3] * (1.0 if self.with_grains else self.n)
        return np.einsum("ijd,jd->id", block, step[:3] - relief) + step[3] * grains


def _shares(start: Array, end: Array, even: bool) -> Array:
    if even:
        return np.linspace(0, 1, EVEN_LOAD_STEPS + 1)
    shares = np.linspace(0, 1, _STEPS + 1) ** 2
    return shares if np.mean(end[2] - end[3] - start[2] + start[3]) >= 0 else 1 - shares[::-1]


def load(
    responder: Responder,
    first: Conditions,
    to: Conditions,
    path: Path,
    equations: Equations = Equations(),  # noqa: B008
) -> Loading:
    """From `first` to it with `to` changed: along `path`, or else in a straight line."""
    frame = _Frame(responder, first, with_grains=equations.strain_of_grains or path is not None)
    ones = np.ones(responder.rows.shape[1])
    here = start = np.outer(stresses_of(responder.resolved(first)), ones)
    if path is None:
        end = np.outer(stresses_of(responder.resolved(first | to)), ones)
    else:
        vertical, pore = _vertical_target(responder.resolved(first), to, path)
        effective = (vertical - start[2]) - frame.n * (pore - start[3])
        lateral = (0.0 if path == UNIAXIAL_STRAIN else path) * effective + frame.n * (pore - start[3])
        end = np.array([start[0] + lateral, start[1] + lateral, vertical * ones, pore * ones])
        if path == 1:
            end[:2] = start[:2] + (vertical - start[2])
    with_grains = (start[3] != end[3]).any() and frame.with_grains
    grains, strains = (
        GPA_PER_MPA / (3 * mineral_modulus(responder.problem, responder.rows)) if with_grains else 0.0,
        np.zeros((3, len(ones))),
    )
    for share in np.diff(_shares(start, end, even=not frame.with_grains)):
        step = share * (end - start)
        if path == UNIAXIAL_STRAIN:
            guess = _without_lateral_strain(frame, frame.block(here), step, grains)
            step = _without_lateral_strain(frame, block := frame.block(here + guess / 2), step, grains)
        else:
            block = frame.block(here + step / 2)
        here, strains = here + step, strains + frame.strain(block, step, grains)
    if path is None:
        return Loading(first | to, strains)
    reached, others = (
        here if path == UNIAXIAL_STRAIN else end,
        {k: v for k, v in (first | to).items() if k not in LOADS},
    )
    same = [float(own[0]) if np.ptp(own) == 0 else own for own in (*reached[:2], *end[2:])]
    return Loading(
        others | dict(zip(("stress_1", "stress_2", "stress_3", "pore_pressure"), same, strict=True)), strains
    )


def _without_lateral_strain(frame: _Frame, block: Array, step: Array, grains: Value) -> Array:
    """The same step with the horizontal stresses that hold the sides still."""
    excess, (a, b), (_, d) = frame.strain(block, step, grains), block[0, :2], block[1, :2]
    corrected = step.copy()
    corrected[:2] -= np.array([d * excess[0] - b * excess[1], a * excess[1] - b * excess[0]]) / (
        a * d - b * b
    )
    return corrected
