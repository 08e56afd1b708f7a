"""The names of a table's columns, and what each means. Tables and models both speak this."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Names: TypeAlias = str | Sequence[str] | None
"""Of samples or quantities: one, several, or None for the default."""
States: TypeAlias = Mapping[str, "ArrayLike"]
"""For each column of state, a value or several, as numbers or as text with a unit."""

STRESSES = (
    "pressure",
    "confining_pressure",
    "pore_pressure",
    "axial_stress",
    "stress_1",
    "stress_2",
    "stress_3",
)
STATES = (*STRESSES, "frequency", "saturation")
SHIFTS = ("temperature", "viscosity")
"""States that only some models describe."""
STRAINS = {"strain_volume": (1, 1, 1), "strain_axial": (0, 0, 1), "strain_radial": (0.5, 0.5, 0)}
"""As weights on the shortening along each axis."""
LOADED_POROSITY = "porosity_under_load"
"""What the reader makes of a porosity that falls with pressure."""
TRANSPORT = ("permeability", "resistivity")
THOMSEN = ("epsilon", "gamma", "delta")
AIDS = {
    "grain_density": "density",
    "vp_vs": "ratio",
    "phase_angle": "angle",
    "delay_p": "time",
    "delay_s": "time",
    **dict.fromkeys(THOMSEN, "ratio"),
}
"""Columns that are read only where the table lacks what they would give."""
RAW = AIDS | {
    "uniaxial_stress": "stress",
    "deviatoric_stress": "stress",
    "saturated_density": "density",
    "angle": "angle",
    "length": "length",
    "vsh": "velocity",
    "vsv": "velocity",
}
"""Columns that the reader turns into others, as it does travel times."""
MINERALS = ("quartz", "feldspar", "calcite", "dolomite", "clay", "anhydrite", "halite", "pyrite", "kerogen")
WHOLE_ROCK = 1.05
"""Measured fractions may add up to a little more than 1."""
PROPERTIES = {
    "density": "density",
    "dry_density": "density",
    "porosity": "fraction",
    "K_mineral": "modulus",
    "K_fluid": "modulus",
    "fluid_density": "density",
    "depth": "depth",
    **dict.fromkeys(MINERALS, "fraction"),
}
OF_PLUG = (*PROPERTIES, "length", "saturated_density", "grain_density", "delay_p", "delay_s")
"""What need be written only once for a sample."""
ROCKS = ("dry", "saturated", "as measured")
"""What the parameters of a fit may describe."""
LEGS = ("loading", "unloading")
UNLOADING = "unloading"
"""What the reader makes of the legs of a cycle that is fitted whole: a column of 0 and 1."""
TEXTS = ("sample", "fluid", "leg")
UNITS = {
    "stress": "MPa",
    "frequency": "Hz",
    "velocity": "km/s",
    "modulus": "GPa",
    "density": "g/cm3",
    "temperature": "degC",
    "angle": "deg",
    "length": "mm",
    "time": "us",
    "fraction": "1",
    "ratio": "1",
    "strain": "1",
    "permeability": "mD",
    "resistivity": "ohm.m",
    "viscosity": "cP",
    "depth": "m",
}
STIFFNESSES = ("C11", "C22", "C33", "C44", "C55", "C66", "C12", "C13", "C23")
_SHEAR_BY_AXES = {"12": "C66", "13": "C55", "23": "C44"}
_ANGLE = r"(?:_(\d+(?:\.\d+)?))?"


@dataclass(frozen=True)
class Measurement:
    """A column of measured values."""

    name: str
    quantity: str
    """One of `physics.measurement.QUANTITIES`."""
    reading: str
    """One of `physics.measurement.READINGS`."""
    angle: float | None
    """Degrees from axis 3, where the name gives them."""
    families: tuple[str, ...]
    """The other keys of `noise` that cover it, narrowest first."""

    @property
    def dimension(self) -> str:
        if self.reading == "velocity":
            return "velocity"
        if (family := self.families[-1]) in ("strain", "porosity", *TRANSPORT):
            return "fraction" if family == "porosity" else family
        return "ratio" if self.reading == "inv_q" or family.startswith("nu") else "modulus"

    @property
    def cumulative(self) -> bool:
        """Whether it adds up along the load path, from an unknown zero."""
        return self.name in (*STRAINS, LOADED_POROSITY)

    @property
    def static(self) -> bool:
        """Whether it comes from slow, drained loading."""
        return self.cumulative or self.name.endswith("_static")

    @property
    def logarithmic(self) -> bool:
        """Whether its logarithm is what is fitted."""
        return self.name in TRANSPORT

    @property
    def signed(self) -> bool:
        """Whether what is fitted can be 0, so that its error is no share of it."""
        return self.dimension not in ("velocity", "modulus") or self.quantity in ("C12", "C13", "C23")

    @property
    def on_axis(self) -> bool:
        """Whether a plug cut along axis 3 can give it."""
        if self.cumulative or self.name == "E_static":
            return True
        return self.angle == 0 or (self.angle is None and self.quantity in ("C33", "C44", "C55", "nu_vh"))

    @property
    def plug(self) -> str | None:
        """The plug that gives it: its angle from axis 3, or "axis_2". None if it takes several."""
        if self.angle is not None:
            return f"{self.angle:g}"
        if re.fullmatch(r"v\d\d", base := self.name.removeprefix("inv_q_")):
            return {"1": "90", "2": "axis_2", "3": "0"}[base[1]]
        if self.on_axis or self.name == "E":
            return "0"
        return (
            "axis_2"
            if self.quantity == "C22"
            else "90"
            if self.quantity in ("C11", "C66", "nu_hv", "nu_hh")
            else None
        )

    @property
    def directionless(self) -> bool:
        """Whether the name has a meaning only in an isotropic rock."""
        return self.name.removeprefix("inv_q_").removesuffix("_loss") in ("vp", "vs", "E", "nu", "mu")


@functools.cache
def measurement(name: str) -> Measurement | None:
    if name in (*STRAINS, LOADED_POROSITY, *TRANSPORT):
        return Measurement(name, name, "value", None, (name.split("_")[0],))
    if name.endswith("_static"):
        base = measurement(name.removesuffix("_static"))
        if base is None or base.reading != "value" or base.static or base.logarithmic:
            return None
        return replace(base, name=name, families=(base.families[-1] + "_static",))
    if name.startswith("inv_q_") or name.endswith("_loss"):
        reading = "inv_q" if name.startswith("inv_q_") else "loss"
        base = measurement(name.removeprefix("inv_q_") if reading == "inv_q" else name.removesuffix("_loss"))
        if base is None or not (base.reading == "value" or (base.reading, reading) == ("velocity", "inv_q")):
            return None
        return (
            None
            if base.dimension == "ratio" or base.static or base.logarithmic
            else Measurement(name, base.quantity, reading, base.angle, (reading,))
        )
    if match := re.fullmatch("(vp|vs|vsh|vsv|E)" + _ANGLE, name):
        wave, angle = match[1], float(match[2]) if match[2] else None
        # Off the axis there are two shear waves, so `vs` alone does not say which.
        if (angle or 0) > 90 or (wave == "vs" and angle) or (wave in ("vsh", "vsv") and angle is None):
            return None
        if wave == "E":
            return Measurement(name, "E", "value", angle, ("E",))
        general, along, across = {"vp": ("P", "C33", "C11"), "vsh": ("SH", "C44", "C66")}.get(
            wave, ("SV", "C55", "C55")
        )
        quantity = along if not angle else across if angle == 90 else general
        return Measurement(name, quantity, "velocity", angle, (wave, wave[:2]))
    if re.fullmatch("v[123][123]", name):
        axes = "".join(sorted(name[1:]))
        family = "vs" if axes in _SHEAR_BY_AXES else "vp"
        return Measurement(name, _SHEAR_BY_AXES.get(axes, f"C{axes}"), "velocity", None, (family,))
    if name in ("nu", "nu_vh", "nu_hv", "nu_hh"):
        return Measurement(name, "nu_vh" if name == "nu" else name, "value", None, ("nu",))
    if name in ("K", "mu", *STIFFNESSES):
        return Measurement(name, name, "value", None, (name if name in ("K", "mu") else "C",))
    return None


def dimension_of(name: str) -> str | None:
    """The key of `UNITS` for a column of numbers, "text" for one of words, None for a stranger."""
    if name in TEXTS:
        return "text"
    if name in STRESSES:
        return "stress"
    if name in ("frequency", "saturation", *SHIFTS):
        return "fraction" if name == "saturation" else name
    base = name.removesuffix("_sd")
    if wave_timed_by(base):
        return "time"
    return found.dimension if (found := measurement(base)) else PROPERTIES.get(base) or RAW.get(base)


def base_of(name: str) -> str:
    """The modulus or wave of which a column is the loss, the 1/Q or the static value."""
    return name.removeprefix("inv_q_").removesuffix("_loss").removesuffix("_static")


def optional_kind(name: str) -> str | None:
    """For a column that most fits do without. It is read only for a model that takes its kind."""
    if name in ("viscosity", "depth"):
        return name
    found = measurement(name.removesuffix("_sd"))
    return "static" if found and found.static else "transport" if found and found.logarithmic else None


def wave_timed_by(name: str) -> str | None:
    """The velocity that a travel time gives: vp for tp, and vsh_90 for tsh_90."""
    wave = "v" + name[1:]
    return wave if name.startswith(("tp", "ts")) and (measurement(wave) or wave in RAW) else None


def holds_readings(name: str) -> bool:
    """Whether a column is a measurement, or will become one."""
    return bool(measurement(name) or wave_timed_by(name)) or name in ("vsh", "vsv")


def parameter_dimension(name: str) -> str:
    """What a unit on a parameter's prior must measure. Times and rates are given as bare numbers."""
    if re.match(r"(K|mu|C\d\d|M)(_|$)", name):
        return "modulus"
    if name.startswith(("A_", "B_")):
        return (
            name[2:] if name[0] == "A" and name[2:] in TRANSPORT else dimension_of("v" + name[2:]) or "ratio"
        )
    return PROPERTIES.get(name, "ratio")


def is_latent(quantity: str) -> bool:
    """For a result file, which has only names: whether it is a random number behind an answer."""
    return quantity.startswith(("latent_", "offset_"))


def describes_rock(quantity: str) -> bool:
    """Whether a quantity of a fit would differ between the dry rock and the saturated one."""
    others = (
        "scatter_",
        "offset_",
        "latent_",
        "angle_",
        "model_error",
        "static_error",
        "spectrum_roughness",
        "K_fluid",
        "K_mineral",
        "fluid_density",
        "dry_density",
        "porosity",
        "unrelaxed_share",
        "wet_",
    )
    return not (
        quantity.startswith(others) or quantity.endswith(("_solid", "_wet")) or quantity in ("n", "density")
    )


def unit_of(name: str) -> str:
    return UNITS.get(dimension_of(name) or "", "")


def with_unit(name: str, unit: str) -> str:
    return name if unit in ("", "1") else f"{name} [{unit}]"


EXAMPLE_NAMES = (
    *TEXTS,
    *STATES,
    *(*SHIFTS, "deviatoric_stress", "angle", "length", "tp", "ts"),
    *(*STRAINS, LOADED_POROSITY, "K_static", "E_static", "nu_static", "mu_static", *TRANSPORT),
    *PROPERTIES,
    *(*AIDS, "uniaxial_stress"),
    *("vp", "vs", "vs_0", "vp_0", "vp_45", "vp_90", "vsh_45", "vsh_90", "vsv_45", "v11", "v12", "v33"),
    *("K", "mu", "E", "E_0", "nu", "nu_vh", "nu_hv", "nu_hh", *STIFFNESSES, "E_loss", "inv_q_E", "vp_sd"),
)
