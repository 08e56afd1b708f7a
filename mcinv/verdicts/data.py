"""All that the residuals of one sample say, in the order in which one cause rules out another."""

import math

from ..models.base import Verdict
from .influence import deciding_row
from .misfit import misfits, poor_shapes
from .residuals import Fitted, Refit
from .smooth_misfit import differing_plugs, smooth_misfit
from .stated_noise import noise_verdicts
from .trends import trend_verdicts


def data_verdicts(fit: Fitted, refit: Refit) -> tuple[list[Verdict], float]:
    """With the consequence of the misfits: how far a headline value moves without them, or NaN if unknown."""
    if verdicts := trend_verdicts(fit.problem) or noise_verdicts(fit, refit):
        return verdicts, math.nan
    verdicts, rest = misfits(fit, refit)
    points = [verdict for verdict in verdicts if verdict.kind == "misfit_point"]
    if deciding := deciding_row(rest if points else fit, refit):
        # With that row, a whole series may have taken the blame.
        verdicts, rest = misfits(deciding[1], refit)
        verdicts = [*points, deciding[0], *verdicts]
    consequence = math.nan if any(poor_shapes(rest)) else rest.shift(rest.most_moved(fit), fit)
    named = any(verdict.kind == "misfit_series" for verdict in verdicts)
    return [*verdicts, *differing_plugs(rest), *(() if named else smooth_misfit(rest))], consequence
