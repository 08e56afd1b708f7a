"""What fills the pores at a state: fluids by name turned into numbers, and two fluids mixed."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compiled.functions import Value
from ..errors import InputError
from ..models.media import mixed_fluid
from ..vocabulary import pore_fluids
from .conditions import BY_NAME, GAS, Conditions

_BRIE_EXPONENT = 3.0
_PROPERTIES = {"fluid": ("K_fluid", "fluid_density"), "gas": ("K_gas", "gas_density")}
_known_fluid = functools.lru_cache(maxsize=4096)(pore_fluids.pore_fluid)


def _fluid(name: str, *state: Value) -> Any:
    """For one state, or for a column of them."""
    if not any(map(np.ndim, state)):
        return _known_fluid(name, *state)
    columns = np.broadcast_arrays(*state)
    fluids = [
        _known_fluid(name, *row) for row in zip(*(column.ravel().tolist() for column in columns), strict=True)
    ]
    return type(fluids[0])(*np.transpose(fluids).reshape(-1, *columns[0].shape))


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
    numbers = {name: value for name, value in conditions.items() if name not in BY_NAME}
    named = {role: conditions[role] for role in _PROPERTIES if role in conditions}
    for option, kind in (("salinity", "brine"), ("api", "oil")):
        if option in conditions and kind not in named.values():
            raise InputError(f"{option} describes {kind}. Add --at fluid={kind}, or leave it out.")
    for role, name in named.items():
        if clash := conditions.keys() & {*_PROPERTIES[role]}:
            raise InputError(f"Both {role}={name} and {min(clash)} describe that fluid. Give one.")
        api = conditions.get("api", pore_fluids.MEDIUM_OIL)
        fluid = _fluid(name, *_state_of_fluids(conditions), api)
        numbers |= zip(_PROPERTIES[role], (fluid.bulk_modulus, fluid.density), strict=True)
        if role == "fluid" and (
            "viscosity" in varies or ("frequency" in numbers and "frequency" not in varies)
        ):
            numbers.setdefault("viscosity", fluid.viscosity)
    if named and "temperature" not in varies:
        del numbers["temperature"]
    # Beside an effective pressure, the pore pressure is only the fluid's.
    if named and ("pressure" in numbers or "stress" not in varies):
        del numbers["pore_pressure"]
    if not numbers.keys().isdisjoint(GAS):
        _check_gas(numbers)
        numbers.setdefault("saturation", 1.0)
    return numbers


def _check_gas(conditions: Conditions) -> None:
    if has_gas(conditions) and not conditions.keys() >= {*_PROPERTIES["gas"]}:
        raise InputError("gas_saturation needs its gas: a name, as in gas=co2, or K_gas and gas_density.")
    if has_gas(conditions) and conditions.get("saturation") == 0:
        raise InputError("A dry rock holds no second fluid. Leave out saturation=0.")
    if "brie_exponent" in conditions and conditions.get("mixing") != "brie":
        raise InputError("brie_exponent has no effect without mixing=brie.")


def mixed(conditions: Conditions, modulus: Value, density: Value) -> tuple[Value, Value]:
    """The liquid's, with any gas mixed in. In patches each keeps its own modulus, so the liquid's stays."""
    if not has_gas(conditions):
        return modulus, density
    share, mixing = conditions["gas_saturation"], conditions.get("mixing", "uniform")
    if mixing != "patchy":
        exponent = conditions.get("brie_exponent", _BRIE_EXPONENT) if mixing == "brie" else None
        modulus = mixed_fluid(modulus, conditions["K_gas"], share, exponent)
    return modulus, (1 - share) * density + share * conditions["gas_density"]


def has_gas(conditions: Conditions) -> bool:
    return bool(np.any(conditions.get("gas_saturation", 0)))


def is_patchy(conditions: Conditions) -> bool:
    return conditions.get("mixing") == "patchy" and has_gas(conditions)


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
