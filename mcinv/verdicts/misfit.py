"""Naming a series or a point that the model cannot fit.

A bad value drags the fit and inflates the scatter until it no longer stands out. So a suspect is
left out, the sample is fitted again, and the suspect is judged against that fit.
"""

import json
import math
from collections.abc import Iterator

import numpy as np

from ..models.base import Verdict
from ..posterior import predictive
from ..problem import Problem
from ..problem.series import Series
from .residuals import Fitted, Refit, is_wavy
from .slips import likeliest_slip
from .surprise import tail_chance, unseen_tail_chance

_MOST_SUSPECTS = 3
"""With more, the model is at fault and not the values."""
_FALSE_ALARMS = 0.02
"""The chance that a sound sample has a point named."""
_OFFSET_LIMIT = 3.3
"""Standard deviations: one sound series in a thousand."""
_RAISED_SCATTER, _EXCESSIVE_SCATTER = 0.8, 1.6
"""In standard deviations of its prior: by default 0.7 % and 1.5 % for a velocity."""
_EXCESSIVE_MODEL_ERROR = 2.5
"""Likewise. The intervals allow for a law that is somewhat wrong, not for one that is far off."""
_FAR_OFF = 1.5
"""A law that misses a modulus or a velocity by this factor is wrong there, however small beside its rise."""
_NEGLIGIBLE = 0.001
"""A relative scatter that is below what any laboratory can repeat."""


def _suspects(fit: Fitted) -> Iterator[tuple[list[int], bool]]:
    """Groups of points to leave out, each a whole series or not. This only screens, so it is generous."""
    sizes, everything = np.abs(fit.offsets), list(range(len(fit.points)))
    for worst in np.argsort(-sizes)[:2]:
        if sizes[worst] > _OFFSET_LIMIT - 0.5 and len(sizes) > 1:
            yield everything[fit.spans[worst]], True
    # A series far enough off is no longer taken for an offset, and raises the scatter instead.
    means = {n: abs(fit.points[span].mean()) for n, span in enumerate(fit.spans) if everything[span]}
    farthest = max(means, key=means.__getitem__)
    if (
        fit.raised.get(fit.scatter_rows[farthest], 0) > _RAISED_SCATTER
        and means[farthest] > 1
        and len(means) > 2
    ):
        yield everything[fit.spans[farthest]], True
    if fit.problem.model.description and not fit.problem.freedom:
        yield from [(points, False)] if (points := likeliest_slip(fit)) else []
        return
    scatter_row = np.array(fit.scatter_rows)[predictive.series_of_points(fit.run.target)]
    for row in set(scatter_row.tolist()):
        group = np.flatnonzero(scatter_row == row)
        squares = fit.points[group] ** 2
        worst = int(squares.argmax())
        stands_out = math.sqrt(squares[worst] * (len(group) - 1) / (squares.sum() - squares[worst] + 1e-9))
        if row not in fit.raised or fit.problem.freedom:
            suspicious = squares[worst] > 3**2 and stands_out > 2.2
        else:
            # Scatters may be tied to each other, and one slip then raises them all.
            raised = max(fit.raised.get(other, 0) for other in fit.scatter_rows) > _RAISED_SCATTER
            suspicious = (stands_out > 4 and squares[worst] > 4) or (
                raised and stands_out > min(3.2, 1 + len(group) / 10)
            )
        # Among many points the largest is always large, and a refit could not condemn it.
        if suspicious and (
            len(group) < 50 or math.erfc(math.sqrt(squares[worst] / 2)) * len(group) < 5 * _FALSE_ALARMS
        ):
            yield [int(group[worst])], False


def _worst_factor(fit: Fitted, series: Series, span: slice) -> float:
    """By which the law misses a run of values; 1 if it is not systematic."""
    values, measured = fit.run.target.points["value"][span], series.measured
    if measured.signed or measured.reading == "loss" or not is_wavy(fit.law_residuals[span]):
        return 1.0
    return float(np.exp(np.quantile(np.abs(np.log(values / fit.law[span])), 0.9)))


def _runs_in_waves(fit: Fitted, series: Series, span: slice) -> bool:
    """And by enough to matter: data with no noise, as from a smoothed curve, always do."""
    row = fit.scatter_rows[fit.problem.series.index(series)]
    is_negligible = row in fit.raised and series.noise.relative_scatter and fit.means[row] < _NEGLIGIBLE
    return is_wavy(fit.points[span]) and not is_negligible


def exclusion(problem: Problem, points: list[int], whole_rows: bool = False) -> str:
    """The config line that leaves these points out."""
    entries = {
        f"{{sample: {json.dumps(problem.name, ensure_ascii=False)}, "
        + f"column: {series.measured.name}, " * (not whole_rows)
        + f"line: {problem.rows.line[member]}}}": None
        for series, row in (problem.points[n] for n in points)
        for member in series.rows_of(row)
    }
    return f"`exclude: [{', '.join(entries)}]`"


def _has_wrong_shape(fit: Fitted) -> bool:
    pairs = zip(fit.problem.series, fit.spans, strict=True)
    return any(
        _runs_in_waves(fit, series, span) or _worst_factor(fit, series, span) > _FAR_OFF
        for series, span in pairs
    )


def _culprit(fit: Fitted, refit: Refit) -> tuple[list[Verdict], Fitted] | None:
    """Where series contradict each other, the one at fault is that without which the rest fit best."""
    condemned: list[tuple[list[Verdict], Fitted]] = []
    tried = []
    for points, is_series in _suspects(fit):
        if condemned and not is_series:
            break
        if points not in tried:
            tried.append(points)
            other = Fitted(reduced := fit.problem.without(points), refit(reduced))
            groups = [points] if is_series else [[point] for point in points]
            if verdicts := [
                verdict for each in groups if (verdict := _judge(fit, each, is_series, other, points))
            ]:
                condemned.append((verdicts, other))
    return max(condemned, key=lambda pair: pair[1].run.log_evidence, default=None)


def misfits(fit: Fitted, refit: Refit) -> tuple[list[Verdict], Fitted]:
    """The verdicts, and the fit without what they name."""
    found: list[Verdict] = []
    # If the model's shape is wrong, no single value is to blame.
    while len(found) < _MOST_SUSPECTS and (found or not _has_wrong_shape(fit)):
        if not (culprit := _culprit(fit, refit)):
            break
        found, fit = [*found, *culprit[0]], culprit[1]
    return [*found, *poor_shapes(fit)], fit


def _judge(
    fit: Fitted, points: list[int], is_series: bool, without: Fitted, left_out: list[int]
) -> Verdict | None:
    problem, target = fit.problem, fit.silenced([n for n in left_out if n not in points])
    rows = problem.parameter_rows(dict(zip(without.index, without.run.values, strict=True)))
    moments = predictive.moments(target, rows, problem.predict(rows))
    (series, row), values = problem.points[points[0]], target.points["value"][points, None]
    if is_series:
        residual, size = (
            (values - moments.mean[points]).mean(axis=0),
            moments.model_error[problem.series.index(series)],
        )
        variance = moments.offset[points].mean(axis=0) ** 2 + moments.variance[points].mean(axis=0) / len(
            points
        )
        variance += size**2 * (target.shapes[points].mean(axis=0) ** 2).sum()
    else:
        residual, variance = (part[points[0]] for part in predictive.leave_one_out(target, rows, moments)[:2])
    chance = tail_chance(residual, variance)
    if not is_series:
        chance = max(chance, unseen_tail_chance(residual))
    if not chance < (
        math.erfc(_OFFSET_LIMIT / math.sqrt(2)) if is_series else _FALSE_ALARMS / len(problem.points)
    ):
        return None
    gap, measured = float(np.nanmedian(residual)), float(values.mean())
    if series.measured.logarithmic:
        gap, measured = math.exp(measured) * -math.expm1(-gap), math.exp(measured)
    absolute = (
        series.measured.dimension == "ratio"
        or series.measured.reading == "loss"
        or series.measured.cumulative
    )
    size = f"{abs(gap):.2g}" if absolute else f"{float(f'{100 * abs(gap / (measured - gap)):.2g}'):g} %"
    size += " GPa" * (series.measured.reading == "loss")
    off = f"{size} {'above' if gap > 0 else 'below'} what the other data predict"
    moved = without.most_moved(fit)
    effect = f"Without it, {moved} is {without.estimate(moved)}."
    if is_series:
        text = (
            f"The model cannot fit {series.label}: it lies {off}. {effect} If that plug or pick differs "
            f"from the others, raise its offset, or exclude it{_whole_column(problem, series)}. "
            f"{_freer(problem)}"
        )
        return Verdict("misfit_series", series.label, text.strip())
    place = problem.describe_row(row)
    subject = series.label + f" at {place}" * bool(place)
    advice = (
        "The Student-t errors give it little weight."
        if target.freedom
        else f"{effect} If it is a slip, correct it, or exclude it: {exclusion(problem, points)}."
    )
    text = f"The model cannot fit {subject} (line {problem.rows.line[row]}): {measured:g} is {off}. {advice}"
    return Verdict("misfit_point", subject, text)


def _whole_column(problem: Problem, series: Series) -> str:
    if series.label != series.measured.name:
        return ""
    return (
        f": `exclude: [{{sample: {json.dumps(problem.name, ensure_ascii=False)}, column: {series.label}}}]`"
    )


def _freer(problem: Problem) -> str:
    """The options that might fit an anisotropic rock, where the data could show one."""
    plugs, model = {series.measured.plug for series in problem.series} - {None}, problem.model
    loaded = any(len({*state[:3]}) > 1 for state in problem.states)
    options = []
    if len(plugs) > 1 and model.symmetry == "isotropic":
        options.append("`model.symmetry: ti`" if "axis_2" not in plugs else "`model.symmetry: orthorhombic`")
    elif "axis_2" in plugs and model.symmetry == "ti":
        options.append("`model.symmetry: orthorhombic`")
    if model.tensor == "isotropic" and (loaded or (len(plugs) > 1 and model.symmetry != "isotropic")):
        options.append("`model.tensor: per_axis` or `cubic`")
    if not options or "symmetry" not in model.options:
        return ""
    return f"If the rock is more anisotropic than this model, try {', or '.join(options)}."


def poor_shapes(fit: Fitted) -> Iterator[Verdict]:
    problem, overall = fit.problem, (fit.points**2).mean() if len(fit.points) else 0.0
    too_far = (
        fit.raised.get(problem.row_of.get(problem.model.error_parameter.name, -1), 0) > _EXCESSIVE_MODEL_ERROR
    )
    for series, span, scatter_row, offset in zip(
        problem.series, fit.spans, fit.scatter_rows, fit.offsets.tolist(), strict=True
    ):
        if not series.rows:
            continue
        residuals, raised, remedy = fit.points[span], fit.raised.get(scatter_row), problem.model.remedy
        count, squares = len(residuals), float(residuals @ residuals)
        if _runs_in_waves(fit, series, span):
            reason = "its residuals run in long waves instead of scattering"
        elif (factor := _worst_factor(fit, series, span)) > _FAR_OFF:
            reason = f"the law misses a part of it by a factor of {factor:.2g}"
        elif (
            too_far
            and series.noise.model_error
            and np.mean(fit.law_residuals[span] ** 2) >= 0.8 * np.mean(fit.law_residuals**2)
        ):
            share = 100 * fit.means[problem.row_of[problem.model.error_parameter.name]]
            reason = f"the law misses it by some {share:.0f} % of its rise, far more than is usual"
        elif raised is None and squares > count + 5 * math.sqrt(2 * count) + 5 and not problem.freedom:
            reason = f"its residuals are {math.sqrt(squares / count):.1f} times the stated scatter"
        elif raised is not None and raised > _EXCESSIVE_SCATTER and squares / count >= 0.8 * overall:
            size = fit.means[scatter_row]
            shown = f"{100 * size:.2g} %" if series.noise.relative_scatter else f"{size:.2g}"
            reason, remedy = f"it needs a scatter of {shown}, far more than is usual", ""
        elif abs(offset) > _OFFSET_LIMIT + 0.7:
            reason, remedy = f"it needs an offset of {abs(offset):.1f} times the stated one", ""
        else:
            continue
        if remedy and not series.noise.model_error:
            remedy += " `noise.model_error: infer` would allow for what the law misses."
        text = (
            f"The model cannot fit {series.label}: {reason}. The intervals may be too narrow. "
            f"{_freer(problem)} {remedy}"
        )
        yield Verdict("misfit_series", series.label, " ".join(text.split()))
