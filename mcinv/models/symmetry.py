"""The parameters of a stiffness of each symmetry, and the quantities that describe one."""

from collections.abc import Mapping

from ..compiled.functions import Value, given
from ..compiled.jit import formula
from ..inference.priors import lognormal, normal
from ..physics import measurement
from ..physics.anisotropy import coupling_from_delta, thomsen, tsvankin, with_contrast
from ..physics.measurement import AnisotropicMedium, IsotropicMedium, anisotropic_quantity
from ..physics.stiffness import Voigt, isotropic_stiffness, poisson_ratio, young_modulus
from ..vocabulary import STIFFNESSES
from .base import Parameter, Quantity

SYMMETRIES = ("isotropic", "ti", "orthorhombic")
ISOTROPIC, TI, ORTHORHOMBIC = range(3)

_MEANINGS = {
    "K": "bulk modulus",
    "mu": "shear modulus",
    "E": "Young's modulus",
    "E_0": "Young's modulus across bedding",
    "E_90": "Young's modulus along bedding",
    "nu": "Poisson's ratio",
    "nu_vh": "Poisson's ratio, load across bedding",
    "nu_hv": "Poisson's ratio, load along bedding and strain across",
    "nu_hh": "Poisson's ratio within bedding",
    "delta_sv": "SV-wave anisotropy δ_sv",
    **{name: f"stiffness {name}" for name in STIFFNESSES},
    **{name: f"Thomsen's {letter}" for name, letter in (("epsilon", "ε"), ("gamma", "γ"), ("delta", "δ"))},
    **{
        f"{name}_{plane}": f"Tsvankin's {letter}({plane})"
        for name, letter in (("epsilon", "ε"), ("gamma", "γ"), ("delta", "δ"))
        for plane in (1, 2, 3)
    },
}
_ENGINEERING = ("K", "E_0", "E_90", "nu_vh", "nu_hv", "nu_hh")
ANISOTROPY = {
    "isotropic": (),
    "ti": ("epsilon", "gamma", "delta", "delta_sv"),
    "orthorhombic": ("epsilon_1", "epsilon_2", "gamma_1", "gamma_2", "delta_1", "delta_2", "delta_3"),
}
TENSOR = {"isotropic": ("K", "mu"), "ti": ("C11", "C33", "C44", "C66", "C13"), "orthorhombic": STIFFNESSES}
DESCRIPTORS = {
    "isotropic": ("K", "mu", "E", "nu"),
    "ti": (*TENSOR["ti"], "C12", *ANISOTROPY["ti"], *_ENGINEERING),
    "orthorhombic": (*STIFFNESSES, *ANISOTROPY["orthorhombic"], "K"),
}
_SAMPLED = {
    "isotropic": ("K", "mu"),
    "ti": ("C33", "C44", "epsilon", "gamma", "delta"),
    "orthorhombic": (
        "C33",
        "C55",
        "epsilon_2",
        "epsilon_1",
        "gamma_1",
        "gamma_2",
        "delta_2",
        "delta_1",
        "delta_3",
    ),
}
_ALTERNATIVES = {
    "isotropic": (),
    "ti": ("C11", "C66", "C13"),
    "orthorhombic": ("C11", "C22", "C66", "C44", "C13", "C23", "C12"),
}
_PRIORS = {
    "K": lognormal(20, 1.0),
    "mu": lognormal(14, 1.0),
    "C33": lognormal(35, 1.0),
    "C44": lognormal(12, 1.0),
    "C55": lognormal(12, 1.0),
    "epsilon": normal(0.1, 0.3),
    "gamma": normal(0.1, 0.3),
    "delta": normal(0.05, 0.25),
}


def descriptor(name: str, suffix: str = "", when: str = "") -> Quantity:
    unit = "1" if name.startswith(("nu", "epsilon", "gamma", "delta")) else "GPa"
    return Quantity(name + suffix, unit, _MEANINGS[name] + when)


def stiffness_parameters(symmetry: str, suffix: str, when: str) -> list[Parameter]:
    """The rows that `stiffness_from` reads. A stiffness may stand in for an anisotropy parameter."""
    sampled, found = _SAMPLED[symmetry], []
    for name in sampled:
        quantity, prior = descriptor(name, suffix, when), _PRIORS[name.split("_")[0]]
        limits = {} if prior.logarithmic else {"low": -0.5}
        found.append(Parameter(quantity.name, quantity.unit, quantity.meaning, prior, **limits))  # type: ignore[arg-type]
    for name, replaced in zip(_ALTERNATIVES[symmetry], sampled[2:], strict=True):
        quantity = descriptor(name, suffix, when)
        found.append(Parameter(quantity.name, "GPa", quantity.meaning, low=-1e4, replaces=replaced + suffix))
    return found


@formula
def stiffness_from(symmetry: float, rows: Value) -> Voigt:
    if symmetry == ISOTROPIC:
        return isotropic_stiffness(rows[0], rows[1])
    c33, c55 = rows[0], rows[1]
    if symmetry == TI:
        c11, c66 = given(rows[5], with_contrast(c33, rows[2])), given(rows[6], with_contrast(c55, rows[3]))
        c13 = given(rows[7], coupling_from_delta(c33, c55, rows[4]))
        return Voigt(c11, c11, c33, c55, c55, c66, c11 - 2.0 * c66, c13, c13)
    c11, c22 = given(rows[9], with_contrast(c33, rows[2])), given(rows[10], with_contrast(c33, rows[3]))
    c66 = given(rows[11], with_contrast(c55, rows[4]))
    c44 = given(rows[12], c66 / with_contrast(1.0, rows[5]))
    c13 = given(rows[13], coupling_from_delta(c33, c55, rows[6]))
    c23 = given(rows[14], coupling_from_delta(c33, c44, rows[7]))
    return Voigt(
        c11, c22, c33, c44, c55, c66, given(rows[15], coupling_from_delta(c11, c66, rows[8])), c13, c23
    )


def describe(
    medium: IsotropicMedium | AnisotropicMedium, names: tuple[str, ...], suffix: str = ""
) -> Mapping[str, Value]:
    """Any of `DESCRIPTORS` of a medium, keyed by name and suffix."""
    if isinstance(medium, IsotropicMedium):
        known = {
            "K": medium.bulk,
            "mu": medium.shear,
            "E": young_modulus(*medium),
            "nu": poisson_ratio(*medium),
        }
        if known.keys() >= set(names):
            return {name + suffix: known[name] for name in names}
        raise KeyError(names)
    known = dict(zip(STIFFNESSES, medium.stiffness, strict=True))
    if not set(names).isdisjoint(ANISOTROPY["ti"]):
        known |= thomsen(medium.stiffness)
    if not set(names).isdisjoint(ANISOTROPY["orthorhombic"]):
        known |= tsvankin(medium.stiffness)
    for name in set(names) - known.keys():
        quantity = "E" if name.startswith("E") else "nu_vh" if name == "nu" else name
        known[name] = anisotropic_quantity(
            medium, measurement.QUANTITIES.index(quantity), float(name == "E_90")
        )
    return {name + suffix: known[name] for name in names}
