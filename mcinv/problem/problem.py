"""One sample's posterior, ready to be sampled."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compiled.functions import Array
from ..compiled.random import named_seed
from ..errors import SampleError, some
from ..models.base import Model
from ..models.experiment import Experiment
from ..models.kernel import CRACK_STRAIN, PLUG_ROWS, Kernel, Probe, State, plug_of
from ..models.parameters import Parameter, Quantity
from ..models.saturation import PLUG
from ..physics.measurement import C33, LOSS, VALUE
from ..posterior.arrays import Target
from ..posterior.priors import Prior
from ..tables.rows import Rows
from ..tables.samples import DRIFT
from ..vocabulary.columns import ROCKS, SHIFTS, STATES, Measurement, unit_of
from .model_error import MOST_SHAPES, STUDENT_SHAPES, SeriesError, series_error
from .noise import RIPPLE, SWEEP_DRIFT, with_like_scatters
from .packing import Observed, packed
from .priors import with_prior, with_priors
from .series import Series, effect_parameters, on_fitted_scale


@functools.lru_cache(maxsize=16)
def _standard_normals(sample: str, stream: str, draws: int, count: int) -> Array:
    return np.random.default_rng(named_seed(0, sample, stream)).standard_normal((draws, count)).T.copy()


@dataclass(frozen=True)
class Problem:
    name: str
    model: Model
    experiment: Experiment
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
            sizes[self.model.error_parameter.name] = self.model.error_parameter
        if any(series.is_sweep for series in self.series):
            sizes[SWEEP_DRIFT.name] = SWEEP_DRIFT
        for name in sizes.keys() & self.user_priors.keys():
            sizes[name] = with_prior(sizes[name], self.user_priors[name])
        if self.model.description and self.user_priors.keys().isdisjoint(("scatter_vp", "scatter_vs")):
            sizes = with_like_scatters(sizes)
        effects = {
            each.name: each for series in self.series if self.freedom for each in effect_parameters(series)
        }
        # The last row is 0, for series with no scatter or no offset of their own.
        return [*self.slots, *sizes.values(), *effects.values(), None]

    @functools.cached_property
    def row_of(self) -> dict[str, int]:
        return {p.name: row for row, p in enumerate(self.parameters) if p}

    @property
    def constants(self) -> dict[str, float]:
        """The model's, what they describe, and the range of mean effective stress, without which θc means
        little.
        """
        constants = {**self.model.constants, "rock": ROCKS.index(self.rock)}
        if "stress" not in self.model.varies:
            return constants
        n = plug_of(self.arrays.constants).n
        pressures = [
            sum(state[:3]) / 3 - n * state.pore_pressure
            for state in {self.states[row] for _, row in self.points}
        ]
        return {"pressure_min": min(pressures), "pressure_max": max(pressures), **constants}

    @property
    def headline(self) -> list[str]:
        """The model's, and what was inferred of the plug that changes their meaning."""
        free = {parameter.name for parameter in self.free}
        return list(
            dict.fromkeys([*self.model.headline, *(name for name in ("n", "K_mineral") if name in free)])
        )

    @property
    def mineral_prior(self) -> Prior:
        return self.user_priors.get("K_mineral", PLUG.K_mineral.prior)

    @functools.cached_property
    def free(self) -> list[Parameter]:
        """In the order of the coordinates: the rock's before the errors', and parents before the rest."""
        keyed = [
            ((row >= len(self.slots), p.prior.inverse), p)
            for row, p in enumerate(self.parameters)
            if p and p.prior and not p.prior.fixed and not p.unseen
        ]
        return [p for _, p in sorted(keyed, key=lambda pair: pair[0])]

    @functools.cached_property
    def stored_rows(self) -> dict[str, int]:
        """The rows that a result keeps: whatever is sampled, and the model's fixed parameters."""
        of_model = {slot.name for slot in self.model.slots if slot}
        rows = {
            p.name: row
            for row, p in enumerate(self.parameters)
            if p and p.prior and (not p.prior.fixed or p.name in of_model) and not p.unseen
        }
        return dict(sorted(rows.items(), key=lambda item: item[0] not in of_model))

    @functools.cached_property
    def quantities(self) -> list[Quantity]:
        """Parameters, and then what is derived from them."""
        stored: list[Quantity] = [
            parameter for row in self.stored_rows.values() if (parameter := self.parameters[row])
        ]
        return stored + [quantity for quantity in self.model.derived if quantity.name not in self.stored_rows]

    def values(self, rows: Array, only: str | None = None) -> Array:
        """A row for each of `quantities`, or the values of `only` one, from rows of parameter draws."""
        if only in self.stored_rows:
            return rows[self.stored_rows[only]]
        rows = self.with_unseen(rows) if self.model.derives_from_unseen else rows
        if only:
            return self.model.derive(rows)[only]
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

    def require(self, draws: Mapping[str, Array]) -> None:
        if lacking := [parameter.name for parameter in self.free if parameter.name not in draws]:
            raise SampleError(f"The file has no draws of {some(lacking)}, so run the inversion again")

    def parameter_rows(self, draws: Mapping[str, Array]) -> Array:
        """Every parameter row, from draws by name."""
        count = max((np.size(values) for values in draws.values()), default=1)
        rows = np.repeat(self.arrays.constants[:, None], count, axis=1)
        for name in self.stored_rows.keys() & draws.keys():
            rows[self.stored_rows[name]] = np.ravel(draws[name])
        return self.with_unseen(rows)

    def with_unseen(self, rows: Array) -> Array:
        """With what the likelihood does without drawn from its prior: always the same, for the nth draw."""
        streams: dict[str, list[tuple[int, Prior]]] = {}
        for row, parameter in enumerate(self.parameters):
            if parameter and parameter.unseen and parameter.prior:
                streams.setdefault(parameter.unseen, []).append((row, parameter.prior))
        rows = rows.copy() if streams else rows
        for stream, members in streams.items():
            normals = _standard_normals(self.name, stream, rows.shape[1], len(members))
            for (row, prior), normal in zip(members, normals, strict=True):
                rows[row] = prior.at_normal(normal) * (
                    rows[self.row_of[prior.parent]] if prior.parent else 1.0
                )
        return rows

    @functools.cached_property
    def target(self) -> Target:
        return self.arrays._replace(kernel=self.kernel.address)

    @functools.cached_property
    def arrays(self) -> Target:
        """The target without its compiled kernel, which takes time to load."""
        observed = [self._observed(series) for series in self.series]
        # A point that is left out must still be possible, to be predicted.
        planned = [
            self.state_of(series, row) for series in self.series for row in {*series.planned} - {*series.rows}
        ]
        unmeasured = (*planned, *self.model.required_states)
        return packed(self.model, self.parameters, self.free, observed, unmeasured)._replace(
            freedom=self.freedom
        )

    def _observed(self, series: Series) -> Observed:
        measured, error = series.measured, self.model_error(series)
        rise_states = (
            [self.model.on_plug(state, measured) for state in error.process.rise_states] if error else []
        )
        if series.is_sweep:
            rise_states = [self.state_of(series, series.planned[0])]
        if measured.cumulative:
            # Most of a strain is linear in the load, and no law misses that.
            rise_states = [state._replace(static=CRACK_STRAIN) for state in rise_states]
        values = on_fitted_scale(measured, self.rows.numbers[measured.name][series.rows]).tolist()
        variances = [error**2 for error in self._stated_errors(series)]
        for point, row in enumerate(series.rows):
            if hold := series.holds.get(row):
                values[point] = hold.value
                variances[point] += hold.variance
            if series.is_sweep and not series.noise.chosen:
                variances[point] += (RIPPLE * (values[point] if series.noise.relative_scatter else 1.0)) ** 2
        return Observed(
            series=series,
            states=[self.state_of(series, row) for row in series.rows],
            values=values,
            known_variances=variances,
            has_scatter=self._has_scatter(series),
            probe=self.probe(measured),
            scale_probe=self._scale_probe(series),
            error=error,
            rise_states=rise_states,
        )

    def _scale_probe(self, series: Series) -> Probe:
        """What may be near 0 takes its inferred scatter relative to something that is not."""
        probe, prior = self.probe(series.measured), series.noise.scatter.prior
        if not prior or prior.fixed:
            return probe
        if series.measured.quantity in ("C12", "C13", "C23"):
            return Probe(C33, VALUE, 0.0)
        return probe._replace(reading=VALUE) if probe.reading == LOSS else probe

    def _stated_errors(self, series: Series) -> list[float]:
        """From the series' `_sd` column; 0 where that gives none."""
        errors = self.rows.get(f"{series.measured.name}_sd")[series.rows]
        if series.measured.logarithmic:
            errors = errors / self.rows.numbers[series.measured.name][series.rows]
        return np.nan_to_num(errors).tolist()

    def _has_scatter(self, series: Series) -> list[bool]:
        return [series.noise.chosen or not error for error in self._stated_errors(series)]

    @functools.cached_property
    def kernel(self) -> Kernel:
        uncertain = any(name.startswith("angle_") for name in self.row_of)
        return self.model.kernel.with_uncertain_angles if uncertain else self.model.kernel

    def on_plugs(self, rows: Array, wanted: Sequence[tuple[Series, State]], compiled: bool = False) -> Array:
        """The law's value for each series at its state, by (entry, draw)."""
        entries = [
            (self.model.on_plug(state, each.measured), self.probe(each.measured)) for each, state in wanted
        ]
        probes: dict[State, list[Probe]] = {}
        for state, probe in entries:
            probes.setdefault(state, []).append(probe)
        ordered = ((state, probe) for state, of_state in probes.items() for probe in of_state)
        row_of = {entry: row for row, entry in enumerate(ordered, 1)}
        design = self.model.design(probes.items())
        out = self.model.compiled(rows, design, self.kernel) if compiled else self.predict(rows, design)
        return out[[row_of[entry] for entry in entries]]

    def probe(self, measured: Measurement) -> Probe:
        """On the very plug, whose angle may be uncertain."""
        return self.model.probe(measured)._replace(angle_row=self.row_of.get(f"angle_{measured.plug}", 0))

    @property
    def has_density(self) -> bool:
        return not self.row_of.keys().isdisjoint(("density", "dry_density"))

    def state_of(self, series: Series, row: int) -> State:
        state = series.holds[row].state if row in series.holds else self.states[row]
        return self.model.on_plug(state, series.measured)

    def model_error(self, series: Series) -> SeriesError | None:
        if not series.has_smooth_error:
            return None
        planned, fitted = (tuple(self.states[row] for row in rows) for rows in (series.planned, series.rows))
        return series_error(planned, fitted, STUDENT_SHAPES if self.freedom else MOST_SHAPES, series.is_sweep)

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

    @functools.cached_property
    def reported_law(self) -> "Problem | None":
        """The same data under the law whose parameters are reported, if that is a curve through them."""
        if not self.model.description:
            return self
        if not (model := self.model.description.law()):
            return None
        angles = self.slots[PLUG_ROWS + len(self.model.slots) :]
        return replace(
            self, model=model, slots=[*self.slots[:PLUG_ROWS], *with_priors(model.slots, {}), *angles]
        )

    def without_model_error(self) -> "Problem":
        return replace(self, series=[series.without_model_error() for series in self.series])

    def with_inferred_errors(self) -> "Problem":
        """As if no scatter had been stated."""
        priors = {name: prior for name, prior in self.user_priors.items() if not name.startswith("scatter_")}
        sizes = {s.label: float(np.nanmean(np.abs(self.rows.numbers[s.measured.name]))) for s in self.series}
        series = [
            s._replace(
                noise=s.noise.inferred(
                    self.user_priors,
                    s.measured,
                    sizes[s.label],
                    bool(self.model.varies) and self.model.misses(s.measured),
                )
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
        names = (*STATES[:-1], *(name for name in SHIFTS if name in self.model.varies))
        return [name for name in names if name in self.rows.numbers and np.ptp(self.rows.numbers[name]) != 0]

    def describe_row(self, row: int) -> str:
        """Such as "30 MPa", by the states that vary."""
        varying = self._varying
        named = sum(unit_of(name) == "MPa" for name in varying) > 1
        return ", ".join(
            f"{f'{name} ' * named}{self.rows.numbers[name][row]:g} {unit_of(name)}" for name in varying
        )
