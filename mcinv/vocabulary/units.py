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

# What a laboratory means by a spelling that pint lacks or reads as something else, by its lower case.
_MEANINGS = {
    "1": "- 1 frac fraction v/v dec decimal ratio none unitless dimensionless mm/mm m/m in/in",
    "ustrain": "uε ue ustrain microstrain microstrains um/m 1e-6 10-6 x10-6 ×10-6",
    "mstrain": "mε mstrain millistrain mm/m ‰ 1e-3 10-3 x10-3 ×10-3",
    "mD": "md mdarcy millidarcy",
    "uD": "ud microdarcy",
    "nD": "nd nanodarcy",
    "darcy": "d darcy darcies",
    "ohm.m": "ohm.m ohmm ohm-m ohm*m ohm·m ohm/m ωm ω.m ω-m ω·m",
    "ohm.cm": "ohm.cm ohmcm ohm-cm ohm·cm ωcm ω.cm ω·cm",
    "cP": "cp centipoise mpa.s mpas mpa-s mpa*s mpa·s",
    "Pa.s": "pa.s pas pa-s pa*s pa·s",
    "%": "% pct percent pu p.u. vol% %vol vol.% volpercent volpct vol/percent vol/%",
    "g/cm3": "g/cc gm/cc gr/cc g/cm3 g/ml gcc g/c3 gm/cm3 gcm3 gpcc gpcm3 gr/cm3 gr/ml gm/ml ton/m3 "
    "tons/m3 tonne/m3 г/см3",
    "kg/m3": "kg/m3 kgm3 kgpm3 k/m3",
    "lb/ft3": "lb/ft3 pcf",
    "m/s": "m/s mps м/с",
    "km/s": "km/s kms kmps mm/us км/с",
    "ft/s": "ft/s fps ftps",
    "kft/s": "kft/s kf/s kfps",
    "lbf": "lb lbs",
    "us/ft": "us/ft us/f uspft",
    "psi": "psi psig psia psid lb/in2 lbs/in2",
    "Mpsi": "mpsi mmpsi msi",
    "kgf/cm2": "kg/cm2 kgf/cm2",
    "kbar": "kb kbar kbars",
    "bar": "bar bars barg bara бар",
    # Nobody loads a rock by millipascals.
    "MPa": "mpa n/mm2 мпа",
    "degC": "c °c degc oc celsius degreesc degreec degreescelsius",
    "degF": "f °f degf degreesf fahrenheit",
    "kelvin": "k °k degk kelvin",
    "deg": "° deg degree degrees",
    "Hz": "hz hertz cycles/s cycle/s cyc/s c/s cps rps rev/s 1/s /s s-1",
    "rad/s": "rad/s radian/s radians/s rads/s",
    "rpm": "rpm cpm rev/min cycles/min 1/min",
    "kN": "kn",
    "us": "us microsecond microseconds micros",
    **{
        name: name.lower()
        for name in ("Pa", "kPa", "GPa", "hPa", "kHz", "GHz", "N/m2", "kN/m2", "MN/m2", "GN/m2")
    },
}
_SPELLINGS = {"": "1"} | {word: unit for unit, words in _MEANINGS.items() for word in words.split()}
_COMMON = {
    "stress": "Pa hPa kPa MPa GPa psi kpsi ksi Mpsi bar kbar Mbar mbar atm N/m2 kN/m2 MN/m2 GN/m2 kgf/cm2",
    "frequency": "Hz kHz MHz mHz mhz GHz rad/s rpm",
    "velocity": "km/s m/s ft/s kft/s cm/s us/ft us/m",
    "density": "g/cm3 kg/m3 lb/ft3 Mg/m3 t/m3",
    "force": "N kN MN lbf kgf kip",
    "temperature": "degC degF kelvin",
    "angle": "deg rad",
    "length": "mm cm m um km in inch ft",
    "time": "us ms ns s min h",
    "fraction": "% 1",
    "strain": "ustrain mstrain",
    "permeability": "mD uD nD m2",
    "resistivity": "ohm.m ohm.cm",
    "viscosity": "cP Pa.s",
}
_KINDS = {unit: kind for kind, units in _COMMON.items() for unit in units.split()}
"""These are known without pint, which is slow to import."""
_HERTZ = {
    "kHz": 1e3,
    "MHz": 1e6,
    "GHz": 1e9,
    "mHz": 1e-3,
    "uHz": 1e-6,
    "rad/s": 1 / (2 * math.pi),
    "deg/s": 1 / 360,
    "rpm": 1 / 60,
}
"""Pint counts a cycle as 2 pi and a radian as 1, so it cannot be asked."""
_DARCY = 9.869233e-13
"""In m2."""
_FACTORS = {
    "fraction": {"%": 0.01},
    "ratio": {"%": 0.01},
    "strain": {"strain": 1.0, "%": 0.01, "mstrain": 1e-3, "ustrain": 1e-6},
    "frequency": _HERTZ,
    "angle": {"rad": 180 / math.pi},
    "permeability": {"darcy": 1e3, "uD": 1e-3, "nD": 1e-6, "m2": 1e3 / _DARCY, "um2": 1e-9 / _DARCY},
    "resistivity": {"ohm.cm": 0.01},
    "viscosity": {"Pa.s": 1e3},
    "depth": {"km": 1e3, "ft": 0.3048},
}
"""The kinds whose every unit is listed."""
_SIEMENS = re.compile("[mµμud]?S ?/ ?c?m")
"""In lower case it would be a slowness."""
_EITHER = {"mhz": "MHz or mHz", "MBAR": "Mbar or mbar"}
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
        if self == UNCONVERTED:
            return values
        with np.errstate(all="ignore"):
            return tidy(self.factor / values if self.reciprocal else values * self.factor + self.shift)

    def undone(self, value: float) -> float:
        return self.factor / value if self.reciprocal else (value - self.shift) / self.factor


UNCONVERTED = Conversion()


def tidy(values: Array) -> Array:
    """Round to 12 digits, so that 4410 m/s is the very number that 4.41 km/s is."""
    with np.errstate(all="ignore"):
        digits = 11 - np.floor(np.log10(np.abs(values)))
        up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
        return np.where(np.abs(digits) <= 22, np.round(values * up / down) * down / up, values)


def spelled(unit: str) -> str:
    """One spelling for each unit: `KM S-1` and `km/sec` become `km/s`. Case changes only where it is no
    help.
    """
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip().replace("−", "-").replace("μ", "u")
    text = re.sub(
        r"(?i)^(k?g|Mg|k?m|ft|N|rad)[ .·*_]*(c?m|s)-([1-3])$",
        r"\1/\2\3",
        text.replace("^", "").replace("**", ""),
    )
    text = re.sub(r"(?i)[ .·*_]+([a-z]+)-([1-3])$", r"/\1\2", text)
    text = re.sub(
        r"(?i)(?<=[a-z])1$|\s+", "", re.sub(r"(?i)[_ ]per[_ ]|(?<!deg)_", "/", text).replace("_", "")
    )
    text = re.sub(r"(?i)(?:(?<=[/umn])|^)sec(ond)?s?\b", "s", text).replace("/f/", "/ft/")
    # No rock weighs milligrams to the cubic metre.
    text = "Mg/m3" if text.lower() == "mg/m3" else text
    if text in _KINDS or text in _EITHER:
        return text
    return _SPELLINGS.get(text.lower()) or (text.lower() if text.lower() in _KINDS else text)


def common_kind(unit: str) -> str | None:
    """What one of the usual units measures; a modulus counts as a stress."""
    return _KINDS.get(spelled(_without_multiplier(unit)[1]))


def kind_of(unit: str) -> str | None:
    """The same for any unit of a state or a measurement."""
    if _SIEMENS.fullmatch(unit.strip()):
        return None
    kinds = ("stress", "velocity", "density", "frequency", "temperature")
    return common_kind(unit) or next((kind for kind in kinds if is_unit(unit, kind)), None)


def _without_multiplier(unit: str) -> tuple[float, str]:
    """As in "10^6 psi"."""
    raised = re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: "^" + unicodedata.normalize("NFKC", match[0]), unit, count=1
    )
    match = re.fullmatch(r"\s*(?:10\^|1[eE]\+?)(\d\d?)\s*([A-Za-z].*)", raised)
    return (10.0 ** int(match[1]), match[2]) if match else (1.0, unit)


@functools.cache
def conversion(unit: str, dimension: str) -> Conversion:
    """To our unit for `dimension`. Raises UnitError."""
    (multiplier, bare), ours = _without_multiplier(unit), UNITS[dimension]
    if (name := spelled(bare)) in _EITHER and dimension in ("frequency", "stress", "modulus"):
        raise UnitError(f"'{unit}' could be {_EITHER[name]}")
    found = _converter(name, dimension) or _converter(name.lower(), dimension)
    if found is None:
        raise UnitError(
            f"'{unit}' is not a unit of {dimension}" + (f", such as {ours}" if ours != "1" else ", such as %")
        )
    return found._replace(factor=found.factor / multiplier if found.reciprocal else found.factor * multiplier)


def _converter(name: str, dimension: str) -> Conversion | None:
    ours = UNITS[dimension]
    if name == ours:
        return Conversion()
    if factors := _FACTORS.get(dimension):
        return Conversion(factors[name]) if name in factors else None
    if _KINDS.get(name, dimension) != dimension and (_KINDS[name], dimension) != ("stress", "modulus"):
        return None
    # Only a plain product of names reaches pint, whose parser would also do arithmetic.
    if len(name) >= 30 or not re.fullmatch(r"[A-Za-z]+[23]?(/[A-Za-z]+[23]?)?", name):
        return None
    registry = _registry()
    try:
        source, target = (registry.Unit(re.sub(r"([23])", r"**\1", text)) for text in (name, ours))
        if dimension == "velocity" and (1 / source).is_compatible_with(target):
            return Conversion((1 / source).m_as(target), reciprocal=True)
        zero, one = (registry.Quantity(x, source).m_as(target) for x in (0.0, 1.0))
        return Conversion(one - zero, zero)
    # Pint has errors of many kinds, as for decibels.
    except Exception:
        return None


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


def plausible_units(kind: str, values: Array, imperial: bool, reach: float = 1.0) -> list[str]:
    """The common units in which nearly all `values` would be a rock's, or up to `reach` times that."""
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
    return [
        unit for unit, factor in factors.items() if low * factor >= least and high * factor <= reach * most
    ]


@functools.cache
def _registry() -> "pint.UnitRegistry":
    import pint  # Half a second, which a table in our own units need not pay.

    return pint.UnitRegistry()
