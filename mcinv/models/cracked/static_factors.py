"""How much softer a rock is under a slow, drained load than under a wave."""

from dataclasses import replace

from ...posterior.priors import lognormal
from ..parameters import Parameter, declare

_FACTORS, FACTOR_ROW = declare(
    # From cracks that yield no more than to a wave, to those that yield six times as much.
    Parameter("static_crack_factor", "1", "static over dynamic compliance of the cracks", lognormal(2, 0.6)),
    Parameter("static_crack_factor_mu", "1", "the same in shear", lognormal(1, 0.4, "static_crack_factor")),
    # With their cracks closed, most rocks are up to a third softer under a static load.
    Parameter("static_frame_factor", "1", "static over dynamic compliance of the rest", lognormal(1.1, 0.2)),
)
STATIC_HEADLINE = ("static_crack_factor", "static_frame_factor")
STATIC_TITLE = "with static data"


def static_factors(measured: bool, in_shear: bool) -> list[Parameter | None]:
    """Without static data they are drawn from their priors."""
    factors: list[Parameter | None] = [
        replace(each, unseen="" if measured else "static") for each in _FACTORS
    ]
    if not in_shear:
        factors[FACTOR_ROW.static_crack_factor_mu] = None
    return factors
