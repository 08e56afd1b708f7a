"""`dispersive_stress_sensitivity`: each stiffness relaxes between two stress-sensitivity models."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple, TypeVar

from ..compiled.functions import Array, Value, exp
from ..compiled.jit import formula
from ..models.base import Medium, Model, OptionError, Options, Verdict, under_pressure
from ..models.closed_porosity import PHI_C_CLOSED, closed_porosity
from ..models.experiment import Experiment, reference_pressure
from ..models.kernel import Kernel, Plug, State, effective_pressure, effective_stresses, places, plug_of
from ..models.parameters import Parameter, Quantity, declare
from ..models.relaxing import ALPHA, TAU, band, few_frequencies
from ..models.symmetry import ANISOTROPY, AT_REFERENCE, CLOSED, SYMMETRIES, TENSOR, describe, descriptor
from ..physics import measurement
from ..physics.measurement import (
    AnisotropicMedium,
    IsotropicMedium,
    anisotropic_quantity,
    isotropic_quantity,
    read_viscoelastic,
)
from ..physics.relaxation import Relaxation, relax, relaxation_of, stiffened_share
from ..physics.stiffness import Axes, Voigt, invert, invert_ti, positive_definite
from ..physics.stress_sensitivity import (
    AnisotropicFrame,
    Cracks,
    IsotropicFrame,
    closing_rate,
    compliance_form,
    crack_porosity,
    stressed_compliance,
)
from ..posterior.priors import lognormal, loguniform, normal, uniform
from . import isotropic
from . import tensor_parameters as anisotropic
from .isotropic import isotropic_frame
from .tensor_parameters import anisotropic_frame

LIMITS = {"_low": ", low-frequency limit", "_high": ", high-frequency limit"}
_BETWEEN_LIMITS = {
    ("K", "mu", "C"): lognormal(1.2, 0.3),
    ("epsilon", "gamma", "delta"): normal(0, 0.12),
    ("theta_c",): lognormal(1, 0.7),
    ("phi_c0",): lognormal(0.7, 1.0),
}
_SAME_BAND = 0.05
"""In ln f: a rig's frequencies repeat so well from one sweep to the next."""

_RELAXATION, _ROW = declare(TAU, replace(ALPHA, prior=uniform(0, 0.8)))
_FRAMES = len(_RELAXATION)
"""The row of the low limit's frame. That of the high limit follows it."""


class _Settings(NamedTuple):
    """They come after the settings of a frame."""

    frame_rows: int
    diagonal_only: bool
    """Whether only the diagonal stiffnesses must rise, which lets attenuation be negative off the axes."""


_SETTING = places(_Settings._fields)
_FRAME_ROWS, _DIAGONAL_ONLY = (
    len(anisotropic.Settings._fields) + place for place in (_SETTING.frame_rows, _SETTING.diagonal_only)
)
Frame = TypeVar("Frame", IsotropicFrame, AnisotropicFrame)
_Rock = tuple[Frame, Frame, Relaxation]


@formula
def _relaxation(rows: Value) -> Relaxation:
    return relaxation_of(rows[_ROW.tau], rows[_ROW.alpha])


@formula
def _prepare_isotropic(
    rows: Value, plug: Plug, settings: Array, spare: Value
) -> tuple[_Rock[IsotropicFrame], Value]:
    low, high = isotropic_frame(rows[_FRAMES:]), isotropic_frame(rows[_FRAMES + int(settings[_FRAME_ROWS]) :])
    return (low, high, _relaxation(rows)), high.K_drys > 0


@formula
def _isotropic_limit(frame: IsotropicFrame, pressure: Value) -> tuple[Value, Value, Value]:
    return compliance_form(frame, pressure, exp(-closing_rate(frame.theta_c, frame.K_drys) * pressure))


@formula
def _at_state_isotropic(
    rock: _Rock[IsotropicFrame], plug: Plug, settings: Array, state: State, spare: Value
) -> tuple[IsotropicMedium, Value]:
    pressure, share = effective_pressure(plug, state), stiffened_share(rock[2], state.frequency)
    low, high = _isotropic_limit(rock[0], pressure), _isotropic_limit(rock[1], pressure)
    possible = low[2] & high[2] & (high[0] >= low[0]) & (high[1] >= low[1]) & (pressure >= 0)
    return IsotropicMedium(relax(low[0], high[0], share), relax(low[1], high[1], share)), possible


@formula
def _prepare_ti(
    rows: Value, plug: Plug, settings: Array, spare: Value
) -> tuple[_Rock[AnisotropicFrame], Value]:
    low, low_possible = anisotropic_frame(rows[_FRAMES:], settings)
    high, high_possible = anisotropic_frame(rows[_FRAMES + int(settings[_FRAME_ROWS]) :], settings)
    return (low, high, _relaxation(rows)), low_possible & high_possible


@formula
def _ti_limit(frame: AnisotropicFrame, pressure: Value) -> tuple[Voigt, Value]:
    # Saying that axes 1 and 2 are alike lets the compiler drop a third of the work.
    s, same_rate = frame.compliance, Cracks(frame.cracks_3.compliance, frame.cracks_1.rate)
    closed = Voigt(s.m11, s.m11, s.m33, s.m44, s.m44, s.m66, s.m12, s.m13, s.m13)
    layered = AnisotropicFrame(closed, frame.cracks_1, frame.cracks_1, same_rate, frame.slope, 1.0, 0.0)
    still_open = exp(-frame.cracks_1.rate * pressure)
    compliance = stressed_compliance(layered, pressure, Axes(still_open, still_open, still_open))
    return invert_ti(compliance, 0.5), positive_definite(compliance) & (frame.slope * pressure < 1.0)


@formula
def _at_state_ti(
    rock: _Rock[AnisotropicFrame], plug: Plug, settings: Array, state: State, spare: Value
) -> tuple[AnisotropicMedium, Value]:
    pressure, share = effective_pressure(plug, state), stiffened_share(rock[2], state.frequency)
    (low, low_possible), (high, high_possible) = _ti_limit(rock[0], pressure), _ti_limit(rock[1], pressure)
    stiffens = (high.m11 >= low.m11) & (high.m33 >= low.m33) & (high.m44 >= low.m44) & (high.m66 >= low.m66)
    if not settings[_DIAGONAL_ONLY]:
        # With these, the difference of the limits is positive semi-definite.
        in_plane, coupling = (high.m11 - low.m11) - (high.m66 - low.m66), high.m13 - low.m13
        stiffens = stiffens & (in_plane * (high.m33 - low.m33) >= coupling * coupling)
    c11, c33, c44 = (
        relax(low.m11, high.m11, share),
        relax(low.m33, high.m33, share),
        relax(low.m44, high.m44, share),
    )
    c66, c12, c13 = (
        relax(low.m66, high.m66, share),
        relax(low.m12, high.m12, share),
        relax(low.m13, high.m13, share),
    )
    stiffness = Voigt(c11, c11, c33, c44, c44, c66, c12, c13, c13)
    possible = low_possible & high_possible & stiffens & (pressure >= 0)
    return AnisotropicMedium(stiffness, invert_ti(stiffness, 2.0)), possible


_KERNELS = {
    "isotropic": Kernel(
        "dispersive_isotropic", _prepare_isotropic, _at_state_isotropic, isotropic_quantity, read_viscoelastic
    ),
    "ti": Kernel("dispersive_ti", _prepare_ti, _at_state_ti, anisotropic_quantity, read_viscoelastic),
}


def _near(high: Parameter | None, low: Parameter | None) -> Parameter | None:
    """The two limits are one rock, so the prior of the high one is centred on the low one.

    A slope's prior follows its own limit's stiffness instead.
    """
    if not (high and low and high.prior) or high.prior.parent:
        return high
    kind = next(kind for kind in _BETWEEN_LIMITS if high.name.startswith(kind))
    return replace(high, prior=replace(_BETWEEN_LIMITS[kind], parent=low.name))


class DispersiveStressSensitivity(Model):
    name = "dispersive_stress_sensitivity"
    options: ClassVar = {"symmetry": "isotropic", "stress": "mean", "reference_pressure": None}
    varies = ("stress", "frequency")
    substitutes_fluid = False
    orientations = isotropic.IsotropicLaw.orientations

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.symmetry = symmetry = options["symmetry"]
        if symmetry not in _KERNELS:
            raise OptionError("model.symmetry", "this model is isotropic or ti. Choose one of those.")
        self.kernel, self.layered = _KERNELS[symmetry], symmetry == "ti"
        self.title = f"dispersive stress sensitivity, {symmetry.replace('ti', 'TI')}, compliance form"
        self.frequencies, self.pressures = (
            experiment.frequencies or [1.0],
            experiment.pressures or [0.0, 20.0],
        )
        self.constants = {"reference_pressure": reference_pressure(options["reference_pressure"], experiment)}
        self.secants = {
            "min": (self.frequencies[0], *self._range_at(experiment, self.frequencies[0])),
            "max": (self.frequencies[-1], *self._range_at(experiment, self.frequencies[-1])),
        }
        centre, half_width = band(self.frequencies)
        self.frames = [
            anisotropic.frame_parameters(symmetry, "isotropic", *limit)
            if self.layered
            else isotropic.frame_parameters(*limit)
            for limit in LIMITS.items()
        ]
        self.frames[1] = [_near(high, low) for low, high in zip(*self.frames, strict=True)]
        reach = math.exp(max(half_width, math.log(10)))
        tau = loguniform(1 / (2 * math.pi * centre * reach), reach / (2 * math.pi * centre))
        self.slots = [
            *(replace(parameter, prior=parameter.prior or tau) for parameter in _RELAXATION),
            *self.frames[0],
            *self.frames[1],
        ]
        self.settings = (
            *anisotropic.Settings(SYMMETRIES.index(symmetry), one_rate=True, closure_row=0),
            *_Settings(len(self.frames[0]), not experiment.equations.loss_is_never_negative),
        )
        self.at_reference = (
            *TENSOR[symmetry],
            *ANISOTROPY[symmetry],
            *(("E_0",) if self.layered else ("E", "nu")),
        )
        self.derived = [
            Quantity(
                "E_dispersion",
                "1",
                "rise of the vertical Young's modulus over the measured band" + AT_REFERENCE,
            ),
            *(
                Quantity(
                    f"vp_sensitivity_f_{end}",
                    "1/MPa",
                    f"secant dV / (V dP) of vertical P by the law alone, over the pressures measured at "
                    f"the {word} frequency",
                )
                for end, word in (("min", "lowest"), ("max", "highest"))
            ),
            *(quantity for limit in LIMITS.items() for quantity in self._quantities(*limit)),
            PHI_C_CLOSED,
        ]
        shown = ("theta_c", "phi_c0", *(("C33", "epsilon") if self.layered else ("K", "mu")))
        self.headline = (
            *(q.name for q in self.derived[:3]),
            *(name + suffix for name in shown for suffix in LIMITS),
        )

    def _range_at(self, experiment: Experiment, frequency: float) -> tuple[float, float]:
        """The pressures that were measured at about this frequency; or all, if that is only one."""
        near = [
            state for state in experiment.states if abs(math.log(state.frequency / frequency)) < _SAME_BAND
        ]
        pressures = Experiment(states=tuple(near)).pressures
        pressures = pressures if len(pressures) > 1 else self.pressures
        return pressures[0], pressures[-1]

    def _quantities(self, suffix: str, when: str) -> list[Quantity]:
        at_reference = [descriptor(name, suffix, AT_REFERENCE + when) for name in self.at_reference]
        if not self.layered:
            return [*isotropic.frame_quantities(suffix, when), *at_reference]
        closed = [
            descriptor(name, "_drys" + suffix, CLOSED + when)
            for name in (*TENSOR["ti"], *ANISOTROPY["ti"][:3])
        ]
        return [*anisotropic.crack_quantities("ti", False, suffix, when), *closed, *at_reference]

    def derive(self, rows: Array) -> Mapping[str, Value]:
        found: dict[str, Value] = {}
        pressure = self.constants["reference_pressure"]
        for suffix, frame in zip(LIMITS, self.rock(rows), strict=False):
            if self.layered:
                closed, stiffness = invert(frame.compliance), _ti_limit(frame, pressure)[0]
                found |= anisotropic.describe_cracks(frame, suffix)
                found |= describe(
                    AnisotropicMedium(closed, frame.compliance),
                    (*TENSOR["ti"], *ANISOTROPY["ti"]),
                    "_drys" + suffix,
                )
                found |= describe(AnisotropicMedium(stiffness, invert(stiffness)), self.at_reference, suffix)
            else:
                found |= isotropic.describe_frame(frame, suffix)
                found |= describe(
                    IsotropicMedium(*_isotropic_limit(frame, pressure)[:2]), self.at_reference, suffix
                )

        def read(quantity: int, reading: int, pressure: float, frequency: float) -> Value:
            medium = self.medium(rows, under_pressure(pressure, frequency=frequency))
            return read_viscoelastic(self.kernel.measure(medium, quantity, 0.0), reading, 1.0)

        slow, fast = (read(measurement.E, measurement.VALUE, pressure, self.frequencies[n]) for n in (0, -1))
        found[PHI_C_CLOSED.name] = closed_porosity(
            self, rows, self.pressures[0], self.pressures[-1], self.frequencies[0]
        )
        found["E_dispersion"] = fast / slow - 1
        for end, (frequency, low, high) in self.secants.items():
            first, last = (read(measurement.C33, measurement.VELOCITY, at, frequency) for at in (low, high))
            found[f"vp_sensitivity_f_{end}"] = (last / first - 1) / (high - low)
        return found

    def compliant_porosity(self, rows: Array, state: State) -> Value:
        """That of the low-frequency limit, in which every crack can yield."""
        frame, stresses = self.rock(rows)[0], effective_stresses(plug_of(rows), state)
        if self.layered:
            sets = zip((frame.cracks_1, frame.cracks_2, frame.cracks_3), stresses, strict=True)
            return sum(crack_porosity(cracks) * exp(-cracks.rate * stress) for cracks, stress in sets)
        rate = closing_rate(frame.theta_c, frame.K_drys)
        return frame.phi_c0 * sum(exp(-rate * stress) for stress in stresses) / 3

    def without_cracks(self, rows: Array, state: State) -> Medium:
        *limits, relaxation = self.rock(rows)
        if self.layered:
            none = Cracks(0.0, 0.0)
            closed = [frame._replace(cracks_1=none, cracks_2=none, cracks_3=none) for frame in limits]
        else:
            closed = [frame._replace(phi_c0=0.0) for frame in limits]
        return self.kernel.at_state((*closed, relaxation), plug_of(rows), self.settings, state, None)[0]

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        ranges = " and ".join(
            f"{low:.3g} to {high:.4g} MPa at {hz:g} Hz" for hz, low, high in self.secants.values()
        )
        text = f"The vp sensitivities are secants, over {ranges}, and not slopes at the reference pressure."
        text += " They are the law's alone. `predict` adds what it misses, and so follows the data."
        return [*few_frequencies(self.frequencies, ["tau", "alpha"]), Verdict("secant", "", text)]
