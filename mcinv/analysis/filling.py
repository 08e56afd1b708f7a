"""What fills the pores at a state: fluids by name turned into numbers, and two fluids mixed."""

import functools
from collections.abc import Iterator

import numpy as np

from ..compiled.functions import Value
from ..errors import InputError
from ..physics.fluids import brie, wood
from ..vocabulary import pore_fluids
from .conditions import BY_NAME, GAS, Conditions

_BRIE_EXPONENT = 3.0
_PROPERTIES = {"fluid": ("K_fluid", "fluid_density"), "gas": ("K_gas", "gas_density")}
_known_fluid = functools.lru_cache(maxsize=4096)(pore_fluids.pore_fluid)


def _state_of_fluids(conditions: Conditions) -> tuple[float, float, float]:
    """Temperature, pore pressure and salinity."""
    for name, example in (("temperature", 80), ("pore_pressure", 30)):
        if name not in conditions:
            raise InputError(f"A fluid by name needs its {name}. Give one, as in --at {name}={example}.")
    salinity = conditions.get("salinity", pore_fluids.SEA_WATER)
    return conditions["temperature"], conditions["pore_pressure"], salinity


def resolved(conditions: Conditions, varies: tuple[str, ...] = ("stress",)) -> Conditions:
    """With numbers for names, and without what only the fluids needed. `varies` is what the model takes."""
    if conditions.keys().isdisjoint((*BY_NAME, *GAS)):
        return conditions
    found = {name: value for name, value in conditions.items() if name not in BY_NAME}
    named = {role: conditions[role] for role in _PROPERTIES if role in conditions}
    for option, kind in (("salinity", "brine"), ("api", "oil")):
        if option in conditions and kind not in named.values():
            raise InputError(f"{option} describes {kind}. Add --at fluid={kind}, or leave it out.")
    for role, name in named.items():
        if clash := conditions.keys() & {*_PROPERTIES[role]}:
            raise InputError(f"Both {role}={name} and {min(clash)} describe that fluid. Give one.")
        api = conditions.get("api", pore_fluids.MEDIUM_OIL)
        fluid = _known_fluid(name, *_state_of_fluids(conditions), api)
        found |= zip(_PROPERTIES[role], (fluid.bulk_modulus, fluid.density), strict=True)
        if role == "fluid" and (
            "viscosity" in varies or ("frequency" in found and "frequency" not in varies)
        ):
            found.setdefault("viscosity", fluid.viscosity)
    if named and "temperature" not in varies:
        del found["temperature"]
    # Beside an effective pressure, the pore pressure is only the fluid's.
    if named and ("pressure" in found or "stress" not in varies):
        del found["pore_pressure"]
    if not found.keys().isdisjoint(GAS):
        _check_gas(found)
        found.setdefault("saturation", 1.0)
    return found


def _check_gas(conditions: Conditions) -> None:
    if conditions.get("gas_saturation") and not conditions.keys() >= {*_PROPERTIES["gas"]}:
        raise InputError("gas_saturation needs its gas: a name, as in gas=co2, or K_gas and gas_density.")
    if conditions.get("gas_saturation") and conditions.get("saturation") == 0:
        raise InputError("A dry rock holds no second fluid. Leave out saturation=0.")
    if "brie_exponent" in conditions and conditions.get("mixing") != "brie":
        raise InputError("brie_exponent has no effect without mixing=brie.")


def mixed(conditions: Conditions, modulus: Value, density: Value) -> tuple[Value, Value]:
    """The liquid's, with any gas mixed in. In patches each keeps its own modulus, so the liquid's stays."""
    if not (share := conditions.get("gas_saturation")):
        return modulus, density
    gas, mixing = conditions["K_gas"], conditions.get("mixing", "uniform")
    if mixing == "uniform":
        modulus = wood(modulus, gas, share)
    elif mixing == "brie":
        modulus = brie(modulus, gas, share, conditions.get("brie_exponent", _BRIE_EXPONENT))
    return modulus, (1 - share) * density + share * conditions["gas_density"]


def in_patches(conditions: Conditions) -> bool:
    return conditions.get("mixing") == "patchy" and bool(conditions.get("gas_saturation"))


def share_of_liquid(with_liquid: Value, with_gas: Value, gas_share: Value) -> Value:
    """How far a patchy rock lies from the gas-filled one to the other, by their plane-wave moduli."""
    gap = with_liquid - with_gas
    return (wood(with_liquid, with_gas, gas_share) - with_gas) / np.where(gap == 0, 1.0, gap)


def fluid_notes(conditions: Conditions) -> Iterator[str]:
    for name in (conditions[role] for role in _PROPERTIES if role in conditions):
        yield from pore_fluids.cautions(name, *_state_of_fluids(conditions))
        if name == "brine" and "salinity" not in conditions:
            yield f"the brine has the salinity of sea water, {pore_fluids.SEA_WATER}"
        if name == "oil" and "api" not in conditions:
            yield f"the oil is dead, and of {pore_fluids.MEDIUM_OIL:g} API"
    if "gas_saturation" not in conditions and not conditions.keys().isdisjoint(("gas", *GAS)):
        yield "there is no gas where gas_saturation is not given"
    if conditions.get("gas_saturation") and "mixing" not in conditions:
        yield "the fluids are finely mixed, and mixing=patchy gives the other limit"
