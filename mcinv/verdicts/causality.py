"""A sweep whose modulus and 1/Q contradict each other.

By the Kramers-Kronig relation, d ln M / d ln f is close to 2 / (pi Q) wherever the loss varies smoothly.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..errors import some
from ..models.base import Verdict
from ..problem import Problem
from ..problem.series import Series
from ..vocabulary.columns import base_of

_APPROXIMATE = 0.3
"""Of the larger rise. A peak just beyond the band makes the relation so far out."""
_PHASE_ERROR, _LEAST_GAP = 0.01, 0.02
"""Of 1/Q, which is the rig's usual offset; and of ln M, which is its usual drift."""
_FEWEST_POINTS = 4


def _rises(problem: Problem, modulus: Series, loss: Series) -> tuple[float, float, float] | None:
    """Of ln M over their common frequencies: as measured, as the loss implies, and the width in ln f."""
    common = {row for point in modulus.rows for row in modulus.rows_of(point)}
    common &= {row for point in loss.rows for row in loss.rows_of(point)}
    if len(common) < _FEWEST_POINTS:
        return None
    rows = sorted(common, key=lambda row: problem.states[row].frequency)
    along = np.log([problem.states[row].frequency for row in rows])
    values, inverse_q = (problem.rows.numbers[series.measured.name][rows] for series in (modulus, loss))
    if loss.measured.reading == "loss":
        inverse_q = inverse_q / values
    power = 2 if modulus.measured.reading == "velocity" else 1
    implied = 2 / math.pi * np.append(0, np.cumsum(np.diff(along) * (inverse_q[1:] + inverse_q[:-1]) / 2))
    # Straight lines through both, so that no single end point decides.
    measured, expected = np.polyfit(along, np.column_stack([power * np.log(values), implied]), 1)[0] * np.ptp(
        along
    )
    return measured, expected, float(np.ptp(along))


def sweep_verdicts(problem: Problem) -> Iterator[Verdict]:
    sweeps = [series for series in problem.series if series.is_sweep]
    found = {}
    for loss in (series for series in sweeps if series.measured.reading in ("inv_q", "loss")):
        for modulus in (series for series in sweeps if series.measured.name == base_of(loss.measured.name)):
            if rises := _rises(problem, modulus, loss):
                measured, implied, width = rises
                allowed = math.hypot(
                    _APPROXIMATE * max(abs(measured), abs(implied)), 2 / math.pi * _PHASE_ERROR * width
                )
                if (excess := abs(measured - implied) / (allowed + _LEAST_GAP)) > 1:
                    found[modulus.label] = excess, measured, implied
    if found:
        labels = sorted(found, key=found.__getitem__, reverse=True)
        _, measured, implied = found[labels[0]]
        text = (
            f"The modulus and the loss contradict each other in {some(labels, 4)}. In the first the "
            "modulus changes "
            f"by {100 * math.expm1(measured):+.0f} %, and its loss implies "
            f"{100 * math.expm1(implied):+.0f} % "
            "(Kramers-Kronig). The fit puts that down to the sweep's drift. Check the rig's phase and "
            "resonances."
        )
        yield Verdict("not_causal", labels[0], text)
