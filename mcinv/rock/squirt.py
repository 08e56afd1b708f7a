"""The fluid in a dry rock's cracks, at any frequency: between Gassmann's limit and the ultrasonic one."""

import itertools
import math

import numpy as np

from ..compiled.functions import Array, Value
from ..models.base import Medium, Parameter, under_pressure
from ..models.cracked.model import CrackedModel
from ..models.kernel import PLUG_ROWS, State, effective_pressure, plug_of, with_shared_n
from ..models.media import reuss_moduli
from ..physics.crack_spectrum import FATTEST_CRACK, closing_pressure_per_aspect
from ..physics.fluids import squirting_modulus
from ..physics.stiffness import Axes, p_modulus
from ..physics.stress_sensitivity import GPA_PER_MPA
from ..posterior.priors import lognormal
from .layout import ROW

# Real cracks are rough, which makes a factor of 2.
ASPECT_FACTOR = Parameter(
    "squirt_aspect_factor",
    "1",
    "aspect ratio of a crack over a penny's",
    lognormal(1, 0.7),
    nuisance=True,
    unseen="squirt",
)
_POPULATIONS, _NEAREST = 32, 3e-5
"""Of the cracks that are still open; and the share of the whole range within which the first close."""


def _compressibility(model: CrackedModel, rows: Array, pressure: Value) -> Array:
    """Of the open cracks, by (axis, draw)."""
    record, _, operations = model.answer(rows, under_pressure(pressure), "cracks")
    return np.array(np.broadcast_arrays(*operations.along_axes(record.cracks)))


def _lost(model: CrackedModel, rows: Array, state: State) -> Axes:
    """The complex compressibility that the cracks lose, summed over their populations."""
    plug = with_shared_n(plug_of(rows))
    pressure = effective_pressure(plug, state)
    bulk, shear = reuss_moduli(model.without_cracks(rows, under_pressure(pressure)))
    per_aspect = closing_pressure_per_aspect(p_modulus(bulk, shear), shear)
    reach = 10 * FATTEST_CRACK * float(np.nanmedian(per_aspect))
    edges = np.append(0.0, np.geomspace(_NEAREST * reach, reach, _POPULATIONS)).tolist()
    lost, before = 0j, _compressibility(model, rows, pressure)
    for low, high in itertools.pairwise(edges):
        after, to_close = _compressibility(model, rows, pressure + high), math.sqrt(max(low, high / 4) * high)
        aspect_ratio = rows[PLUG_ROWS + ROW.squirt_aspect_factor] * to_close / per_aspect
        fluid = squirting_modulus(plug.K_fluid, aspect_ratio, state.frequency, state.viscosity)
        # A population's porosity is its compressibility times the pressure that it still takes to close.
        lost = lost + (before - after) / (1 + (1 / fluid - 1 / plug.K_mineral) * GPA_PER_MPA * to_close)
        before = after
    return Axes(*lost)  # type: ignore[misc]


def with_squirt_flow(model: CrackedModel, rows: Array, state: State) -> tuple[Medium, Value]:
    record, possible, operations = model.answer(rows, state._replace(saturated=0.0), "cracks")
    frame = operations.add(record.stiff, operations.stiffen(record.cracks, _lost(model, rows, state)))
    is_lawful = CrackedModel.respond(model, rows, state)[1]
    return operations.with_fluid(frame, plug_of(rows), state)[0], possible & is_lawful
