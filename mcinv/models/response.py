"""The one function that answers for a rock at a state, whatever its model.

`medium_at` is the model's `respond`, which runs the formulas of its likelihood. What a model lacks for a
state is added here, once, on its stiffness.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import SampleError
from ..physics import orientations
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.orientations import Spread
from ..physics.stiffness import Voigt, invert, isotropic_compliance
from .base import Medium, Model
from .kernel import State, effective_pressure, effective_stresses, is_hydrostatic, plug_of, with_shared_n
from .media import where_possible
from .saturation import anisotropic_with_fluid, isotropic_with_fluid

_TILTS, _AZIMUTHS = 5, 3
"""Each normal costs a law that knows only pressure two evaluations, so there are few: enough for 1 %."""


def medium_at(
    model: Model, rows: Array, state: State, correct: Callable[[Medium], Medium] | None = None
) -> Medium:
    """NaN where there is no such rock. `correct` adds a law's model error to its frame."""
    with np.errstate(all="ignore"):
        medium, possible = None, model.bears(rows, state)
        if _answers_itself(model, state):
            medium, is_lawful = model.respond(rows, state)
            possible = possible & is_lawful
        if medium is None or correct:
            frame = frame_at(model, rows, state) if medium is None or state.saturated else medium
            medium, holds_fluid = with_flowing_fluid(model, rows, state, correct(frame) if correct else frame)
            possible = possible & holds_fluid
        return where_possible(medium, possible)


def _answers_itself(model: Model, state: State) -> bool:
    return model.takes_unequal_stresses or is_hydrostatic(state)


def with_flowing_fluid(model: Model, rows: Array, state: State, frame: Medium) -> tuple[Medium, Value]:
    """By Gassmann; and whether that is possible."""
    if not state.saturated or model.traps_fluid:
        return frame, True
    plug = plug_of(rows)._replace(K_mineral=model.mineral_modulus(rows))
    if isinstance(frame, IsotropicMedium):
        return isotropic_with_fluid(frame.bulk, frame.shear, plug, state)
    return anisotropic_with_fluid(frame.compliance, plug, state)


def _under(state: State, pressure: Value) -> State:
    return state._replace(stress_1=pressure, stress_2=pressure, stress_3=pressure, pore_pressure=0.0)


def _sets_of_cracks(model: Model, rows: Array, state: State) -> Iterator[tuple[Value, Spread, State]]:
    """Each set's share, the set alone, and the state whose pressure is the stress across it."""
    aligned, stresses = model.aligned_share(rows), effective_stresses(with_shared_n(plug_of(rows)), state)
    for share, whole in (
        (aligned, orientations.on_axes()),
        (1 - aligned, orientations.evenly(_TILTS, _AZIMUTHS)),
    ):
        spread = whole.about_axis() if np.allclose(stresses[0], stresses[1], rtol=1e-12) else whole
        for one_set in map(Spread, *spread) if np.any(share) else ():
            across = sum(weight * stress for weight, stress in zip(one_set.feels, stresses, strict=True))
            yield share, one_set, _under(state, across)


def frame_at(model: Model, rows: Array, state: State) -> Medium:
    """With any fluid that its pores trap, but none that flows.

    Where an isotropic law knows only pressure, what its cracks add is taken for opening and sliding.
    """
    if _answers_itself(model, state):
        return model.wet_frame(rows, state)
    mean = _under(state, effective_pressure(with_shared_n(plug_of(rows)), state))
    if model.symmetry != "isotropic" or not isinstance(model.wet_frame(rows, mean), IsotropicMedium):
        raise SampleError(f"this fit ({model.title}) knows only the mean stress. Give a pressure")

    def without_cracks(at: State) -> Medium:
        return model.without_cracks(rows, at if model.traps_fluid else at._replace(saturated=0.0))

    stiff = without_cracks(mean)
    compliance = isotropic_compliance(1 / stiff.bulk, 1 / stiff.shear)
    for share, one_set, across in _sets_of_cracks(model, rows, state):
        whole, stiff = model.wet_frame(rows, across), without_cracks(across)
        opening = 1 / whole.bulk - 1 / stiff.bulk
        sliding = 5 / 2 * (1 / whole.shear - 1 / stiff.shear - 4 / 15 * opening)
        entries = zip(compliance, one_set.opening, one_set.sliding, strict=True)
        compliance = Voigt(
            *(entry + share * (opens * opening + slides * sliding) for entry, opens, slides in entries)
        )
    return AnisotropicMedium(invert(compliance), compliance)


def crack_porosity_at(model: Model, rows: Array, state: State) -> Value:
    if _answers_itself(model, state) or model.symmetry != "isotropic":
        return model.compliant_porosity(rows, state)
    # A set's volume is its share of the compressibility.
    volume = np.array([1, 1, 1, 0, 0, 0, 2, 2, 2])
    sets = _sets_of_cracks(model, rows, state)
    return sum(
        share * (one_set.opening @ volume) * model.compliant_porosity(rows, across)
        for share, one_set, across in sets
    )
