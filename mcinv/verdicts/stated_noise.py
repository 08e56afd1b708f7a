"""A stated scatter that is too small. It looks like a misfit, but the cure is another."""

import math

import numpy as np

from ..models.base import Verdict
from .misfit import misfits
from .residuals import Fitted, Refit

_EXCESS = 3.0
"""Standard deviations of chi-squared, beyond which a refit with the scatter inferred is worth its cost."""
_ENOUGH_POINTS, _ROUGH = 8, 0.4
"""Among so many residuals, a correlation of neighbours below this is within two standard errors of noise."""
_TOO_SMALL = 1.4
"""An interval that is too narrow by less still holds the truth three times in four."""


def _stated_groups(fit: Fitted) -> dict[str, list[int]]:
    """The points whose scatter is stated, in the config or in a column, by the name of that scatter."""
    groups: dict[str, list[int]] = {}
    points = fit.run.target.points
    for series, span, row in zip(fit.problem.series, fit.spans, fit.scatter_rows, strict=True):
        for n in range(span.start, span.stop):
            if row not in fit.raised or not (points[n]["relative"] or points[n]["absolute"]):
                groups.setdefault(series.noise.scatter.name, []).append(n)
    return groups


def _stated_sizes(fit: Fitted, name: str, points: list[int]) -> tuple[float, float]:
    """That of the config and that of a column, in the unit of the scatter's parameter."""
    records, row = fit.run.target.points[points], fit.problem.row_of.get(name)
    scale = np.abs(records["value"]) if fit.problem.points[points[0]][0].noise.relative_scatter else 1.0
    fixed = 0.0 if row is None or row in fit.raised else float(fit.means[row])
    return fixed, float(np.median(np.sqrt(records["known_variance"]) / scale))


def noise_verdicts(fit: Fitted, refit: Refit) -> list[Verdict]:
    """If there are any, they come with the misfits that remain once the scatter is right."""
    strained = {
        name: points
        for name, points in ({} if fit.problem.freedom else _stated_groups(fit)).items()
        if (fit.points[points] ** 2).sum() > len(points) + _EXCESS * math.sqrt(2 * len(points))
    }
    if not strained:
        return []
    others, freed = misfits(Fitted(problem := fit.problem.with_inferred_errors(), refit(problem)), refit)
    found, sure, first = [], False, problem.model.headline[0]
    for name, points in strained.items():
        if name not in freed.index:
            continue
        (fixed, column), noise = _stated_sizes(fit, name, points), fit.problem.points[points[0]][0].noise
        stated, (low, median, _) = math.hypot(fixed, column), freed.quantiles(name)
        residuals = fit.points[points]
        # A few points cannot show whether their misfit is rough or smooth, so then the refit must be sure.
        rough = len(residuals) >= _ENOUGH_POINTS and residuals[1:] @ residuals[:-1] < _ROUGH * (
            residuals @ residuals
        )
        shown = math.hypot(median, column)
        sure |= bool(shown > _TOO_SMALL * stated and (rough or low > max(fixed, column / 2)))
        # By chance a few points may scatter smoothly, and the refit then takes that for model error.
        shown = shown if shown > _TOO_SMALL * stated else stated * math.sqrt(np.mean(residuals**2))
        if shown > _TOO_SMALL * stated:
            key, unit = (
                name.removeprefix("scatter_"),
                "" if noise.scatter.unit == "1" else f" {noise.scatter.unit}",
            )
            sizes = [
                f"{100 * size:.2g} %" if noise.relative_scatter else f"{size:.2g}{unit}"
                for size in (stated, shown)
            ]
            text = (
                f"The stated scatter of {key}, {sizes[0]}, is too small: its points scatter by about "
                f"{sizes[1]}, so the intervals are too narrow. With `noise: "
                f"{{{key}: {{scatter: infer}}}}`, {first} is about {freed.estimate(first)}."
            )
            found.append(Verdict("noise_too_small", key, text))
    # One laboratory stated them all, so one that is surely too small speaks for those that seem so.
    return found + others if sure else []
