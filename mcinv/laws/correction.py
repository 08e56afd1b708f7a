"""What a law misses, as factors on its compliance. The rock stays possible, and keeps its symmetry."""

import numpy as np

from ..compiled.functions import Array
from ..models.base import Medium
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.stiffness import Voigt, added, compressibility, invert, isotropic_compliance, shear_compliance

FACTORS = {"isotropic": 2, "ti": 5, "orthorhombic": 9}
"""The logarithms that correct a compliance of each symmetry. Those of any loss follow them."""


def _isotropic_change(s: Voigt, logs: Array) -> Voigt:
    return isotropic_compliance(
        np.expm1(logs[0]) * compressibility(s), np.expm1(logs[1]) * shear_compliance(s)
    )


def _ti_change(s: Voigt, logs: Array) -> Voigt:
    """The factors are on the bedding's change of area, on S33, S44 and S66, and last on S13."""
    area = (s.m11 + s.m22) / 2 + s.m12
    of_area, of_33, of_44, of_66 = np.expm1(logs[:4])
    gain, shift = np.expm1((logs[0] + logs[1]) / 2), logs[4] * np.sqrt(area * s.m33) / 2
    normal, lateral = of_area * area / 2 + of_66 * s.m66 / 4, of_area * area / 2 - of_66 * s.m66 / 4
    shears = (of_44 * s.m44, of_44 * s.m55, of_66 * s.m66)
    return Voigt(normal, normal, of_33 * s.m33, *shears, lateral, gain * s.m13 + shift, gain * s.m23 + shift)


def _orthorhombic_change(s: Voigt, logs: Array) -> Voigt:
    diagonal = [np.expm1(log) * entry for log, entry in zip(logs[:6], s, strict=False)]
    couplings = [
        np.expm1((logs[i] + logs[j]) / 2) * s[n] + logs[n] * np.sqrt(s[i] * s[j]) / 2
        for n, (i, j) in enumerate(((0, 1), (0, 2), (1, 2)), 6)
    ]
    return Voigt(*diagonal, *couplings)


_CHANGES = {"isotropic": _isotropic_change, "ti": _ti_change, "orthorhombic": _orthorhombic_change}


def corrected(medium: Medium, symmetry: str, logs: Array) -> Medium:
    """The change has the rock's own symmetry, and a loss is only ever scaled, so it keeps its sign."""
    losses = np.exp(logs[FACTORS[symmetry] :])
    if isinstance(medium, IsotropicMedium):
        compliances = [np.real(1 / modulus) * np.exp(log) for modulus, log in zip(medium, logs, strict=False)]
        for n, loss in enumerate(losses):
            compliances[n] = compliances[n] + 1j * loss * np.imag(1 / medium[n])
        return IsotropicMedium(1 / compliances[0], 1 / compliances[1])
    storage = Voigt(*map(np.real, medium.compliance))
    compliance = added(storage, _CHANGES[symmetry](storage, logs))
    if len(losses):
        compliance = added(
            compliance, Voigt(*(1j * losses[0] * np.imag(entry) for entry in medium.compliance))
        )
    return AnisotropicMedium(invert(compliance), compliance)
