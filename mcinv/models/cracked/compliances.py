"""The two ways to hold a compliance: two numbers for an isotropic rock under pressure, and nine otherwise.

Each has the same few operations, so that a stage is written once for both.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...compiled.functions import Value
from ...compiled.jit import formula
from ...physics.fluids import unrelaxed_compliance
from ...physics.measurement import IsotropicMedium, anisotropic_quantity, isotropic_quantity
from ...physics.stiffness import Axes, Voigt, added, linear_compressibilities, scaled, shortening
from ..kernel import Plug, State
from ..saturation import anisotropic_with_fluid, isotropic_with_fluid


class BulkAndShear(NamedTuple):
    """1/K and 1/mu, or a part of them, in 1/GPa."""

    bulk: Value
    shear: Value


class Operations(NamedTuple):
    """Each is a formula."""

    of_tensor: Callable[..., Any]
    """A `Voigt` compliance of the same symmetry -> compliance"""
    add: Callable[..., Any]
    scale: Callable[..., Any]
    """(compliance, factor, factor in shear) -> compliance"""
    scale_parts: Callable[..., Any]
    """(compliance, factor on the part that changes the volume, factor on the rest) -> compliance"""
    along_axes: Callable[..., Axes]
    """compliance -> the shortening along each axis, for a unit of pressure"""
    shorten: Callable[..., Axes]
    """(compliance, principal stresses in GPa) -> the shortening along each axis"""
    stiffen: Callable[..., Any]
    """(the cracks' compliance, what they lose of `along_axes`) -> their compliance"""
    with_fluid: Callable[..., Any]
    """(compliance, plug, state) -> (medium, possible), by Gassmann if the state is saturated"""
    measure: Callable[..., Any]
    has_shear_factor: bool
    """Whether shear can be scaled apart from the rest. In the tensor theory the same cracks give both."""


@formula
def _pair_of(tensor: Voigt) -> BulkAndShear:
    return BulkAndShear(3.0 * (tensor.m11 + 2.0 * tensor.m12), tensor.m44)


@formula
def _itself(tensor: Voigt) -> Voigt:
    return tensor


@formula
def _add_pairs(a: BulkAndShear, b: BulkAndShear) -> BulkAndShear:
    return BulkAndShear(a.bulk + b.bulk, a.shear + b.shear)


@formula
def _scale_pair(pair: BulkAndShear, factor: Value, shear_factor: Value) -> BulkAndShear:
    return BulkAndShear(pair.bulk * factor, pair.shear * shear_factor)


@formula
def in_thirds(volume: Value) -> Axes:
    third = volume * (1 / 3)
    return Axes(third, third, third)


@formula
def _pair_along_axes(pair: BulkAndShear) -> Axes:
    return in_thirds(pair.bulk)


@formula
def _shorten_pair(pair: BulkAndShear, load: Axes) -> Axes:
    return in_thirds(pair.bulk * load.third)


@formula
def _stiffen_pair(cracks: BulkAndShear, lost: Axes) -> BulkAndShear:
    """Randomly oriented cracks lose 4/15 as much in shear."""
    in_bulk = lost.first + lost.second + lost.third
    return BulkAndShear(cracks.bulk - in_bulk, cracks.shear - (4 / 15) * in_bulk)


@formula
def _pair_with_fluid(pair: BulkAndShear, plug: Plug, state: State) -> tuple[IsotropicMedium, Value]:
    # Division is slow, so one serves for both moduli.
    shared = 1.0 / (pair.bulk * pair.shear)
    medium, possible = isotropic_with_fluid(pair.shear * shared, pair.bulk * shared, plug, state)
    return medium, possible & (pair.bulk.real > 0) & (pair.shear.real > 0)


@formula
def _scale_tensor(tensor: Voigt, factor: Value, shear_factor: Value) -> Voigt:
    return scaled(tensor, factor)


@formula
def _scale_tensor_parts(s: Voigt, of_volume: Value, of_rest: Value) -> Voigt:
    """The first part is a aᵀ / Σa, for the row sums a. Neither part is negative in any direction."""
    a1, a2, a3 = linear_compressibilities(s)
    volumetric = Voigt(a1 * a1, a2 * a2, a3 * a3, 0.0 * a1, 0.0 * a1, 0.0 * a1, a1 * a2, a1 * a3, a2 * a3)
    return added(scaled(s, of_rest), scaled(volumetric, (of_volume - of_rest) / (a1 + a2 + a3 + 1e-30)))


@formula
def _stiffen_tensor(cracks: Voigt, lost: Axes) -> Voigt:
    return unrelaxed_compliance(cracks, lost.first, lost.second, lost.third)


PAIRS = Operations(
    of_tensor=_pair_of,
    add=_add_pairs,
    scale=_scale_pair,
    scale_parts=_scale_pair,
    along_axes=_pair_along_axes,
    shorten=_shorten_pair,
    stiffen=_stiffen_pair,
    with_fluid=_pair_with_fluid,
    measure=isotropic_quantity,
    has_shear_factor=True,
)
TENSORS = Operations(
    of_tensor=_itself,
    add=added,
    scale=_scale_tensor,
    scale_parts=_scale_tensor_parts,
    along_axes=linear_compressibilities,
    shorten=shortening,
    stiffen=_stiffen_tensor,
    with_fluid=anisotropic_with_fluid,
    measure=anisotropic_quantity,
    has_shear_factor=False,
)
