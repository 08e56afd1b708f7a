"""A header from its parts: a quantity, a wave, a direction, a condition and a unit, in any order."""

import re
import unicodedata
from typing import NamedTuple

from ...vocabulary.columns import SHIFTS, STATES, dimension_of, holds_readings, measurement
from .names import GREEK, our_name


def _by_word(groups: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


_CONDITIONS = _by_word({"dry": "dry dried air", "saturated": "sat satd saturated wet"}) | {
    fluid: fluid
    for fluid in ("brine", "water", "oil", "gas", "glycerin", "glycerol", "glycerine", "kerosene", "decane")
}
_LEGS = _by_word({"loading": "loading increasing upload up", "unloading": "unloading decreasing down"})
_DIRECTIONS = _by_word({"0": "vertical vert axial", "90": "horizontal horiz hor radial"})
_TO_BEDDING = _by_word({"0": "perpendicular perp normal across", "90": "parallel par along"})
_STRAIN_AXES = _by_word(
    {
        "strain_axial": "axial ax a longitudinal vertical z",
        "strain_radial": "radial rad r lateral lat transverse circumferential circ hoop horizontal",
        "strain_volume": "volume volumetric vol v",
    }
)
_DEGREES = dict.fromkeys(("deg", "degree", "degrees"), "")
_SYNONYMS = _by_word(
    {
        "p": "p comp compressional compression longitudinal primary",
        "s": "s shear transverse secondary",
        "velocity": "v velocity velocities vel velo speed slowness",
        "time": "t tt time times tof traveltime arrival pick",
        "pressure": "pressure press pres stress sigma",
        "effective": "effective eff net ' ′ ’",
        "confining": "confining conf confinement cell chamber jacket sleeve radial lateral",
        "pore": "pore back",
        "deviatoric": "deviatoric deviator dev",
        "differential": "differential diff dif",
        "density": "density dens den rho rhob",
        "porosity": "porosity por poro phi",
        "modulus": "modulus moduli mod",
        "young": "young youngs e",
        "poisson": "poisson poissons nu",
        "temperature": "temperature temp",
        "frequency": "frequency freq",
        "length": "length len height",
        "error": "error err sd std stdev deviation uncertainty unc",
    }
)
_FILLERS = set(
    _by_word(
        {
            "grammar": "of the to at wave waves value ratio content fraction volume vol total",
            "method": "measured meas ultrasonic dynamic dyn applied avg average lab phase corrected corr",
            "of what": "rock plug core sample specimen",
            "of a time": "travel transit flight",
            "of drying and porosity": "oven room helium he",
        }
    )
)
_FILLS_ONLY = {
    **dict.fromkeys(("volume", "vol", "content", "fraction", "total"), ("fraction", "strain", "time")),
    **dict.fromkeys(("helium", "he"), ("fraction", "permeability")),
    "ratio": ("ratio",),
    "phase": ("velocity",),
}
"""Fillers that say something of any other kind of quantity: a pore volume is no pore pressure."""
_PLUG_WORDS = {"sample", "specimen", "plug", "core"}
_RUN_WORDS = {*_PLUG_WORDS, "run", "condition", "state", "fully", "with"}
_NAME_WORDS = {"id", "no", "nr", "num", "number", "#", "name", "code", "label", "ref"}
_JOINED_WORDS = {*_CONDITIONS, *_LEGS, *_DIRECTIONS, *_SYNONYMS} | {
    *("vp", "vs", "vsh", "vsv", "k", "g", "mu", "stat", "static", "dyn", "dynamic", "avg", "bulk")
}
_SHORTEST_PART = 3
"""Of the longer of two words that are run together. Any two letters might be taken for two words."""
_QUANTITIES = {
    frozenset(words.split()): name
    for name, choices in {
        "vp": "p velocity",
        "vs": "s velocity",
        "vsh": "sh velocity, vsh",
        "vsv": "sv velocity, vsv",
        "tp": "p time",
        "ts": "s time",
        "tsh": "sh time, tsh",
        "tsv": "sv time, tsv",
        "pressure": "pressure, effective pressure, effective confining pressure, effective c pressure, "
        "effective overburden, effective overburden pressure, differential p",
        "confining_pressure": "confining pressure, confining p, hydrostatic pressure, "
        "total pressure, total confining pressure, "
        "hydrostatic confining pressure, isostatic pressure, horizontal pressure",
        "pore_pressure": "pore pressure, pore p, pore fluid pressure",
        "axial_stress": "axial pressure, vertical pressure",
        "deviatoric_stress": "deviatoric, deviatoric pressure, deviatoric axial pressure, "
        "differential pressure, differential axial pressure, pressure difference",
        "density": "density, bulk density",
        "grain_density": "grain density, gr density, grn density, matrix density, particle density, "
        "solid density, mineral density, "
        "skeletal density, helium density, he density, helium grain density",
        "uniaxial_stress": "uniaxial pressure",
        "delay_p": "p delay, p time delay, p face time, p system time, p zero time",
        "delay_s": "s delay, s time delay, s face time, s system time, s zero time",
        "fluid_density": "fluid density, pore fluid density",
        "K_fluid": "fluid modulus, fluid bulk modulus",
        "K_mineral": "mineral bulk modulus, grain bulk modulus, grain modulus",
        "porosity": "porosity, effective porosity, open porosity, connected porosity",
        "K": "bulk modulus, bulk modulus k",
        "mu": "s modulus, s modulus g, s storage modulus, rigidity",
        "mu_loss": "s loss modulus",
        "E": "young, young modulus, young storage modulus",
        "nu": "poisson",
        "temperature": "temperature, test temperature, oven temperature",
        "frequency": "frequency, angular frequency, omega",
        "length": "length, l, path length",
        "permeability": "permeability, permeability k",
        "resistivity": "resistivity, electrical resistivity",
        "viscosity": "viscosity, pore fluid viscosity",
        "angle": "angle, orientation, direction, theta, propagation angle, propagation direction, "
        "angle symmetry axis, angle from symmetry axis, angle bedding normal, angle from bedding normal",
    }.items()
    for words in choices.split(",")
}


class Parts(NamedTuple):
    name: str
    condition: str = ""
    """What fills the pores: "dry", "saturated" or a fluid's name."""
    leg: str = ""


def words_of(text: str) -> list[str]:
    text = (
        unicodedata.normalize("NFKC", text.replace("º", "°"))
        .replace("'s", "s")
        .replace("’s", "s")
        .replace("°", " deg ")
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).lower()
    return re.findall(
        r"[^\W\d_]+|\d+(?:\.\d+)?|[^\w\s\-.,:;()\[\]{}]",
        "".join(f" {GREEK[c]} " if c in GREEK else c for c in text),
    )


def is_modifier(text: str) -> bool:
    """Whether the content of a bracket is words, and no unit."""
    words = words_of(text)
    known = {
        *_CONDITIONS,
        *_LEGS,
        *_DIRECTIONS,
        *_TO_BEDDING,
        "static",
        "dynamic",
        "ultrasonic",
        "bedding",
        "to",
        "deg",
        "grain",
        "bulk",
    }
    return words not in ([], ["deg"], ["1"]) and all(word in known or word[0].isdecimal() for word in words)


def _taken(words: list[str], meanings: dict[str, str]) -> set[str]:
    found = {meanings[word] for word in words if word in meanings}
    words[:] = [word for word in words if word not in meanings]
    return found


def _spelled_by(words: list[str]) -> str | None:
    whole, scale = our_name(" ".join(words)) if words else (None, 1.0)
    if whole and scale == 1 and whole != "sample" and not any(word[0].isdecimal() for word in words):
        return whole
    return _QUANTITIES.get(frozenset(_SYNONYMS.get(word, word) for word in words))


def _quantity(words: list[str]) -> str | None:
    """A filler is dropped only where it says nothing."""
    name = _spelled_by([word for word in words if word not in _FILLERS])
    kind = dimension_of(name or "")
    telling = [word for word in words if kind not in _FILLS_ONLY.get(word, (kind,))]
    if not (name and telling):
        return name
    with_them = _spelled_by([word for word in words if word not in _FILLERS or word in telling])
    is_total = telling == ["total"] and kind == "stress" and name != "pressure"
    return with_them or (name if is_total else None)


def _direction(words: list[str]) -> set[str]:
    """An angle is a number of degrees, or a number that follows the wave."""
    found = _taken(words, _DIRECTIONS)
    if _taken(words, dict.fromkeys(("bedding", "foliation", "layering"), "")):
        if not (stated := _taken(words, _TO_BEDDING)):
            # An angle from the bedding is the complement of ours, so the user must say.
            return set()
        found |= stated
    for n, word in reversed(list(enumerate(words))):
        if word[0].isdecimal() and (
            _taken(words[n + 1 : n + 2], _DEGREES) or (n and holds_readings(_quantity(words[:n]) or ""))
        ):
            found.add(f"{float(words.pop(n)):g}")
    _taken(words, _DEGREES)
    return found


def _strain(words: list[str]) -> str | None:
    if not _taken(words := words.copy(), dict.fromkeys(("strain", "strains", "eps"), "")):
        return None
    axes = _taken(words, _STRAIN_AXES)
    return min(axes) if len(axes) == 1 and {*words} <= _FILLERS else None


def _apart(word: str) -> list[str]:
    """Vpsat is two words. The last is never one letter, or "mode" and "state" would be moduli."""
    halves = [
        (word[:n], word[n:])
        for n in range(1, len(word) - 1)
        if word not in (*_JOINED_WORDS, *_FILLERS, "pair")
    ]
    known = (half for half in halves if {*half} <= _JOINED_WORDS and max(map(len, half)) >= _SHORTEST_PART)
    return list(next(known, [word]))


def wetness_in(text: str) -> float:
    """0 if a name such as berea_dry.csv says dry, 1 if it says saturated, and NaN otherwise."""
    found = {condition != "dry" for condition in _taken(words_of(text.replace("'", " ")), _CONDITIONS)}
    return float(*found) if len(found) == 1 else float("nan")


def condition_named(text: str) -> str | None:
    """What fills the pores, if a phrase such as "Brine-saturated plugs" says that and no more."""
    words = [word for word in words_of(text) if word not in _FILLERS and word.rstrip("s") not in _RUN_WORDS]
    found = _taken(words, _CONDITIONS)
    found -= {"saturated"} if len(found) > 1 and "dry" not in found else set()
    return min(found) if len(found) == 1 and not words else None


def without_effective(text: str) -> str | None:
    """Our name for a stress that its header calls effective, were it total."""
    words = words_of(text)
    kept = [word for word in words if _SYNONYMS.get(word) != "effective"]
    name = "axial_stress" if kept == ["sigma", "v"] else our_name("".join(kept))[0] or _quantity(kept)
    return name if kept != words and dimension_of(name or "") == "stress" else None


def parts_of(text: str) -> Parts | None:
    """`text` has no unit. None unless every word of it is understood."""
    words = words_of(text)
    if len(words) == 2 and words[0] in _PLUG_WORDS and words[1] in _NAME_WORDS:
        return Parts("sample")
    if (whole := _parts(words)) or our_name(text)[0]:
        return whole
    return _parts([half for word in words for half in _apart(word)])


def _parts(given: list[str]) -> Parts | None:
    words = given.copy()
    is_error = bool(_taken(words, {word: "" for word, meaning in _SYNONYMS.items() if meaning == "error"}))
    if is_error:
        _taken(words, dict.fromkeys(("standard", "st", "dev"), ""))
    conditions, legs = _taken(words, _CONDITIONS), _taken(words, _LEGS)
    is_static = not {"dynamic", "dyn"} & {*words} and _taken(words, {"static": "", "stat": ""})
    name, angles = _strain(words) or _quantity(words), set[str]()
    if name is None:
        angles = _direction(words)
        name = _quantity(words)
        if not (name and len(angles) == 1 and (name == "E" or name[0] in "vt")):
            return None
        name = f"{name}_{min(angles)}"
        # Polarisations, which only the user can place.
        if name in ("vs_1", "vs_2"):
            return None
    if is_static and not measurement(name := name if name.startswith("strain") else name + "_static"):
        return None
    if is_error and name in (*STATES, *SHIFTS):
        return None
    conditions -= {"saturated"} if len(conditions) > 1 and "dry" not in conditions else set()
    if len(conditions) > 1 or len(legs) > 1:
        return None
    condition = min(conditions, default="")
    if name == "density" and condition == "dry":
        name, condition = "dry_density", ""
    # "Brine density" is the fluid's own.
    elif name == "density" and condition and not {"sat", "satd", "saturated", "wet", "bulk"} & {*given}:
        name = "fluid_density"
    if condition and not (
        holds_readings(name)
        or name.startswith("vs_")
        or dimension_of(name) in ("stress", "density", "frequency")
    ):
        return None
    return Parts(name + "_sd" * is_error, condition, min(legs, default=""))
