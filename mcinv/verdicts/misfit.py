"""Naming a series or a point that the model cannot fit.

A bad value drags the fit and inflates the scatter until it no longer stands out. So a suspect is
left out, the sample is fitted again, and the suspect is judged against that fit.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..compiled.functions import Array
from ..models.base import Verdict
from ..posterior import predictive
from ..posterior.target import log_densities, parameters_at
from ..problem import Problem
from ..sampling.diagnostics import MEDIAN, Q05, Q95
from ..sampling.run import Run
from ..vocabulary.wording import estimate

_DRAWS = 128
_MOST_SUSPECTS = 3
_FALSE_ALARMS = 0.02
"""The chance that a sound sample has a point named."""
_OFFSET_LIMIT = 3.3
_RAISED_SCATTER, _EXCESSIVE_SCATTER = 0.8, 1.6
"""In standard deviations of its prior: by default 0.7 % and 1.5 % for a velocity."""
_erfc = np.vectorize(math.erfc, otypes=[float])


@dataclass
class _Residuals:
    """Posterior means, for screening."""

    problem: Problem
    run: Run

    def __post_init__(self) -> None:
        target, flat = self.run.target, self.run.positions.reshape(len(self.run.positions), -1)
        positions = np.ascontiguousarray(flat[:, :: max(1, flat.shape[1] // _DRAWS)])
        rows = parameters_at(target, positions)
        moments = predictive.moments(target, rows, log_densities(target, positions, target.outputs)[2:])
        residual, variance = predictive.leave_one_out(target, rows, moments)
        self.points = (residual / np.sqrt(variance)).mean(axis=1)
        self.offsets = predictive.offsets(target, rows, moments)[0].mean(axis=1)
        self.scatter_row = target.series["scatter_row"][predictive.series_of_points(target)]
        self.scatter = rows.mean(axis=1)
        self.raised = dict(
            zip(target.coordinates["row"].tolist(), positions.mean(axis=1).tolist(), strict=True)
        )

    def suspects(self) -> Iterator[tuple[list[int], bool]]:
        """Groups of points to leave out, each a whole series or not."""
        target, sizes = self.problem.target, np.abs(self.offsets)
        for worst in np.argsort(-sizes)[:2]:
            if sizes[worst] > _OFFSET_LIMIT - 0.5 and len(sizes) > 1:
                yield list(range(*target.series[["start", "stop"]][worst].tolist())), True
        # A series far enough off is no longer taken for an offset, and raises the scatter instead.
        spans = [(start, stop, row) for start, stop, row, *_ in target.series.tolist() if stop > start]
        start, stop, row = max(spans, key=lambda span: abs(self.points[span[0] : span[1]].mean()))
        if (
            self.raised.get(row, 0) > _RAISED_SCATTER
            and abs(self.points[start:stop].mean()) > 1
            and len(spans) > 2
        ):
            yield list(range(start, stop)), True
        for row in set(self.scatter_row.tolist()):
            group = np.flatnonzero(self.scatter_row == row)
            squares = self.points[group] ** 2
            worst = int(squares.argmax())
            stands_out = math.sqrt(
                squares[worst] * (len(group) - 1) / (squares.sum() - squares[worst] + 1e-9)
            )
            if row not in self.raised or target.freedom:
                suspicious = squares[worst] > 3**2 and stands_out > 2.2
            else:
                raised = self.raised[row] > _RAISED_SCATTER
                suspicious = (stands_out > 4 and squares[worst] > 4) or (
                    raised and stands_out > min(3.2, 1 + len(group) / 10)
                )
            if suspicious:
                yield [int(group[worst])], False


def misfit_verdicts(problem: Problem, run: Run, refit: Callable[[Problem], Run]) -> Iterator[Verdict]:
    current = _Residuals(problem, run)
    if any(_is_wavy(current.points[start:stop]) for start, stop, *_ in problem.target.series.tolist()):
        # The model's shape is wrong, so no single value is to blame.
        yield from _poor_shapes(current)
        return
    for _ in range(_MOST_SUSPECTS):
        for points, is_series in current.suspects():
            reduced = current.problem.without(points)
            other = refit(reduced)
            if verdict := _judge(current.problem, points, is_series, reduced, other):
                yield verdict
                current = _Residuals(reduced, other)
                break
        else:
            break
    yield from _poor_shapes(current)


def _judge(
    problem: Problem, points: list[int], is_series: bool, reduced: Problem, run: Run
) -> Verdict | None:
    names = [quantity.name for quantity in reduced.quantities]
    rows, target = problem.parameter_rows(dict(zip(names, run.values, strict=True))), problem.arrays
    moments = predictive.moments(target, rows, problem.predict(rows))
    (series, row), values = problem.points[points[0]], target.points["value"][points, None]
    if is_series:
        residual = (values - moments.mean[points]).mean(axis=0)
        variance = moments.offset[points].mean(axis=0) ** 2 + moments.variance[points].mean(axis=0) / len(
            points
        )
    else:
        residual, variance = (part[points[0]] for part in predictive.leave_one_out(target, rows, moments))
    chance = float(np.nanmean(_erfc(np.abs(residual) / np.sqrt(2 * variance))))
    if not chance < (
        math.erfc(_OFFSET_LIMIT / math.sqrt(2)) if is_series else _FALSE_ALARMS / len(problem.points)
    ):
        return None
    gap, measured = float(np.nanmedian(residual)), float(values.mean())
    absolute = series.measured.dimension == "ratio" or series.measured.reading == "loss"
    size = f"{abs(gap):.2g}" if absolute else f"{float(f'{100 * abs(gap / (measured - gap)):.2g}'):g} %"
    size += " GPa" * (series.measured.reading == "loss")
    off = f"{size} {'above' if gap > 0 else 'below'} what the other data predict"
    first = names.index(problem.model.headline[0])
    low, median, high = run.described[first, [Q05, MEDIAN, Q95]]
    effect = f"Without it, {names[first]} is {estimate(low, median, high, reduced.quantities[first].unit)}."
    if is_series:
        text = (
            f"The model cannot fit {series.label}: it lies {off}. "
            f"{effect} If that plug or pick differs from the others, exclude it or raise its offset."
        )
        return Verdict("misfit_series", series.label, text)
    place = problem.describe_row(row)
    subject = series.label + f" at {place}" * bool(place)
    advice = (
        "The Student-t errors give it little weight."
        if target.freedom
        else f"{effect} If it is a slip, correct or exclude it."
    )
    text = f"The model cannot fit {subject} (line {problem.rows.line[row]}): {measured:g} is {off}. {advice}"
    return Verdict("misfit_point", subject, text)


def _is_wavy(residuals: Array) -> bool:
    count, squares = len(residuals), float(residuals @ residuals)
    return bool(
        count >= 8
        and squares > 0.5 * count
        and residuals[1:] @ residuals[:-1] > squares * max(0.5, 2.3 / math.sqrt(count))
    )


def _poor_shapes(fit: _Residuals) -> Iterator[Verdict]:
    spans, overall = fit.problem.target.series, (fit.points**2).mean() if len(fit.points) else 0.0
    for series, span, offset in zip(fit.problem.series, spans.tolist(), fit.offsets.tolist(), strict=True):
        start, stop, scatter_row = span[:3]
        if start == stop:
            continue
        own = fit.points[start:stop]
        count, squares, raised = len(own), float(own @ own), fit.raised.get(scatter_row)
        if _is_wavy(own):
            reason = "its residuals run in long waves instead of scattering"
        elif raised is None and squares > count + 5 * math.sqrt(2 * count) + 5 and not fit.problem.freedom:
            reason = f"its residuals are {math.sqrt(squares / count):.1f} times the stated scatter"
        elif raised is not None and raised > _EXCESSIVE_SCATTER and squares / count >= 0.8 * overall:
            size = fit.scatter[scatter_row]
            shown = f"{100 * size:.2g} %" if series.noise.relative_scatter else f"{size:.2g}"
            reason = f"it needs a scatter of {shown}, far more than is usual"
        elif abs(offset) > _OFFSET_LIMIT + 0.7:
            reason = f"it needs an offset of {abs(offset):.1f} times the stated one"
        else:
            continue
        yield Verdict(
            "misfit_series",
            series.label,
            f"The model cannot fit {series.label}: {reason}. The intervals assume that the model is right, "
            "so they may be too narrow.",
        )
