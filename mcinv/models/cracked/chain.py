"""A cracked rock as a chain, and the builder that makes one kernel of it.

    frame(closure) -> plug differences -> static or dynamic -> pore fluid -> Gassmann

A frame gives a `Cracked` record at a state, and each stage takes a record and gives one. A chain holds only
the stages that its sample needs, so an option costs nothing to a run that does without it.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from ...compiled.functions import Array, Value, given
from ...compiled.jit import formula
from ...physics.measurement import (
    POROSITY,
    STRAIN_AXIAL,
    STRAIN_RADIAL,
    STRAIN_VOLUME,
    read_elastic,
    read_viscoelastic,
)
from ...physics.stiffness import Axes
from ...physics.strain import Strain
from ...physics.stress_sensitivity import GPA_PER_MPA
from ..base import Deformation, Medium
from ..kernel import STATIC, Kernel, Plug, State, effective_pressure
from ..parameters import Parameter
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
    needs: frozenset[str] = frozenset()
    """What its kernel must work out, whatever its stages need."""


class Stage(ABC):
    """One link of the chain, set up for one sample."""

    name: ClassVar[str]
    title: str
    """Its words in the model's title."""
    needs: ClassVar[frozenset[str]] = frozenset()
    """Of "cracks" told from the stiff part, their "porosity", and the "strain"."""
    is_lossy: ClassVar[bool] = False
    """Whether its record is complex."""

    used: bool
    """Whether this sample's fit has it."""
    parameters: Sequence[Parameter | None]
    """Its rows. They keep their places even if it is not used."""
    headline: Sequence[str] = ()

    def answers(self, rows: Array, state: State) -> bool:
        """Whether it acts in an answer at this state. `rows` are its own."""
        return self.used

    @staticmethod
    @abstractmethod
    def link(operations: Operations) -> Formula:
        """The formula (record, the stage's rows, plug, settings, state) -> record."""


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
        return link(record, rows[first_row:], plug, settings, state), possible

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
    deformation: Deformation


@formula
def deformed(stiff: Strain, cracks: Strain, plug: Plug, state: State) -> Deformation:
    """A pore pressure squeezes the grains, and that changes no porosity.

    Stiff porosity falls by 1 - φ times the stiff part's strain, less the grains' own.
    """
    per_stress = GPA_PER_MPA / plug.K_mineral
    grains = given(per_stress * state.pore_pressure * (1 / 3), 0.0)
    strain = Strain(stiff.axial + cracks.axial + grains, stiff.lateral + cracks.lateral + 2.0 * grains)
    lost = cracks.axial + cracks.lateral + (1.0 - plug.porosity) * (stiff.axial + stiff.lateral)
    return Deformation(strain, plug.porosity - lost + per_stress * effective_pressure(plug, state))


@formula
def _loaded(medium: Medium, record: Cracked, plug: Plug, state: State) -> Loaded:
    cracks = record.crack_strain
    if state.static == STATIC:
        return Loaded(medium, deformed(record.stiff_strain, cracks, plug, state))
    return Loaded(medium, Deformation(cracks, plug.porosity - cracks.axial - cracks.lateral))


@formula
def _unloaded(medium: Medium, record: Cracked, plug: Plug, state: State) -> Medium:
    return medium


def _with_strains(measure_medium: Formula) -> Formula:
    def measure(loaded: Loaded, quantity: int, sine_squared: float) -> Value:
        strain, porosity = loaded.deformation
        if quantity == STRAIN_VOLUME:
            return strain.axial + strain.lateral
        if quantity == STRAIN_AXIAL:
            return strain.axial
        if quantity == STRAIN_RADIAL:
            return 0.5 * strain.lateral
        if quantity == POROSITY:
            return porosity
        return measure_medium(loaded.medium, quantity, sine_squared)

    return formula(measure)


@functools.cache
def kernel_of(law: FrameLaw, links: Links) -> Kernel:
    needs = law.needs | needs_of(links)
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
    read = read_viscoelastic if any(stage.is_lossy for stage, _ in links) else read_elastic
    return Kernel(name, formula(prepare), formula(at_state), measure, read)
