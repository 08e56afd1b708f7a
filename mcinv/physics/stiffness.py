"""Elastic tensors whose symmetry planes are the coordinate planes, in Voigt notation.

The relations are those of Mavko, Mukerji and Dvorkin, The Rock Physics Handbook, chapter 2.
"""

from typing import NamedTuple

from ..compiled.functions import Value
from ..compiled.jit import formula


class Voigt(NamedTuple):
    """The nine entries of an orthorhombic stiffness (GPa) or compliance (1/GPa) matrix."""

    m11: Value
    m22: Value
    m33: Value
    m44: Value
    m55: Value
    m66: Value
    m12: Value
    m13: Value
    m23: Value


class Axes(NamedTuple):
    """A number for each of the axes 1, 2 and 3."""

    first: Value
    second: Value
    third: Value


@formula
def scaled(m: Voigt, f: Value) -> Voigt:
    return Voigt(
        m.m11 * f, m.m22 * f, m.m33 * f, m.m44 * f, m.m55 * f, m.m66 * f, m.m12 * f, m.m13 * f, m.m23 * f
    )


@formula
def added(a: Voigt, b: Voigt) -> Voigt:
    return Voigt(
        a.m11 + b.m11,
        a.m22 + b.m22,
        a.m33 + b.m33,
        a.m44 + b.m44,
        a.m55 + b.m55,
        a.m66 + b.m66,
        a.m12 + b.m12,
        a.m13 + b.m13,
        a.m23 + b.m23,
    )


@formula
def linear_compressibilities(compliance: Voigt) -> Axes:
    """The shortening along each axis for a unit of pressure (1/GPa): the sums of the first three rows."""
    s = compliance
    return Axes(s.m11 + s.m12 + s.m13, s.m12 + s.m22 + s.m23, s.m13 + s.m23 + s.m33)


@formula
def p_modulus(bulk: Value, shear: Value) -> Value:
    """M = K + 4/3 mu"""
    return bulk + (4 / 3) * shear


@formula
def young_modulus(bulk: Value, shear: Value) -> Value:
    """E = 9 K mu / (3 K + mu)"""
    return 9.0 * bulk * shear / (3.0 * bulk + shear)


@formula
def poisson_ratio(bulk: Value, shear: Value) -> Value:
    """nu = (3 K - 2 mu) / (2 (3 K + mu))"""
    return (1.5 * bulk - shear) / (3.0 * bulk + shear)


@formula
def isotropic_stiffness(bulk: Value, shear: Value) -> Voigt:
    normal, lame = p_modulus(bulk, shear), bulk - (2 / 3) * shear
    return Voigt(normal, normal, normal, shear, shear, shear, lame, lame, lame)


@formula
def isotropic_compliance(bulk: Value, shear: Value) -> Voigt:
    """From 1/K and 1/mu."""
    normal, lateral = bulk * (1 / 9) + shear * (1 / 3), bulk * (1 / 9) - shear * (1 / 6)
    return Voigt(normal, normal, normal, shear, shear, shear, lateral, lateral, lateral)


@formula
def shortening(compliance: Voigt, load: Axes) -> Axes:
    """Along each axis, under principal stresses in the unit of the moduli."""
    s = compliance
    return Axes(
        s.m11 * load.first + s.m12 * load.second + s.m13 * load.third,
        s.m12 * load.first + s.m22 * load.second + s.m23 * load.third,
        s.m13 * load.first + s.m23 * load.second + s.m33 * load.third,
    )


@formula
def _adjugate(m: Voigt) -> tuple[Value, Value, Value, Value, Value, Value, Value]:
    """Cofactors 11, 22, 33, 12, 13, 23 of the upper-left block, and its determinant."""
    a11 = m.m22 * m.m33 - m.m23 * m.m23
    a12 = m.m13 * m.m23 - m.m12 * m.m33
    a13 = m.m12 * m.m23 - m.m13 * m.m22
    a22 = m.m11 * m.m33 - m.m13 * m.m13
    a33 = m.m11 * m.m22 - m.m12 * m.m12
    a23 = m.m12 * m.m13 - m.m11 * m.m23
    return a11, a22, a33, a12, a13, a23, m.m11 * a11 + m.m12 * a12 + m.m13 * a13


@formula
def invert(m: Voigt) -> Voigt:
    """Compliance from stiffness, or stiffness from compliance."""
    a11, a22, a33, a12, a13, a23, determinant = _adjugate(m)
    # Division is slow, so one serves for all four reciprocals.
    left, right = determinant * m.m66, m.m44 * m.m55
    reciprocal = 1.0 / (left * right)
    per_left, per_right = reciprocal * right, reciprocal * left
    scale = per_left * m.m66
    return Voigt(
        a11 * scale,
        a22 * scale,
        a33 * scale,
        per_right * m.m55,
        per_right * m.m44,
        per_left * determinant,
        a12 * scale,
        a13 * scale,
        a23 * scale,
    )


@formula
def invert_ti(m: Voigt, shear_factor: float) -> Voigt:
    """As `invert`, with half the work, about a symmetry axis 3.

    `shear_factor` is the result's m66 over its m11 - m12: 1/2 for a stiffness, 2 for a compliance.
    """
    total, difference = m.m11 + m.m12, m.m11 - m.m12
    determinant, shears = total * m.m33 - 2.0 * (m.m13 * m.m13), difference * m.m44
    reciprocal = 1.0 / (determinant * shears)
    scale, per_shears = reciprocal * shears, reciprocal * determinant
    new_total, new_difference = m.m33 * scale, per_shears * m.m44
    m11, m44, m13 = 0.5 * (new_total + new_difference), per_shears * difference, -m.m13 * scale
    return Voigt(
        m11, m11, total * scale, m44, m44, shear_factor * new_difference, m11 - new_difference, m13, m13
    )


@formula
def positive_definite(m: Voigt) -> Value:
    """Sylvester's criterion. False for NaN."""
    _, _, minor, _, _, _, determinant = _adjugate(m)
    in_shear = (m.m44.real > 0) & (m.m55.real > 0) & (m.m66.real > 0)
    return (m.m11.real > 0) & (minor.real > 0) & (determinant.real > 0) & in_shear


@formula
def compressibility(compliance: Voigt) -> Value:
    """Volume strain per unit of pressure (1/GPa): the sum of the upper-left block."""
    s = compliance
    return s.m11 + s.m22 + s.m33 + 2.0 * (s.m12 + s.m13 + s.m23)


@formula
def shear_compliance(compliance: Voigt) -> Value:
    """The reciprocal of the Reuss shear modulus."""
    s = compliance
    return (4 / 15) * (s.m11 + s.m22 + s.m33 - s.m12 - s.m13 - s.m23) + (1 / 5) * (s.m44 + s.m55 + s.m66)
