"""The loop that every model shares: a medium at each state, then each measurement of it.

The same function is compiled for the sampler and run by NumPy for predictions.
"""

import collections
import functools
import threading
import types
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numba import carray
from numba.core.ccallback import CFunc

from ..compiled.functions import Array, Value, where
from ..compiled.jit import callback, formula, keep_python_formula
from ..compiled.memory import KERNEL_SIGNATURE, as_lanes
from ..compiled.vector_ir import WIDTH
from ..physics.measurement import read_elastic
from ..physics.relaxation import quarter_sine
from ..physics.stiffness import Axes


def places(names: Sequence[str]) -> Any:
    """Each name's index, as an attribute. Kernels read rows and settings by these, which compile away."""
    return collections.namedtuple("Places", names)(*range(len(names)))  # type: ignore[misc]


class Plug(NamedTuple):
    """The first parameter rows of every model. The model's own follow."""

    density: Value
    porosity: Value
    fluid_density: Value
    K_fluid: Value
    K_mineral: Value
    n: Value


DYNAMIC, STATIC, CRACK_STRAIN = 0.0, 1.0, 2.0
"""How a rock is probed: by a wave; by slow, drained loading; or by that, for the cracks' strain alone."""


class State(NamedTuple):
    """The conditions of a measurement. Stresses are total, in MPa."""

    stress_1: float = 0.0
    stress_2: float = 0.0
    stress_3: float = 0.0
    pore_pressure: float = 0.0
    frequency: float = 0.0
    saturated: float = 0.0
    """The modulus of what stiffens the pores, over `K_fluid`: 0 if they are dry, and 1 for that fluid."""
    added_fluid: float = 0.0
    """Pore volumes of fluid that the plug holds beyond those counted in its density."""
    added_density: float = 0.0
    plug: float = 0.0
    """Which plug of the sample, from 1, where the model tells them apart; 0 for the rock itself."""
    static: float = DYNAMIC
    temperature: float = 0.0
    viscosity: float = 0.0
    fluid_weight: float = 1.0
    """The density of the pore fluid, over `fluid_density`."""
    liquid: float = 0.0
    """Which of `Experiment.liquids` fills the pores, or is most like what does; -1 if none will do."""
    other_leg: float = 0.0
    """1 on the leg of a cycle that the rock's parameters do not describe, which is mostly the unloading."""
    entry: float = 0.0
    """Where in the settings a model has put what it worked out ahead for these stresses."""


class Probe(NamedTuple):
    """One thing to predict at a state."""

    quantity: int
    reading: int
    sine_squared: float
    angle_row: int = 0
    """For a kernel with `uncertain_angles`: the parameter that gives the angle instead, or 0."""


PLUG_ROWS, _STATE_WIDTH, _PROBE_WIDTH = len(Plug._fields), len(State._fields), len(Probe._fields)
_PROBE = places(Probe._fields)
_compile_lock = threading.Lock()
_compiled: dict[str, CFunc] = {}


Wanted = Iterable[tuple[State, Sequence[Probe]]]


def is_hydrostatic(state: State) -> bool:
    return bool(np.all(state.stress_1 == state.stress_2) and np.all(state.stress_1 == state.stress_3))


def with_shared_n(plug: Plug) -> Plug:
    """With one number for n if all draws agree, so that what depends on stress alone is worked out once."""
    return plug._replace(n=float(plug.n.flat[0])) if np.ptp(plug.n) == 0 else plug


def pack_design(settings: Sequence[float], states: Wanted) -> Array:
    """All that a kernel needs besides parameters, as one array. Probe i is predicted in row i + 1."""
    packed: list[float] = [0, len(settings), *settings]
    for state, probes in states:
        packed[0] += len(probes)
        packed += (*state, len(probes))
        for probe in probes:
            packed += probe
    return np.array(packed, dtype=float)


@formula
def plug_of(rows: Value) -> Plug:
    return Plug(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])


@formula
def effective_stresses(plug: Plug, state: State) -> Axes:
    relief = plug.n * state.pore_pressure
    return Axes(state.stress_1 - relief, state.stress_2 - relief, state.stress_3 - relief)


@formula
def effective_pressure(plug: Plug, state: State) -> Value:
    return (state.stress_1 + state.stress_2 + state.stress_3) * (1 / 3) - plug.n * state.pore_pressure


@formula
def bulk_density(plug: Plug, state: State) -> Value:
    density = plug.density + state.added_density
    if state.added_fluid:
        return density + state.added_fluid * plug.porosity * plug.fluid_density
    return density


@formula
def _state_from(d: Array) -> State:
    return State(
        d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7], d[8], d[9], d[10], d[11], d[12], d[13], d[14], d[15]
    )


@formula
def _stated_direction(rows: Value, design: Array, at: int) -> float:
    return design[at + _PROBE.sine_squared]


@formula
def _sampled_direction(rows: Value, design: Array, at: int) -> Value:
    row = int(design[at + _PROBE.angle_row])
    # The last row is 0, and makes lanes of the number.
    sine_squared = design[at + _PROBE.sine_squared] + 0.0 * rows[len(rows) - 1]
    if row:
        sine = quarter_sine(rows[row] * (1 / 90))
        sine_squared = sine * sine
    return sine_squared


@dataclass(frozen=True)
class Kernel:
    name: str
    prepare: Callable[..., Any]
    """(own rows, plug, settings, spare rows) -> (rock, possible): the work that no state changes."""
    at_state: Callable[..., Any]
    """(rock, plug, settings, state, spare rows) -> (medium, possible)"""
    measure: Callable[..., Any]
    """(medium, quantity, sine squared) -> value"""
    read: Callable[..., Any] = read_elastic
    uncertain_angles: bool = False

    @functools.cached_property
    def with_uncertain_angles(self) -> "Kernel":
        return replace(self, name=f"{self.name}_angles", uncertain_angles=True)

    @functools.cached_property
    def predict(self) -> Callable[[Value, Array, Value], None]:
        """(parameter rows, design, out). Row 0 of `out` is 0, or NaN if any state is impossible."""
        prepare, at_state, measure, read = self.prepare, self.at_state, self.measure, self.read
        direction = _sampled_direction if self.uncertain_angles else _stated_direction

        def predict(rows: Value, design: Array, out: Value) -> None:
            # The design is as `pack_design` laid it out; `at` is how far it has been read.
            probe_count, setting_count = int(design[0]), int(design[1])
            at = 2 + setting_count
            settings = design[2:at]
            spare = out[1 + probe_count :]
            plug = plug_of(rows)
            rock, rock_possible = prepare(rows[PLUG_ROWS:], plug, settings, spare)
            out[0] = where(rock_possible, 0.0, np.nan)
            row = 1
            specific_volume, filling = 0.0, (-1.0, 0.0)
            while at < len(design):
                state = _state_from(design[at:])
                probes = int(design[at + _STATE_WIDTH])
                at = at + _STATE_WIDTH + 1
                medium, possible = at_state(rock, plug, settings, state, spare)
                poison = where(rock_possible & possible, 0.0, np.nan)
                out[0] = out[0] + poison
                # Division is slow, and most states share their density.
                if (state.added_fluid, state.added_density) != filling:
                    filling = (state.added_fluid, state.added_density)
                    specific_volume = 1.0 / bulk_density(plug, state)
                for _ in range(probes):
                    value = measure(medium, int(design[at + _PROBE.quantity]), direction(rows, design, at))
                    out[row] = read(value, int(design[at + _PROBE.reading]), specific_volume) + poison
                    row = row + 1
                    at = at + _PROBE_WIDTH

        return formula(predict)

    @property
    def address(self) -> int:
        return compiled_address(self.name, lambda: self.predict)


def compiled_address(
    name: str, build: Callable[..., Callable[[Value, Array, Value], None]], *arguments: object
) -> int:
    """The address of the function (rows, design, out) that `build` returns, compiled for lanes."""
    with _compile_lock:
        if name not in _compiled:
            function = build(*arguments)
            _compiled[name] = callback(on_lanes(function), KERNEL_SIGNATURE, name)
            keep_python_formula(int(_compiled[name].address), function)
        return int(_compiled[name].address)


def on_lanes(function: Callable[[Value, Array, Value], None]) -> Callable[..., None]:
    """`function` is made a global of a copy of the wrapper: Numba's cache key for a closure is not stable."""
    return types.FunctionType(_wrapper.__code__, {**globals(), "_wrapped": function})


_wrapped: Callable[[Value, Array, Value], None]


def _wrapper(
    rows: Value, row_count: int, design: Value, design_size: int, out: Value, out_count: int
) -> None:
    out_lanes = as_lanes(carray(out, (out_count, WIDTH)))
    _wrapped(as_lanes(carray(rows, (row_count, WIDTH))), carray(design, design_size), out_lanes)  # noqa: F821
