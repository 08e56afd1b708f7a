"""`empirical`: V = A + k P - B exp(-D P) for each wave, with D shared or separate.

1/Q falls by the same law, as does the logarithm of permeability; that of resistivity rises.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, given, log
from ..compiled.jit import formula
from ..errors import SampleError
from ..physics.measurement import VALUE
from ..physics.stress_sensitivity import empirical_velocity
from ..posterior.priors import lognormal, normal
from ..vocabulary.columns import Measurement, unit_of
from .base import Model, Options, Verdict
from .closing_priors import scaled_slope
from .experiment import Experiment
from .kernel import PLUG_ROWS, Kernel, Plug, Probe, State, effective_pressure, places
from .parameters import Parameter, Quantity, declare, qualified

_RATE = Parameter("D", "1/MPa", "closing rate of compliant pores", lognormal(0.05, 1.5))
_WAVE, _ROW = declare(
    Parameter("A", "km/s", "crack-free intercept"),
    Parameter("k", "km/s/MPa", "slope", low=-math.inf, nuisance=True),
    Parameter("B", "km/s", "drop at zero pressure", low=0),
    replace(_RATE, meaning="closing rate"),
)
_SHARED_RATE, _FIRST_WAVE, _WAVE_ROWS = 0, 1, len(_WAVE)


class _Settings(NamedTuple):
    """A `_Curve` follows for each wave."""

    waves: int


class _Curve(NamedTuple):
    sign: float
    """1 if closing the cracks raises it, and -1 if that lowers it."""
    logarithmic: bool


_SETTING, _CURVE, _CURVES, _CURVE_WIDTH = (
    places(_Settings._fields),
    places(_Curve._fields),
    len(_Settings._fields),
    len(_Curve._fields),
)
_OTHER_PRIORS = {
    # From shale to clean sand; cracks may carry most of the flow; stiff pores lose up to 1 % of it a MPa.
    "permeability": {"A": lognormal(0.1, 6), "B": lognormal(0.7, 1.2), "k": normal(-0.002, 0.01)},
    "resistivity": {"A": lognormal(30, 3), "B": lognormal(0.2, 1.2), "k": normal(0.001, 0.005)},
    # Q from 10 to 1000.
    "inv_q": {"A": lognormal(0.01, 1.2), "B": lognormal(0.02, 1.2), "k": normal(0, 1e-4)},
}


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
        of_wave = rows[_first_row(wave) :]
        rate = given(of_wave[_ROW.D], rows[_SHARED_RATE])
        curve = settings[_CURVES + _CURVE_WIDTH * wave :]
        level, drop = (
            log(of_wave[_ROW.A]) if curve[_CURVE.logarithmic] else of_wave[_ROW.A],
            curve[_CURVE.sign] * of_wave[_ROW.B],
        )
        spare[wave] = empirical_velocity(level, of_wave[_ROW.k], drop, rate, pressure)
        if not curve[_CURVE.logarithmic]:
            possible = possible & (spare[wave] > 0) & (level > drop)
    return spare, possible


@formula
def _measure(velocities: Value, wave: int, sine_squared: float) -> Value:
    return velocities[wave]


def _wave(name: str) -> str:
    """What the names of a column's parameters end in."""
    return name.removeprefix("v")


def _wave_parameters(measured: Measurement, shared: bool) -> list[Parameter | None]:
    family = measured.families[-1]
    # k A is what the slope of stress sensitivity gives for a rock of ordinary density and Poisson's ratio.
    typical, slope = (4.0, scaled_slope("A", 0.36)) if family == "vp" else (2.4, scaled_slope("A", 0.15))
    priors = _OTHER_PRIORS.get(
        family, {"A": lognormal(typical, 0.5), "B": lognormal(typical / 12, 1.5), "k": slope}
    )
    found = {
        parameter.name: replace(parameter, prior=priors.get(parameter.name, parameter.prior))
        for parameter in _WAVE
    }
    if family in _OTHER_PRIORS:
        of = " of the logarithm" * measured.logarithmic
        found["A"] = replace(found["A"], unit=unit_of(measured.name))
        found["B"] = replace(found["B"], unit="1", meaning=f"the cracks' part, at zero pressure,{of}")
        found["k"] = replace(found["k"], unit="1/MPa", meaning="slope" + of)
    return [
        None
        if shared and name == "D"
        else qualified(value, f"_{_wave(measured.name)}", f" of {measured.name}")
        for name, value in found.items()
    ]


class Empirical(Model):
    name = "empirical"
    options: ClassVar = {"D": "shared", "stress": "principal"}
    has_stiffness = substitutes_fluid = False
    kernel = Kernel("empirical", _prepare, _at_state, _measure)

    @classmethod
    def choose(cls, options: Options, found: Sequence[Measurement]) -> list[Measurement]:
        others = [measured for measured in found if measured.families[-1] in _OTHER_PRIORS]
        return [measured for measured in found if measured.reading == "velocity"] + others

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        return {"transport"}

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        return set()

    def __init__(self, options: Options, experiment: Experiment) -> None:
        shared = options["D"] == "shared"
        self.title = f"empirical law V = A + kP - B exp(-DP), {options['D']} D"
        self.columns = [measured.name for measured in experiment.measurements]
        curves = [
            _Curve(-1.0 if measured.families[-1] in ("permeability", "inv_q") else 1.0, measured.logarithmic)
            for measured in experiment.measurements
        ]
        self.settings = (*_Settings(len(curves)), *(setting for curve in curves for setting in curve))
        self.spare_rows, self.others = (
            len(curves),
            [measured.name for measured in experiment.measurements if measured.reading != "velocity"],
        )
        self.remedy = "Try `stress_sensitivity`, whose crack spectrum is freer."
        waves = [_wave(name) for name in self.columns]
        self.slots = [
            _RATE if shared else None,
            *(
                parameter
                for measured in experiment.measurements
                for parameter in _wave_parameters(measured, shared)
            ),
        ]
        self.derived = [
            Quantity(f"D_ratio_{wave}", "1", f"D_{wave} / D_{waves[0]}; the theory predicts 1")
            for wave in ([] if shared else waves[1:])
        ]
        rates = ["D"] if shared else [f"D_{wave}" for wave in waves]
        self.headline = (
            *rates,
            *(f"{letter}_{wave}" for wave in waves[:2] for letter in "AB"),
            *(f"B_{name}" for name in self.others if name not in waves[:2]),
        )

    def probe(self, measured: Measurement) -> Probe:
        if measured.name not in self.columns:
            raise SampleError(f"the empirical model knows only what was measured: {', '.join(self.columns)}")
        return Probe(self.columns.index(measured.name), VALUE, 0.0)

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
                + (
                    f"other cracks govern {column} than govern {self.columns[0]}."
                    if column in self.others
                    else "these waves do not share one D, as stress-sensitivity theory says they should."
                ),
            )
            for quantity, column in zip(self.derived, self.columns[1:], strict=False)
            if not 0.005 < np.mean(draws[quantity.name] > 1) < 0.995
        ]
