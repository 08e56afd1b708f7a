"""The prior of the solid's moduli, from a list of its minerals."""

import math
from collections.abc import Mapping

from ..errors import SampleError, suggestion
from ..physics import minerals
from ..posterior.priors import Prior, lognormal
from .base import OptionError

_MINERAL_SIGMA = 0.07
"""Tabulated moduli of one mineral differ by about this much."""
_NEARLY_ALL = 0.9
"""Columns of minerals that add up to this describe the solid. Clay alone says too little."""


def solid_priors(
    wanted: Mapping[str, float | str] | None, properties: Mapping[str, float]
) -> dict[str, Prior]:
    if not wanted:
        return {}
    for name in wanted.keys() - minerals.MODULI.keys():
        raise OptionError(f"model.minerals.{name}", f"unknown mineral. {suggestion(name, minerals.MODULI)}")
    fractions = {name: value for name, value in wanted.items() if not isinstance(value, str)}
    rest, from_columns = (
        [name for name, value in wanted.items() if value == word] for word in ("rest", "column")
    )
    for name in from_columns:
        if name not in properties:
            raise SampleError(f"its fraction of {name} is not given. Add a column `{name}`")
        fractions[name] = properties[name]
    total = sum(fractions.values())
    if len(rest) > 1 or total > 1.02 or (total < 0.98 and not rest):
        problem = f"the fractions add up to {total:g}. Make them add up to 1, or give one mineral as `rest`"
        raise SampleError(problem) if from_columns else OptionError("model.minerals", problem + ".")
    fractions |= dict.fromkeys(rest, max(1 - total, 0.0))
    shares = {name: fraction / sum(fractions.values()) for name, fraction in fractions.items()}
    # The bounds lie two standard deviations out, before the minerals' own uncertainty.
    limits = {"K_solid": minerals.bounds(shares, 0), "mu_solid": minerals.bounds(shares, 1)}
    return {
        name: lognormal(math.sqrt(low * high), math.hypot(_MINERAL_SIGMA, math.log(high / low) / 4))
        for name, (low, high) in limits.items()
    }


def mineral_prior(wanted: Mapping[str, float | str] | None, properties: Mapping[str, float]) -> Prior | None:
    """Of K_mineral: from `model.minerals`, or else from the table's own columns of minerals."""
    listed = {name: properties[name] for name in minerals.MODULI if name in properties}
    if not wanted and (total := sum(listed.values())) >= _NEARLY_ALL:
        wanted = {name: share / total for name, share in listed.items()}
    return solid_priors(wanted, properties).get("K_solid")
