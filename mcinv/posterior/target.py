"""The density of a posterior, for a block of positions at a time."""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, where
from ..compiled.jit import entry_point, routine, step
from ..compiled.memory import as_lanes, call_kernel, new_blocks, new_grid
from ..compiled.vector_ir import WIDTH
from .arrays import Target
from .kernel_calls import load_block, store_block
from .likelihood import filter_shape, log_likelihood
from .priors import placed

ABSURD = -5e5
"""The log prior at 1000 standard deviations. One point far beyond would leave a covariance no digits."""


class Scratch(NamedTuple):
    """Room for one block of `WIDTH` evaluations."""

    position: Value
    parameters: Value
    predicted: Value
    misfits: Value
    """Each point's residual and its precision."""
    filter: Value
    position_block: Array
    """The memory of `position`, lane by lane."""
    parameter_block: Array


@routine
def new_scratch(target: Target) -> Scratch:
    position, parameters = new_blocks(len(target.coordinates)), new_blocks(len(target.constants))
    for row in range(len(target.constants)):
        as_lanes(parameters)[row] = target.constants[row]
    predicted = as_lanes(new_blocks(target.outputs))
    misfits = as_lanes(new_grid(len(target.points), 2))
    work = as_lanes(new_grid(*filter_shape(target)))
    return Scratch(as_lanes(position), as_lanes(parameters), predicted, misfits, work, position, parameters)


@step
def _set_parameters(target: Target, scratch: Scratch) -> Value:
    """Returns the log prior density of the position."""
    log_prior, position, parameters = 0.0, scratch.position, scratch.parameters
    for i in range(len(position)):
        coordinate = target.coordinates[i]
        value, log_density = placed(coordinate, position[i], parameters[coordinate["parent"]])
        parameters[coordinate["row"]] = value
        is_allowed = (value >= coordinate["low"]) & (value <= coordinate["high"])
        log_prior = where(is_allowed, log_prior + log_density, np.nan)
    return log_prior


@step
def reevaluate(target: Target, scratch: Scratch, new_rock: bool) -> tuple[Value, Value]:
    """As `evaluate`. If only the noise has changed, the predictions can be kept."""
    log_prior = _set_parameters(target, scratch)
    parameters, predicted = scratch.parameters, scratch.predicted
    if new_rock:
        call_kernel(target.kernel, parameters, target.design, predicted)
    log_like = log_likelihood(target, parameters, predicted, scratch.misfits, scratch.filter) + predicted[0]
    total = log_prior + log_like
    possible = (total > -np.inf) & (total < np.inf)
    return where(possible, log_prior, -np.inf), where(possible, log_like, -np.inf)


@step
def evaluate(target: Target, scratch: Scratch) -> tuple[Value, Value]:
    """Log prior and log likelihood at `scratch.position`. Both are -inf where the rock is impossible."""
    return reevaluate(target, scratch, True)


@entry_point
def log_densities(target: Target, positions: Array, outputs: int) -> Array:
    """Rows of log prior, log likelihood and the kernel's first `outputs`, for positions
    (coordinates, count).
    """
    scratch, block, out = (
        new_scratch(target),
        new_blocks(2 + outputs),
        np.zeros((2 + outputs, positions.shape[1])),
    )
    for start in range(0, positions.shape[1], WIDTH):
        used = load_block(positions, start, scratch.position_block)
        as_lanes(block)[0], as_lanes(block)[1] = evaluate(target, scratch)
        for row in range(outputs):
            as_lanes(block)[2 + row] = scratch.predicted[row]
        store_block(block, used, out, start)
    return out


@entry_point
def parameters_at(target: Target, positions: Array) -> Array:
    """Every parameter row, fixed ones included, for positions of shape (coordinates, count)."""
    scratch, out = new_scratch(target), np.empty((len(target.constants), positions.shape[1]))
    for start in range(0, positions.shape[1], WIDTH):
        used = load_block(positions, start, scratch.position_block)
        _set_parameters(target, scratch)
        store_block(scratch.parameter_block, used, out, start)
    return out


@entry_point
def sane_positions(target: Target, blocks: Array) -> Array:
    """The same, with the prior's centre for any that is impossible or absurd."""
    scratch, out = new_scratch(target), new_grid(len(blocks), blocks.shape[1])
    for block in range(len(blocks)):
        for i in range(len(scratch.position)):
            scratch.position[i] = as_lanes(blocks)[block, i]
        possible = _set_parameters(target, scratch) > ABSURD
        for i in range(len(scratch.position)):
            as_lanes(out)[block, i] = where(possible, scratch.position[i], 0.0)
    return out
