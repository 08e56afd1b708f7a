"""Every quantity that can be predicted, from those that a plug's columns measure and from its pores."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError, SampleError
from ..models.kernel import bulk_density, plug_of
from ..models.loading import biot_coefficient, pore_compressibility
from ..models.response import crack_porosity_at
from ..models.symmetry import descriptor
from ..vocabulary.columns import LOADED_POROSITY, STRAINS, unit_of
from .conditions import LIKE, LOADS, Conditions, stresses_of
from .predictive_noise import cumulative_error, rock_values
from .response import DESCRIBED, Responder, predicting
from .stored import Posterior

PORES = ("phi_c", "porosity", LOADED_POROSITY)
OF_FRAME = {"biot": "1", "pore_compressibility": "1/GPa"}
"""With their units."""
TRAVEL_TIMES = {"tp": "vp", "ts": "vs"}
_IMPEDANCES = {"impedance_p": "vp", "impedance_s": "vs"}
GROUP = re.compile(r"(vp|vsh|vsv)(?:_(\d+(?:\.\d+)?))?_group(_angle)?")
_TURN = 0.05
"""Degrees, for the derivative of a phase velocity."""


def unit_for(name: str) -> str:
    if name in OF_FRAME:
        return OF_FRAME[name]
    if name in LIKE:
        return unit_of(LIKE[name])
    if name in DESCRIBED:
        return descriptor(name).unit
    if name in (*PORES, *STRAINS, "vp_vs") or name.endswith("_static_ratio"):
        return "1"
    if group := GROUP.fullmatch(name):
        return "degrees" if group[3] else "km/s"
    return (
        "degrees"
        if name == "angle"
        else "km/s g/cm3"
        if name in _IMPEDANCES
        else unit_of(name) or unit_of(name + "_45")
    )


def waves_of(name: str) -> list[str]:
    """The columns that it is made from."""
    if group := GROUP.fullmatch(name):
        return [group[1] + (f"_{group[2]}" if group[2] else "")]
    if name.endswith("_static_ratio"):
        return [name.removesuffix("_ratio"), name.removesuffix("_static_ratio")]
    return ["vp", "vs"] if name == "vp_vs" else [_IMPEDANCES.get(name, name)]


def values_of(posterior: Posterior, responder: Responder, name: str, states: Sequence[Conditions]) -> Array:
    """(states, draws) of the rock itself. The states may differ only in stress and frequency."""
    if name in TRAVEL_TIMES:
        raise InputError(
            f"Only the change of {name} can be predicted. Give a second state, as in --to pressure=30."
        )
    if name in (*PORES, *STRAINS):
        with predicting(name):
            return np.array(
                [
                    _of_frame(responder, name, state) + _missed(posterior, responder, name, state)
                    for state in states
                ]
            )
    if name in OF_FRAME:
        with predicting(name):
            return np.array([_poroelastic(responder, name, state) for state in states])
    if name == "density":
        return _densities(responder, name, states)
    first, *others = (rock_values(posterior, responder, wave, states) for wave in waves_of(name))
    if name in _IMPEDANCES:
        return first * _densities(responder, name, states)
    if group := GROUP.fullmatch(name):
        angle = float(group[2] or states[0].get("angle", 0))
        turn = np.arctan(_steepness(responder, group[1], states, angle))
        return angle + np.degrees(turn) if group[3] else first / np.cos(turn)
    return first / others[0] if others else first


def _densities(responder: Responder, name: str, states: Sequence[Conditions]) -> Array:
    if not responder.problem.has_density:
        raise InputError(f"{name} needs a density, which sample {responder.problem.name} was fitted without.")
    return np.array(
        [
            bulk_density(plug_of(responder.rows_for(conditions)), responder.state(conditions))
            for conditions in states
        ]
    )


def _poroelastic(responder: Responder, name: str, conditions: Conditions) -> Array:
    """Biot's 1 - K/K_mineral, or (1/K - 1/K_mineral) / φ, from the drained K: the static one, if known."""
    problem, rows = responder.problem, responder.rows_for(conditions)
    porosity = plug_of(rows).porosity
    if problem.rock == "saturated" or (name != "biot" and np.isnan(porosity).all()):
        raise InputError(
            f"{name} takes the dry frame (dry data, or `substitution: gassmann`), and a column of porosity."
        )
    state = responder.state(conditions)._replace(saturated=0.0)
    frame = (
        responder.static_medium(state, rows) if responder.has_static_data else responder.medium(state, rows)
    )
    mineral = responder.mineral(rows)
    return (
        biot_coefficient(frame, mineral) if name == "biot" else pore_compressibility(frame, mineral, porosity)
    )


def _steepness(responder: Responder, wave: str, states: Sequence[Conditions], angle: float) -> Array:
    """dV / (V d angle), the tangent of the angle from the wavefront's normal to the ray (Thomsen, 1986)."""
    sides = (abs(angle - _TURN), 90 - abs(90 - angle - _TURN))
    before, after = (
        responder.values(wave, [conditions | {"angle": side} for conditions in states]) for side in sides
    )
    return np.log(after / before) / math.radians(2 * _TURN)


def _unloaded(conditions: Conditions) -> Conditions:
    return {key: 0.0 if key in LOADS else value for key, value in conditions.items()}


def _missed(posterior: Posterior, responder: Responder, name: str, conditions: Conditions) -> Array | float:
    column = LOADED_POROSITY if name == "porosity" else name
    return cumulative_error(posterior, responder, column, _unloaded(conditions), conditions)


def _of_frame(responder: Responder, name: str, conditions: Conditions) -> Array:
    problem, state = responder.problem, responder.state(conditions)
    if "stress" not in problem.model.varies:
        raise SampleError("this model does not depend on stress")
    if name == "phi_c":
        return crack_porosity_at(problem.model, responder.rows, state._replace(saturated=0.0))
    frame, load = responder.drained(conditions), stresses_of(responder.resolved(conditions))
    if name in STRAINS:
        axial, lateral = frame.strain_from_zero(load)
        return STRAINS[name][2] * axial + STRAINS[name][0] * lateral
    if (problem.rock == "saturated" and not responder.has_static_data) or "porosity" not in problem.row_of:
        raise SampleError(
            "it takes a column of porosity, and the dry frame: dry data, or `substitution: gassmann`"
        )
    return frame.porosity(load)
