"""The defaults that result files of format 1 were fitted with."""

from collections.abc import Sequence
from dataclasses import replace

from ..config.schema import Config
from ..models.base import Parameter
from ..posterior.priors import Prior, normal
from ..vocabulary.columns import Measurement


def migrated(config: Config) -> Config:
    closing = {"closing": "isolated"} if config.model.name == "kuster_toksoz" else {}
    noise, model = config.noise.model_copy(update={"model_error": 0}), config.model.model_copy(update=closing)
    return config.model_copy(update={"noise": noise, "model": model})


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


def known_columns(config: Config, found: Sequence[Measurement]) -> list[Measurement]:
    return [own for own in found if config.model.name != "empirical" or own.reading == "velocity"]
