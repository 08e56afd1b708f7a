"""The states at which a user asks for predictions."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..compiled.functions import Value
from ..config.schema_types import mass_fraction
from ..errors import InputError, some, suggestion
from ..tables.columns.headers import interpret
from ..vocabulary import pore_fluids
from ..vocabulary.arguments import plain_mapping
from ..vocabulary.columns import LEGS, MINERALS, SHIFTS, STRESSES, States, dimension_of
from ..vocabulary.units import UnitError, amount

if TYPE_CHECKING:
    from pandas import DataFrame

Conditions = dict[str, Value]
"""Numbers by name. Along a load path the stresses differ from draw to draw. A column of numbers, of shape
(states, 1), asks for many states at once."""
LOADS = (*STRESSES, "deviatoric_stress")
FLUID = ("saturation", "K_fluid", "fluid_density")
GAS = ("gas_saturation", "K_gas", "gas_density", "gas_viscosity", "mixing", "brie_exponent")
OF_ROCK = ("K_mineral", "unrelaxed_share")
"""Parameters that a state may set, in place of the posterior's."""
BY_NAME = ("fluid", "gas", "salinity", "api")
NAMES = (*LOADS, "frequency", *SHIFTS, "angle", "leg", *FLUID, *GAS, *OF_ROCK, *BY_NAME)
WORDS = {
    "fluid": pore_fluids.NAMES,
    "gas": pore_fluids.NAMES,
    "mixing": ("uniform", "patchy", "brie"),
    "leg": LEGS,
}
LIKE = {"K_gas": "K_fluid", "gas_density": "fluid_density", "gas_viscosity": "viscosity"}
"""The column whose unit a state has."""
_MOST_STATES = 100_000
_Limit = tuple[str, Callable[[float], bool]]
_AT_LEAST_0: _Limit = ("at least 0", lambda value: value >= 0)
_ABOVE_0: _Limit = ("above 0", lambda value: value > 0)
_SHARE: _Limit = ("from 0 to 1", lambda value: 0 <= value <= 1)
_LIMITS: dict[str, _Limit] = {
    **dict.fromkeys(("gas_saturation", "unrelaxed_share", "salinity", *MINERALS), _SHARE),
    "porosity": ("from 0 to 0.95", lambda value: 0 <= value <= 0.95),
    "depth": ("a number", math.isfinite),
    "api": ("from 5 to 100", lambda value: 5 <= value <= 100),
    "brie_exponent": ("from 1 to 40", lambda value: 1 <= value <= 40),
    "angle": ("from 0 to 90", lambda value: 0 <= value <= 90),
    "saturation": ("0 or 1", lambda value: value in (0, 1)),
    "temperature": ("above absolute zero", lambda value: value > -273.15),
    "deviatoric_stress": ("a number", math.isfinite),
}


def parse_conditions(given: States, others: Sequence[str] = ()) -> list[Conditions]:
    """Every combination of the values given for each name. A value may be text with a unit."""
    lists = {}
    for name, values in plain_mapping(given).items():
        if name not in (*NAMES, *others):
            raise InputError(f"'{name}' is no state. {suggestion(name, (*NAMES, *others))}")
        lists[name] = [
            _value(name, value)
            for value in ([values] if isinstance(values, str) else np.atleast_1d(values).tolist())
        ]
    if not 0 < math.prod(map(len, lists.values())) <= _MOST_STATES:
        raise InputError(f"Ask for 1 to {_MOST_STATES:,} states.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def conditions_by_row(table: "DataFrame", others: Sequence[str] = ()) -> list[Conditions]:
    """One state for each row. A header may carry its unit, and columns that are no state are refused."""
    if not 0 < len(table) <= _MOST_STATES:
        raise InputError(f"A table of states needs 1 to {_MOST_STATES:,} rows.")
    columns = {}
    for title in table.columns:
        stem, unit = re.fullmatch(r"(.*?)\s*(?:[\[(](.*)[\])])?\s*", str(title), re.DOTALL).groups()  # type: ignore[union-attr]
        name = stem if stem in (*NAMES, *others) else interpret(str(title)).name
        if name not in (*NAMES, *others) or name in columns:
            raise InputError(
                f"The column '{title}' is no state, or repeats one. Remove it. "
                f"{suggestion(stem, (*NAMES, *others))}"
            )
        values = []
        for row, cell in enumerate(table[title].tolist(), 1):
            try:
                values.append(_value(name, f"{cell} {unit}" if unit and name not in WORDS else cell))
            except InputError as error:
                raise InputError(f"Row {row} of the table of states: {error}") from None
        columns[name] = values
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _value(name: str, given: object) -> Value:
    if name in WORDS:
        # A fit may have named fluids of its own.
        if (word := str(given).strip().lower()) not in WORDS[name] and name != "fluid":
            raise InputError(f"{name} cannot be '{given}'. {suggestion(word, WORDS[name])}")
        return word
    try:
        given = mass_fraction(given) if name == "salinity" else given
        value = amount(str(given), dimension_of(LIKE.get(name, name)) or "ratio")[0]
    except (UnitError, ValueError) as error:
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
    if "pressure" in conditions and (np.any(pore) or "confining_pressure" in conditions):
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
