"""A quantity's name as a paper would print it."""

import re
from typing import NamedTuple

_GREEK = dict(
    zip(("theta", "phi", "mu", "epsilon", "gamma", "delta", "tau", "alpha", "nu"), "θφμεγδταν", strict=True)
)
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_UNITS = {"1": "", "g/cm3": "g/cm³", "km/s g/cm3": "km/s g/cm³", "degC": "°C", "ohm.m": "Ω m", "degrees": "°"}
_LATEX = {
    **{letter: f"\\ensuremath{{\\{name}}}" for name, letter in _GREEK.items()},
    **{character: "\\" + character for character in "&%$#_{}"},
    **{
        character: f"\\text{name}{{}}"
        for character, name in zip(
            "\\~^<>|°",
            ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar", "degree"),
            strict=True,
        )
    },
    **{low: f"\\textsubscript{{{n}}}" for n, low in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "³": r"\textsuperscript{3}",
    "Ω": r"\ensuremath{\Omega}",
    "π": r"\ensuremath{\pi}",
    "∞": r"\ensuremath{\infty}",
    "\n": " ",
}


class Symbol(NamedTuple):
    base: str
    subscript: str = ""

    def __str__(self) -> str:
        is_close = not self.subscript or re.match(r"(c(0|μ)?|[ps]|s[hv]|∞|\d)(,|$)", self.subscript)
        return self.base + ("" if is_close else " ") + self.subscript.replace(",", " ").strip()

    @property
    def latex(self) -> str:
        return as_latex(self.base) + f"\\textsubscript{{{as_latex(self.subscript)}}}" * bool(self.subscript)


def symbol_of(name: str) -> Symbol:
    """theta_c_mu is θ with cμ below, and vp_45 is V with p,45°."""
    name, bracket, run = name.partition(" (")
    if run:
        return Symbol(symbol(name) + bracket + run)
    if name.startswith("inv_q_"):
        return Symbol(f"1/Q of {symbol(name[6:])}")
    name = name.replace("peak_inv_q", "peak_1/Q").replace("wlf_C", "WLF_C")
    name = re.sub(r"^(v\w*?|E)_(\d+(?:\.\d+)?)(?![\d.])", r"\1_\2°", name)
    first, *rest = re.sub(r"^v(?=([ps]|s[hv]|\d\d)(_|\b))(?!p_sens)", "V_", name).split("_")
    rest = [_GREEK.get(word, "∞" if word == "inf" else word) for word in rest]
    if re.fullmatch(r"[CA]\d+", first):
        return Symbol(first.translate(_LOWERED), "".join(f",{word}" for word in rest))
    if first in _GREEK or (len(first) == 1 and rest[:1] != ["over"]):
        return Symbol(_GREEK.get(first, first), ",".join(rest).replace("c,μ", "cμ"))
    return Symbol(" ".join([first, *rest]))


def symbol(name: str) -> str:
    return str(symbol_of(name))


def printed_unit(unit: str) -> str:
    return _UNITS.get(unit, unit)


def label(name: str, unit: str) -> str:
    return symbol(name) + f" [{printed_unit(unit)}]" * bool(printed_unit(unit))


def as_latex(text: str) -> str:
    """Users' text stays text."""
    return "".join(_LATEX.get(letter, letter if letter.isprintable() else " ") for letter in text)
