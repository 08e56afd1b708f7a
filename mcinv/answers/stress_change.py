"""The other way round: from an observed change of velocity to the change of stress behind it."""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from ..compiled.functions import Array
from ..errors import InputError
from ..vocabulary.columns import Names, States
from .conditions import LOADS, parse_conditions
from .notes import note, rock_of
from .predict import LEVELS, Row, labelled, responders
from .quantities import values_of
from .stored import Stored

_GRID = 801


def stress_change(
    stored: Stored, quantity: str, at: States, observed: float, error: float, samples: Names = None
) -> list[Row]:
    """The posterior of a change in effective pressure, given a relative change and its standard error.

    The prior is flat from zero pressure to twice the highest that was measured or given.
    """
    if not (error > 0 and math.isfinite(observed + error)):
        raise InputError("The observed change needs an error above 0, as in --error 0.1%.")
    found = []
    for index, posterior, responder in responders(stored, samples):
        responder = replace(responder, rows=posterior.rows(1000))
        for conditions in parse_conditions(at):
            if "pressure" not in conditions or len(conditions.keys() & {*LOADS}) > 1:
                raise InputError(
                    "Give the effective pressure before the change, as in --at pressure=30, "
                    "and no other stress."
                )
            start, highest = (
                conditions["pressure"],
                max(sum(s[:3]) / 3 - s.pore_pressure for s in posterior.problem.states),
            )
            top = 2 * max(highest, start)
            grid = np.linspace(0, top, _GRID // 8)
            before, *others = values_of(
                posterior, responder, quantity, [conditions | {"pressure": p} for p in (start, *grid)]
            )
            relative = np.array(others) / before - 1
            grid, weights, fits = _posterior_on_grid(grid, relative, observed, error)
            levels = (
                np.interp(list(LEVELS.values()), np.cumsum(weights) - weights / 2, grid)
                if fits
                else np.full(3, np.nan)
            )
            reached = [conditions | {"pressure": p} for p in (start, *levels[: 3 * fits])]
            remark = "" if fits else f"no pressure from 0 to {top:g} MPa gives such a change"
            if fits and weights[grid > 0.95 * top].sum() > 0.01:
                remark = f"only a lower bound: the prior ends at {top:g} MPa"
            described = dict(zip(LEVELS, (levels - start).tolist(), strict=True))
            found.append(
                {
                    "sample": posterior.problem.name,
                    **labelled(conditions),
                    "quantity": "pressure change",
                    "unit": "MPa",
                    **described,
                    "note": note(
                        posterior, responder, stored.file.verdicts(index), quantity, reached, before, remark
                    ),
                    "rock": rock_of(responder, quantity, reached),
                }
            )
    return found


def _posterior_on_grid(
    grid: Array, relative: Array, observed: float, error: float
) -> tuple[Array, Array, bool]:
    """Each cell's weight is the likelihood integrated across it, so that a small error needs no fine grid."""
    possible, fine = np.isfinite(relative), np.linspace(grid[0], grid[-1], _GRID)
    filled = np.take_along_axis(
        relative, np.maximum.accumulate(np.where(possible, np.arange(len(grid))[:, None], 0)), axis=0
    )
    misfit = (PchipInterpolator(grid, np.nan_to_num(filled))(fine) - observed) / error
    steps, middle = np.diff(misfit, axis=0), (misfit[1:] + misfit[:-1]) / 2
    with np.errstate(all="ignore"):
        likelihood = np.where(
            np.abs(steps) > 1e-3,
            np.diff(ndtr(misfit), axis=0) / steps,
            np.exp(-0.5 * middle**2) / math.sqrt(2 * math.pi),
        )
    centres = (fine[1:] + fine[:-1]) / 2
    weights = (likelihood * possible[np.searchsorted(grid, centres)]).mean(axis=1)
    reached = np.nanmean((np.abs(misfit).min(axis=0) < 4) | (misfit[0] * misfit[-1] < 0))
    return centres, weights / max(weights.sum(), 1e-300), bool(reached > 0.002)
