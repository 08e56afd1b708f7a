"""`cole_cole`, over several temperatures or viscosities: one curve, shifted along frequency."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, exp
from ..compiled.jit import formula
from ..physics.measurement import read_viscoelastic
from ..physics.relaxation import arrhenius_shift, wlf_shift
from ..posterior.priors import fixed, lognormal
from .base import Options
from .experiment import Experiment
from .kernel import PLUG_ROWS, Kernel, Plug, State, places
from .parameters import Parameter, Quantity, declare
from .relaxing import (
    CURVE_ROWS,
    CURVE_SETTINGS,
    Relaxing,
    Rock,
    measure_modulus,
    modulus_at,
    prepare_relaxations,
)

_PARAMETERS, _ROW = declare(
    # From water in pores, at 16 kJ/mol, to bitumen and glassy polymers.
    Parameter("activation_energy", "kJ/mol", "activation energy of tau", lognormal(60, 1)),
    # The usual 17 and 52 K hold at the glass transition, and a reference above it lowers C1 and raises C2.
    Parameter("wlf_C1", "1", "WLF constant C1", lognormal(10, 1)),
    Parameter("wlf_C2", "K", "WLF constant C2", lognormal(150, 0.8)),
    Parameter("viscosity_exponent", "1", "d ln tau / d ln viscosity", fixed(1), -math.inf),
)
_LAWS = {
    "arrhenius": ("activation_energy",),
    "wlf": ("wlf_C1", "wlf_C2"),
    "viscosity": ("viscosity_exponent",),
}
_LAW = places(list(_LAWS))
_FARTHEST = math.log(1e20)


class _Settings(NamedTuple):
    law: int
    reference: float


_SETTING = places(_Settings._fields)


@formula
def _log_shift(rows: Value, settings: Array, state: State) -> Value:
    law, reference = settings[_SETTING.law], settings[_SETTING.reference]
    if law == _LAW.arrhenius:
        return arrhenius_shift(rows[_ROW.activation_energy], state.temperature, reference)
    if law == _LAW.wlf:
        return wlf_shift(rows[_ROW.wlf_C1], rows[_ROW.wlf_C2], state.temperature, reference)
    return rows[_ROW.viscosity_exponent] * math.log(state.viscosity / reference)


@formula
def _at_state(rock: Rock, plug: Plug, settings: Array, state: State, spare: Value) -> tuple[Value, Value]:
    reduced = state.frequency * exp(_log_shift(rock[0][CURVE_ROWS:], settings[CURVE_SETTINGS:], state))
    return modulus_at(rock, settings, reduced), (reduced > 0) & (reduced < np.inf)


class MasterCurve(Relaxing):
    varies = ("frequency", "temperature")
    kernel = Kernel("master_curve", prepare_relaxations, _at_state, measure_modulus, read_viscoelastic)

    def __init__(self, options: Options, experiment: Experiment) -> None:
        law, state = options["shift"], self.varies[-1]
        low, high = (end([getattr(each, state) for each in experiment.states]) for end in (min, max))
        middle = (
            float(f"{math.sqrt(low * high):.2g}") if law == "viscosity" else float(round((low + high) / 2))
        )
        reference = middle if options[f"reference_{state}"] is None else options[f"reference_{state}"]
        self.shift_settings = np.array(_Settings(getattr(_LAW, law), reference))
        super().__init__(options, experiment)
        self.title += ", master curve by " + {"arrhenius": "Arrhenius", "wlf": "WLF"}.get(law, "viscosity")
        self.settings, self.constants = (
            (*self.settings, *self.shift_settings),
            {f"reference_{state}": reference},
        )
        self.slots = [
            *self.slots,
            *(parameter if parameter.name in _LAWS[law] else None for parameter in _PARAMETERS),
        ]
        self.derived = [
            *self.derived,
            Quantity("shift_decades", "1", f"decades that tau moves over the measured {state}"),
        ]
        self.headline = (*self.headline, *(_LAWS[law] if law != "viscosity" else ()))
        self.ends = [min(self.states, key=lambda end: sign * getattr(end, state)) for sign in (1, -1)]
        other = {"arrhenius": "`model.shift: wlf`", "wlf": "`model.shift: arrhenius`"}.get(
            law, "a prior on viscosity_exponent"
        )
        self.remedy = f"{self.remedy} The curves may not share one shape, or may need {other}.".strip()

    def log_shifts(self, draws: Mapping[str, Array], states: list[State]) -> Array:
        """By the medians of these draws; or with none, by the centre of the prior."""
        rows = [
            np.median(draws.get(parameter.name, parameter.prior.centre))
            for parameter in _PARAMETERS
            if parameter.prior
        ]
        return np.array([_log_shift(rows, self.shift_settings, state) for state in states])

    def band_given(self, draws: Mapping[str, Array]) -> list[float]:
        # The prior's centre may put a cold set beyond any curve.
        shifts = np.clip(
            np.nan_to_num(self.log_shifts(draws, list(self.states)), nan=_FARTHEST), -_FARTHEST, _FARTHEST
        )
        return sorted(
            {state.frequency * math.exp(shift) for state, shift in zip(self.states, shifts, strict=True)}
        )

    def derive(self, rows: Array) -> Mapping[str, Value]:
        first, last = (
            _log_shift(rows[PLUG_ROWS + CURVE_ROWS :], self.shift_settings, end) for end in self.ends
        )
        return {**super().derive(rows), "shift_decades": np.abs(first - last) / math.log(10)}


class ViscosityCurve(MasterCurve):
    varies = ("frequency", "viscosity")
