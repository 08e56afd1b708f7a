"""What a model has to say about itself."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import SampleError
from ..physics.measurement import QUANTITIES, READINGS
from ..posterior.kernel_calls import call_on_rows
from ..posterior.priors import Prior, lognormal
from ..vocabulary.columns import LOADED_POROSITY, Measurement, optional_kind
from .kernel import PLUG_ROWS, STATIC, Kernel, Probe, State, places, plug_of
from .reparameterisation import Reparameterisation

Options: TypeAlias = Mapping[str, Any]
"""The keys under `model` in a config."""
Medium: TypeAlias = Any
"""What a kernel makes of a rock at one state: usually an `IsotropicMedium` or an `AnisotropicMedium`."""
TINY = 1e-300
"""The lower limit of a parameter that must be above zero."""
_USUAL_PRESSURE = 20.0
"""MPa: the effective pressure of a reservoir at about 2 km."""


@dataclass(frozen=True)
class Quantity:
    """Something that has a posterior."""

    name: str
    unit: str
    meaning: str


@dataclass(frozen=True)
class Parameter(Quantity):
    prior: Prior | None = None
    low: float = TINY
    high: float = math.inf
    replaces: str | None = None
    """Another parameter, whose place this one takes if the user gives this one a prior."""
    nuisance: bool = False
    """Whether it is no answer in itself, so that no verdict need say that it is unresolved."""
    outer: bool = False
    """Whether it sets the spread or the bounds of other parameters, as a scatter sets that of the data."""
    unseen: bool = False
    """Whether the likelihood does without it. It is then standard normal, and not sampled or stored."""
    doubts: str | None = None
    """For a factor on what a theory gives: that theory's parameter. Where the user states a value for it,
    the theory is taken at its word, and the factor is 1."""


MODEL_ERROR = Parameter(
    "model_error",
    "1",
    "what the law misses in the middle of a series, as a share of its rise",
    # Set by leaving out measurements of sandstones, crystalline rocks and shales, the same for all.
    lognormal(0.12, 0.5),
    low=0,
    nuisance=True,
)


def declare(*parameters: Parameter) -> tuple[tuple[Parameter, ...], Any]:
    """The parameters, and each one's row by its name. Their order is only that of the output."""
    return parameters, places([parameter.name for parameter in parameters])


def qualified(parameter: Parameter, suffix: str, when: str = "") -> Parameter:
    """One of several like it, such as theta_c_low."""
    replaces, prior = parameter.replaces and parameter.replaces + suffix, parameter.prior
    if prior and prior.parent:
        parameter = replace(parameter, prior=replace(prior, parent=prior.parent + suffix))
    return replace(
        parameter, name=parameter.name + suffix, meaning=parameter.meaning + when, replaces=replaces
    )


class Verdict(NamedTuple):
    """A plain statement of what a posterior does not tell, or why it should be doubted."""

    kind: str
    subject: str
    text: str


class OptionError(ValueError):
    """A key of the config does not suit the model or the data."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Equations(NamedTuple):
    """Today's, by default. A stored result's draws belong to those of its own release."""

    slopes_scale_with_rock: bool = True
    loss_is_never_negative: bool = True
    """In any direction, and not only along the axes."""
    dry_pores_follow_gassmann: bool = True
    """Whether a fluid that is added to Kuster-Toksöz pores, fitted dry, flows between them."""
    strain_of_grains: bool = True
    """Whether a straight load path allows for that, and takes shorter steps at low stress."""
    empirical_fits_transport: bool = True
    frame_obeys_voigt_bound: bool = True
    """If not, it need only be softer than its mineral."""
    repeats_share_error: bool = True
    auto_scheme_is_differential: bool = True
    """If not, Kuster-Toksöz is dilute at low porosity, however many cracks there are."""
    takes_few_steps: bool = True
    """In the differential scheme."""
    minerals_give_mineral_modulus: bool = True
    law_is_chosen_by_sample: bool = True
    """If not, unequal stresses on any sample give the tensor law to all."""


@dataclass(frozen=True)
class Experiment:
    """What a model may know of a sample before fitting: its design, but no measured value."""

    measurements: tuple[Measurement, ...] = ()
    states: tuple[State, ...] = ()
    properties: Mapping[str, float] = field(default_factory=dict)
    substitution: str = "none"
    names_fluid: bool = False
    """Whether the config has a `fluid` section."""
    hydrostatic: bool = True
    equations: Equations = field(default_factory=Equations)
    same_rock_as: "Experiment | None" = None
    """Another experiment, whose parameters must mean the same in this one."""

    @functools.cached_property
    def pressures(self) -> list[float]:
        """The distinct mean effective stresses, with an effective-stress coefficient of 1."""
        return sorted({round(sum(state[:3]) / 3 - state.pore_pressure, 9) for state in self.states})

    @property
    def obeys_voigt_bound(self) -> bool:
        """Whether the fit has a mineral, by which to bound the dry frame."""
        is_saturated = any(state.saturated for state in self.states)
        return is_saturated and self.substitution != "none" and self.equations.frame_obeys_voigt_bound

    @property
    def frequencies(self) -> list[float]:
        return sorted({state.frequency for state in self.states})


class Prepared(NamedTuple):
    """The work that no state changes, for one array of parameter rows."""

    rows: Array
    rock: Any
    possible: Value
    spare: Array


MODELS: dict[str, type["Model"]] = {}


class Model(ABC):
    """A model, set up for one sample."""

    name: ClassVar[str]
    """In the config. A class that states one is entered in `MODELS`."""

    options: ClassVar[Options]
    """Its keys under `model` in the config, with their defaults."""
    varies: ClassVar[tuple[str, ...]] = ("stress",)
    """Of stress, frequency, temperature and viscosity, those that it describes. The others may not vary in a
    sample.
    """
    fewest_states: ClassVar[int] = 2
    models_pores: ClassVar[bool] = False
    """Whether it accounts for the fluid even with no substitution."""
    has_stiffness: ClassVar[bool] = True
    """Whether its medium is a whole elastic tensor, from which strains follow."""
    substitutes_fluid: ClassVar[bool] = True
    """Whether it can honour `substitution: gassmann`."""

    sees_only_mean_stress: ClassVar[bool] = True
    sees_total_stress: ClassVar[bool] = False
    """Whether it tells confining and pore pressure apart."""
    default_priors: ClassVar[Mapping[str, Prior]] = {}
    """Those of a user's function. They are stored with the result, since the function may change."""
    has_cracks_to_trap: ClassVar[bool] = False
    """Whether it can honour `substitution: unrelaxed`."""

    kernel: Kernel
    has_static_data: bool = False
    takes_unequal_stresses: bool = False
    """Whether its own law answers for them. An isotropic rock with cracks can answer all the same."""
    misses_nothing: bool = False
    """Whether its law is so free that dynamic data need no model error. Its prior is then mostly Gaussian."""
    derives_from_unseen: bool = False
    """Whether `derive` needs the parameters that the likelihood does without."""
    describes_other_range: bool = False
    """Whether its reported parameters are for other pressures than those measured."""
    error_parameter: Parameter = MODEL_ERROR
    _prepared: "Prepared | None" = None
    title: str
    slots: Sequence[Parameter | None]
    """The kernel's own rows. An unused one is None, and holds NaN."""
    derived: Sequence[Quantity] = ()
    headline: Sequence[str]
    """The quantities of the table that a run prints."""
    settings: Sequence[float] = ()
    spare_rows: int = 0
    required_states: Sequence[State] = ()
    """States at which the rock must be possible, though nothing was measured there."""
    symmetry: str = "isotropic"
    tensor: str | None = None
    """Of stress sensitivity, where there is a choice."""
    plugs_may_differ: bool = False
    """Whether `plugs: separate` is on offer, and not yet taken."""
    traps_fluid: bool = False
    """Whether a pore fluid stays in each pore, rather than following Gassmann."""
    remedy: str = ""
    """The option that might mend a smooth misfit, as a sentence."""
    constants: Mapping[str, float] = {}
    """Numbers that the sample's quantities refer to, such as a reference pressure."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @abstractmethod
    def __init__(self, options: Options, experiment: Experiment) -> None: ...

    @classmethod
    def settled(
        cls, options: Options, given: Options, config_names: Collection[str], hydrostatic: bool
    ) -> Options:
        """With the defaults that depend on the rest of the config.

        `given` are the options that the config sets, and `config_names` the parameters that it names.
        `hydrostatic` is whether any sample is under pressure alone.
        """
        return options

    @classmethod
    def variant(cls, options: Options) -> type["Model"]:
        """The class that serves these options."""
        return cls

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        """The kinds of optional column, and the further states, that a table may have for it."""
        return set()

    @classmethod
    def choose(cls, options: Options, found: Sequence[Measurement]) -> list[Measurement]:
        """The columns that it fits."""
        found = [m for m in found if optional_kind(m.name) in (None, *cls.takes(options))]
        return [m for m in found if "frequency" in cls.varies or m.reading in ("value", "velocity")]

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        """The rows of the plug that it depends on."""
        needed = {"porosity", "K_fluid", "K_mineral"} if substitutes else set()
        needed |= {"porosity", "K_mineral"} if any(m.name == LOADED_POROSITY for m in measurements) else set()
        return needed | ({"density"} if any(m.reading == "velocity" for m in measurements) else set())

    @property
    def fit_settings(self) -> Sequence[float]:
        """For the likelihood, which may need less of the rock than a prediction does."""
        return self.settings

    def described_by(self, experiment: Experiment) -> "Model":
        """The law whose parameters a fit reports: itself, unless those only describe it."""
        return self

    def reparameterisation(self, priors: Mapping[str, Prior]) -> Reparameterisation | None:
        """Better coordinates for the sampler, if there are any for these priors."""
        return None

    def derive(self, rows: Array) -> Mapping[str, Value]:
        """`derived`, and any replaced parameter, from rows of parameter draws."""
        return {}

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        """Verdicts that only this model can give."""
        return []

    def probe(self, measured: Measurement) -> Probe:
        sine_squared = math.sin(math.radians(measured.angle or 0)) ** 2
        return Probe(QUANTITIES.index(measured.quantity), READINGS.index(measured.reading), sine_squared)

    def without_cracks(self, rows: Array, state: State) -> Medium:
        """The same rock with its compliant pores closed."""
        raise SampleError("this model has no compliant pores")

    def compliant_porosity(self, rows: Array, state: State) -> Array:
        """Under unequal stresses, a set of cracks lies normal to each axis."""
        raise SampleError("this model has no compliant pores")

    def mineral_modulus(self, rows: Array) -> Array:
        """NaN if the fit has none."""
        return plug_of(rows).K_mineral

    def on_plug(self, state: State, measured: Measurement) -> State:
        """The state of the very plug that gave this column, where the model tells plugs apart."""
        return drained(state) if measured.static else state

    def with_static_factors(self, rows: Array, rng: np.random.Generator) -> Array:
        """Rows that can answer for a static state. What the fit lacks for that is drawn from its prior."""
        raise SampleError("only the compliance form of stress_sensitivity has static moduli")

    def wet_frame(self, rows: Array, state: State) -> Medium:
        """The rock with any fluid that its pores trap, but none that flows."""
        return self.medium(rows, state._replace(saturated=state.saturated * self.traps_fluid))

    def prepared(self, rows: Array) -> Prepared:
        """Kept for the last array that was asked about, which must not be changed in place."""
        if self._prepared is None or self._prepared.rows is not rows:
            spare = np.empty((self.spare_rows, *rows.shape[1:]))
            rock, possible = self.kernel.prepare(rows[PLUG_ROWS:], plug_of(rows), self.settings, spare)
            self._prepared = Prepared(rows, rock, possible, spare)
        return self._prepared

    def compiled(self, rows: Array, design: Array, kernel: Kernel | None = None) -> Array:
        """The output of the compiled kernel. Row i + 1 is probe i."""
        address, outputs = (kernel or self.kernel).address, 1 + int(design[0])
        return call_on_rows(address, np.ascontiguousarray(rows), design, outputs, self.spare_rows)

    def rock(self, rows: Array) -> Any:
        return self.prepared(rows).rock

    def respond(self, rows: Array, state: State) -> tuple[Medium, Value]:
        """The medium, and for which draws it is possible."""
        prepared = self.prepared(rows)
        medium, possible = self.kernel.at_state(
            prepared.rock, plug_of(rows), self.settings, state, prepared.spare
        )
        return medium, prepared.possible & possible

    def medium(self, rows: Array, state: State) -> Medium:
        return self.respond(rows, state)[0]


def reference_pressure(chosen: float | None, experiment: Experiment) -> float:
    """The user's choice, or else 20 MPa, moved into the measured range so that nothing is extrapolated."""
    if chosen is not None:
        return chosen
    pressures = experiment.pressures or [_USUAL_PRESSURE]
    return min(max(_USUAL_PRESSURE, pressures[0]), pressures[-1])


def under_pressure(pressure: Value, **others: float) -> State:
    return State(pressure, pressure, pressure, **others)


def drained(state: State) -> State:
    return state._replace(saturated=0.0, added_fluid=0.0, added_density=0.0, static=STATIC)
