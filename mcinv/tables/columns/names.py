"""The usual spellings of a whole name, such as RHOB, DTC or 1000/Qp."""

import re
import unicodedata

from ...vocabulary.columns import EXAMPLE_NAMES, dimension_of

_ALIASES = {
    "sample": "samplename sampleid sampleno samplenumber sample# "
    "specimen specimenid plug plugid name id core",
    "pressure": "p peff pe pdiff pd pnet press pres effectivepressure effpressure "
    "differentialpressure netpressure "
    "effectivep peffective effp netp ncs nob nobp "
    "effectivestress netstress sigmaeff netconfiningpressure netconfiningstress effectiveconfiningpressure",
    "confining_pressure": "pc pconf pcon confining confiningstress confpressure radialstress "
    "sigmar cellpressure",
    "pore_pressure": "pp ppore ppor pпор pf pore fluidpressure pwp porepr",
    "axial_stress": "pax axial sigmaax sigmaa sigmaaxial axialpressure",
    "deviatoric_stress": "sigma1sigma3 s1s3 sigmad sigmadev sigmadiff deltasigma",
    "uniaxial_stress": "uniaxial uniaxialpressure",
    "grain_density": "rhograin rhog rhoma rhomatrix",
    "vp_vs": "vp/vs vp/vsratio vpvsratio velocityratio",
    "phase_angle": "phase phaseshift phaselag lossangle",
    "epsilon": "eps thomsenepsilon thomseneps",
    "gamma": "thomsengamma γ",
    "delta": "thomsendelta",
    "stress_1": "sigma1 sig1",
    "stress_2": "sigma2 sig2",
    "stress_3": "sigma3 sig3",
    "frequency": "f freq",
    "temperature": "t temp",
    "viscosity": "visc fluidviscosity",
    "depth": "sampledepth coredepth dept md tvd",
    "permeability": "perm",
    "resistivity": "rt",
    "saturation": "sw sat saturated watersaturation",
    "fluid": "porefluid saturant",
    "leg": "loadingleg loadpath loaddirection",
    "density": "rho rhob rhoz rhobulk dens den bulkdensity",
    "dry_density": "rhodry rhod densitydry drybulkdensity",
    "fluid_density": "rhof rhofluid",
    "porosity": "phi por poro phit phie totalporosity",
    "clay": "claycontent clayfraction vclay vcl",
    "K_mineral": "kmin mineralmodulus",
    "K_fluid": "kf kfl fluidmodulus",
    "vp": "pvelocity pwave pwavevelocity velocityp compressionalvelocity meanvp vpmean dt dtc dtp dtco dt4p",
    "vs": "svelocity swave swavevelocity velocitys shearvelocity shearwavevelocity meanvs vsmean "
    "dts dtsm dt4s",
    "vp_0": "vpv",
    "vp_90": "vph",
    "K": "bulkmodulus kstor k' kdry",
    "mu": "g shearmodulus gstor mustor g' mu' gdry",
    "E": "youngsmodulus young'smodulus youngmodulus estor estorage storagemodulus e'",
    "nu": "poisson poissonsratio poisson'sratio poissonratio pr",
    "nu_static": "prstat prstatic",
    "E_loss": "e'' lossmodulus",
    "mu_loss": "g'' mu'' gloss",
    "K_loss": "k''",
}
GREEK = {
    "ρ": "rho",
    "φ": "phi",
    "ϕ": "phi",
    "μ": "mu",
    "ν": "nu",
    "σ": "sigma",
    "δ": "delta",
    "θ": "theta",
    "ω": "omega",
    "ε": "eps",
    "°": "",
    "º": "",
}
_MARKS = {"′": "'", "’": "'", "‘": "'", "”": "''", '"': "''", "⁻": "-", "−": "-", "–": "-"}
_LOSS_OWNERS = {"": "", "p": "vp", "s": "vs", "e": "E", "k": "K", "mu": "mu", "g": "mu"}


def key(text: str) -> str:
    """What is left of a name without case, spaces and joining marks."""
    text = (
        unicodedata.normalize("NFKC", text.replace("º", "°")).lower().translate(str.maketrans(GREEK | _MARKS))
    )
    return re.sub(r"[\s_\-()\[\]{}:*]|(?<!\d)\.|\.(?!\d)|(?<=\d) ?deg(rees?)?", "", text)


_BY_KEY = {key(name): name for name in EXAMPLE_NAMES} | {
    alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()
}


def our_name(text: str) -> tuple[str | None, float]:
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
        base, _ = our_name(match[1])
        name = f"{base}_{'loss' if match[2] == 'loss' else 'sd'}"
        if base and (dimension_of(name) or base == "inv_q_"):
            return name, 1.0
    if match := re.fullmatch(
        r"(invq|1/q|1000/q|tandelta|tand|losstangent|lossfactor|attenuation|q)(.*?)", plain
    ):
        inverse = bool(re.search(r"(?i)(-|⁻|−)\s*[1¹]|inv$", text))
        owner = re.sub(r"\^?1$|inv$", "", match[2]) if inverse else match[2]
        base = _LOSS_OWNERS.get(owner, our_name(owner)[0] if owner else "")
        if base == "" or (base and dimension_of(f"inv_q_{base}")):
            return f"inv_q_{base}", {"q": 1.0 if inverse else -1.0, "1000/q": 1000.0}.get(match[1], 1.0)
    return None, 1.0
