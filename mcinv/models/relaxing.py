"""One modulus against frequency, with one Cole-Cole relaxation or two."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..errors import SampleError, some, suggestion
from ..physics.measurement import on_demand, read_viscoelastic
from ..physics.relaxation import (
    Relaxation,
    loss_peak_frequency,
    peak_inverse_q,
    relax,
    relaxation_of,
    stiffened_share,
)
from ..posterior.priors import lognormal, uniform
from ..vocabulary.columns import Measurement
from .base import Model, OptionError, Options, Verdict
from .experiment import Experiment
from .kernel import PLUG_ROWS, Kernel, Plug, Probe, State, places
from .parameters import Parameter, Quantity, declare, qualified

_ENOUGH_FREQUENCIES = 4
"""As many as the law has parameters."""
_MODULUS_PRIOR = lognormal(10, 2.0)
TAU = Parameter("tau", "s", "relaxation time τ")
ALPHA = Parameter("alpha", "1", "breadth α of the relaxation", uniform(0, 0.95), low=0, high=1 - 1e-9)
_PARAMETERS, _ROW = declare(
    Parameter("M_0", "GPa", "modulus at zero frequency", _MODULUS_PRIOR),
    Parameter("M_inf", "GPa", "modulus at infinite frequency", _MODULUS_PRIOR),
    *(qualified(parameter, suffix) for suffix in ("_1", "_2") for parameter in (TAU, ALPHA)),
    Parameter("fraction_1", "1", "the slower relaxation's share of the dispersion", uniform(0, 1), 0, 1),
)


class _Settings(NamedTuple):
    relaxations: int


_SETTING = places(_Settings._fields)
CURVE_ROWS, CURVE_SETTINGS = len(_PARAMETERS), len(_Settings._fields)
Rock = tuple[Value, Relaxation, Relaxation]


def band(frequencies: Sequence[float]) -> tuple[float, float]:
    """The centre of the measured band in Hz, and half its width as a logarithm."""
    low, high = (frequencies[0], frequencies[-1]) if frequencies else (1.0, 1.0)
    return math.sqrt(low * high), math.log(high / low) / 2


def few_frequencies(frequencies: Sequence[float], names: Sequence[str]) -> list[Verdict]:
    if len(frequencies) >= _ENOUGH_FREQUENCIES:
        return []
    counted = ("One frequency does", "Two frequencies do", "Three frequencies do")[
        max(len(frequencies), 1) - 1
    ]
    text = f"{counted} not resolve tau and alpha. The low- and high-frequency limits depend on their priors."
    return [
        Verdict("few_frequencies", "", text),
        *(Verdict("unresolved", name, f"{name} is unresolved.") for name in names),
    ]


@formula
def prepare_relaxations(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Rock, Value]:
    first = second = relaxation_of(rows[_ROW.tau_1], rows[_ROW.alpha_1])
    possible = rows[_ROW.M_0] <= rows[_ROW.M_inf]
    if settings[_SETTING.relaxations] == 2:
        second, possible = (
            relaxation_of(rows[_ROW.tau_2], rows[_ROW.alpha_2]),
            possible & (rows[_ROW.tau_2] < rows[_ROW.tau_1]),
        )
    return (rows, first, second), possible


@formula
def _share(rock: Rock, settings: Array, frequency: Value) -> Value:
    rows, first, second = rock
    share = stiffened_share(first, frequency)
    return (
        relax(stiffened_share(second, frequency), share, rows[_ROW.fraction_1])
        if settings[_SETTING.relaxations] == 2
        else share
    )


@formula
def modulus_at(rock: Rock, settings: Array, frequency: Value) -> Value:
    return relax(rock[0][_ROW.M_0], rock[0][_ROW.M_inf], _share(rock, settings, frequency))


@formula
def _at_state(rock: Rock, plug: Plug, settings: Array, state: State, spare: Value) -> tuple[Value, bool]:
    return modulus_at(rock, settings, state.frequency), True


@formula
def measure_modulus(modulus: Value, quantity: int, sine_squared: float) -> Value:
    return on_demand(modulus, sine_squared)


def _owner(measured: Measurement) -> str:
    return measured.name.removeprefix("inv_q_").removesuffix("_loss")


class Relaxing(Model):
    """The curve at one temperature, with one fluid."""

    options: ClassVar = {
        "modulus": None,
        "relaxations": 1,
        "shift": None,
        "reference_temperature": None,
        "reference_viscosity": None,
    }
    varies: ClassVar[tuple[str, ...]] = ("frequency",)
    has_stiffness = substitutes_fluid = False
    kernel = Kernel("cole_cole", prepare_relaxations, _at_state, measure_modulus, read_viscoelastic)

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        return {"viscosity" if options["shift"] in (None, "viscosity") else "temperature"}

    @classmethod
    def choose(cls, options: Options, found: Sequence[Measurement]) -> list[Measurement]:
        found = super().choose(options, found)
        owners, wanted = sorted({_owner(m) for m in found if m.families[-1] != "nu"}), options["modulus"]
        if wanted is None and len(owners) > 1:
            raise OptionError(
                "model.modulus", f"the table has {some(owners)}. Choose one, as in `modulus: {owners[0]}`."
            )
        if wanted is not None and wanted not in owners:
            raise OptionError("model.modulus", f"the table has no {wanted}. {suggestion(wanted, owners)}")
        chosen = [m for m in found if _owner(m) in ([wanted] if wanted else owners)]
        # With storage and loss, 1/Q is only their ratio.
        return [
            m for m in chosen if m.reading != "inv_q" or not {"value", "loss"} <= {m.reading for m in chosen}
        ]

    def __init__(self, options: Options, experiment: Experiment) -> None:
        count, self.states = options["relaxations"], experiment.states
        self.frequencies = self.band_given({})
        self.modulus = _owner(experiment.measurements[0])
        self.title = (
            f"Cole-Cole, {('one relaxation', 'two relaxations')[count - 1]}, fitted to {self.modulus}"
        )
        self.suffixes = ("",) if count == 1 else ("_1", "_2")
        self.centre, half_width = band(self.frequencies)
        self.settings = _Settings(count)
        self.remedy = "Try `model.relaxations: 2`." if count == 1 else ""
        tau = lognormal(1 / (2 * math.pi * self.centre), half_width + math.log(100))
        slots = [replace(parameter, prior=parameter.prior or tau) for parameter in _PARAMETERS]
        single = {"M_0": "M_0", "M_inf": "M_inf", "tau_1": "tau", "alpha_1": "alpha"}
        self.slots = (
            slots
            if count == 2
            else [replace(slot, name=single[slot.name]) if slot.name in single else None for slot in slots]
        )
        peaks = (
            ("peak_frequency", "Hz", "frequency of the greatest loss modulus, 1 / (2π τ)"),
            ("peak_frequency_inv_q", "Hz", "frequency of the greatest 1/Q"),
            ("peak_inv_q", "1", "greatest 1/Q"),
        )
        self.derived = [
            Quantity("dispersion", "1", "total dispersion, M_inf / M_0 - 1"),
            *(
                Quantity(name + suffix, unit, meaning)
                for suffix in self.suffixes
                for name, unit, meaning in peaks
            ),
        ]
        self.headline = (
            "M_0",
            "M_inf",
            *(name + s for s in self.suffixes for name in ("tau", "alpha", "peak_inv_q")),
        )

    def band_given(self, draws: Mapping[str, Array]) -> list[float]:
        """The distinct frequencies at which the curve was seen, in order."""
        return sorted({state.frequency for state in self.states})

    def probe(self, measured: Measurement) -> Probe:
        if _owner(measured) != self.modulus:
            raise SampleError(f"this fit knows only {self.modulus} and its loss")
        return super().probe(measured)

    def derive(self, rows: Array) -> Mapping[str, Value]:
        model_rows, relaxations = rows[PLUG_ROWS:], self.rock(rows)[1:]
        limits = [
            model_rows[_ROW.M_0],
            *(
                [relax(model_rows[_ROW.M_0], model_rows[_ROW.M_inf], model_rows[_ROW.fraction_1])]
                if len(self.suffixes) == 2
                else []
            ),
            model_rows[_ROW.M_inf],
        ]
        found = {"dispersion": model_rows[_ROW.M_inf] / model_rows[_ROW.M_0] - 1}
        for suffix, relaxation, low, high in zip(
            self.suffixes, relaxations, limits, limits[1:], strict=False
        ):
            found["peak_frequency" + suffix] = peak = loss_peak_frequency(relaxation)
            found["peak_frequency_inv_q" + suffix] = peak * (low / high) ** (0.5 / relaxation.power)
            found["peak_inv_q" + suffix] = peak_inverse_q(low, high, relaxation)
        return found

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        frequencies = self.band_given(draws)
        found = few_frequencies(frequencies, [name + s for s in self.suffixes for name in ("tau", "alpha")])
        for suffix in self.suffixes:
            peak = draws["peak_frequency" + suffix]
            sides = {
                "M_0": ("below", np.mean(peak < frequencies[0])),
                "M_inf": ("above", np.mean(peak > frequencies[-1])),
            }
            if far := [limit for limit, (_, share) in sides.items() if share > 0.1]:
                where = " or ".join(f"{sides[limit][0]} ({100 * sides[limit][1]:.0f} %)" for limit in far)
                text = (
                    f"The peak may lie {where} the measured band, "
                    f"{frequencies[0]:g} to {frequencies[-1]:g} Hz. "
                    f"So tau{suffix} and the far limit, {' or '.join(far)}, are unresolved: "
                    "they rest on the model's shape and the priors."
                )
                found.append(Verdict("peak_outside", "tau" + suffix, text))
                found += [
                    Verdict("unresolved", name, f"{name} is unresolved.") for name in ("tau" + suffix, *far)
                ]
        return found
