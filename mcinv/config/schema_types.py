"""The kinds of value in a config, and what all its sections share."""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from ..errors import suggestion
from ..vocabulary.arguments import is_frame
from ..vocabulary.columns import UNITS
from ..vocabulary.units import amount


def _whole(value: object) -> object:
    """Lets 1e3 be a whole number."""
    try:
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    except ValueError:
        return value


def listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _or_single(item: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [item, {"type": "array", "items": item}]})


def _table(value: object) -> object:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if is_frame(value):
        return value
    raise ValueError("must be the path of a table")


def _fraction(value: Any) -> float | str:
    with contextlib.suppress(TypeError, ValueError):
        if value in ("column", "rest") or 0 <= (value := float(value)) <= 1:
            return value
    raise ValueError("must be a fraction from 0 to 1, `column` or `rest`")


_NUMBER_AND_UNIT = re.compile(r"[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?\s*(?:%|[A-DF-Za-df-zµ].*)")
_SCALAR = {"type": ["string", "number"]}
Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[float, Field(gt=0)]
Text = Annotated[str, WithJsonSchema(_SCALAR)]
Texts = Annotated[list[str], BeforeValidator(listed), _or_single(_SCALAR)]
TableFile = Annotated[Any, PlainValidator(_table), WithJsonSchema({"type": "string"})]
Fraction = Annotated[Any, PlainValidator(_fraction), WithJsonSchema(_SCALAR)]
PathText = Annotated[
    str, BeforeValidator(lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value)
]


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        hint = "Put a space after the colon." if ":" in key else suggestion(key, known)
        super().__init__(f"unknown key. {hint}")
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        use_attribute_docstrings=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return cls.from_short_form(given)
        for key in given:
            if key not in cls.model_fields and cls.model_config.get("extra") == "forbid":
                raise UnknownKeyError(str(key), cls.model_fields)
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def from_short_form(cls, given: object) -> object:
        return given


def or_short_form(short: dict[str, Any]) -> ConfigDict:
    def widen(schema: dict[str, Any]) -> None:
        full = dict(schema)
        schema.clear()
        schema["anyOf"] = [short, full]

    return ConfigDict(json_schema_extra=widen)


def cell_range(text: str) -> tuple[slice, int, float]:
    """The columns, and the first and last line. The last may be left open, as in B4:H."""
    match = re.fullmatch(
        r"([A-Z]{1,3})(\d{1,8}):([A-Z]{1,3})(\d{0,8})", text.upper().replace("$", "").replace(" ", "")
    )
    if match:
        first, last = (
            functools.reduce(lambda n, letter: 26 * n + ord(letter) - 64, part, 0)
            for part in match.group(1, 3)
        )
        if first <= last and int(match[2]) <= (end := int(match[4]) if match[4] else math.inf):
            return slice(first - 1, last), int(match[2]), end
    raise ValueError(
        f"'{text}' is no range of cells. Give its corners, as in B4:H20, and any sheet under `sheet`"
    )


def _share_of_mean(prior: Mapping[str, object], dimension: str, name: str) -> float | None:
    """An sd in per cent is a share of the mean, except for a fraction that may itself be written so."""
    sd, mean = prior.get("sd"), with_units(prior.get("mean"), dimension)
    if not (isinstance(sd, str) and sd.strip().endswith("%")) or str(prior.get("mean")).strip().endswith("%"):
        return None
    try:
        share, size = amount(sd, "ratio")[0], abs(float(mean))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    is_fraction = UNITS[dimension] == "1" and size <= 1 and not name.startswith(("tau", "slope", "D", "k_"))
    return None if is_fraction and not 0 < 10 * size < share else share * size


def with_units(value: object, dimension: str, name: str = "") -> object:
    """Numbers that carry a unit, alone or within the prior of parameter `name`, in our unit."""
    if isinstance(value, Mapping):
        if (sd := _share_of_mean(value, dimension, name)) is not None:
            value = {**value, "sd": sd}
        return {
            key: item if key == "sigma" else with_units(item, dimension, name) for key, item in value.items()
        }
    if isinstance(value, str) and _NUMBER_AND_UNIT.fullmatch(value):
        number, relative = amount(value, dimension)
        if relative and UNITS[dimension] != "1":
            raise ValueError(f"'{value}' is no {dimension}. Give it in {UNITS[dimension]}")
        return number
    return value


Stress = Annotated[float, Field(ge=0), BeforeValidator(lambda value: with_units(value, "stress"))]
Frequency = Annotated[float, Field(gt=0), BeforeValidator(lambda value: with_units(value, "frequency"))]
Viscosity = Annotated[float, Field(gt=0), BeforeValidator(lambda value: with_units(value, "viscosity"))]
Temperature = Annotated[
    float, Field(gt=-273.15), BeforeValidator(lambda value: with_units(value, "temperature"))
]


_HIGHEST_PRESSURE, _NARROWEST_RANGE = 1e5, 0.1
"""In MPa, beyond any press; and as a share of the upper end, under which a range shows no bend."""


def checked_range(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= ends[0] <= (1 - _NARROWEST_RANGE) * ends[1] or not 0 < ends[1] <= _HIGHEST_PRESSURE:
        raise ValueError(
            f"give a lower and a higher pressure, at least {100 * _NARROWEST_RANGE:g} % apart and from 0 to "
            f"{_HIGHEST_PRESSURE:g} MPa, such as 20 and 200"
        )
    return ends


PressureRange = Annotated[tuple[Stress, Stress], AfterValidator(checked_range)]


def bounds_of(text: str, dimension: str) -> tuple[float, float] | None:
    """The closed range that ">60", "<=5 bar" or "20..60" gives, in our units; None for any other text."""
    if one_sided := re.fullmatch(r"\s*([<>≤≥])(=?)(.+)", text):
        sign, equal, rest = one_sided.groups()
        limit, side = _number(rest, dimension), math.inf if sign in ">≥" else -math.inf
        # A unit's conversion must not move a reading across the limit.
        margin = math.copysign(1e-9 * abs(limit) + 1e-300, side)
        limit += -margin if equal or sign in "≤≥" else margin
        return min(limit, side), max(limit, side)
    if ".." not in text:
        return None
    first, last = text.split("..", 1)
    unit = re.sub(r"^\s*[-+]?[\d.]+([eE][-+]?\d+)?", "", last) if re.fullmatch(r"[-+\d.eE\s]+", first) else ""
    low, high = _number(first + unit, dimension), _number(last, dimension)
    if low > high:
        raise ValueError(f"'{text}' runs backwards. Write the lower end first")
    return low - 1e-9 * abs(low), high + 1e-9 * abs(high)


def _number(text: str, dimension: str) -> float:
    number = with_units(text.strip(), dimension)
    try:
        return float(cast(str, number))
    except ValueError:
        raise ValueError(f"'{text}' is no {dimension}, nor a range such as '>60' or '20..60'") from None


def value_or_range(dimension: str) -> BeforeValidator:
    """A range is kept as its text."""

    def checked(value: object) -> object:
        if isinstance(value, str):
            return value if bounds_of(value, dimension) else _number(value, dimension)
        return value

    return BeforeValidator(checked)


def mass_fraction(value: object) -> object:
    """Of salt in brine."""
    units = {"ppm": 1e-6, "mg/kg": 1e-6, "ppt": 1e-3, "g/kg": 1e-3, "‰": 1e-3, "%": 1e-2, "wt%": 1e-2}
    if not isinstance(value, str) or not (
        match := re.fullmatch(r"\s*([\d.,eE+-]*\d)\s*([a-zA-Z%‰].*?)\s*", value)
    ):
        return value
    if re.fullmatch(r"[eE][-+]?\d+", match[2]):
        return value
    if (unit := match[2].lower().replace(" ", "")) not in units:
        raise ValueError(f"'{match[2]}' is no unit of a mass fraction. Use one of: {', '.join(units)}")
    return float(re.sub(r",(?=\d{3}(\D|$))", "", match[1]).replace(",", ".")) * units[unit]
