"""`empirical`: V = A + k P - B exp(-D P) for each wave, with D shared or separate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, given
from ..compiled.jit import formula
from ..errors import SampleError
from ..physics.measurement import VALUE
from ..physics.stress_sensitivity import empirical_velocity
from ..posterior.priors import Prior, lognormal
from ..vocabulary.columns import Measurement
from .base import Experiment, Model, Options, Parameter, Quantity, Verdict, declare, qualified
from .closure import scaled_slope
from .kernel import PLUG_ROWS, Kernel, Plug, Probe, State, effective_pressure, places
from .reparameterisation import CHORD_SETTINGS, Chord, Reparameterisation, chord, span, unbounded

_RATE = Parameter("D", "1/MPa", "closing rate of compliant pores", lognormal(0.05, 1.5))
_WAVE, _ROW = declare(
    Parameter("A", "km/s", "crack-free intercept"),
    Parameter("k", "km/s/MPa", "slope", low=-math.inf, nuisance=True),
    Parameter("B", "km/s", "drop at zero pressure", low=0),
    replace(_RATE, meaning="closing rate"),
)
_SHARED_RATE, _FIRST_WAVE, _WAVE_ROWS = 0, 1, len(_WAVE)


class _Settings(NamedTuple):
    waves: int


_SETTING = places(_Settings._fields)


@formula
def _first_row(wave: int) -> int:
    return _FIRST_WAVE + _WAVE_ROWS * wave


@formula
def _prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Value, Value]:
    return rows, rows[_first_row(0) + _ROW.A] > 0


@formula
def _at_state(rows: Value, plug: Plug, settings: Array, state: State, spare: Value) -> tuple[Value, Value]:
    pressure = effective_pressure(plug, state)
    possible = pressure >= 0
    for wave in range(int(settings[_SETTING.waves])):
        own = rows[_first_row(wave) :]
        rate = given(own[_ROW.D], rows[_SHARED_RATE])
        spare[wave] = empirical_velocity(own[_ROW.A], own[_ROW.k], own[_ROW.B], rate, pressure)
        possible = possible & (spare[wave] > 0) & (own[_ROW.A] > own[_ROW.B])
    return spare, possible


@formula
def _measure(velocities: Value, wave: int, sine_squared: float) -> Value:
    return velocities[wave]


@formula
def _from_chord(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
    """From the intercept and slope of each wave's chord to A and k. The Jacobian is 1."""
    for wave in range(int(settings[CHORD_SETTINGS + _SETTING.waves])):
        own = rows[_first_row(wave) :]
        intercept, fall = chord(given(own[_ROW.D], rows[_SHARED_RATE]), settings, None)
        own[_ROW.A], own[_ROW.k] = own[_ROW.A] + own[_ROW.B] * intercept, own[_ROW.k] - own[_ROW.B] * fall
    return 0.0


def _wave_parameters(measured: Measurement, shared: bool) -> list[Parameter | None]:
    typical = 4.0 if measured.families[-1] == "vp" else 2.4
    # k A is what the slope of stress sensitivity gives for a rock of ordinary density and Poisson's ratio.
    slope = scaled_slope("A", 0.36 if measured.families[-1] == "vp" else 0.15)
    priors = {"A": lognormal(typical, 0.5), "B": lognormal(typical / 12, 1.5), "k": slope}
    return [
        None
        if shared and own.name == "D"
        else qualified(
            replace(own, prior=priors.get(own.name, own.prior)),
            f"_{measured.name[1:]}",
            f" of {measured.name}",
        )
        for own in _WAVE
    ]


class Empirical(Model):
    options: ClassVar = {"D": "shared", "stress": "principal"}
    has_stiffness = substitutes_fluid = False
    kernel = Kernel("empirical", _prepare, _at_state, _measure)

    @classmethod
    def choose(cls, options: Options, found: Sequence[Measurement]) -> list[Measurement]:
        return [measured for measured in found if measured.reading == "velocity"]

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        return set()

    def __init__(self, options: Options, experiment: Experiment) -> None:
        shared = options["D"] == "shared"
        self.title = f"empirical law V = A + kP - B exp(-DP), {options['D']} D"
        self.columns = [measured.name for measured in experiment.measurements]
        self.settings, self.spare_rows = _Settings(len(self.columns)), len(self.columns)
        self.remedy = "Try `stress_sensitivity` with `closure: stretched`."
        self.span = span(experiment.pressures)
        waves = [name[1:] for name in self.columns]
        self.slots = [
            _RATE if shared else None,
            *(own for measured in experiment.measurements for own in _wave_parameters(measured, shared)),
        ]
        self.derived = [
            Quantity(f"D_ratio_{wave}", "1", f"D_{wave} / D_{waves[0]}; the theory predicts 1")
            for wave in ([] if shared else waves[1:])
        ]
        rates = ["D"] if shared else [f"D_{wave}" for wave in waves]
        self.headline = (*rates, *(f"{letter}_{wave}" for wave in waves[:2] for letter in "AB"))

    def probe(self, measured: Measurement) -> Probe:
        if measured.name not in self.columns:
            raise SampleError(f"the empirical model knows only the measured waves: {', '.join(self.columns)}")
        return Probe(self.columns.index(measured.name), VALUE, 0.0)

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        moved = [f"{letter}_{name[1:]}" for name in self.columns for letter in "Ak"]
        if not unbounded(priors, moved):
            return None
        return Reparameterisation("empirical_chord", _from_chord, (*Chord(*self.span), *self.settings), moved)

    def derive(self, rows: Array) -> Mapping[str, Value]:
        rates = [rows[PLUG_ROWS + _first_row(wave) + _ROW.D] for wave in range(len(self.columns))]
        return {quantity.name: rates[i] / rates[0] for i, quantity in enumerate(self.derived, 1)}

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        return [
            Verdict(
                "model",
                quantity.name,
                f"{quantity.name} is {np.median(draws[quantity.name]):.2g}, "
                "and its 99 % interval excludes 1: "
                "these waves do not share one D, as stress-sensitivity theory says they should.",
            )
            for quantity in self.derived
            if not 0.005 < np.mean(draws[quantity.name] > 1) < 0.995
        ]
