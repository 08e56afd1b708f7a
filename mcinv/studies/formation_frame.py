"""An isotropic formation as one frame, whose moduli are curves of pressure. A long log then costs little."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.conditions import FLUID, Conditions, stresses_of
from ..analysis.filling import in_patches, mixed, resolved
from ..analysis.other_fluid import mineral_modulus
from ..analysis.response import Responder
from ..compiled.functions import Array
from ..errors import InputError
from ..models.kernel import bulk_density, plug_of
from ..physics.fluids import gassmann, wood
from ..physics.stress_sensitivity import GPA_PER_MPA
from .new_plug import Regression, common_sign, filled, own_scale, pooled_scale

QUANTITIES = ("vp", "vs", "K", "mu", "E", "nu", "vp_vs", "impedance_p", "impedance_s", "density")
REACH = 4
"""The curves go on to so many times the highest measured pressure."""
_STEPS = 24
"""Even in ln(P + floor), and then an eighth of a decade each."""
_FLOOR_SHARE = 1 / 20


class Rock(NamedTuple):
    """Each by (state, draw)."""

    bulk: Array
    shear: Array
    density: Array
    drained_bulk: Array
    pressure: Array
    grain_strain: Array
    """The shortening of the grains along each axis, by the pore pressure."""

    def quantity(self, name: str) -> Array:
        bulk, shear, density = self[:3]
        if name in ("K", "mu", "density"):
            return {"K": bulk, "mu": shear, "density": density}[name]
        if name in ("E", "nu"):
            return (9 * bulk * shear if name == "E" else 1.5 * bulk - shear) / (3 * bulk + shear)
        velocity = np.sqrt((shear if name in ("vs", "impedance_s") else bulk + 4 / 3 * shear) / density)
        if name == "vp_vs":
            return velocity / np.sqrt(shear / density)
        return velocity * density if name.startswith("impedance") else velocity


class FormationFrame:
    def __init__(self, plugs: Sequence[Responder], regression: Regression, top: float) -> None:
        self.regression, self.floor = regression, _FLOOR_SHARE * top
        self.step = math.log(1 + REACH * top / self.floor) / _STEPS
        pressures = self.floor * np.expm1(self.step * np.arange(_STEPS + 1))
        self.anchor = int(np.searchsorted(pressures, top / 2))
        empty = {"saturation": 0.0} if plugs[0].problem.rock == "dry" and plugs[0].fluid_stiffens else {}
        states = [{"pressure": pressure, **empty} for pressure in pressures.tolist()]
        moduli = filled(np.log([[plug.values(name, states) for name in ("K", "mu")] for plug in plugs]))
        # Pooling the logarithm of each rise keeps the new plug from softening under load.
        rises = np.diff(moduli, axis=2)
        self.sign = common_sign(rises)
        self.rises = regression.coefficients(pooled_scale(rises, self.sign)).astype(np.float32)
        self.levels = regression.coefficients(moduli[:, :, self.anchor])
        others = []
        for plug in plugs:
            own = plug_of(plug.rows_for(states[0]))
            mineral = mineral_modulus(plug.problem, plug.rows, 1 - np.nan_to_num(own.porosity))
            density = bulk_density(own, plug.state(states[0])) if plug.problem.has_density else np.nan * own.n
            others.append([density, own.porosity, mineral, own.n])
        self.others = regression.coefficients(np.log(np.maximum(others, 1e-4)))

    def rock(self, covariates: Array, states: Sequence[Conditions], porosities: Array | None) -> Rock:
        """For each state, a new plug with that row of `covariates`."""
        terms, states = self.regression.terms(covariates), [resolved(state) for state in states]
        density, porosity, mineral, n = np.exp(np.einsum("st,tkd->ksd", terms, self.others))
        porosity = np.minimum(porosity, 0.95) if porosities is None else porosities[:, None]
        confining, pore = np.array([stresses_of(state)[2:] for state in states]).T[:, :, None]
        if (confining < np.median(n) * pore * (1 - 1e-9)).any():
            raise InputError("The effective stress is negative: pore pressure exceeds the load.")
        pressure = np.maximum(confining - n * pore, 0)
        place = np.minimum(np.log1p(pressure / self.floor) / self.step, _STEPS).astype(np.float32)
        logs = np.einsum("st,tkd->ksd", terms, self.levels)
        short = terms.astype(np.float32)
        for step in range(min(int(place.min()), self.anchor), max(math.ceil(place.max()), self.anchor)):
            covered = np.clip(place - step, 0, 1) - (step < self.anchor)
            logs += covered * own_scale(short @ self.rises[:, :, step].swapaxes(0, 1), self.sign)
        dry, shear = np.exp(logs)
        # No frame is stiffer than the Voigt bound of its mineral, unless the user's says so.
        mineral = np.maximum(mineral, dry / (1 - porosity))
        if "K_mineral" in states[0]:
            mineral = np.array([[state["K_mineral"]] for state in states]) + 0 * dry
        bulk = dry
        if is_wet := np.array([_is_wet(state) for state in states]).any():
            bulk, density = _with_fluids(states, dry, shear, density, porosity, mineral)
        if is_wet and np.isnan(porosity).all():
            raise InputError("Another fluid needs the porosity. Fit with a column of it.")
        return Rock(bulk, shear, density, dry, pressure, GPA_PER_MPA * pore / (3 * mineral))


def _is_wet(state: Conditions) -> bool:
    return not state.keys().isdisjoint(FLUID) and state.get("saturation") != 0


def _with_fluids(
    states: Sequence[Conditions], dry: Array, shear: Array, density: Array, porosity: Array, mineral: Array
) -> tuple[Array, Array]:
    """The bulk modulus and the density."""
    fillings = [
        (
            *(mixed(state, state["K_fluid"], state["fluid_density"]) if _is_wet(state) else (1e-12, 0.0)),
            *((state["K_gas"], state["gas_saturation"]) if in_patches(state) else (1.0, 0.0)),
        )
        for state in states
    ]
    modulus, weight, gas, in_gas_patches = np.array(fillings).T[:, :, None]
    bulk = gassmann(dry, mineral, modulus, porosity)
    if in_gas_patches.any():
        rigid = 4 / 3 * shear
        bulk = wood(bulk + rigid, gassmann(dry, mineral, gas, porosity) + rigid, in_gas_patches) - rigid
    return np.where(dry < mineral, bulk, np.nan), density + porosity * weight


def shortening(before: Rock, after: Rock) -> Array:
    """Along each axis, between two states under pressure."""
    compliance = (1 / before.drained_bulk + 1 / after.drained_bulk) / 6
    return (
        GPA_PER_MPA * (after.pressure - before.pressure) * compliance
        + after.grain_strain
        - before.grain_strain
    )
