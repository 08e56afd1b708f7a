"""Slow, drained loading of any model that has a stiffness: strain, porosity and Biot's coefficient.

A *load* is the three total stresses and the pore pressure, in MPa.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array, Value
from ..physics.stiffness import Axes, Voigt, compressibility, shortening
from ..physics.stress_sensitivity import GPA_PER_MPA
from .base import Medium, Model, under_pressure
from .kernel import State, effective_pressure, plug_of, with_shared_n
from .media import reuss_moduli, storage_medium
from .response import crack_porosity_at

Load = Sequence[Value]
NO_LOAD = (0.0, 0.0, 0.0, 0.0)
_STEPS = 24
"""Of the midpoint rule, and shorter at low stress: good to 0.2 % where cracks close within a tenth of
the path.
"""
_POROSITY_STEPS = 8
"""Likewise. The rock without cracks changes slowly."""


def _moved(load: Load, step: Load, share: float = 1.0) -> list[Value]:
    return [here + share * change for here, change in zip(load, step, strict=True)]


@dataclass(frozen=True)
class Drained:
    """One rock's frame."""

    model: Model
    rows: Array
    medium_at: Callable[[State], Medium]
    conditions: State
    """All of its state but the load: whether it is the static rock, and its frequency if it is not."""
    mineral: Callable[[], Value]
    even_steps: int = 0
    """For older results: so many equal steps, and no strain of the grains."""

    @property
    def n(self) -> Value:
        return with_shared_n(plug_of(self.rows)).n

    def state(self, load: Load) -> State:
        return self.conditions._replace(**dict(zip(State._fields[:4], load, strict=True)))

    def compliance(self, load: Load) -> Voigt:
        return storage_medium(self.medium_at(self.state(load))).compliance

    def strain(self, compliance: Voigt, step: Load) -> Array:
        """Whatever n is, strain follows stress less all the pore pressure, which also squeezes the grains."""
        *stresses, pore = step
        relief = pore * (self.n if self.even_steps else 1.0)
        grains = pore / (3 * self.mineral()) if np.any(pore) and not self.even_steps else 0.0
        return GPA_PER_MPA * (
            np.array(shortening(compliance, Axes(*(each - relief for each in stresses)))) + grains
        )

    def _steps(self, start: Load, end: Load) -> Iterator[list[Value]]:
        shares = (
            np.linspace(0, 1, self.even_steps + 1) if self.even_steps else np.linspace(0, 1, _STEPS + 1) ** 2
        )
        if not self.even_steps and np.mean(end[2] - end[3] - start[2] + start[3]) < 0:
            shares = 1 - shares[::-1]
        whole = _moved(end, start, -1.0)
        return (_moved(NO_LOAD, whole, share) for share in np.diff(shares).tolist())

    def straight(self, start: Load, end: Load) -> Array:
        """The shortening along each axis, by (axis, draw)."""
        if mean := self.model.mean_compliance(self.rows, self.state(start), self.state(end)):
            return self.strain(mean, _moved(end, start, -1.0))
        here, strain = start, np.zeros((3, *self.rows.shape[1:]))
        for step in self._steps(start, end):
            strain = strain + self.strain(self.compliance(_moved(here, step, 0.5)), step)
            here = _moved(here, step)
        return strain

    def with_still_sides(self, start: Load, end: Load) -> tuple[Load, Array]:
        """The load that is reached, and the shortening.

        Only the axial stress and the pore pressure of `end` count.
        """
        here, strain = start, np.zeros((3, *self.rows.shape[1:]))
        for planned in self._steps(start, end):
            guess = self._holding_sides(self.compliance(here), planned)
            compliance = self.compliance(_moved(here, guess, 0.5))
            step = self._holding_sides(compliance, planned)
            here, strain = _moved(here, step), strain + self.strain(compliance, step)
        return here, strain

    def undrained(self, start: Load, end: Load) -> tuple[Load, Array]:
        """The load that is reached with no flow, and the shortening.

        The pore pressure of `end` does not count.
        """
        here, strain = start, np.zeros((3, *self.rows.shape[1:]))
        for planned in self._steps(start, end):
            guess = self._holding_fluid(self.compliance(here), planned)
            compliance = self.compliance(_moved(here, guess, 0.5))
            step = self._holding_fluid(compliance, planned)
            here, strain = _moved(here, step), strain + self.strain(compliance, step)
        return here, strain

    def _holding_fluid(self, s: Voigt, step: Load) -> list[Value]:
        """Skempton's rise of pore pressure, for any symmetry: the pores lose what their fluid does."""
        plug, grains = plug_of(self.rows), 1 / self.mineral()
        squeezed = sum(shortening(s, Axes(*step[:3]))) - grains * sum(step[:3]) / 3
        storage = compressibility(s) - grains + plug.porosity * (1 / plug.K_fluid - grains)
        return [*step[:3], squeezed / storage]

    def _holding_sides(self, s: Voigt, step: Load) -> list[Value]:
        first, second, _ = self.strain(s, step) / (GPA_PER_MPA * (s.m11 * s.m22 - s.m12 * s.m12))
        return [
            step[0] - (s.m22 * first - s.m12 * second),
            step[1] - (s.m11 * second - s.m12 * first),
            *step[2:],
        ]

    def _with_mineral(self) -> Array:
        rows = self.rows.copy()
        plug_of(rows).K_mineral[:] = self.mineral()
        return rows

    def strain_from_zero(self, load: Load) -> tuple[Value, Value]:
        """The shortening along axis 3, and the sum of that along the others."""
        if exact := self.model.deformation(
            self._with_mineral() if np.any(load[3]) else self.rows, self.state(load)
        ):
            return exact.strain
        first, second, third = self.straight(NO_LOAD, load)
        return third, first + second

    def porosity(self, load: Load) -> Value:
        model, rows, state, plug = self.model, self.rows, self.state(load), plug_of(self.rows)
        if exact := model.deformation(self._with_mineral(), state):
            return exact.porosity
        pressure, lost = effective_pressure(plug, state), 0.0
        for share in (np.arange(_POROSITY_STEPS) + 0.5) / _POROSITY_STEPS:
            stiff = model.without_cracks(rows, self.state(under_pressure(share * pressure)[:4]))
            lost = lost + (1 - plug.porosity) / reuss_moduli(stiff).bulk - 1 / self.mineral()
        closed = crack_porosity_at(model, rows, self.state(NO_LOAD)) - crack_porosity_at(model, rows, state)
        return plug.porosity - closed - GPA_PER_MPA * pressure * lost / _POROSITY_STEPS


def biot_coefficient(frame: Medium, mineral: Value) -> Value:
    bulk = reuss_moduli(frame).bulk
    return np.where(bulk < mineral, 1 - bulk / mineral, np.nan)


def pore_compressibility(frame: Medium, mineral: Value, porosity: Value) -> Value:
    """(1/K - 1/K_mineral) / φ, in 1/GPa."""
    return biot_coefficient(frame, mineral) / (reuss_moduli(frame).bulk * porosity)
