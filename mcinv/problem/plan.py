"""What will be fitted: the config and the table checked against each other."""

import copy
import functools
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, SampleError, some, suggestion
from ..io.config import ConfigLike, Origin, load_config
from ..io.rows import Rows, spread
from ..io.schema import Config
from ..io.stresses import effective, principal_stresses
from ..io.table import Table, read_table, refuse_mixture
from ..models import MODELS
from ..models.base import Experiment, Model, OptionError, Quantity
from ..models.kernel import Array, State
from ..models.plug import PLUG
from ..vocabulary import Measurement, measurement
from .noise import column_noises
from .plug import first_values, set_up_plug
from .priors import user_priors, with_priors
from .problem import Problem, Series

APPARENT = (
    "The plugs were saturated and no fluid is substituted: moduli are the saturated rock's, not dry ones."
)


class Plan:
    def __init__(self, config: Config, origin: Origin, table: Table) -> None:
        self.config, self.origin, self.table = config, origin, table
        self.notes = list(table.rows.notes)
        self.substitution = config.fluid.substitution if config.fluid else "none"
        try:
            self.priors = user_priors(config)
            self.model_type, self.options = self._choose_model()
            self.stresses, self.saturation = self._stresses(), self._saturation()
            self._adapt_to_states()
            self.measurements = self._choose_measurements()
            self.noises = column_noises(config.noise, self.measurements)
        except OptionError as error:
            raise origin.error(error.key, str(error)) from None

    @classmethod
    def read(cls, source: ConfigLike, to_fit: bool = True) -> "Plan":
        return cls.of(*load_config(source), to_fit)

    @classmethod
    def of(cls, config: Config, origin: Origin, to_fit: bool = True) -> "Plan":
        """A table that is not `to_fit` may have empty columns of measurements, which are then to be
        simulated.
        """
        plan = cls(config, origin, read_table(config.data, origin, not to_fit))
        plan.check_priors()
        if to_fit and not plan.examples[0].free:
            raise origin.error("priors", "every parameter is fixed, so there is nothing to sample. Free one.")
        return plan

    @property
    def output(self) -> Path | None:
        return self.origin.resolve(self.config.output) if self.config.output else None

    def resolved_config(self) -> Config:
        return self.config.model_copy(update={"model": self.config.model.model_copy(update=self.options)})

    def _choose_model(self) -> tuple[type[Model], dict[str, Any]]:
        given = self.config.model.model_dump(exclude_none=True)
        name = given.pop("name")
        if name not in MODELS:
            raise OptionError("model.name", f"there is no model '{name}'. {suggestion(name, MODELS)}")
        model = MODELS[name]
        for key in given.keys() - model.options.keys():
            if (key, given[key]) not in (("symmetry", "isotropic"), ("form", "compliance")):
                raise OptionError(
                    f"model.{key}", f"{name} has no such option. Its own are: {some(model.options, 9)}."
                )
        if self.substitution == "gassmann" and not model.substitutes_fluid:
            raise OptionError(
                "fluid.substitution", f"{name} describes the rock as measured. Use `substitution: none`."
            )
        return model, {**model.options, **given}

    def _stresses(self) -> Array:
        rows, coefficient = self.table.rows, self.priors.get("n", PLUG.n.prior)
        stresses = principal_stresses(rows, prefer_total="n" in self.priors)
        if "n" in self.priors and not stresses[:, 3].any():
            raise OptionError(
                "priors.n",
                "n acts on the column pore_pressure, beside confining_pressure. Add them, or remove n.",
            )
        lowest = effective(stresses, coefficient.centre).min(axis=1)
        rows.refuse(
            lowest < -1e-9,
            lambda row: (
                f"the effective stress is negative ({lowest[row]:g} MPa): pore pressure exceeds the load. "
                "Correct the row, or the columns' units."
            ),
        )
        if "n" not in self.priors:
            stresses = np.column_stack([np.round(effective(stresses), 9), 0 * stresses[:, 3]])
            implied = rows.get("confining_pressure") - rows.get("pore_pressure")
            if (np.abs(implied - rows.get("pressure")) > 0.02 * implied + 0.1).any():
                self.notes.append(
                    "pressure is not confining_pressure - pore_pressure, and is used as it stands"
                )
            elif "pore_pressure" in rows.numbers and rows.numbers.keys().isdisjoint(
                {"confining_pressure", "stress_1"}
            ):
                self.notes.append(
                    "pressure is taken to be effective, so pore_pressure is not subtracted from it"
                )
        if self.options.get("stress") == "mean":
            stresses[:, :3] = stresses[:, :3].mean(axis=1, keepdims=True)
        return stresses

    def _saturation(self) -> Array:
        rows = self.table.rows
        has_fluid = self.config.fluid is not None or "K_fluid" in rows.numbers
        saturation = np.nan_to_num(rows.get("saturation"), nan=float(has_fluid))
        self.fluid_stiffens = self.substitution == "gassmann" or self.model_type.models_pores
        if self.fluid_stiffens:
            rows.refuse(
                (saturation > 0) & (saturation < 1),
                lambda row: (
                    f"saturation is {saturation[row]:g}, but the fluid model needs 0 or 1. For a mixture of "
                    "fluids, write 1 and give the mixture's modulus and density."
                ),
            )
        elif not {"saturation", "fluid"} & {*self.config.data.pool}:
            advice = "To fit dry and saturated runs together, set `fluid.substitution: gassmann`. Or: "
            differs = saturation > spread(saturation, self.table.sample)[0] + 0.05
            refuse_mixture(rows, "saturation", differs, advice * self.model_type.substitutes_fluid)
        self.apparent = (
            bool(saturation.any()) and not self.fluid_stiffens and self.model_type.substitutes_fluid
        )
        return saturation

    def _adapt_to_states(self) -> None:
        rows, sample, pool = self.table.rows, self.table.sample, self.config.data.pool
        loads = effective(self.stresses)
        # A confining pressure is held to a few percent, and that much is no second state.
        ranges = [spread(load, sample) for load in loads.T]
        differs = np.any(
            [load > low * 1.03 + 0.05 for load, (low, _) in zip(loads.T, ranges, strict=True)], axis=0
        )
        has_stress = np.isfinite(loads).all(axis=1)
        if self.config.model.name == "stress_sensitivity" and not differs.any():
            self._refuse_hidden_states(has_stress)
            self.model_type = MODELS["elastic"]
            self.notes.append("each sample has one stress state only, so stiffnesses are fitted, and no θc")
        if "stress" in self.model_type.varies:
            if not has_stress.any():
                raise self._no_column("pressure")
            rows.refuse(
                ~has_stress,
                lambda _: "this row has measurements but no pressure. Fill it in, or remove the row.",
            )
        elif not {"pressure", "confining_pressure"} & {*pool}:
            name = next(
                (n for n in ("pressure", "confining_pressure", "stress_3") if n in rows.numbers), "pressure"
            )
            refuse_mixture(rows, name, differs)
        frequency = rows.get("frequency")
        if "frequency" in self.model_type.varies:
            if "frequency" not in rows.numbers:
                raise self._no_column("frequency")
            rows.refuse(
                np.isnan(frequency), lambda _: "this row has no frequency. Fill it in, or remove the row."
            )
        elif "frequency" not in pool:
            # P and S transducers differ by a factor of two or so, which is one band.
            advice = "For dispersion, use the model dispersive_stress_sensitivity or cole_cole. Or: "
            refuse_mixture(rows, "frequency", frequency > 5 * spread(frequency, sample)[0], advice)
        self.hydrostatic = not (np.ptp(np.nan_to_num(loads), axis=1) > 0).any()
        if (
            not self.hydrostatic
            and "stress" in self.model_type.varies
            and "tensor" not in self.model_type.options
        ):
            self.notes.append("the principal stresses differ; this model sees only their mean")
        self.model_type = self.model_type.variant(self.options, self.hydrostatic)

    def _refuse_hidden_states(self, has_stress: Any) -> None:
        """Several rows a sample and no pressure is a pressure column that was not recognised."""
        angles = {m.angle for name in self.table.rows.numbers if (m := measurement(name))} - {None, 0}
        wide = len(angles) > 1 and self.options["symmetry"] == "isotropic"
        if not has_stress.any() and (wide or np.diff(self.table.starts).max() > 1):
            raise self._no_column("pressure")

    def _no_column(self, name: str) -> InputError:
        unread = [reading.title for reading in self.table.rows.readings if not reading.name]
        unit = "MPa" if name == "pressure" else "Hz"
        return InputError(
            f"{self.table.rows.files[0]}: "
            f"no column gives the {name}{f' (not read: {some(unread)})' * bool(unread)}. "
            f"Under `data`, add `columns: {{{name}: <your header>}}`; "
            "or if it is in the column names, as in Vp_20, "
            f"`units: {{{name}: {unit}}}`; or if it is the same throughout, `constants: "
            f"{{{name}: 70 {unit}}}`."
        )

    def _choose_measurements(self) -> list[Measurement]:
        found = [measured for name in self.table.rows.numbers if (measured := measurement(name))]
        chosen = self.model_type.choose(self.options, found)
        if not chosen:
            names = some(measured.name for measured in found)
            raise OptionError(
                "model.name", f"{self.config.model.name} cannot fit {names}. Choose another model."
            )
        if unused := [measured.name for measured in found if measured not in chosen]:
            self.notes.append(f"not fitted by this model: {some(unused)}")
        if vague := [measured.name for measured in chosen if measured.directionless]:
            if self.options.get("symmetry", "isotropic") != "isotropic":
                raise OptionError(
                    "model.symmetry",
                    f"in an anisotropic rock, {some(vague)} needs a direction. Name it, as in "
                    "`columns: {vp_0: vp, vs_0: vs}` under `data`, or use `symmetry: isotropic`.",
                )
            if not self.hydrostatic and "tensor" in self.model_type.options:
                self.notes.append(f"{some(vague)}: taken to be along axis 3, that of the axial stress")
        return chosen

    def problem(self, index: int) -> Problem:
        """Raises SampleError if this sample cannot be fitted."""
        own = slice(*self.table.starts[index : index + 2])
        try:
            return self._problem(
                self.table.names[index], self.table.rows.take(own), self.stresses[own], self.saturation[own]
            )
        except OptionError as error:
            raise self.origin.error(error.key, str(error)) from None

    def _problem(self, name: str, rows: Rows, stresses: Array, saturation: Array) -> Problem:
        wet, series = saturation.tolist(), []
        runs = (
            {0.0: " (dry)", 1.0: " (saturated)"} if self.fluid_stiffens and len(set(wet)) > 1 else {None: ""}
        )
        for measured in self.measurements:
            values = rows.numbers[measured.name].tolist()
            for level, label in runs.items():
                if found := [
                    row for row, value in enumerate(values) if value == value and level in (None, wet[row])
                ]:
                    series.append(Series(measured.name + label, measured, found, self.noises[measured.name]))
        if not series:
            raise SampleError("it has no measurement that this model fits")
        measurements, properties = tuple(dict.fromkeys(s.measured for s in series)), first_values(rows)
        needed = {"n", *self.model_type.needs(measurements, self.substitution == "gassmann" and any(wet))}
        if self.fluid_stiffens and any(wet):
            needed.add("K_fluid")
        plug = set_up_plug(rows, properties, saturation, self.priors, needed)
        varies = self.model_type.varies
        columns = (
            *(stresses.T.tolist() if "stress" in varies else [[0.0] * len(wet)] * 4),
            rows.numbers["frequency"].tolist() if "frequency" in varies else [0.0] * len(wet),
            wet if self.fluid_stiffens else [0.0] * len(wet),
            plug.added_fluid.tolist(),
            plug.added_density.tolist(),
        )
        states = list(map(State, *columns))
        measured_states = tuple(states[row] for row in sorted({row for s in series for row in s.rows}))
        if (
            "stress" in varies
            and len({state[:4] for state in measured_states}) < self.model_type.fewest_states
        ):
            raise SampleError(
                "it has one stress state, which says nothing of stress sensitivity. `model.name: "
                "elastic` fits that"
            )
        model = self.model_type(
            self.options, Experiment(measurements, measured_states, properties, self.substitution)
        )
        freedom = (
            self.config.noise.degrees_of_freedom if self.config.noise.distribution == "student_t" else 0.0
        )
        slots = [*plug.slots, *with_priors(model.slots, self.priors)]
        problem = Problem(
            name, model, rows, states, series, slots, self.priors, float(freedom), plug.weighed_saturated
        )
        return problem

    def part(self, first: int, stop: int) -> "Plan":
        """The plan for a range of samples, small enough to send to a worker."""
        starts = self.table.starts[first : stop + 1]
        own, part = slice(starts[0], starts[-1]), copy.copy(self)
        part.table = Table(self.table.names[first:stop], starts - starts[0], self.table.rows.take(own))
        part.stresses, part.saturation = self.stresses[own], self.saturation[own]
        part.config = self.config.model_copy(update={"data": None})
        part.__dict__.pop("examples", None)
        return part

    @functools.cached_property
    def examples(self) -> list[Problem]:
        """A problem for each combination of columns that some sample has."""
        rows, starts = self.table.rows, self.table.starts[:-1]
        tests = [
            self.saturation > 0,
            self.saturation == 0,
            *(np.isfinite(values) for values in rows.numbers.values()),
        ]
        tests += [np.isnan(values) for name, values in rows.numbers.items() if name.endswith("_sd")]
        kinds = np.packbits([np.logical_or.reduceat(test, starts) for test in tests], axis=0).T
        found: dict[bytes, Problem] = {}
        failures = []
        for index, kind in enumerate(kinds):
            if kind.tobytes() not in found:
                try:
                    found[kind.tobytes()] = self.problem(index)
                except SampleError as error:
                    failures.append(
                        f"{rows.place(int(starts[index]))}: sample {self.table.names[index]}: {error}."
                    )
        if not found:
            raise InputError(
                failures[0] + (" No other sample can be fitted either." if len(failures) > 1 else "")
            )
        return list(found.values())

    @functools.cached_property
    def quantities(self) -> list[Quantity]:
        return list(
            {quantity.name: quantity for problem in self.examples for quantity in problem.quantities}.values()
        )

    def check_priors(self) -> None:
        slots = [
            slot for problem in self.examples for slot in (*problem.parameters, *problem.model.slots) if slot
        ]
        known = {slot.name for slot in slots}
        for name in self.config.priors:
            if name in known:
                continue
            if name in (*PLUG._fields, "dry_density"):
                self.notes.append(f"this fit does not depend on {name}, so its prior is not used")
            elif any(name == quantity.name for quantity in self.quantities):
                own = some(dict.fromkeys(slot.name for slot in self.examples[0].model.slots if slot), 30)
                raise self.origin.error(("priors", name), f"this is derived. Put the prior on one of: {own}.")
            else:
                raise self.origin.error(
                    ("priors", name), f"this fit has no such parameter. {suggestion(name, known)}"
                )
