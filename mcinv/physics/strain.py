"""The strain of slow, drained loading from zero stress: the integral of a frame's compliance."""

from typing import NamedTuple

from ..compiled.functions import Value, minimum
from ..compiled.jit import formula
from .closure import Stretch, open_porosity
from .stress_sensitivity import GPA_PER_MPA, AnisotropicFrame, Cracks, IsotropicFrame, closing_rate


class Strain(NamedTuple):
    """Shortening along axis 3, and the sum of that along the other two."""

    axial: Value
    lateral: Value


@formula
def isotropic_strains(
    frame: IsotropicFrame, pressure: Value, stretch: Stretch | None
) -> tuple[Strain, Strain]:
    """That of the cracks, which is the porosity that they lose; and that of the rest."""
    left = open_porosity(closing_rate(frame.theta_c, frame.K_drys) * pressure, stretch)
    cracks = frame.phi_c0 * (1.0 - left) * (1 / 3)
    rest = (GPA_PER_MPA / 3) * pressure * (1.0 - 0.5 * frame.slope_K * pressure) / frame.K_drys
    return Strain(cracks, 2.0 * cracks), Strain(rest, 2.0 * rest)


@formula
def porosity_of(cracks: Cracks, stress: Value, stretch: Stretch | None) -> Value:
    return GPA_PER_MPA * cracks.compliance / cracks.rate * open_porosity(cracks.rate * stress, stretch)


@formula
def _closed(cracks: Cracks, stress: Value, stretch: Stretch | None) -> Value:
    return GPA_PER_MPA * cracks.compliance / cracks.rate - porosity_of(cracks, stress, stretch)


@formula
def _softened(stress: Value, least: Value, mean: Value, slope: Value) -> Value:
    """The integral of 1 - slope p over this stress."""
    return GPA_PER_MPA * (stress - 0.5 * slope * (least * least + (stress - least) * (least + mean)))


@formula
def anisotropic_strains(
    frame: AnisotropicFrame, s1: Value, s2: Value, s3: Value, stretch: Stretch | None
) -> tuple[Strain, Strain]:
    """The same. As in a triaxial cell, the load is first a pressure, and then grows unequal."""
    least, mean, s = minimum(minimum(s1, s2), s3), (s1 + s2 + s3) * (1 / 3), frame.compliance
    a, b = _softened(s1, least, mean, frame.slope), _softened(s2, least, mean, frame.slope)
    c = _softened(s3, least, mean, frame.slope)
    lateral = _closed(frame.cracks_1, s1, stretch) + _closed(frame.cracks_2, s2, stretch)
    return Strain(_closed(frame.cracks_3, s3, stretch), lateral), Strain(
        s.m13 * a + s.m23 * b + s.m33 * c, (s.m11 + s.m12) * a + (s.m12 + s.m22) * b + (s.m13 + s.m23) * c
    )
