"""The fluid in a dry rock's cracks, at any frequency: between Gassmann's limit and the ultrasonic one."""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..models.base import Experiment, Liquid, Medium, Parameter, under_pressure
from ..models.cracked.model import CrackedModel
from ..models.kernel import PLUG_ROWS, Plug, State, effective_pressure, plug_of, with_shared_n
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
_ULTRASONIC, _WATER = 1e6, 1.0
"""The frequency of the data in Hz, and the viscosity of their liquid in cP, where neither is stated."""
_LOG_FACTOR_REACH, _HALVINGS = 12.0, 12
"""Of the search for the aspect factor. Its ends trap all or nothing, and it is good to 0.3 %."""


def _compressibility(model: CrackedModel, rows: Array, state: State) -> Array:
    """Of the open cracks, by (axis, draw)."""
    record, _, operations = model.answer(rows, state, "cracks")
    return np.array(np.broadcast_arrays(*operations.along_axes(record.cracks)))


class _Populations(NamedTuple):
    """The open cracks of the dry rock, by how much more pressure closes them."""

    compressibility: Array
    """By (population, axis, draw)."""
    to_close: Array
    """In MPa, by (population, 1)."""
    aspect_ratio: Array
    """By (population, draw)."""

    def trapped(self, plug: Plug, frequency: float, viscosity: Value, aspect_factor: Value) -> Array:
        """The share of its compressibility that each loses, complex and by (population, 1, draw)."""
        fluid = squirting_modulus(plug.K_fluid, aspect_factor * self.aspect_ratio, frequency, viscosity)
        # A population's porosity is its compressibility times the pressure that it still takes to close.
        return (1 / (1 + (1 / fluid - 1 / plug.K_mineral) * GPA_PER_MPA * self.to_close))[:, None]


def _populations(model: CrackedModel, rows: Array, state: State) -> _Populations:
    pressure = effective_pressure(with_shared_n(plug_of(rows)), state)

    def more_by(added: float) -> State:
        return under_pressure(pressure + added, other_leg=state.other_leg)

    bulk, shear = reuss_moduli(model.without_cracks(rows, more_by(0.0)))
    per_aspect = closing_pressure_per_aspect(p_modulus(bulk, shear), shear)
    reach = 10 * FATTEST_CRACK * float(np.nanmedian(per_aspect))
    edges = np.append(0.0, np.geomspace(_NEAREST * reach, reach, _POPULATIONS))
    still_open = np.array([_compressibility(model, rows, more_by(edge)) for edge in edges.tolist()])
    to_close = np.sqrt(np.maximum(edges[:-1], edges[1:] / 4) * edges[1:]).reshape(
        -1, *[1] * (still_open.ndim - 2)
    )
    return _Populations(-np.diff(still_open, axis=0), to_close, to_close / per_aspect)


def _factor_as_measured(
    cracks: _Populations, experiment: Experiment, plug: Plug, liquid: Liquid, trapped: Array
) -> Array:
    """The aspect factor with which the measured liquid, at the data's frequency, traps what the fit says."""
    frequency = experiment.properties.get("frequency", _ULTRASONIC)
    plug, volumes = plug._replace(K_fluid=liquid.modulus), cracks.compressibility.sum(axis=1)
    log_factor, step = np.zeros(trapped.shape), _LOG_FACTOR_REACH / 2
    for _ in range(_HALVINGS):
        shares = cracks.trapped(plug, frequency, liquid.viscosity or _WATER, np.exp(log_factor))[:, 0].real
        # Fatter cracks drain sooner, and so trap less.
        log_factor, step = (
            log_factor + np.where((shares * volumes).sum(axis=0) > trapped, step, -step),
            step / 2,
        )
    return np.exp(log_factor)


def with_squirt_flow(
    model: CrackedModel, experiment: Experiment, rows: Array, state: State
) -> tuple[Medium, Value]:
    """Where the fit has a liquid at one frequency, the answer passes through that."""
    plug, cracks = plug_of(rows), _populations(model, rows, state)
    aspect_factor = rows[PLUG_ROWS + ROW.squirt_aspect_factor]
    record, possible, operations = model.answer(rows, state._replace(saturated=0.0), "cracks")
    wetting = 1.0
    if not model.has_loss:
        dry, record = record, model.answer(model.without_trapping(rows), state, "cracks").record
        wetting = sum(operations.along_axes(record.cracks)) / sum(operations.along_axes(dry.cracks))
    if experiment.liquids and not model.has_loss:
        liquid, fitted = experiment.liquids[int(state.liquid)], rows.copy()
        plug_of(fitted).K_fluid[:] = liquid.modulus
        before, after = (
            sum(
                operations.along_axes(
                    model.answer(each, state._replace(saturated=1.0), "cracks").record.cracks
                )
            )
            for each in (model.without_trapping(fitted), fitted)
        )
        trapped = (1 - after / before) * cracks.compressibility.sum(axis=(0, 1))
        aspect_factor = _factor_as_measured(cracks, experiment, plug, liquid, trapped)
    filled = plug._replace(K_fluid=plug.K_fluid * state.saturated)
    lost = wetting * (
        cracks.compressibility * cracks.trapped(filled, state.frequency, state.viscosity, aspect_factor)
    ).sum(axis=0)
    frame = operations.add(record.stiff, operations.stiffen(record.cracks, Axes(*lost)))
    medium, holds_fluid = operations.with_fluid(frame, plug, state)
    return medium, possible & holds_fluid
