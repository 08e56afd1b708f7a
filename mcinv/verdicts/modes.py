"""A posterior in two separate parts, whose median may lie where there is next to none of it."""

from collections.abc import Iterator

import numpy as np

from ..compiled.functions import Array
from ..models.base import Verdict
from ..problem import Problem
from ..sampling.diagnostics import ESS_BULK, SD
from ..sampling.run import Run
from ..vocabulary.wording import estimate

_SLICES, _DRAWS_PER_SLICE = 40, 20
"""The draws are cut into slices of equal mass, whose widths are then good to about a fifth."""
_LEAST_SHARE = 0.1
"""A smaller mode moves the 90 % interval, but leaves the median its meaning."""
_VALLEY = 4.0
"""Between separate modes the density is lower than at either by this factor, far beyond that noise."""


def _valley(ordered: Array, slices: int) -> int | None:
    """The number of draws below the deepest valley, if there is one."""
    cuts = np.arange(slices + 1) * (len(ordered) - 1) // slices
    widths, margin = np.diff(ordered[cuts]), max(3, round(_LEAST_SHARE * slices))
    smooth = np.convolve(widths, np.ones(3) / 3, "valid")
    peaks = np.maximum(np.minimum.accumulate(smooth)[:-4], np.minimum.accumulate(smooth[::-1])[::-1][4:])
    depths = (widths[3:-3] / peaks)[margin - 3 : slices - margin - 3]
    if not depths.max(initial=0) > _VALLEY:
        return None
    start, stop = cuts[margin + depths.argmax() :][:2]
    return int(start + np.diff(ordered[start : stop + 1]).argmax() + 1)


def mode_verdicts(problem: Problem, run: Run) -> Iterator[Verdict]:
    """For the first headline quantity that shows them; the others' follow from it."""
    index = {quantity.name: n for n, quantity in enumerate(problem.quantities)}
    # Of a spectrum, the others pile up at the limits of the law that describes it, which makes no mode.
    for name in problem.model.headline[: 1 if problem.model.description else None]:
        n = index[name]
        if not (run.described[n, SD] > 0 and run.described[n, ESS_BULK] >= 10 * _DRAWS_PER_SLICE):
            continue
        ordered = np.sort(run.values[n], axis=None)
        slices = min(_SLICES, int(run.described[n, ESS_BULK]) // _DRAWS_PER_SLICE)
        if cut := _valley(np.log(ordered) if ordered[0] > 0 else ordered, slices):
            parts = [
                f"{estimate(*np.quantile(part, [0.05, 0.5, 0.95]), unit=problem.quantities[n].unit)} with "  # type: ignore[misc]
                f"{100 * len(part) / len(ordered):.0f} % of the posterior"
                for part in np.split(ordered, [cut])
            ]
            text = (
                f"{name} has two separate modes: {parts[0]}, and {parts[1]}. Its median means little; quote "
                "both."
            )
            yield Verdict("two_modes", name, text)
            return
