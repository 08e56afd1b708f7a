"""Finding modes by Levenberg-Marquardt optimisation, from a different start in each lane.

It costs a few hundred evaluations a start, against ten thousand for tempering.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.functions import Array, Value, maximum, sqrt, where
from ...compiled.jit import entry_point, formula, routine, step
from ...compiled.linear_algebra import factorise, log_determinant, multiply_rows, solve_lower, solve_upper
from ...compiled.memory import as_lanes, lane_sum, new_blocks, new_grid
from ...compiled.random import Stream, student_t
from ...compiled.vector_ir import WIDTH
from ...posterior.arrays import Target
from ...posterior.target import Scratch, evaluate, new_scratch

_NUDGE = 1e-7
"""For forward differences: near the root of the machine's precision."""
_PINNED_STEPS = 6
"""Half the starts hold their scatters for so long, lest a large scatter excuse a poor fit at once."""
_LEAST_GAIN, _MOST_STRAGGLERS = 0.03, 2
"""It ends when no more lanes than this still gain so much log density, which moves no evidence."""
_FIRST_DAMPING, _LEAST_DAMPING = 30.0, 0.5
"""In units of the prior's precision: first steps are short, and the last nearly Gauss-Newton's."""
_DAMPINGS = (1 / 8, 1.0, 8.0)
"""Factors on a lane's last damping. The best of these steps is taken."""


class Modes(NamedTuple):
    """Each has a lane of each block."""

    positions: Array
    log_evidences: Array
    """By Laplace's method; -inf for a start that failed."""
    points: Array
    """Blocks of draws around them."""
    evaluations: int


class _Work(NamedTuple):
    gradient: Value
    information: Value
    factor: Value
    base: Value
    """By point: the residual, its precision, and the weights of their slopes."""
    slopes: Value
    best: Value


@routine
def _new_work(dimension: int, points: int) -> _Work:
    return _Work(
        as_lanes(new_blocks(dimension)),
        as_lanes(new_grid(dimension, dimension)),
        as_lanes(new_grid(dimension, dimension)),
        as_lanes(new_grid(points, 4)),
        as_lanes(new_grid(dimension, 2 * points)),
        as_lanes(new_blocks(dimension)),
    )


@step
def _linearise(target: Target, scratch: Scratch, point: Value, work: _Work) -> Value:
    """The gradient and the Fisher information at `point`. Returns the log density."""
    base, misfits = work.base, scratch.misfits
    for i in range(len(point)):
        scratch.position[i] = point[i]
    log_prior, log_like = evaluate(target, scratch)
    here = log_prior + log_like
    for n in range(len(base)):
        residual, precision = misfits[n, 0], misfits[n, 1]
        square = residual * residual * precision
        weight = target.freedom / (target.freedom + square) if target.freedom else 1.0
        base[n, 0], base[n, 1], base[n, 2] = residual, precision, sqrt(weight * precision) * (1 / _NUDGE)
        # Far from the mode the scatter's curvature is the misfit, not the number of points.
        base[n, 3] = sqrt(0.25 + 0.25 * weight * square) / (_NUDGE * precision)
    for i in range(len(point)):
        slopes, scratch.position[i] = work.slopes[i], point[i] + _NUDGE
        log_prior, log_like = evaluate(target, scratch)
        work.gradient[i], scratch.position[i] = (log_prior + log_like - here) * (1 / _NUDGE), point[i]
        for n in range(len(base)):
            slopes[2 * n] = (misfits[n, 0] - base[n, 0]) * base[n, 2]
            slopes[2 * n + 1] = (misfits[n, 1] - base[n, 1]) * base[n, 3]
    multiply_rows(work.slopes, work.information)
    for i in range(len(point)):
        # Left in the difference, the curvature across a thin ridge would swamp the gradient along it.
        work.gradient[i] = work.gradient[i] + (0.5 * _NUDGE) * work.information[i, i]
        work.information[i, i] = work.information[i, i] + 1.0
    return here


@formula
def _pin(work: _Work, axes: Value, pinned: Value) -> None:
    for n in range(len(axes)):
        work.information[axes[n], axes[n]] = where(pinned, 1e20, work.information[axes[n], axes[n]])


@step
def _factorise(work: _Work, damping: Value) -> None:
    for i in range(len(work.factor)):
        for j in range(i):
            work.factor[i, j] = work.information[i, j]
        work.factor[i, i] = damping + work.information[i, i]
    factorise(work.factor)


@step
def _move(work: _Work, point: Value, out: Value) -> None:
    """From a step in local standard deviations to the position that it reaches from `point`."""
    solve_upper(work.factor, out)
    for i in range(len(out)):
        out[i] = out[i] + point[i]


@step
def _ascend(
    target: Target,
    scratch: Scratch,
    work: _Work,
    point: Value,
    axes: Value,
    pinned: Value,
    most_steps: int,
    hold: bool,
) -> int:
    """Optimise in place. The lanes `pinned` keep their `axes`, at first or if `hold`. Returns the steps."""
    trial, damping = scratch.position, _FIRST_DAMPING
    for steps in range(1, most_steps + 1):
        here = highest = _linearise(target, scratch, point, work)
        if hold or steps <= _PINNED_STEPS:
            _pin(work, axes, pinned)
        chosen = damping * _DAMPINGS[-1] ** 2
        for factor in _DAMPINGS:
            _factorise(work, factor * damping)
            for i in range(len(point)):
                trial[i] = work.gradient[i]
            solve_lower(work.factor, trial)
            _move(work, point, trial)
            log_prior, log_like = evaluate(target, scratch)
            higher = log_prior + log_like > highest
            highest, chosen = (
                where(higher, log_prior + log_like, highest),
                where(higher, factor * damping, chosen),
            )
            for i in range(len(point)):
                work.best[i] = where(higher, trial[i], work.best[i])
        for i in range(len(point)):
            point[i] = where(highest > here, work.best[i], point[i])
        damping = maximum(chosen, _LEAST_DAMPING)
        if (hold or steps > _PINNED_STEPS) and lane_sum(
            where(highest - here > _LEAST_GAIN, 1.0, 0.0)
        ) <= _MOST_STRAGGLERS:
            break
    return steps


@formula
def evaluations_per_step(dimension: int) -> int:
    return WIDTH * (dimension + 1 + len(_DAMPINGS))


@entry_point
def find_modes(
    target: Target, starts: Array, axes: Value, most_steps: int, blocks: int, stream: Stream, hold: bool
) -> Modes:
    """From one block of `starts`, with `blocks` of draws around the modes.

    With `hold`, every lane keeps its `axes` as they start, and the evidences are good only beside each other.
    """
    dimension, scratch = len(starts), new_scratch(target)
    work, positions, logs = _new_work(dimension, len(target.points)), new_blocks(dimension), new_blocks(1)
    point, points = as_lanes(positions), new_grid(blocks, dimension)
    for i in range(dimension):
        point[i] = as_lanes(starts)[i]
    for lane in range(WIDTH):
        logs[0, lane] = hold or lane % 2
    steps = _ascend(target, scratch, work, point, axes, as_lanes(logs)[0] > 0, most_steps, hold)
    log_density = _linearise(target, scratch, point, work)
    if hold:
        _pin(work, axes, as_lanes(logs)[0] > 0)
    _factorise(work, 0.0 * point[0])
    log_evidence = log_density + dimension / 2 * math.log(2 * math.pi) - log_determinant(work.factor)
    as_lanes(logs)[0] = where(log_evidence > -np.inf, log_evidence, -np.inf)
    for block in range(blocks):
        out = as_lanes(points)[block]
        for i in range(dimension):
            out[i] = student_t(stream)
        _move(work, point, out)
    return Modes(positions, logs[0], points, (steps + 1) * evaluations_per_step(dimension))
