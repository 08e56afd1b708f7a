"""`empirical`: V = A + k P - B exp(-D P) for each wave, with D shared or separate."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..compiled.functions import Value, given
from ..compiled.jit import formula
from ..errors import SampleError
from ..inference.priors import Prior, lognormal, normal
from ..physics.measurement import VALUE
from ..physics.stress_sensitivity import empirical_velocity
from ..vocabulary import Measurement
from .base import Experiment, Model, Parameter, Quantity, Verdict
from .chart import Chart, Charting, chord, span, unbounded
from .kernel import PLUG_ROWS, Array, Kernel, Plug, Probe, State, effective_pressure

_RATE_PRIOR = lognormal(0.05, 1.5)


@formula
def _prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Value, Value]:
    return rows, rows[1] > 0


@formula
def _at_state(rows: Value, plug: Plug, settings: Array, state: State, spare: Value) -> Any:
    pressure = effective_pressure(plug, state)
    possible = pressure >= 0
    for wave in range(int(settings[0])):
        own = rows[1 + 4 * wave :]
        spare[wave] = empirical_velocity(own[0], own[1], own[2], given(own[3], rows[0]), pressure)
        possible = possible & (spare[wave] > 0) & (own[0] > own[2])
    return spare, possible


@formula
def _measure(velocities: Value, wave: int, sine_squared: float) -> Value:
    return velocities[wave]


@formula
def _anchor(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
    """From the intercept and slope of each wave's chord to A and k. The Jacobian is 1."""
    for wave in range(int(settings[2])):
        own = rows[1 + 4 * wave :]
        intercept, fall = chord(given(own[3], rows[0]), settings[0], settings[1])
        own[0], own[1] = own[0] + own[2] * intercept, own[1] - own[2] * fall
    return 0.0


class Empirical(Model):
    options: ClassVar = {"D": "shared", "stress": "principal"}
    substitutes_fluid = False
    kernel = Kernel("empirical", _prepare, _at_state, _measure)

    @classmethod
    def choose(cls, options: Mapping[str, Any], found: Sequence[Measurement]) -> list[Measurement]:
        return [measured for measured in found if measured.reading == "velocity"]

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        return set()

    def __init__(self, options: Mapping[str, Any], experiment: Experiment) -> None:
        shared = options["D"] == "shared"
        self.title = f"empirical law V = A + kP - B exp(-DP), {options['D']} D"
        self.columns = [measured.name for measured in experiment.measurements]
        self.settings, self.spare_rows = (len(self.columns),), len(self.columns)
        self.span = span(experiment.pressures)
        waves = [name[1:] for name in self.columns]
        slots = [Parameter("D", "1/MPa", "closing rate of compliant pores", _RATE_PRIOR) if shared else None]
        for measured, wave in zip(experiment.measurements, waves, strict=True):
            typical, of = (4.0 if measured.families[-1] == "vp" else 2.4), f" of {measured.name}"
            slots += [
                Parameter(f"A_{wave}", "km/s", "crack-free intercept" + of, lognormal(typical, 0.5)),
                Parameter(
                    f"k_{wave}", "km/s/MPa", "slope" + of, normal(0.002, 0.006), -math.inf, nuisance=True
                ),
                Parameter(
                    f"B_{wave}", "km/s", "drop at zero pressure" + of, lognormal(typical / 12, 1.5), low=0
                ),
                None if shared else Parameter(f"D_{wave}", "1/MPa", "closing rate" + of, _RATE_PRIOR),
            ]
        self.slots = slots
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

    def charting(self, priors: Mapping[str, Prior]) -> Charting | None:
        moved = [f"{letter}_{name[1:]}" for name in self.columns for letter in "Ak"]
        if not unbounded(priors, moved):
            return None
        return Charting(Chart("anchor_empirical", _anchor), (*self.span, len(self.columns)), moved)

    def derive(self, rows: Array) -> Mapping[str, Value]:
        rates = rows[PLUG_ROWS + 4 :: 4]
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
