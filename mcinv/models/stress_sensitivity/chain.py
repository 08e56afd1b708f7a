"""A cracked rock as a chain, and the builder that makes one kernel of it.

    frame(closure) -> plug differences -> static or dynamic -> wetting -> fluid in the cracks -> Gassmann

A frame gives a `Cracked` record at a state, and each stage takes a record and gives one. A chain holds only
the stages that its sample needs, so an option costs nothing to a run that does without it.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from ...compiled.functions import Array, Value
from ...compiled.jit import formula
from ...physics.measurement import POROSITY, STRAIN_AXIAL, STRAIN_RADIAL, STRAIN_VOLUME
from ...physics.stiffness import Axes
from ...physics.strain import Strain
from ...physics.stress_sensitivity import GPA_PER_MPA
from ...posterior.priors import Prior
from ..base import Experiment, Medium, Model, Options, Parameter, Quantity, Verdict
from ..kernel import STATIC, Kernel, Plug, State, effective_pressure
from ..reparameterisation import Reparameterisation
from .compliances import Operations

Formula = Callable[..., Any]


class Cracked(NamedTuple):
    """The drained rock at one state. What no stage of its chain needs is left at 0."""

    stiff: Any
    """The compliance without the cracks, in 1/GPa: a `BulkAndShear`, or a `Voigt`."""
    cracks: Any
    """The compliance that the open cracks add."""
    porosity: Axes
    """That of the open cracks, by the axis along which they close."""
    stiff_strain: Strain
    crack_strain: Strain


class FrameLaw(NamedTuple):
    """A frame's formulas. All but the first take (rock, plug, settings, state)."""

    name: str
    operations: Operations
    prepare: Formula
    """As `Kernel.prepare`."""
    compliances: Formula
    """-> (stiff, cracks, possible)"""
    porosity: Formula
    strains: Formula
    """-> (stiff_strain, crack_strain), from zero stress"""
    quick_compliances: Formula | None = None
    """With the same sum as `compliances`, for a chain that need not know what the cracks' part is."""


class Frame(ABC):
    """The dry rock of one sample. The attributes are as those of `Model`, which takes them over."""

    law: FrameLaw
    slots: Sequence[Parameter | None]
    settings: Sequence[float] = ()
    spare_rows: int = 0
    derived: Sequence[Quantity]
    headline: Sequence[str]
    title: str
    remedy: str
    constants: Mapping[str, float] = {}
    takes_unequal_stresses: bool = False
    fit_settings: Sequence[float] | None = None
    misses_nothing: bool = False
    derives_from_unseen: bool = False

    @abstractmethod
    def derive(self, model: Model, rows: Array) -> Mapping[str, Value]: ...

    def law_at(self, state: State) -> FrameLaw:
        """For predictions, which may be asked at states that no kernel has to serve."""
        return self.law

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        return None

    def answering_settings(self) -> Sequence[float]:
        """For predictions, where they differ from a kernel's."""
        return self.settings

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        return []


class Stage(ABC):
    """One link of the chain, set up for one sample."""

    name: ClassVar[str]
    title: str
    """Its words in the model's title."""
    needs: ClassVar[frozenset[str]] = frozenset()
    """Of "cracks" told from the stiff part, their "porosity", and the "strain"."""
    only_limits_fit: ClassVar[bool] = False
    """Whether predictions pass over it."""
    used: bool
    """Whether this sample's fit has it."""
    parameters: Sequence[Parameter | None]
    """Its rows. They keep their places even if it is not used."""
    headline: Sequence[str] = ()

    @abstractmethod
    def __init__(self, options: Options, experiment: Experiment, operations: Operations) -> None: ...

    @staticmethod
    @abstractmethod
    def link(operations: Operations) -> Formula:
        """The formula (record, the stage's rows, plug, state) -> record."""


Links = tuple[tuple[type[Stage], int], ...]
"""Each stage of a chain, with the first of its rows."""


@formula
def _no_porosity(rock: Any, plug: Plug, settings: Array, state: State) -> Axes:
    zero = 0.0 * plug.n
    return Axes(zero, zero, zero)


@formula
def _no_strains(rock: Any, plug: Plug, settings: Array, state: State) -> tuple[Strain, Strain]:
    zero = 0.0 * plug.n
    return Strain(zero, zero), Strain(zero, zero)


def _first_link(law: FrameLaw, needs: frozenset[str]) -> Formula:
    compliances = law.compliances if "cracks" in needs else law.quick_compliances or law.compliances
    porosity = law.porosity if "porosity" in needs else _no_porosity
    strains = law.strains if "strain" in needs else _no_strains

    def record_at(rock: Any, rows: Value, plug: Plug, settings: Array, state: State) -> tuple[Cracked, Value]:
        stiff, cracks, possible = compliances(rock, plug, settings, state)
        stiff_strain, crack_strain = (
            strains(rock, plug, settings, state) if state.static else _no_strains(rock, plug, settings, state)
        )
        open_porosity = porosity(rock, plug, settings, state)
        return Cracked(stiff, cracks, open_porosity, stiff_strain, crack_strain), possible

    return formula(record_at)


def _followed_by(earlier: Formula, link: Formula, first_row: int) -> Formula:
    def record_at(rock: Any, rows: Value, plug: Plug, settings: Array, state: State) -> tuple[Cracked, Value]:
        record, possible = earlier(rock, rows, plug, settings, state)
        return link(record, rows[first_row:], plug, state), possible

    return formula(record_at)


@functools.cache
def chained(law: FrameLaw, links: Links, needs: frozenset[str]) -> Formula:
    """The formula (rock, the model's rows, plug, settings, state) -> (record, possible)."""
    record_at = _first_link(law, needs)
    for stage, first_row in links:
        record_at = _followed_by(record_at, stage.link(law.operations), first_row)
    return record_at


def needs_of(links: Links) -> frozenset[str]:
    return frozenset().union(*(stage.needs for stage, _ in links))


class Loaded(NamedTuple):
    """What is measured of a rock that has static data."""

    medium: Medium
    strain: Strain
    porosity: Value


@formula
def _loaded(medium: Medium, record: Cracked, plug: Plug, state: State) -> Loaded:
    """Stiff porosity falls by 1 - φ times the stiff part's strain, less the grains' own."""
    axial, lateral = record.crack_strain
    porosity = plug.porosity - axial - lateral
    if state.static == STATIC:
        stiff = record.stiff_strain
        grains = GPA_PER_MPA * effective_pressure(plug, state) / plug.K_mineral
        axial = axial + stiff.axial
        lateral = lateral + stiff.lateral
        porosity = porosity - (1.0 - plug.porosity) * (stiff.axial + stiff.lateral) + grains
    return Loaded(medium, Strain(axial, lateral), porosity)


@formula
def _unloaded(medium: Medium, record: Cracked, plug: Plug, state: State) -> Medium:
    return medium


def _with_strains(measure_medium: Formula) -> Formula:
    def measure(loaded: Loaded, quantity: int, sine_squared: float) -> Value:
        if quantity == STRAIN_VOLUME:
            return loaded.strain.axial + loaded.strain.lateral
        if quantity == STRAIN_AXIAL:
            return loaded.strain.axial
        if quantity == STRAIN_RADIAL:
            return 0.5 * loaded.strain.lateral
        if quantity == POROSITY:
            return loaded.porosity
        return measure_medium(loaded.medium, quantity, sine_squared)

    return formula(measure)


@functools.cache
def kernel_of(law: FrameLaw, links: Links) -> Kernel:
    needs = needs_of(links)
    record_at, prepare_frame = chained(law, links, needs), law.prepare
    add, with_fluid = law.operations.add, law.operations.with_fluid
    finished = _loaded if "strain" in needs else _unloaded
    measure = _with_strains(law.operations.measure) if "strain" in needs else law.operations.measure

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Any, Value]:
        rock, possible = prepare_frame(rows, plug, settings, spare)
        return (rock, rows), possible

    def at_state(prepared: Any, plug: Plug, settings: Array, state: State, spare: Value) -> tuple[Any, Value]:
        rock, rows = prepared
        record, frame_possible = record_at(rock, rows, plug, settings, state)
        medium, possible = with_fluid(add(record.stiff, record.cracks), plug, state)
        return finished(medium, record, plug, state), frame_possible & possible

    # Compiled code is cached by this name, so it holds all that the code depends on.
    name = "_".join([law.name, *(f"{stage.name}{first_row}" for stage, first_row in links)])
    return Kernel(name, formula(prepare), formula(at_state), measure)
