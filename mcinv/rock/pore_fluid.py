"""The step that adds a fluid. It wets the rock, is trapped in a share of the cracks, and relaxes with time.

    frame = trapped(wetted(dry)) + wetted(dry) * sum over k of strength_k / (1 + i omega tau_k)

Gassmann follows. Each liquid has factors of its own, and the dry rock has relaxations too. No strength is
negative, so every draw is causal and loses energy in every direction.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, given, minimum
from ..compiled.jit import formula
from ..models.base import Experiment, Liquid, Parameter, declare, qualified
from ..models.cracked.chain import Cracked, Formula
from ..models.cracked.compliances import TENSORS, Operations
from ..models.cracked.stages.scaling import softening
from ..models.cracked.stages.unrelaxed import TrappedFluid
from ..models.kernel import Plug, State, places
from ..physics.stiffness import Voigt
from ..posterior.priors import lognormal
from .layout import HEAD

_WET_FACTORS, _WET = declare(
    # Either way: clay-rich sandstones are more sensitive to pressure when wet, and clean ones less.
    Parameter("wet_crack_factor", "1", "wet over dry compliance of the cracks", lognormal(1, 0.4)),
    # With their cracks closed, wet and dry rocks differ in shear modulus by up to a seventh.
    Parameter("wet_frame_factor", "1", "wet over dry compliance of the rest", lognormal(1, 0.07)),
    # Water weakens the contacts of grains in shear, and a viscous liquid glues them.
    Parameter("wet_crack_shear_factor", "1", "a further factor on the cracks in shear", lognormal(1, 0.25)),
    Parameter("wet_frame_shear_factor", "1", "a further factor on the rest in shear", lognormal(1, 0.07)),
)
_WET_WIDTH = len(_WET_FACTORS)
_LIQUID = 1.0
"""A bulk modulus in GPa. A softer fluid wets in proportion, so that an empty pore leaves the dry rock."""

TIME_STEP = math.sqrt(10)
"""Between relaxation times. One relaxation spans two decades, so their sum has no ripple."""
_SLOWEST, _FASTEST = 0.3, 1e6
"""Hz. The relaxations reach at least from slow oscillation to ultrasound, since predictions do."""
_BELOW_BAND = 10.0
"""They reach so much lower than the lowest measured frequency, whose loss they still feed."""
_ROUGHNESS = 0.55
"""Of ln strength, from one time to the next. The flanks of a Cole-Cole peak with alpha 0.4 fall by 0.7."""
_LEVEL, _LEVEL_OF_DRY, _LEVEL_AS_MEASURED = 0.04, 0.006, 0.02
"""Each relaxation's share of the cracks' compliance: with a liquid, dry, and where that is not known."""
_RELAXING = places(
    (
        *("cracks", "cracks_shear", "frame", "frame_shear", "frame_across", "frame_sliding"),
        *("shear_tilt", "frame_tilt", "curve"),
    )
)
"""The strengths at the middle time; how two of them change from one time to the next; and the curve that all
share, first towards longer times and then towards shorter ones."""


def suffix_of(liquid: Liquid) -> str:
    return "_" + "".join(letter if letter.isalnum() else "_" for letter in liquid.name)


class Times(NamedTuple):
    """The relaxation times, as `Head` has them."""

    middle_time: float = 0.0
    time_steps: int = 0
    """On each side of the middle."""
    usual_viscosity: float = 0.0
    """If the liquids share one curve: the viscosity at which its times are these. Otherwise 0."""

    @classmethod
    def of(cls, experiment: Experiment, share_curve: bool) -> "Times":
        viscosity = experiment.liquids[0].viscosity if share_curve and experiment.liquids else 0.0
        frequencies = [
            state.frequency * (state.viscosity / viscosity if viscosity and state.saturated else 1.0)
            for state in experiment.states
            if state.frequency
        ]
        low, high = min(_SLOWEST, min(frequencies) / _BELOW_BAND), max(_FASTEST, *frequencies)
        steps = math.ceil(math.log(high / low) / math.log(TIME_STEP) / 2)
        return cls(TIME_STEP**steps / (2 * math.pi * high), steps, viscosity)


def _relaxation_parameters(
    suffix: str, level: float, steps: int, is_layered: bool
) -> Iterator[Parameter | None]:
    def named(name: str) -> str:
        return f"latent_relaxing_{name}{suffix}"

    def strength(name: str, median: float, sigma: float, parent: str = "") -> Parameter:
        prior = lognormal(median, sigma, named(parent) if parent else None)
        return Parameter(named(name), "1", "factor behind the relaxations", prior, nuisance=True, latent=True)

    yield strength("cracks", level, 1.2)
    yield strength("cracks_shear", 0.7, 0.8, "cracks")
    # A shale's clay relaxes as a sandstone's cracks do, and most across its bedding.
    yield strength("frame", 0.25 if is_layered else 0.08, 1.2, "cracks")
    yield strength("frame_shear", 1.0, 0.8, "frame")
    for name in ("frame_across", "frame_sliding"):
        yield strength(name, 0.5, 1.2, "frame") if is_layered else None
    yield strength("shear_tilt", 1.0, 0.1)
    yield strength("frame_tilt", 1.0, 0.15)
    for side in ("slower", "faster"):
        for step in range(1, steps + 1):
            yield strength(f"{side}_{step}", 1.0, _ROUGHNESS, f"{side}_{step - 1}" if step > 1 else "")


@formula
def _wetness(plug: Plug, state: State) -> Value:
    return minimum(plug.K_fluid * (state.saturated / _LIQUID), 1.0)


def _wetting(operations: Operations) -> Formula:
    softened, scale_parts = softening(operations), operations.scale_parts

    def wetted(record: Cracked, rows: Value, plug: Plug, state: State) -> Cracked:
        if not state.saturated:
            return record
        factors, wetness = rows[1 + max(int(state.liquid), 0) * _WET_WIDTH :], _wetness(plug, state)
        cracks = 1.0 + wetness * (given(factors[_WET.wet_crack_factor], 1.0) - 1.0)
        frame = 1.0 + wetness * (given(factors[_WET.wet_frame_factor], 1.0) - 1.0)
        cracks_shear = 1.0 + wetness * (given(factors[_WET.wet_crack_shear_factor], 1.0) - 1.0)
        frame_shear = 1.0 + wetness * (given(factors[_WET.wet_frame_shear_factor], 1.0) - 1.0)
        wet = softened(record, frame, cracks, cracks)
        stiff, open_cracks = (
            scale_parts(wet.stiff, 1.0, frame_shear),
            scale_parts(wet.cracks, 1.0, cracks_shear),
        )
        return Cracked(stiff, open_cracks, wet.porosity, wet.stiff_strain, wet.crack_strain)

    return formula(wetted)


class PoreFluid(TrappedFluid):
    """At the one frequency of the data. Its rows are the trapped share, and each liquid's wet factors."""

    name = "fluid"

    def __init__(self, experiment: Experiment, factors: int = _WET_WIDTH) -> None:
        """Only the first so many `factors` are inferred."""
        super().__init__(experiment)
        several = len(experiment.liquids) > 1
        suffixes = (
            [(suffix_of(each), f", with {each.name}") for each in experiment.liquids]
            if several
            else [("", "")]
        )
        self.parameters = [
            *TrappedFluid.parameters,
            *(
                replace(qualified(factor, *suffix), nuisance=True, doubts="unrelaxed_share")
                if n < factors
                else None
                for suffix in suffixes
                for n, factor in enumerate(_WET_FACTORS)
            ),
        ]

    @staticmethod
    def link(operations: Operations) -> Formula:
        wetted, trapped = _wetting(operations), TrappedFluid.link(operations)

        def with_fluid(record: Cracked, rows: Value, plug: Plug, settings: Array, state: State) -> Cracked:
            return trapped(wetted(record, rows, plug, state), rows, plug, settings, state)

        return formula(with_fluid)


@formula
def _curve_row(settings: Array, state: State) -> int:
    """After the wet factors come the dry rock's relaxations, and then each liquid's."""
    curve = (1 if settings[HEAD.usual_viscosity] else 1 + int(state.liquid)) if state.saturated else 0
    width = _RELAXING.curve + 2 * int(settings[HEAD.time_steps])
    return 1 + max(int(settings[HEAD.liquids]), 1) * _WET_WIDTH + curve * width


@formula
def _relaxed(rows: Value, settings: Array, state: State) -> tuple[Value, Value, Value]:
    """The sums over the relaxations, for the cracks, the cracks in shear, and the frame."""
    middle, steps = 2 * math.pi * state.frequency * settings[HEAD.middle_time], int(settings[HEAD.time_steps])
    if settings[HEAD.usual_viscosity] and state.saturated:
        middle = middle * state.viscosity / settings[HEAD.usual_viscosity]
    one, storing = 1.0 + 0.0 * rows[_RELAXING.cracks], 1.0 / (1.0 + middle * middle)
    cracks = shear = frame = storing * one
    cracks_loss = shear_loss = frame_loss = (middle * storing) * one
    for side in range(2):
        shear_tilt, frame_tilt = rows[_RELAXING.shear_tilt], rows[_RELAXING.frame_tilt]
        if side:
            shear_tilt, frame_tilt = 1.0 / shear_tilt, 1.0 / frame_tilt
        omega_tau, in_shear, in_frame = middle, one, one
        for step in range(steps):
            omega_tau = omega_tau * (1 / TIME_STEP if side else TIME_STEP)
            in_shear, in_frame = in_shear * shear_tilt, in_frame * frame_tilt
            stored = rows[_RELAXING.curve + side * steps + step] * (1.0 / (1.0 + omega_tau * omega_tau))
            lost = stored * omega_tau
            cracks, cracks_loss = cracks + stored, cracks_loss + lost
            shear, shear_loss = shear + in_shear * stored, shear_loss + in_shear * lost
            frame, frame_loss = frame + in_frame * stored, frame_loss + in_frame * lost
    return cracks - 1j * cracks_loss, shear - 1j * shear_loss, frame - 1j * frame_loss


@formula
def _with_bedding(relaxing: Voigt, s: Voigt, across: Value, sliding: Value) -> Voigt:
    m = relaxing
    m33, m44, m55 = m.m33 + across * s.m33, m.m44 + sliding * s.m44, m.m55 + sliding * s.m55
    return Voigt(m.m11, m.m22, m33, m44, m55, m.m66, m.m12, m.m13, m.m23)


@formula
def _without_bedding(relaxing: Any, s: Any, across: Value, sliding: Value) -> Any:
    return relaxing


class RelaxingFluid(PoreFluid):
    """At any frequency. A static load has its own factors, and no relaxation is added to those."""

    name = "relaxing"
    title = "relaxation spectrum"
    is_lossy = True
    headline = ()

    def __init__(self, experiment: Experiment, times: Times, is_layered: bool) -> None:
        super().__init__(experiment)
        self.used, liquids = True, experiment.liquids
        is_dry_known = bool(liquids) or experiment.substitution != "none"
        dry = _relaxation_parameters(
            "_dry", _LEVEL_OF_DRY if is_dry_known else _LEVEL_AS_MEASURED, times.time_steps, is_layered
        )
        unseen = "" if any(each.frequency and not each.saturated for each in experiment.states) else "dry"
        suffixes = ["_wet"] if times.usual_viscosity else [f"_{n + 1}" for n in range(len(liquids))]
        self.parameters = [
            *(each if liquids else None for each in self.parameters),
            *(each and replace(each, unseen=unseen) for each in dry),
            *(
                each
                for suffix in suffixes
                for each in _relaxation_parameters(f"_fluid{suffix}", _LEVEL, times.time_steps, is_layered)
            ),
        ]

    def answers(self, rows: Array, state: State) -> bool:
        return bool(np.any(state.frequency)) or super().answers(rows, state)

    @staticmethod
    def link(operations: Operations) -> Formula:
        wetted, trapped = _wetting(operations), TrappedFluid.link(operations)
        add, scale_parts = operations.add, operations.scale_parts
        with_bedding = _with_bedding if operations is TENSORS else _without_bedding

        def with_fluid(record: Cracked, rows: Value, plug: Plug, settings: Array, state: State) -> Cracked:
            wet, curve = wetted(record, rows, plug, state), rows[_curve_row(settings, state) :]
            fast = trapped(wet, rows, plug, settings, state)
            of_cracks, of_shear, of_frame = _relaxed(curve, settings, state)
            acts = 1.0 if state.frequency and not state.static else 0.0
            cracks = scale_parts(
                wet.cracks,
                acts * curve[_RELAXING.cracks] * of_cracks,
                acts * curve[_RELAXING.cracks_shear] * of_shear,
            )
            of_frame = acts * of_frame
            stiff = with_bedding(
                scale_parts(
                    wet.stiff, curve[_RELAXING.frame] * of_frame, curve[_RELAXING.frame_shear] * of_frame
                ),
                wet.stiff,
                given(curve[_RELAXING.frame_across], 0.0) * of_frame,
                given(curve[_RELAXING.frame_sliding], 0.0) * of_frame,
            )
            return Cracked(
                add(fast.stiff, stiff),
                add(fast.cracks, cracks),
                fast.porosity,
                fast.stiff_strain,
                fast.crack_strain,
            )

        return formula(with_fluid)


def strengths(rows: Array, settings: Array, state: State) -> tuple[Array, Array]:
    """The relaxation times in seconds, and by (time, draw) the share of the cracks' compliance of each."""
    curve, steps = rows[_curve_row(settings, state) :], int(settings[HEAD.time_steps])
    slower, faster = np.split(curve[_RELAXING.curve :][: 2 * steps], 2)
    shift = (
        state.viscosity / settings[HEAD.usual_viscosity]
        if settings[HEAD.usual_viscosity] and state.saturated
        else 1.0
    )
    times = shift * settings[HEAD.middle_time] * TIME_STEP ** np.arange(-steps, steps + 1)
    return times, curve[_RELAXING.cracks] * np.vstack([faster[::-1], np.ones(rows.shape[1]), slower])
