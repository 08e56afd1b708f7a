"""Figures of one sample's draws, which are too many for the report's page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..answers.stored import Posterior
from ..compiled.functions import Array
from ..models.parameters import Quantity
from .charts import COLOURS, GREY
from .drawing import draw_layer
from .posterior_charts import edges_for, histogram, is_logarithmic, label_of, main_parameters
from .style import ShownFigure, make_logarithmic, new_axes, panels, shortened

_CORNER = 5
_LABEL = 12
"""Points. On a journal's page a subscript is then still 7."""


def _edges(axes: Axes, which: str, quantity: Quantity, values: Array, ticks: int = 4) -> Array:
    edges = edges_for(values, is_logarithmic(quantity, values), 25)
    if is_logarithmic(quantity, values):
        make_logarithmic(axes, which, edges[0], edges[-1], ticks)
    getattr(axes, f"set_{which}lim")(edges[0], edges[-1])
    return edges


def corner(posterior: Posterior) -> Figure:
    """Posterior draws of the main parameters in pairs, which show what trades off against what.

    The diagonal has the distribution of each alone.
    """
    shown, side, margin = main_parameters(posterior, _CORNER), 1.45, 0.9
    values, count = [posterior.draws[quantity.name].ravel() for quantity in shown], len(shown)
    size = max(count, 3) * (side + 0.15) + margin + 0.35
    figure = ShownFigure(figsize=(size, size + 0.1))
    figure.text(
        0.98,
        0.98,
        f"{shortened(posterior.problem.name)}: trade-offs",
        ha="right",
        va="top",
        fontsize=10,
        weight="bold",
        parse_math=False,
    )
    for row in range(count):
        for column in range(row + 1):
            axes = new_axes(
                figure, margin + column * (side + 0.15), 0.85 + (count - 1 - row) * (side + 0.15), side, side
            )
            edges = _edges(axes, "x", shown[column], values[column], 3)
            if row == column:
                draw_layer(axes, histogram(values[row], edges, COLOURS[0], 0.85))
            else:
                step = max(1, len(values[row]) // 1500)
                axes.plot(
                    values[column][::step],
                    values[row][::step],
                    ".",
                    color=COLOURS[0],
                    markersize=1.5,
                    alpha=0.35,
                    rasterized=True,
                )
                _edges(axes, "y", shown[row], values[row])
            if row == count - 1:
                # A label at the very edge would touch its neighbour's.
                inside = axes.transScale + axes.transLimits
                axes.set_xticks([x for x in axes.get_xticks() if 0.04 < inside.transform((x, 1.0))[0] < 0.96])
                axes.set_xlabel(label_of(posterior, shown[column]), fontsize=_LABEL)
                axes.tick_params("x", labelrotation=30)
            else:
                axes.set_xticks([])
            if column == 0 and row:
                axes.set_ylabel(label_of(posterior, shown[row]), fontsize=_LABEL)
            else:
                axes.set_yticks([])
    return figure


def ranks(posterior: Posterior) -> Figure:
    """Each chain's ranks among all draws. Each colour is a chain, and chains that agree are flat."""
    shown = main_parameters(posterior, 4)
    figure, panel = panels(
        len(shown), 4, (1.65, 1.3), f"{shortened(posterior.problem.name, 40)}: ranks by chain", (0.55, 0.62)
    )
    for axes, quantity in zip(panel, shown, strict=True):
        draws = posterior.draws[quantity.name]
        places, edges = (
            draws.argsort(axis=None).argsort().reshape(draws.shape) / draws.size,
            np.linspace(0, 1, 11),
        )
        for chain, of_chain in enumerate(places):
            axes.stairs(
                np.histogram(of_chain, edges)[0] / len(of_chain) * 10,
                edges,
                baseline=None,
                color=COLOURS[chain % len(COLOURS)],
            )
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.set(
            xlabel=f"rank of {label_of(posterior, quantity).partition(' [')[0]}",
            ylim=(0, max(2, axes.get_ylim()[1])),
        )
    panel[0].set_ylabel("share / expected")
    return figure
