"""One sample's posterior, ready to be sampled."""

import functools
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..models.base import Model, Parameter, Quantity
from ..models.kernel import Kernel, Probe, State, pack_design, plug_of
from ..models.plug import PLUG
from ..models.reparameterisation import Reparameterisation
from ..physics import measurement as probes
from ..posterior.likelihood import POINT, SERIES, STEP
from ..posterior.priors import COORDINATE, Prior, normal
from ..posterior.target import Target
from ..tables.rows import Rows
from ..tables.samples import DRIFT
from ..vocabulary.columns import ROCKS, SHIFTS, STATES, Measurement, unit_of
from .model_error import MODEL_ERROR, MOST_SHAPES, STUDENT_SHAPES, SeriesError, series_error
from .noise import ColumnNoise
from .priors import with_prior


def on_fitted_scale(measured: Measurement, values: Array) -> Array:
    return np.log(values) if measured.logarithmic else values


def as_measured(measured: Measurement | None, values: Array) -> Array:
    return np.exp(values) if measured and measured.logarithmic else values


class Series(NamedTuple):
    """One wave, or one modulus, in one run on one plug."""

    label: str
    measured: Measurement
    rows: list[int]
    noise: ColumnNoise
    planned: list[int]
    """The rows that shape its model error. They stay when a point is left out to be predicted."""


@dataclass(frozen=True)
class Problem:
    name: str
    model: Model
    rows: Rows
    states: list[State]
    """One for each row."""
    series: list[Series]
    slots: Sequence[Parameter | None]
    """The kernel's rows, the plug's and then the model's, each with its prior."""
    user_priors: Mapping[str, Prior]
    freedom: float
    weighed_saturated: bool
    rock: str
    """What its parameters describe: the "dry" frame, or the rock "saturated" or "as measured"."""

    @functools.cached_property
    def parameters(self) -> list[Parameter | None]:
        """`slots`, then the sizes of the errors, then any effects that do not integrate out."""
        sizes = {
            s.noise.scatter.name: s.noise.scatter for s in self.series if any(self._has_scatter(s) or [True])
        }
        if any(series.noise.model_error for series in self.series):
            sizes[MODEL_ERROR.name] = MODEL_ERROR
        for name in sizes.keys() & self.user_priors.keys():
            sizes[name] = with_prior(sizes[name], self.user_priors[name])
        effects = [effect for series in self.series if self.freedom for effect in _effect_parameters(series)]
        # The last row is 0, for series with no scatter or no offset of their own.
        return [*self.slots, *sizes.values(), *effects, None]

    @functools.cached_property
    def row_of(self) -> dict[str, int]:
        return {p.name: row for row, p in enumerate(self.parameters) if p}

    @property
    def constants(self) -> dict[str, float]:
        """The model's, what they describe, and the range of mean effective stress, without which θc means
        little.
        """
        own = {**self.model.constants, "rock": ROCKS.index(self.rock)}
        if "stress" not in self.model.varies:
            return own
        n = plug_of(self.arrays.constants).n
        pressures = [
            sum(own[:3]) / 3 - n * own.pore_pressure for own in {self.states[row] for _, row in self.points}
        ]
        return {**own, "pressure_min": min(pressures), "pressure_max": max(pressures)}

    @property
    def mineral_prior(self) -> Prior:
        return self.user_priors.get("K_mineral", PLUG.K_mineral.prior)

    @functools.cached_property
    def free(self) -> list[Parameter]:
        """In the order of the coordinates: the rock's before the errors', and parents before the rest."""
        keyed = [
            ((row >= len(self.slots), p.prior.inverse), p)
            for row, p in enumerate(self.parameters)
            if p and p.prior and not p.prior.fixed
        ]
        return [p for _, p in sorted(keyed, key=lambda pair: pair[0])]

    @functools.cached_property
    def stored_rows(self) -> dict[str, int]:
        """The rows that a result keeps: whatever is sampled, and the model's fixed parameters."""
        own = {slot.name for slot in self.model.slots if slot}
        rows = {
            p.name: row
            for row, p in enumerate(self.parameters)
            if p and p.prior and (not p.prior.fixed or p.name in own)
        }
        return dict(sorted(rows.items(), key=lambda item: item[0] not in own))

    @functools.cached_property
    def quantities(self) -> list[Quantity]:
        """Parameters, and then what is derived from them."""
        stored: list[Quantity] = [own for row in self.stored_rows.values() if (own := self.parameters[row])]
        return stored + [quantity for quantity in self.model.derived if quantity.name not in self.stored_rows]

    def values(self, rows: Array, only: str | None = None) -> Array:
        """A row for each of `quantities`, or the values of `only` one, from rows of parameter draws."""
        if only:
            return rows[self.stored_rows[only]] if only in self.stored_rows else self.model.derive(rows)[only]
        out = np.empty((len(self.quantities), rows.shape[1]))
        with np.errstate(all="ignore"):
            derived = self.model.derive(rows)
        for values, quantity in zip(out, self.quantities, strict=True):
            values[:] = (
                rows[self.stored_rows[quantity.name]]
                if quantity.name in self.stored_rows
                else derived[quantity.name]
            )
        return out

    def parameter_rows(self, draws: Mapping[str, Array]) -> Array:
        """Every parameter row, from draws by name."""
        count = max((np.size(values) for values in draws.values()), default=1)
        rows = np.repeat(self.arrays.constants[:, None], count, axis=1)
        for name in self.stored_rows.keys() & draws.keys():
            rows[self.stored_rows[name]] = np.ravel(draws[name])
        return rows

    @functools.cached_property
    def target(self) -> Target:
        reparameterisation = self.reparameterisation.address if self.reparameterisation else 0
        return self.arrays._replace(kernel=self.kernel.address, reparameterisation=reparameterisation)

    @functools.cached_property
    def reparameterisation(self) -> Reparameterisation | None:
        return self.model.reparameterisation({p.name: p.prior for p in self.slots if p and p.prior})

    @functools.cached_property
    def arrays(self) -> Target:
        """The target without its compiled functions, which take time to load."""
        row_of = self.row_of
        constants = [p.prior.centre if p and p.prior else math.nan for p in self.parameters[:-1]] + [0.0]
        moved = self.reparameterisation.moved if self.reparameterisation else ()
        coordinates = [
            p.prior.coordinate(
                row_of[p.name],
                row_of.get(p.prior.parent or "", -1),
                p.low,
                p.high,
                p.name in moved or p.prior.parent in moved,
            )
            for p in self.free
            if p.prior
        ]
        design, outputs = self._design()
        points: list[tuple[float, ...]] = []
        spans, rises, zero = [], [], len(constants) - 1
        errors = [self.model_error(series) for series in self.series]
        for series, own in zip(self.series, errors, strict=True):
            noise, (probe, scale) = series.noise, self._probes(series)
            values, start = (
                on_fitted_scale(series.measured, self.rows.numbers[series.measured.name]).tolist(),
                len(points),
            )
            for row, error, scatters in zip(
                series.rows, self._errors(series), self._has_scatter(series), strict=True
            ):
                state, relative = self.state_of(series, row), scatters and noise.relative_scatter
                rows = outputs[state][probe], outputs[state][scale]
                points.append((*rows, values[row], error**2, relative, scatters and not relative))
            offsets = (noise.offset, 0.0) if noise.relative_offset else (0.0, noise.offset)
            names = (
                noise.scatter.name,
                _effect_name("offset", series),
                MODEL_ERROR.name,
                _effect_name("latent_1", series),
            )
            scatter, offset, size, effect = (row_of.get(name, zero) for name in names)
            count, along_line = (own.at_points.shape[1], own.process.along_line) if own else (0, False)
            spans.append((start, len(points), scatter, offset, *offsets, count, size, effect, along_line))
            rises.append([outputs[state][probe] for state in self._rise_states(series)] or [0])
        records, most_rises = np.array(spans, SERIES), max(map(len, rises))
        shapes, steps = np.zeros((len(points), records["shapes"].max())), np.zeros(len(points), STEP)
        for (start, stop, *_), own in zip(spans, errors, strict=True):
            if own:
                shapes[start:stop, : own.at_points.shape[1]], steps[start:stop] = own.at_points, own.steps
        return Target(
            0,
            design,
            1 + sum(map(len, outputs.values())) + self.model.spare_rows,
            np.array(constants),
            np.array(coordinates, COORDINATE),
            records,
            np.array(points, POINT),
            self.freedom,
            reparameterisation_settings=np.array(
                self.reparameterisation.settings if self.reparameterisation else (), float
            ),
            shapes=shapes,
            steps=steps,
            rise_rows=np.array([(own * most_rises)[:most_rises] for own in rises], np.int64),
        )

    def _design(self) -> tuple[Array, dict[State, dict[Probe, int]]]:
        """What the kernel is to predict, and the row of its output for each probe at each state."""
        wanted: dict[State, dict[Probe, int]] = {
            state: {} for state in (*self.states, *self.model.required_states)
        }
        for series in self.series:
            probes = dict.fromkeys(self._probes(series), 0)
            for state in (*(self.state_of(series, row) for row in series.rows), *self._rise_states(series)):
                wanted.setdefault(state, {}).update(probes)
        numbers = itertools.count(1)
        for at_state in wanted.values():
            at_state.update(zip(at_state, numbers, strict=False))
        return pack_design(self.model.settings, [(state, list(own)) for state, own in wanted.items()]), wanted

    @functools.cached_property
    def kernel(self) -> Kernel:
        uncertain = any(name.startswith("angle_") for name in self.row_of)
        kernel = self.model.static_kernel or self.model.kernel
        return kernel.with_uncertain_angles if uncertain else kernel

    def probe(self, measured: Measurement) -> Probe:
        """On the very plug, whose angle may be uncertain."""
        return self.model.probe(measured)._replace(angle_row=self.row_of.get(f"angle_{measured.plug}", 0))

    @property
    def has_density(self) -> bool:
        return not self.row_of.keys().isdisjoint(("density", "dry_density"))

    def state_of(self, series: Series, row: int) -> State:
        return self.model.on_plug(self.states[row], series.measured)

    def model_error(self, series: Series) -> SeriesError | None:
        if not series.noise.model_error:
            return None
        planned, fitted = (tuple(self.states[row] for row in rows) for rows in (series.planned, series.rows))
        return series_error(planned, fitted, STUDENT_SHAPES if self.freedom else MOST_SHAPES)

    def _rise_states(self, series: Series) -> list[State]:
        own = self.model_error(series)
        states = (
            [self.model.on_plug(state, series.measured) for state in own.process.rise_states] if own else []
        )
        # Most of a strain is linear in the load, and no law misses that.
        return [state._replace(static=2.0) for state in states] if series.measured.cumulative else states

    def _probes(self, series: Series) -> tuple[Probe, Probe]:
        """What predicts the series, and what its relative scatter is relative to."""
        probe, prior = self.probe(series.measured), series.noise.scatter.prior
        if prior and not prior.fixed and series.measured.quantity in ("C12", "C13", "C23"):
            return probe, Probe(probes.C33, probes.VALUE, 0.0)
        if prior and not prior.fixed and probe.reading == probes.LOSS:
            return probe, probe._replace(reading=probes.VALUE)
        return probe, probe

    def _errors(self, series: Series) -> list[float]:
        errors = self.rows.numbers.get(f"{series.measured.name}_sd")
        if errors is not None and series.measured.logarithmic:
            errors = errors / self.rows.numbers[series.measured.name]
        return [0.0] * len(series.rows) if errors is None else np.nan_to_num(errors[series.rows]).tolist()

    def _has_scatter(self, series: Series) -> list[bool]:
        return [series.noise.chosen or not error for error in self._errors(series)]

    def predict(self, rows: Array, design: Array | None = None) -> Array:
        """The kernel's output for rows of parameter draws, by NumPy. Row i + 1 is probe i."""
        design = self.arrays.design if design is None else design
        out = np.empty((1 + int(design[0]) + self.model.spare_rows, rows.shape[1]))
        with np.errstate(all="ignore"):
            self.kernel.predict(rows, design, out)
        return out

    @functools.cached_property
    def points(self) -> list[tuple[Series, int]]:
        """The series and the table row of each point of the target."""
        return [(series, row) for series in self.series for row in series.rows]

    def without(self, points: Collection[int], unmeasured: bool = False) -> "Problem":
        """The same model less these points; or if `unmeasured`, the model of a table that never had them."""
        gone = {(self.points[n][0].label, self.points[n][1]) for n in points}
        kept = [s._replace(rows=[row for row in s.rows if (s.label, row) not in gone]) for s in self.series]
        return replace(
            self, series=[s._replace(planned=s.rows) if unmeasured and s.rows else s for s in kept]
        )

    def without_model_error(self) -> "Problem":
        return replace(
            self, series=[s._replace(noise=replace(s.noise, model_error=False)) for s in self.series]
        )

    def with_inferred_errors(self) -> "Problem":
        """As if no scatter had been stated."""
        priors = {name: own for name, own in self.user_priors.items() if not name.startswith("scatter_")}
        sizes = {s.label: float(np.nanmean(np.abs(self.rows.numbers[s.measured.name]))) for s in self.series}
        series = [
            s._replace(
                noise=s.noise.inferred(self.user_priors, s.measured, sizes[s.label], bool(self.model.varies))
            )
            for s in self.series
        ]
        return replace(self, series=series, user_priors=priors)

    def level(self, row: int) -> float:
        """A row's place along the model's main axis: its mean stress, or else its last state."""
        state, axis = self.states[row], (self.model.varies or ["frequency"])[-1]
        if "stress" in self.model.varies:
            return sum(state[:3]) / 3 - state.pore_pressure
        return self.set_points[row] if axis == "temperature" else getattr(state, axis)

    @functools.cached_property
    def set_points(self) -> list[float]:
        """For each row, the lowest of the temperatures that differ from its own only by drift."""
        temperatures = [state.temperature for state in self.states]
        readings = np.unique(temperatures)
        starts = readings[np.diff(readings, prepend=-np.inf) > DRIFT]
        return starts[np.searchsorted(starts, temperatures, "right") - 1].tolist()

    @functools.cached_property
    def _varying(self) -> list[str]:
        names = (*STATES[:-1], *(own for own in SHIFTS if own in self.model.varies))
        return [name for name in names if name in self.rows.numbers and np.ptp(self.rows.numbers[name]) != 0]

    def describe_row(self, row: int) -> str:
        """Such as "30 MPa", by the states that vary."""
        varying = self._varying
        named = sum(unit_of(name) == "MPa" for name in varying) > 1
        return ", ".join(
            f"{f'{name} ' * named}{self.rows.numbers[name][row]:g} {unit_of(name)}" for name in varying
        )


def _effect_name(kind: str, series: Series) -> str:
    return f"{kind}_" + series.label.replace(" (", "_").removesuffix(")").replace(" ", "_")


def _effect_parameters(series: Series) -> list[Parameter]:
    meanings = {"offset": "offset"} if series.noise.offset else {}
    if series.noise.model_error:
        meanings |= {f"latent_{n}": f"shape {n} of the model error" for n in range(1, STUDENT_SHAPES + 1)}
    return [
        Parameter(
            _effect_name(kind, series),
            "1",
            f"{meaning} of {series.label}, in standard deviations",
            normal(0, 1),
            -math.inf,
            nuisance=True,
        )
        for kind, meaning in meanings.items()
    ]
