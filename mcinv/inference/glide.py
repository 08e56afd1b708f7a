"""Steps that follow a thin, bent ridge, however small the scatter.

A position and its standardised residuals together make a point on a smooth surface. On that surface
ridges and funnels are about as wide as the prior, so one step size serves everywhere (Au, Graham and
Thiery, 2023). A glide is a Hamiltonian step along the surface, by the RATTLE scheme: it moves along the
tangent, and solves for the way back onto the surface. Each lane is a chain of its own.

The target should have no chart, so that the prior is about as wide in every direction.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, exp, given, maximum, sqrt, where
from ..compiled.jit import entry_point, formula, routine, step
from ..compiled.memory import as_lanes, lane_sum, new_blocks, new_grid
from ..compiled.vector_ir import WIDTH
from .linear_algebra import dot, factorise, log_determinant, multiply_rows, solve_lower, solve_upper
from .quadratic import fitted_gradient, moments_of
from .random import Stream, standard_normal, uniform
from .target import Array, Scratch, Target, new_scratch, reevaluate

_NUDGE = 3e-8
_BASE = 5
"""A point's residual and precision, the weights of their slopes, and the curvature of its log density."""
MOST_ITERATIONS = 12
_TOLERANCE = 3e-3
"""The gap before the last correction of a solve, in local standard deviations."""
_SAME_PLACE = 0.01
_PERSISTENCE = 0.85
"""How much of its momentum a chain keeps from one step to the next."""
_LEVEL_DRIFT = 0.1
LOG_POSTERIOR, LOG_STRETCH = range(2)


class Surface(NamedTuple):
    metric: Array
    """What the metric has beyond the prior's identity and the residuals' part. Usually empty."""
    stretch_slope: Array
    """The `fitted_gradient` of `LOG_STRETCH`, whose true one would take second derivatives.

    Any force that depends on position alone keeps the chain exact; a poor one costs acceptance.
    """
    rock_axes: int
    """The coordinates after these are of the noise alone."""


class _Tangent(NamedTuple):
    """The surface at one point. The other fields are views of `whole`."""

    whole: Value
    position: Value
    logs: Value
    """The log posterior, and the log of the surface's area for each unit volume of positions."""
    force: Value
    """Like every step and momentum, in units that make the metric the identity."""
    residuals: Value
    slopes: Value
    """Of the residuals, by (coordinate, point)."""
    factor: Value
    """Of the metric."""


class Glider(NamedTuple):
    surface: Surface
    here: _Tangent
    there: _Tangent
    momentum: Value
    level: Value
    """Its size is the uniform number of the Metropolis test. It drifts slowly, so that the rejections,
    each of which turns a chain round, come together (Neal, 2020)."""
    push: Value
    rises: Value
    base: Value
    corrections: Value
    squares: Value


@routine
def _new_tangent(dimension: int, points: int) -> _Tangent:
    rows = new_blocks(2 + points + dimension * (2 + points + dimension))
    whole, slopes_at = as_lanes(rows), 2 + 2 * dimension + points
    factor_at = slopes_at + dimension * points
    return _Tangent(
        whole,
        whole[2 : 2 + dimension],
        whole[:2],
        whole[2 + dimension : 2 + 2 * dimension],
        whole[2 + 2 * dimension : slopes_at],
        as_lanes(rows[slopes_at:factor_at].reshape((dimension, points, WIDTH))),
        as_lanes(rows[factor_at:].reshape((dimension, dimension, WIDTH))),
    )


@routine
def new_glider(surface: Surface, points: int, stream: Stream) -> Glider:
    dimension = len(surface.stretch_slope)
    glider = Glider(
        surface,
        _new_tangent(dimension, points),
        _new_tangent(dimension, points),
        as_lanes(new_blocks(dimension)),
        as_lanes(new_blocks(1)),
        as_lanes(new_blocks(dimension)),
        as_lanes(new_blocks(points)),
        as_lanes(new_grid(points, _BASE)),
        as_lanes(new_grid(MOST_ITERATIONS + 1, dimension)),
        as_lanes(new_blocks(MOST_ITERATIONS)),
    )
    glider.level[0] = 2.0 * uniform(stream) - 1.0
    for i in range(dimension):
        glider.momentum[i] = standard_normal(stream)
    return glider


@formula
def _copy(source: Value, out: Value) -> None:
    for i in range(len(out)):
        out[i] = source[i]


@formula
def _count(chosen: Value) -> float:
    return lane_sum(where(chosen, 1.0, 0.0))


@step
def _log_posterior(target: Target, scratch: Scratch, new_rock: bool) -> Value:
    """NaN for impossible rock."""
    log_prior, log_like = reevaluate(target, scratch, new_rock)
    return log_prior + log_like + 0.0 * log_prior


@step
def _linearise(target: Target, scratch: Scratch, surface: Surface, tangent: _Tangent, base: Value) -> None:
    """Fill in the rest of `tangent` from its position. `base` is room for `_BASE` numbers a point."""
    misfits, dimension, freedom = scratch.misfits, len(tangent.position), target.freedom
    _copy(tangent.position, scratch.position)
    tangent.logs[LOG_POSTERIOR] = log_posterior = _log_posterior(target, scratch, True)
    for n in range(len(base)):
        residual, precision, root = misfits[n, 0], misfits[n, 1], sqrt(misfits[n, 1])
        tangent.residuals[n], base[n, 0], base[n, 1] = residual * root, residual, precision
        base[n, 2], base[n, 3] = root * (1 / _NUDGE), residual * (0.5 / _NUDGE) / root
        spread = freedom + residual * residual * precision
        base[n, 4] = (freedom + 1) * (2 * freedom - spread) / (spread * spread) if freedom else 1.0
    # Backwards, so that the noise is nudged while the predictions are still those of this position.
    for i in range(dimension - 1, -1, -1):
        slopes, scratch.position[i] = tangent.slopes[i], tangent.position[i] + _NUDGE
        rise, curvature = _log_posterior(target, scratch, i < surface.rock_axes) - log_posterior, 0.0
        scratch.position[i], force = tangent.position[i], -surface.stretch_slope[i, dimension]
        for n in range(len(slopes)):
            slopes[n] = (misfits[n, 0] - base[n, 0]) * base[n, 2] + (misfits[n, 1] - base[n, 1]) * base[n, 3]
            curvature = curvature + base[n, 4] * slopes[n] * slopes[n]
        for j in range(dimension):
            force = force - surface.stretch_slope[i, j] * tangent.position[j]
        # Left in the difference, the curvature across a thin ridge would swamp the force along it.
        tangent.force[i] = force + rise * (1 / _NUDGE) + (0.5 * _NUDGE) * curvature
    multiply_rows(tangent.slopes, tangent.factor)
    for i in range(dimension):
        tangent.factor[i, i] = tangent.factor[i, i] + 1.0
        for j in range(len(surface.metric)):
            tangent.factor[i, j] = tangent.factor[i, j] + surface.metric[i, j]
    factorise(tangent.factor)
    solve_lower(tangent.factor, tangent.force)
    tangent.logs[LOG_STRETCH] = log_determinant(tangent.factor)


@step
def _project(metric: Array, tangent: _Tangent, position: Value, rises: Value, out: Value) -> None:
    """The part along the tangent of the way to another point, whose residuals are higher by `rises`."""
    for i in range(len(out)):
        total = dot(tangent.slopes[i], rises) + (position[i] - tangent.position[i])
        for j in range(len(metric)):
            total = total + metric[i, j] * (position[j] - tangent.position[j])
        out[i] = total
    solve_lower(tangent.factor, out)


@step
def _land(
    target: Target, scratch: Scratch, glider: Glider, tangent: _Tangent, wanted: Value
) -> tuple[Value, int]:
    """Solve by Broyden's method for the point whose projection is `glider.push`, into `scratch.position`.

    Returns the lanes that converged, and the blocks evaluated. No lane's outcome depends on another's.
    Its updates measure corrections as positions. In local standard deviations the large and harmless
    errors across the ridge would swamp those along it, and twice as many solves would fail.
    """
    position, corrections, squares = scratch.position, glider.corrections, glider.squares
    _copy(tangent.position, position)
    _copy(glider.push, corrections[0])
    solve_upper(tangent.factor, corrections[0])
    active, gap, n = wanted, np.inf, 0
    while True:
        for i in range(len(position)):
            position[i] = where(active, position[i] + corrections[n, i], position[i])
        active = active & (gap >= _TOLERANCE**2)
        if n == MOST_ITERATIONS or _count(active) == 0:
            return gap < _TOLERANCE**2, n
        poison, misfits, new = (
            0.0 * _log_posterior(target, scratch, True),
            scratch.misfits,
            corrections[n + 1],
        )
        for i in range(len(misfits)):
            glider.rises[i] = misfits[i, 0] * sqrt(misfits[i, 1]) - tangent.residuals[i] + poison
        _project(glider.surface.metric, tangent, position, glider.rises, new)
        for i in range(len(new)):
            new[i] = glider.push[i] - new[i]
        gap = where(active, dot(new, new), gap)
        solve_upper(tangent.factor, new)
        # The first step leaves along the tangent, so the slope at its end is twice that of its chord.
        squares[n] = dot(corrections[n], corrections[n]) * (1.0 if n else 0.5)
        for m in range(n):
            share = dot(corrections[m], new) / squares[m]
            for i in range(len(new)):
                new[i] = new[i] + share * corrections[m + 1, i]
        gain = squares[n] / (squares[n] - dot(corrections[n], new))
        for i in range(len(new)):
            new[i] = gain * new[i]
        n += 1


@formula
def _energy(tangent: _Tangent, kinetic: Value) -> Value:
    return 0.5 * kinetic + tangent.logs[LOG_STRETCH] - tangent.logs[LOG_POSTERIOR]


@step
def _returns(target: Target, scratch: Scratch, glider: Glider, wanted: Value) -> tuple[Value, int]:
    """Whether the solver finds the way back from `there`. A step that it could not undo would be biased."""
    landed, blocks = _land(target, scratch, glider, glider.there, wanted)
    miss = scratch.position
    for i in range(len(miss)):
        miss[i] = miss[i] - glider.here.position[i]
    return landed & (dot(miss, miss) < _SAME_PLACE**2), blocks


@step
def _take_step(
    target: Target, scratch: Scratch, glider: Glider, stream: Stream, size: float
) -> tuple[float, int]:
    here, there, momentum, push = glider.here, glider.there, glider.momentum, glider.push
    # Short steps now and then get along walls and round sharp bends.
    chance = uniform(stream)
    time = size * exp(-0.2 * chance - 14.0 * maximum(chance - 0.9, 0.0))
    for i in range(len(momentum)):
        momentum[i] = _PERSISTENCE * momentum[i] + (1 - _PERSISTENCE**2) ** 0.5 * standard_normal(stream)
        push[i] = time * (momentum[i] + 0.5 * time * here.force[i])
    landed, forward = _land(target, scratch, glider, here, time > 0)
    _copy(scratch.position, there.position)
    _linearise(target, scratch, glider.surface, there, glider.base)
    for n in range(len(glider.rises)):
        glider.rises[n] = here.residuals[n] - there.residuals[n]
    _project(glider.surface.metric, there, here.position, glider.rises, push)
    kinetic, rate = 0.0, 1.0 / time
    for i in range(len(momentum)):
        arriving = 0.5 * time * there.force[i] - push[i] * rate
        kinetic = kinetic + arriving * arriving
    odds = exp(_energy(here, dot(momentum, momentum)) - _energy(there, kinetic))
    level = glider.level[0] + _LEVEL_DRIFT
    level = where(level > 1.0, level - 2.0, level)
    accepted, backward = _returns(target, scratch, glider, landed & (level < odds) & (-level < odds))
    glider.level[0] = where(accepted, level / odds, level)
    for i in range(len(momentum)):
        momentum[i] = where(accepted, 0.5 * time * there.force[i] - push[i] * rate, -momentum[i])
    for row in range(len(here.whole)):
        here.whole[row] = where(accepted, there.whole[row], here.whole[row])
    return _count(accepted), forward + len(momentum) + 1 + backward


@step
def glide(
    target: Target, scratch: Scratch, glider: Glider, stream: Stream, state: Value, size: float, count: int
) -> tuple[float, int]:
    """Move a position and its log posterior by `count` steps. Returns the share accepted, and the cost."""
    here, dimension = glider.here, len(glider.momentum)
    _copy(state, here.position)
    _linearise(target, scratch, glider.surface, here, glider.base)
    accepted, blocks = 0.0, dimension + 1
    for _ in range(count):
        moved, cost = _take_step(target, scratch, glider, stream, size)
        accepted, blocks = accepted + moved, blocks + cost
    _copy(here.position, state[:dimension])
    state[dimension] = given(here.logs[LOG_POSTERIOR], -np.inf)
    return accepted / (count * WIDTH), blocks * WIDTH


@entry_point
def _log_stretches(target: Target, surface: Surface, blocks: Array) -> Array:
    scratch, out = new_scratch(target), new_blocks(len(blocks))
    tangent = _new_tangent(blocks.shape[1], len(target.points))
    base = as_lanes(new_grid(len(target.points), _BASE))
    for block in range(len(blocks)):
        _copy(as_lanes(blocks)[block], tangent.position)
        _linearise(target, scratch, surface, tangent, base)
        as_lanes(out)[block] = tangent.logs[LOG_STRETCH]
    return out


def fit_surface(target: Target, blocks: Array) -> tuple[Surface, int]:
    """From blocks of approximate posterior draws. Also returns the evaluations."""
    dimension = blocks.shape[1]
    level = np.zeros((dimension, dimension + 1))
    surface = Surface(np.zeros((0, 0)), level, int(target.scatter_axes.min(initial=dimension)))
    if not len(target.series):
        # Such a target keeps its shape in the kernel's own term, so only draws can show it.
        precision = np.linalg.inv(moments_of(blocks)[1] + 1e-12 * np.eye(dimension))
        return surface._replace(metric=precision - np.eye(dimension)), 0
    wanted = min(len(blocks), 12 + dimension * dimension // 5)
    blocks = blocks[np.arange(wanted) * len(blocks) // wanted]
    stretches = _log_stretches(target, surface, blocks)
    return surface._replace(stretch_slope=fitted_gradient(blocks, stretches)), stretches.size * (
        dimension + 1
    )
