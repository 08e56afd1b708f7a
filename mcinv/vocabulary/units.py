"""Units: reading them, converting to ours, and the few cases where one may be assumed."""

import functools
import math
import re
import unicodedata
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import UNITS

if TYPE_CHECKING:
    import pint

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Words = NDArray[np.object_]

# Spellings that pint lacks or reads as something else, by their lower case.
_SPELLINGS = {
    **{
        name.lower(): name for name in ("Pa", "kPa", "MPa", "GPa", "Hz", "kHz", "GHz", "Mpsi", "degC", "degF")
    },
    **dict.fromkeys(
        ("", "-", "1", "frac", "fraction", "v/v", "dec", "ratio", "none", "unitless", "dimensionless"), "1"
    ),
    **dict.fromkeys(("%", "pct", "percent", "pu", "p.u.", "vol%", "%vol"), "%"),
    **dict.fromkeys(("g/cc", "gm/cc", "gr/cc", "g/cm3", "g/ml", "gcc", "g/c3", "gm/cm3"), "g/cm3"),
    **dict.fromkeys(("psig", "psia", "psid"), "psi"),
    **dict.fromkeys(("c", "°c"), "degC"),
    **dict.fromkeys(("f", "°f"), "degF"),
    **{
        "k": "kelvin",
        "kb": "kbar",
        "bars": "bar",
        "barg": "bar",
        "fps": "ft/s",
        "kms": "km/s",
        "n/mm2": "MPa",
    },
}
_TURNS = {"rad/s": 1 / (2 * math.pi), "rpm": 1 / 60}
_PLAUSIBLE = {
    "density": ((0.5, 6), ("g/cm3", "kg/m3")),
    "modulus": ((0.3, 300), ("GPa", "MPa", "kPa", "Pa")),
    "vp": ((1.4, 9), ("km/s", "m/s", "ft/s")),
    "vs": ((0.6, 5.5), ("km/s", "m/s", "ft/s")),
}


class UnitError(ValueError):
    pass


class Conversion(NamedTuple):
    factor: float = 1.0
    shift: float = 0.0
    reciprocal: bool = False
    """For a slowness."""

    def __call__(self, values: Array) -> Array:
        if self == Conversion():
            return values
        with np.errstate(all="ignore"):
            return tidy(self.factor / values if self.reciprocal else values * self.factor + self.shift)


def tidy(values: Array) -> Array:
    """Round to 12 digits, so that 4410 m/s is the very number that 4.41 km/s is."""
    with np.errstate(all="ignore"):
        digits = 11 - np.floor(np.log10(np.abs(values)))
        up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
        return np.where(np.abs(digits) <= 22, np.round(values * up / down) * down / up, values)


def spelled(unit: str) -> str:
    """One spelling for each unit: `KM S-1` and `km/sec` become `km/s`."""
    text = unicodedata.normalize("NFKC", unit).strip().replace("−", "-").replace("μ", "u").replace("^", "")
    if text in ("MHz", "mHz", "Mg/m3"):
        return text
    text = re.sub(r"[ .·*_]+([a-z]+)-([1-3])$", r"/\1\2", text.lower().replace("**", ""))
    text = re.sub(r"(?<=[a-z])1$|\s+", "", text.replace("_per_", "/").replace("_", "/"))
    text = re.sub(r"sec(ond)?s?\b", "s", text).replace("/f/", "/ft/")
    return _SPELLINGS.get(text, "us/ft" if text == "us/f" else text)


@functools.cache
def conversion(unit: str, dimension: str) -> Conversion:
    """To our unit for `dimension`. Raises UnitError."""
    name, ours = spelled(unit), UNITS[dimension]
    if name == ours:
        return Conversion()
    if ours == "1" and name == "%":
        return Conversion(0.01)
    if dimension == "frequency" and name in _TURNS:
        return Conversion(_TURNS[name])
    if name == "mhz":
        raise UnitError(f"'{unit}' could be MHz or mHz")
    # Only a plain product of names reaches pint, whose parser would also do arithmetic.
    if ours != "1" and len(name) < 30 and re.fullmatch(r"[A-Za-z]+[23]?(/[A-Za-z]+[23]?)?", name):
        registry = _registry()
        try:
            source, target = (registry.Unit(re.sub(r"([23])", r"**\1", text)) for text in (name, ours))
            if dimension == "velocity" and (1 / source).is_compatible_with(target):
                return Conversion((1 / source).m_as(target), reciprocal=True)
            zero, one = (registry.Quantity(x, source).m_as(target) for x in (0.0, 1.0))
            return Conversion(one - zero, zero)
        except (AttributeError, TypeError, ValueError):
            pass
    raise UnitError(
        f"'{unit}' is not a unit of {dimension}" + (f", such as {ours}" if ours != "1" else ", such as %")
    )


def is_unit(unit: str, dimension: str) -> bool:
    try:
        conversion(unit, dimension)
    except UnitError:
        return False
    return True


def amount(text: str, dimension: str) -> tuple[float, bool]:
    """A number with an optional unit, in our unit; and whether it was a percentage."""
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", text)
    if not match or not math.isfinite(float(match[1])):
        raise UnitError(
            f"'{text}' is not a number with a unit, such as 1% or 0.02 {UNITS[dimension]}".removesuffix(" 1")
        )
    if match[2].strip() == "%":
        return float(match[1]) / 100, True
    convert = conversion(match[2] or UNITS[dimension], dimension)
    if convert.reciprocal:
        raise UnitError(f"'{text}' is a slowness. Give a velocity or a percentage")
    return float(convert(np.array(float(match[1])))), False


def plausible_units(kind: str, values: Array, imperial: bool) -> list[str]:
    """The common units in which nearly all of `values` would be those of a rock."""
    values = values[values > 0]
    if not len(values):
        return [UNITS["velocity" if kind in ("vp", "vs") else kind]]
    low, high = np.quantile(values, [0.05, 0.95], method="nearest")
    if kind == "fraction":
        return ["1"] if high <= 1 else ["%"]
    dimension = "velocity" if kind in ("vp", "vs") else kind
    (least, most), units = _PLAUSIBLE[kind]
    if dimension == "velocity" and high < most:
        return ["km/s"]
    if imperial:
        # A laboratory that reports psi may well use feet, so even slow readings count against m/s.
        least, units = least / 4, (*units, "psi", "Mpsi") if kind == "modulus" else units
    factors = {unit: conversion(unit, dimension).factor for unit in units}
    return [unit for unit, factor in factors.items() if low * factor >= least and high * factor <= most]


@functools.cache
def _registry() -> "pint.UnitRegistry":
    import pint  # Half a second, which a table in our own units need not pay.

    return pint.UnitRegistry()
