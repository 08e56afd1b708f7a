"""What the data show by themselves, and no law here can follow. Points or scatter would get the blame."""

import math
from collections.abc import Iterator

import numpy as np

from ..compiled.functions import Array
from ..models.base import Verdict
from ..problem import Problem
from ..problem.series import Series

_CLEAR_FALL = 0.015
"""Of a velocity or a modulus: over three times the usual scatter of a difference."""
_CLEAR_DIFFERENCE, _STATIC_REPEATS = 0.04, 0.2
"""The range of repeats that is over ten times the usual scatter: of a wave, and of a static modulus."""
_NO_CHANGE = 0.003
"""Of a velocity or a modulus over the whole range: the usual scatter of one reading."""
_MOST_VP_VS, _CEMENTED_VP = 3.2, 2.8
"""Soft shales reach a ratio of 2.7. Wet sediments go far beyond, but their Vp stays near 2 km/s."""
_MOST_STATES = 100
"""Of a series. More are thinned, since every pair is compared."""
_CLEAR_DILATION = 0.05
"""Of the range of the volume strain, which is far more than a gauge drifts."""
_COEFFICIENTS = np.linspace(0, 1.5, 31)
_FEWEST_POINTS, _CLEAR_GAIN = 8, 15.0
"""For n: twice the terms of the smooth curve; and a chi-squared that chance gives once in 10,000."""


def _stiffness_series(problem: Problem) -> Iterator[Series]:
    for series in problem.series:
        if not series.measured.signed and series.measured.reading != "loss" and len(series.rows) >= 3:
            yield series


def _curve(problem: Problem, series: Series, loads: Array) -> tuple[Array, Array]:
    """Its loads and the logarithms of its values, in order of load, at the frequency of its first row."""
    frequency = problem.states[series.rows[0]].frequency
    rows = np.array([row for row in series.rows if problem.states[row].frequency == frequency])
    rows = rows[np.argsort(loads[rows], kind="stable")][:: math.ceil(len(rows) / _MOST_STATES)]
    return loads[rows], np.log(problem.rows.numbers[series.measured.name][rows])


def _fall(loads: Array, logs: Array) -> float:
    """Over the range, by the median of the slopes between all pairs, which one slip cannot turn."""
    first, second = np.triu_indices(len(loads), 1)
    apart = loads[second] > loads[first]
    slopes = (logs[second] - logs[first])[apart] / (loads[second] - loads[first])[apart]
    return -float(np.median(slopes) * np.ptp(loads)) if apart.sum() >= 3 else 0.0


def _falling_from(loads: Array, logs: Array) -> float | None:
    """The load from which it clearly falls to the end, if there is one."""
    if _fall(loads, logs) > _CLEAR_FALL:
        return float(loads[0])
    peak = int(logs.argmax())
    after = logs[peak + 1 :]
    keeps_falling = (
        len(after) >= 2 and _fall(loads[peak:], logs[peak:]) > _CLEAR_FALL and after[-1] == after.min()
    )
    return float(loads[peak]) if keeps_falling and after[0] - after[-1] > _CLEAR_FALL / 2 else None


def _falls(problem: Problem) -> Iterator[Verdict]:
    loads = np.array([problem.level(row) for row in range(len(problem.rows))])
    for series in _stiffness_series(problem):
        of_series, logs = _curve(problem, series, loads)
        if (start := _falling_from(of_series, logs)) is not None:
            fall = -100 * math.expm1(logs[-1] - logs[of_series == start].mean())
            text = (
                f"{series.label} falls with pressure, by {fall:.2g} % from {start:.3g} to "
                f"{of_series[-1]:.4g} MPa. Closing cracks only stiffen a rock, so do not use these "
                "parameters. Check that the pressure is not a pore pressure, and whether the plug was "
                "damaged."
            )
            yield Verdict("falls", series.label, text)


def _yields(problem: Problem) -> Iterator[Verdict]:
    rows = problem.rows
    deviatoric = np.array([state.stress_3 - state.stress_1 for state in problem.states])
    volume = np.where(
        np.isfinite(rows.get("strain_volume")),
        rows.get("strain_volume"),
        rows.get("strain_axial") + 2 * rows.get("strain_radial"),
    )
    onsets = {}
    if len(known := np.flatnonzero(np.isfinite(volume))) >= 4:
        known = known[np.argsort(deviatoric[known], kind="stable")]
        peak = known[volume[known].argmax()]
        if volume[peak] - volume[known[-1]] > _CLEAR_DILATION * np.ptp(volume[known]):
            onsets["its volume starts to grow"] = float(deviatoric[peak])
    for series in _stiffness_series(problem):
        if (start := _falling_from(*_curve(problem, series, deviatoric))) is not None:
            onsets[f"{series.label} starts to fall"] = start
    lateral = [state.stress_1 - state.pore_pressure for state in problem.states]
    # Where the sides are unloaded too, a rock softens with no damage.
    if onsets and np.ptp(lateral) < 0.1 * deviatoric.max():
        signs = "; ".join(f"{sign} at {stress:.4g} MPa" for sign, stress in onsets.items())
        text = (
            f"The rock yields at a deviatoric stress of about {min(onsets.values()):.4g} MPa ({signs}). New "
            "cracks open there, which no elastic law describes. Exclude the rows from a little below that "
            "stress on."
        )
        yield Verdict("yields", "", text)


def _roughness(values: Array, pressures: Array) -> float:
    """The squares that a smooth curve of effective pressure leaves."""
    if pressures.min() < 0 or pressures.max() <= 0:
        return math.inf
    share = pressures / pressures.max()
    terms = np.column_stack([np.ones(len(share)), share, np.sqrt(share), share**2])
    residuals = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
    return float(residuals @ residuals) + 1e-10 * float(values.var())


def _effective_stress(problem: Problem) -> Iterator[Verdict]:
    confining, pore = problem.rows.get("confining_pressure"), problem.rows.get("pore_pressure")
    if "n" in problem.user_priors or problem.model.sees_total_stress or "frequency" in problem.model.varies:
        return
    gains = np.zeros(len(_COEFFICIENTS))
    for series, (start, stop, *_) in zip(problem.series, problem.arrays.series.tolist(), strict=True):
        rows = series.rows
        if len(rows) >= _FEWEST_POINTS and np.ptp(pore[rows]) > 0 and np.isfinite(confining[rows]).all():
            values = problem.arrays.points["value"][start:stop]
            squares = np.array(
                [_roughness(values, confining[rows] - n * pore[rows]) for n in (1, *_COEFFICIENTS)]
            )
            gains += (len(rows) - 5) * np.log(squares[0] / squares[1:])
    if gains.max() > _CLEAR_GAIN:
        text = (
            "Pore pressure does not simply cancel confining pressure: the data lie on one curve with an "
            f"effective-stress coefficient near {_COEFFICIENTS[gains.argmax()]:.2g}, and not 1. To infer "
            "it, add "
            "`priors: {n: {uniform: {low: 0, high: 1.5}}}`."
        )
        yield Verdict("effective_stress", "n", text)


def differing_repeats(problem: Problem) -> Iterator[Verdict]:
    """Their mean gets less weight, so the fit would not show it."""
    for series in problem.series:
        if series.measured.signed or series.measured.reading == "loss" or not series.holds:
            continue
        values = problem.rows.numbers[series.measured.name]
        spreads = {row: float(np.ptp(values[hold.rows]) / hold.value) for row, hold in series.holds.items()}
        worst = max(spreads, key=spreads.__getitem__)
        rows = series.holds[worst].rows
        if spreads[worst] > (_STATIC_REPEATS if series.measured.static else _CLEAR_DIFFERENCE):
            ends = sorted(int(problem.rows.line[rows[end(values[rows])]]) for end in (np.argmin, np.argmax))
            text = (
                f"Repeated readings of {series.label} differ by up to {100 * spreads[worst]:.2g} %, at "
                f"{problem.describe_row(worst) or 'its one state'} (lines {ends[0]} and {ends[1]}). Their "
                "mean is fitted, with less weight. If one is a slip, or they are of other plugs or runs, "
                "exclude it or name them apart."
            )
            yield Verdict("repeats_differ", series.label, text)


def trend_verdicts(problem: Problem) -> list[Verdict]:
    if "stress" not in problem.model.varies or problem.model.default_priors:
        return []
    if not problem.experiment.hydrostatic:
        return list(_yields(problem))
    return list(_effective_stress(problem)) or list(_falls(problem))


def insensitive(problem: Problem) -> Iterator[Verdict]:
    if "stress" not in problem.model.varies or "theta_c" not in problem.model.headline:
        return
    loads = np.array([problem.level(row) for row in range(len(problem.rows))])
    changes = [np.ptp(_curve(problem, series, loads)[1]) for series in _stiffness_series(problem)]
    if changes and max(changes) < _NO_CHANGE:
        text = (
            "The rock is not sensitive to stress: no reading changes by more than "
            f"{100 * max(changes):.1f} %. "
            "It has no cracks that close in this range, so theta_c and phi_c0 mean nothing."
        )
        yield Verdict("insensitive", "", text)
        names = [name for name in ("theta_c", "phi_c0", "theta_c_mu", "D") if name in problem.model.headline]
        yield from (Verdict("unresolved", name, f"{name} is unresolved.") for name in names)


def odd_ratio(problem: Problem) -> Iterator[Verdict]:
    """A wrong unit for one wave leaves a smooth curve, which the model fits."""
    vp, vs = problem.rows.get("vp"), problem.rows.get("vs")
    if not (both := np.isfinite(vp + vs)).any():
        return
    ratio, speed = float(np.median(vp[both] / vs[both])), float(np.median(vp[both]))
    if ratio > _MOST_VP_VS and speed > _CEMENTED_VP:
        text = (
            f"Vp/Vs is {ratio:.1f}, as in a loose sediment, but Vp is {speed:.1f} km/s, as in a rock. "
            "Check the units of both waves."
        )
        yield Verdict("odd_ratio", "vs", text)
