"""What a law misses: a Gaussian process over the states of a series, as a few fixed shapes.

It is of the Matérn-3/2 kind in the logarithms of the stresses and of the frequency, and largest at low
stress. Its shapes depend on the states alone, so the likelihood stays linear in the number of rows.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..models.kernel import State
from ..physics.relaxation import arrhenius_shift
from ..posterior.arrays import STEP

_STRESS_LENGTH = 1.5
"""In ln P. One set of cracks closes over about this range, so a missing set shows over as much."""
_FREQUENCY_LENGTH = 3.0
"""In ln f. The loss peak of a single relaxation is about so wide."""
_DRIFT_LENGTH = 6.0
"""In ln f. Real sweeps are off by a level, a slope and little more."""
_USUAL_ENERGY = 60.0
"""In kJ/mol. Temperatures are as far apart as the frequencies that this would make them worth."""
_FALL = 0.8
"""The error falls as the pressure to this power, as does the closing of a wide spectrum of cracks."""
_FLOOR, _FLOOR_SHARE = 1.0, 1 / 40
"""Added to each stress, so that 0 has a logarithm: 1 MPa, or this share of the highest if that is less."""
MOST_SHAPES, STUDENT_SHAPES = 12, 3
"""The likelihood costs as their square. With Student-t scatter each is a parameter, so it has few."""
_LINE_SHAPES = 32
"""Along a line the likelihood is exact without shapes, so predictions take enough to match it."""
_NEGLIGIBLE = 0.004
"""A shape smaller than this, beside the error in the middle of the range, is lost in any scatter."""
_MOST_NEW_SHAPES = 48
"""For predictions along a curve, where shapes cost little."""
_RISE_STATES = 8
"""The rise is the law's range over so many states, spread evenly; enough to find a loss peak."""


def _loads(states: Sequence[State]) -> Array:
    return np.maximum(np.array([state[:4] for state in states]) @ np.vstack([np.eye(3), -np.ones(3)]), 0)


class ModelError:
    """For one list of measured states. All sizes are in units of the error in the middle of their range."""

    def __init__(self, states: Sequence[State], most_shapes: int) -> None:
        pressures = _loads(states).mean(axis=1)
        self.floor = min(_FLOOR, _FLOOR_SHARE * pressures.max()) or _FLOOR
        self.middle = math.sqrt((pressures.min() + self.floor) * (pressures.max() + self.floor))
        points = self.points(states)
        self.along_line = most_shapes > STUDENT_SHAPES and _in_order_on_a_line(points[:, 1:])
        most = _LINE_SHAPES if self.along_line else most_shapes
        shapes, pivots = _pivoted_cholesky(points, np.zeros((len(states), 0)), most)
        self.knots, self.whitener = points[pivots], np.linalg.inv(shapes[pivots]).T
        self.rise_states = [states[n] for n in _far_apart(points[:, 1:])]

    def points(self, states: Sequence[State]) -> Array:
        """Each state's standard deviation, and then its coordinates in correlation lengths."""
        loads, frequencies = (
            _loads(states) + self.floor,
            np.array([(state.frequency or 1.0) * (state.viscosity or 1.0) for state in states]),
        )
        return np.column_stack(
            [
                (loads.mean(axis=1) / self.middle) ** -_FALL,
                np.log(loads) / (math.sqrt(3) * _STRESS_LENGTH),
                np.log(frequencies) / _FREQUENCY_LENGTH,
                [
                    arrhenius_shift(_USUAL_ENERGY, state.temperature, 0.0) / _FREQUENCY_LENGTH
                    for state in states
                ],
            ]
        )

    def shapes(self, states: Sequence[State]) -> Array:
        """(states, shapes)"""
        return _covariance(self.points(states), self.knots) @ self.whitener

    def steps(self, states: Sequence[State]) -> NDArray[np.void]:
        points, steps = self.points(states), np.zeros(len(states), STEP)
        steps["size"], steps["distance"][1:] = points[:, 0], math.sqrt(3) * _distances(points[:, 1:])
        steps["decay"] = np.exp(-steps["distance"])
        return steps

    def remainder(self, states: Sequence[State]) -> Array:
        """More shapes, for the part of the error at these states of which the data say nothing."""
        return _pivoted_cholesky(self.points(states), self.shapes(states), _MOST_NEW_SHAPES)[0]


class SweepDrift(ModelError):
    """What a rig adds to one sweep. It is of one size, and only frequency counts."""

    def points(self, states: Sequence[State]) -> Array:
        return np.array([(1.0, math.log(state.frequency) / _DRIFT_LENGTH) for state in states])


def _distances(places: Array) -> Array:
    return np.linalg.norm(np.diff(places, axis=0), axis=1)


def _in_order_on_a_line(places: Array) -> bool:
    return bool(_distances(places).sum() <= np.linalg.norm(places[-1] - places[0]) * (1 + 1e-12))


def _covariance(first: Array, second: Array) -> Array:
    apart = np.sqrt(3 * ((first[:, None, 1:] - second[:, 1:]) ** 2).sum(axis=2))
    return first[:, :1] * second[:, 0] * (1 + apart) * np.exp(-apart)


def _pivoted_cholesky(points: Array, known: Array, most: int) -> tuple[Array, list[int]]:
    """Shapes beyond the `known` ones, each fitted at the point where most is still unexplained."""
    shapes, pivots = known, list[int]()
    while len(pivots) < most:
        left = points[:, 0] ** 2 - (shapes**2).sum(axis=1)
        if left[pivot := int(left.argmax())] < _NEGLIGIBLE**2:
            break
        column = _covariance(points, points[pivot, None])[:, 0] - shapes @ shapes[pivot]
        shapes, pivots = np.column_stack([shapes, column / math.sqrt(left[pivot])]), [*pivots, pivot]
    return shapes[:, known.shape[1] :], pivots


def _far_apart(places: Array) -> list[int]:
    """The first, then the one farthest from those taken, and so on."""
    taken, gaps = [0], np.full(len(places), np.inf)
    while len(taken) < _RISE_STATES:
        gaps = np.minimum(gaps, ((places - places[taken[-1]]) ** 2).sum(axis=1))
        if not gaps.any():
            break
        taken.append(int(gaps.argmax()))
    return taken


class SeriesError:
    """The same, with the shapes turned so that the nth fitted point has only the first n of them."""

    def __init__(
        self, planned: tuple[State, ...], fitted: tuple[State, ...], most_shapes: int, is_sweep: bool = False
    ) -> None:
        self.process = (SweepDrift if is_sweep else ModelError)(planned, most_shapes)
        shapes = self.process.shapes(fitted or planned[:1])
        self.rotation, triangle = np.linalg.qr(shapes.T, "complete")
        self.at_points, self.steps = (
            triangle.T[: len(fitted)],
            self.process.steps(fitted or planned[:1])[: len(fitted)],
        )

    def shapes(self, states: Sequence[State]) -> Array:
        return self.process.shapes(states) @ self.rotation

    def with_gaps_filled(
        self, planned: Sequence[State]
    ) -> tuple[Callable[[State], tuple[Array, float]], int]:
        """The same shapes and then more, for what lies between the measured states; and how many in all.

        The function gives those at a state, and the variance that they leave out there.
        """
        process = self.process
        between = [State(*np.mean(pair, axis=0).tolist()) for pair in itertools.pairwise(planned)] or planned
        points, known = process.points(between), self.shapes(between)
        more, pivots = _pivoted_cholesky(points, known, MOST_SHAPES)
        whitener = np.linalg.inv(more[pivots]).T

        def at(state: State) -> tuple[Array, float]:
            point, known_shapes = process.points([state]), self.shapes([state])
            unexplained = _covariance(point, points[pivots]) - known_shapes @ known[pivots].T
            shapes = np.append(known_shapes, unexplained @ whitener)
            return shapes, max(float(point[0, 0] ** 2 - shapes @ shapes), 0.0)

        return at, known.shape[1] + len(pivots)


series_error = functools.lru_cache(maxsize=64)(SeriesError)
"""The series of a sample, and the samples of a table, mostly share their states."""
