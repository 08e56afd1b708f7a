"""All that exists only for result files of older formats: the defaults and equations they were fitted with.

The rest of the code never asks for a format's number. It reads the migrated config, and the `Equations`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..compiled.functions import Array
from ..compiled.tracing import power_of_positive
from ..config.schema import Config
from ..laws.tensor import law_for
from ..models.base import Model, Options
from ..models.cracked.static_factors import static_factors
from ..models.experiment import Equations, Experiment
from ..models.kernel import State
from ..models.parameters import MODEL_ERROR, Parameter
from ..posterior.priors import Prior, normal
from ..rock.choice import StressSensitivity
from ..rock.families import BULK_AND_SHEAR, FLAT, OBLIQUE, UPRIGHT, Families, Family
from ..rock.knots import Knots, knots_for
from ..rock.model import Rock, stress_range
from ..rock.pore_fluid import PoreFluid
from ..vocabulary.columns import Measurement

_FORMAT_2 = Equations(
    frame_obeys_voigt_bound=False,
    repeats_share_error=False,
    auto_scheme_is_differential=False,
    takes_few_steps=False,
    minerals_give_mineral_modulus=False,
    law_is_chosen_by_sample=False,
)
_FORMAT_1 = _FORMAT_2._replace(
    slopes_scale_with_rock=False,
    loss_is_never_negative=False,
    dry_pores_follow_gassmann=False,
    strain_of_grains=False,
    empirical_fits_transport=False,
)
EVEN_LOAD_STEPS = 8
"""Of a straight load path, without `strain_of_grains`."""


_CONES = Families(
    (
        *(Family(FLAT, *kind, 0.5) for kind in ((1, 0), (0, 1))),
        *(Family(UPRIGHT, *kind, 0.6) for kind in ((1, 0), (0, 1))),
        Family(OBLIQUE, 1, 0, 0.3),
    ),
    fall=0.2,
    family_level=0.8,
    family_departure=0.4,
)


class _Format3Rock(Rock):
    """Other families of cracks, and static data with a model error in place of a curve of factors."""

    families_by_symmetry: ClassVar = {"isotropic": BULK_AND_SHEAR, "ti": _CONES}
    closes_within_voigt_bound = False
    error_parameter = replace(
        MODEL_ERROR,
        name="static_error",
        meaning="what elasticity misses of the static data, as a share of their rise",
    )

    def __init__(self, options: Options, experiment: Experiment) -> None:
        has_pore_pressure = any(state.pore_pressure for state in experiment.states)
        super().__init__(options, replace(experiment, n=None) if has_pore_pressure else experiment)
        if self.symmetry == "ti":
            self.orientations = "assumes that each family of cracks closes under the stress across it"

    def knots_of(self, experiment: Experiment) -> Knots:
        if experiment.n is None:
            return knots_for(0.0, stress_range(experiment, 0.0)[1], self.families.fall)
        return super().knots_of(experiment)

    def pore_fluid(self) -> PoreFluid:
        return PoreFluid(self.experiment, inferred=("wet_crack_factor", "wet_frame_factor"))

    def plugs_taken_for_rock(self, choice: str) -> set[str]:
        return set()

    def static_parameters(self) -> list[Parameter | None]:
        return static_factors(self.experiment.has_static_data, in_shear=self.symmetry == "isotropic")

    def misses(self, measured: Measurement) -> bool:
        return measured.static

    def mean_compliance(self, rows: Array, start: State, end: State) -> None:
        return None

    def deformation(self, rows: Array, state: State) -> None:
        return None


def model_for(
    model_type: type[Model], options: Options, experiment: Experiment, format_version: int
) -> Model:
    if format_version > 3 or model_type is not StressSensitivity or options["closure"] != "spectrum":
        return model_type.for_sample(options, experiment)
    return (_Format3Rock if experiment.hydrostatic else law_for)(options, experiment)


def equations_of(format_version: int) -> Equations:
    return {1: _FORMAT_1, 2: _FORMAT_2}.get(format_version, Equations())


def migrated(config: Config, format_version: int) -> Config:
    """With the defaults of its release written out."""
    if format_version > 1:
        return config
    pinned = {"kuster_toksoz": {"closing": "isolated"}, "stress_sensitivity": {"closure": "exponential"}}
    model = config.model.model_copy(update=pinned.get(config.model.name, {}))
    return config.model_copy(
        update={"noise": config.noise.model_copy(update={"model_error": 0}), "model": model}
    )


def _slope_prior(name: str) -> Prior:
    if name.startswith("k_"):
        return normal(0.002, 0.006)
    return normal(0, 0.002, name.replace("_high", "_low")) if name.endswith("_high") else normal(0.001, 0.003)


def with_unscaled_slopes(slots: Sequence[Parameter | None]) -> list[Parameter | None]:
    return [
        replace(slot, prior=_slope_prior(slot.name))
        if slot and slot.name.startswith(("slope", "k_"))
        else slot
        for slot in slots
    ]


FORMAT_2_TRACING = {
    "power": power_of_positive,
    "float_power": power_of_positive,
    "arctan2": lambda y, x: np.arctan(y / x) + np.where(x < 0, np.where(y < 0, -math.pi, math.pi), 0.0),
}
"""A file knows a user's function by the fingerprint of its trace, which these rules then gave."""
