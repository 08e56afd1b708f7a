"""The Cole-Cole law that is nearest to a complex modulus, for many draws at once."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array

BEYOND_BAND, WIDEST = 10.0, 0.9
"""The peak is sought so far beyond the frequencies, and alpha up to this.

Past those the law is a straight line.
"""
_TIMES, _ALPHAS, _REFINEMENTS = 36, 8, 4
"""A coarse grid, and Gauss-Newton steps from its best place."""
_NUDGE = 1e-5


class ColeCole(NamedTuple):
    low: Array
    high: Array
    tau: Array
    alpha: Array


def _centred(values: Array) -> Array:
    """Complex (frequencies, ...) as real rows, with the mean of the storage part taken out."""
    return np.concatenate([values.real - values.real.mean(axis=0), values.imag])


def _shares(frequencies: Array, log_tau: Array, alpha: Array) -> Array:
    power = np.exp((1 - alpha) * (np.log(2 * math.pi * frequencies)[:, None] + log_tau))
    turned = power * np.exp(0.5j * math.pi * (1 - alpha))
    return turned / (1 + turned)


def nearest_cole_cole(frequencies: Array, moduli: Array) -> ColeCole:
    """`moduli` is (frequencies, draws). The two limits are linear, so only tau and alpha are searched."""
    wanted = np.nan_to_num(_centred(moduli))
    limits = -np.log(
        2 * math.pi * np.array([frequencies.max() * BEYOND_BAND, frequencies.min() / BEYOND_BAND])
    )
    bounds, counts = np.array([limits, [0.0, WIDEST]]), np.array([_TIMES, _ALPHAS])
    grid = np.array(np.meshgrid(*map(np.linspace, *bounds.T, counts))).reshape(2, -1)
    shapes = _centred(_shares(frequencies, *grid))
    place = grid[:, (wanted.T @ (shapes / np.linalg.norm(shapes, axis=0))).argmax(axis=1)]

    def misses(at: Array) -> Array:
        shape = _centred(_shares(frequencies, *at))
        return wanted - shape * ((shape * wanted).sum(axis=0) / (shape**2).sum(axis=0))

    longest = (np.ptp(bounds, axis=1) / (counts - 1))[:, None]
    for _ in range(_REFINEMENTS):
        missed = misses(place)
        first, second = ((misses(place + _NUDGE * axis[:, None]) - missed) / _NUDGE for axis in np.eye(2))
        a, b, c = (first**2).sum(axis=0), (first * second).sum(axis=0), (second**2).sum(axis=0)
        u, v = (first * missed).sum(axis=0), (second * missed).sum(axis=0)
        step = np.array([c * u - b * v, a * v - b * u]) / (a * c - b * b + 1e-300)
        # At a limit of the search, the other of the two is free alone.
        is_held = (place - step < bounds[:, :1]) & (place == bounds[:, :1]) | (
            place - step > bounds[:, 1:]
        ) & (place == bounds[:, 1:])
        step = np.where(is_held[::-1], np.array([u, v]) / (np.array([a, c]) + 1e-300), step)
        place = np.clip(place - np.clip(step, -longest, longest), bounds[:, :1], bounds[:, 1:])
    shares = _shares(frequencies, *place)
    rise = (_centred(shares) * wanted).sum(axis=0) / (_centred(shares) ** 2).sum(axis=0)
    low = moduli.real.mean(axis=0) - rise * shares.real.mean(axis=0)
    return ColeCole(low, low + rise, np.exp(place[0]), place[1])
