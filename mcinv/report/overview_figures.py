"""All samples of a result together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..answers.summary import measured_range
from ..compiled.functions import Array
from ..store.result_reader import ResultFile
from .charts import COLOURS, lettered
from .estimates import Column, Estimates
from .style import add_key, make_logarithmic, panels, shortened

_MOST_NAMED = 60
_KEY = (("points", "median"), ("line", "90 % interval"), ("hollow", "not measured, or to be mended"))


def _label(file: ResultFile, column: Column) -> str:
    measured = measured_range(file) * column.name.startswith("theta_c")
    return column.title + (f", over {measured}" if len(measured) < 16 else ", over various ranges") * bool(
        measured
    )


def _doubted(estimates: Estimates, column: Column) -> NDArray[np.bool_]:
    is_usable = np.array([standing.is_usable for standing in estimates.file.standings])
    return np.isin(np.arange(len(is_usable)), column.unresolved) | ~is_usable


def caption(file: ResultFile, names: Sequence[str], across: str = "") -> str:
    every = Estimates(file)
    columns = [every.quantity(name) for name in names]
    shown = lettered(
        [
            each.meaning if str(each.symbol) in each.meaning else f"{each.symbol}: {each.meaning}"
            for each in columns
        ]
    )
    sentences = [
        f"Median and 90 % credible interval for each sample{f', against {across}' * bool(across)}.",
        shown,
    ]
    if any(_doubted(every, every.quantity(name)).any() for name in names):
        sentences.append("Hollow points are not measured by the data, or are of samples that need mending.")
    if "theta_c" in names and measured_range(file):
        sentences.append(f"θc and φc0 describe effective pressures of {measured_range(file)}.")
    return " ".join([*sentences, f"Model: {file.attributes['model']}."])


def _medians(axes: Axes, x: Array, y: NDArray[np.number], doubted: NDArray[np.bool_], size: float) -> None:
    for chosen, face in ((~doubted, COLOURS[0]), (doubted, "white")):
        axes.plot(x[chosen], y[chosen], "o", color=COLOURS[0], markerfacecolor=face, markersize=size)


def intervals(file: ResultFile, names: Sequence[str]) -> Figure:
    """Each sample's median and 90 % interval."""
    every = Estimates(file)
    count, named = len(file.names), len(file.names) <= _MOST_NAMED
    longest = max(len(shortened(name)) for name in file.names) if named else 5
    figure, panel = panels(len(names), 4, (1.9, max(1.0, 0.2 * count) if named else 3.5), " ", (0.35, 0.62))
    add_key(figure, _KEY)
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
        column = every.quantity(name)
        estimates, doubted = column.values[[1, 0, 2]], _doubted(every, column)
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
        if column.logarithmic:
            make_logarithmic(axes, "x", np.nanmin(estimates), np.nanmax(estimates), 3)
        axes.set(xlabel=_label(file, column), ylim=(count - 0.5, -0.5))
        if n % 4:
            axes.set_yticks([])
        elif named:
            axes.set_yticks(places, map(shortened, file.names), parse_math=False)
        else:
            axes.set_ylabel("samples, by median")
    return figure


def against(file: ResultFile, names: Sequence[str], across: str) -> Figure:
    """Medians and 90 % intervals against a property of the samples."""
    abscissa = (every := Estimates(file)).of_table(across)
    x = abscissa.values[0]
    figure, panel = panels(len(names), 2, (3.6, 2.6), " ")
    add_key(figure, _KEY)
    for axes, name in zip(panel, names, strict=True):
        column = every.quantity(name)
        estimates, doubted, few = column.values[[1, 0, 2]], _doubted(every, column), len(x) <= _MOST_NAMED
        axes.vlines(
            x,
            estimates[0],
            estimates[2],
            color=COLOURS[0],
            linewidth=1 if few else 0.4,
            alpha=0.8 if few else 0.2,
        )
        _medians(axes, x, estimates[1], doubted, 4.5 if few else 2)
        if column.logarithmic:
            make_logarithmic(axes, "y", np.nanmin(estimates), np.nanmax(estimates), 6)
        axes.set(xlabel=abscissa.title, ylabel=_label(file, column))
    return figure
