"""What will be fitted: a problem for each sample, and the quantities of them all."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..compiled.functions import Array
from ..config.loading import ConfigLike, Origin, load_config
from ..config.schema import Config
from ..config.schema_data import Data
from ..errors import InputError, SampleError, some, suggestion
from ..models.base import OptionError
from ..models.experiment import Experiment, Liquid
from ..models.kernel import State
from ..models.parameters import MODEL_ERROR, Quantity
from ..models.plug_angles import plug_angles
from ..models.saturation import PLUG
from ..models.solid import mineral_prior
from ..posterior.priors import Prior
from ..tables.checks.against_load import squeezes_grains
from ..tables.rows import Rows, spread
from ..tables.table import Table, input_paths, read_table
from ..vocabulary.columns import SHIFTS, UNLOADING
from . import older_formats
from .cautions import cautions
from .compatibility import CheckedConfig, taken_by
from .holds import with_repeats_merged
from .noise import ColumnNoise
from .priors import to_spec, with_priors
from .problem import Problem
from .runs import PlugRuns, liquids_in
from .sample_properties import (
    UNKNOWN_DENSITY,
    PlugSetup,
    first_values,
    relative_fluid,
    runs_by_fluid,
    set_up_plug,
)
from .series import Series

APPARENT = (
    "The plugs were saturated and no fluid is substituted: moduli are the saturated rock's, not dry ones."
)
DRY_FRAME = (
    "The fluid is substituted: moduli and anisotropy are those of the dry, drained frame, not of the plugs."
)


class Plan(CheckedConfig):
    @classmethod
    def read(cls, source: ConfigLike, to_fit: bool = True) -> "Plan":
        return cls.of(*load_config(source), to_fit)

    @classmethod
    def of(cls, config: Config, origin: Origin, to_fit: bool = True, table: Table | None = None) -> "Plan":
        """A table that is not `to_fit` may have empty columns of measurements, which are then to be
        simulated.
        """
        plan = cls(config, origin, table or read_table(config, origin, not to_fit, lambda: taken_by(config)))
        plan.check_priors()
        if any(
            parameter.name.endswith("density") and parameter.prior == UNKNOWN_DENSITY
            for each in plan.examples
            for parameter in each.free
        ):
            plan.notes.append(
                "where a sample has no density, its moduli, θc and φc0 are known only as well as a guess "
                "of it"
            )
        if any(series.holds for problem in plan.examples for series in problem.series):
            plan.notes.append(
                "readings repeated at one state share their error, so each set is fitted as its mean"
                + " (within a third of a decade, frequencies count as one)"
                * (plan.is_rock and "frequency" in plan.model_type.varies)
            )
        plan.notes += cautions(plan, plan.examples)
        if to_fit and not plan.examples[0].free:
            raise origin.error("priors", "every parameter is fixed, so there is nothing to sample. Free one.")
        return plan

    @property
    def output(self) -> Path | None:
        return self.origin.resolve(self.config.output) if self.config.output else None

    @property
    def statements(self) -> list[str]:
        """What every output must say of the rock that its numbers describe."""
        return [APPARENT] if self.apparent else [DRY_FRAME] * self.substitutes

    @property
    def title(self) -> str:
        return "; or ".join(dict.fromkeys(problem.model.title for problem in self.examples))

    def resolved_config(self) -> Config:
        priors = {
            name: to_spec(prior) for name, prior in self.model_type.default_priors.items()
        } | self.config.priors
        return self.config.model_copy(
            update={"model": self.config.model.model_copy(update=self.options), "priors": priors}
        )

    @property
    def function(self) -> dict[str, str]:
        """What a result must hold to know a user's model again."""
        law = vars(self.model_type).get("law")
        return {"model_fingerprint": law.fingerprint} if law else {}

    def problem(self, index: int, same_rock_as: Problem | None = None) -> Problem:
        """Raises SampleError if this sample cannot be fitted. Its parameters mean what the other's do."""
        try:
            return self._problem(
                self.table.names[index], slice(*self.table.starts[index : index + 2]), same_rock_as
            )
        except OptionError as error:
            raise self.origin.error(error.key, str(error)) from None

    def _problem(self, name: str, in_table: slice, same_rock_as: Problem | None) -> Problem:
        rows, saturation = self.table.rows.take(in_table), self.saturation[in_table]
        properties = first_values(rows)
        fluid_moduli = relative_fluid(rows, "K_fluid", saturation) if self.mixes_fluids else saturation
        is_wet = bool(fluid_moduli.any())
        measurements = tuple(each for each in self.measurements if each.name in properties)
        if not measurements:
            raise SampleError("it has no measurement that this model fits")

        needed = {"n", *self.model_type.needs(measurements, self.substitutes and is_wet)}
        if self.fluid_stiffens and is_wet:
            needed.add("K_fluid")
        if (
            measures_grain_strain := self.stresses[in_table, 3].any()
            and squeezes_grains(rows, np.zeros(len(rows), np.int64)).any()
        ):
            needed.add("K_mineral")
        of_minerals = self._of_minerals(properties)
        plug_priors = of_minerals | self.plug_priors
        plug = set_up_plug(rows, properties, saturation, plug_priors, needed, self.mixes_fluids)
        if "n" in self.model_type.default_priors:
            plug = plug._replace(slots=plug.slots._replace(n=replace(plug.slots.n, name="n_effective")))

        states = self._states(rows, self.stresses[in_table], fluid_moduli, plug)
        liquids: tuple[Liquid, ...] = ()
        if self.is_rock:
            liquids, states = self._with_runs(rows, states, plug)
            series = PlugRuns(rows, states, liquids, self.config.noise.remounted).series(
                measurements, self.noises
            )
        else:
            series = self._series(rows, fluid_moduli, properties.get("K_fluid", 0.0))
        if self.equations.repeats_share_error:
            series = with_repeats_merged(series, rows, states, self.is_rock)
        measured_states = tuple(states[row] for row in sorted({row for each in series for row in each.rows}))
        stress_states = len({state[:4] for state in measured_states})
        if "stress" in self.model_type.varies and stress_states < self.model_type.fewest_states:
            raise SampleError(
                "it has one stress state, which says nothing of stress sensitivity. `model.name: "
                "elastic` fits that"
            )
        if "porosity" in self.priors:
            properties["porosity"] = self.priors["porosity"].centre
        experiment = Experiment(
            measurements=measurements,
            states=measured_states,
            properties=properties,
            substitution=self.substitution,
            names_fluid=self.config.fluid is not None,
            liquids=liquids,
            leg=self._leg_of(name, rows),
            hydrostatic=not self.is_triaxial[in_table].any(),
            measures_grain_strain=bool(measures_grain_strain),
            n=self._known_n(measured_states),
            equations=self.equations,
            same_rock_as=same_rock_as.experiment if same_rock_as else None,
        )
        model = older_formats.model_for(self.model_type, self.options, experiment, self.format_version)
        series = [each if model.misses(each.measured) else each.without_model_error() for each in series]
        noise, model_slots = self.config.noise, model.slots
        if not self.equations.slopes_scale_with_rock:
            model_slots = older_formats.with_unscaled_slopes(model_slots)
        angles = plug_angles(measurements, noise.angle_sd) if noise.angle_sd else []
        return Problem(
            name=name,
            model=model,
            experiment=experiment,
            rows=rows,
            states=states,
            series=series,
            slots=[*plug.slots, *with_priors([*model_slots, *angles], self.priors)],
            user_priors=of_minerals | self.priors,
            freedom=float(noise.degrees_of_freedom) if noise.distribution == "student_t" else 0.0,
            weighed_saturated=plug.weighed_saturated,
            rock=self._rock(is_wet),
        )

    def _known_n(self, states: Sequence[State]) -> float | None:
        prior = self.plug_priors.get("n")
        if prior is None or not any(state.pore_pressure for state in states):
            return 1.0
        return prior.first if prior.fixed else None

    def _of_minerals(self, properties: dict[str, float]) -> dict[str, Prior]:
        """A prior for K_mineral, unless the model has a solid of its own, or the user has given it."""
        wanted = self.config.model.minerals
        if "minerals" in self.model_type.options or not self.equations.minerals_give_mineral_modulus:
            return {}
        if "K_mineral" in properties or "K_mineral" in self.priors:
            if wanted:
                raise OptionError("model.minerals", "K_mineral is given too. Keep one.")
            return {}
        return {"K_mineral": prior} if (prior := mineral_prior(wanted, properties)) else {}

    def _series(self, rows: Rows, fluid_moduli: Array, first_fluid: float) -> list[Series]:
        """One for each column in each run. Runs differ in what fills the pores."""
        runs = (
            runs_by_fluid(fluid_moduli, first_fluid)
            if self.fluid_stiffens
            else {"": np.ones(len(rows), bool)}
        )
        series = []
        for measured in self.measurements:
            for label, run in runs.items():
                if found := np.flatnonzero(run & np.isfinite(rows.numbers[measured.name])).tolist():
                    series.append(
                        Series(measured.name + label, measured, found, self.noises[measured.name], found)
                    )
        return series

    def _with_runs(
        self, rows: Rows, states: list[State], plug: PlugSetup
    ) -> tuple[tuple[Liquid, ...], list[State]]:
        """The liquids, and each state with its liquid and its leg."""
        modulus = plug.slots.K_fluid.prior.centre if plug.slots.K_fluid else 0.0
        liquids, numbers = liquids_in(
            rows, np.array([state.saturated for state in states]), modulus, self.config.fluid
        )
        legs = np.nan_to_num(rows.get(UNLOADING))
        if not (liquids or np.ptp(legs) or "viscosity" in self.model_type.varies):
            return liquids, states
        viscosities = [liquid.viscosity * bool(self.options["shift"]) for liquid in liquids]
        return liquids, [
            state._replace(
                liquid=float(number), other_leg=leg, viscosity=viscosities[number] if state.saturated else 0.0
            )
            for state, number, leg in zip(states, numbers.tolist(), (legs - legs.min()).tolist(), strict=True)
        ]

    def _leg_of(self, sample: str, rows: Rows) -> str:
        chosen = self.config.data.leg
        only_unloads = (chosen == "split" and sample.endswith(" unloading")) or (
            rows.get(UNLOADING) == 1
        ).all()
        return chosen if chosen in ("unloading", "pool") else "unloading" if only_unloads else "loading"

    def _states(self, rows: Rows, stresses: Array, fluid_moduli: Array, plug: PlugSetup) -> list[State]:
        """What the model does not describe is left at its default."""
        varies = self.model_type.varies
        columns = {"added_fluid": plug.added_fluid, "added_density": plug.added_density}
        columns |= {
            name: np.nan_to_num(rows.numbers[name]) for name in ("frequency", *SHIFTS) if name in varies
        }
        if "stress" in varies:
            columns |= dict(zip(State._fields[:4], stresses.T, strict=True))
        if self.fluid_stiffens:
            columns["saturated"] = fluid_moduli
        if self.mixes_fluids:
            columns["fluid_weight"] = np.where(
                fluid_moduli > 0, relative_fluid(rows, "fluid_density", 1.0), 1.0
            )
        values = [
            columns[name].tolist() if name in columns else [default] * len(rows)
            for name, default in State._field_defaults.items()
        ]
        return list(map(State, *values))

    def _rock(self, saturated: bool) -> str:
        if self.fluid_stiffens or (self.model_type.substitutes_fluid and not saturated):
            return "dry"
        return "saturated" if saturated else "as measured"

    def part(self, first: int, stop: int) -> "Plan":
        """The plan for a range of samples, small enough to send to a worker."""
        starts = self.table.starts[first : stop + 1]
        in_table, part = slice(starts[0], starts[-1]), copy.copy(self)
        part.table = Table(self.table.names[first:stop], starts - starts[0], self.table.rows.take(in_table))
        part.stresses = self.stresses[in_table]
        part.saturation = self.saturation[in_table]
        part.is_triaxial = self.is_triaxial[in_table]
        part.config = self.config.model_copy(
            update={"data": Data.model_construct(file=[], leg=self.config.data.leg)}
        )
        part.__dict__.pop("examples", None)
        return part

    @functools.cached_property
    def examples(self) -> list[Problem]:
        """A problem for each combination of columns, and each number of quantities, that some sample has."""
        rows, starts = self.table.rows, self.table.starts[:-1]
        tests = [
            self.saturation > 0,
            self.saturation == 0,
            self.is_triaxial,
            rows.get(UNLOADING) == 1,
            *(
                rows.get("K_fluid") == each.bulk_modulus
                for each in ((self.config.fluid and self.config.fluid.by_name) or {}).values()
            ),
            rows.get("K_fluid") > spread(rows.get("K_fluid"), self.table.sample)[0],
            *(np.isfinite(values) for values in rows.numbers.values()),
        ]
        tests += [np.isnan(values) for name, values in rows.numbers.items() if name.endswith("_sd")]
        kinds = np.packbits([np.logical_or.reduceat(test, starts) for test in tests], axis=0).T
        # A spectrum has more latent numbers over a wider range, and the result file needs room for them all.
        states = np.column_stack([self.stresses, np.nan_to_num(rows.get("frequency"))])
        ranges = np.hstack([end.reduceat(states, starts) for end in (np.fmin, np.fmax)])
        found: dict[tuple[bytes, frozenset[str]], Problem] = {}
        seen, failures = set(), []
        for index, (kind, ends) in enumerate(zip(kinds, ranges, strict=True)):
            if (design := kind.tobytes() + ends.tobytes()) in seen:
                continue
            try:
                problem = self.problem(index)
            except SampleError as error:
                place = rows.place(int(starts[index]))
                failures.append(f"{place}: sample {self.table.names[index]}: {error}.")
                continue
            seen.add(design)
            found.setdefault((kind.tobytes(), frozenset(each.name for each in problem.quantities)), problem)
        if not found:
            raise InputError(
                failures[0] + (" No other sample can be fitted either." if len(failures) > 1 else "")
            )
        return list(found.values())

    @property
    def fitted_noises(self) -> dict[str, ColumnNoise]:
        """`noises`, as the models take them: a spectrum does without model error."""
        return self.noises | {s.measured.name: s.noise for problem in self.examples for s in problem.series}

    @functools.cached_property
    def quantities(self) -> list[Quantity]:
        return list(
            {quantity.name: quantity for problem in self.examples for quantity in problem.quantities}.values()
        )

    @property
    def inputs(self) -> list[Path]:
        """The config and the tables, which no output may replace."""
        return [*input_paths(self.config.data, self.origin), *filter(None, [self.origin.path])]

    def check_priors(self) -> None:
        slots = [
            slot for problem in self.examples for slot in (*problem.parameters, *problem.model.slots) if slot
        ]
        known = {slot.name for slot in slots}
        for name in self.config.priors:
            if name in known:
                continue
            is_derived = any(name == quantity.name for quantity in self.quantities)
            if name in (*PLUG._fields, "dry_density", MODEL_ERROR.name) and not is_derived:
                self.notes.append(f"this fit does not depend on {name}, so its prior is not used")
            elif is_derived and self.examples[0].model.description:
                advice = (
                    "this is derived from the spectrum, so it takes no prior. Use `closure: exponential`."
                )
                raise self.origin.error(("priors", name), advice)
            elif is_derived:
                choices = some(
                    (slot.name for slot in self.examples[0].model.slots if slot and not slot.latent), 30
                )
                raise self.origin.error(
                    ("priors", name), f"this is derived. Put the prior on one of: {choices}."
                )
            else:
                named = {slot.name for slot in slots if not slot.latent} | {*self.examples[0].model.headline}
                nearest = suggestion(name, sorted(named))
                raise self.origin.error(("priors", name), f"this fit has no such parameter. {nearest}")
