"""How a model declares what is sampled, and what is derived from that."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ..posterior.priors import Prior, lognormal, normal
from .kernel import places

TINY = 1e-300
"""The lower limit of a parameter that must be above zero."""


@dataclass(frozen=True)
class Quantity:
    """Something that has a posterior."""

    name: str
    unit: str
    meaning: str
    latent: bool = field(default=False, kw_only=True)
    """Whether it is no answer, but only a random number behind one."""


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
    unseen: str = ""
    """If the likelihood does without it, the name of the random stream from which its prior is drawn.

    It is then not sampled or stored.
    """
    doubts: tuple[str, ...] = ()
    """For a factor on what a theory gives: that theory's parameters. Where the user states a value for one,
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


def latent(name: str, behind: str, unseen: str = "") -> Parameter:
    meaning = f"standard normal number behind {behind}"
    return Parameter(
        f"latent_{name}", "1", meaning, normal(0, 1), -math.inf, nuisance=True, unseen=unseen, latent=True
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
