"""The model `stress_sensitivity`: a frame and the stages that one sample needs."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...compiled.functions import Array, Value
from ...posterior.priors import Prior
from ...vocabulary.columns import Measurement
from ..base import MODEL_ERROR, Experiment, Medium, Model, OptionError, Options, Verdict, under_pressure
from ..kernel import PLUG_ROWS, State, effective_stresses, plug_of
from ..reparameterisation import Reparameterisation
from .chain import Cracked, Frame, Links, chained, kernel_of, needs_of
from .closures import CLOSURES, EXPONENTIAL
from .isotropic_frame import Isotropic
from .spectrum import Spectrum
from .stages import STAGES
from .stages.plug_differences import separate_plugs
from .stages.static import StaticLoading, draw_factors
from .tensor_frame import Tensor

_OF_EXPONENTIAL_LAW = re.compile(r"(theta_c|phi_c0|slope|model_error)(_.*)?|.*_drys|[VW]_over_U")
"""The names of its parameters. A config that gives a prior or a value to one asks for that law."""
_NO_VELOCITY_FORM = (
    "the velocity form exists only for an isotropic rock under pressure. Use `form: compliance`; "
    "or `name: empirical`, which fits V = A + kP - B exp(-DP) to each wave."
)
_STATIC_ERROR = replace(
    MODEL_ERROR,
    name="static_error",
    meaning="what elasticity misses of the static data, as a share of their rise",
)


def _frame(options: Options, experiment: Experiment) -> Frame:
    if options["closure"] == "spectrum" and experiment.hydrostatic:
        if options["form"] == "velocity" and options["symmetry"] != "isotropic":
            raise OptionError("model.form", _NO_VELOCITY_FORM)
        return Spectrum(options, experiment)
    # Data under unequal stresses keep the tensor law.
    closure = CLOSURES.get(options["closure"], EXPONENTIAL)
    is_plain = (
        options["symmetry"] == "isotropic" and options["tensor"] is None and options["plugs"] == "alike"
    )
    if is_plain and experiment.hydrostatic:
        frame: Frame = Isotropic(closure, options, experiment)
    elif options["form"] == "velocity":
        raise OptionError("model.form", _NO_VELOCITY_FORM)
    else:
        frame = Tensor(closure, options, experiment)
    if not closure.is_smooth_at_zero and not frame.constants["reference_pressure"] > 0:
        raise OptionError(
            "model.reference_pressure", "theta_c_local is infinite at 0. Choose a higher pressure."
        )
    return frame


class StressSensitivity(Model):
    name = "stress_sensitivity"
    options: ClassVar = {
        "symmetry": "isotropic",
        "form": "compliance",
        "closure": None,
        "pressure_range": None,
        "plugs": "alike",
        "tensor": None,
        "stress": "principal",
        "reference_pressure": None,
    }
    sees_only_mean_stress = False
    has_cracks_to_trap = True

    @classmethod
    def settled(
        cls, options: Options, given: Options, config_names: Collection[str], hydrostatic: bool
    ) -> Options:
        """The spectrum, unless the config asks for the exponential law, or no sample could have it."""
        closure = options["closure"]
        if closure is None:
            has_law_keys = not given.keys().isdisjoint(("tensor", "plugs", "stress"))
            has_law_names = any(_OF_EXPONENTIAL_LAW.fullmatch(name) for name in config_names)
            asks_for_law = has_law_keys or has_law_names or options["symmetry"] == "orthorhombic"
            closure = "spectrum" if hydrostatic and not asks_for_law else "exponential"
        if closure == "spectrum" and options["tensor"]:
            raise OptionError(
                "model.tensor", "a crack spectrum has no such tensor. Remove this, or `closure`."
            )
        if closure == "spectrum" and options["symmetry"] == "orthorhombic":
            raise OptionError(
                "model.closure",
                "a spectrum is for isotropic or TI rock. For this symmetry use `exponential`.",
            )
        if options["pressure_range"] and (closure != "spectrum" or not hydrostatic):
            raise OptionError(
                "model.pressure_range",
                "only a crack spectrum under pressure can be described over another range, and this fit "
                f"has the {closure} law or unequal stresses. Remove this, and exclude the rows outside the "
                "range instead.",
            )
        if closure == "spectrum" and options["symmetry"] == "ti" and "plugs" not in given:
            return {**options, "closure": closure, "plugs": "oblique"}
        return {**options, "closure": closure}

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        """A static load is too large for the first-order form."""
        return set() if options["form"] == "velocity" else {"static"}

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.frame = frame = _frame(options, experiment)
        self.chosen = options
        self.describes_other_range = options["pressure_range"] is not None
        self.symmetry = options["symmetry"]
        self.has_static_moduli = "static" in self.takes(options)
        self.plugs = separate_plugs(options, experiment)
        self.takes_unequal_stresses = frame.takes_unequal_stresses
        self.tensor = frame.tensor if isinstance(frame, Tensor) else None
        self.plugs_may_differ = frame.takes_unequal_stresses and options["plugs"] != "separate"
        self.settings = frame.settings
        self.spare_rows = frame.spare_rows
        self.derived = frame.derived
        self.constants = frame.constants
        self.remedy = frame.remedy
        self.misses_nothing = frame.misses_nothing
        self.derives_from_unseen = frame.derives_from_unseen
        if frame.misses_nothing:
            self.error_parameter = _STATIC_ERROR

        stages = [stage(options, experiment, frame.law.operations) for stage in STAGES]
        slots, first_rows = list(frame.slots), {}
        for stage in stages:
            first_rows[type(stage)] = len(slots)
            slots += stage.parameters if stage.used else [None] * len(stage.parameters)
        used = [stage for stage in stages if stage.used]
        self.slots = slots
        self.title = ", ".join(
            ["stress sensitivity", frame.title, *(stage.title for stage in used if stage.title)]
        )
        self.headline = (*frame.headline, *(name for stage in used for name in stage.headline))

        fitted: Links = tuple((type(stage), first_rows[type(stage)]) for stage in used)
        self.kernel = kernel_of(frame.law, fitted)
        self.has_static_data = StaticLoading in dict(fitted)
        # Static moduli can be predicted even where none were fitted.
        self.static_row = PLUG_ROWS + first_rows[StaticLoading]
        answering = {type(stage) for stage in used if not stage.only_limits_fit} | {StaticLoading}
        self.links: Links = tuple(link for link in first_rows.items() if link[0] in answering)

    @property
    def fit_settings(self) -> Sequence[float]:
        return self.frame.fit_settings or self.settings

    def described_by(self, experiment: Experiment) -> Model:
        if not self.misses_nothing:
            return self
        return StressSensitivity({**self.chosen, "closure": "exponential"}, experiment)

    def on_plug(self, state: State, measured: Measurement) -> State:
        state = super().on_plug(state, measured)
        if measured.plug in self.plugs:
            return state._replace(plug=self.plugs.index(measured.plug) + 1.0)
        return state

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        return self.frame.reparameterisation(priors)

    def derive(self, rows: Array) -> Mapping[str, Value]:
        return self.frame.derive(self, rows)

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        return self.frame.remarks(draws)

    def record(self, rows: Array, state: State, *wanted: str) -> tuple[Cracked, Value]:
        """The chain's record, and whether the frame is possible.

        Unless the "cracks" are `wanted`, only the sum of its two compliances can be relied on.
        """
        links = tuple(link for link in self.links if state.static or link[0] is not StaticLoading)
        needs = frozenset(wanted) | (needs_of(links) - {"strain"})
        rock, model_rows = self.rock(rows)
        # With no pore pressure all draws share one stress, and what depends on it alone is worked out once.
        plug = plug_of(rows) if np.any(state.pore_pressure) else plug_of(rows)._replace(n=1.0)
        record_at = chained(self.frame.law_at(state), links, needs)
        return record_at(rock, model_rows, plug, self.frame.answering_settings(), state)

    def respond(self, rows: Array, state: State) -> tuple[Medium, Value]:
        operations = self.frame.law.operations
        record, frame_possible = self.record(rows, state)
        medium, possible = operations.with_fluid(
            operations.add(record.stiff, record.cracks), plug_of(rows), state
        )
        return medium, self.prepared(rows).possible & frame_possible & possible

    def wet_frame(self, rows: Array, state: State) -> Medium:
        operations, record = self.frame.law.operations, self.record(rows, state)[0]
        compliance = operations.add(record.stiff, record.cracks)
        return operations.with_fluid(compliance, plug_of(rows), state._replace(saturated=0.0))[0]

    def without_cracks(self, rows: Array, state: State) -> Medium:
        stiff = self.record(rows, state, "cracks")[0].stiff
        return self.frame.law.operations.with_fluid(stiff, plug_of(rows), state)[0]

    def compliant_porosity(self, rows: Array, state: State) -> Value:
        if self.takes_unequal_stresses:
            return sum(self.record(rows, state, "porosity")[0].porosity)
        stresses = effective_stresses(plug_of(rows), state)
        under_each = (under_pressure(stress, static=state.static) for stress in stresses)
        return sum(
            self.record(rows, each, "porosity")[0].porosity[axis] for axis, each in enumerate(under_each)
        )

    def with_static_factors(self, rows: Array, rng: np.random.Generator) -> Array:
        if not self.has_static_moduli:
            return super().with_static_factors(rows, rng)
        if self.has_static_data:
            return rows
        rows = rows.copy()
        draw_factors(rows[self.static_row :], rng)
        return rows
