"""θc, φc0 and the dry moduli of a spectrum: the parameters of the exponential law that fits it best."""

import numpy as np

from ..compiled.functions import Array, Value
from ..laws.isotropic import describe_frame
from ..models.symmetry import DESCRIPTORS, describe
from ..physics.measurement import AnisotropicMedium
from ..physics.stiffness import (
    Voigt,
    compressibility,
    invert,
    isotropic_compliance,
    p_modulus,
    positive_definite,
)
from ..physics.stress_sensitivity import (
    GPA_PER_MPA,
    AnisotropicFrame,
    IsotropicFrame,
    crack_set,
    frame_from_empirical,
    third_order_constants,
)
from .best_law import FEWEST_CRACKS, BestLaw, Search, best_law

_PLANES = ((0, 1), (0, 2), (1, 2))
"""Of S12, S13 and S23."""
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


def in_compliance_form(search: Search, bulk: Array, shear: Array, voigt_bound: Value) -> dict[str, Value]:
    """The moduli are by (pressure, draw)."""
    compliances = 1 / np.array([bulk, shear])
    law = best_law(search, compliances, _least_intercepts(compliances, voigt_bound))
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


def in_velocity_form(search: Search, bulk: Array, shear: Array) -> dict[str, Value]:
    """For a density of 1, which drops out."""
    velocities = np.sqrt([p_modulus(bulk, shear), shear])
    law = best_law(search, velocities, velocities[:, 0] / _STIFFEST, rising=True)
    (a_p, a_s), (k_p, k_s), (b_p, b_s) = law.intercepts, law.slopes, law.amplitudes
    a_s = np.minimum(a_s, _MOST_VS_OVER_VP * a_p)
    # The cracks must soften the bulk modulus too, so the shear wave's drop sets the least for the P wave.
    b_p = np.maximum(b_p, 4 / 3 * b_s * a_s / a_p + FEWEST_CRACKS * a_p)
    return _described(frame_from_empirical(1.0, a_p, k_p, b_p, a_s, k_s, b_s, law.rate), law.miss)


def _ti_intercepts(law: BestLaw) -> Voigt:
    volume, s11, s33, s44, s66 = law.intercepts
    s12 = s11 - s66 / 2
    s13 = (volume - 2 * (s11 + s12) - s33) / 4
    return Voigt(s11, s11, s33, s44, s44, s66, s12, s13, s13)


def _orthorhombic_intercepts(law: BestLaw) -> Voigt:
    diagonal, areas = law.intercepts[1:7], law.intercepts[7:]
    couplings = [(area - diagonal[i] - diagonal[j]) / 2 for area, (i, j) in zip(areas, _PLANES, strict=True)]
    return Voigt(*diagonal, *couplings)


def of_anisotropic_rock(search: Search, symmetry: str, s: Voigt, voigt_bound: Value) -> dict[str, Value]:
    """Compliances that are always positive are fitted.

    If their intercepts make no rock, the top's stand in.
    """
    if symmetry == "ti":
        curves = np.array([compressibility(s), s.m11, s.m33, s.m44, s.m66])
    else:
        areas = [s[i] + s[j] + 2 * coupling for (i, j), coupling in zip(_PLANES, s[6:], strict=True)]
        curves = np.array([compressibility(s), *s[:6], *areas])
    law = best_law(search, curves, _least_intercepts(curves, voigt_bound))
    closed = _ti_intercepts(law) if symmetry == "ti" else _orthorhombic_intercepts(law)
    is_possible = positive_definite(closed)
    closed = Voigt(
        *(np.where(is_possible, fitted, entry[-1]) for fitted, entry in zip(closed, s, strict=True))
    )
    volume = compressibility(closed)
    theta_c = law.rate / (GPA_PER_MPA * volume)
    phi_c0 = law.amplitudes[0] / (volume * theta_c)
    # In the law, the cracks normal to an axis add to the compliance along that axis alone.
    along_axes = law.amplitudes[[1, 1, 2] if symmetry == "ti" else [1, 2, 3]]
    porosities, slope = phi_c0 * along_axes / along_axes.sum(axis=0), -law.slopes[0] / volume
    return {
        "theta_c": theta_c,
        "phi_c0": phi_c0,
        **{f"phi_c0_{axis}": porosity for axis, porosity in enumerate(porosities, 1)},
        "D": law.rate,
        "model_error": law.miss,
        **describe(AnisotropicMedium(invert(closed), closed), DESCRIPTORS[symmetry], "_drys"),
        **_of_tensor_law(closed, theta_c, porosities, slope),
    }


def _of_tensor_law(closed: Voigt, theta_c: Value, porosities: Value, slope: Value) -> dict[str, Value]:
    first, second, third = (crack_set(compressibility(closed), theta_c, porosity) for porosity in porosities)
    return {
        "slope": slope,
        **third_order_constants(AnisotropicFrame(closed, first, second, third, slope, 1.0, 0.0)),
    }


def as_tensor_law(law: dict[str, Value]) -> dict[str, Value]:
    """What the tensor theory adds to an isotropic law."""
    closed = isotropic_compliance(1 / law["K_drys"], 1 / law["mu_drys"])
    return _of_tensor_law(closed, law["theta_c"], [law["phi_c0"] / 3] * 3, law["slope_K"])
