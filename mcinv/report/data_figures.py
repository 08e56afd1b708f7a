"""A sample's data beside its fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.errors import along_series
from ..analysis.stored import Posterior
from ..compiled.functions import Array
from ..models.kernel import State, pack_design
from ..posterior import predictive
from ..problem import Problem
from ..vocabulary.columns import unit_of
from .style import (
    COLOURS,
    GREY,
    band,
    label,
    legend_above,
    make_logarithmic,
    panels,
    quantiles,
    shortened,
    symbol,
)

DRAWS = 400
_STEPS = 24
_SIZE = (3.6, 2.4)


class _Run(NamedTuple):
    """The points of a series that lie along one curve."""

    series: int
    name: str
    points: list[int]
    x: Array
    path: list[State]
    path_x: Array


def _abscissa(problem: Problem) -> str:
    states = [problem.states[row] for _, row in problem.points]
    pressures, frequencies = {state[:4] for state in states}, {state.frequency for state in states}
    if len(frequencies) > len(pressures):
        return "frequency"
    return (
        "pressure" if len(pressures) > 1 and all(s[0] == s[1] == s[2] and not s[3] for s in states) else "row"
    )


def _runs(problem: Problem, abscissa: str) -> Iterator[_Run]:
    for number, series in enumerate(problem.series):
        groups: dict[object, list[int]] = {}
        for point, row in enumerate(series.rows, int(problem.arrays.series["start"][number])):
            state = problem.states[row]
            groups.setdefault({"pressure": state.frequency, "frequency": state[:4]}.get(abscissa), []).append(
                point
            )
        for points in groups.values():
            rows = [problem.points[point][1] for point in points]
            states = [problem.state_of(series, row) for row in rows]
            x = np.array(
                [s.frequency if abscissa == "frequency" else s[0] for s in states]
                if abscissa != "row"
                else [r + 1 for r in rows]
            )
            if abscissa == "row":
                path, path_x = states, x
            elif abscissa == "frequency":
                path_x = np.geomspace(x.min(), x.max(), 3 * _STEPS)
                path = [states[0]._replace(frequency=f) for f in path_x]
            else:
                path_x = x.min() + np.ptp(x) * np.linspace(0, 1, _STEPS) ** 1.5
                shifts = np.interp(path_x, x, [state.added_density for state in states])
                path = [
                    states[0]._replace(stress_1=p, stress_2=p, stress_3=p, added_density=shift)
                    for p, shift in zip(path_x, shifts, strict=True)
                ]
            yield _Run(number, symbol(series.label), points, x, path, path_x)


def _panels(
    problem: Problem, runs: list[_Run], title: str, rows_of_legend: int
) -> tuple[Figure, list[tuple[Axes, str, int]]]:
    """A panel for each family of columns, and for each run its axes, colour and place in its series."""
    families = list(dict.fromkeys(series.measured.families[-1] for series in problem.series))
    figure, axes = panels(len(families), 2, _SIZE, title, (0.85, 0.62 + 0.2 * rows_of_legend))
    for own in axes:
        box = own.get_position()
        own.set_position(
            (box.x0, box.y0 - 0.2 * rows_of_legend / figure.get_size_inches()[1], box.width, box.height)
        )
    found = []
    for n, run in enumerate(runs):
        family = problem.series[run.series].measured.families[-1]
        kin = [k for k, series in enumerate(problem.series) if series.measured.families[-1] == family]
        earlier = sum(other.series == run.series for other in runs[:n])
        found.append((axes[families.index(family)], COLOURS[kin.index(run.series) % len(COLOURS)], earlier))
    return figure, found


def _label_abscissa(axes: Axes, abscissa: str, runs: list[_Run]) -> None:
    axes.set_xlabel(
        {"pressure": "effective pressure P [MPa]", "frequency": "frequency f [Hz]"}.get(
            abscissa, "state, in order of stress"
        )
    )
    if abscissa == "frequency":
        make_logarithmic(axes, "x", min(run.x.min() for run in runs), max(run.x.max() for run in runs) * 1.01)
    legend_above(axes, 3 if max(len(run.name) for run in runs) > 8 else 4)


def _legend_rows(problem: Problem) -> int:
    families = [series.measured.families[-1] for series in problem.series]
    return -(
        -max(map(families.count, families))
        // (3 if max(len(symbol(s.label)) for s in problem.series) > 8 else 4)
    )


def fit(posterior: Posterior) -> Figure:
    """Data with 90 % credible (dark) and predictive (light) bands.

    Dashed: the law alone, without the series' offset and model error.
    """
    problem, rows, abscissa = posterior.problem, posterior.rows(DRAWS), _abscissa(posterior.problem)
    runs, moments, rng = list(_runs(problem, abscissa)), posterior.moments(rows), posterior.rng("figure")
    wanted: dict[State, list[_Run]] = {}
    for run in runs:
        for state in run.path:
            wanted.setdefault(state, []).append(run)
    probes = [
        (state, [problem.probe(problem.series[run.series].measured) for run in own])
        for state, own in wanted.items()
    ]
    out, curves = iter(problem.predict(rows, pack_design(problem.model.settings, probes))[1:]), {}
    for state, own in wanted.items():
        curves.update({(id(run), state): next(out) for run in own})
    figure, places = _panels(
        problem, runs, f"{shortened(problem.name, 40)}: data and fit", _legend_rows(problem)
    )
    for run, (axes, colour, earlier) in zip(runs, places, strict=True):
        curve, measured = (
            np.array([curves[id(run), state] for state in run.path]),
            problem.series[run.series].measured,
        )
        _, shifted, noisy = along_series(problem, rows, moments, run.series, run.path, curve, rng)
        if len(run.path) > 1 and np.ptp(run.path_x) > 0:
            axes.fill_between(run.path_x, *quantiles(noisy)[::2], color=colour, alpha=0.15, linewidth=0)
            band(axes, run.path_x, shifted, colour, alpha=0.35)
            axes.plot(run.path_x, quantiles(curve)[1], "--", color=colour, linewidth=0.8)
        else:
            axes.vlines(run.path_x, *quantiles(noisy)[::2], color=colour, alpha=0.4, linewidth=4)
            axes.plot(run.path_x, quantiles(curve)[1], "_", color=colour, markersize=14)
        axes.plot(
            run.x,
            problem.arrays.points["value"][run.points],
            "o",
            color=colour,
            markersize=3.5,
            label=None if earlier else run.name,
        )
        axes.set_ylabel(
            label(
                {"loss": "loss modulus", "inv_q": "1/Q"}.get(measured.families[-1], measured.families[-1]),
                unit_of(measured.name),
            )
        )
    for axes in figure.axes:
        _label_abscissa(axes, abscissa, runs)
    return figure


def residuals(posterior: Posterior) -> Figure:
    """Each point less what the other points predict, in standard deviations."""
    problem, rows, abscissa = posterior.problem, posterior.rows(DRAWS), _abscissa(posterior.problem)
    residual, variance, _ = predictive.leave_one_out(problem.arrays, rows, posterior.moments(rows))
    sizes, runs = np.median(residual / np.sqrt(variance), axis=1), list(_runs(problem, abscissa))
    figure, places = _panels(
        problem, runs, f"{shortened(problem.name, 40)}: residuals", _legend_rows(problem)
    )
    for run, (axes, colour, earlier) in zip(runs, places, strict=True):
        axes.plot(
            run.x,
            sizes[run.points],
            "o-",
            color=colour,
            markersize=3.5,
            linewidth=0.6,
            label=None if earlier else run.name,
        )
    for axes in figure.axes:
        axes.axhspan(-2, 2, color=GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel("residual [standard deviations]")
        _label_abscissa(axes, abscissa, runs)
    return figure
