"""The user's priors, laid over a model's defaults."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from ..config.schema import Config, PriorSpec
from ..models.base import OptionError
from ..models.parameters import TINY, Parameter
from ..posterior.priors import Prior, fixed

_FLUID_KEYS = {"density": "fluid_density", "bulk_modulus": "K_fluid", "mineral_modulus": "K_mineral"}
_LARGEST = {"GPa": 1500.0, "km/s": 20.0, "g/cm3": 25.0, "K_fluid": 100.0, "porosity": 1.0}
"""By unit, or by name. A prior beyond these was written in another unit."""


def to_prior(spec: PriorSpec) -> Prior:
    kind, numbers = next(iter(spec.model_dump(exclude_none=True).items()))
    return fixed(numbers) if kind == "fixed" else Prior(cast(Any, kind), *numbers.values())


def to_spec(prior: Prior) -> PriorSpec:
    return PriorSpec.model_validate(
        {
            prior.kind: prior.first
            if prior.fixed
            else dict(zip(prior.words, (prior.first, prior.second), strict=True))
        }
    )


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
        if any(name in priors and priors[name].fixed for name in slot.doubts):
            return replace(slot, prior=fixed(1))
        if slot.prior and slot.prior.parent in replaced:
            raise OptionError(
                f"priors.{replaced[slot.prior.parent]}",
                "give its counterpart at the other limit a prior too.",
            )
        return slot if slot.prior else None

    return [final(slot) for slot in slots]


def with_prior(parameter: Parameter, prior: Prior) -> Parameter:
    name, unit = parameter.name, parameter.unit
    key = next(
        (f"fluid.{k}" for k, parameter_name in _FLUID_KEYS.items() if parameter_name == name),
        f"priors.{name}",
    )
    spread = 0.0 if prior.fixed or prior.bounded else 3 * prior.second
    least, most = (
        (prior.first, prior.second) if prior.bounded else (prior.first - spread, prior.first + spread)
    )
    largest = _LARGEST.get(name, _LARGEST.get(unit, math.inf))
    if prior.first > largest or (prior.kind == "uniform" and prior.second > 1000 * largest):
        example = {"GPa": "22000 MPa", "g/cm3": "1030 kg/m3", "km/s": "4000 m/s"}.get(unit, "15%")
        raise OptionError(
            key,
            f"a bare number here is {'a fraction' if unit == '1' else f'in {unit}'}, and no rock has {name} "
            f"{prior}. Convert it, or write its unit, as in `{example}`.",
        )
    if most < parameter.low or (least > parameter.high and prior.kind != "lognormal"):
        low = "above 0" if parameter.low == TINY else f"at least {parameter.low:g}"
        high = f" and at most {parameter.high:g}" if parameter.high < 1e300 else ""
        unit = "" if unit == "1" else f", in {unit}"
        raise OptionError(
            key, f"{name} must be {low}{high}{unit}, but its prior is {prior}. Correct the prior."
        )
    return replace(parameter, prior=prior)
