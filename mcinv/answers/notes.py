"""What must be said beside a predicted number: which rock it is, what was assumed, and what it rests on."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..compiled.functions import Array
from ..errors import some
from ..models.kernel import State, is_hydrostatic, plug_of
from ..models.media import storage_medium
from ..vocabulary.columns import STRAINS
from .conditions import FLUID, Conditions
from .filling import fluid_notes, has_gas
from .quantities import GROUP, OF_FRAME, PORES, waves_of
from .response import DESCRIBED, Responder, measurement_at
from .stored import Posterior
from .verdict_text import GRAVITY, Verdicts

_SLICES, _EXPLAINED = 8, 0.25
"""A prediction depends on a quantity if its mean over slices of that explains this share of its variance."""
_ROUNDING = 1e-4


def rock_of(responder: Responder, name: str, states: Sequence[Conditions]) -> str:
    rock, of_frame = responder.problem.rock, name in (*PORES, *OF_FRAME, *STRAINS, "stress")
    if "_static" in name or (of_frame and responder.has_static_data and name != "phi_c"):
        static = "static, drained" if rock == "dry" else "static, as loaded"
        return (
            f"{static}; over {rock_of(responder, waves_of(name)[1], states)}"
            if name.endswith("_ratio")
            else static
        )
    if rock != "dry":
        return rock + ", undrained" * (rock == "saturated")
    if of_frame:
        return "dry frame, drained"
    return " to ".join(dict.fromkeys(_filling(responder, conditions) for conditions in states))


def _filling(responder: Responder, conditions: Conditions) -> str:
    if not responder.state(conditions).saturated:
        return "dry"
    wet = "partly saturated" if has_gas(conditions) else "saturated"
    if responder.problem.model.traps_fluid:
        return f"{wet}, fluid trapped in each pore"
    if responder.squirts(conditions):
        return f"{wet}, undrained, with squirt flow"
    if responder.problem.model.has_loss:
        return f"{wet}, undrained"
    is_unrelaxed = conditions.get("unrelaxed_share", "unrelaxed_share" in responder.problem.row_of)
    return f"{wet}, undrained" + (", ultrasonic" if is_unrelaxed else "")


def strain_source(responder: Responder) -> str:
    if responder.has_static_data:
        return "the static compliance"
    which = (
        "lowest measured frequency's" if "frequency" in responder.problem.model.varies else "fitted (dynamic)"
    )
    return f"the {which} {'undrained' if responder.problem.rock == 'saturated' else 'drained'} compliance"


def assumptions(responder: Responder, name: str, conditions: Conditions) -> Iterator[str]:
    yield from fluid_notes(conditions, responder.problem.experiment.liquids)
    conditions = responder.resolved(conditions)
    yield from _of_stresses(responder, responder.state(conditions))
    yield from _of_direction(responder, name, conditions)
    yield from _of_static_loading(responder, name)
    if responder.state(conditions).saturated:
        yield from _of_pore_fluid(responder, conditions)
    if responder.state(conditions).other_leg and not responder.problem.experiment.is_cycle:
        yield f"no {conditions['leg']} leg was fitted, so how it differs is only a prior"


def _is_beyond_limits(responder: Responder, conditions: Conditions) -> bool:
    """Whether Brie's rule is softer than fine mixing, or stiffer than patches."""
    if conditions.get("mixing") != "brie" or not has_gas(conditions):
        return False
    others = {name: value for name, value in conditions.items() if name != "brie_exponent"}
    by_brie, uniform, patchy = (
        np.nanmedian(storage_medium(responder.filled_medium(each)).stiffness.m33)
        for each in (conditions, others | {"mixing": "uniform"}, others | {"mixing": "patchy"})
    )
    return not uniform * (1 - _ROUNDING) <= by_brie <= patchy * (1 + _ROUNDING)


def _of_stresses(responder: Responder, state: State) -> Iterator[str]:
    model = responder.problem.model
    if not is_hydrostatic(state) and (model.orientations or model.sees_only_mean_stress):
        yield model.orientations or "this model sees only the mean stress"


def _of_direction(responder: Responder, name: str, conditions: Conditions) -> Iterator[str]:
    """Where an angle was given and not used, or was needed and not given."""
    wave, angle = waves_of(name)[0], conditions.get("angle")
    measured, is_anisotropic = (
        measurement_at(wave, None),
        responder.is_anisotropic(responder.state(conditions)),
    )
    is_directionless = bool(measured and measured.directionless)
    if angle is None:
        if is_directionless and is_anisotropic:
            yield "the Reuss average" if wave.startswith("mu") else "along axis 3"
    elif measurement_at(wave, angle) == measured and not is_directionless:
        if not measured or measured.angle is None:
            yield f"{name} takes no angle"
        elif measured.angle != angle:
            yield f"at its own angle of {measured.angle:g}°"
    if GROUP.fullmatch(name):
        yield "for this phase angle"


def _of_static_loading(responder: Responder, name: str) -> Iterator[str]:
    if name == "porosity":
        yield "the table's porosity is taken as that at zero stress"
    if name == "phi_c" and responder.problem.model.description:
        yield "of every crack up to an aspect ratio of 0.01, so more than the exponential law's phi_c0"
    if responder.has_static_data:
        return
    if name in OF_FRAME:
        yield "from the dynamic K, so less than a static value"
    if "_static" in name:
        yield "no static data were fitted, so the static factors are only their priors"
    if name in STRAINS:
        yield f"from {strain_source(responder)}, so less than a static strain"


def _of_pore_fluid(responder: Responder, conditions: Conditions) -> Iterator[str]:
    problem, model = responder.problem, responder.problem.model
    if not conditions.keys().isdisjoint(FLUID[1:]):
        for other in (key for key in FLUID[1:] if key not in conditions):
            fitted = np.median(getattr(plug_of(responder.rows), other))
            yield f"{other} is assumed to stay {fitted:.3g}, as fitted"
    if model.has_stiffness and _is_beyond_limits(responder, conditions):
        yield "here Brie's rule lies outside the limits of uniform and patchy mixing, so use those"
    if responder.squirts(conditions):
        yield "squirt flow in penny cracks gives the size of the dispersion, and not a close fit"
        if (
            problem.experiment.liquids
            and not model.has_loss
            and "frequency" not in problem.experiment.properties
        ):
            yield "it passes through the fit, whose data are taken to be at 1 MHz"
    elif "unrelaxed_share" in conditions or responder.fluids():
        return
    elif "unrelaxed_share" in problem.row_of:
        yield "dry data leave unrelaxed_share at its prior"
        if "wet_crack_factor" not in problem.row_of:
            yield "water may also change the cracks, which the interval leaves out"
    elif model.traps_fluid:
        yield "from dry data this overstates S-wave speeds"
    else:
        advice = "; for ultrasonic, fit with `substitution: unrelaxed`" if model.has_cracks_to_trap else ""
        yield "by Gassmann, for low frequency" + advice


def _depends_on(draws: Array, other: Array) -> bool:
    draws, other = draws[: len(other)], other[: len(draws)]
    sound = np.isfinite(draws)
    if sound.sum() < 10 * _SLICES or not np.ptp(draws[sound]) > 0:
        return False
    ranks = np.empty(sound.sum())
    ranks[draws[sound].argsort()] = np.arange(len(ranks))
    slices = ranks[other[sound].argsort()][: len(ranks) // _SLICES * _SLICES].reshape(_SLICES, -1)
    return bool(slices.mean(axis=1).var() > _EXPLAINED * ranks.var())


def _unresolved(
    posterior: Posterior,
    responder: Responder,
    verdicts: Verdicts,
    name: str,
    states: Sequence[Conditions],
    draws: Array,
) -> Iterator[str]:
    kinds, problem = {kind for kind, _, _ in verdicts}, posterior.problem
    loose = [
        subject
        for kind, subject, _ in verdicts
        if kind == "unresolved"
        and subject in posterior.draws
        and _depends_on(
            draws, posterior.draws[subject].ravel()[:: round(posterior.draws[subject].size / len(draws))]
        )
    ]
    if loose:
        yield f"depends on {some(loose, 3)}, which the data leave unresolved"
    measured_as = measurement_at(waves_of(name)[0], states[0].get("angle"))
    off_axis = name in DESCRIBED or (
        measured_as and not (measured_as.on_axis or measured_as.name in ("vp", "vs", "E", "nu"))
    )
    if "one_direction" in kinds and off_axis:
        yield "anisotropy is unresolved, as only one direction was measured"
    if "few_frequencies" in kinds:
        measured = {state.frequency for state in problem.states}
        if (measured_as and measured_as.reading in ("loss", "inv_q")) or any(
            state["frequency"] not in measured for state in states
        ):
            yield "the relaxation is unresolved, with so few frequencies"


def impossible_share(share: float) -> str:
    return f"{max(100 * share, 1):.0f} % of draws give no possible rock" if share > 0 else ""


def note(
    posterior: Posterior,
    responder: Responder,
    verdicts: Verdicts,
    name: str,
    states: Sequence[Conditions],
    draws: Array,
    *others: str,
) -> str:
    measured = measurement_at(name, states[0].get("angle"))
    doubts = {kind for kind, _, _ in verdicts} & {*GRAVITY} - {"prior_conflict"}
    if posterior.standing.is_usable:
        doubts &= {"two_modes"}
    negative = (
        measured is not None
        and measured.reading in ("loss", "inv_q")
        and len(states) == 1
        and (draws < 0).any()
    )
    found = [
        *others,
        *(text for conditions in states for text in assumptions(responder, name, conditions)),
        *_unresolved(posterior, responder, verdicts, name, states, draws),
        "some draws are negative, which no rock's loss is" * bool(negative),
        *(f"the fit has a {kind} verdict" for kind in sorted(doubts)),
        f"its standing is: {posterior.standing.word}" * (not posterior.standing.is_usable),
    ]
    return "; ".join(dict.fromkeys(filter(None, found)))
