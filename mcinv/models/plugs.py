"""The plugs of one sample, each cut in its own direction from its own piece of the core."""

from collections.abc import Sequence

from ..posterior.priors import lognormal, normal
from ..vocabulary.columns import Measurement
from .base import Parameter

_CRACK_FACTOR_PRIOR = lognormal(1, 0.4)
"""Neighbouring plugs may differ by a factor of two, but are the same rock."""


def plug_names(measurements: Sequence[Measurement]) -> list[str]:
    return sorted({measured.plug for measured in measurements if measured.plug})


def crack_factors(plugs: Sequence[str]) -> list[Parameter]:
    return [
        Parameter(
            f"crack_factor_{plug}",
            "1",
            f"compliant porosity of plug {plug} over the rock's",
            _CRACK_FACTOR_PRIOR,
            nuisance=True,
        )
        for plug in plugs
    ]


def plug_angles(measurements: Sequence[Measurement], sd: float) -> list[Parameter]:
    """For the oblique plugs. On an axis a small error of angle has no first-order effect."""
    return [
        Parameter(
            f"angle_{angle:g}",
            "degrees",
            f"true angle of the {angle:g}° plug",
            normal(angle, sd),
            -90,
            180,
            nuisance=True,
        )
        for angle in sorted({measured.angle for measured in measurements if measured.angle} - {90})
    ]
