"""What a column's header means: the usual spellings of names, and the ways a unit is attached."""

import functools
import re
import unicodedata
from typing import NamedTuple

from ..vocabulary.columns import EXAMPLE_NAMES, dimension_of, measurement
from ..vocabulary.units import spelled

_ALIASES = {
    "sample": "samplename sampleid sampleno samplenumber sample# "
    "specimen specimenid plug plugid name id core",
    "pressure": "p peff pe pdiff pd pnet press pres effectivepressure effpressure "
    "differentialpressure netpressure "
    "effectivestress netstress sigmaeff netconfiningpressure netconfiningstress effectiveconfiningpressure",
    "confining_pressure": "pc pconf pcon confining confiningstress confpressure radialstress cellpressure",
    "pore_pressure": "pp ppore pf pore fluidpressure",
    "axial_stress": "pax axial sigmaax sigmaa sigmaaxial axialpressure",
    "stress_1": "sigma1",
    "stress_2": "sigma2",
    "stress_3": "sigma3",
    "frequency": "f freq",
    "temperature": "t temp",
    "saturation": "sw sat saturated watersaturation",
    "fluid": "porefluid saturant",
    "leg": "loadingleg loadpath loaddirection",
    "density": "rho rhob rhobulk dens den bulkdensity",
    "dry_density": "rhodry rhod densitydry drybulkdensity",
    "fluid_density": "rhof rhofluid",
    "porosity": "phi por poro phit totalporosity",
    "clay": "claycontent clayfraction vclay vcl",
    "K_mineral": "kmin mineralmodulus",
    "K_fluid": "kf kfl fluidmodulus",
    "vp": "pvelocity pwave pwavevelocity velocityp compressionalvelocity dt dtc dtp dtco",
    "vs": "svelocity swave swavevelocity velocitys shearvelocity shearwavevelocity dts dtsm",
    "K": "bulkmodulus kstor k' kdry",
    "mu": "g shearmodulus gstor mustor g' mu' gdry",
    "E": "youngsmodulus young'smodulus youngmodulus estor estorage storagemodulus e'",
    "nu": "poisson poissonsratio poisson'sratio poissonratio pr",
    "E_loss": "e'' lossmodulus",
    "mu_loss": "g'' mu'' gloss",
    "K_loss": "k''",
}
_GREEK = {
    "ρ": "rho",
    "φ": "phi",
    "ϕ": "phi",
    "μ": "mu",
    "ν": "nu",
    "σ": "sigma",
    "δ": "delta",
    "°": "",
    "º": "",
}
_MARKS = {"′": "'", "’": "'", "‘": "'", "”": "''", '"': "''", "⁻": "-", "−": "-"}
_NUMBER = r"\d+(?:[.,]\d+)?"
_KNOWN_UNITS = {
    *(
        "Pa",
        "kPa",
        "MPa",
        "GPa",
        "psi",
        "kpsi",
        "ksi",
        "Mpsi",
        "bar",
        "kbar",
        "atm",
        "Hz",
        "kHz",
        "MHz",
        "mHz",
        "mhz",
    ),
    *(
        "km/s",
        "m/s",
        "ft/s",
        "kft/s",
        "us/ft",
        "us/m",
        "g/cm3",
        "kg/m3",
        "lb/ft3",
        "%",
        "1",
        "degC",
        "degF",
        "rad/s",
    ),
}
_LOSS_OWNERS = {"": "", "p": "vp", "s": "vs", "e": "E", "k": "K", "mu": "mu", "g": "mu"}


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


def key(text: str) -> str:
    """What is left of a name without case, spaces and joining marks."""
    text = (
        unicodedata.normalize("NFKC", text.replace("º", "°"))
        .lower()
        .translate(str.maketrans(_GREEK | _MARKS))
    )
    return re.sub(r"[\s_\-()\[\]{}:*]|(?<!\d)\.|\.(?!\d)|(?<=\d) ?deg(rees?)?", "", text)


_BY_KEY = {key(name): name for name in EXAMPLE_NAMES} | {
    alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()
}


def _our_name(text: str) -> tuple[str | None, float]:
    plain = key(text)
    if plain in _BY_KEY:
        return _BY_KEY[plain], 1.0
    if match := re.fullmatch(r"(vp|vs|vsh|vsv|e)(\d+(?:\.\d+)?)", plain):
        # Vs1 and Vs2 are polarisations, which only the user can place.
        if re.fullmatch(r"(?i)\s*vs[12]\s*", text):
            return None, 1.0
        return f"{match[1].replace('e', 'E')}_{float(match[2]):g}", 1.0
    if re.fullmatch(r"v[123]{2}", plain):
        return plain, 1.0
    if match := re.fullmatch(r"(.+?)(sd|std|stdev|err|error|uncertainty|loss)", plain):
        base, _ = _our_name(match[1])
        name = f"{base}_{'loss' if match[2] == 'loss' else 'sd'}"
        if base and (dimension_of(name) or base == "inv_q_"):
            return name, 1.0
    if match := re.fullmatch(r"(invq|1/q|1000/q|tandelta|tand|lossfactor|attenuation|q)(.*?)", plain):
        inverse = bool(re.search(r"(?i)(-|⁻|−)\s*[1¹]|inv$", text))
        owner = re.sub(r"\^?1$|inv$", "", match[2]) if inverse else match[2]
        base = _LOSS_OWNERS.get(owner, _our_name(owner)[0] if owner else "")
        if base == "" or (base and dimension_of(f"inv_q_{base}")):
            return f"inv_q_{base}", {"q": 1.0 if inverse else -1.0, "1000/q": 1000.0}.get(match[1], 1.0)
    return None, 1.0


def _split_unit(text: str) -> tuple[str, str | None]:
    bracketed = re.fullmatch(r"(.*\S)\s*[\[({]([^\[\](){}]*)[\])}]\s*", text)
    # A bracket that starts with a digit holds an angle or a pressure, as in Vp(45°).
    if bracketed and not re.match(r"\s*\d", re.sub(r"^\s*1\s*(/|$)", "", bracketed[2])):
        return bracketed[1].rstrip("_ ,"), bracketed[2]
    for joint in re.finditer(r"\s+in\s+|\s*[,/_ ]\s*", text):
        stem, unit = text[: joint.start()], text[joint.end() :]
        if stem and unit not in ("", "1") and spelled(unit) in _KNOWN_UNITS:
            return stem, unit
    return text, None


@functools.lru_cache(maxsize=4096)
def interpret(text: str) -> Header:
    text = " ".join(text.split())
    if not text or len(text) > 200:
        return Header(None, None, text)
    name, scale = _our_name(text)
    if name and not re.search(r"[\[(][^\d]", text):
        return Header(name, None, text, None, scale)
    stem, unit = _split_unit(text)
    for candidate, own_unit in ((text, None), (stem, unit)):
        wide = re.fullmatch(
            rf"(.+?)(?:\s*@\s*|\s+at\s+|[ _(\[]*)({_NUMBER})[ _]?([A-Za-z]+)[)\]]?", candidate
        )
        # In "E_45 GPa" the number is an angle, and the unit is the modulus's own.
        if wide and spelled(wide[3]) in _KNOWN_UNITS - {"GPa"}:
            inner = interpret(wide[1])
            if measurement(inner.name or "") or inner.name == "inv_q_":
                state = float(wide[2].replace(",", ".")), wide[3]
                return Header(inner.name, own_unit or inner.unit, stem, state, inner.scale)
    name, scale = _our_name(stem)
    return Header(name, unit, stem, None, scale)
