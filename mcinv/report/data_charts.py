"""A sample's data beside its fit."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..answers.predictive_noise import along_series
from ..answers.stored import Posterior
from ..compiled.functions import Array
from ..models.kernel import State, is_hydrostatic
from ..models.master_curve import MasterCurve
from ..posterior import predictive
from ..problem import Problem
from ..problem.series import Series, as_measured
from ..vocabulary.columns import STRESSES, unit_of
from ..vocabulary.symbols import label, printed_unit, symbol
from .charts import BAND_KEY, COLOURS, DRAWS, DRY, GREY, SATURATED, Axis, Chart, Layer, Panel, quantiles

_STEPS, _FREQUENCY_STEPS, _SWEEP_STEPS = 28, 72, 14
"""Along a curve. Sweeps of frequency share theirs."""
_AXES = {
    "pressure": "effective pressure P [MPa]",
    "stress_3": "effective axial stress [MPa]",
    "frequency": "frequency f [Hz]",
    "temperature": "temperature [°C]",
    "viscosity": "viscosity [cP]",
    "stress_1": "effective lateral stress [MPa]",
    "mean": "mean effective stress [MPa]",
    "row": "reading",
}
_OF_STRESS = ("pressure", "stress_1", "stress_3", "mean")
_MOST_TICKS = 12
_JITTER = 0.01
"""Of the highest stress. A pump holds a stress to better than this."""
_SMOOTHING = 0.1
"""Of a curve's length."""
_GAP = re.compile(r"([\d.]+) % (above|below) what the other data predict")
_ALARM = "#d00000"
_LOGARITHMIC = ("frequency", "viscosity")
_FAMILIES = {"loss": "loss modulus", "inv_q": "1/Q"}


class _Run(NamedTuple):
    """The points of a series that lie along one curve."""

    series: int
    points: list[int]
    x: Array
    path: list[State]
    path_x: Array


def _abscissa(problem: Problem) -> str:
    states = [problem.states[row] for _, row in problem.points]
    counts = {
        "pressure": len({state[:4] for state in states}),
        "frequency": len({state.frequency for state in states}),
    }
    has_sweeps = any(series.is_sweep for series in problem.series)
    if (counts["frequency"] > counts["pressure"] and not has_sweeps) or isinstance(
        problem.model, MasterCurve
    ):
        return "frequency"
    if counts["pressure"] == 1:
        return next((name for name in ("temperature", "viscosity") if name in problem.model.varies), "row")
    if all(map(is_hydrostatic, states)):
        return "pressure"
    if max(abs(state.stress_1 - state.stress_2) for state in states) > _JITTER * max(map(_mean, states)):
        return "mean"
    return max(("stress_3", "stress_1"), key=lambda name: np.ptp([_along(state, name) for state in states]))


def _mean(state: State) -> float:
    return float(sum(state[:3]) / 3 - state.pore_pressure)


def _along(state: State, abscissa: str) -> float:
    if abscissa == "mean":
        return _mean(state)
    if abscissa in _OF_STRESS:
        return float(getattr(state, abscissa.replace("pressure", "stress_1")) - state.pore_pressure)
    return float(getattr(state, abscissa))


def _levels(stresses: Array, jitter: float) -> list[int]:
    """A number for each, the same for those that differ only by the jitter."""
    readings = np.unique(stresses)
    starts = readings[np.diff(readings, prepend=-np.inf) > jitter]
    return [int(level) for level in np.searchsorted(starts, stresses, "right")]


def _load_paths(problem: Problem, points: list[int], abscissa: str) -> list[list[int]]:
    """One, if the other stress never falls as this one rises; or else one for each level of the other.

    Under three stresses, a path raises the same axes above the same least stress.
    """
    states = {point: problem.states[problem.points[point][1]] for point in points}
    ordered = sorted(points, key=lambda point: _along(states[point], abscissa))
    stresses = np.array([np.subtract(states[point][:3], states[point].pore_pressure) for point in ordered])
    jitter = _JITTER * _along(states[ordered[-1]], abscissa)
    if abscissa == "mean":
        least = stresses.min(axis=1)
        raised = (stresses - least[:, None] > jitter).tolist()
        keys = [
            (level * any(axes), *axes) for level, axes in zip(_levels(least, jitter), raised, strict=True)
        ]
    else:
        other = stresses[:, 0 if abscissa == "stress_3" else 2]
        if (np.diff(other) > -jitter).all():
            return [ordered]
        keys = [(level,) for level in _levels(other, jitter)]
    return [
        [point for point, of in zip(ordered, keys, strict=True) if of == key] for key in sorted(set(keys))
    ]


def _moved(state: State, abscissa: str, value: float) -> State:
    names = ("stress_1", "stress_2", "stress_3") if abscissa in ("pressure", "mean") else (abscissa,)
    return state._replace(**dict.fromkeys(names, value))


def _curves(problem: Problem, index: int, abscissa: str) -> list[list[int]]:
    """A series' points, grouped by all states but the abscissa."""
    series, groups = problem.series[index], dict[object, list[int]]()
    for point, row in enumerate(series.rows, int(problem.arrays.series["start"][index])):
        state = problem.states[row]
        state = State(*state[:5], viscosity=state.viscosity, temperature=problem.set_points[row])
        if abscissa in _OF_STRESS:
            state = State(0.0, 0.0, 0.0, 0.0, *state[4:])
        groups.setdefault(None if abscissa == "row" else _moved(state, abscissa, 0.0), []).append(point)
    if abscissa in _OF_STRESS:
        return [path for points in groups.values() for path in _load_paths(problem, points, abscissa)]
    return sorted(groups.values(), key=lambda points: problem.set_points[problem.points[points[0]][1]])


def _runs(posterior: Posterior, usual: str) -> Iterator[_Run]:
    problem = posterior.problem
    for index, series in enumerate(problem.series):
        abscissa = "frequency" if series.is_sweep else usual
        for points in (curves := _curves(problem, index, abscissa)):
            rows = [problem.points[point][1] for point in points]
            states = [problem.state_of(series, row) for row in rows]
            if abscissa == "row":
                yield _Run(index, points, np.array(points) + 1.0, states, np.array(points) + 1.0)
                continue
            x = np.array([_along(state, abscissa) for state in states])
            moves_alone = len({_moved(state, abscissa, 0.0)[:4] for state in states}) == 1
            if abscissa in _OF_STRESS and (abscissa == "mean" or not moves_alone or states[0].pore_pressure):
                yield _Run(index, points, x, states, x)
                continue
            if abscissa in _LOGARITHMIC:
                path_x = np.geomspace(
                    x.min(),
                    x.max(),
                    _SWEEP_STEPS if series.is_sweep else max(_FREQUENCY_STEPS // len(curves), 6),
                )
            else:
                path_x = x.min() + np.ptp(x) * np.linspace(0, 1, _STEPS) ** 1.5
            path_x = path_x[: None if np.ptp(x) else 1]
            densities = np.interp(path_x, x, [state.added_density for state in states]).tolist()
            path = [
                _moved(states[0], abscissa, at)._replace(added_density=density)
                for at, density in zip(path_x.tolist(), densities, strict=True)
            ]
            if isinstance(problem.model, MasterCurve):
                x, path_x = (
                    at * np.exp(problem.model.log_shifts(posterior.draws, along))
                    for at, along in ((x, states), (path_x, path))
                )
            yield _Run(index, points, x, path, path_x)


def _with_filling(problem: Problem, series: Series, family: str) -> str:
    """The sweeps of each filling have panels of their own."""
    if not series.is_sweep:
        return family
    state, liquids = problem.states[series.planned[0]], problem.experiment.liquids
    return f"{family}: " + f", {liquids[int(state.liquid)].name if state.saturated else 'dry'}" * bool(
        liquids
    )


def _placed(posterior: Posterior) -> tuple[list[Panel], list[tuple[_Run, Panel, str]]]:
    """A panel for each family of columns, and for each run its panel and colour."""
    problem, abscissa, panels = posterior.problem, _abscissa(posterior.problem), dict[str, Panel]()
    families = [series.measured.families[-1] for series in problem.series]
    are_wet = [bool(problem.states[series.planned[0]].saturated) for series in problem.series]
    found: list[tuple[_Run, Panel, str]] = []
    title = "reduced " * isinstance(problem.model, MasterCurve) + _AXES[abscissa]
    families = [
        _with_filling(problem, series, family)
        for series, family in zip(problem.series, families, strict=True)
    ]
    for run in _runs(posterior, abscissa):
        family, measured = families[run.series], problem.series[run.series].measured
        kind, _, filling = family.partition(": ")
        y = Axis(label(_FAMILIES.get(kind, kind), unit_of(measured.name)), measured.logarithmic)
        x = (
            Axis(_AXES["frequency"] + filling, True)
            if family != kind
            else Axis(title, abscissa in _LOGARITHMIC)
        )
        panel = panels.setdefault(family, Panel(x, y))
        place = families[: run.series].count(family)
        if isinstance(problem.model, MasterCurve) and families.count(family) == 1:
            place = sum(other.series == run.series for other, _, _ in found)
        colour = COLOURS[place % len(COLOURS)]
        if sorted(wet for wet, other in zip(are_wet, families, strict=True) if other == family) == [
            False,
            True,
        ]:
            colour = SATURATED if are_wet[run.series] else DRY
        found.append((run, panel, colour))
    for panel in panels.values() if abscissa == "row" else ():
        numbers = sorted(number for run, where, _ in found if where is panel for number in run.x.tolist())
        panel.x.limits = numbers[0] - 0.5, numbers[-1] + 0.5
        panel.x.ticks = tuple(numbers[:: math.ceil(len(numbers) / _MOST_TICKS)])
    return list(panels.values()), found


def _hover(problem: Problem, name: str, row: int) -> str:
    rows, unit = problem.rows, f" {printed_unit(unit_of(name))}".rstrip()
    typed = ", ".join(filter(None, (rows.as_typed(column, row) for column in (name, *STRESSES, "frequency"))))
    return (
        f"{rows.numbers[name][row]:.6g}{unit} at {problem.describe_row(row) or 'its one state'}; "
        f"{rows.short_place(row)}" + f" has {typed}" * bool(typed)
    )


def _points(problem: Problem, run: _Run, y: Array, colour: str) -> Layer:
    series, rows = problem.series[run.series], [problem.points[point][1] for point in run.points]
    name = f"{problem.level(rows[0]):.4g} MPa" if series.is_sweep else symbol(series.label)
    if isinstance(problem.model, MasterCurve) and "temperature" in problem.model.varies:
        name = f"{problem.set_points[rows[0]]:.3g} °C"
    notes = tuple(_hover(problem, series.measured.name, row) for row in rows)
    return Layer("points", run.x, y, colour, name, notes=notes)


def _smooth_band(rock: Array, readings: Array) -> Array:
    """Of new readings. What each place's own noise adds is averaged with its neighbours'."""
    edges = quantiles(rock)[::2]
    places = np.linspace(0, 1, len(rock))
    weights = np.exp(-0.5 * ((places[:, None] - places) / _SMOOTHING) ** 2)
    sizes = np.abs(edges) if (edges > 0).all() else np.ones(edges.shape)
    added = (quantiles(readings)[::2] - edges) / sizes
    return edges + sizes * (np.nan_to_num(added) @ weights / weights.sum(axis=0))


def _named_by_verdicts(posterior: Posterior, run: _Run, y: Array, are_readings: bool) -> Iterator[Layer]:
    """Rings round the points that a verdict names; and beside readings, what the other data predict."""
    problem, name = posterior.problem, posterior.problem.series[run.series].label
    rows = [problem.points[point][1] for point in run.points] if posterior.misfits else []
    subjects = [
        name if name in posterior.misfits else f"{name} at {problem.describe_row(row)}" for row in rows
    ]
    named = [n for n, subject in enumerate(subjects) if subject in posterior.misfits]
    if named and (name not in posterior.misfits or _GAP.search(posterior.misfits[name])):
        yield Layer("rings", run.x[named], y[named], _ALARM, "misfit")
    gaps = {n: gap for n in named if are_readings and (gap := _GAP.search(posterior.misfits[subjects[n]]))}
    if gaps:
        factors = np.array(
            [1 + float(gap[1]) / (100 if gap[2] == "above" else -100) for gap in gaps.values()]
        )
        yield Layer("points", run.x[list(gaps)], y[list(gaps)] / factors, _ALARM, "as the rest predict")


def fit(posterior: Posterior) -> Chart:
    """Data with 90 % credible (dark) and predictive (light) bands.

    Dashed: the law alone, without the series' offset and model error. For a spectrum it is the exponential
    law that describes it.
    """
    problem, rows, (panels, placed) = posterior.problem, posterior.rows(DRAWS), _placed(posterior)
    moments, rng = posterior.moments(rows), posterior.rng("figure")
    wanted = [(problem.series[run.series], state) for run, _, _ in placed for state in run.path]
    law_is_fit = "stress" not in problem.model.varies and problem.model.has_loss
    ends = np.cumsum([len(run.path) for run, _, _ in placed])[:-1]
    laws = alone = np.split(problem.on_plugs(rows, wanted), ends)
    if problem.reported_law and problem.reported_law is not problem:
        reported = posterior._replace(problem=problem.reported_law)
        alone = np.split(reported.problem.on_plugs(reported.rows(DRAWS), wanted), ends)
    for (run, panel, colour), law, dashed in zip(placed, laws, alone, strict=True):
        measured = problem.series[run.series].measured
        _, shifted, noisy = (
            as_measured(measured, curve)
            for curve in along_series(problem, rows, moments, run.series, run.path, law, rng)
        )
        if law_is_fit:
            # A model error follows every point, and only the law is an answer.
            places = rng.integers(len(law), size=law.shape[1])
            misses = (noisy - (shifted := as_measured(measured, law)))[places, np.arange(law.shape[1])]
            noisy = shifted + misses
        if len(run.path) > 1:
            panel.layers.append(Layer("band", run.path_x, _smooth_band(shifted, noisy), colour, alpha=0.15))
            panel.band(run.path_x, shifted, colour, alpha=0.35)
            # A strain's zero is arbitrary, so the law alone would lie anywhere.
            panel.layers += [
                Layer("dashed", run.path_x, as_measured(measured, quantiles(dashed)[1]), colour)
            ] * bool(problem.reported_law and not (measured.cumulative or law_is_fit))
        else:
            panel.layers.append(Layer("intervals", run.path_x, quantiles(noisy)[::2], colour, alpha=0.4))
        values = as_measured(measured, problem.arrays.points["value"][run.points])
        panel.layers += [
            _points(problem, run, values, colour),
            *_named_by_verdicts(posterior, run, values, True),
        ]
    alone_is = "law alone" if problem.reported_law is problem else "best exponential law"
    key = (
        *BAND_KEY,
        ("light", "90 % of new readings"),
        *[("dashed", alone_is)] * bool(problem.reported_law),
        ("rings", "readings that the other data contradict"),
    )
    return Chart("data and fit", panels, key=key, remark=_remark_on_fit(placed, law_is_fit))


def _remark_on_fit(placed: list[tuple[_Run, Panel, str]], law_is_fit: bool) -> str:
    curves = [(id(panel), colour) for run, panel, colour in placed if len(run.path) > 1]
    sentences = ["Points are the readings."]
    if curves and law_is_fit:
        sentences.append("The band is the law, whose level is as uncertain as the offset of the readings.")
    elif curves:
        sentences.append("The line includes each series' own offset.")
    if len(set(curves)) < len(curves):
        sentences.append("Lines of one colour differ in their load path, frequency or sweep.")
    if len(curves) < len(placed):
        sentences.append("A bar holds 90 % of new readings at its state.")
    return " ".join(sentences)


def residuals(posterior: Posterior) -> Chart:
    """Each point less what the other points predict, in standard deviations."""
    problem, rows, (panels, placed) = posterior.problem, posterior.rows(DRAWS), _placed(posterior)
    residual, variance, _ = predictive.leave_one_out(problem.arrays, rows, posterior.moments(rows))
    sizes = quantiles(residual / np.sqrt(variance))[1]
    for panel in panels:
        assert panel.y
        panel.y = Axis(f"residual of {panel.y.label.partition(' [')[0]} [s.d.]")
        panel.shade("span_y", -2, 2, GREY)
    for run, panel, colour in placed:
        panel.layers += [
            Layer("line", run.x, sizes[run.points], colour, alpha=0.5),
            _points(problem, run, sizes[run.points], colour),
            *_named_by_verdicts(posterior, run, sizes[run.points], False),
        ]
    return Chart(
        "residuals",
        panels,
        key=(("light", "within two standard deviations"),),
        remark="A residual is a reading less what the other readings predict, in standard deviations.",
    )
