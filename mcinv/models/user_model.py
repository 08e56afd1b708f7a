"""The model that a `Law` makes: all that a model can do follows from its moduli."""

import functools
import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..compiled import functions
from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..errors import SampleError
from ..physics.measurement import (
    AnisotropicMedium,
    IsotropicMedium,
    anisotropic_quantity,
    isotropic_quantity,
    read_elastic,
    read_viscoelastic,
)
from ..physics.stiffness import Voigt, added, invert, positive_definite, scaled
from ..vocabulary.columns import UNITS, Measurement, parameter_dimension
from .base import Model, OptionError, Options, under_pressure
from .experiment import Experiment, reference_pressure
from .kernel import Kernel, Plug, State, effective_pressure
from .parameters import Parameter
from .saturation import anisotropic_with_fluid, isotropic_with_fluid
from .symmetry import ANISOTROPY, AT_REFERENCE, DESCRIPTORS, describe, descriptor
from .user_law import PLUG_ARGUMENTS, STRESS_ARGUMENTS, TABLE_ARGUMENTS, Law

_MOST_HEADLINES = 6
_NO_LOSS = 1e-6
"""A 1/Q that no laboratory can tell from 0, but that is well above rounding."""


@formula
def _isotropic(moduli: Value, plug: Plug, state: State) -> tuple[IsotropicMedium, Value]:
    medium, possible = isotropic_with_fluid(moduli[0], moduli[1], plug, state)
    return medium, possible & (moduli[0] > 0) & (moduli[1] > 0)


@formula
def _anisotropic(moduli: Value, plug: Plug, state: State) -> tuple[AnisotropicMedium, Value]:
    return anisotropic_with_fluid(invert(Voigt(*moduli)), plug, state)


@formula
def _lossy_isotropic(moduli: Value, plug: Plug, state: State) -> tuple[IsotropicMedium, Value]:
    bulk, shear = moduli
    return IsotropicMedium(bulk, shear), (bulk.real > 0) & (shear.real > 0) & (bulk.imag >= 0) & (
        shear.imag >= 0
    )


@formula
def _lossy_anisotropic(moduli: Value, plug: Plug, state: State) -> tuple[AnisotropicMedium, Value]:
    c = Voigt(*moduli)
    storage = Voigt(
        c.m11.real,
        c.m22.real,
        c.m33.real,
        c.m44.real,
        c.m55.real,
        c.m66.real,
        c.m12.real,
        c.m13.real,
        c.m23.real,
    )
    loss = Voigt(
        c.m11.imag,
        c.m22.imag,
        c.m33.imag,
        c.m44.imag,
        c.m55.imag,
        c.m66.imag,
        c.m12.imag,
        c.m13.imag,
        c.m23.imag,
    )
    # The loss may be 0 in some directions, but negative in none.
    possible = positive_definite(storage) & positive_definite(added(loss, scaled(storage, _NO_LOSS)))
    return AnisotropicMedium(c, invert(c)), possible


def law_functions(law: Law) -> tuple[Any, Any]:
    """The source holds only our own operators and the law's numbers, never text from a file."""
    names: dict[str, Any] = {
        "effective_pressure": effective_pressure,
        "inf": math.inf,
        "nan": math.nan,
        "__name__": __name__,
    }
    names |= {name: getattr(functions, name) for name in ("exp", "log", "sqrt", "where")}
    exec(law.source(), names)
    return names["prepare"], names["moduli_at"]


def _kernel(law: Law) -> Kernel:
    (prepare, moduli_at), isotropic, lossy = (
        map(formula, law_functions(law)),
        len(law.moduli) == 2,
        len(law.moduli[0]) == 2,
    )
    medium_of = ((_anisotropic, _isotropic), (_lossy_anisotropic, _lossy_isotropic))[lossy][isotropic]

    def at_state(rock: Value, plug: Plug, settings: Array, state: State, spare: Value) -> tuple[Any, Value]:
        medium, possible = medium_of(moduli_at(rock, plug, state), plug, state)
        return medium, possible & (effective_pressure(plug, state) >= 0)

    return Kernel(
        "law_" + hashlib.sha256(law.source().encode()).hexdigest()[:16],
        prepare,
        formula(at_state),
        isotropic_quantity if isotropic else anisotropic_quantity,
        read_viscoelastic if lossy else read_elastic,
    )


def _symmetry(law: Law) -> str:
    """Under pressure, by trying some rocks of its prior."""
    if len(law.moduli) == 2:
        return "isotropic"
    (prepare, moduli_at), rng, ones = law_functions(law), np.random.default_rng(0), np.ones(20)
    plug, rows = (
        Plug(*np.outer([2.4, 0.1, 1.0, 2.25, 37.0, 1.0], ones)),
        [prior.draw(rng, len(ones)) for _, prior in law.priors],
    )
    with np.errstate(all="ignore"):
        state = under_pressure(11.0, frequency=7.0, temperature=20.0, viscosity=1.0)
        c = Voigt(*moduli_at(prepare(rows, plug, [0.1] * len(TABLE_ARGUMENTS), None)[0], plug, state))

    def equal(*pairs: tuple[Array, Array]) -> bool:
        return all(np.allclose(a, b, rtol=1e-8, equal_nan=True) for a, b in pairs)

    if not equal((c.m11, c.m22), (c.m44, c.m55), (c.m13, c.m23), (c.m11, c.m12 + 2 * c.m66)):
        return "orthorhombic"
    return "isotropic" if equal((c.m11, c.m33), (c.m44, c.m66), (c.m12, c.m13)) else "ti"


class UserModel(Model):
    law: ClassVar[Law]
    lossy: ClassVar[bool]

    @classmethod
    def variant(cls, options: Options) -> type[Model]:
        if options["symmetry"] != cls.options["symmetry"]:
            raise OptionError(
                "model.symmetry", f"the function {cls.law.name} is {cls.options['symmetry']}. Remove this."
            )
        return cls

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        return {*cls.varies}

    @classmethod
    def choose(cls, options: Options, found: Sequence[Measurement]) -> list[Measurement]:
        return [
            measured
            for measured in super().choose(options, found)
            if cls.lossy or measured.reading in ("value", "velocity")
        ]

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        return super().needs(measurements, substitutes) | ({*PLUG_ARGUMENTS} & {*cls.law.inputs})

    def __init__(self, options: Options, experiment: Experiment) -> None:
        law, units = self.law, dict(self.law.units)
        self.title, self.symmetry = (
            f"{law.name}, a function of {', '.join(self.varies) or 'no state'}",
            options["symmetry"],
        )
        self.slots = [
            Parameter(
                name,
                units.get(name, UNITS[parameter_dimension(name)]),
                f"parameter of {law.name}",
                prior,
                -math.inf,
            )
            for name, prior in law.priors
        ]
        wanted = [name for name in law.inputs if name in TABLE_ARGUMENTS]
        for name in {*wanted} - experiment.properties.keys():
            raise SampleError(f"its {name} is not given, and {law.name} takes it. Add a column `{name}`")
        self.settings = [experiment.properties[name] for name in wanted]
        if self.varies == ("stress",) and not (self.lossy or self.sees_total_stress):
            self.constants = {
                "reference_pressure": reference_pressure(options["reference_pressure"], experiment)
            }
            self.derived = [descriptor(name, "", AT_REFERENCE) for name in DESCRIPTORS[self.symmetry]]
        shown = [name for name, _ in law.priors][:_MOST_HEADLINES] + [
            name for name in ANISOTROPY[self.symmetry][:3] if self.derived
        ]
        self.headline = tuple(dict.fromkeys(shown))

    def derive(self, rows: Array) -> Mapping[str, Value]:
        if not self.derived:
            return {}
        return describe(
            self.medium(rows, under_pressure(self.constants["reference_pressure"])),
            DESCRIPTORS[self.symmetry],
        )


@functools.cache
def model_of(law: Law) -> type[Model]:
    inputs, lossy = {*law.inputs}, len(law.moduli[0]) == 2
    states = {"stress"} if inputs & STRESS_ARGUMENTS.keys() else set()
    traits = {
        "law": law,
        "lossy": lossy,
        "kernel": _kernel(law),
        "options": {"symmetry": _symmetry(law), "stress": "principal", "reference_pressure": None},
        "varies": tuple(
            state for state in ("stress", "frequency", "temperature", "viscosity") if state in inputs | states
        ),
        "substitutes_fluid": not lossy,
        "takes_unequal_stresses": True,
        "sees_only_mean_stress": not inputs
        & (STRESS_ARGUMENTS.keys() - {"pressure", "pore_pressure", "confining_pressure"}),
        "sees_total_stress": bool(inputs & {"pore_pressure", "confining_pressure", "axial_stress"}),
        "default_priors": dict(law.priors),
    }
    return type(law.name, (UserModel,), traits)
