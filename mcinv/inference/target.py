"""A posterior as plain arrays, so that no change of priors, data or noise compiles anything."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Value, log, where
from ..compiled.jit import entry_point, formula, routine, step
from ..compiled.memory import as_lanes, call_kernel, new_blocks
from ..compiled.vector_ir import WIDTH
from .likelihood import gaussian_log_likelihood, student_log_likelihood
from .priors import LOGISTIC_SCALE, value_and_log_density
from .random import Stream, fill_normal, uniform

Array = NDArray[np.float64]

_MOST_TRIES_PER_PRIOR_DRAW = 5000


class Target(NamedTuple):
    kernel: int
    """The address of a function that fills `outputs` rows from the parameters and the design.
    Row 0 is a term of the log likelihood: NaN for impossible parameters, and usually 0 otherwise."""
    design: Array
    outputs: int
    constants: Array
    """A value for every parameter row; `coordinates` overwrite the free ones."""
    coordinates: NDArray[Any]
    series: NDArray[Any]
    points: NDArray[Any]
    freedom: float
    """Degrees of freedom of Student-t scatter, or 0 for Gaussian scatter."""


class Scratch(NamedTuple):
    """Room for one block of `WIDTH` evaluations."""

    position: Value
    parameters: Value
    predicted: Value


@routine
def new_scratch(target: Target) -> Scratch:
    parameters = as_lanes(new_blocks(len(target.constants)))
    for row in range(len(target.constants)):
        parameters[row] = target.constants[row]
    return Scratch(as_lanes(new_blocks(len(target.coordinates))), parameters, as_lanes(new_blocks(target.outputs)))


@formula
def _set_parameters(target: Target, scratch: Scratch) -> Value:
    log_prior = 0.0
    for i in range(len(target.coordinates)):
        coordinate = target.coordinates[i]
        value, log_density = value_and_log_density(coordinate, scratch.position[i])
        scratch.parameters[coordinate["row"]] = value
        inside = (value >= coordinate["low"]) & (value <= coordinate["high"])
        log_prior = log_prior + where(inside, log_density, np.nan)
    return log_prior


@step
def evaluate(target: Target, scratch: Scratch) -> tuple[Value, Value]:
    """Log prior and log likelihood at `scratch.position`. Both are -inf where the rock is impossible."""
    log_prior = _set_parameters(target, scratch)
    parameters, predicted = scratch.parameters, scratch.predicted
    call_kernel(target.kernel, parameters, target.design, predicted)
    if target.freedom > 0:
        log_like = student_log_likelihood(target.series, target.points, target.freedom, parameters, predicted)
    else:
        log_like = gaussian_log_likelihood(target.series, target.points, parameters, predicted)
    log_like = log_like + predicted[0]
    total = log_prior + log_like
    possible = (total > -np.inf) & (total < np.inf)
    return where(possible, log_prior, -np.inf), where(possible, log_like, -np.inf)


@entry_point
def log_densities(target: Target, positions: Array) -> Array:
    """Rows of log prior and log likelihood, for positions of shape (coordinates, count)."""
    dimension, count = positions.shape
    scratch, block, both, out = new_scratch(target), new_blocks(dimension), new_blocks(2), np.zeros((2, count))
    scratch, both_lanes = Scratch(as_lanes(block), scratch.parameters, scratch.predicted), as_lanes(both)
    for start in range(0, count, WIDTH):
        used = min(WIDTH, count - start)
        for i in range(dimension):
            for lane in range(used):
                block[i, lane] = positions[i, start + lane]
        both_lanes[0], both_lanes[1] = evaluate(target, scratch)
        for lane in range(used):
            out[0, start + lane], out[1, start + lane] = both[0, lane], both[1, lane]
    return out


@entry_point
def draw_prior(target: Target, stream: Stream, count: int) -> tuple[Array, float]:
    """Positions (coordinates, count) of possible rocks, and the share of the prior that is possible.

    The share is 0 if too few were found.
    """
    dimension = len(target.coordinates)
    scratch, block, verdict = new_scratch(target), new_blocks(dimension), new_blocks(1)
    scratch, verdict_lanes = Scratch(as_lanes(block), scratch.parameters, scratch.predicted), as_lanes(verdict)
    out, found, tried = np.zeros((dimension, count)), 0, 0
    while found < count:
        if tried > _MOST_TRIES_PER_PRIOR_DRAW * (found + 20):
            return out, 0.0
        fill_normal(stream, scratch.position)
        for i in range(dimension):
            if target.coordinates[i]["bounded"]:
                fraction = uniform(stream)
                scratch.position[i] = log(fraction / (1.0 - fraction)) / LOGISTIC_SCALE
        verdict_lanes[0] = evaluate(target, scratch)[0]
        tried += WIDTH
        for lane in range(WIDTH):
            if verdict[0, lane] > -np.inf:
                if found < count:
                    for i in range(dimension):
                        out[i, found] = block[i, lane]
                found += 1
    return out, found / tried


@entry_point
def parameters_at(target: Target, positions: Array) -> Array:
    """Every parameter row, fixed ones included, for positions of shape (coordinates, count)."""
    dimension, count = positions.shape
    block, out = new_blocks(1), np.empty((len(target.constants), count))
    block_lanes = as_lanes(block)
    for row in range(len(target.constants)):
        for n in range(count):
            out[row, n] = target.constants[row]
    for i in range(dimension):
        coordinate = target.coordinates[i]
        source, values = positions[i], out[coordinate["row"]]
        for start in range(0, count, WIDTH):
            used = min(WIDTH, count - start)
            for lane in range(used):
                block[0, lane] = source[start + lane]
            block_lanes[0] = value_and_log_density(coordinate, block_lanes[0])[0]
            for lane in range(used):
                values[start + lane] = block[0, lane]
    return out
