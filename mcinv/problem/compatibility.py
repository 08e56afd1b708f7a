"""The config and the whole table checked against each other: which model, states and columns."""

import contextlib
from typing import Any

import numpy as np

from ..compiled.functions import Array
from ..config.loading import Origin
from ..config.schema import Config
from ..errors import InputError, some, suggestion
from ..models import MODELS
from ..models.base import Model, OptionError, Options
from ..models.saturation import PLUG
from ..models.user_law import Law
from ..models.user_model import model_of
from ..rock.choice import PARAMETERS_OF_LAWS, OverFrequencies, StressSensitivity
from ..tables.checks.against_load import squeezes_grains
from ..tables.rows import spread, varies_in_sample
from ..tables.samples import refuse_mixture
from ..tables.stresses import effective, principal_stresses
from ..tables.table import Table
from ..vocabulary.columns import SHIFTS, UNLOADING, Measurement, measurement, unit_of
from ..vocabulary.units import Mask
from ..vocabulary.versions import FORMAT_VERSION
from . import older_formats
from .noise import column_noises
from .priors import user_priors
from .user_models import HOW_TO_DEFINE

_JITTER = 0.01
"""Of a sample's highest stress. A load cell is no better, so a smaller difference is no triaxial test."""


def _model_errors(config: Config) -> set[Any]:
    """What the config says of model error, for any column."""
    return {config.noise.model_error, *(column.model_error for column in config.noise.columns.values())} - {
        None
    }


def _named(config: Config) -> list[str]:
    """The parameters that the config speaks of."""
    return [*config.priors, *["model_error"] * bool(_model_errors(config))]


def taken_by(config: Config) -> set[str]:
    model = MODELS.get(config.model.name)
    if not model:
        return set()
    given = config.model.model_dump(exclude_none=True)
    options: Options = {**model.options, **given}
    # What is wrong with the options is said once the table has been read.
    with contextlib.suppress(OptionError):
        options = model.settled(options, given, _named(config))[0]
    taken = model.takes(options)
    return taken | {"fluids"} if model.substitutes_fluid else taken


class CheckedConfig:
    def __init__(
        self,
        config: Config,
        origin: Origin,
        table: Table,
        format_version: int = FORMAT_VERSION,
        function: type[Model] | None = None,
    ) -> None:
        """`function` is the very version of a user's model that a stored result was fitted with."""
        self.config = config = older_formats.migrated(config, format_version)
        self.format_version = format_version
        self.equations = older_formats.equations_of(format_version)
        self.origin = origin
        self.table = table
        self.notes = list(table.rows.notes)
        self.substitution = config.fluid.substitution if config.fluid else "none"
        self.substitutes = self.substitution != "none"
        try:
            self.priors = user_priors(config)
            self.model_type, self.options = self._choose_model(function)
            # A user's function may call a parameter of its own n.
            self.plug_priors = {
                name: prior
                for name, prior in self.priors.items()
                if name not in self.model_type.default_priors
            }
            self.stresses, self.saturation = self._stresses(), self._saturation()
            self._adapt_to_states()
            self.measurements = self._choose_measurements()
            self.noises = column_noises(
                config.noise, self.measurements, self.priors, bool(self.model_type.varies)
            )
        except OptionError as error:
            raise origin.error(error.key, str(error)) from None

    def __getstate__(self) -> dict[str, Any]:
        """A user's model travels as its law, since a worker has never seen the function."""
        return self.__dict__ | {"model_type": vars(self.model_type).get("law", self.model_type)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        if isinstance(state["model_type"], Law):
            self.model_type = model_of(state["model_type"])

    def _choose_model(self, function: type[Model] | None) -> tuple[type[Model], dict[str, Any]]:
        given = self.config.model.model_dump(exclude_none=True)
        name = given.pop("name")
        if not function and name not in MODELS:
            raise OptionError(
                "model.name",
                f"there is no model '{name}'. {suggestion(name, MODELS)} If it is your own, {HOW_TO_DEFINE}.",
            )
        model = function or MODELS[name]
        if "minerals" not in model.options and model.substitutes_fluid:
            given.pop("minerals", None)
        for key in given.keys() - model.options.keys():
            if (key, given[key]) not in (
                ("symmetry", "isotropic"),
                ("form", "compliance"),
                ("closure", "exponential"),
            ):
                raise OptionError(
                    f"model.{key}", f"{name} has no such option. Its own are: {some(model.options, 9)}."
                )
        if self.substitutes and not model.substitutes_fluid:
            raise OptionError(
                "fluid.substitution", f"{name} describes the rock as measured. Use `substitution: none`."
            )
        if (
            "shift" in model.options
            and model is not StressSensitivity
            and "viscosity" not in self.config.data.pool
            and varies_in_sample(self.table.rows.get("viscosity"), self.table.sample)
        ):
            given.setdefault("shift", "viscosity")
        return model, {**model.options, **given}

    def _stresses(self) -> Array:
        rows, coefficient = self.table.rows, self.plug_priors.get("n", PLUG.n.prior)
        totals = "n" in self.plug_priors or self.model_type.sees_total_stress
        if self.model_type.sees_total_stress and rows.numbers.keys().isdisjoint(
            ("confining_pressure", "stress_1")
        ):
            raise OptionError(
                "model", "this function takes total stresses. Add a column `confining_pressure`."
            )
        keeps_totals = totals | squeezes_grains(rows, self.table.sample)
        stresses = principal_stresses(rows, prefer_total=keeps_totals)
        if "n" in self.plug_priors and not stresses[:, 3].any():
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
        if not totals:
            relieved = np.column_stack([np.round(effective(stresses), 9), 0 * stresses[:, 3]])
            stresses = np.where(keeps_totals[:, None], stresses, relieved)
            implied = rows.get("confining_pressure") - rows.get("pore_pressure")
            if (~keeps_totals & (np.abs(implied - rows.get("pressure")) > 0.02 * implied + 0.1)).any():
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
        self.fluid_stiffens = self.substitutes or self.model_type.models_pores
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
            refuse_mixture(
                rows, self.config.data, "saturation", differs, advice * self.model_type.substitutes_fluid
            )
        self.mixes_fluids = self.fluid_stiffens and not {"fluid", "K_fluid", "fluid_density"} & {
            *self.config.data.pool
        }
        for name in ("K_fluid", "fluid_density"):
            of_fluid = np.where(saturation == 0, np.nan, rows.get(name))
            several = of_fluid > spread(of_fluid, self.table.sample)[0]
            if several.any() and self.mixes_fluids and name in self.priors:
                raise OptionError(
                    "fluid", f"the table gives each fluid its own {name}. Remove the one given here."
                )
            if not (
                self.mixes_fluids
                or {name, "fluid"} & {*self.config.data.pool}
                or (self.options.get("shift") and not self.model_type.substitutes_fluid)
            ):
                advice = "To fit them together, set `fluid.substitution: gassmann`. Or: "
                shown = "fluid" if any(reading.name == "fluid" for reading in rows.readings) else name
                refuse_mixture(
                    rows, self.config.data, shown, several, advice * self.model_type.substitutes_fluid
                )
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
        has_stress = np.isfinite(loads.sum(axis=1))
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
            refuse_mixture(rows, self.config.data, name, differs)
        self.is_triaxial = self._triaxial_rows(np.nan_to_num(loads))
        self.hydrostatic = not self.is_triaxial.any()
        self.options = self._settled_options()
        self.is_rock = (
            self.model_type is StressSensitivity
            and self.options["closure"] == "spectrum"
            and self.format_version > 3
        )
        self._adapt_to_frequencies()
        if UNLOADING in rows.numbers and not self.is_rock:
            raise OptionError(
                "data.leg",
                "only the crack spectrum of stress_sensitivity fits `both`. Use `split`, for a fit of each.",
            )
        if (
            not self.hydrostatic
            and "stress" in self.model_type.varies
            and self.model_type.sees_only_mean_stress
        ):
            self.notes.append("the principal stresses differ; this model sees only their mean")
        self.model_type = self.model_type.variant(self.options)
        for name in (name for name in SHIFTS if name in self.model_type.varies):
            if name not in rows.numbers:
                raise OptionError("model", f"this model needs a column `{name} [{unit_of(name)}]`. Add one.")
            rows.refuse(
                np.isnan(rows.numbers[name]),
                lambda _, name=name: f"this row has no {name}. Fill it in, or remove the row.",
            )
        if self.substitution == "unrelaxed" and not self.model_type.has_cracks_to_trap:
            raise OptionError(
                "fluid.substitution",
                "`unrelaxed` needs stress_sensitivity and several pressures. Use `gassmann`; "
                "or for kuster_toksoz `none`, which traps the fluid in each pore.",
            )

    def _adapt_to_frequencies(self) -> None:
        rows, frequency = self.table.rows, self.table.rows.get("frequency")
        # P and S transducers differ by a factor of two or so, which is one band.
        in_other_band = (frequency > 5 * spread(frequency, self.table.sample)[0]) & (
            "frequency" not in self.config.data.pool
        )
        if self.is_rock and in_other_band.any():
            self.model_type = OverFrequencies  # type: ignore[type-abstract]
        shift = self.options.get("shift") if issubclass(self.model_type, StressSensitivity) else None
        if shift and (shift != "viscosity" or self.model_type is not OverFrequencies or not self.substitutes):
            raise OptionError(
                "model.shift",
                "stress_sensitivity takes only `viscosity`, for a crack spectrum with several "
                "frequencies and "
                "`fluid.substitution`. Remove this.",
            )
        if "frequency" not in self.model_type.varies:
            advice = "For dispersion, use stress_sensitivity with its crack spectrum, or cole_cole. Or: "
            refuse_mixture(rows, self.config.data, "frequency", in_other_band, advice)
            return
        if "frequency" not in rows.numbers:
            raise self._no_column("frequency")
        dynamic = [
            np.isfinite(values)
            for name, values in rows.numbers.items()
            if (m := measurement(name)) and not m.static
        ]
        rows.refuse(
            np.isnan(frequency) & (np.any(dynamic, axis=0) | (not self.is_rock)),
            lambda _: (
                "this row has no frequency. Fill it in, give its file `constants: {frequency: 1 MHz}`, "
                "or remove the row."
            ),
        )

    def _settled_options(self) -> dict[str, Any]:
        errors = _model_errors(self.config)
        given = self.config.model.model_dump(exclude_none=True)
        # Before it took unequal stresses, a spectrum left those samples, and such names, to the tensor law.
        names_law = "infer" in errors or not self.priors.keys().isdisjoint(PARAMETERS_OF_LAWS)
        if (
            given.get("closure") == "spectrum"
            and names_law
            and self.is_triaxial.any()
            and self.format_version > 3
        ):
            self.options["closure"] = None
        options, notes = self.model_type.settled(self.options, given, _named(self.config))
        self.notes += notes
        is_rock = options.get("closure") == "spectrum" and self.model_type.has_cracks_to_trap
        if is_rock and "infer" in errors and not self.is_triaxial.any():
            raise OptionError(
                "noise",
                "a crack spectrum needs no `model_error`. Remove that, or use `closure: exponential`.",
            )
        return dict(options)

    def _triaxial_rows(self, loads: Array) -> Mask:
        """The rows of samples under unequal stresses. The others' stresses are made exactly equal."""
        inequality, sample = np.ptp(loads, axis=1), self.table.sample
        if not self.equations.law_is_chosen_by_sample:
            return np.full(len(loads), inequality.any())
        is_triaxial = spread(inequality, sample)[1] > _JITTER * spread(loads.max(axis=1), sample)[1]
        if (jitters := ~is_triaxial & (inequality > 0)).any():
            self.stresses[jitters, :3] = self.stresses[jitters, :3].mean(axis=1, keepdims=True)
            names = some(self.table.names[index] for index in np.unique(sample[jitters]))
            self.notes.append(
                f"the stresses on sample {names} differ by at most {100 * _JITTER:g} % of the highest, so "
                "their mean is taken as a pressure"
            )
        return is_triaxial

    def _refuse_hidden_states(self, has_stress: Mask) -> None:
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
        known = found
        if self.config.model.name == "empirical" and not self.equations.empirical_fits_transport:
            known = [measured for measured in found if measured.reading == "velocity"]
        chosen = self.model_type.choose(self.options, known)
        if not chosen:
            names = some(measured.name for measured in found)
            raise OptionError(
                "model.name", f"{self.config.model.name} cannot fit {names}. Choose another model."
            )
        if unused := [measured.name for measured in found if measured not in chosen]:
            self.notes.append(f"not fitted by this model: {some(unused)}")
        oblique = any(measured.angle not in (None, 0, 90) for measured in chosen)
        if self.config.noise.angle_sd and not (
            oblique and self.options.get("symmetry", "isotropic") != "isotropic"
        ):
            raise OptionError(
                "noise.angle_sd",
                "this needs an anisotropic `model.symmetry` and an oblique plug, as for vp_45. Remove it.",
            )
        if vague := [measured.name for measured in chosen if measured.directionless]:
            if self.options.get("symmetry", "isotropic") != "isotropic":
                raise OptionError(
                    "model.symmetry",
                    f"in an anisotropic rock, {some(vague)} needs a direction. Name it, as in "
                    "`columns: {vp_0: vp, vs_0: vs}` under `data`, or use `symmetry: isotropic`.",
                )
            if not self.hydrostatic and not self.model_type.sees_only_mean_stress:
                self.notes.append(f"{some(vague)}: taken to be along axis 3, that of the axial stress")
        return chosen
