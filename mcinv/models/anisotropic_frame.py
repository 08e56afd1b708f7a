"""The dry frame of an anisotropic, stress-sensitive rock: its parameters, and coordinates for the sampler."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, given, log, where
from ..compiled.jit import formula
from ..physics.anisotropy import contrast, with_contrast
from ..physics.closure import Stretch
from ..physics.stiffness import compressibility, invert, positive_definite
from ..physics.strain import porosity_of
from ..physics.stress_sensitivity import (
    GPA_PER_MPA,
    AnisotropicFrame,
    closing_rate,
    crack_set,
)
from ..posterior.priors import Prior, lognormal, normal
from .base import (
    Parameter,
    Quantity,
    declare,
    qualified,
)
from .closure import (
    CLOSED,
    PHI_C0_PRIOR,
    THETA_C_PRIOR,
    scaled_slope,
    slope_parameter,
)
from .kernel import places
from .reparameterisation import CHORD, chord, unbounded
from .symmetry import (
    ISOTROPIC,
    TI,
    TI_ROW,
    stiffness_from,
    stiffness_parameters,
)

_BULK_PER_C33 = 0.6
"""Roughly, for any rock. It only scales coordinates and a wide prior, so it need not be exact."""
_AXIS_PHI_C0_PRIOR = lognormal(PHI_C0_PRIOR.first * 0.4, PHI_C0_PRIOR.second)


_CRACKS, _ROW = declare(
    *(
        Parameter(f"theta_c_{i}", "1", f"stress sensitivity θc, normal to axis {i}", THETA_C_PRIOR)
        for i in (1, 2, 3)
    ),
    *(
        Parameter(f"phi_c0_{i}", "1", f"compliant porosity φc0, normal to axis {i}", _AXIS_PHI_C0_PRIOR, 0, 1)
        for i in (1, 2, 3)
    ),
    slope_parameter("slope", "closing of stiff pores"),
    Parameter("W_over_U", "1", "shear sensitivity to cracks in its plane", lognormal(1, 0.7), 0),
    Parameter("V_over_U", "1", "shear sensitivity to cracks across it", normal(0, 0.5), -math.inf),
)
_STIFFNESS = len(_CRACKS)
"""The row at which the stiffness starts."""


class Settings(NamedTuple):
    symmetry: int
    one_rate: bool
    """Whether all three axes share θc."""


SETTING = places(Settings._fields)


def crack_axes(symmetry: str) -> tuple[int, ...]:
    return (1, 3) if symmetry == "ti" else (1, 2, 3)


def frame_parameters(symmetry: str, tensor: str, suffix: str = "", when: str = "") -> list[Parameter | None]:
    """The rows that `anisotropic_frame` reads. An axis with no row of its own follows axis 1."""
    separate = {"theta_c": tensor == "per_axis", "phi_c0": symmetry != "isotropic"}

    def used(own: Parameter) -> Parameter | None:
        name, axis = own.name[:-2], own.name[-1]
        if own.name == "slope":
            return (
                own
                if symmetry == "isotropic"
                else replace(own, prior=scaled_slope("C33_drys", 1 / _BULK_PER_C33))
            )
        if name not in separate:
            return own if tensor == "cubic" else None
        if separate[name]:
            return own if int(axis) in crack_axes(symmetry) else None
        prior = PHI_C0_PRIOR if name == "phi_c0" else own.prior
        return (
            replace(own, name=name, meaning=own.meaning.split(",")[0], prior=prior) if axis == "1" else None
        )

    cracks = [own and qualified(own, suffix, when) for own in map(used, _CRACKS)]
    return [*cracks, *stiffness_parameters(symmetry, "_drys" + suffix, CLOSED + when)]


@formula
def anisotropic_frame(rows: Value, settings: Array) -> tuple[AnisotropicFrame, Value]:
    stiffness = stiffness_from(settings[SETTING.symmetry], rows[_STIFFNESS:])
    compliance = invert(stiffness)
    closed, theta_c = compressibility(compliance), rows[_ROW.theta_c_1]
    phi_c0 = rows[_ROW.phi_c0_1] * (1 / 3 if settings[SETTING.symmetry] == ISOTROPIC else 1.0)
    frame = AnisotropicFrame(
        compliance=compliance,
        cracks_1=crack_set(closed, theta_c, phi_c0),
        cracks_2=crack_set(closed, given(rows[_ROW.theta_c_2], theta_c), given(rows[_ROW.phi_c0_2], phi_c0)),
        cracks_3=crack_set(closed, given(rows[_ROW.theta_c_3], theta_c), given(rows[_ROW.phi_c0_3], phi_c0)),
        slope=rows[_ROW.slope],
        shear_in_plane=given(rows[_ROW.W_over_U], 1.0),
        shear_across=given(rows[_ROW.V_over_U], 0.0),
    )
    return frame, positive_definite(stiffness)


@formula
def _stiffening(softening: Value) -> tuple[Value, Value]:
    """1 / (1 - x) to four terms, which has no pole; and the derivative of x times that."""
    x = softening
    return 1.0 + x * (1.0 + x * (1.0 + x * (1.0 + x))), 1.0 + x * (2.0 + x * (3.0 + x * (4.0 + 5.0 * x)))


@formula
def ti_from_chord(rows: Value, settings: Array, stretch: Stretch | None) -> Value:
    """From the stiffnesses and the slope of the chord, and from D in the place of θc, to the parameters."""
    own = rows[_STIFFNESS:]
    c33, c44 = own[TI_ROW.C33], own[TI_ROW.C44]
    c11, c66 = with_contrast(c33, own[TI_ROW.epsilon]), with_contrast(c44, own[TI_ROW.gamma])
    rate = closing_rate(rows[_ROW.theta_c_1], _BULK_PER_C33 * c33)
    intercept, fall = chord(rate, settings, stretch)
    b1, b3 = rate * rows[_ROW.phi_c0_1] / GPA_PER_MPA, rate * rows[_ROW.phi_c0_3] / GPA_PER_MPA
    x33, x44 = c33 * b3, c44 * (b1 + b3)
    # With no plug along the bedding, nothing holds C11 and C66, and they simply follow.
    x11, x66 = (c11 * b1, c66 * 2.0 * b1) if settings[CHORD.off_axis] else (x33, x44)
    (g11, j11), (g33, j33) = _stiffening(x11 * intercept), _stiffening(x33 * intercept)
    (g44, j44), (g66, j66) = _stiffening(x44 * intercept), _stiffening(x66 * intercept)
    own[TI_ROW.C33], own[TI_ROW.C44] = c33 * g33, c44 * g44
    own[TI_ROW.epsilon], own[TI_ROW.gamma] = (
        contrast(c11 * g11, own[TI_ROW.C33]),
        contrast(c66 * g66, own[TI_ROW.C44]),
    )
    gain = 1.0 / (_BULK_PER_C33 * c33 * compressibility(invert(stiffness_from(TI, own))))
    rows[_ROW.theta_c_1] = rows[_ROW.theta_c_1] * gain
    jacobian = gain * j11 * j33 * j44 * j66 / (g33 * g44)
    if settings[CHORD.with_slopes]:
        # P waves are the more precise, so their trend counts double.
        steepening = 6.0 / (2.0 / g11 + 2.0 / g33 + 1.0 / g44 + 1.0 / g66)
        rows[_ROW.slope] = steepening * (rows[_ROW.slope] - fall * (2.0 * (x11 + x33) + x44 + x66) * (1 / 6))
        jacobian = jacobian * steepening
    return where((c11 > 0) & (c66 > 0), log(jacobian), np.nan)


def moved_in_ti(priors: Mapping[str, Prior], suffix: str = "") -> tuple[list[str], bool] | None:
    """The parameters that `ti_from_chord` moves, and whether the slope is one; None if it cannot serve."""
    linear = [f"epsilon_drys{suffix}", f"gamma_drys{suffix}", f"slope{suffix}"]
    moved = [f"theta_c{suffix}", f"C33_drys{suffix}", f"C44_drys{suffix}", *linear[:2]]
    if not unbounded(priors, moved) or any(priors[name].logarithmic for name in linear[:2]):
        return None
    with_slope = unbounded(priors, linear[2:])
    return moved + linear[2:] * with_slope, with_slope


def crack_quantities(symmetry: str, per_axis: bool, suffix: str = "", when: str = "") -> list[Quantity]:
    rates = [f"D_{i}" for i in crack_axes(symmetry)] if per_axis else ["D"]
    return [
        Quantity("phi_c0" + suffix, "1", "compliant porosity φc0" + when),
        *(Quantity(name + suffix, "1/MPa", "closing rate of compliant pores" + when) for name in rates),
    ]


def describe_cracks(frame: AnisotropicFrame, suffix: str = "") -> dict[str, Value]:
    sets = (frame.cracks_1, frame.cracks_2, frame.cracks_3)
    rates = {f"D_{i}{suffix}": cracks.rate for i, cracks in enumerate(sets, 1)}
    porosity = sum(cracks.compliance / cracks.rate for cracks in sets) * 1e-3
    return {"phi_c0" + suffix: porosity, "D" + suffix: frame.cracks_1.rate, **rates}


def open_in_anisotropic(frame: AnisotropicFrame, stresses: Sequence[Value], stretch: Stretch | None) -> Value:
    sets = zip((frame.cracks_1, frame.cracks_2, frame.cracks_3), stresses, strict=True)
    return sum(porosity_of(own, stress, stretch) for own, stress in sets)
