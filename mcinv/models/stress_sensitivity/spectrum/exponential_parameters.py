"""θc, φc0 and the dry moduli of a spectrum: the parameters of the exponential law that fits it best."""

import numpy as np

from ....compiled.functions import Array, Value
from ....physics.measurement import AnisotropicMedium
from ....physics.stiffness import Voigt, compressibility, invert, p_modulus, positive_definite
from ....physics.stress_sensitivity import (
    GPA_PER_MPA,
    AnisotropicFrame,
    IsotropicFrame,
    crack_set,
    frame_from_empirical,
    third_order_constants,
)
from ...symmetry import DESCRIPTORS, describe
from ..isotropic_frame import describe_frame
from .best_law import FEWEST_CRACKS, best_law

_STIFFEST = 2.0
"""Without its cracks the law is at most so many times stiffer than the rock at the top of the range."""
_MOST_VS_OVER_VP = 0.85
"""Just under the ratio at which the bulk modulus is 0."""


def _least_intercepts(compliances: Array, voigt_bound: Value) -> Array:
    """The first curve is the compressibility. The bound on its modulus is NaN if the fit has no mineral."""
    least = compliances[:, -1] / _STIFFEST
    least[0] = np.fmax(least[0], 1 / voigt_bound)
    return least


def _described(frame: IsotropicFrame, miss: Array) -> dict[str, Value]:
    return {**frame._asdict(), **describe_frame(frame), "model_error": miss}


def in_compliance_form(pressures: Array, bulk: Array, shear: Array, voigt_bound: Value) -> dict[str, Value]:
    """The moduli are by (pressure, draw)."""
    compliances = 1 / np.array([bulk, shear])
    law = best_law(pressures, compliances, _least_intercepts(compliances, voigt_bound))
    closed_bulk, closed_shear = 1 / law.intercepts
    theta_c = law.rate * closed_bulk / GPA_PER_MPA
    phi_c0 = law.amplitudes[0] * closed_bulk / theta_c
    frame = IsotropicFrame(
        K_drys=closed_bulk,
        mu_drys=closed_shear,
        theta_c=theta_c,
        theta_c_mu=law.amplitudes[1] * closed_shear / phi_c0,
        phi_c0=phi_c0,
        slope_K=-law.slopes[0] * closed_bulk,
        slope_mu=-law.slopes[1] * closed_shear,
    )
    return _described(frame, law.miss)


def in_velocity_form(pressures: Array, bulk: Array, shear: Array) -> dict[str, Value]:
    """For a density of 1, which drops out."""
    velocities = np.sqrt([p_modulus(bulk, shear), shear])
    law = best_law(pressures, velocities, velocities[:, 0] / _STIFFEST, rising=True)
    (a_p, a_s), (k_p, k_s), (b_p, b_s) = law.intercepts, law.slopes, law.amplitudes
    a_s = np.minimum(a_s, _MOST_VS_OVER_VP * a_p)
    # The cracks must soften the bulk modulus too, so the shear wave's drop sets the least for the P wave.
    b_p = np.maximum(b_p, 4 / 3 * b_s * a_s / a_p + FEWEST_CRACKS * a_p)
    return _described(frame_from_empirical(1.0, a_p, k_p, b_p, a_s, k_s, b_s, law.rate), law.miss)


def of_ti_rock(pressures: Array, compliance: Voigt, voigt_bound: Value) -> dict[str, Value]:
    """Five compliances are fitted. If their intercepts make no rock, that at the top stands in."""
    s = compliance
    curves = np.array([compressibility(s), s.m11, s.m33, s.m44, s.m66])
    law = best_law(pressures, curves, _least_intercepts(curves, voigt_bound))
    volume, s11, s33, s44, s66 = law.intercepts
    s12 = s11 - s66 / 2
    s13 = (volume - 2 * (s11 + s12) - s33) / 4
    closed = Voigt(s11, s11, s33, s44, s44, s66, s12, s13, s13)
    is_possible = positive_definite(closed)
    closed = Voigt(
        *(np.where(is_possible, fitted, entry[-1]) for fitted, entry in zip(closed, s, strict=True))
    )

    volume = compressibility(closed)
    theta_c = law.rate / (GPA_PER_MPA * volume)
    phi_c0 = law.amplitudes[0] / (volume * theta_c)
    # In the law, the cracks normal to an axis add to the compliance along that axis alone.
    per_compliance = phi_c0 / (2 * law.amplitudes[1] + law.amplitudes[2])
    phi_c0_1, phi_c0_3 = per_compliance * law.amplitudes[1:3]
    upright, slope = crack_set(volume, theta_c, phi_c0_1), -law.slopes[0] / volume
    frame = AnisotropicFrame(closed, upright, upright, crack_set(volume, theta_c, phi_c0_3), slope, 1.0, 0.0)
    return {
        "theta_c": theta_c,
        "phi_c0": phi_c0,
        "phi_c0_1": phi_c0_1,
        "phi_c0_3": phi_c0_3,
        "slope": slope,
        "D": law.rate,
        "model_error": law.miss,
        **describe(AnisotropicMedium(invert(closed), closed), DESCRIPTORS["ti"], "_drys"),
        **third_order_constants(frame),
    }
