"""A test of transverse isotropy from the data alone: nu_vh / E_0 = nu_hv / E_90 (Szewczyk et al., 2018)."""

import math
from collections.abc import Iterator

import numpy as np

from ..models.base import Verdict
from ..posterior.likelihood import offset_size
from .residuals import Fitted

_COLUMNS = ("nu_vh", "E_0", "nu_hv", "E_90")
_LIMIT = 3.0
"""Standard deviations."""


def symmetry_verdicts(fit: Fitted) -> Iterator[Verdict]:
    problem = fit.problem
    index = {series.measured.name: n for n, series in enumerate(problem.series) if series.rows}
    if problem.model.symmetry == "orthorhombic" or not index.keys() >= {*_COLUMNS}:
        return
    # Each plug may have rows of its own, so values are matched by their state.
    by_state = [
        {problem.states[row][:6]: problem.rows.numbers[name][row] for row in problem.series[index[name]].rows}
        for name in _COLUMNS
    ]
    if not (states := [state for state in by_state[0] if all(state in of_state for of_state in by_state)]):
        return
    means, errors = [float(np.mean([of_state[state] for state in states])) for of_state in by_state], []
    for name, mean in zip(_COLUMNS, means, strict=True):
        record, points = fit.run.target.series[index[name]], fit.run.target.points[fit.spans[index[name]]]
        # The usual or the stated scatter: the inferred one would grow to hide the very gap that is sought.
        scatter = fit.run.target.constants[record["scatter_row"]] ** 2 * (
            points["absolute"] + points["relative"] * mean**2
        )
        errors.append(
            math.sqrt(
                offset_size(record, mean) ** 2 + (points["known_variance"] + scatter).mean() / len(states)
            )
        )
    across, along = means[0] / means[1], means[2] / means[3]
    spread = math.hypot(
        math.hypot(errors[0], across * errors[1]) / means[1],
        math.hypot(errors[2], along * errors[3]) / means[3],
    )
    gap = abs(across - along) / spread
    text = (
        f"nu_vh / E_0 is {across:.3g} and nu_hv / E_90 is {along:.3g} per GPa, {gap:.1f} standard "
        "deviations apart."
    )
    if gap > _LIMIT:
        yield Verdict(
            "not_ti",
            "",
            f"{text} In one TI rock they are equal, so the plugs differ, or are not cut along its axes.",
        )
    else:
        yield Verdict("ti_symmetry", "", f"{text} That agrees with TI symmetry.")
