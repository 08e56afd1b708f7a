"""Cracks of many orientations, each of which closes under the stress across it.

A crack with normal n feels s = sum n_i^2 s_i of the principal stresses (Mavko, Mukerji and Godfrey, 1995,
Geophysics 60, 1081). It opens with a compliance Z_N, and slides with Z_T (Sayers and Kachanov, 1995,
J. Geophys. Res. 100, 4149). Spread evenly and under pressure, cracks add Z_N to 1/K, and
4/15 Z_N + 2/5 Z_T to 1/mu.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array

TILTS, AZIMUTHS = 12, 8
"""Of the quadrature.

Under a uniaxial stress of 100 MPa it is good to a thousandth of the cracks' compliance.
"""
_PLANES = ((1, 2), (0, 2), (0, 1))
"""Of S44, S55 and S66. S12, S13 and S23 take them in the other order."""


class Spread(NamedTuple):
    """Sets of cracks whose shares add up to 1. Each array has a row for each set."""

    feels: Array
    """Its weights on the three principal stresses."""
    opening: Array
    """What its share of a unit Z_N adds to the nine entries of a `Voigt` compliance."""
    sliding: Array

    def compliances(self, opening: float, sliding: float) -> Array:
        return opening * self.opening + sliding * self.sliding

    def merged(self, feels: Array) -> "Spread":
        """With these weights instead. Sets that then feel one stress become one."""
        distinct, places = np.unique(feels.round(14), axis=0, return_inverse=True)
        members = np.arange(len(distinct))[:, None] == places.ravel()
        return Spread(feels[members.argmax(axis=1)], members @ self.opening, members @ self.sliding)

    def about_axis(self) -> "Spread":
        """The same where the two lateral stresses are equal, in fewer sets."""
        return self.merged(self.feels @ np.array([[1, 0, 0], [1, 0, 0], [0, 0, 1]]))


def _of_normals(squares: Array, shares: Array) -> Spread:
    """`squares` are the squared components of each normal. Its mirror images are counted with it."""
    products = np.transpose([squares[:, i] * squares[:, j] for i, j in _PLANES])
    sums = np.transpose([squares[:, i] + squares[:, j] for i, j in _PLANES])
    opening = np.hstack([squares**2, 4 * products, products[:, ::-1]])
    sliding = np.hstack([squares, sums, 0 * sums]) - opening
    return Spread(squares, shares[:, None] * opening, shares[:, None] * sliding)


def _round_axis(cosines: Array, shares: Array, azimuths: Array, azimuth_shares: Array) -> Spread:
    along, turned = np.repeat(cosines**2, len(azimuths)), np.tile(np.sin(azimuths) ** 2, len(cosines))
    squares = np.transpose([(1 - along) * (1 - turned), (1 - along) * turned, along])
    return _of_normals(squares, np.outer(shares, azimuth_shares).ravel())


@functools.cache
def evenly(tilts: int = TILTS, azimuths: int = AZIMUTHS) -> Spread:
    """Normals of every direction: Gauss's rule in the cosine of the tilt, and the midpoint rule round it."""
    nodes, weights = np.polynomial.legendre.leggauss(tilts)
    turns = (np.arange(azimuths) + 0.5) * np.pi / (2 * azimuths)
    return _round_axis((nodes + 1) / 2, weights / 2, turns, np.full(azimuths, 1 / azimuths))


@functools.cache
def on_axes() -> Spread:
    """As `evenly` under pressure, but each axis feels only its own stress, and a plane those of its two axes.

    Where cracks open and slide alike, this is the tensor theory of `stress_sensitivity.crack_compliance`.
    """
    planes = np.array([[0.5 * (axis in plane) for plane in _PLANES] for axis in range(3)])
    shares = np.hstack([np.eye(3), planes, planes[:, ::-1]])
    return Spread(np.eye(3), shares * evenly().opening.sum(axis=0), shares * evenly().sliding.sum(axis=0))


@functools.cache
def across(axis: int) -> Spread:
    """Parallel cracks, normal to axis 1, 2 or 3."""
    return _of_normals(np.eye(3)[[axis - 1]], np.ones(1))


@functools.cache
def cone(tilt: float) -> Spread:
    """Normals at so many degrees from axis 3. Azimuths 30 degrees apart average their tensors exactly."""
    azimuths, shares = np.radians([0, 30, 60, 90]), np.array([1, 2, 2, 1]) / 6
    return _round_axis(np.cos(np.radians([tilt])), np.ones(1), azimuths, shares)


@functools.cache
def round_pores() -> Spread:
    """No cracks, but pores that only shrink: they feel the mean stress, and add to 1/K alone."""
    return Spread(np.full((1, 3), 1 / 3), np.array([[1, 1, 1, 0, 0, 0, 1, 1, 1]]) / 9, np.zeros((1, 9)))
