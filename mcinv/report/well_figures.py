"""The changes down a well, and the trade-off behind an observed change."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from ..answers.inversion import Grid, centres
from ..answers.quantities import unit_for
from ..studies.time_lapse import QUANTITIES, Findings
from ..vocabulary.symbols import label
from .charts import COLOURS, GREY
from .style import add_key, panels, shortened

_TRACKS = {
    "vp relative change": "change of Vp [%]",
    "vs relative change": "change of Vs [%]",
    "impedance_p relative change": "change of P impedance [%]",
    "time_shift": "two-way time shift [ms]",
}


def tracks(findings: Findings) -> Figure:
    """Changes down the well: (a) Vp; (b) Vs; (c) P impedance; (d) the two-way time shift from the top.

    Lines are medians, and bands 90 % credible intervals. Grey rows have no answer.
    """
    figure, all_axes = panels(len(_TRACKS), len(_TRACKS), (1.5, 5.0), " ", (0.4, 0.62))
    width, depths = figure.get_figwidth(), findings.depths
    figure.set_figwidth(width + 0.45)
    for axes, (name, title) in zip(all_axes, _TRACKS.items(), strict=True):
        box = axes.get_position()
        axes.set_position(
            ((box.x0 * width + 0.45) / (width + 0.45), box.y0, box.width * width / (width + 0.45), box.height)
        )
        median, low, high = findings.levels[list(QUANTITIES).index(name)].T
        axes.fill_betweenx(
            depths,
            0,
            1,
            where=np.isnan(median).tolist(),
            step="mid",
            transform=axes.get_yaxis_transform(),
            color=GREY,
            alpha=0.2,
            linewidth=0,
        )
        axes.fill_betweenx(depths, low, high, color=COLOURS[0], alpha=0.3, linewidth=0)
        axes.plot(median, depths, color=COLOURS[0], linewidth=0.8)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=title, ylim=(depths[-1] + 1e-6, depths[0]))
        axes.tick_params(labelleft=axes is all_axes[0])
    all_axes[0].set_ylabel("depth [m]")
    add_key(figure, [("line", "median"), ("credible", "90 % credible band"), ("light", "no answer")])
    return figure


def trade_off(grids: list[Grid]) -> Figure:
    shown = [
        (grid, axes)
        for grid in grids
        for axes in itertools.combinations(range(len(grid.unknowns)), min(len(grid.unknowns), 2))
    ]
    figure, all_axes = panels(len(shown), 2, (3.4, 2.8), " ", (0.85, 0.8))
    for panel, (grid, axes) in zip(all_axes, shown, strict=True):
        places = [centres(grid.edges[axis]) for axis in axes]
        masses, widths = grid.marginal(*axes), [np.diff(grid.edges[axis]) for axis in axes]
        density = masses / (widths[0] if len(axes) == 1 else np.outer(*widths))
        order = np.argsort(-density, axis=None)
        held = np.minimum(np.searchsorted(masses.ravel()[order].cumsum(), [0.9, 0.5]), len(order) - 1)
        for floor, alpha in (
            zip(density.ravel()[order[held]], (0.25, 0.6), strict=True) if grid.is_reached else ()
        ):
            if len(axes) == 1:
                panel.fill_between(
                    places[0], density, where=density >= floor, color=COLOURS[0], alpha=alpha, linewidth=0
                )
            else:
                panel.contourf(*places, density.T, [floor, 2 * density.max()], colors=COLOURS[0], alpha=alpha)
        if len(axes) == 1:
            panel.plot(places[0], density * grid.is_reached, color=COLOURS[0], linewidth=1)
            panel.set(ylabel="posterior density", ylim=(0, None))
        for which, axis in zip("xy", axes, strict=False):
            name, low, high, _ = grid.unknowns[axis]
            panel.set(**{f"{which}label": label(name, unit_for(name) or "1"), f"{which}lim": (low, high)})
        title = shortened(grid.sample) + ": no state explains it" * (not grid.is_reached)
        panel.set_title(title, fontsize=9, loc="left", parse_math=False)
    add_key(figure, [("likely", "50 %"), ("credible", "90 %")])
    return figure
