"""The coordinates in which a TI rock is sampled: those of a chord through its measured range."""

import functools
from collections.abc import Mapping

import numpy as np

from ...compiled.functions import Array, Value, log, where
from ...compiled.jit import formula
from ...physics.anisotropy import contrast, with_contrast
from ...physics.stiffness import compressibility, invert
from ...physics.stress_sensitivity import GPA_PER_MPA, closing_rate
from ...posterior.priors import Prior
from ..kernel import Plug
from ..reparameterisation import CHORD, Move, chord, unbounded
from ..symmetry import TI, TI_ROW, stiffness_from
from .closures import Closure
from .tensor_parameters import BULK_PER_C33, ROW, STIFFNESS_ROW

_CLOSURE_ROW = STIFFNESS_ROW + len(TI_ROW)


@formula
def _stiffening(softening: Value) -> tuple[Value, Value]:
    """1 / (1 - x) to four terms, which has no pole; and the derivative of x times that."""
    x = softening
    return 1.0 + x * (1.0 + x * (1.0 + x * (1.0 + x))), 1.0 + x * (2.0 + x * (3.0 + x * (4.0 + 5.0 * x)))


@functools.cache
def ti_from_chord(closure: Closure) -> Move:
    """From the stiffnesses and the slope of the chord, and from D in the place of θc, to the parameters."""
    shape_of, open_compliance = closure.shape, closure.open_compliance

    def move(rows: Value, plug: Plug, settings: Array, spare: Value) -> Value:
        stiffness = rows[STIFFNESS_ROW:]
        c33 = stiffness[TI_ROW.C33]
        c44 = stiffness[TI_ROW.C44]
        c11 = with_contrast(c33, stiffness[TI_ROW.epsilon])
        c66 = with_contrast(c44, stiffness[TI_ROW.gamma])

        rate = closing_rate(rows[ROW.theta_c_1], BULK_PER_C33 * c33)
        shape = shape_of(rows[_CLOSURE_ROW:])
        at_low = open_compliance(rate * settings[CHORD.low], shape)
        at_high = open_compliance(rate * settings[CHORD.high], shape)
        intercept, fall = chord(at_low, at_high, settings)

        # The share of each stiffness's compliance that the open cracks make.
        upright_cracks = rate * rows[ROW.phi_c0_1] / GPA_PER_MPA
        flat_cracks = rate * rows[ROW.phi_c0_3] / GPA_PER_MPA
        share_33 = c33 * flat_cracks
        share_44 = c44 * (upright_cracks + flat_cracks)
        # With no plug along the bedding, nothing holds C11 and C66, and they simply follow.
        share_11 = c11 * upright_cracks if settings[CHORD.off_axis] else share_33
        share_66 = c66 * 2.0 * upright_cracks if settings[CHORD.off_axis] else share_44

        # Closing them raises each stiffness by a gain.
        gain_11, derivative_11 = _stiffening(share_11 * intercept)
        gain_33, derivative_33 = _stiffening(share_33 * intercept)
        gain_44, derivative_44 = _stiffening(share_44 * intercept)
        gain_66, derivative_66 = _stiffening(share_66 * intercept)
        stiffness[TI_ROW.C33] = c33 * gain_33
        stiffness[TI_ROW.C44] = c44 * gain_44
        stiffness[TI_ROW.epsilon] = contrast(c11 * gain_11, stiffness[TI_ROW.C33])
        stiffness[TI_ROW.gamma] = contrast(c66 * gain_66, stiffness[TI_ROW.C44])

        # θc follows the crack-free bulk modulus, so that D stays as it is.
        bulk_gain = 1.0 / (BULK_PER_C33 * c33 * compressibility(invert(stiffness_from(TI, stiffness))))
        rows[ROW.theta_c_1] = rows[ROW.theta_c_1] * bulk_gain
        jacobian = (
            bulk_gain * derivative_11 * derivative_33 * derivative_44 * derivative_66 / (gain_33 * gain_44)
        )
        if settings[CHORD.with_slopes]:
            # P waves are the more precise, so their trend counts double.
            steepening = 6.0 / (2.0 / gain_11 + 2.0 / gain_33 + 1.0 / gain_44 + 1.0 / gain_66)
            shares = 2.0 * (share_11 + share_33) + share_44 + share_66
            rows[ROW.slope] = steepening * (rows[ROW.slope] - fall * shares * (1 / 6))
            jacobian = jacobian * steepening
        return where((c11 > 0) & (c66 > 0), log(jacobian), np.nan)

    return formula(move)


def moved_in_ti(priors: Mapping[str, Prior], suffix: str = "") -> tuple[list[str], bool] | None:
    """The parameters that `ti_from_chord` moves, and whether the slope is one; None if it cannot serve."""
    linear = [f"epsilon_drys{suffix}", f"gamma_drys{suffix}", f"slope{suffix}"]
    moved = [f"theta_c{suffix}", f"C33_drys{suffix}", f"C44_drys{suffix}", *linear[:2]]
    if not unbounded(priors, moved) or any(priors[name].logarithmic for name in linear[:2]):
        return None
    return (moved + linear[2:], True) if unbounded(priors, linear[2:]) else (moved, False)
