"""The fluid in a dry rock's cracks, at any frequency: between Gassmann's limit and the ultrasonic one."""

import itertools
import math

import numpy as np

from ..compiled.functions import Array, Value
from ..models.base import Medium, under_pressure
from ..models.kernel import State, effective_pressure, plug_of
from ..models.stress_sensitivity.model import StressSensitivity
from ..models.symmetry import describe
from ..physics.crack_spectrum import FATTEST_CRACK, closing_pressure_per_aspect
from ..physics.fluids import (
    brown_korringa,
    gassmann,
    squirting_modulus,
    trapped_stiffening,
    unrelaxed_compliance,
)
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.stiffness import invert, p_modulus
from ..physics.stress_sensitivity import GPA_PER_MPA
from .media import storage_medium

ASPECT_SPREAD = 0.7
"""Of the logarithm of a crack's aspect ratio, over a penny's. Real cracks are rough: a factor of 2."""
_POPULATIONS, _NEAREST = 32, 3e-5
"""Of the cracks that are still open; and the share of the whole range within which the first close."""


def _cracks(model: StressSensitivity, rows: Array, pressure: Value) -> Array:
    """Their compressibility, by (axis, draw)."""
    record = model.record(rows, under_pressure(pressure), "cracks")[0]
    return np.array(np.broadcast_arrays(*model.frame.law.operations.along_axes(record.cracks)))


def lost_to_squirt(
    model: StressSensitivity, rows: Array, state: State, frequency: float, viscosity: float
) -> Array:
    """The complex compressibility that the cracks lose, by (axis, draw), summed over their populations."""
    plug = plug_of(rows)
    pressure = effective_pressure(plug, state)
    stiff = model.without_cracks(rows, under_pressure(pressure))
    moduli = describe(storage_medium(stiff, "K"), ("K", "mu"))
    per_aspect = closing_pressure_per_aspect(p_modulus(moduli["K"], moduli["mu"]), moduli["mu"])
    roughness = np.exp(ASPECT_SPREAD * np.random.default_rng(0).standard_normal(rows.shape[1]))
    reach = 10 * FATTEST_CRACK * float(np.nanmedian(per_aspect))
    edges = np.append(0.0, np.geomspace(_NEAREST * reach, reach, _POPULATIONS)).tolist()
    lost, before = np.zeros((3, rows.shape[1]), complex), _cracks(model, rows, pressure)
    for low, high in itertools.pairwise(edges):
        after, to_close = _cracks(model, rows, pressure + high), math.sqrt(max(low, high / 4) * high)
        fluid = squirting_modulus(plug.K_fluid, roughness * to_close / per_aspect, frequency, viscosity)
        # A population's porosity is its compressibility times the pressure that it still takes to close.
        lost += (before - after) / (1 + (1 / fluid - 1 / plug.K_mineral) * GPA_PER_MPA * to_close)
        before = after
    return lost


def lost_to_trapping(model: StressSensitivity, rows: Array, state: State, share: float) -> Array:
    """As `substitution: unrelaxed` has it, for a fit that was made without."""
    plug, record = plug_of(rows), model.record(rows, state._replace(saturated=0.0), "cracks", "porosity")[0]
    pairs = zip(model.frame.law.operations.along_axes(record.cracks), record.porosity, strict=True)
    return np.array([trapped_stiffening(*pair, share, plug.K_mineral, plug.K_fluid) for pair in pairs])


def saturated_with(dry: Medium, lost: Array, rows: Array) -> Medium:
    """The dry frame, stiffened by what its cracks have `lost`, and then filled by Gassmann."""
    plug = plug_of(rows)
    filling = plug.K_mineral, plug.K_fluid, plug.porosity
    if isinstance(dry, IsotropicMedium):
        total = lost.sum(axis=0)
        return IsotropicMedium(
            gassmann(1 / (1 / dry.bulk - total), *filling), 1 / (1 / dry.shear - 4 / 15 * total)
        )
    compliance = brown_korringa(unrelaxed_compliance(dry.compliance, *lost), *filling)
    return AnisotropicMedium(invert(compliance), compliance)
