"""The states at which a user asks for predictions."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ..compiled.functions import Value
from ..errors import InputError, some, suggestion
from ..vocabulary.arguments import plain_mapping
from ..vocabulary.columns import SHIFTS, STRESSES, States, dimension_of
from ..vocabulary.units import UnitError, amount

Conditions = dict[str, Value]
"""Numbers by name. Along a load path the stresses differ from draw to draw."""
LOADS = (*STRESSES, "deviatoric_stress")
NAMES = (*LOADS, "frequency", *SHIFTS, "angle", "saturation", "K_fluid", "fluid_density")
FLUID = ("saturation", "K_fluid", "fluid_density")
_MOST_STATES = 100_000
_Limit = tuple[str, Callable[[float], bool]]
_AT_LEAST_0: _Limit = ("at least 0", lambda value: value >= 0)
_ABOVE_0: _Limit = ("above 0", lambda value: value > 0)
_LIMITS: dict[str, _Limit] = {
    "angle": ("from 0 to 90", lambda value: 0 <= value <= 90),
    "saturation": ("0 or 1", lambda value: value in (0, 1)),
    "temperature": ("above absolute zero", lambda value: value > -273.15),
    "deviatoric_stress": ("a number", math.isfinite),
}


def parse_conditions(given: States) -> list[Conditions]:
    """Every combination of the values given for each name. A value may be text with a unit."""
    lists = {}
    for name, values in plain_mapping(given).items():
        if name not in NAMES:
            raise InputError(f"'{name}' is no state. {suggestion(name, NAMES)}")
        lists[name] = [
            _value(name, value)
            for value in ([values] if isinstance(values, str) else np.atleast_1d(values).tolist())
        ]
    if not 0 < math.prod(map(len, lists.values())) <= _MOST_STATES:
        raise InputError(f"Ask for 1 to {_MOST_STATES:,} states.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def _value(name: str, given: object) -> float:
    try:
        value = amount(str(given), dimension_of(name) or "ratio")[0]
    except UnitError as error:
        raise InputError(f"{name}: {error}.") from None
    rule, holds = _LIMITS.get(name, _AT_LEAST_0 if name in STRESSES else _ABOVE_0)
    if not holds(value):
        raise InputError(f"{name} must be {rule}, not {given}.")
    return value


def with_axial_stress(conditions: Conditions) -> Conditions:
    """The same state, with any deviatoric stress added to the lateral one."""
    if "deviatoric_stress" not in conditions:
        return conditions
    if clash := conditions.keys() & {"axial_stress", "stress_3"}:
        raise InputError(f"deviatoric_stress and {min(clash)} both give the axial stress. Give one.")
    others = {name: value for name, value in conditions.items() if name != "deviatoric_stress"}
    if not (lateral := [name for name in ("confining_pressure", "stress_1", "pressure") if name in others]):
        raise InputError(
            "deviatoric_stress adds to another. Give that too, as in --at confining_pressure=20."
        )
    return others | {"axial_stress": others[lateral[0]] + conditions["deviatoric_stress"]}


def stresses_of(conditions: Conditions) -> tuple[Value, Value, Value, float]:
    """The three total principal stresses, and the pore pressure."""
    if "deviatoric_stress" in conditions:
        return stresses_of(with_axial_stress(conditions))
    pore = conditions.get("pore_pressure", 0.0)
    if "pressure" in conditions and (pore or "confining_pressure" in conditions):
        raise InputError("`pressure` is effective. With a pore pressure, give confining_pressure instead.")
    lateral = ("confining_pressure", "pressure")
    sources = (("stress_1", *lateral), ("stress_2", *lateral), ("stress_3", "axial_stress", *lateral))
    used = [next((name for name in names if name in conditions), "") for names in sources]
    if not all(used):
        raise InputError(
            "Give the stress, as in --at pressure=20; or all of stress_1, stress_2 and stress_3."
        )
    for name in conditions.keys() & {*STRESSES} - {*used, "pore_pressure"}:
        raise InputError(
            f"{name} would have no effect beside {some(dict.fromkeys(used))}. Give each stress once."
        )
    return conditions[used[0]], conditions[used[1]], conditions[used[2]], pore
