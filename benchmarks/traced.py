"""A problem's log posterior for JAX or PyTensor, by running mcinv's own formulas on their arrays.

So the peers sample the very same density, in the very same coordinates, vectorised over states.
"""

import math
from types import SimpleNamespace
from unittest import mock

import numpy as np

from mcinv.compiled import functions, linear_algebra
from mcinv.models.cracked.chain import kernel_of
from mcinv.models.kernel import PLUG_ROWS, State, bulk_density, plug_of
from mcinv.posterior import priors
from mcinv.rock.formulas import rock_law
from mcinv.rock.loads import Loads
from mcinv.rock.model import Rock


class Number:
    """A real or complex array of the peer's. Complex numbers are pairs, which both can differentiate."""

    __array_ufunc__ = None

    def __init__(self, re, im=None):
        self.re, self.im = re, im

    @staticmethod
    def of(x):
        if isinstance(x, complex):
            return Number(x.real, x.imag)
        return x if isinstance(x, Number) else Number(x.item() if isinstance(x, np.generic) else x)

    real = property(lambda self: Number(self.re))
    imag = property(lambda self: Number(0 * self.re if self.im is None else self.im))

    def __add__(self, other):
        other = Number.of(other)
        parts = [part for part in (self.im, other.im) if part is not None]
        return Number(self.re + other.re, sum(parts[1:], parts[0]) if parts else None)

    def __mul__(self, other):
        a, b = sorted((self, Number.of(other)), key=lambda x: x.im is not None)
        if a.im is None:
            return Number(a.re * b.re, None if b.im is None else a.re * b.im)
        return Number(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)

    def __truediv__(self, other):
        other = Number.of(other)
        if other.im is None:
            return Number(self.re / other.re, None if self.im is None else self.im / other.re)
        return self * Number(other.re, -other.im) / Number(other.re**2 + other.im**2)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return self * -1.0

    def __sub__(self, other):
        return self + -Number.of(other)

    def __rsub__(self, other):
        return -self + other

    def __rtruediv__(self, other):
        return Number.of(other) / self

    def __lt__(self, other):
        return Number(self.re < Number.of(other).re)

    def __le__(self, other):
        return Number(self.re <= Number.of(other).re)

    def __gt__(self, other):
        return Number(self.re > Number.of(other).re)

    def __ge__(self, other):
        return Number(self.re >= Number.of(other).re)

    def __eq__(self, other):
        # Only `given` compares for equality, to find the NaN of an unused row.
        return True

    def __and__(self, other):
        return self if other is True else Number(self.re & Number.of(other).re)

    __rand__ = __and__


class Rows:
    """A list whose slices are views."""

    def __init__(self, items, start=0, stop=None):
        self.items, self.start, self.stop = items, start, len(items) if stop is None else stop

    def __len__(self):
        return self.stop - self.start

    def __getitem__(self, index):
        if not isinstance(index, slice):
            return self.items[self.start + index]
        start, stop, _ = index.indices(len(self))
        return Rows(self.items, self.start + start, self.start + stop)

    def __setitem__(self, index, value):
        self.items[self.start + index] = value


def _elementary(xp):
    def lifted(name):
        return lambda x: Number(getattr(xp, name)(x.re)) if isinstance(x, Number) else getattr(np, name)(x)

    def sqrt(x):
        if getattr(x, "im", None) is None:
            return lifted("sqrt")(x)
        re = xp.sqrt(0.5 * (xp.sqrt(x.re**2 + x.im**2) + x.re))
        return Number(re, 0.5 * x.im / re)

    def where(condition, chosen, otherwise):
        if isinstance(condition, bool | np.bool_):
            return chosen if condition else otherwise
        return Number(xp.where(*(Number.of(x).re for x in (condition, chosen, otherwise))))

    return SimpleNamespace(exp=lifted("exp"), log=lifted("log"), sqrt=sqrt, where=where)


def log_posterior(problem, position, xp):
    summing = SimpleNamespace(asarray=lambda x: x, einsum=lambda _, a, b: linear_algebra.dot(a, b))
    with (
        mock.patch.object(functions, "np", _elementary(xp)),
        mock.patch.object(linear_algebra, "np", summing),
    ):
        rows, log_prior, conditions = _parameters(problem, position)
        log_like = _log_likelihood(problem, rows, conditions, xp)
    possible = xp.all(
        xp.stack([xp.all(condition.re) for condition in conditions if isinstance(condition, Number)])
    )
    return xp.where(possible, log_prior.re + log_like, -np.inf)


def _parameters(problem, position):
    target, total, conditions = problem.arrays, 0.0, []
    rows, names = Rows(target.constants.tolist()), target.coordinates.dtype.names
    for i, numbers in enumerate(target.coordinates.tolist()):
        coordinate = dict(zip(names, numbers, strict=True))
        value, log_density = priors.placed(coordinate, Number(position[i]), rows[coordinate["parent"]])
        rows[coordinate["row"]], total = value, total + log_density
        conditions += [value >= coordinate["low"]] * (
            coordinate["low"] > -math.inf and not coordinate["logarithmic"]
        )
        conditions += [value <= coordinate["high"]] * (
            coordinate["high"] < math.inf and not coordinate["bounded"]
        )
    return rows, total, conditions


def _correlated(residual, effects, count, rank, xp):
    """The deviance under the covariance 1 + effects effects', by whichever Cholesky factor is the smaller."""
    if xp.__name__.startswith("jax"):
        from jax.scipy.linalg import solve_triangular
    elif xp is np:
        from scipy.linalg import solve_triangular
    else:
        solve_triangular = xp.linalg.solve_triangular
    if count <= rank:
        factor = xp.linalg.cholesky(np.eye(count) + effects @ effects.T)
        squares = xp.sum(solve_triangular(factor, residual, lower=True) ** 2)
    else:
        factor = xp.linalg.cholesky(np.eye(rank) + effects.T @ effects)
        squares = xp.sum(residual**2) - xp.sum(
            solve_triangular(factor, effects.T @ residual, lower=True) ** 2
        )
    return squares + 2 * xp.sum(xp.log(xp.diagonal(factor)))


def _vectorised_over_states(model):
    """A kernel, its settings, and the entry for every state. A rock's then works out its own weights."""
    if not isinstance(model, Rock):
        return model.kernel, [float(x) for x in model.settings], 0.0
    variant, settings = model.variant_of_fit._replace(knows_stresses=False), model.settings_for(*model.seen)
    loads = Loads(model.families, model.knots, *model.seen, False, variant.split)
    most_unequal = max(model.experiment.states, key=lambda state: len({*state[:3]}))
    entry = loads.entry(plug_of(np.ones(PLUG_ROWS)), most_unequal, True, False, False)
    return kernel_of(rock_law(variant), model.links), [float(x) for x in (*settings, *entry)], len(settings)


def _log_likelihood(problem, rows, conditions, xp):
    model, target, plug, total = problem.model, problem.arrays, plug_of(rows), 0.0
    (kernel, settings, entry), spare = _vectorised_over_states(model), Rows([0.0] * model.spare_rows)
    rock, possible = kernel.prepare(rows[PLUG_ROWS:], plug, settings, spare)
    conditions.append(possible)
    media = {}
    for series, span, rise_rows in zip(problem.series, target.series, target.rise_rows, strict=True):
        states = tuple(problem.state_of(series, row) for row in series.rows)
        if states not in media:
            columns = np.array(states).T
            state = State(*(Number(column) for column in columns[:5]), *columns[5:-1, 0].tolist(), entry)
            medium, possible = kernel.at_state(rock, plug, settings, state, spare)
            media[states] = medium, 1 / bulk_density(plug, state)
            conditions.append(possible)
        (medium, volume), probe = media[states], model.probe(series.measured)
        value = model.kernel.measure(medium, probe.quantity, probe.sine_squared)
        mean, points = (
            model.kernel.read(value, probe.reading, volume).re,
            target.points[span["start"] : span["stop"]],
        )
        scale = (
            (value.re if series.measured.reading == "loss" else mean)
            if series.noise.relative_scatter
            else 1.0 + 0 * mean
        )
        sd = Number.of(rows[int(span["scatter_row"])]).re * scale
        residual = (np.array(points["value"]) - mean) / sd
        offset = (float(span["absolute_offset"]) + float(span["relative_offset"]) * mean) / sd
        if span["shapes"]:
            ends = mean[np.flatnonzero(np.isin(points["row"], rise_rows))]
            size = Number.of(rows[int(span["model_error_row"])]).re * (xp.max(ends) - xp.min(ends))
            shapes = target.shapes[span["start"] : span["stop"], : span["shapes"]] * (size / sd)[:, None]
            deviance = _correlated(
                residual,
                xp.concatenate([offset[:, None], shapes], axis=1),
                len(points),
                1 + int(span["shapes"]),
                xp,
            )
        else:
            precision = 1 + xp.sum(offset**2)
            deviance = xp.sum(residual**2) - xp.sum(residual * offset) ** 2 / precision + xp.log(precision)
        total = total - 0.5 * deviance - xp.sum(xp.log(sd)) - 0.5 * len(points) * math.log(2 * math.pi)
    return total
