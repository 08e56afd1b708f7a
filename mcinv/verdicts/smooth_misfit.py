"""What the law misses, where the model error absorbs it: in a long series, between plugs, or in all samples.

The intervals allow for these. They are named because an option may remove them, and narrow the intervals.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import some
from ..models.base import Verdict
from ..sampling.diagnostics import MEDIAN
from ..store.record import Record
from .residuals import Fitted, is_wavy

_PLACES = ("lowest", "second lowest", "lower", "middle", "upper", "second highest", "highest")
_SIGN = "residual sign at the "
_SHARED, _FALSE_ALARMS = 0.75, 0.001
"""The share of samples with one sign that matters in a run of any size, and the chance of it by luck."""
_LARGE_MISS = 0.015
"""Of a velocity or a modulus. Least squares seldom leaves a third of this."""
_MISLEADING_MISS = 0.05
"""Likewise, where the law is only a description of a spectrum, and so is known to be approximate."""
_OFFSET_OF_VS = 0.02
_TREND = 3.3
"""Standard deviations: one sound plug in a thousand."""


def smooth_misfit(fit: Fitted) -> Iterator[Verdict]:
    problem = fit.problem
    missed = [
        series.label
        for series, span in zip(problem.series, fit.spans, strict=True)
        if series.noise.model_error and is_wavy(fit.law_residuals[span]) and not is_wavy(fit.points[span])
    ]
    if missed:
        text = (
            f"The law misses {some(missed)} in long waves. The intervals allow for that, but the parameters "
            f"describe only the measured range. {problem.model.remedy}"
        )
        yield Verdict("smooth_misfit", "", text.strip())


def law_misses(fit: Fitted) -> tuple[list[Verdict], float]:
    """The reported parameters, put into the law, against the data. Model error must not hide the gap.

    Also gives the largest miss that no offset explains, as a share of the reading.
    """
    problem, target = fit.problem, fit.problem.arrays
    description, reported = problem.model.description, problem.reported_law
    if not reported or not (description or any(series.noise.model_error for series in problem.series)):
        return [], math.nan
    if description and description.range != problem.model.spectrum_range:
        return [], math.nan
    medians = {name: fit.run.described[n, MEDIAN] for name, n in fit.index.items()}
    states = [(series, problem.state_of(series, row)) for series, row in problem.points]
    rows = reported.parameter_rows(medians)
    # A spectrum's fit has not compiled the exponential law, and one rock is not worth that.
    law = reported.on_plugs(rows, states, compiled=reported is problem)[:, 0]
    law = np.where(np.isfinite(law), law, fit.law)
    misses, largest_miss = {}, 0.0
    for series, span, scatter_row in zip(problem.series, fit.spans, fit.scatter_rows, strict=True):
        if not series.rows or series.measured.signed or series.measured.reading == "loss":
            continue
        gaps = law[span] / target.points["value"][span] - 1
        offset = (
            series.noise.offset if series.noise.relative_offset else series.noise.offset / law[span].mean()
        )
        scatter = fit.means[scatter_row] / (1 if series.noise.relative_scatter else law[span].mean())
        if series.measured.static:
            # Its usual errors are so large that they would excuse any law.
            offset, scatter = min(offset, _OFFSET_OF_VS), min(scatter, _LARGE_MISS / 4)
        worst = int(np.abs(gaps).argmax())
        # An offset would explain a gap of its own size, if it were the same all along the series.
        unexplained = np.abs(gaps - np.clip(np.median(gaps), -3 * offset, 3 * offset)).max()
        miss = max(unexplained, abs(gaps[worst]) - 2 * offset)
        largest_miss = max(largest_miss, float(miss))
        if miss > max(_MISLEADING_MISS if description else _LARGE_MISS, 4 * scatter):
            place = problem.describe_row(series.rows[worst])
            misses[f"{series.label} by {100 * gaps[worst]:+.2g} %" + (f" at {place}" if place else "")] = abs(
                gaps[worst]
            )
    if misses:
        largest = sorted(misses, key=misses.__getitem__, reverse=True)
        text = (
            f"With the reported parameters, the law alone misses {some(largest, 3)}. "
            "Predictions allow for that, but a curve drawn from the parameters will not. "
            f"{problem.model.remedy}"
        )
        return [Verdict("law_misses", "", text.strip())], largest_miss
    return [], largest_miss


def differing_plugs(fit: Fitted) -> Iterator[Verdict]:
    """A plug with more cracks than the others rises more steeply, in all of its waves."""
    trends: dict[str, list[float]] = {}
    if not fit.problem.model.plugs_may_differ:
        return
    for series, span in zip(fit.problem.series, fit.spans, strict=True):
        levels = np.log1p([max(fit.problem.level(row), 0) for row in series.rows])
        if series.measured.plug and not series.measured.signed and len(set(levels)) > 2:
            centred = levels - levels.mean()
            trend = fit.law_residuals[span] @ centred / math.sqrt(centred @ centred)
            trends.setdefault(series.measured.plug, []).append(trend)
    sizes = {plug: sum(of_plug) / math.sqrt(len(of_plug)) for plug, of_plug in trends.items()}
    if len(sizes) > 1 and abs(sizes[plug := max(sizes, key=lambda name: abs(sizes[name]))]) > _TREND:
        further = "; or, if many samples show this, `model.tensor: cubic`"
        further = ", with `closure: spectrum`" if fit.problem.model.description else further
        text = (
            f"Plug {plug} stiffens {'more' if sizes[plug] > 0 else 'less'} with stress than the other "
            "directions imply. Try `model.plugs: separate`, which lets plugs differ in their crack "
            f"porosity{further}."
        )
        yield Verdict("plugs_differ", plug, text)


def residual_signs(fit: Fitted) -> dict[str, float]:
    """Of the law's mean residual at each place along the range, for `with_shared_misfit`."""
    levels, ranks = np.unique([fit.problem.level(row) for _, row in fit.problem.points], return_inverse=True)
    if (last := len(levels) - 1) < 3 or fit.problem.model.description:
        return {}
    inner = 2 + (3 * (ranks - 1.5) / max(last - 3, 1)).astype(int)
    places = np.where(ranks < 2, ranks, np.where(ranks > last - 2, 6 + ranks - last, inner))
    sums = np.bincount(places, fit.law_residuals, len(_PLACES)).tolist()
    return {
        _SIGN + place: math.copysign(1, total)
        for place, total in zip(_PLACES, sums, strict=True)
        if abs(total) > 0
    }


def with_shared_misfit(records: Callable[[], Iterator[Record]], axis: str, remedy: str) -> Iterator[Record]:
    """The records, with a verdict for those that share a misfit too small to see in any one of them."""
    signs = Counter(
        item for record in records() for item in record.numbers.items() if item[0].startswith(_SIGN)
    )
    totals = {key: signs[key, 1] + signs[key, -1] for key, _ in signs}
    chances = {
        (key, sign): math.erfc((2 * count - 1 - totals[key]) / math.sqrt(2 * totals[key]))
        for (key, sign), count in signs.items()
        if count >= _SHARED * totals[key]
    }
    if min(chances.values(), default=1) * len(_PLACES) > _FALSE_ALARMS:
        yield from records()
        return
    key, sign = min(chances, key=chances.__getitem__)
    text = (
        f"In {signs[key, sign]} of {totals[key]} samples the data lie {'above' if sign > 0 else 'below'} "
        f"the law at the {key.removeprefix(_SIGN)} {axis}, which is no chance: the law misses something "
        f"that they share. {remedy}"
    )
    for record in records():
        shares = record.numbers.get(key) == sign
        yield replace(
            record, verdicts=[*record.verdicts, *[Verdict("shared_misfit", "", text.strip())] * shares]
        )
