"""All samples of a result together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..analysis.summary import caveat, measured_range
from ..compiled.functions import Array
from ..errors import InputError, suggestion
from ..store.result_reader import ResultFile
from ..tables.rows import spread
from ..vocabulary.columns import unit_of
from .style import COLOURS, label, make_logarithmic, panels, shortened

_MOST_NAMED = 60


def _estimates(file: ResultFile, name: str) -> Array:
    if name not in file.quantities:
        raise InputError(f"{file.path}: there is no quantity '{name}'. {suggestion(name, file.quantities)}")
    column = list(file.quantities).index(name)
    return np.array([file.read(f"summary/{part}", np.s_[:, column]) for part in ("q05", "median", "q95")])


def _label(file: ResultFile, name: str) -> str:
    if own := caveat(file, name):
        return f"{label(name, file.quantities[name][0])}, {own}"
    measured = measured_range(file) * name.startswith("theta_c")
    return label(name, file.quantities[name][0]) + (
        f", over {measured}" if len(measured) < 16 else ", over various ranges"
    ) * bool(measured)


def _spans_decades(name: str, estimates: Array) -> bool:
    if name.startswith(("epsilon", "gamma", "delta", "nu", "alpha")):
        return False
    return bool(
        np.isfinite(estimates).any()
        and np.nanmin(estimates) > 0
        and np.nanmax(estimates) > 8 * np.nanmin(estimates)
    )


def _doubted(file: ResultFile, name: str) -> NDArray[np.bool_]:
    keys = file.read("diagnostics/verdict_keys")
    return np.array([f"unresolved:{name}\n" in own + "\n" or "not_converged:" in own for own in keys])


def _medians(axes: Axes, x: Array, y: NDArray[np.number], doubted: NDArray[np.bool_], size: float) -> None:
    for chosen, face in ((~doubted, COLOURS[0]), (doubted, "white")):
        axes.plot(x[chosen], y[chosen], "o", color=COLOURS[0], markerfacecolor=face, markersize=size)


def intervals(file: ResultFile, names: Sequence[str]) -> Figure:
    """Each sample's median and 90 % interval. Hollow: mostly prior, or not converged."""
    count, named = len(file.names), len(file.names) <= _MOST_NAMED
    longest = max(len(shortened(name)) for name in file.names) if named else 5
    figure, panel = panels(len(names), 4, (1.9, max(1.0, 0.2 * count) if named else 3.5), gaps=(0.35, 0.62))
    width, extra = figure.get_size_inches()[0], 0.085 * longest + 0.2
    figure.set_figwidth(width + extra)
    for n, (axes, name) in enumerate(zip(panel, names, strict=True)):
        box = axes.get_position()
        axes.set_position(
            (
                (box.x0 * width + extra) / (width + extra),
                box.y0,
                box.width * width / (width + extra),
                box.height,
            )
        )
        estimates, doubted = _estimates(file, name), _doubted(file, name)
        places = np.arange(count) if named else estimates[1].argsort().argsort()
        axes.hlines(
            places,
            estimates[0],
            estimates[2],
            color=COLOURS[0],
            linewidth=1.2 if named else 0.3,
            alpha=1 if named else 0.4,
        )
        _medians(axes, estimates[1], places, doubted, 4 if named else 1.5)
        if _spans_decades(name, estimates):
            make_logarithmic(axes, "x", np.nanmin(estimates), np.nanmax(estimates), 3)
        axes.set(xlabel=_label(file, name), ylim=(count - 0.5, -0.5))
        if n % 4:
            axes.set_yticks([])
        elif named:
            axes.set_yticks(places, map(shortened, file.names), parse_math=False)
        else:
            axes.set_ylabel("samples, by median")
    return figure


def against(file: ResultFile, names: Sequence[str], column: str) -> Figure | None:
    """Medians and 90 % intervals against a property of the samples; None if the table lacks it."""
    if column not in file.members("observed_data"):
        return None
    sample = file.read("observed_data/specimen_index")
    x = spread(file.read(f"observed_data/{column}"), sample)[0][
        np.searchsorted(sample, np.arange(len(file.names)))
    ]
    figure, panel = panels(len(names), 2, (3.6, 2.6))
    for axes, name in zip(panel, names, strict=True):
        estimates, doubted, few = _estimates(file, name), _doubted(file, name), len(x) <= _MOST_NAMED
        axes.vlines(
            x,
            estimates[0],
            estimates[2],
            color=COLOURS[0],
            linewidth=1 if few else 0.4,
            alpha=0.8 if few else 0.2,
        )
        _medians(axes, x, estimates[1], doubted, 4.5 if few else 2)
        if _spans_decades(name, estimates):
            make_logarithmic(axes, "y", np.nanmin(estimates), np.nanmax(estimates), 6)
        axes.set(xlabel=label(column, unit_of(column)), ylabel=_label(file, name))
    return figure
