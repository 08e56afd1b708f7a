"""The user's priors, laid over a model's defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from ..config.schema import Config, PriorSpec
from ..models.base import TINY, OptionError, Parameter
from ..posterior.priors import Prior, fixed

_FLUID_KEYS = {"density": "fluid_density", "bulk_modulus": "K_fluid", "mineral_modulus": "K_mineral"}


def to_prior(spec: PriorSpec) -> Prior:
    kind, numbers = next(iter(spec.model_dump(exclude_none=True).items()))
    return fixed(numbers) if kind == "fixed" else Prior(cast(Any, kind), *numbers.values())


def user_priors(config: Config) -> dict[str, Prior]:
    priors = {name: to_prior(spec) for name, spec in config.priors.items()}
    for key, name in _FLUID_KEYS.items():
        if spec := getattr(config.fluid, key, None):
            if name in priors:
                raise OptionError(f"priors.{name}", f"`fluid.{key}` sets this too. Keep one.")
            priors[name] = to_prior(spec)
    return priors


def with_priors(slots: Sequence[Parameter | None], priors: Mapping[str, Prior]) -> list[Parameter | None]:
    """Each slot with its final prior, or None where it is unused."""
    replaced = {slot.replaces: slot.name for slot in slots if slot and slot.replaces and slot.name in priors}
    for name in replaced.keys() & priors.keys():
        raise OptionError(
            f"priors.{name}", f"this and {replaced[name]} determine each other. Give a prior to one."
        )

    def final(slot: Parameter | None) -> Parameter | None:
        if slot is None or slot.name in replaced:
            return None
        if slot.name in priors:
            return with_prior(slot, priors[slot.name])
        if slot.prior and slot.prior.parent in replaced:
            raise OptionError(
                f"priors.{replaced[slot.prior.parent]}",
                "give its counterpart at the other limit a prior too.",
            )
        return slot if slot.prior else None

    return [final(slot) for slot in slots]


def with_prior(parameter: Parameter, prior: Prior) -> Parameter:
    spread = 0.0 if prior.fixed or prior.bounded else 3 * prior.second
    least, most = (
        (prior.first, prior.second) if prior.bounded else (prior.first - spread, prior.first + spread)
    )
    if most < parameter.low or (least > parameter.high and prior.kind != "lognormal"):
        key = next(
            (f"fluid.{k}" for k, name in _FLUID_KEYS.items() if name == parameter.name),
            f"priors.{parameter.name}",
        )
        low = "above 0" if parameter.low == TINY else f"at least {parameter.low:g}"
        high = f" and at most {parameter.high:g}" if parameter.high < 1e300 else ""
        unit = "" if parameter.unit == "1" else f", in {parameter.unit}"
        raise OptionError(
            key, f"{parameter.name} must be {low}{high}{unit}, but its prior is {prior}. Correct the prior."
        )
    return replace(parameter, prior=prior)
