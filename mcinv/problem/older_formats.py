"""All that exists only for result files of older formats: the defaults and equations they were fitted with.

The rest of the code never asks for a format's number. It reads the migrated config, and the `Equations`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..compiled.tracing import power_of_positive
from ..config.schema import Config
from ..models.base import Equations, Parameter
from ..posterior.priors import Prior, normal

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
