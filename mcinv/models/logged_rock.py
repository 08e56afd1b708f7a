"""A rock that a log has measured in place: its fluid is taken out, its frame changed, and another fluid put
in.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..physics.fluids import gassmann, wood

_SOFTEST = 1e-6
"""Of the mineral's modulus: a frame that is nearly a suspension. The stiffest is as far below the mineral."""
_HALVINGS = 40


class Filling(NamedTuple):
    modulus: Value
    density: Value
    gas_modulus: Value = 0.0
    in_patches: Value = 0.0
    """The share of the pores that hold only gas. The `modulus` is then that of the others' fluid."""


class LoggedRock(NamedTuple):
    bulk: Array
    """Of the dry frame."""
    shear: Array
    density: Array
    """Without its fluid."""
    mineral: Value
    porosity: Array

    def filled(self, filling: Filling) -> tuple[Array, Array, Array]:
        """Vp, Vs and density."""
        density = self.density + self.porosity * filling.density
        return np.sqrt(self._plane_wave(filling) / density), np.sqrt(self.shear / density), density

    def _plane_wave(self, filling: Filling) -> Array:
        def with_fluid(modulus: Value) -> Array:
            return np.asarray(gassmann(self.bulk, self.mineral, modulus, self.porosity) + 4 / 3 * self.shear)

        if not np.any(filling.in_patches):
            return with_fluid(filling.modulus)
        return np.asarray(
            wood(with_fluid(filling.modulus), with_fluid(filling.gas_modulus), filling.in_patches)
        )

    def with_frame_times(
        self, plane_wave: Value, shear: Value, before: tuple[Value, Value], power: float
    ) -> "LoggedRock":
        """Its moduli change as those of another frame do, from `before` to these, raised to a `power`."""
        bulk_gain = (plane_wave - 4 / 3 * shear) / (before[0] - 4 / 3 * before[1])
        bulk = np.minimum(self.bulk * bulk_gain**power, (1 - _SOFTEST) * self.mineral)
        return self._replace(bulk=bulk, shear=self.shear * (shear / before[1]) ** power)


def drained_log(
    vp: Array, vs: Array, density: Array, porosity: Array, mineral: Value, filling: Filling
) -> tuple[LoggedRock, Value]:
    """Also whether a dry frame is possible. Where none is, the rock has the nearest one."""
    shear, plane_wave = density * vs**2, density * vp**2
    low, high = _SOFTEST * mineral + 0 * shear, (1 - _SOFTEST) * mineral + 0 * shear
    rock = LoggedRock(
        low, shear, density - porosity * filling.density, mineral, np.maximum(porosity, _SOFTEST)
    )
    is_possible = (rock._plane_wave(filling) < plane_wave) & (
        plane_wave < rock._replace(bulk=high)._plane_wave(filling)
    )
    if np.any(filling.in_patches):
        for _ in range(_HALVINGS):
            is_below = rock._replace(bulk=(bulk := (low + high) / 2))._plane_wave(filling) < plane_wave
            low, high = np.where(is_below, bulk, low), np.where(is_below, high, bulk)
        return rock._replace(bulk=bulk), is_possible
    # Gassmann, as K / (K_mineral - K) of the rock = the same of its frame + the same of its fluid / porosity.
    bulk = np.clip(plane_wave - 4 / 3 * shear, low, high)
    odds = np.maximum(
        bulk / (mineral - bulk) - filling.modulus / (rock.porosity * (mineral - filling.modulus)), _SOFTEST
    )
    return rock._replace(bulk=mineral * odds / (1 + odds)), is_possible
