"""What fills the pores at a state: fluids by name turned into numbers, and two fluids mixed."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..compiled.functions import Value
from ..errors import InputError, suggestion
from ..models.experiment import Liquid
from ..models.media import mixed_fluid
from ..vocabulary import pore_fluids
from .conditions import BY_NAME, GAS, Conditions

_BRIE_EXPONENT = 3.0
_GAS_VISCOSITY = 0.02
"""In cP, where none is given: that of methane at depth."""
_PROPERTIES = {"fluid": ("K_fluid", "fluid_density"), "gas": ("K_gas", "gas_density")}
_known_fluid = functools.lru_cache(maxsize=4096)(pore_fluids.pore_fluid)


def _fluid(name: str, *state: Value) -> Any:
    """For one state, or for a column of them."""
    if not any(map(np.ndim, state)):
        return _known_fluid(name, *state)
    if len(varying := [n for n, value in enumerate(state) if np.ndim(value)]) == 1:
        # The usual case, in which finding the distinct states is far quicker.
        distinct, places = np.unique(state[varying[0]], return_inverse=True)
        rows = [(*state[: varying[0]], value, *state[varying[0] + 1 :]) for value in distinct.tolist()]
    else:
        columns = np.array(np.broadcast_arrays(*state))
        distinct, places = np.unique(columns.reshape(len(state), -1).T, axis=0, return_inverse=True)
        rows = distinct.tolist()
    fluids = [_known_fluid(name, *row) for row in rows]
    shape = np.broadcast_shapes(*map(np.shape, state))
    return type(fluids[0])(*np.transpose(fluids)[:, places.reshape(shape)])


def _state_of_fluids(conditions: Conditions) -> tuple[float, float, float]:
    """Temperature, pore pressure and salinity."""
    for name, example in (("temperature", 80), ("pore_pressure", 30)):
        if name not in conditions:
            raise InputError(f"A fluid by name needs its {name}. Give one, as in --at {name}={example}.")
    salinity = conditions.get("salinity", pore_fluids.SEA_WATER)
    return conditions["temperature"], conditions["pore_pressure"], salinity


def with_fitted_liquid(conditions: Conditions, liquids: Sequence[Liquid]) -> Conditions:
    """A fit's own name for a liquid stands for that, unless a temperature asks for the fluid of that name."""
    name = conditions.get("fluid")
    if name is None:
        return conditions
    others = {key: value for key, value in conditions.items() if key != "fluid"}
    if name == "dry":
        return others | {"saturation": 0.0}
    liquid = next((each for each in liquids if each.name == name), None)
    if liquid and not (name in pore_fluids.NAMES and "temperature" in conditions):
        numbers = {"K_fluid": liquid.modulus, "fluid_density": liquid.density}
        if clash := conditions.keys() & numbers.keys():
            raise InputError(f"Both fluid={name} and {min(clash)} describe that fluid. Give one.")
        if "frequency" in conditions and liquid.viscosity:
            numbers["viscosity"] = liquid.viscosity
        return {key: value for key, value in numbers.items() if value == value} | others
    if name not in pore_fluids.NAMES:
        known = dict.fromkeys([*(each.name for each in liquids if each.name != "fluid"), *pore_fluids.NAMES])
        raise InputError(f"fluid cannot be '{name}'. {suggestion(name, known)}")
    return conditions


def resolved(
    conditions: Conditions, varies: tuple[str, ...] = ("stress",), liquids: Sequence[Liquid] = ()
) -> Conditions:
    """With numbers for names, and without what only the fluids needed. `varies` is what the model takes."""
    conditions = with_fitted_liquid(conditions, liquids)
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
        if "viscosity" in varies or "frequency" in numbers:
            numbers.setdefault("viscosity" if role == "fluid" else "gas_viscosity", fluid.viscosity)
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


def gas_viscosity(conditions: Conditions) -> Value:
    return conditions.get("gas_viscosity", _GAS_VISCOSITY)


def mixed_viscosity(conditions: Conditions, of_liquid: Value) -> Value:
    """The geometric mean, for fluids that share each pore. In patches the liquid keeps its own."""
    if not has_gas(conditions) or is_patchy(conditions):
        return of_liquid
    share = conditions["gas_saturation"]
    return of_liquid ** (1 - share) * gas_viscosity(conditions) ** share


def has_gas(conditions: Conditions) -> bool:
    return bool(np.any(conditions.get("gas_saturation", 0)))


def is_patchy(conditions: Conditions) -> bool:
    return conditions.get("mixing") == "patchy" and has_gas(conditions)


def fluid_notes(conditions: Conditions, liquids: Sequence[Liquid] = ()) -> Iterator[str]:
    conditions = with_fitted_liquid(conditions, liquids)
    for name in (conditions[role] for role in _PROPERTIES if role in conditions):
        yield from pore_fluids.cautions(name, *_state_of_fluids(conditions))
        if name == "brine" and "salinity" not in conditions:
            yield f"the brine has the salinity of sea water, {pore_fluids.SEA_WATER}"
        if name == "oil" and "api" not in conditions:
            yield f"the oil is dead, and of {pore_fluids.MEDIUM_OIL:g} API"
    if "gas_saturation" not in conditions and not conditions.keys().isdisjoint(("gas", *GAS)):
        yield "there is no gas where gas_saturation is not given"
    if has_gas(conditions) and "mixing" not in conditions:
        yield "the fluids are finely mixed, and mixing=patchy gives the other limit"
    if (
        has_gas(conditions)
        and "frequency" in conditions
        and conditions.keys().isdisjoint(("gas", "gas_viscosity"))
    ):
        yield f"the gas is taken to have a viscosity of {_GAS_VISCOSITY} cP"
