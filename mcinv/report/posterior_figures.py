"""The shape of one sample's posterior."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.stored import Posterior
from ..compiled.functions import Array
from ..models.base import Quantity
from .style import COLOURS, GREY, label, make_logarithmic, new_axes, panels, shortened

_CORNER = 5


def _shown(posterior: Posterior, most: int) -> list[Quantity]:
    """The free parameters that matter most."""
    problem = posterior.problem
    free = [p for p in problem.free if not p.name.startswith(("latent_", "offset_"))]
    free.sort(key=lambda p: (p.nuisance, p.name not in problem.model.headline))
    found: list[Quantity] = [*free]
    extra = [
        q
        for q in problem.quantities
        if q.name in problem.model.headline and q not in found and np.ptp(posterior.draws[q.name]) > 0
    ]
    return (extra + found if "latent_01" in posterior.draws else found)[:most]


def _label(posterior: Posterior, quantity: Quantity) -> str:
    apparent = posterior.problem.rock == "saturated" and "_drys" in quantity.name
    return label(quantity.name, quantity.unit) + ", sat." * apparent


def _logarithmic(quantity: Quantity, values: Array) -> bool:
    prior = getattr(quantity, "prior", None)
    return bool(values.min() > 0) and (prior is None or prior.logarithmic)


def _edges(axes: Axes, which: str, quantity: Quantity, values: Array, count: int, ticks: int = 4) -> Array:
    low, high = np.quantile(values, [0.002, 0.998])
    high = max(high, low + 1e-9 * abs(low) + 1e-300)
    if _logarithmic(quantity, values):
        make_logarithmic(axes, which, low, high, ticks)
    getattr(axes, f"set_{which}lim")(low, high)
    return (np.geomspace if _logarithmic(quantity, values) else np.linspace)(low, high, count)


def _histogram(axes: Axes, values: Array, edges: Array, **style: Any) -> None:
    counts = np.histogram(values, edges)[0]
    axes.stairs(counts / max(counts.max(), 1), edges, fill=True, **style)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def prior_and_posterior(posterior: Posterior) -> Figure:
    """Each scaled to the same height."""
    shown, prior = _shown(posterior, 12), posterior.prior(4000)
    figure, panel = panels(
        len(shown),
        4,
        (1.85, 0.95),
        f"{shortened(posterior.problem.name, 40)}: prior (grey) and posterior",
        (0.35, 0.62),
    )
    for axes, quantity in zip(panel, shown, strict=True):
        before, after = (
            prior[quantity.name][np.isfinite(prior[quantity.name])],
            posterior.draws[quantity.name].ravel(),
        )
        edges = _edges(axes, "x", quantity, np.concatenate([before, after]), 30)
        _histogram(axes, before, edges, color=GREY, alpha=0.45)
        space: Any = np.geomspace if axes.get_xscale() == "log" else np.linspace
        _histogram(axes, after, space(*np.quantile(after, [0.001, 0.999]), 24), color=COLOURS[0], alpha=0.85)
        axes.set_xlabel(_label(posterior, quantity))
    return figure


def corner(posterior: Posterior) -> Figure:
    """Pairs of the main parameters, which show what trades off against what."""
    shown, side, margin = _shown(posterior, _CORNER), 1.45, 0.9
    values, count = [posterior.draws[quantity.name].ravel() for quantity in shown], len(shown)
    size = max(count, 3) * (side + 0.15) + margin + 0.15
    figure = Figure(figsize=(size, size - 0.1))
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
                figure, margin + column * (side + 0.15), 0.65 + (count - 1 - row) * (side + 0.15), side, side
            )
            edges = _edges(axes, "x", shown[column], values[column], 25, 3)
            if row == column:
                _histogram(axes, values[row], edges, color=COLOURS[0], alpha=0.85)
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
                _edges(axes, "y", shown[row], values[row], 2)
            if row == count - 1:
                # A label at the very edge would touch its neighbour's.
                inside = axes.transScale + axes.transLimits
                axes.set_xticks([x for x in axes.get_xticks() if 0.1 < inside.transform((x, 1.0))[0] < 0.9])
                axes.set_xlabel(_label(posterior, shown[column]))
            else:
                axes.set_xticks([])
            if column == 0 and row:
                axes.set_ylabel(_label(posterior, shown[row]))
            else:
                axes.set_yticks([])
    return figure


def ranks(posterior: Posterior) -> Figure:
    """Each chain's ranks among all draws. Chains that agree are flat."""
    shown = _shown(posterior, 4)
    figure, panel = panels(
        len(shown), 4, (1.65, 1.3), f"{shortened(posterior.problem.name, 40)}: ranks by chain", (0.55, 0.62)
    )
    for axes, quantity in zip(panel, shown, strict=True):
        draws = posterior.draws[quantity.name]
        places, edges = (
            draws.argsort(axis=None).argsort().reshape(draws.shape) / draws.size,
            np.linspace(0, 1, 11),
        )
        for chain, own in enumerate(places):
            axes.stairs(
                np.histogram(own, edges)[0] / len(own) * 10,
                edges,
                baseline=None,
                color=COLOURS[chain % len(COLOURS)],
            )
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.set(xlabel=f"rank of {label(quantity.name, '')}", ylim=(0, max(2, axes.get_ylim()[1])))
    panel[0].set_ylabel("share / expected")
    return figure
