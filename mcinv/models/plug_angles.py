"""The true angle of each oblique plug, where the config says that it is uncertain."""

from collections.abc import Sequence

from ..posterior.priors import normal
from ..vocabulary.columns import Measurement
from .parameters import Parameter


def plug_angles(measurements: Sequence[Measurement], sd: float) -> list[Parameter]:
    """On an axis a small error of angle has no first-order effect, so those plugs have none."""
    oblique = sorted({measured.angle for measured in measurements if measured.angle} - {90})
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
        for angle in oblique
    ]
