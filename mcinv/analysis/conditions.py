"""The states at which a user asks for predictions."""

import itertools
import math

import numpy as np

from ..compiled.functions import Value
from ..errors import InputError, some, suggestion
from ..vocabulary.arguments import plain_mapping
from ..vocabulary.columns import SHIFTS, STRESSES, States, dimension_of
from ..vocabulary.units import UnitError, amount

Conditions = dict[str, Value]
"""Numbers by name. Along a load path the stresses differ from draw to draw."""
NAMES = (*STRESSES, "frequency", *SHIFTS, "angle", "saturation", "K_fluid", "fluid_density")
FLUID = ("saturation", "K_fluid", "fluid_density")
_MOST_STATES = 100_000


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
    allowed = {"angle": 0 <= value <= 90, "saturation": value in (0, 1), "temperature": value > -273.15}.get(
        name, value >= 0 if name in STRESSES else value > 0
    )
    if not allowed:
        rule = {"angle": "from 0 to 90", "saturation": "0 or 1", "temperature": "above absolute zero"}.get(
            name, "at least 0" if name in STRESSES else "above 0"
        )
        raise InputError(f"{name} must be {rule}, not {given}.")
    return value


def stresses_of(conditions: Conditions) -> tuple[Value, Value, Value, float]:
    """The three total principal stresses, and the pore pressure."""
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
