"""The fluid in a dry rock's cracks, at any frequency: between Gassmann's limit and the ultrasonic one."""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..models.cracked.compliances import TENSORS
from ..models.cracked.model import Answer, CrackedModel
from ..models.experiment import Experiment
from ..models.kernel import PLUG_ROWS, Plug, State, plug_of
from ..models.media import reuss_moduli
from ..models.parameters import TINY, Parameter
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


def _compressibility(answer: Answer) -> Array:
    """Of the open cracks, by (axis, draw). Where the three axes are alike, one stands for all."""
    along_axes = np.array(np.broadcast_arrays(*answer.operations.along_axes(answer.record.cracks)))
    return along_axes if answer.operations is TENSORS else along_axes[:1]


class _Populations(NamedTuple):
    """The open cracks of the dry rock, by how much more pressure closes them.

    Each array is by (population, axis, draw), or can be broadcast to that.
    """

    shares: Array
    """Of the cracks' compressibility along that axis."""
    to_close: Array
    """In MPa."""
    aspect_ratio: Array

    def trapped(self, plug: Plug, frequency: Value, viscosity: Value, aspect_factor: Value) -> Array:
        """The share of their compressibility that the cracks lose, complex and by (axis, draw)."""
        fluid = squirting_modulus(plug.K_fluid, aspect_factor * self.aspect_ratio, frequency, viscosity)
        # A population's porosity is its compressibility times the pressure that it still takes to close.
        kept_open = (1 / fluid - 1 / plug.K_mineral) * GPA_PER_MPA * self.to_close
        return np.asarray((self.shares / (1 + kept_open)).sum(axis=0))


def _populations(model: CrackedModel, rows: Array, state: State) -> _Populations:
    def dry_under(added: float) -> State:
        first, second, third = (stress + added for stress in state[:3])
        return State(first, second, third, state.pore_pressure, other_leg=state.other_leg)

    bulk, shear = reuss_moduli(model.without_cracks(rows, dry_under(0.0)))
    per_aspect = closing_pressure_per_aspect(p_modulus(bulk, shear), shear)
    reach = 10 * FATTEST_CRACK * float(np.nanmedian(per_aspect))
    edges = np.append(0.0, np.geomspace(_NEAREST * reach, reach, _POPULATIONS))
    still_open = np.array(
        [_compressibility(model.answer(rows, dry_under(edge), "cracks")) for edge in edges.tolist()]
    )
    to_close = np.sqrt(np.maximum(edges[:-1], edges[1:] / 4) * edges[1:])
    to_close = to_close.reshape(-1, *[1] * (still_open.ndim - 1))
    shares = -np.diff(still_open, axis=0) / (still_open[0] + TINY)
    return _Populations(shares, to_close, to_close / per_aspect)


def _factor_as_measured(
    model: CrackedModel, experiment: Experiment, rows: Array, state: State, cracks: _Populations
) -> Array:
    """The aspect factors with which the measured liquid, at the data's frequency, traps what the fit says."""
    liquid, rows = experiment.liquids[int(state.liquid)], rows.copy()
    plug_of(rows).K_fluid[:] = liquid.modulus
    free, trapping = (
        _compressibility(model.answer(each, state._replace(saturated=1.0, frequency=0.0), "cracks"))
        for each in (model.without_trapping(rows), rows)
    )
    wanted, frequency = 1 - trapping / free, experiment.properties.get("frequency", _ULTRASONIC)
    log_factor, step = np.zeros(wanted.shape), _LOG_FACTOR_REACH / 2
    for _ in range(_HALVINGS):
        trapped = cracks.trapped(plug_of(rows), frequency, liquid.viscosity or _WATER, np.exp(log_factor))
        # Fatter cracks drain sooner, and so trap less.
        log_factor, step = log_factor + np.where(trapped.real > wanted, step, -step), step / 2
    return np.exp(log_factor)


def with_squirt_flow(
    model: CrackedModel, experiment: Experiment, rows: Array, state: State, *wanted: str
) -> Answer:
    """The chain's answer with no fluid trapped, and then its step that stiffens the cracks.

    Where the fit has a liquid at one frequency, the answer passes through that. Where it has sweeps, they are
    of other fluids, so this one starts from the dry rock.
    """
    cracks, aspect_factor = _populations(model, rows, state), rows[PLUG_ROWS + ROW.squirt_aspect_factor]
    if model.has_loss:
        free = model.answer(rows, state._replace(saturated=0.0), "cracks", *wanted)
    else:
        free = model.answer(model.without_trapping(rows), state._replace(frequency=0.0), "cracks", *wanted)
        if experiment.liquids:
            aspect_factor = _factor_as_measured(model, experiment, rows, state, cracks)
    filled = plug_of(rows)._replace(K_fluid=plug_of(rows).K_fluid * state.saturated)
    lost = _compressibility(free) * cracks.trapped(filled, state.frequency, state.viscosity, aspect_factor)
    stiffened = free.operations.stiffen(
        free.record.cracks, Axes(*np.broadcast_to(lost, (3, *lost.shape[1:])))
    )
    return free._replace(record=free.record._replace(cracks=stiffened))
