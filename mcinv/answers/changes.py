"""One rock from one state to another: each quantity's change, and what follows from it."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..models.kernel import effective_stresses, plug_of, with_shared_n
from ..vocabulary.columns import SHIFTS, STRAINS
from .conditions import FLUID, GAS, LOADS, Conditions
from .filling import resolved
from .load_paths import UNDRAINED, Loading, Path, load
from .notes import strain_source
from .predictive_noise import cumulative_error
from .quantities import TRAVEL_TIMES, unit_for, values_of
from .response import Responder, measurement_at, predicting
from .stored import Posterior

_LEAST_MEAN_RISE = 0.2
"""Of the largest change of any stress; a uniaxial load has 1/3. With less, the mean is not what acts."""


class Change(NamedTuple):
    quantity: str
    unit: str
    draws: Array
    remark: str = ""
    about: str = ""
    """The quantity whose assumptions it shares."""


def with_stresses_of(
    first: Conditions, second: Conditions, resolve: Callable[[Conditions], Conditions] = resolved
) -> Conditions | None:
    """The first state's fluids under the second's stresses; None unless both differ."""
    before, after = resolve(first), resolve(second)
    changed = {key for key in after if key not in before or np.any(before[key] != after[key])}
    if changed.isdisjoint(LOADS) or changed.isdisjoint((*FLUID, *GAS)):
        return None
    return {k: v for k, v in before.items() if k not in LOADS} | {k: after[k] for k in LOADS if k in after}


@dataclass
class Step:
    """One sample, from one state to another."""

    posterior: Posterior
    responder: Responder
    first: Conditions
    to: Conditions
    path: Path

    @functools.cached_property
    def loading(self) -> Loading:
        with predicting("A strain"):
            return load(self.responder, self.first, self.to, self.path)

    @functools.cached_property
    def second(self) -> Conditions:
        return self.first | self.to if self.path is None else self.loading.end

    def _only(self, *names: str) -> bool:
        return all(key in names or np.all(self.first.get(key) == value) for key, value in self.to.items())

    def _ends(self, name: str) -> list[Array]:
        """A model with no stiffness has a model error that must be drawn for both states together."""
        states = [self.first, self.second]
        if not self.responder.problem.model.has_stiffness and self._only(*LOADS, "frequency", *SHIFTS):
            return list(values_of(self.posterior, self.responder, name, states))
        return [values_of(self.posterior, self.responder, name, [conditions])[0] for conditions in states]

    def of(self, name: str) -> Iterator[Change]:
        responder, wave = self.responder, TRAVEL_TIMES.get(name, name)
        if name in STRAINS:
            law = np.tensordot(STRAINS[name], self.loading.strains, 1)
            yield Change(
                f"{name} change",
                "1",
                law + cumulative_error(self.posterior, responder, name, self.first, self.second),
            )
            return
        before, after = self._ends(wave)
        if wave != name:
            yield self._travel_time(f"{name} relative change", wave, after / before)
            return
        yield Change(f"{name} change", unit_for(name), after - before)
        if unit_for(name) in ("1", "degrees"):
            return
        relative = after / before - 1
        yield Change(f"{name} relative change", "%", 100 * relative)
        if between := with_stresses_of(self.first, self.second, responder.resolved):
            by_stress = values_of(self.posterior, responder, name, [between])[0] / before - 1
            yield Change(f"{name} relative change from stress", "%", 100 * by_stress)
            yield Change(f"{name} relative change from fluid", "%", 100 * (relative - by_stress))
        if self._only(*LOADS):
            yield from self._sensitivities(name, relative)

    def _sensitivities(self, name: str, relative: Array) -> Iterator[Change]:
        responder, plug = self.responder, with_shared_n(plug_of(self.responder.rows))
        before, after = (
            effective_stresses(plug, responder.state(each)) for each in (self.first, self.second)
        )
        rises = np.array(
            np.broadcast_arrays(*(end - start for start, end in zip(before, after, strict=True)))
        )
        if not rises.any():
            return
        if np.nanmedian(np.abs(rises.mean(axis=0)) - _LEAST_MEAN_RISE * np.abs(rises).max(axis=0)) > 0:
            sensitivity = 100 * relative / rises.mean(axis=0)
            yield Change(
                f"{name} stress sensitivity", "%/MPa", sensitivity, "per MPa of mean effective stress"
            )
        measured = measurement_at(name, self.first.get("angle"))
        if measured and measured.reading == "velocity" and responder.problem.model.has_stiffness:
            if np.nan_to_num(strain := self._shortening(name)).any():
                yield Change(
                    f"{name} R factor",
                    "1",
                    relative / np.where(strain == 0, np.nan, strain),
                    f"strain along the ray from {strain_source(responder)}",
                )
            if self.path is not None:
                yield self._travel_time(f"{name} travel time change", name, 1 + relative)

    def changes(self, names: Sequence[str]) -> list[Change]:
        changes = [
            each._replace(about=TRAVEL_TIMES.get(name, name)) for name in names for each in self.of(name)
        ]
        return changes if self.path is None else [*changes, *self._of_path(names)]

    def _of_path(self, asked: Sequence[str]) -> Iterator[Change]:
        """What every load path gives besides."""
        if self.responder.problem.model.has_stiffness and "strain_axial" not in asked:
            yield from (change._replace(about="strain_axial") for change in self.of("strain_axial"))
        before, after = (self.responder.state(conditions) for conditions in (self.first, self.second))
        zero = np.zeros(self.responder.rows.shape[1:])
        if self.path == UNDRAINED:
            rise = after.pore_pressure - before.pore_pressure
            yield Change("pore pressure change", "MPa", rise + zero, "by Skempton's coefficient", "stress")
        else:
            rise = after.stress_1 - before.stress_1
            yield Change("horizontal stress change", "MPa", rise + zero, "total stress", "stress")

    def _shortening(self, wave: str) -> Array:
        """Along the wave's own ray. Where the path allows none, rounding must not make up an R factor."""
        measured = measurement_at(wave, self.first.get("angle"))
        angle = math.radians((measured and measured.angle) or 0)
        weights = (
            np.eye(3)[int(wave[1]) - 1]
            if wave[1].isdigit()
            else [math.sin(angle) ** 2, 0, math.cos(angle) ** 2]
        )
        strain = np.tensordot(weights, self.loading.strains, 1)
        return np.where(np.abs(strain) > 1e-9 * np.abs(self.loading.strains).max(axis=0), strain, 0.0)

    def _travel_time(self, quantity: str, wave: str, gain: Array) -> Change:
        remark = f"through a layer, whose strain is from {strain_source(self.responder)}"
        return Change(quantity, "%", 100 * ((1 - self._shortening(wave)) / gain - 1), remark)
