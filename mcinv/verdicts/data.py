"""All that the residuals of one sample say, in the order in which one cause rules out another."""

from ..models.base import Verdict
from .influence import deciding_row
from .misfit import misfits
from .residuals import Fitted, Refit
from .smooth_misfit import differing_plugs, law_misses, smooth_misfit
from .stated_noise import noise_verdicts
from .trends import trend_verdicts


def data_verdicts(fit: Fitted, refit: Refit) -> list[Verdict]:
    if found := trend_verdicts(fit.problem) or noise_verdicts(fit, refit):
        return found
    found, rest = misfits(fit, refit)
    points = [verdict for verdict in found if verdict.kind == "misfit_point"]
    if deciding := deciding_row(rest if points else fit, refit):
        # With that row, a whole series may have taken the blame.
        found, rest = misfits(deciding[1], refit)
        found = [*points, deciding[0], *found]
    named = any(verdict.kind == "misfit_series" for verdict in found)
    return [*found, *differing_plugs(rest), *law_misses(fit), *(() if named else smooth_misfit(rest))]
