"""`elastic`: the stiffness of a plug that was measured at one state."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..physics.measurement import AnisotropicMedium, anisotropic_quantity
from ..physics.stiffness import Voigt, compressibility, invert, positive_definite
from .base import Model, Options
from .experiment import Experiment
from .kernel import Kernel, Plug, State, places
from .saturation import anisotropic_with_fluid, voigt_bound
from .symmetry import (
    ANISOTROPY,
    DESCRIPTORS,
    SYMMETRIES,
    describe,
    descriptor,
    stiffness_from,
    stiffness_parameters,
)


class _Settings(NamedTuple):
    symmetry: int
    obeys_voigt_bound: bool


_SETTING = places(_Settings._fields)


@formula
def _prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Voigt, Value]:
    stiffness = stiffness_from(settings[_SETTING.symmetry], rows)
    compliance, possible = invert(stiffness), positive_definite(stiffness)
    if settings[_SETTING.obeys_voigt_bound]:
        possible = possible & (compressibility(compliance) * voigt_bound(plug) >= 1.0)
    return compliance, possible


@formula
def _at_state(
    compliance: Voigt, plug: Plug, settings: Array, state: State, spare: Value
) -> tuple[AnisotropicMedium, Value]:
    return anisotropic_with_fluid(compliance, plug, state)


class Elastic(Model):
    name = "elastic"
    options: ClassVar = {"symmetry": "isotropic"}
    varies = ()
    kernel = Kernel("elastic", _prepare, _at_state, anisotropic_quantity)

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.symmetry = symmetry = options["symmetry"]
        self.title = f"elastic constants at one state, {symmetry.replace('ti', 'TI')}"
        self.settings = _Settings(SYMMETRIES.index(symmetry), experiment.obeys_voigt_bound)
        self.slots = stiffness_parameters(symmetry, "", "")
        self.derived = [descriptor(name) for name in DESCRIPTORS[symmetry]]
        moduli = DESCRIPTORS[symmetry] if symmetry == "isotropic" else ("C11", "C33", "C44")
        self.headline = (*moduli, *(name for name in ANISOTROPY[symmetry] if name != "delta_sv"))

    def derive(self, rows: Array) -> Mapping[str, Value]:
        return describe(self.medium(rows, State()), DESCRIPTORS[self.symmetry])
