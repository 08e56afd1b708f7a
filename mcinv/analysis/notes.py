"""What must be said beside a predicted number: which rock it is, what was assumed, and what it rests on."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..compiled.functions import Array
from ..errors import some
from ..models.kernel import is_hydrostatic, plug_of
from ..vocabulary.columns import STRAINS
from .conditions import FLUID, Conditions
from .filling import fluid_notes
from .quantities import GROUP, OF_FRAME, PORES, waves_of
from .response import DESCRIBED, Responder, measurement_at
from .stored import Posterior
from .verdict_text import GRAVITY, Verdicts

_SLICES, _EXPLAINED = 8, 0.25
"""A prediction depends on a quantity if its mean over slices of that explains this share of its variance."""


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
    return " to ".join(dict.fromkeys(_filling(responder, own) for own in states))


def _filling(responder: Responder, conditions: Conditions) -> str:
    if not responder.state(conditions).saturated:
        return "dry"
    wet = "partly saturated" if conditions.get("gas_saturation") else "saturated"
    if responder.problem.model.traps_fluid:
        return f"{wet}, fluid trapped in each pore"
    if responder.squirts(conditions):
        return f"{wet}, undrained, with squirt flow"
    is_unrelaxed = conditions.get("unrelaxed_share", "unrelaxed_share" in responder.problem.row_of)
    return f"{wet}, undrained" + (", ultrasonic" if is_unrelaxed else "")


def strain_source(responder: Responder) -> str:
    if responder.has_static_data:
        return "the static compliance"
    which = (
        "lowest measured frequency's" if "frequency" in responder.problem.model.varies else "fitted (dynamic)"
    )
    return f"the {which} {'undrained' if responder.problem.rock == 'saturated' else 'drained'} compliance"


def _assumptions(responder: Responder, name: str, conditions: Conditions) -> Iterator[str]:
    yield from fluid_notes(conditions)
    conditions = responder.resolved(conditions)
    if name in OF_FRAME and not responder.has_static_data:
        yield "from the dynamic K, so less than a static value"
    state, angle, plug = responder.state(conditions), conditions.get("angle"), plug_of(responder.rows)
    if not (is_hydrostatic(state) or responder.problem.model.takes_unequal_stresses):
        yield "assumes that cracks lie evenly in all directions, and close under the stress across them"
    elif not is_hydrostatic(state) and responder.problem.model.misses_nothing:
        yield "assumes that each family of cracks closes under the stress across it"
    elif not is_hydrostatic(state) and responder.problem.model.sees_only_mean_stress:
        yield "this model sees only the mean stress"
    wave = waves_of(name)[0]
    own, anisotropic = measurement_at(wave, None), responder.is_anisotropic(state)
    if (
        angle is not None
        and measurement_at(wave, angle) == own
        and (anisotropic or not (own and own.directionless))
    ):
        if own and own.angle not in (None, angle):
            yield f"at its own angle of {own.angle:g}°"
        elif not (own and (own.directionless or own.angle == angle)):
            yield f"{name} takes no angle"
    elif angle is None and own and own.directionless and anisotropic:
        yield "the Reuss average" if wave.startswith("mu") else "along axis 3"
    if GROUP.fullmatch(name):
        yield "for this phase angle"
    if "_static" in name and not responder.has_static_data:
        yield "no static data were fitted, so the static factors are only their priors"
    if name in STRAINS and not responder.has_static_data:
        yield f"from {strain_source(responder)}, so less than a static strain"
    if name == "porosity":
        yield "the table's porosity is taken as that at zero stress"
    if state.saturated and not conditions.keys().isdisjoint(FLUID[1:]):
        for other in (key for key in FLUID[1:] if key not in conditions):
            yield f"{other} is assumed to stay {np.median(getattr(plug, other)):.3g}, as fitted"
    if responder.squirts(conditions):
        yield "squirt flow in penny cracks gives the size of the dispersion, and not a close fit"
    elif "unrelaxed_share" in conditions:
        return
    elif state.saturated and not any(own.saturated for own in responder.problem.states):
        trapped = responder.problem.model.traps_fluid
        if "unrelaxed_share" in responder.problem.row_of:
            yield "dry data leave unrelaxed_share at its prior"
            if "wet_crack_factor" not in responder.problem.row_of:
                yield "water may also change the cracks, which the interval leaves out"
        else:
            ultrasonic = (
                "; for ultrasonic, fit with `substitution: unrelaxed`"
                * responder.problem.model.has_cracks_to_trap
            )
            yield (
                "from dry data this overstates S-wave speeds"
                if trapped
                else "by Gassmann, for low frequency" + ultrasonic
            )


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
    own = measurement_at(waves_of(name)[0], states[0].get("angle"))
    off_axis = name in DESCRIBED or (own and not (own.on_axis or own.name in ("vp", "vs", "E", "nu")))
    if "one_direction" in kinds and off_axis:
        yield "anisotropy is unresolved, as only one direction was measured"
    if "few_frequencies" in kinds:
        measured = {state.frequency for state in problem.states}
        if (own and own.reading in ("loss", "inv_q")) or any(
            state["frequency"] not in measured for state in states
        ):
            yield "the relaxation is unresolved, with so few frequencies"


def note(
    posterior: Posterior,
    responder: Responder,
    verdicts: Verdicts,
    name: str,
    states: Sequence[Conditions],
    draws: Array,
    *others: str,
) -> str:
    lost, own = float(np.mean(~np.isfinite(draws))), measurement_at(name, states[0].get("angle"))
    doubts = {kind for kind, _, _ in verdicts} & {*GRAVITY} - {"prior_conflict"}
    negative = own is not None and own.reading in ("loss", "inv_q") and len(states) == 1 and (draws < 0).any()
    found = [
        "extrapolated" * any(map(responder.extrapolates, states)),
        f"{max(100 * lost, 1):.0f} % of draws give no possible rock" * (lost > 0),
        *others,
        *(text for conditions in states for text in _assumptions(responder, name, conditions)),
        *_unresolved(posterior, responder, verdicts, name, states, draws),
        "some draws are negative, which no rock's loss is" * bool(negative),
        *(f"the fit has a {kind} verdict" for kind in sorted(doubts)),
    ]
    return "; ".join(dict.fromkeys(filter(None, found)))
