"""Predictions from a posterior: values, and changes between states."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError
from ..models.kernel import effective_stresses, plug_of, with_shared_n
from ..problem import Problem
from ..vocabulary.arguments import listed
from ..vocabulary.columns import SHIFTS, STRAINS, Names, States, with_unit
from .conditions import FLUID, GAS, LOADS, Conditions, conditions_by_row, parse_conditions
from .filling import resolved
from .load_paths import Loading, Path, load, parse_path
from .notes import note, rock_of, strain_source
from .predictive_noise import cumulative_error, new_reading
from .quantities import TRAVEL_TIMES, unit_for, values_of
from .response import Responder, measurement_at, predicting
from .stored import Posterior, Stored

Row = dict[str, Any]
LEVELS = {"median": 0.5, "q05": 0.05, "q95": 0.95}
_ROUNDING = 1e-13
"""What is left of an exact 0, such as the anisotropy of an isotropic rock."""
_LEAST_MEAN_RISE = 0.2
"""Of the largest change of any stress; a uniaxial load has 1/3. With less, the mean is not what acts."""


class Change(NamedTuple):
    quantity: str
    unit: str
    draws: Array
    remark: str = ""


def statistics_of(draws: Array) -> Row:
    # Sorting is several times quicker than np.quantile, and gives the same.
    possible = np.sort(draws[np.isfinite(draws)])
    possible[np.abs(possible) < _ROUNDING] = 0.0
    if not len(possible):
        return dict.fromkeys(LEVELS, math.nan)
    places = [level * (len(possible) - 1) for level in LEVELS.values()]
    return dict(zip(LEVELS, np.interp(places, np.arange(len(possible)), possible).tolist(), strict=True))


def labelled(conditions: Conditions, prefix: str = "") -> Row:
    return {with_unit(prefix + name, unit_for(name)): value for name, value in conditions.items()}


def responders(stored: Stored, samples: Names) -> Iterator[tuple[int, Posterior, Responder]]:
    for index in stored.indices(samples):
        posterior = stored.posterior(index)
        yield index, posterior, Responder(posterior.problem, posterior.rows(), stored.plan.fluid_stiffens)


def _names(problem: Problem, quantities: Names) -> Sequence[str]:
    if quantities is not None and (names := listed(quantities)):
        return names
    return list(dict.fromkeys(series.measured.name for series in problem.series))


def predict(
    stored: Stored,
    quantities: Names,
    at: States,
    to: States | None,
    samples: Names,
    measured: bool,
    path: Path = None,
    by_row: bool = False,
) -> list[Row]:
    """The rock's own value; or with `measured`, what one more reading on the same plug would give."""
    if to and measured:
        raise InputError(
            "Changes are those of the rock itself. Ask for them, or for a measured value, not both."
        )
    states = conditions_by_row(at) if by_row else parse_conditions(at)
    if to:
        return _changes(stored, quantities, states, to, samples, parse_path(path))
    if path is not None:
        raise InputError("A load path needs its end, as in --to axial_stress=30 or --to pore_pressure=10.")
    found = []
    for index, posterior, responder in responders(stored, samples):
        verdicts = stored.file.verdicts(index)
        for name in _names(posterior.problem, quantities):
            for conditions in states:
                if measured:
                    draws = new_reading(posterior, responder, name, conditions)
                else:
                    draws = values_of(posterior, responder, name, [conditions])[0]
                found.append(
                    {
                        "sample": posterior.problem.name,
                        **labelled(conditions),
                        **{"quantity": name, "unit": unit_for(name), **statistics_of(draws)},
                        "note": note(posterior, responder, verdicts, name, [conditions], draws),
                        "rock": rock_of(responder, name, [conditions]),
                    }
                )
    return found


def state_pairs(start: list[Conditions], end: States) -> list[tuple[Conditions, Conditions]]:
    pairs = list(itertools.product(start, parse_conditions(end)))
    for first, to in pairs[:1]:
        if "pressure" in first and "pore_pressure" in to and "pressure" not in to:
            raise InputError(
                "`pressure` is effective. With a pore pressure, give confining_pressure instead."
            )
    return pairs


def with_stresses_of(
    first: Conditions, second: Conditions, resolve: Callable[[Conditions], Conditions] = resolved
) -> Conditions | None:
    """The first state's fluids under the second's stresses; None unless both differ."""
    before, after = resolve(first), resolve(second)
    changed = {key for key in after if key not in before or np.any(before[key] != after[key])}
    if changed.isdisjoint(LOADS) or changed.isdisjoint((*FLUID, *GAS)):
        return None
    return {k: v for k, v in before.items() if k not in LOADS} | {k: after[k] for k in LOADS if k in after}


def _changes(
    stored: Stored, quantities: Names, start: list[Conditions], end: States, samples: Names, path: Path
) -> list[Row]:
    """Differences between two states, draw by draw. The second state is the first with `end` changed."""
    found, pairs = [], state_pairs(start, end)
    for index, posterior, responder in responders(stored, samples):
        verdicts = stored.file.verdicts(index)
        steps = [Step(posterior, responder, *pair, path) for pair in pairs]
        names = _names(posterior.problem, quantities)
        for n, name in enumerate(names):
            for step in steps:
                of_path = list(step.of_path(names)) if path is not None and n == len(names) - 1 else []
                for about, (quantity, unit, draws, remark) in [
                    *((name, change) for change in step.of(name)),
                    *of_path,
                ]:
                    about, states = TRAVEL_TIMES.get(about, about), [step.first, step.second]
                    found.append(
                        {
                            "sample": posterior.problem.name,
                            **labelled(step.first),
                            **labelled(step.to, "to_"),
                            **({} if path is None else {"path": path}),
                            **{"quantity": quantity, "unit": unit, **statistics_of(draws)},
                            "note": note(posterior, responder, verdicts, about, states, draws, remark),
                            "rock": rock_of(responder, about, states),
                        }
                    )
    return found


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

    def _ends(self, name: str) -> Array:
        if self._only(*LOADS, "frequency", *SHIFTS):
            return values_of(self.posterior, self.responder, name, [self.first, self.second])
        return np.concatenate(
            [
                values_of(self.posterior, self.responder, name, [conditions])
                for conditions in (self.first, self.second)
            ]
        )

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

    def of_path(self, asked: Sequence[str]) -> Iterator[tuple[str, Change]]:
        """What every load path gives besides."""
        if self.responder.problem.model.has_stiffness and "strain_axial" not in asked:
            yield from (("strain_axial", change) for change in self.of("strain_axial"))
        before, after = (
            self.responder.state(conditions).stress_1 for conditions in (self.first, self.second)
        )
        yield (
            "stress",
            Change(
                "horizontal stress change",
                "MPa",
                after - before + 0 * self.responder.rows[-1],
                "total stress",
            ),
        )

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
