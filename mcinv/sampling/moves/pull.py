"""Proposals that follow a bent ridge, by randomize-then-optimize (Bardsley et al., 2014).

With standard normal coordinates u and standardised residuals r(u), whose Jacobian at a mode is J, the vector
u + J'r(u) is close to Gaussian even where u is not. So a Gaussian draw is pulled to the position at which
that vector takes the drawn value. Only the directions that the data inform are solved for. The proposal's
density is the Gaussian's times a determinant, so a Metropolis step can correct all that is left.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.functions import Array, Value, log, minimum, sqrt, where
from ...compiled.jit import entry_point, formula, routine, step
from ...compiled.linear_algebra import dot
from ...compiled.memory import as_lanes, lane_sum, new_blocks, new_grid
from ...compiled.vector_ir import WIDTH
from ...posterior.arrays import Target
from ...posterior.kernel_calls import load_block, store_block
from ...posterior.target import Scratch, evaluate, new_scratch

_TOLERANCE = 0.01
"""In local standard deviations, over all directions together."""
_RESTART, _MOST_ITERATIONS = 10, 50
"""Most blocks are solved within the first. After each so many, the true Jacobian replaces Broyden's.

That costs an evaluation for each direction, so with many directions it waits for half as many steps.
"""
_MOST_GROWTH = 4.0
"""A step that raises the squared gap by more is halved. Broyden's method does not fall at every step."""
_MOST_BARRED = 6
"""Steps into impossible rocks. After so many, the solution is taken to lie among them."""
_NUDGE = 1e-5
"""For forward differences, in local standard deviations."""
LOG_POSTERIOR, LOG_WEIGHT, UNSOLVED = range(3)
"""The rows that follow the coordinates of a proposal."""


class Anchor(NamedTuple):
    """A linearisation. The matrices have a row for each direction that the data inform."""

    mode: Array
    directions: Array
    """Orthonormal, and 0 along the outer axes."""
    widths: Array
    """The posterior's standard deviation along each."""
    gains: Array
    """What each residual adds to the vector that is made Gaussian."""


class _Work(NamedTuple):
    wanted: Value
    gap: Value
    trial_gap: Value
    stride: Value
    moved_gap: Value
    residuals: Value
    position: Value
    matrix: Value


@routine
def _new_work(rank: int, dimension: int, points: int) -> _Work:
    vectors = as_lanes(new_grid(5, rank))
    return _Work(
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
        as_lanes(new_blocks(points)),
        as_lanes(new_blocks(dimension)),
        as_lanes(new_grid(rank, rank)),
    )


@formula
def _standardise(target: Target, scratch: Scratch, out: Value) -> None:
    """Student-t residuals are made nearly normal too (Wallace, 1959)."""
    for n in range(len(out)):
        residual = scratch.misfits[n, 0] * sqrt(scratch.misfits[n, 1])
        if target.freedom:
            square = residual * residual * (1.0 / target.freedom) + 1e-8
            residual = residual * sqrt((1.0 - 0.5 / target.freedom) * log(1.0 + square) / square)
        out[n] = residual


@entry_point
def standard_residuals(target: Target, positions: Array) -> Array:
    """(points, count), for positions (coordinates, count)."""
    scratch, block = new_scratch(target), new_blocks(len(target.points))
    out = np.empty((len(target.points), positions.shape[1]))
    for start in range(0, positions.shape[1], WIDTH):
        used = load_block(positions, start, scratch.position_block)
        evaluate(target, scratch)
        _standardise(target, scratch, as_lanes(block))
        store_block(block, used, out, start)
    return out


@step
def _gap_at(target: Target, scratch: Scratch, anchor: Anchor, work: _Work, out: Value) -> Value:
    """How far the vector is from the wanted one, at `scratch.position`. Returns the log posterior."""
    log_prior, log_like = evaluate(target, scratch)
    _standardise(target, scratch, work.residuals)
    for i in range(len(out)):
        from_prior = anchor.widths[i] * dot(anchor.directions[i], scratch.position)
        out[i] = from_prior + dot(anchor.gains[i], work.residuals) - work.wanted[i]
    return log_prior + log_like


@step
def _move(anchor: Anchor, start: Value, stride: Value, out: Value) -> None:
    """`stride` is in local standard deviations."""
    for j in range(len(out)):
        out[j] = start[j]
    for i in range(len(stride)):
        direction, length = anchor.directions[i], anchor.widths[i] * stride[i]
        for j in range(len(out)):
            out[j] = out[j] + direction[j] * length


@step
def _learn(work: _Work, is_sound: Value) -> None:
    """Broyden's update of the inverse Jacobian, from the last stride."""
    inverse, rank = work.matrix, len(work.gap)
    for i in range(rank):
        total = 0.0
        for j in range(rank):
            total = total + inverse[i, j] * (work.trial_gap[j] - work.gap[j])
        work.moved_gap[i] = total
    overlap = dot(work.stride, work.moved_gap)
    is_sound = is_sound & (overlap > 1e-3 * dot(work.stride, work.stride))
    for i in range(rank):
        work.moved_gap[i] = where(is_sound, (work.stride[i] - work.moved_gap[i]) / overlap, 0.0)
    for j in range(rank):
        along = 0.0
        for i in range(rank):
            along = along + work.stride[i] * inverse[i, j]
        along = where(is_sound, along, 0.0)
        for i in range(rank):
            inverse[i, j] = inverse[i, j] + work.moved_gap[i] * along


@step
def _differentiate(target: Target, scratch: Scratch, anchor: Anchor, work: _Work) -> None:
    """The gap's Jacobian at `work.position`, into `work.matrix`."""
    for i in range(len(work.gap)):
        direction, length = anchor.directions[i], _NUDGE * anchor.widths[i]
        for j in range(len(work.position)):
            scratch.position[j] = work.position[j] + length * direction[j]
        _gap_at(target, scratch, anchor, work, work.trial_gap)
        for j in range(len(work.gap)):
            work.matrix[j, i] = (work.trial_gap[j] - work.gap[j]) * (1 / _NUDGE)


@step
def _invert(matrix: Value) -> None:
    """In place, by Gauss-Jordan elimination."""
    for i in range(len(matrix)):
        per_pivot = 1.0 / matrix[i, i]
        matrix[i, i] = 1.0
        for j in range(len(matrix)):
            matrix[i, j] = matrix[i, j] * per_pivot
        for row in range(len(matrix)):
            if row != i:
                factor = matrix[row, i]
                matrix[row, i] = 0.0
                for j in range(len(matrix)):
                    matrix[row, j] = matrix[row, j] - factor * matrix[i, j]


@step
def _solve(target: Target, scratch: Scratch, anchor: Anchor, work: _Work) -> tuple[Value, Value, Value, int]:
    """From `scratch.position` into `work.position`, by Broyden's method.

    Returns the log posterior, the squared gap, whether an impossible rock barred the way, and the cost.
    """
    rank = len(work.gap)
    log_posterior = _gap_at(target, scratch, anchor, work, work.gap)
    for j in range(len(work.position)):
        work.position[j] = scratch.position[j]
    for i in range(rank):
        for j in range(rank):
            work.matrix[i, j] = 1.0 if i == j else 0.0
    squares = dot(work.gap, work.gap) + 0.0 * work.position[0]
    length, barred = 1.0, where(log_posterior == -np.inf, 1.0, 0.0)
    evaluations = 1
    for iteration in range(1, max(_MOST_ITERATIONS, 2 * rank)):
        is_open = (squares > _TOLERANCE**2) & (barred < _MOST_BARRED)
        if lane_sum(where(is_open, 1.0, 0.0)) == 0:
            break
        evaluations += 1
        if iteration % max(_RESTART, rank // 2) == 0:
            _differentiate(target, scratch, anchor, work)
            _invert(work.matrix)
            evaluations, length = evaluations + rank, 1.0
        for i in range(rank):
            work.stride[i] = -length * dot(work.matrix[i], work.gap)
        _move(anchor, work.position, work.stride, scratch.position)
        trial_posterior = _gap_at(target, scratch, anchor, work, work.trial_gap)
        trial_squares = dot(work.trial_gap, work.trial_gap)
        _learn(work, trial_squares < 1e4 * squares)
        is_taken = is_open & (trial_squares < _MOST_GROWTH * squares)
        barred = barred + where(is_open & (trial_posterior == -np.inf), 1.0, 0.0)
        for i in range(rank):
            work.gap[i] = where(is_taken, work.trial_gap[i], work.gap[i])
        for j in range(len(work.position)):
            work.position[j] = where(is_taken, scratch.position[j], work.position[j])
        log_posterior = where(is_taken, trial_posterior, log_posterior)
        squares = where(is_taken, trial_squares, squares)
        length = where(is_taken, minimum(2.0 * length, 1.0), 0.4 * length)
    return log_posterior, squares, (barred >= _MOST_BARRED) | (log_posterior == -np.inf), evaluations


@step
def _log_determinant(matrix: Value) -> Value:
    """NaN if it is negative. This spoils the matrix, which is too near the identity to need pivoting."""
    determinant = 1.0
    for i in range(len(matrix)):
        determinant = determinant * matrix[i, i]
        per_pivot = 1.0 / matrix[i, i]
        for row in range(i + 1, len(matrix)):
            factor = matrix[row, i] * per_pivot
            for j in range(i + 1, len(matrix)):
                matrix[row, j] = matrix[row, j] - factor * matrix[i, j]
    return log(determinant)


@entry_point
def pulled_proposals(
    target: Target, anchor: Anchor, outer_axes: NDArray[np.int64], draws: Array
) -> tuple[Array, int]:
    """One for each column of `draws`, and the evaluations. Their outer rows are kept, and the weight is given
    those. It is for other rows that are standard normal.

    A proposal that is not solved has no weight. It is marked, unless impossible rocks were the cause.
    """
    dimension, rank, evaluations = len(anchor.mode), len(anchor.widths), 0
    scratch, work = new_scratch(target), _new_work(rank, dimension, len(target.points))
    outer, block = as_lanes(new_blocks(len(outer_axes))), new_blocks(dimension + UNSOLVED + 1)
    out, proposal = np.empty((len(block), draws.shape[1])), as_lanes(block)
    log_constant = -0.5 * (dimension - len(outer_axes)) * math.log(2 * math.pi)
    for i in range(rank):
        log_constant -= math.log(anchor.widths[i])
    for start in range(0, draws.shape[1], WIDTH):
        used = load_block(draws, start, block)
        for n in range(len(outer_axes)):
            outer[n], proposal[outer_axes[n]] = proposal[outer_axes[n]], 0.0
        log_gaussian = log_constant - 0.5 * dot(proposal[:dimension], proposal[:dimension])
        for i in range(rank):
            work.wanted[i] = dot(anchor.directions[i], proposal[:dimension])
            work.stride[i] = work.wanted[i] * (1.0 - 1.0 / anchor.widths[i])
        for j in range(dimension):
            proposal[j] = proposal[j] + anchor.mode[j]
        for n in range(len(outer_axes)):
            proposal[outer_axes[n]] = outer[n]
        _move(anchor, proposal, work.stride, scratch.position)

        log_posterior, squares, is_barred, cost = _solve(target, scratch, anchor, work)
        _differentiate(target, scratch, anchor, work)
        log_weight = log_posterior - log_gaussian - _log_determinant(work.matrix)
        is_solved = (squares <= _TOLERANCE**2) & (log_weight < np.inf)
        for j in range(dimension):
            proposal[j] = work.position[j]
        proposal[dimension + LOG_POSTERIOR] = log_posterior
        proposal[dimension + LOG_WEIGHT] = where(is_solved, log_weight, -np.inf)
        proposal[dimension + UNSOLVED] = where(is_solved | is_barred, 0.0, 1.0)
        store_block(block, used, out, start)
        evaluations += WIDTH * (cost + rank)
    return out, evaluations
