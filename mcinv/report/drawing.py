"""A chart as a Matplotlib figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .charts import Axis, Chart, Layer, Panel
from .style import add_key, legend_above, make_logarithmic, panels, shortened

_SIZES = {2: (3.6, 2.4), 3: (2.2, 2.2), 4: (1.85, 0.95)}
"""Of a panel in inches, by the number of columns."""
_LEGEND_ROW = 0.2


def draw_layer(axes: Axes, layer: Layer) -> None:
    style: dict[str, Any] = {"color": layer.colour, "alpha": layer.alpha, "label": layer.name or None}
    if layer.kind == "band":
        axes.fill_between(layer.x, *layer.y, linewidth=0, **style)
    elif layer.kind == "intervals":
        axes.vlines(layer.x, *layer.y, linewidth=4, **style)
    elif layer.kind == "histogram":
        axes.stairs(layer.y, layer.x, fill=True, **style)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    elif layer.kind == "rings":
        axes.plot(layer.x, layer.y, "o", markersize=9, markerfacecolor="none", markeredgewidth=1.2, **style)
    elif layer.kind in ("span_x", "span_y"):
        (axes.axvspan if layer.kind == "span_x" else axes.axhspan)(*layer.x, linewidth=0, **style)
    else:
        form, width = {"line": ("-", 1.2), "dashed": ("--", 0.8), "points": ("o", 0)}[layer.kind]
        axes.plot(layer.x, layer.y, form, linewidth=width, markersize=3.5, **style)


def _draw_axis(axes: Axes, which: str, axis: Axis, values: list[np.ndarray], ticks: int) -> None:
    getattr(axes, f"set_{which}label")(axis.label, parse_math=False)
    if axis.logarithmic:
        known = np.concatenate(values, axis=None)
        low, high = axis.limits or (np.nanmin(known), np.nanmax(known) * 1.01)
        make_logarithmic(axes, which, low, high, ticks)
    if axis.ticks:
        getattr(axes, f"set_{which}ticks")(axis.ticks)
    if axis.limits:
        getattr(axes, f"set_{which}lim")(axis.limits)


def _legend(panel: Panel) -> tuple[list[str], int]:
    """Its names, and how many fit side by side."""
    names = list(dict.fromkeys(layer.name for layer in panel.layers if layer.name))
    longest = max(map(len, names), default=0)
    return names, 5 if longest <= 6 else 4 if longest <= 8 else 3 if longest <= 12 or len(names) == 3 else 2


def draw(chart: Chart, sample: str) -> Figure:
    rise = _LEGEND_ROW * max(-(-len(names) // across) for names, across in map(_legend, chart.panels))
    gap, title = 0.85 if chart.panels[0].y else 0.35, f"{shortened(sample, 40)}: {chart.title}"
    figure, all_axes = panels(
        len(chart.panels), chart.columns, _SIZES[chart.columns], title, (gap, 0.62 + rise)
    )
    for axes, panel in zip(all_axes, chart.panels, strict=True):
        box, (unnamed, across) = axes.get_position(), _legend(panel)
        axes.set_position((box.x0, box.y0 - rise / figure.get_size_inches()[1], box.width, box.height))
        for layer in panel.layers:
            draw_layer(axes, layer if layer.name in unnamed else layer._replace(name=""))
            unnamed = [name for name in unnamed if name != layer.name]
        _draw_axis(
            axes,
            "x",
            panel.x,
            [layer.x for layer in panel.layers if layer.kind != "span_y"],
            5 if chart.columns == 2 else 4,
        )
        if panel.y:
            _draw_axis(axes, "y", panel.y, [layer.y for layer in panel.layers], 5)
        if _legend(panel)[0]:
            legend_above(axes, across)
    drawn = {layer.kind for panel in chart.panels for layer in panel.layers}
    if not drawn.isdisjoint(("band", "span_y", "histogram")):
        add_key(
            figure, [entry for entry in chart.key if entry[0] in (*drawn, "light") and entry[0] != "rings"]
        )
    return figure
