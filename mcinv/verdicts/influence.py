"""One row that decides a result. At an end of the range the law can bend to fit a reading that it does not
describe, such as an unconfined one, and then no residual shows it.
"""

from ..errors import some
from ..models.base import Verdict
from ..posterior.target import parameters_at
from ..problem import Problem
from .misfit import exclusion
from .residuals import Fitted, Refit

_SUSPICIOUS, _DECISIVE = 1.5, 2.3
"""Standard deviations: of the posterior, for the mode without the row; and of the posterior without the
row, for the median with it. A sound row that merely informs exceeds the second once in a hundred times."""
_SUSPICIOUS_GAIN = 1.5
"""In log density. A decisive shift costs about 2.6, and in 300 real samples none cost under 1.6."""


def _place(problem: Problem, rows: list[int]) -> str:
    """The states that they share; or all, of the first."""
    first, *others = (problem.describe_row(row).split(", ") for row in rows)
    return ", ".join([part for part in first if all(part in other for other in others)] or first)


def _is_suspicious(fit: Fitted, end: int, name: str) -> bool:
    if fit.problem.model.description:
        # Without an end row a spectrum's mode always moves, since nothing else holds that end.
        return fit.end_gains[end] > _SUSPICIOUS_GAIN
    silenced = fit.silenced(fit.ends[end])
    mode = fit.problem.values(parameters_at(silenced, fit.mode_of(silenced)), name)
    return fit.distance(name, mode.item()) > _SUSPICIOUS


def deciding_row(fit: Fitted, refit: Refit) -> tuple[Verdict, Fitted] | None:
    """The verdict, and the fit without that row."""
    problem, name = fit.problem, fit.problem.model.headline[0]
    for end, points in enumerate(fit.ends):
        if not _is_suspicious(fit, end, name):
            continue
        other = Fitted(reduced := problem.without(points, unmeasured=True), refit(reduced))
        if other.distance(name, fit.quantiles(name)[1]) > _DECISIVE:
            rows = sorted({problem.points[n][1] for n in points})
            place, lines = _place(problem, rows), some(dict.fromkeys(problem.rows.line[rows]))
            text = (
                f"The row at {place} (line {lines}) decides {name}: it is {fit.estimate(name)} with that "
                f"row, and {other.estimate(name)} without it. If it was measured in another way, such as "
                f"unconfined, exclude it: {exclusion(problem, points, whole_rows=True)}. "
                f"{problem.model.remedy}"
            )
            return Verdict("deciding_row", place, text.strip()), other
    return None
