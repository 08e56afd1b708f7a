"""Constrained Hamiltonian Monte Carlo, which follows a thin, bent ridge however small the scatter.

A position and its standardised residuals together make a point on a smooth manifold. There, ridges and
funnels are about as wide as the prior, so one step size serves everywhere (Au, Graham and Thiery, 2023).
A step is one of the RATTLE integrator: it moves along the tangent, and solves for the way back onto the
manifold. Momentum is refreshed only in part (Horowitz, 1991). Each lane is a chain of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.functions import Array, Value, exp, given, maximum, sqrt, where
from ...compiled.jit import entry_point, formula, routine, step
from ...compiled.linear_algebra import (
    dot,
    factorise,
    log_determinant,
    multiply_rows,
    solve_lower,
    solve_upper,
)
from ...compiled.memory import as_lanes, lane_sum, new_blocks, new_grid
from ...compiled.random import Stream, standard_normal, uniform
from ...compiled.vector_ir import WIDTH
from ...posterior.arrays import Target
from ...posterior.target import Scratch, new_scratch, reevaluate
from .quadratic import fitted_gradient, moments_of

_NUDGE = 3e-8
"""For forward differences: near the root of the machine's precision, where their two errors balance."""
_BASE = 5
"""A point's residual and precision, the weights of their slopes, and the curvature of its log density."""
MOST_ITERATIONS = 12
"""A solve that needs more seldom converges, and all lanes wait for it."""
_TOLERANCE = 3e-3
"""The gap before the last correction of a solve, in local standard deviations: below Monte Carlo error."""
_SAME_PLACE = 0.01
"""A reverse solve has returned if it is this near: a few tolerances, and far less than another root."""
_PERSISTENCE = 0.85
"""The share of its momentum that a chain keeps, so that it holds its course for about six steps."""
_LEVEL_DRIFT = 0.1
"""The Metropolis level goes round in twenty steps, which is longer than the momentum lasts."""
_ACCEPTANCE = 0.8
"""Above the usual 0.65, since each rejection turns a chain round."""
_TUNING_GAIN = 0.3
"""Lets a burn-in of a dozen trajectories halve the step size."""
_SHORTEST_STEP, FIRST_STEP_SIZE, _LONGEST_STEP = 0.03, 0.35, 0.48
"""In prior standard deviations. Shorter steps go nowhere, and longer ones fail to solve in the bends."""
_JITTER, _SHORT_SHARE_FROM, _SHORT_RATE = 0.2, 0.9, 14.0
"""Step sizes vary by a fifth. One in ten is up to four times shorter, to get along walls and round bends."""
_FEWEST_BLOCKS, _TERMS_PER_BLOCK = 12, 5
"""The quadratic for the volume's force gets about six points for each of its terms."""
LOG_POSTERIOR, LOG_VOLUME = range(2)


class Manifold(NamedTuple):
    metric: Array
    """What the metric has beyond the prior's identity and the residuals' part. Usually empty."""
    volume_slope: Array
    """The `fitted_gradient` of `LOG_VOLUME`, whose true one would take second derivatives.

    Any force that depends on position alone keeps the chain exact; a poor one costs acceptance.
    """
    rock_axes: int
    """The coordinates after these are of the noise alone."""


class _Tangent(NamedTuple):
    """The manifold at one point. The other fields are views of `whole`."""

    whole: Value
    position: Value
    logs: Value
    """The log posterior, and the log of the manifold's area for each unit volume of positions."""
    force: Value
    """Like every step and momentum, in units that make the metric the identity."""
    residuals: Value
    slopes: Value
    """Of the residuals, by (coordinate, point)."""
    factor: Value
    """Of the metric."""


class HmcState(NamedTuple):
    manifold: Manifold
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
def new_hmc_state(manifold: Manifold, points: int, stream: Stream) -> HmcState:
    dimension = len(manifold.volume_slope)
    hmc = HmcState(
        manifold,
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
    hmc.level[0] = 2.0 * uniform(stream) - 1.0
    for i in range(dimension):
        hmc.momentum[i] = standard_normal(stream)
    return hmc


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
def _linearise(target: Target, scratch: Scratch, manifold: Manifold, tangent: _Tangent, base: Value) -> None:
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
        rise, curvature = _log_posterior(target, scratch, i < manifold.rock_axes) - log_posterior, 0.0
        scratch.position[i], force = tangent.position[i], -manifold.volume_slope[i, dimension]
        for n in range(len(slopes)):
            slopes[n] = (misfits[n, 0] - base[n, 0]) * base[n, 2] + (misfits[n, 1] - base[n, 1]) * base[n, 3]
            curvature = curvature + base[n, 4] * slopes[n] * slopes[n]
        for j in range(dimension):
            force = force - manifold.volume_slope[i, j] * tangent.position[j]
        # Left in the difference, the curvature across a thin ridge would swamp the force along it.
        tangent.force[i] = force + rise * (1 / _NUDGE) + (0.5 * _NUDGE) * curvature
    multiply_rows(tangent.slopes, tangent.factor)
    for i in range(dimension):
        tangent.factor[i, i] = tangent.factor[i, i] + 1.0
        for j in range(len(manifold.metric)):
            tangent.factor[i, j] = tangent.factor[i, j] + manifold.metric[i, j]
    factorise(tangent.factor)
    solve_lower(tangent.factor, tangent.force)
    tangent.logs[LOG_VOLUME] = log_determinant(tangent.factor)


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
    target: Target, scratch: Scratch, hmc: HmcState, tangent: _Tangent, wanted: Value
) -> tuple[Value, int]:
    """Solve by Broyden's method for the point whose projection is `hmc.push`, into `scratch.position`.

    Returns the lanes that converged, and the blocks evaluated. No lane's outcome depends on another's.
    Its updates measure corrections as positions. In local standard deviations the large and harmless
    errors across the ridge would swamp those along it, and twice as many solves would fail.
    """
    position, corrections, squares = scratch.position, hmc.corrections, hmc.squares
    _copy(tangent.position, position)
    _copy(hmc.push, corrections[0])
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
            hmc.rises[i] = misfits[i, 0] * sqrt(misfits[i, 1]) - tangent.residuals[i] + poison
        _project(hmc.manifold.metric, tangent, position, hmc.rises, new)
        for i in range(len(new)):
            new[i] = hmc.push[i] - new[i]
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
    return 0.5 * kinetic + tangent.logs[LOG_VOLUME] - tangent.logs[LOG_POSTERIOR]


@step
def _returns(target: Target, scratch: Scratch, hmc: HmcState, wanted: Value) -> tuple[Value, int]:
    """Whether the solver finds the way back from `there`. A step that it could not undo would be biased."""
    landed, blocks = _land(target, scratch, hmc, hmc.there, wanted)
    miss = scratch.position
    for i in range(len(miss)):
        miss[i] = miss[i] - hmc.here.position[i]
    return landed & (dot(miss, miss) < _SAME_PLACE**2), blocks


@step
def _take_step(
    target: Target, scratch: Scratch, hmc: HmcState, stream: Stream, size: float
) -> tuple[float, int]:
    here, there, momentum, push = hmc.here, hmc.there, hmc.momentum, hmc.push
    chance = uniform(stream)
    time = size * exp(-_JITTER * chance - _SHORT_RATE * maximum(chance - _SHORT_SHARE_FROM, 0.0))
    for i in range(len(momentum)):
        momentum[i] = _PERSISTENCE * momentum[i] + (1 - _PERSISTENCE**2) ** 0.5 * standard_normal(stream)
        push[i] = time * (momentum[i] + 0.5 * time * here.force[i])
    landed, forward = _land(target, scratch, hmc, here, time > 0)
    _copy(scratch.position, there.position)
    _linearise(target, scratch, hmc.manifold, there, hmc.base)
    for n in range(len(hmc.rises)):
        hmc.rises[n] = here.residuals[n] - there.residuals[n]
    _project(hmc.manifold.metric, there, here.position, hmc.rises, push)
    kinetic, rate = 0.0, 1.0 / time
    for i in range(len(momentum)):
        arriving = 0.5 * time * there.force[i] - push[i] * rate
        kinetic = kinetic + arriving * arriving
    odds = exp(_energy(here, dot(momentum, momentum)) - _energy(there, kinetic))
    level = hmc.level[0] + _LEVEL_DRIFT
    level = where(level > 1.0, level - 2.0, level)
    accepted, backward = _returns(target, scratch, hmc, landed & (level < odds) & (-level < odds))
    hmc.level[0] = where(accepted, level / odds, level)
    for i in range(len(momentum)):
        momentum[i] = where(accepted, 0.5 * time * there.force[i] - push[i] * rate, -momentum[i])
    for row in range(len(here.whole)):
        here.whole[row] = where(accepted, there.whole[row], here.whole[row])
    return _count(accepted), forward + len(momentum) + 1 + backward


@step
def hmc_steps(
    target: Target, scratch: Scratch, hmc: HmcState, stream: Stream, state: Value, size: float, count: int
) -> tuple[float, int]:
    """Move a position and its log posterior by `count` steps. Returns the share accepted, and the cost."""
    here, dimension = hmc.here, len(hmc.momentum)
    _copy(state, here.position)
    _linearise(target, scratch, hmc.manifold, here, hmc.base)
    accepted, blocks = 0.0, dimension + 1
    for _ in range(count):
        moved, cost = _take_step(target, scratch, hmc, stream, size)
        accepted, blocks = accepted + moved, blocks + cost
    _copy(here.position, state[:dimension])
    state[dimension] = given(here.logs[LOG_POSTERIOR], -np.inf)
    return accepted / (count * WIDTH), blocks * WIDTH


@formula
def tuned_step_size(size: float, acceptance: float) -> float:
    return min(max(size * math.exp(_TUNING_GAIN * (acceptance - _ACCEPTANCE)), _SHORTEST_STEP), _LONGEST_STEP)


@entry_point
def _log_volumes(target: Target, manifold: Manifold, blocks: Array) -> Array:
    scratch, out = new_scratch(target), new_blocks(len(blocks))
    tangent = _new_tangent(blocks.shape[1], len(target.points))
    base = as_lanes(new_grid(len(target.points), _BASE))
    for block in range(len(blocks)):
        _copy(as_lanes(blocks)[block], tangent.position)
        _linearise(target, scratch, manifold, tangent, base)
        as_lanes(out)[block] = tangent.logs[LOG_VOLUME]
    return out


def fit_manifold(target: Target, blocks: Array) -> tuple[Manifold, int]:
    """From blocks of approximate posterior draws. Also returns the evaluations."""
    dimension = blocks.shape[1]
    level = np.zeros((dimension, dimension + 1))
    manifold = Manifold(np.zeros((0, 0)), level, int(target.scatter_axes.min(initial=dimension)))
    if not len(target.series):
        # Such a target keeps its shape in the kernel's own term, so only draws can show it.
        precision = np.linalg.inv(moments_of(blocks)[1] + 1e-12 * np.eye(dimension))
        return manifold._replace(metric=precision - np.eye(dimension)), 0
    wanted = min(len(blocks), _FEWEST_BLOCKS + dimension * dimension // _TERMS_PER_BLOCK)
    blocks = blocks[np.arange(wanted) * len(blocks) // wanted]
    volumes = _log_volumes(target, manifold, blocks)
    return manifold._replace(volume_slope=fitted_gradient(blocks, volumes)), volumes.size * (dimension + 1)
