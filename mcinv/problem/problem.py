"""One sample's posterior, ready to be sampled."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..models.base import Model, Parameter, Quantity
from ..models.kernel import Probe, State, pack_design
from ..models.plug import PLUG
from ..models.reparameterisation import Reparameterisation
from ..physics import measurement as probes
from ..posterior.likelihood import POINT, SERIES
from ..posterior.priors import COORDINATE, Prior, normal
from ..posterior.target import Target
from ..tables.rows import Rows
from ..vocabulary.columns import STATES, Measurement, unit_of
from .noise import ColumnNoise
from .priors import with_prior


class Series(NamedTuple):
    """One wave, or one modulus, in one run on one plug."""

    label: str
    measured: Measurement
    rows: list[int]
    noise: ColumnNoise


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

    @functools.cached_property
    def parameters(self) -> list[Parameter | None]:
        """`slots`, then the scatters, then any offsets that do not integrate out."""
        scatters = {
            s.noise.scatter.name: s.noise.scatter for s in self.series if any(self._has_scatter(s) or [True])
        }
        for name in scatters.keys() & self.user_priors.keys():
            scatters[name] = with_prior(scatters[name], self.user_priors[name])
        offsets = [
            Parameter(
                _offset_name(s),
                "1",
                f"offset of {s.label}, in standard deviations",
                normal(0, 1),
                -math.inf,
                nuisance=True,
            )
            for s in self.series
            if self.freedom and s.noise.offset
        ]
        # The last row is 0, for series with no scatter or no offset of their own.
        return [*self.slots, *scatters.values(), *offsets, None]

    @property
    def mineral_prior(self) -> Prior:
        return self.user_priors.get("K_mineral", PLUG.K_mineral.prior)

    @functools.cached_property
    def free(self) -> list[Parameter]:
        return [p for p in self.parameters if p and p.prior and not p.prior.fixed]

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

    def values(self, rows: Array) -> Array:
        """A row for each of `quantities`, from rows of parameter draws."""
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
        return self.arrays._replace(kernel=self.model.kernel.address, reparameterisation=reparameterisation)

    @functools.cached_property
    def reparameterisation(self) -> Reparameterisation | None:
        return self.model.reparameterisation({p.name: p.prior for p in self.slots if p and p.prior})

    @functools.cached_property
    def arrays(self) -> Target:
        """The target without its compiled functions, which take time to load."""
        row_of = {p.name: row for row, p in enumerate(self.parameters) if p}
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
        wanted: dict[State, dict[Probe, int]] = {
            state: {} for state in (*self.states, *self.model.required_states)
        }
        pairs = [self._probes(series) for series in self.series]
        for series, pair in zip(self.series, pairs, strict=True):
            for row in series.rows:
                wanted[self.states[row]].update(dict.fromkeys(pair, 0))
        outputs = 1
        for at_state in wanted.values():
            at_state.update(zip(at_state, range(outputs, outputs + len(at_state)), strict=True))
            outputs += len(at_state)
        points: list[tuple[float, ...]] = []
        spans, zero = [], len(constants) - 1
        for series, (probe, scale) in zip(self.series, pairs, strict=True):
            noise, name = series.noise, series.measured.name
            values, errors = self.rows.numbers[name].tolist(), self._errors(series)
            offsets = (noise.offset, 0.0) if noise.relative_offset else (0.0, noise.offset)
            rows = row_of.get(noise.scatter.name, zero), row_of.get(_offset_name(series), zero)
            spans.append((len(points), len(points) + len(series.rows), *rows, *offsets))
            for row, error, scatters in zip(series.rows, errors, self._has_scatter(series), strict=True):
                at_state, relative = wanted[self.states[row]], scatters and noise.relative_scatter
                points.append(
                    (
                        at_state[probe],
                        at_state[scale],
                        values[row],
                        error**2,
                        relative,
                        scatters and not relative,
                    )
                )
        design = pack_design(
            self.model.settings, [(state, list(at_state)) for state, at_state in wanted.items()]
        )
        return Target(
            0,
            design,
            outputs + self.model.spare_rows,
            np.array(constants),
            np.array(coordinates, COORDINATE),
            np.array(spans, SERIES),
            np.array(points, POINT),
            self.freedom,
            reparameterisation_settings=np.array(
                self.reparameterisation.settings if self.reparameterisation else (), float
            ),
        )

    def _probes(self, series: Series) -> tuple[Probe, Probe]:
        """What predicts the series, and what its relative scatter is relative to."""
        probe, prior = self.model.probe(series.measured), series.noise.scatter.prior
        if prior and not prior.fixed and series.measured.quantity in ("C12", "C13", "C23"):
            return probe, Probe(probes.C33, probes.VALUE, 0.0)
        if prior and not prior.fixed and probe.reading == probes.LOSS:
            return probe, probe._replace(reading=probes.VALUE)
        return probe, probe

    def _errors(self, series: Series) -> list[float]:
        errors = self.rows.numbers.get(f"{series.measured.name}_sd")
        return [0.0] * len(series.rows) if errors is None else np.nan_to_num(errors[series.rows]).tolist()

    def _has_scatter(self, series: Series) -> list[bool]:
        return [series.noise.chosen or not error for error in self._errors(series)]

    def predict(self, rows: Array, design: Array | None = None) -> Array:
        """The kernel's output for rows of parameter draws, by NumPy. Row i + 1 is probe i."""
        design = self.arrays.design if design is None else design
        out = np.empty((1 + int(design[0]) + self.model.spare_rows, rows.shape[1]))
        with np.errstate(all="ignore"):
            self.model.kernel.predict(rows, design, out)
        return out

    @functools.cached_property
    def points(self) -> list[tuple[Series, int]]:
        """The series and the table row of each point of the target."""
        return [(series, row) for series in self.series for row in series.rows]

    def without(self, points: Collection[int]) -> "Problem":
        gone = {(self.points[n][0].label, self.points[n][1]) for n in points}
        kept = [s._replace(rows=[row for row in s.rows if (s.label, row) not in gone]) for s in self.series]
        return replace(self, series=kept)

    def describe_row(self, row: int) -> str:
        """Such as "30 MPa", by the states that vary."""
        varying = [
            name
            for name in STATES[:-1]
            if name in self.rows.numbers and len(set(self.rows.numbers[name])) > 1
        ]
        named = sum(unit_of(name) == "MPa" for name in varying) > 1
        return ", ".join(
            f"{f'{name} ' * named}{self.rows.numbers[name][row]:g} {unit_of(name)}" for name in varying
        )


def _offset_name(series: Series) -> str:
    return "offset_" + series.label.replace(" (", "_").removesuffix(")")
