"""The keys of a config, and the values that each may take."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..vocabulary.columns import parameter_dimension
from ..vocabulary.pore_fluids import ATMOSPHERE, GAUGE
from .schema_data import Data
from .schema_types import (
    Fraction,
    Frequency,
    PathText,
    Positive,
    PressureRange,
    Section,
    Stress,
    Temperature,
    Text,
    Texts,
    Viscosity,
    Whole,
    listed,
    mass_fraction,
    or_short_form,
    with_units,
)


class Normal(Section):
    mean: float
    sd: Positive


class Lognormal(Section):
    median: Positive
    sigma: Positive = Field(description="Standard deviation of the natural logarithm")


class Uniform(Section):
    low: float
    high: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("`low` must be below `high`. For one value use {fixed: ...}")
        return self


class Loguniform(Uniform):
    low: Positive


class PriorSpec(Section):
    """One kind of prior. A bare number is a fixed value."""

    model_config = or_short_form({"type": ["number", "string"]})
    normal: Normal | None = None
    lognormal: Lognormal | None = None
    uniform: Uniform | None = None
    loguniform: Loguniform | None = None
    fixed: float | None = None

    @classmethod
    def from_short_form(cls, given: object) -> object:
        return given if isinstance(given, cls | list) else {"fixed": given}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of normal, lognormal, uniform, loguniform and fixed")
        return self


def _priors_with_units(priors: object) -> object:
    if not isinstance(priors, Mapping):
        return priors
    converted = {}
    for name, prior in priors.items():
        try:
            converted[name] = with_units(prior, parameter_dimension(str(name)), str(name))
        except ValueError as error:
            raise ValueError(
                f"{name}: {error}. A bare number has the unit that `mcinv check` shows"
            ) from None
    return converted


Priors = Annotated[dict[str, PriorSpec], BeforeValidator(_priors_with_units)]


class ModelSection(Section):
    name: str
    symmetry: Literal["isotropic", "ti", "orthorhombic"] | None = None
    form: Literal["compliance", "velocity"] | None = None
    closure: Literal["spectrum", "exponential", "stretched"] | None = None
    pressure_range: PressureRange | None = Field(None, description="That theta_c describes, in MPa")
    plugs: Literal["alike", "oblique", "separate"] | None = Field(
        None, description="Whether directions differ in crack porosity"
    )
    tensor: Literal["isotropic", "per_axis", "cubic"] | None = Field(
        None, description="Tensor of stress sensitivity"
    )
    stress: Literal["principal", "mean"] | None = None
    reference_pressure: Stress | None = Field(None, description="MPa")
    D: Literal["shared", "separate"] | None = None
    spectrum: Literal["parametric", "binned", "none"] | None = None
    scheme: Literal["auto", "dilute", "differential"] | None = None
    closing: Literal["in_rock", "isolated"] | None = Field(None, description="What the cracks close in")
    bins: Annotated[Whole, Field(ge=10, le=25)] | None = None
    aspect_range: tuple[Positive, Positive] | None = Field(None, description="Of the binned spectrum")
    smoothness: Annotated[float, Field(ge=0.05, le=10)] | None = Field(
        None, description="Decades of aspect ratio"
    )
    minerals: dict[str, Fraction] | None = Field(
        None, description='Fractions of the solid, "column" or "rest"'
    )
    modulus: str | None = None
    relaxations: Annotated[Whole, Field(ge=1, le=2)] | None = None
    shift: Literal["arrhenius", "wlf", "viscosity"] | None = Field(
        None, description="Of tau, for a master curve"
    )
    reference_temperature: Temperature | None = Field(None, description="degC")
    reference_viscosity: Viscosity | None = Field(None, description="cP")

    @field_validator(
        "name",
        "symmetry",
        "form",
        "closure",
        "plugs",
        "tensor",
        "stress",
        "D",
        "spectrum",
        "scheme",
        "closing",
        "shift",
        mode="before",
    )
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value


class NamedFluid(Section):
    density: Annotated[float, Field(gt=0, le=15), BeforeValidator(lambda value: with_units(value, "density"))]
    bulk_modulus: Annotated[
        float, Field(gt=0, le=100), BeforeValidator(lambda value: with_units(value, "modulus"))
    ]
    viscosity: Viscosity | None = Field(None, description="cP")


class Fluid(Section):
    name: Literal["brine", "water", "oil", "methane", "co2"] | None = Field(
        None, description="In place of density and bulk_modulus"
    )
    temperature: Temperature | None = Field(None, description="Of a named fluid, if no column gives it")
    pressure: Stress | None = Field(None, description="Its pore pressure, if no column gives it")
    salinity: Annotated[float, Field(ge=0, lt=1), BeforeValidator(mass_fraction)] | None = Field(
        None, description="A mass fraction, or such as 35000 ppm or 3.5 %"
    )
    density: PriorSpec | None = Field(None, description="g/cm3")
    bulk_modulus: PriorSpec | None = Field(None, description="GPa")
    mineral_modulus: PriorSpec | None = Field(None, description="GPa")
    by_name: dict[str, NamedFluid] | None = Field(None, description="For a table that names several fluids")
    substitution: Literal["none", "gassmann", "unrelaxed"] = "none"

    @field_validator("density", "bulk_modulus", "mineral_modulus", mode="before")
    @classmethod
    def _with_units(cls, value: object, field: ValidationInfo) -> object:
        return with_units(value, "density" if field.field_name == "density" else "modulus")

    @field_validator("pressure", mode="before")
    @classmethod
    def _absolute(cls, value: object) -> object:
        if (
            isinstance(value, str)
            and GAUGE.search(value)
            and isinstance(gauge := with_units(value, "stress"), float)
        ):
            return gauge + ATMOSPHERE
        return value

    @field_validator("name", mode="before")
    @classmethod
    def _lower_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_named_or_stated(self) -> "Fluid":
        if self.name and (self.density or self.bulk_modulus or self.by_name):
            raise ValueError("`name` gives the density and the bulk modulus. Give it, or them")
        if not self.name and (self.temperature, self.pressure, self.salinity) != (None, None, None):
            raise ValueError("temperature, pressure and salinity describe a fluid by its `name`. Add that")
        if self.salinity is not None and self.name != "brine":
            raise ValueError("only brine has a salinity")
        return self


def _infer_or_zero(value: object) -> object:
    word = str(value).strip().lower()
    if word not in ("infer", "0", "0.0"):
        raise ValueError("must be `infer` or 0. To set its size, give `model_error` a prior")
    return word if word == "infer" else 0


ModelError = Annotated[Literal["infer", 0], BeforeValidator(_infer_or_zero)]


class SeriesNoise(Section):
    scatter: Text | None = Field(None, description='Such as 0.02 km/s, 0.5% or "infer"')
    offset: Text | None = Field(None, description="Such as 1%, 0.05 km/s or 0")
    model_error: ModelError | None = None


class Noise(Section):
    """By column, or by family of columns."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, SeriesNoise]
    distribution: Literal["normal", "student_t"] = "normal"
    degrees_of_freedom: Annotated[float, Field(ge=1, le=100)] = 3.0
    angle_sd: Annotated[float, Field(gt=0, le=15)] | None = Field(
        None, description="Of oblique plugs, in degrees"
    )
    model_error: ModelError | None = Field(
        None, description="By default inferred, unless the scatter is fixed"
    )
    remounted: bool = Field(
        False, description="Between fluids or legs, so that each has an offset of its own"
    )

    @property
    def columns(self) -> dict[str, SeriesNoise]:
        return self.__pydantic_extra__


class Sampler(Section):
    backend: Literal["native", "emcee"] = "native"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    chains: Annotated[Whole, Field(ge=2, le=64)] = 4
    draws: Annotated[Whole, Field(ge=50, le=1_000_000)] = Field(1000, description="Kept, per chain")
    target_ess: Annotated[Whole, Field(ge=1, le=10**9)] | None = Field(
        None, description="By default a quarter of all draws"
    )
    max_evaluations: Annotated[Whole, Field(ge=1, le=10**18)] = Field(
        60_000_000, description="The budget for one sample"
    )

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        kept = self.chains * self.draws
        if self.target_ess is None:
            self.target_ess = kept // 4
        if self.target_ess > kept:
            raise ValueError(
                f"target_ess is more than the {kept} draws that are kept. Raise `draws` or `chains`"
            )
        return self


class Variant(Section):
    """Changes to the config. `model` and `priors` are laid over its own; `fluid` and `noise` replace them."""

    model: dict[str, Any] = {}
    fluid: Fluid | None = None
    priors: Priors = {}
    noise: Noise | None = None


class Calibration(Section):
    simulations: Annotated[Whole, Field(ge=20, le=10_000_000)] = 1000
    sample: Text | None = Field(None, description="Whose experiment is simulated; by default the first")
    simulate_with: Variant = Field(
        default_factory=Variant, description="A truth that differs from what is fitted"
    )


class OfPredictions(Section):
    quantities: Texts = []
    at: dict[str, Text] = Field({}, description="The state at which to predict the quantities")
    to: dict[str, Text] = Field({}, description="A second state: the quantities are then the changes")
    by: dict[str, Text] = Field({}, description="The same, as a difference from the first")


class Sensitivity(OfPredictions):
    power: Annotated[float, Field(gt=1, le=4)] = 1.25


class Comparison(Section):
    models: Annotated[dict[str, Variant], Field(min_length=2)]


class Population(Section):
    quantities: Texts = []
    trend: Texts = Field([], description="Properties of the samples, such as porosity and clay")
    at: dict[str, Text] = Field({}, description="The state at which to predict the quantities")


class Candidate(Variant):
    pressure: list[Stress] = Field([], description="MPa")
    frequency: list[Frequency] = Field([], description="Hz")
    columns: Texts = []


class Design(OfPredictions):
    candidates: Annotated[dict[str, Candidate], Field(min_length=1)]
    sample: Text | None = None
    rocks: Literal["posterior", "prior"] = "posterior"
    simulations: Annotated[Whole, Field(ge=5, le=1_000_000)] = 100


class Holdout(Section):
    states: Annotated[
        list[Literal["lowest", "inner", "highest", "unequal", "band", "fluid"]],
        BeforeValidator(listed),
        Field(min_length=1),
    ] = Field(["lowest", "inner", "highest"], description="Which state of each sample to leave out, in turn")


class StudySection(Section):
    """One kind of study."""

    calibration: Calibration | None = None
    sensitivity: Sensitivity | None = None
    comparison: Comparison | None = None
    population: Population | None = None
    design: Design | None = None
    holdout: Holdout | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one kind, as in `calibration: {simulations: 1000}`")
        return self


class Config(Section):
    """A config for mcinv."""

    data: Data
    model: ModelSection
    fluid: Fluid | None = None
    priors: Priors = {}
    noise: Noise = Field(default_factory=Noise)
    sampler: Sampler = Field(default_factory=Sampler)
    study: StudySection | None = None
    output: PathText | None = None
    keep: Literal["draws", "summaries"] = "draws"
