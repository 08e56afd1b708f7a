"""What a fluid's name stands for, at a temperature in °C and a pressure in MPa.

Brine and oil follow Batzle and Wang (1992), Geophysics 57, 1396. The pure fluids are CoolProp's (Bell et al.,
2014, Ind. Eng. Chem. Res. 53, 2498).
"""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval2d

from ..errors import InputError, suggestion
from .units import Array

Value = Any
"""A number, or an array of them."""
_PURE = {"water": "Water", "methane": "Methane", "co2": "CarbonDioxide"}
NAMES = ("brine", "oil", *_PURE)
SEA_WATER, MEDIUM_OIL = 0.035, 32.0
"""The salinity and the API gravity that hold where none is given."""
ATMOSPHERE = 0.101325
"""In MPa. No pore pressure at all means this one."""
GAUGE = re.compile(r"(?<![a-z])(bar|psi)g(?![a-z])", re.IGNORECASE)
"""A unit whose zero is the atmosphere. That cancels in an effective stress, but can decide a phase."""
_HOTTEST, _HIGHEST, _SALTIEST = 100.0, 100.0, 0.32
"""°C, MPa and mass fraction: the reach of the data behind Batzle and Wang's velocities."""
_HEAVIEST_OIL, _LIGHTEST_OIL = 5, 100
_CRITICAL = {"water": (373.946, 22.064), "methane": (-82.586, 4.5992), "co2": (30.978, 7.3773)}
"""°C and MPa."""
_MELTS_BELOW = {"water": 0.0, "methane": -160.0, "co2": -35.0}
"""°C, at up to 100 MPa."""
_WATER_VELOCITY = np.array(
    [
        [1402.85, 1.524, 3.437e-3, -1.197e-5],
        [4.871, -0.0111, 1.739e-4, -1.628e-6],
        [-0.04783, 2.747e-4, -2.135e-6, 1.237e-8],
        [1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10],
        [-2.197e-7, 7.987e-10, 5.230e-11, -4.614e-13],
    ]
)
"""In m/s, by the powers of temperature and of pressure (their table 1)."""


class PoreFluid(NamedTuple):
    density: Value
    """g/cm3"""
    bulk_modulus: Value
    """GPa, adiabatic"""
    viscosity: Value
    """cP"""


def _brine(t: Array, p: Array, s: Array) -> PoreFluid:
    """Their equations 27 to 29, and 32."""
    of_heat = -80 * t - 3.3 * t**2 + 0.00175 * t**3
    of_pressure = p * (489 - 2 * t + 0.016 * t**2 - 1.3e-5 * t**3) - p**2 * (0.333 + 0.002 * t)
    water = 1 + 1e-6 * (of_heat + of_pressure)
    of_salt = 300 * p - 2400 * p * s + t * (80 + 3 * t - 3300 * s - 13 * p + 47 * p * s)
    density = water + s * (0.668 + 0.44 * s + 1e-6 * of_salt)
    linear = 1170 - 9.6 * t + 0.055 * t**2 - 8.5e-5 * t**3 + 2.6 * p - 0.0029 * t * p - 0.0476 * p**2
    velocity = (
        polyval2d(t, p, _WATER_VELOCITY) + s * linear + s**1.5 * (780 - 10 * p + 0.16 * p**2) - 820 * s**2
    )
    cooling = np.exp(-(0.42 * (s**0.8 - 0.17) ** 2 + 0.045) * np.maximum(t, 0) ** 0.8)
    return PoreFluid(density, 1e-6 * density * velocity**2, 0.1 + 0.333 * s + (1.65 + 91.9 * s**3) * cooling)


def _dead_oil(t: Array, p: Array, api: Array) -> PoreFluid:
    """With no gas in solution: their equations 18 to 20, 25 and 26."""
    standard = 141.5 / (api + 131.5)
    pressed = standard + (0.00277 * p - 1.71e-7 * p**3) * (standard - 1.15) ** 2 + 3.49e-4 * p
    density = pressed / (0.972 + 3.81e-4 * (t + 17.78) ** 1.175)
    coupling = 0.0115 * (4.12 * np.sqrt(1.08 / standard - 1) - 1)
    velocity = 2096 * np.sqrt(standard / (2.6 - standard)) - 3.7 * t + 4.64 * p + coupling * t * p
    at_surface = 10 ** (0.505 * 10 ** (5.693 - 2.863 / standard) * (17.8 + t) ** -1.163) - 1
    level = np.log10(at_surface)
    gain = 10 ** (18.6 * (0.1 * level + (level + 2) ** -0.1 - 0.985))
    return PoreFluid(density, 1e-6 * density * velocity**2, at_surface + 0.145 * p * gain)


def _boiling_pressure(name: str, temperature: float) -> float:
    """In MPa; NaN above the critical temperature, or below the triple point."""
    from CoolProp import CoolProp

    try:
        return CoolProp.PropsSI("P", "T", temperature + 273.15, "Q", 0, _PURE[name]) / 1e6
    except ValueError:
        return math.nan


def _pure(name: str, temperature: Array, pressure: Array) -> PoreFluid:
    from CoolProp import CoolProp  # It takes seconds to load.

    state, found = CoolProp.AbstractState("HEOS", _PURE[name]), np.empty((3, *temperature.shape))
    for place in np.ndindex(temperature.shape):
        t, p = float(temperature[place]), float(pressure[place])
        try:
            # Its equation starts at the triple point, a hundredth of a degree above the 0 °C of an ice bath.
            kelvin = max(t, 0.01) + 273.15 if name == "water" and t >= 0 else t + 273.15
            state.update(CoolProp.PT_INPUTS, 1e6 * p, kelvin)
            density = state.rhomass()
            found[:, *place] = (
                density / 1e3,
                density * state.speed_sound() ** 2 / 1e9,
                1e3 * state.viscosity(),
            )
        except ValueError:
            where = f"{name} at {t:g} °C and {p:g} MPa"
            if math.isclose(p, _boiling_pressure(name, t), rel_tol=1e-3):
                raise InputError(
                    f"{where} is on its boiling line, so it may be liquid, vapour or both. Give a pore "
                    "pressure "
                    "a little higher for the liquid, or a little lower for the vapour."
                ) from None
            cause = (
                "is solid, or nearly so" if t < _MELTS_BELOW[name] else "is outside the range of its equation"
            )
            raise InputError(f"{where} {cause}. Check the temperature and the pore pressure.") from None
    return PoreFluid(*found)


def phase(name: str, temperature: float, pressure: float) -> str:
    """Of a pure fluid."""
    critical_temperature, critical_pressure = _CRITICAL[name]
    if temperature >= critical_temperature:
        return "supercritical" if pressure >= critical_pressure else "gas"
    boils_at = _boiling_pressure(name, max(temperature, 0.01) if name == "water" else temperature)
    return "liquid" if max(pressure, ATMOSPHERE) > boils_at else "vapour"


def _refuse_unphysical(name: str, t: Array, p: Array, api: Array) -> None:
    """Batzle and Wang's polynomials give a number for any state."""
    if name == "oil" and not ((api >= _HEAVIEST_OIL) & (api <= _LIGHTEST_OIL)).all():
        raise InputError(
            f"api is in degrees API, from {_HEAVIEST_OIL} to {_LIGHTEST_OIL}. An oil of 850 kg/m3 has "
            "about 35."
        )
    if name == "brine":
        for hot, low in zip(t[t > _HOTTEST].tolist(), p[t > _HOTTEST].tolist(), strict=True):
            if phase("water", hot, low) != "liquid":
                raise InputError(
                    f"At {hot:g} °C and {low:g} MPa water is no liquid, so this brine has boiled. Check the "
                    "temperature, which is in °C, and the pore pressure."
                )


def pore_fluid(
    name: str, temperature: Value, pressure: Value, salinity: Value = SEA_WATER, api: Value = MEDIUM_OIL
) -> PoreFluid:
    if (name := str(name).lower()) not in NAMES:
        raise InputError(f"'{name}' is no fluid that mcinv knows. {suggestion(name, NAMES)}")
    t, p, s, gravity = np.broadcast_arrays(
        *(np.asarray(value, float) for value in (temperature, pressure, salinity, api))
    )
    if not ((s >= 0) & (s < 1)).all():
        raise InputError("salinity is a mass fraction, from 0 to 1. For 50,000 ppm, give 0.05.")
    if not ((p >= 0) & (t > -273.15)).all():
        raise InputError(
            "A fluid needs a pore pressure of at least 0, and a temperature above absolute zero."
        )
    p = np.maximum(p, ATMOSPHERE)
    _refuse_unphysical(name, t, p, gravity)
    with np.errstate(all="ignore"):
        found = (
            _pure(name, t, p)
            if name in _PURE
            else _brine(t, p, s)
            if name == "brine"
            else _dead_oil(t, p, gravity)
        )
    if not all((value > 0).all() for value in found[:2]):
        raise InputError(f"This state of {name} is far outside the range of Batzle and Wang's equations.")
    return PoreFluid(*(np.asarray(value)[()] for value in found))


def cautions(name: str, temperature: Value, pressure: Value, salinity: Value = SEA_WATER) -> Iterator[str]:
    """Where the equation is used outside its range, or gives another phase than the name suggests."""
    hottest, coldest, highest = np.max(temperature), np.min(temperature), np.max(pressure)
    name = name.lower()
    if name in ("brine", "oil") and (hottest > _HOTTEST or coldest < 0 or highest > _HIGHEST):
        reach = f"0 to {_HOTTEST:g} °C and {_HIGHEST:g} MPa"
        yield f"{name} is outside the range of Batzle and Wang's data, {reach}"
    if name == "brine" and np.max(salinity) > _SALTIEST:
        yield f"a salinity above {_SALTIEST} is outside the range of Batzle and Wang's data"
    if name == "methane" and hottest > 352:
        yield "methane is outside the range of its equation, which ends at 352 °C"
    if (
        name == "water"
        and hottest > _HOTTEST - 1
        and np.min(pore_fluid(name, temperature, pressure).density) < 0.3
    ):
        yield "the water is steam"
