"""The parameters of a stiffness of each symmetry, and the quantities that describe one."""

from collections.abc import Mapping
from dataclasses import asdict

from ..compiled.functions import Value, given
from ..compiled.jit import formula
from ..physics import measurement
from ..physics.anisotropy import coupling_from_delta, thomsen, tsvankin, with_contrast
from ..physics.measurement import AnisotropicMedium, IsotropicMedium, anisotropic_quantity
from ..physics.stiffness import Voigt, isotropic_stiffness, poisson_ratio, young_modulus
from ..posterior.priors import lognormal, normal
from ..vocabulary.columns import STIFFNESSES
from .parameters import TINY, Parameter, Quantity, declare, qualified

SYMMETRIES = ("isotropic", "ti", "orthorhombic")
ISOTROPIC, TI, ORTHORHOMBIC = range(3)

CLOSED = ", compliant pores closed"
AT_REFERENCE = " at the reference pressure"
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


def _sampled(*names: str) -> list[Parameter]:
    priors = {name: _PRIORS[name.split("_")[0]] for name in names}
    return [
        Parameter(**asdict(descriptor(name)), prior=prior, low=TINY if prior.logarithmic else -0.5)
        for name, prior in priors.items()
    ]


def _standing_in(**replaced: str) -> list[Parameter]:
    """Stiffnesses that may take a prior in the place of an anisotropy parameter."""
    return [
        Parameter(**asdict(descriptor(name)), low=-1e4, replaces=other) for name, other in replaced.items()
    ]


_ISOTROPIC_PARAMETERS, ISOTROPIC_ROW = declare(*_sampled("K", "mu"))
_TI_PARAMETERS, TI_ROW = declare(
    *_sampled("C33", "C44", "epsilon", "gamma", "delta"),
    *_standing_in(C11="epsilon", C66="gamma", C13="delta"),
)
_ORTHORHOMBIC_PARAMETERS, _ORTHO = declare(
    *_sampled("C33", "C55", "epsilon_2", "epsilon_1", "gamma_1", "gamma_2", "delta_2", "delta_1", "delta_3"),
    *_standing_in(C11="epsilon_2", C22="epsilon_1", C66="gamma_1", C44="gamma_2"),
    *_standing_in(C13="delta_2", C23="delta_1", C12="delta_3"),
)


def stiffness_parameters(symmetry: str, suffix: str, when: str) -> list[Parameter]:
    """The rows that `stiffness_from` reads."""
    declared = {
        "isotropic": _ISOTROPIC_PARAMETERS,
        "ti": _TI_PARAMETERS,
        "orthorhombic": _ORTHORHOMBIC_PARAMETERS,
    }
    return [qualified(parameter, suffix, when) for parameter in declared[symmetry]]


@formula
def _ti_stiffness(rows: Value) -> Voigt:
    c33, c44 = rows[TI_ROW.C33], rows[TI_ROW.C44]
    c11 = given(rows[TI_ROW.C11], with_contrast(c33, rows[TI_ROW.epsilon]))
    c66 = given(rows[TI_ROW.C66], with_contrast(c44, rows[TI_ROW.gamma]))
    c13 = given(rows[TI_ROW.C13], coupling_from_delta(c33, c44, rows[TI_ROW.delta]))
    return Voigt(c11, c11, c33, c44, c44, c66, c11 - 2.0 * c66, c13, c13)


@formula
def stiffness_from(symmetry: float, rows: Value) -> Voigt:
    if symmetry == ISOTROPIC:
        return isotropic_stiffness(rows[ISOTROPIC_ROW.K], rows[ISOTROPIC_ROW.mu])
    if symmetry == TI:
        return _ti_stiffness(rows)
    c33, c55 = rows[_ORTHO.C33], rows[_ORTHO.C55]
    c11 = given(rows[_ORTHO.C11], with_contrast(c33, rows[_ORTHO.epsilon_2]))
    c22 = given(rows[_ORTHO.C22], with_contrast(c33, rows[_ORTHO.epsilon_1]))
    c66 = given(rows[_ORTHO.C66], with_contrast(c55, rows[_ORTHO.gamma_1]))
    c44 = given(rows[_ORTHO.C44], c66 / with_contrast(1.0, rows[_ORTHO.gamma_2]))
    c13 = given(rows[_ORTHO.C13], coupling_from_delta(c33, c55, rows[_ORTHO.delta_2]))
    c23 = given(rows[_ORTHO.C23], coupling_from_delta(c33, c44, rows[_ORTHO.delta_1]))
    c12 = given(rows[_ORTHO.C12], coupling_from_delta(c11, c66, rows[_ORTHO.delta_3]))
    return Voigt(c11, c22, c33, c44, c55, c66, c12, c13, c23)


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
