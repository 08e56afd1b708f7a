"""Finding modes from many starting points, by Levenberg-Marquardt steps.

One block holds a point and its neighbours along each coordinate, which gives the gradient and the
Fisher information. The next holds one step for each of `WIDTH` dampings, and the best is taken.
So a climb costs a few hundred evaluations, against ten thousand for tempering.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiled.functions import Value, log, sqrt
from ..compiled.jit import entry_point, formula, step
from ..compiled.memory import as_lanes, new_blocks
from ..compiled.vector_ir import WIDTH
from .likelihood import offset_size, point_variance
from .random import Stream, student_t
from .target import Array, Scratch, Target, evaluate, new_scratch

_NUDGE = 1e-6
_MOST_STEPS = 50
_PINNED_STEPS = 8
# Rows of the work block. Lane j is for coordinate j, and the last lane for the point itself.
GRADIENT, SLOPE, VARIANCE, PULL, DENSITY, DAMPING = range(6)
HERE = WIDTH - 1


class _Work(NamedTuple):
    rows: Array
    values: Array
    information: Array
    factor: Value
    """Lanes of Cholesky factors, with the reciprocal on the diagonal."""


@formula
def _slope(work: _Work, row: int, values: Value) -> None:
    """Store the value at the point, and its derivatives in a row."""
    lanes = as_lanes(work.rows)
    lanes[row] = values
    work.values[row] = work.rows[row, HERE]
    lanes[row] = (values - work.values[row]) * (1 / _NUDGE)


@formula
def _add_outer(work: _Work, row: int, weight: float) -> None:
    information, slopes = as_lanes(work.information), as_lanes(work.rows)[row]
    for j in range(len(information)):
        information[j] = information[j] + (weight * work.rows[row, j]) * slopes


@step
def _add_series(points: Any, series: Any, scratch: Scratch, work: _Work) -> None:
    rows, scatter = as_lanes(work.rows), scratch.parameters[series["scatter_row"]]
    rows[PULL], variance, squares, pull, precision = 0.0, 1.0, 0.0, 0.0, 1.0
    for i in range(len(points)):
        _slope(work, VARIANCE, point_variance(points[i], scatter, scratch.predicted))
        _slope(work, SLOPE, scratch.predicted[points[i]["row"]])
        variance, prediction = work.values[VARIANCE], work.values[SLOPE]
        residual, offset = points[i]["value"] - prediction, offset_size(series, prediction)
        squares += residual * residual / variance
        pull += residual * offset / variance
        precision += offset * offset / variance
        rows[PULL] = rows[PULL] + rows[SLOPE] * (offset / variance)
        _add_outer(work, SLOPE, 1 / variance)
    if len(points):
        _add_outer(work, PULL, -1 / precision)
        # Far from the mode the scatter's curvature is the misfit, not the number of points.
        _add_outer(
            work,
            VARIANCE,
            max(float(len(points)), squares - pull * pull / precision) / (2 * variance * variance),
        )


@step
def _linearise(target: Target, scratch: Scratch, point: Array, work: _Work) -> float:
    """The gradient and the information at `point`. Returns the log density."""
    for j in range(len(point)):
        scratch.position[j], as_lanes(work.information)[j] = point[j], 0.0
        scratch.position_block[j, j] += _NUDGE
        work.information[j, j] = 1.0
    log_prior, log_like = evaluate(target, scratch)
    for index in range(len(target.series)):
        series = target.series[index]
        _add_series(target.points[series["start"] : series["stop"]], series, scratch, work)
    _slope(work, GRADIENT, log_prior + log_like)
    return work.values[GRADIENT]


@step
def _factorise(work: _Work, damping: Value) -> None:
    factor = work.factor
    for i in range(len(factor)):
        for j in range(i + 1):
            remainder = damping + work.information[i, j] if i == j else 0.0 * damping + work.information[i, j]
            for m in range(j):
                remainder = remainder - factor[i, m] * factor[j, m]
            factor[i, j] = 1.0 / sqrt(remainder) if i == j else remainder * factor[j, j]


@step
def _move(work: _Work, point: Array, out: Value) -> None:
    """Replace `out` by `point` plus the solution x of factor' x = out."""
    for i in range(len(out) - 1, -1, -1):
        remainder = out[i]
        for m in range(i + 1, len(out)):
            remainder = remainder - work.factor[m, i] * out[m]
        out[i] = remainder * work.factor[i, i]
    for i in range(len(out)):
        out[i] = out[i] + point[i]


@step
def _ascend(target: Target, scratch: Scratch, work: _Work, point: Array, pinned: Value) -> int:
    """Climb in place, holding the coordinates `pinned` at first. Returns the number of steps."""
    rows, trial = as_lanes(work.rows), scratch.position
    held = _PINNED_STEPS if len(pinned) else 0
    for steps in range(1, _MOST_STEPS + 1):
        here = _linearise(target, scratch, point, work)
        for n in range(len(pinned) if steps <= held else 0):
            work.information[pinned[n], pinned[n]] = 1e20
        _factorise(work, rows[DAMPING])
        for i in range(len(point)):
            remainder = 0.0 * rows[DAMPING] + work.rows[GRADIENT, i]
            for m in range(i):
                remainder = remainder - work.factor[i, m] * trial[m]
            trial[i] = remainder * work.factor[i, i]
        _move(work, point, trial)
        log_prior, log_like = evaluate(target, scratch)
        rows[DENSITY], best = log_prior + log_like, 0
        for lane in range(WIDTH):
            best = lane if work.rows[DENSITY, lane] > work.rows[DENSITY, best] else best
        gain = work.rows[DENSITY, best] - here
        for i in range(len(point) if gain > 0 else 0):
            point[i] = scratch.position_block[i, best]
        if not gain > (0.5 if steps <= held else 0.02):
            if steps > held:
                break
            held = 0
    return steps


@entry_point
def climb(
    target: Target, starts: Array, pinned: Value, blocks: int, stream: Stream
) -> tuple[Array, Array, int]:
    """From each of `starts` (count, coordinates), in place. There must be fewer than `WIDTH` coordinates.

    Returns Laplace's log evidence at each summit, `blocks` of draws around each, and the evaluations.
    """
    (count, dimension), scratch, steps = starts.shape, new_scratch(target), 0
    factor = as_lanes(new_blocks(dimension * dimension).reshape((dimension, dimension, WIDTH)))
    work = _Work(new_blocks(DAMPING + 1), np.zeros(DAMPING), new_blocks(dimension), factor)
    for lane in range(1, WIDTH):
        work.rows[DAMPING, lane] = 0.3 * 3.5**lane
    log_evidences, points = np.zeros(count), np.zeros((count, blocks, dimension, WIDTH))
    for n in range(count):
        steps += _ascend(target, scratch, work, starts[n], pinned[: len(pinned) * (n % 2)])
        log_evidence = _linearise(target, scratch, starts[n], work) + dimension / 2 * math.log(2 * math.pi)
        _factorise(work, as_lanes(work.rows)[DAMPING] * 0.0)
        total = 0.0
        for i in range(dimension):
            total = total + log(factor[i, i])
        as_lanes(work.rows)[DENSITY] = total + log_evidence
        log_evidences[n] = work.rows[DENSITY, 0] if work.rows[DENSITY, 0] > -np.inf else -np.inf
        for block in range(blocks):
            out = as_lanes(points)[n, block]
            for i in range(dimension):
                out[i] = student_t(stream)
            _move(work, starts[n], out)
    return log_evidences, points, 2 * WIDTH * steps
