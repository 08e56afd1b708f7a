"""What a column's header means: its name, its unit, and any state or condition in it."""

import functools
import math
import re
from typing import NamedTuple

from ...vocabulary.columns import dimension_of, holds_readings, wave_timed_by
from ...vocabulary.units import common_kind, spelled
from .header_parts import is_modifier, parts_of, words_of
from .names import key, our_name

_NUMBER = r"\d+(?:[.,]\d+)?"
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_LOGARITHM = re.compile(r"(?i)(log_?10|lg|ln|log)(?:[ _]+([^\s(\[]+)| ?\(([^()]+)\))(.*)")
_MAGNITUDE = re.compile(
    r"(?i)(?:\|([egk])\*?\||([egk]) ?\*|complex ((?:shear|bulk|young'?s) modulus)|complex modulus)(.*)"
)
_DIRECTION = re.compile(r"(?i)^(v ?_?(?:p|s[hv]?)) ?[(\[]([vh])[)\]]")
"""As in Vp(V), where no velocity is in volts."""
_SHORT_UNITS = ("time", "length", "temperature", "angle", "force")


class Header(NamedTuple):
    name: str | None
    """Ours, if the header is known. `inv_q_` alone is the 1/Q of whichever modulus the table has."""
    unit: str | None = None
    stem: str = ""
    """The header without its unit."""
    state: tuple[float, str] | None = None
    """A pressure or frequency and its unit, from a header such as Vp_20MPa."""
    scale: float = 1.0
    """1000 for a column of 1000/Q, and -1 for a column of Q."""
    condition: str = ""
    leg: str = ""
    by_parts: bool = False
    """Whether its name was put together, and is no usual spelling. It then yields to one that is."""
    passed_over: bool = False
    """Whether it is left unread for a known reason."""
    part: str = ""
    """Which of several columns of one quantity it is: a sample's name, or #2 for the second."""
    log_base: float = 0.0
    """If the cells are logarithms."""
    is_magnitude: bool = False
    """Of a complex modulus."""

    @property
    def identity(self) -> tuple[object, ...]:
        return self.name, self.state, self.condition, self.leg, self.part


def is_called(title: str, wanted: str) -> bool:
    """Whether the user's name for a column means this header, with or without its unit."""
    if ("*" in title) != ("*" in wanted) and key(wanted) == "delta":
        return False
    return title == wanted or (key(wanted) != "" and key(wanted) in (key(title), key(interpret(title).stem)))


def _split_unit(text: str) -> tuple[str, str | None]:
    brackets = re.finditer(r"\s*[\[({]([^\[\](){}]*)[\])}]", text)
    # A bracket that starts with a digit holds an angle or a pressure, as in Vp(45°).
    units = [
        bracket
        for bracket in brackets
        if bracket.start()
        and not is_modifier(bracket[1])
        and (common_kind(bracket[1]) or not re.match(r"\s*\d(?!\s*/)", bracket[1]))
    ]
    if units and (units[-1].end() == len(text) or common_kind(units[-1][1])):
        return (text[: units[-1].start()] + text[units[-1].end() :]).rstrip("_ ,"), units[-1][1]
    for joint in re.finditer(r"\s+in\s+|\s*[,/_ ]\s*|(?<=[a-z])(?=[MGk](?:Pa|Hz)$|%$)", text):
        stem, unit = text[: joint.start()], text[joint.end() :]
        kind = common_kind(unit) if stem and unit not in ("", "1") else None
        if kind == "angle" and stem[-1].isdigit():
            continue
        # A letter or two may as well be a subscript, unless the name calls for such a unit.
        if kind and (
            kind not in _SHORT_UNITS or len(unit) > 3 or dimension_of(_named(stem).name or "") == kind
        ):
            return stem, unit
    return text, None


def _named(stem: str, unit: str | None = None) -> Header:
    (name, scale), parts = our_name(stem), parts_of(stem)
    if parts and (name is None or parts.condition or parts.leg) and name != "saturation":
        return Header(parts.name, unit, stem, None, 1.0, parts.condition, parts.leg, by_parts=name is None)
    return Header(name, unit, stem, None, scale)


def _state_value(number: str, unit: str) -> float:
    """The 1,000 of "1,000 psi" is a thousand, and so is 1.000 in a unit that small."""
    marks = ",." if spelled(unit) in ("psi", "kPa", "Pa") else ","
    is_grouped = re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", number)
    return float(re.sub("[.,]", "" if is_grouped else ".", number))


def _with_state(text: str, unit: str | None) -> Header | None:
    """From a header such as Vp_20MPa, or "20 MPa Vp"."""
    found = re.fullmatch(
        rf"(.*?)(?:\s*@\s*|\s+at\s+|[ _(\[]*)(?<![\d.,])({_NUMBER})[ _]?([A-Za-z]+)[)\]]?(?:[ _]+(.+))?", text
    )
    # In "E_45 GPa" the number is an angle, and the unit is the modulus's own.
    if not found or common_kind(found[3]) not in ("stress", "frequency"):
        return None
    if spelled(found[3]) == "GPa" and not re.match(r"(?i)\s*v", found[1] or found[4] or ""):
        return None
    inner = interpret(f"{found[1]} {found[4] or ''}")
    if not (holds_readings((inner.name or "").removesuffix("_sd")) or inner.name == "inv_q_"):
        return None
    return inner._replace(unit=unit or inner.unit, state=(_state_value(found[2], found[3]), found[3]))


def suited_to_unit(header: Header) -> Header:
    """Where a name could be either of two things, its unit says which."""
    name, kind, words = header.name or "", common_kind(header.unit or "?"), words_of(header.stem)
    if (name, kind) == ("frequency", "force") or (words == ["time", "s"] and not header.unit):
        return header._replace(name=None)
    if name == "depth" and kind == "temperature":
        return header._replace(unit="ft")
    if name == "delta" and "*" in header.stem:
        # Thomsen's δ* is another number.
        return header._replace(name=None, passed_over=True)
    if "*" in header.stem:
        # A footnote's mark: this yields to a column without one.
        header = header._replace(by_parts=True)
    if name in ("delta", "phase_angle"):
        return header._replace(name="phase_angle" if kind == "angle" else None if header.unit else name)
    if kind == "time" and name.startswith(("vp", "vs")):
        return header._replace(name="t" + name[1:], by_parts=True)
    if (name, kind) in (("K", "permeability"), ("density", "resistivity"), ("mu", "viscosity")):
        return header._replace(name=kind)
    if (name, kind) == ("inv_q_", "stress"):
        return header._replace(name="deviatoric_stress", scale=1.0)
    if kind == "strain" and dimension_of(name) != kind:
        return header._replace(name={"axial_stress": "strain_axial"}.get(name))
    if wave := wave_timed_by(name):
        return header._replace(name={"velocity": wave, "time": name, None: name}.get(kind), by_parts=True)
    # Vsh is also the volume of shale, and a bare L or theta may be anything.
    needed = (
        "velocity"
        if name in ("vsh", "vsv")
        else {"l": "length", "theta": "angle"}.get(key(header.stem), kind)
    )
    if needed != kind or (name == "temperature" and kind == "time") or (name == "angle" and "phase" in words):
        return header._replace(name=None)
    if name == "frequency" and {"angular", "omega"} & {*words} and "z" not in (header.unit or "z").lower():
        return header._replace(unit="rad/s" if spelled(header.unit or "") == "Hz" else header.unit)
    return header


@functools.lru_cache(maxsize=4096)
def interpret(text: str) -> Header:
    text = " ".join(text.translate(_WIDE_BRACKETS).split())
    if not text or len(text) > 200:
        return Header(None, None, text)
    text = re.sub(r"(?i)\b(bar|psi) ?\(([ag])\)", r"\1\2", text)
    text = _DIRECTION.sub(
        lambda found: f"{found[1]} {'vertical' if found[2] in 'vV' else 'horizontal'}", text
    )
    if found := _LOGARITHM.fullmatch(text):
        inner, base = interpret(f"{found[2] or found[3]} {found[4] or ''}"), found[1].lower()
        if inner.name and dimension_of(inner.name) != "text" and not inner.log_base:
            return inner._replace(log_base=math.e if base == "ln" else 10.0, by_parts=True)
    if found := _MAGNITUDE.fullmatch(text):
        inner = interpret(f"{found[1] or found[2] or found[3] or 'E'} {found[4] or ''}")
        if inner.name in ("E", "K", "mu"):
            return inner._replace(is_magnitude=True, by_parts=True)
    if our_name(text)[0] and not re.search(r"[\[(][^\d]", text):
        return suited_to_unit(_named(text))
    stem, unit = _split_unit(text)
    wide = _with_state(text, None) or _with_state(stem, unit)
    return suited_to_unit(wide._replace(stem=stem) if wide else _named(stem, unit))
