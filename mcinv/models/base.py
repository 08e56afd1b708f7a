"""What a model has to say about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..compiled.functions import Array, Value
from ..errors import SampleError
from ..physics.measurement import QUANTITIES, READINGS, read_elastic
from ..physics.stiffness import Voigt
from ..physics.strain import Strain
from ..posterior.kernel_calls import call_on_rows
from ..posterior.priors import Prior
from ..vocabulary.columns import LOADED_POROSITY, Measurement, optional_kind
from .experiment import Experiment
from .kernel import (
    PLUG_ROWS,
    STATIC,
    Kernel,
    Probe,
    State,
    Wanted,
    effective_stresses,
    pack_design,
    plug_of,
)
from .parameters import MODEL_ERROR, Parameter, Quantity

Options: TypeAlias = Mapping[str, Any]
"""The keys under `model` in a config."""
Medium: TypeAlias = Any
"""What a kernel makes of a rock at one state: usually an `IsotropicMedium` or an `AnisotropicMedium`."""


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


class Prepared(NamedTuple):
    """The work that no state changes, for one array of parameter rows."""

    rows: Array
    rock: Any
    possible: Value
    spare: Array


class Description(Protocol):
    """Of a rock that has no θc of its own: the exponential law that fits it best over a range of pressure."""

    range: tuple[float, float]

    def over(self, rows: Array, low: float, high: float) -> dict[str, Value]: ...

    def remarks(self, draws: Mapping[str, Array], low: float, high: float) -> list[Verdict]: ...

    def law(self) -> "Model | None":
        """That law as a model, where it can stand beside the data."""


class Deformation(NamedTuple):
    """From zero stress, under slow and drained loading."""

    strain: Strain
    porosity: Value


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

    nearly_gaussian: ClassVar[bool] = False
    """Whether, given its outer parameters, its posterior is one Gaussian that a smooth law has bent."""

    kernel: Kernel
    takes_unequal_stresses: bool = False
    """Whether its own law answers for them. An isotropic rock with cracks can answer all the same."""
    orientations: str = ""
    """What it assumes of its cracks under unequal stresses, where the data do not test that."""
    has_static_moduli: bool = False
    has_legs: bool = False
    """Whether it answers for either leg of a cycle."""
    derives_from_unseen: bool = False
    """Whether `derive` needs the parameters that the likelihood does without."""
    description: Description | None = None
    spectrum_range: tuple[float, float] | None = None
    """If its cracks have a spectrum, the closing pressures that the data see."""
    error_parameter: Parameter = MODEL_ERROR
    _prepared: dict[Callable[..., Any], Prepared] | None = None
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
    def settled(cls, options: Options, given: Options, named: Collection[str]) -> tuple[Options, list[str]]:
        """With the defaults that depend on the rest of the config, and what must be said of them.

        `given` are the options that the config sets, and `named` the parameters that it names.
        """
        return options, []

    @classmethod
    def variant(cls, options: Options) -> type["Model"]:
        """The class that serves these options."""
        return cls

    @classmethod
    def for_sample(cls, options: Options, experiment: Experiment) -> "Model":
        return cls(options, experiment)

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

    def misses(self, measured: Measurement) -> bool:
        """Whether its law is so rigid that this column needs a model error."""
        return True

    def design(self, wanted: Wanted, for_fit: bool = False) -> Array:
        """What the kernel needs to predict these. A likelihood may need less of the rock than an answer."""
        return pack_design(self.settings, wanted)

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
        raise SampleError("this model has no compliant pores")

    def mineral_modulus(self, rows: Array) -> Array:
        """NaN if the fit has none."""
        return plug_of(rows).K_mineral

    def set_mineral_modulus(self, rows: Array, modulus: Value) -> None:
        """In place of the fit's. The dry frame stays the one that was fitted."""
        plug_of(rows).K_mineral[:] = modulus

    def on_plug(self, state: State, measured: Measurement) -> State:
        """The state of the very plug that gave this column, where the model tells plugs apart."""
        return drained(state) if measured.static else state

    def bears(self, rows: Array, state: State) -> Value:
        """Whether the rock exists under these stresses. Most laws end at zero effective stress."""
        first, second, third = effective_stresses(plug_of(rows), state)
        return (first >= 0) & (second >= 0) & (third >= 0)

    @property
    def fits_unequal_stresses(self) -> bool:
        """Whether its compiled kernel takes them too."""
        return self.takes_unequal_stresses

    @property
    def has_loss(self) -> bool:
        return self.kernel.read is not read_elastic

    def aligned_share(self, rows: Array) -> Value:
        """Of the cracks that feel only the stress along an axis. In the tensor theory all do."""
        return 1.0

    def with_unrelaxed_share(self, rows: Array, share: Value) -> Array:
        raise SampleError("unrelaxed_share needs the dry frame of `stress_sensitivity`")

    def mean_compliance(self, rows: Array, start: State, end: State) -> Voigt | None:
        """Of the drained frame, along the straight path between two states; None if it has no closed form."""
        return None

    def deformation(self, rows: Array, state: State) -> Deformation | None:
        """As its likelihood has it; None if that leaves something out."""
        return None

    def wet_frame(self, rows: Array, state: State) -> Medium:
        """The rock with any fluid that its pores trap, but none that flows."""
        return self.medium(rows, state._replace(saturated=state.saturated * self.traps_fluid))

    def prepared(self, rows: Array, prepare: Callable[..., Any] | None = None) -> Prepared:
        """By the kernel's formula, or another.

        The latest are kept, so `rows` must not be changed in place.
        """
        prepare = prepare or self.kernel.prepare
        if not (kept := self._prepared) or next(iter(kept.values())).rows is not rows:
            kept = self._prepared = {}
        if prepare not in kept:
            spare = np.empty((self.spare_rows, *rows.shape[1:]))
            rock, possible = prepare(rows[PLUG_ROWS:], plug_of(rows), self.settings, spare)
            kept[prepare] = Prepared(rows, rock, possible, spare)
        return kept[prepare]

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


def under_pressure(pressure: Value, **others: float) -> State:
    return State(pressure, pressure, pressure, **others)


def drained(state: State) -> State:
    return state._replace(saturated=0.0, added_fluid=0.0, added_density=0.0, static=STATIC)
