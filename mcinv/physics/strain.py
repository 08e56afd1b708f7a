"""The strain of slow, drained loading from zero stress: the integral of a frame's compliance.

These are the strains of the stiff part. The cracks' is the porosity that they lose. Stress is in MPa.
"""

from typing import NamedTuple

from ..compiled.functions import Value, minimum
from ..compiled.jit import formula
from .stiffness import Axes
from .stress_sensitivity import GPA_PER_MPA, AnisotropicFrame, IsotropicFrame


class Strain(NamedTuple):
    """Shortening along axis 3, and the sum of that along the other two."""

    axial: Value
    lateral: Value


@formula
def isotropic_stiff_strain(frame: IsotropicFrame, pressure: Value) -> Strain:
    """The volume strain is (P - slope_K P^2 / 2) / K_drys."""
    along_axis = (GPA_PER_MPA / 3) * pressure * (1.0 - 0.5 * frame.slope_K * pressure) / frame.K_drys
    return Strain(along_axis, 2.0 * along_axis)


@formula
def _weighted_stress(stress: Value, least: Value, mean: Value, slope: Value) -> Value:
    """The integral of 1 - slope p over this stress, in GPa."""
    return GPA_PER_MPA * (stress - 0.5 * slope * (least * least + (stress - least) * (least + mean)))


@formula
def anisotropic_stiff_strain(frame: AnisotropicFrame, stresses: Axes) -> Strain:
    """As in a triaxial cell, the load is first a pressure, and then grows unequal."""
    least = minimum(minimum(stresses.first, stresses.second), stresses.third)
    mean = (stresses.first + stresses.second + stresses.third) * (1 / 3)
    first = _weighted_stress(stresses.first, least, mean, frame.slope)
    second = _weighted_stress(stresses.second, least, mean, frame.slope)
    third = _weighted_stress(stresses.third, least, mean, frame.slope)
    s = frame.compliance
    return Strain(
        s.m13 * first + s.m23 * second + s.m33 * third,
        (s.m11 + s.m12) * first + (s.m12 + s.m22) * second + (s.m13 + s.m23) * third,
    )
