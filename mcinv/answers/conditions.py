"""The states at which a user asks for predictions."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.functions import Value
from ..config.schema_types import mass_fraction
from ..errors import InputError, some, suggestion
from ..tables.columns.headers import interpret
from ..tables.well_log import curve_named, is_null, stem_and_unit
from ..vocabulary import pore_fluids
from ..vocabulary.arguments import is_frame, plain_mapping
from ..vocabulary.columns import LEGS, MINERALS, SHIFTS, STRESSES, States, dimension_of
from ..vocabulary.units import UnitError, amount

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
MAY_BE_UNCERTAIN = (
    *LOADS,
    *FLUID[1:],
    *GAS[:3],
    "brie_exponent",
    "K_mineral",
    "temperature",
    "salinity",
    "api",
)
EITHER = "either"
WORDS = {
    "fluid": pore_fluids.NAMES,
    "gas": pore_fluids.NAMES,
    "mixing": ("uniform", "patchy", "brie", EITHER),
    "leg": LEGS,
}
LIKE = {"K_gas": "K_fluid", "gas_density": "fluid_density", "gas_viscosity": "viscosity"}
"""The column whose unit a state has."""
MOST_STATES = 100_000
_Read = Callable[[str, object], Value]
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


@dataclass(frozen=True)
class Range:
    """An uncertain state: any value between these is as likely."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g}..{self.high:g}"

    def __add__(self, step: Value) -> "Range":
        if not isinstance(step, float):
            raise InputError("A range can be moved by one number only. Give the second state in `to`.")
        return Range(self.low + step, self.high + step)

    __radd__ = __add__
    __array_ufunc__ = None


def _amount(name: str, given: object) -> Value:
    low, is_range, high = str(given).partition("..")
    if is_range:
        if name not in MAY_BE_UNCERTAIN:
            raise InputError(f"{name} cannot be a range. Give one value, or a list of them.")
        unit = high.strip().lstrip("0123456789.eE+- ") * (not re.search("[a-df-zA-DF-Z%]", low))
        return Range(*sorted((_amount(name, f"{low} {unit}".strip()), _amount(name, high))))
    try:
        given = mass_fraction(given) if name == "salinity" else given
        return amount(str(given), dimension_of(LIKE.get(name, name)) or "ratio")[0]
    except (UnitError, ValueError) as error:
        raise InputError(f"{name}: {error}.") from None


def checked(name: str, value: Value, given: object = None) -> Value:
    rule, holds = _LIMITS.get(name, _AT_LEAST_0 if name in STRESSES else _ABOVE_0)
    for end in (value.low, value.high) if isinstance(value, Range) else np.ravel(value).tolist():
        if end == end and not holds(end):
            raise InputError(f"{name} must be {rule}, not {f'{end:g}' if given is None else given}.")
    return value


def state_value(name: str, given: object) -> Value:
    """From a number, or from text that may have a unit, or be a range such as "0.2..0.6"."""
    if name in WORDS:
        # A fit may have named fluids of its own.
        if (word := str(given).strip().lower()) not in WORDS[name] and name != "fluid":
            raise InputError(f"{name} cannot be '{given}'. {suggestion(word, WORDS[name])}")
        return word
    return checked(name, _amount(name, given), given)


def difference(name: str, given: object) -> Value:
    if name in WORDS:
        raise InputError(f"{name} is a word, so it cannot change by an amount. Give it in `to`.")
    # A scale of temperature has a zero of its own.
    zero = (
        _amount(name, "0" + str(given).rpartition("..")[2].strip().lstrip("0123456789.eE+-"))
        if name == "temperature"
        else 0.0
    )
    return _amount(name, given) + -zero


def check_name(name: str, others: Sequence[str]) -> None:
    if name not in (*NAMES, *others):
        raise InputError(f"'{name}' is no state. {suggestion(name, (*NAMES, *others))}")


def _listed(values: object) -> list[object]:
    return [values] if isinstance(values, str) else np.atleast_1d(np.array(values, object)).tolist()


def parse_conditions(
    given: States | None, others: Sequence[str] = (), read: _Read = state_value
) -> list[Conditions]:
    """Every combination of the values given for each name."""
    lists = {}
    for name, values in plain_mapping(given).items():
        check_name(name, others)
        lists[name] = [read(name, value) for value in _listed(values)]
    if not 0 < math.prod(map(len, lists.values())) <= MOST_STATES:
        raise InputError(f"Ask for 1 to {MOST_STATES:,} states.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def conditions_by_row(table: Any, others: Sequence[str] = (), read: _Read = state_value) -> list[Conditions]:
    """One state for each row of a DataFrame, or of lists by name. A cell with no value gives NaN.

    A header may carry its unit, and columns that are no state are refused.
    """
    given = table.to_dict("list") if is_frame(table) else plain_mapping(table)
    cells = {title: _listed(values) for title, values in given.items()}
    count = max(map(len, cells.values()), default=1)
    if not 0 < count <= MOST_STATES or any(len(values) not in (1, count) for values in cells.values()):
        raise InputError(
            f"A table of states needs 1 to {MOST_STATES:,} rows, and a value of each name on every row."
        )
    columns = {}
    for title, values in cells.items():
        stem, unit = stem_and_unit(str(title))
        name = stem if stem in (*NAMES, *others) else curve_named(stem) or interpret(str(title)).name
        if name not in (*NAMES, *others) or name in columns:
            raise InputError(
                f"The column '{title}' is no state, or repeats one. Remove it. "
                f"{suggestion(stem, (*NAMES, *others))}"
            )
        column = []
        for row, cell in enumerate(values, 1):
            try:
                text = f"{cell} {unit}" if unit and name not in WORDS else cell
                column.append(math.nan if is_null(cell) else read(name, text))
            except InputError as error:
                raise InputError(f"Row {row} of the table of states: {error}") from None
        columns[name] = column * (count // len(column))
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]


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
