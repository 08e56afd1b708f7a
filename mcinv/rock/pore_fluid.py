"""The step that adds a fluid. It wets the rock, is trapped in a share of the cracks, and relaxes with time.

    at one frequency:  frame = trapped(wetted(dry))
    over frequencies:  frame = wetted(dry) * (1 + sum over k of strength_k / (1 + i omega tau_k))

Gassmann follows. Each liquid has factors of its own, and the dry rock has relaxations too. No strength is
negative, so every draw is causal and loses energy in every direction.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, given, minimum, where
from ..compiled.jit import formula
from ..models.cracked.chain import Cracked, Formula
from ..models.cracked.compliances import TENSORS, Operations
from ..models.cracked.stages.scaling import softening
from ..models.cracked.stages.unrelaxed import TrappedFluid
from ..models.experiment import Experiment, Liquid
from ..models.kernel import Plug, State, places
from ..models.parameters import Parameter, declare, qualified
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
    Parameter("wet_frame_shear_factor", "1", "a further factor on the rest in shear", lognormal(1, 0.1)),
)
_OF_ANY_LIQUID = {"wet_crack_shear_factor": lognormal(1, 0.5)}
"""Where a plug had several liquids, one is mostly viscous: glycerol halves the cracks' compliance
in shear.
"""
_AT_HIGH_FREQUENCY = {
    "wet_crack_factor": lognormal(0.5, 0.7),
    "wet_frame_factor": lognormal(1, 0.1),
    "wet_crack_shear_factor": lognormal(1.6, 0.7),
}
"""Over frequencies the factors are the high limit, with the trapping in them. A share beside them would only
trade with them. Trapped fluid hinders opening, and hardly sliding."""
_WET_WIDTH = len(_WET_FACTORS)
_LIQUID = 1.0
"""A bulk modulus in GPa. A softer fluid wets in proportion, so that an empty pore leaves the dry rock."""

TIME_STEP = math.sqrt(10)
"""Between relaxation times. One relaxation spans two decades, so their sum has no ripple."""
_SLOWEST, _FASTEST = 0.3, 1e6
"""Hz. The relaxations reach at least from slow oscillation to ultrasound, since predictions do."""
ONE_BAND = 5.0
"""P and S transducers differ by less than this in frequency."""
_BELOW_BAND = 10.0
"""They reach so much lower than the lowest measured frequency, whose loss they still feed."""
_ROUGHNESS = 0.55
"""Of ln strength, from one time to the next. The flanks of a Cole-Cole peak with alpha 0.4 fall by 0.7."""
_LEVEL, _LEVEL_OF_DRY, _LEVEL_AS_MEASURED = 0.07, 0.006, 0.02
"""Each relaxation's share of the cracks' compliance: with a liquid, dry, and where that is not known."""
_DIRECTIONS = ("across", "sliding", "along")
_RELAXING = places(
    (
        *("cracks", "cracks_shear", "frame", "frame_shear"),
        *(f"{part}_{direction}" for part in ("cracks", "frame") for direction in _DIRECTIONS),
        "curve",
    )
)
"""Each part's strength at the middle time; and the curve that all share, first towards longer times and then
towards shorter ones. Curves of their own gave two real sandstones no more evidence."""


def suffix_of(liquid: Liquid) -> str:
    return "_" + "".join(letter if letter.isalnum() else "_" for letter in liquid.name)


class Times(NamedTuple):
    """The relaxation times, as `Head` has them."""

    middle_time: float = 0.0
    time_steps: int = 0
    """On each side of the middle."""
    usual_viscosity: float = 0.0
    """If the liquids share one curve: the viscosity at which its times are these. Otherwise 0."""
    dry_relaxes: bool = False
    """Beside a liquid, a dry rock that was measured in one band is taken to be the same in all."""

    @classmethod
    def of(cls, experiment: Experiment, share_curve: bool) -> "Times":
        viscosity = experiment.liquids[0].viscosity if share_curve and experiment.liquids else 0.0
        frequencies = [
            state.frequency * (state.viscosity / viscosity if viscosity and state.saturated else 1.0)
            for state in experiment.states
            if state.frequency
        ]
        low, high = min(_SLOWEST, min(frequencies) / _BELOW_BAND), max(_FASTEST, *frequencies)
        steps = math.ceil((math.log(high / low) / math.log(TIME_STEP) - 1) / 2)
        dry = [state.frequency for state in experiment.states if state.frequency and not state.saturated]
        dry_relaxes = not experiment.liquids or (bool(dry) and max(dry) > ONE_BAND * min(dry))
        # The shortest time is a step from the highest frequency, which is then nearly the high limit.
        return cls(TIME_STEP ** (steps + 1) / (2 * math.pi * high), steps, viscosity, dry_relaxes)


def _relaxation_parameters(
    suffix: str, level: float, steps: int, is_layered: bool
) -> Iterator[Parameter | None]:
    def named(name: str) -> str:
        return f"latent_relaxing_{name}{suffix}"

    def strength(name: str, median: float, sigma: float, parent: str = "") -> Parameter:
        prior = lognormal(median, sigma, named(parent) if parent else None)
        return Parameter(named(name), "1", "factor behind the relaxations", prior, nuisance=True, latent=True)

    yield strength("cracks", level, 1.2)
    yield strength("cracks_shear", 0.5, 0.8, "cracks")
    # A shale's clay relaxes as a sandstone's cracks do, and most across its bedding.
    yield strength("frame", 0.25 if is_layered else 0.05, 1.2, "cracks")
    yield strength("frame_shear", 1.0, 0.8, "frame")
    # A layered rock may relax in any one direction alone.
    for part in ("cracks", "frame"):
        for direction in _DIRECTIONS:
            yield strength(f"{part}_{direction}", 0.5, 1.5, part) if is_layered else None
    for side in ("slower", "faster"):
        for step in range(1, steps + 1):
            yield strength(f"{side}_{step}", 1.0, _ROUGHNESS, f"{side}_{step - 1}" if step > 1 else "")


@formula
def _wetness(plug: Plug, state: State) -> Value:
    return minimum(plug.K_fluid * (state.saturated / _LIQUID), 1.0)


@formula
def _above_mineral(compressibility: Value, plug: Plug) -> Value:
    """The factor that keeps a wet frame softer than its mineral, smoothly. Mostly it is exactly 1."""
    excess, margin = compressibility * plug.K_mineral - 1.0, 0.5 * plug.porosity
    kept = where(excess > margin, excess, margin * margin / (2.0 * margin - excess))
    return (1.0 + kept) / (1.0 + excess)


def _wetting(operations: Operations) -> Formula:
    softened, scale_parts, along_axes = softening(operations), operations.scale_parts, operations.along_axes

    def wetted(record: Cracked, rows: Value, plug: Plug, settings: Array, state: State) -> Cracked:
        if not state.saturated:
            return record
        factors, wetness = rows[1 + max(int(state.liquid), 0) * _WET_WIDTH :], _wetness(plug, state)
        cracks = 1.0 + wetness * (given(factors[_WET.wet_crack_factor], 1.0) - 1.0)
        frame = 1.0 + wetness * (given(factors[_WET.wet_frame_factor], 1.0) - 1.0)
        cracks_shear = 1.0 + wetness * (given(factors[_WET.wet_crack_shear_factor], 1.0) - 1.0)
        frame_shear = 1.0 + wetness * (given(factors[_WET.wet_frame_shear_factor], 1.0) - 1.0)
        wet, frame_bulk = softened(record, frame, cracks, cracks), 1.0
        if settings[HEAD.within_voigt_bound]:
            first, second, third = along_axes(wet.stiff)
            frame_bulk = _above_mineral(first + second + third, plug)
        stiff, open_cracks = (
            scale_parts(wet.stiff, frame_bulk, frame_shear),
            scale_parts(wet.cracks, 1.0, cracks_shear),
        )
        return Cracked(stiff, open_cracks, wet.porosity, wet.stiff_strain, wet.crack_strain)

    return formula(wetted)


class PoreFluid(TrappedFluid):
    """At the one frequency of the data. Its rows are the trapped share, and each liquid's wet factors."""

    name = "fluid"

    def __init__(self, experiment: Experiment, inferred: Collection[str] = _WET._fields) -> None:
        """Of the wet factors, the others are 1."""
        super().__init__(experiment)
        several = len(experiment.liquids) > 1
        suffixes = (
            [(suffix_of(each), f", with {each.name}") for each in experiment.liquids]
            if several
            else [("", "")]
        )
        priors = _AT_HIGH_FREQUENCY if self.is_lossy else _OF_ANY_LIQUID if several else {}
        declared = [
            replace(
                each,
                prior=priors.get(each.name, each.prior),
                nuisance=True,
                doubts=("unrelaxed_share", each.name.replace("_shear", "")),
            )
            for each in _WET_FACTORS
        ]
        self.parameters = [
            *TrappedFluid.parameters,
            *(
                qualified(each, *suffix) if each.name in inferred else None
                for suffix in suffixes
                for each in declared
            ),
        ]

    @staticmethod
    def link(operations: Operations) -> Formula:
        wetted, trapped = _wetting(operations), TrappedFluid.link(operations)

        def with_fluid(record: Cracked, rows: Value, plug: Plug, settings: Array, state: State) -> Cracked:
            return trapped(wetted(record, rows, plug, settings, state), rows, plug, settings, state)

        return formula(with_fluid)


@formula
def _curve_row(settings: Array, state: State) -> int:
    """After the wet factors come any relaxations of the dry rock, and then each liquid's."""
    curve = 0
    if state.saturated:
        curve = int(settings[HEAD.dry_relaxes]) + (
            0 if settings[HEAD.usual_viscosity] else max(int(state.liquid), 0)
        )
    width = _RELAXING.curve + 2 * int(settings[HEAD.time_steps])
    return 1 + max(int(settings[HEAD.liquids]), 1) * _WET_WIDTH + curve * width


@formula
def _relaxed(rows: Value, settings: Array, state: State) -> Value:
    """The sum over the curve of 1 / (1 + i omega tau), in real arithmetic."""
    middle, steps = 2 * math.pi * state.frequency * settings[HEAD.middle_time], int(settings[HEAD.time_steps])
    if settings[HEAD.usual_viscosity] and state.saturated:
        middle = middle * state.viscosity / settings[HEAD.usual_viscosity]
    stored = 1.0 / (1.0 + middle * middle)
    lost = middle * stored
    for side in range(2):
        omega_tau = middle
        for step in range(steps):
            omega_tau = omega_tau * (1 / TIME_STEP if side else TIME_STEP)
            more = rows[_RELAXING.curve + side * steps + step] * (1.0 / (1.0 + omega_tau * omega_tau))
            stored, lost = stored + more, lost + more * omega_tau
    return stored - 1j * lost


@formula
def _with_bedding(m: Voigt, s: Voigt, shares: Value) -> Voigt:
    """With those shares of the compliances `s` added, in the order of `_DIRECTIONS`. The symmetry is kept."""
    across, sliding, along = given(shares[0], 0.0), given(shares[1], 0.0), given(shares[2], 0.0)
    m11, m22, m66 = m.m11 + along * s.m11, m.m22 + along * s.m22, m.m66 + along * (s.m11 + s.m22)
    m33, m44, m55 = m.m33 + across * s.m33, m.m44 + sliding * s.m44, m.m55 + sliding * s.m55
    return Voigt(m11, m22, m33, m44, m55, m66, m.m12, m.m13, m.m23)


@formula
def _without_bedding(m: Any, s: Any, shares: Value) -> Any:
    return m


class RelaxingFluid(PoreFluid):
    """At any frequency. A static load has its own factors, and no relaxation is added to those."""

    name = "relaxing"
    title = "relaxation spectrum"
    needs = frozenset({"cracks"})
    is_lossy = True
    headline = ()

    def __init__(self, experiment: Experiment, times: Times, is_layered: bool) -> None:
        super().__init__(experiment)
        self.used, liquids = True, experiment.liquids
        is_dry_known = bool(liquids) or experiment.substitution != "none"
        dry = _relaxation_parameters(
            "_dry", _LEVEL_OF_DRY if is_dry_known else _LEVEL_AS_MEASURED, times.time_steps, is_layered
        )
        suffixes = ["_wet"] if times.usual_viscosity else [f"_{n + 1}" for n in range(len(liquids))]
        self.parameters = [
            None,
            *(each if liquids else None for each in self.parameters[1:]),
            *(dry if times.dry_relaxes else ()),
            *(
                each
                for suffix in suffixes
                for each in _relaxation_parameters(f"_fluid{suffix}", _LEVEL, times.time_steps, is_layered)
            ),
        ]

    def answers(self, rows: Array, state: State) -> bool:
        return bool(np.any(state.frequency) or state.saturated)

    @staticmethod
    def link(operations: Operations) -> Formula:
        wetted = _wetting(operations)
        add, scale, scale_parts = operations.add, operations.scale, operations.scale_parts
        with_bedding = _with_bedding if operations is TENSORS else _without_bedding

        def with_fluid(record: Cracked, rows: Value, plug: Plug, settings: Array, state: State) -> Cracked:
            wet, curve = wetted(record, rows, plug, settings, state), rows[_curve_row(settings, state) :]
            relaxes = state.frequency and not state.static and (state.saturated or settings[HEAD.dry_relaxes])
            slow = (1.0 if relaxes else 0.0) * _relaxed(curve, settings, state)
            cracks = scale_parts(wet.cracks, curve[_RELAXING.cracks], curve[_RELAXING.cracks_shear])
            stiff = scale_parts(wet.stiff, curve[_RELAXING.frame], curve[_RELAXING.frame_shear])
            cracks = with_bedding(cracks, wet.cracks, curve[_RELAXING.cracks_across :])
            stiff = with_bedding(stiff, wet.stiff, curve[_RELAXING.frame_across :])
            slow_stiff, slow_cracks = scale(stiff, slow, slow), scale(cracks, slow, slow)
            return Cracked(
                add(wet.stiff, slow_stiff),
                add(wet.cracks, slow_cracks),
                wet.porosity,
                wet.stiff_strain,
                wet.crack_strain,
            )

        return formula(with_fluid)


def strengths(rows: Array, settings: Value, state: State) -> tuple[Array, Array]:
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
