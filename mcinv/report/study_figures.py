"""A figure for each kind of study, from its tables."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ..vocabulary.symbols import label, symbol
from .charts import COLOURS, GREY
from .style import add_key, legend_above, make_logarithmic, panels, shortened

Tables = Mapping[str, list[dict[str, Any]]]
_MOST_NAMED = 60


def _grouped(rows: list[dict[str, Any]], key: str) -> dict[str, dict[str, Any]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return {
        name: {column: np.array([row[column] for row in group]) for column in group[0]}
        for name, group in groups.items()
    }


def _named_panels(count: int, names: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """Panels with a row for each name."""
    named, shown = len(names) <= _MOST_NAMED, [shortened(str(name), 30) for name in names]
    gap = 0.4 + 0.08 * max(map(len, shown)) if named else 0.8
    figure, axes = panels(
        count,
        2 if gap > 1.2 else 3,
        (2.2 if gap > 1.2 else 3.0 if count < 3 else 1.9, max(1.2, 0.22 * len(names)) if named else 4.0),
        " ",
        (gap, 0.8),
    )
    for panel in axes:
        panel.set_ylim(len(names) - 0.5, -0.5)
        if named:
            panel.set_yticks(range(len(names)), shown, parse_math=False)
    return figure, axes


def calibration(tables: Tables) -> Figure:
    """The rank of each true value among its draws. If the intervals are right, every rank is as likely."""
    groups = _grouped(tables["plot_ranks"], "quantity")
    figure, axes = panels(
        len(groups),
        3,
        (2.0, 1.1),
        " ",
        (0.7, 0.75),
    )
    for panel, (name, group), row in zip(axes, groups.items(), tables["calibration"], strict=True):
        counts = group["count"]
        panel.axhspan(
            *stats.binom.ppf([0.005, 0.995], counts.sum(), 1 / len(counts)),
            color=GREY,
            alpha=0.3,
            linewidth=0,
        )
        panel.stairs(
            counts, np.linspace(0, 1, len(counts) + 1), color=COLOURS[row["verdict"] != "pass"], linewidth=1.5
        )
        panel.set(
            xlabel=f"rank of the true {symbol(name)}\n{row['covered_90 [%]']:.1f} % covered", ylim=(0, None)
        )
    for panel in axes[::3]:
        panel.set_ylabel("simulations")
    add_key(figure, [("light", "99 % of counts, if the intervals are right")])
    return figure


def sensitivity(tables: Tables) -> Figure:
    """How far each mean moves, in standard deviations, if the prior or the likelihood gets more weight."""
    groups, samples = (
        _grouped(tables["sensitivity"], "quantity"),
        list(_grouped(tables["sensitivity"], "sample")),
    )
    figure, axes = _named_panels(len(groups), samples)
    for panel, (name, group) in zip(axes, groups.items(), strict=True):
        for part, colour in (("prior", COLOURS[1]), ("likelihood", COLOURS[0])):
            panel.plot(
                group[f"{part}_shift [sd]"],
                list(map(samples.index, group["sample"])),
                "o",
                color=colour,
                markersize=4,
                label=part,
            )
        panel.axvspan(-0.05, 0.05, color=GREY, alpha=0.2, linewidth=0)
        panel.set_xlabel(f"shift of {symbol(name)} [s.d.]")
    legend_above(axes[0])
    add_key(figure, [("light", "too small to count")])
    return figure


def comparison(tables: Tables) -> Figure:
    """Each model less the best, in leave-one-out prediction (elpd) and in evidence, with standard errors."""
    models, by_sample = _grouped(tables["comparison"], "model"), _grouped(tables["comparison"], "sample")
    figure, (left, right) = _named_panels(2, list(by_sample))
    best = np.array([group["log_evidence"].max() for group in by_sample.values()])
    for n, (name, group) in enumerate(models.items()):
        places = np.arange(len(by_sample)) + 0.5 * (n / (len(models) - 1) - 0.5)
        style: dict[str, Any] = {
            "fmt": "o",
            "color": COLOURS[n % len(COLOURS)],
            "markersize": 3.5,
            "linewidth": 1,
            "label": " " + shortened(name),
        }
        left.errorbar(group["elpd_difference"], places, xerr=group["difference_se"], **style)
        right.errorbar(group["log_evidence"] - best, places, xerr=group["evidence_error"], **style)
    left.set_xlabel("elpd less the best model's")
    right.set_xlabel("log evidence less the best model's")
    legend = figure.legend(
        *left.get_legend_handles_labels(),
        loc="upper right",
        ncols=5,
        frameon=False,
        fontsize=8,
        borderaxespad=0.1,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def population(tables: Tables) -> Figure:
    """Each sample's median and 90 % interval, alone and pooled, and the 90 % band for a new plug.

    With several trends, each panel moves the samples to the mean of the other properties.
    """
    groups = _grouped(tables["pooled"], "quantity")
    first = list(tables["pooled"][0])[2]
    # Format 1 had one trend, which only the other table names.
    rows = [{"trend": "" if first.startswith("own_") else first} | row for row in tables["plot_band"]]
    bands = {name: _grouped([row for row in rows if row["quantity"] == name], "trend") for name in groups}
    trends = list(next(iter(bands.values())))
    figure, axes = panels(
        len(groups) * len(trends),
        min(len(trends), 2),
        (6.8 if len(trends) == 1 else 3.1, 2.6),
        " ",
        (0.95, 0.8),
    )
    for panel, (name, trend) in zip(axes, itertools.product(groups, trends), strict=True):
        group, band = groups[name], bands[name][trend]
        x = group[trend] if trend else group["own_median"].argsort().argsort() + 1.0
        across = band["x"] if trend else np.linspace(0.5, len(x) + 0.5, len(band["x"]))
        panel.fill_between(
            across, band["q05"], band["q95"], color=COLOURS[2], alpha=0.15, linewidth=0, label="a new plug"
        )
        shift = sum(
            bands[name][other]["slope"][0] * (group[other].mean() - group[other])
            for other in trends
            if other != trend
        )
        for prefix, colour, title, nudge in (("own_", GREY, "alone", -1), ("", COLOURS[0], "pooled", 1)):
            at, values = (
                x + nudge * np.ptp(across) / 400,
                np.array([group[prefix + key] for key in ("q05", "median", "q95")]),
            )
            low, median, high = (
                values * np.exp(shift) if band.get("logarithmic", [False])[0] else values + shift
            )
            panel.vlines(at, low, high, color=colour, linewidth=1)
            panel.plot(at, median, "o", color=colour, markersize=3, label=title)
        if (group["own_q05"] > 0).all() and (band["q05"] > 0).all():
            make_logarithmic(panel, "y", group["own_q05"].min(), group["own_q95"].max(), 6)
        held = [other for other in trends if other != trend]
        panel.set(
            xlabel=(trend or "samples, by their own median")
            + f", at the mean {' and '.join(held)}" * bool(held),
            ylabel=symbol(name),
        )
        legend_above(panel)
    return figure


def design(tables: Tables) -> Figure:
    """The width of the 90 % interval that each candidate experiment would leave, over simulated rocks."""
    groups, candidates = _grouped(tables["design"], "quantity"), list(_grouped(tables["design"], "candidate"))
    figure, axes = _named_panels(len(groups), candidates)
    for panel, (name, group) in zip(axes, groups.items(), strict=True):
        places = list(map(candidates.index, group["candidate"]))
        panel.barh(places, group["median"], 0.6, color=COLOURS[0], alpha=0.85)
        panel.hlines(places, group["q05"], group["q95"], color="black", linewidth=1)
        panel.set(xlabel=f"width of 90 % interval: {label(name, group['unit'][0])}", xlim=(0, None))
    add_key(figure, [("histogram", "median rock"), ("line", "90 % of rocks")])
    return figure


def holdout(tables: Tables) -> Figure:
    """Values that were left out of the fit, against the 90 % intervals that were predicted for them."""
    groups = _grouped(tables["plot_values"], "left_out")
    figure, axes = panels(len(groups), 3, (1.9, 2.4), " ", (0.85, 0.8))
    for panel, (which, group) in zip(axes, groups.items(), strict=True):
        low, measured, high = (
            100 * (group[key] - group["median"]) / np.abs(group["median"])
            for key in ("q05", "measured", "q95")
        )
        places, inside = (high - low).argsort().argsort() + 1, group["inside"].astype(bool)
        panel.vlines(places, low, high, color=GREY, alpha=0.4, linewidth=min(3, 90 / len(places)))
        for chosen, colour, title in ((inside, COLOURS[0], "inside"), (~inside, COLOURS[1], "outside")):
            panel.plot(places[chosen], measured[chosen], "o", color=colour, markersize=2.5, label=title)
        panel.set(
            xlabel=f"values, by width of interval\n{which} state: {100 * inside.mean():.0f} % inside",
            ylabel="measured less predicted [%]",
        )
    legend_above(axes[0])
    add_key(figure, [("band", "90 % interval")])
    return figure


FIGURES = {
    draw.__name__: draw for draw in (calibration, sensitivity, comparison, population, design, holdout)
}
