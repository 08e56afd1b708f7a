"""What all figures share: layout and axes."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator

from ..store.export import replacing
from ..vocabulary.wording import printable
from .charts import COLOURS

ONE_COLUMN_UP_TO = 5.2
"""Inches, as drawn. A wider figure takes both columns of a page."""
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class ShownFigure(Figure):
    """It shows itself in a notebook, with no need of pyplot."""

    def _repr_png_(self) -> bytes:
        with any_script():
            self.savefig(picture := io.BytesIO(), format="png", dpi=100)
        return picture.getvalue()


def shortened(name: str, most: int = 24) -> str:
    name = printable(name)
    # Long names mostly differ at their ends.
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def panels(
    count: int,
    columns: int,
    size: tuple[float, float],
    title: str = "",
    gaps: tuple[float, float] = (0.85, 0.62),
) -> tuple[Figure, list[Axes]]:
    """Axes of `size` inches, with `gaps` left of and below each.

    A layout engine would take most of a report's time.
    """
    columns = max(1, min(columns, count))
    rows, top = math.ceil(count / columns), 0.45 if title else 0.2
    width, height = columns * (size[0] + gaps[0]) + 0.35, rows * (size[1] + gaps[1]) + top
    figure, axes = ShownFigure(figsize=(width, height)), []
    for n in range(count):
        left, bottom = (
            gaps[0] + n % columns * (size[0] + gaps[0]),
            gaps[1] + (rows - 1 - n // columns) * (size[1] + gaps[1]),
        )
        axes.append(new_axes(figure, left, bottom, *size))
    if title:
        figure.text(
            0.1 / width, 1 - 0.1 / height, title, va="top", fontsize=10, weight="bold", parse_math=False
        )
    return figure, axes


def new_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    for axis, length in ((axes.xaxis, width), (axes.yaxis, height * 1.5)):
        axis.set_major_locator(
            MaxNLocator(
                max(2, min(6, int(length * 2))), steps=[1, 2, 5, 10], min_n_ticks=min(3, int(length * 2))
            )
        )
        axis.set_major_formatter(Ticks())
        axis.label.set_fontsize(9)
    return axes


class Ticks(Formatter):
    """One notation for a whole axis: powers of ten if any of its ticks needs them."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (-math.inf, math.inf)
        in_powers = any(value and low <= value <= high and not 1e-3 <= abs(value) < 1e5 for value in values)
        return [_in_powers(value) if in_powers and value else self(value) for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.5g}".replace("-", "−")


def _in_powers(value: float) -> str:
    digits, power = f"{value:.3e}".split("e")
    digits = digits.rstrip("0").rstrip(".").replace("-", "−")
    return f"{'' if digits == '1' else digits + '×'}10{str(int(power)).translate(_RAISED)}"


def make_logarithmic(axes: Axes, which: str, low: float, high: float, ticks: int = 5) -> None:
    """With round ticks, even over less than a decade."""
    axis, decades = getattr(axes, f"{which}axis"), math.log10(high / low)
    getattr(axes, f"set_{which}scale")("log")
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(ticks - 1, steps=[1, 2, 5, 10]))
    else:
        subs = (1, 2, 5) if 3 * decades < ticks + 1 else (1, 3) if 2 * decades < ticks + 1 else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=20 if len(subs) > 1 else max(ticks, 4)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(Ticks())


def legend_above(axes: Axes, columns: int = 4) -> None:
    legend = axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=8,
        borderaxespad=0.1,
        columnspacing=1.0,
        handlelength=1.2,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


@contextlib.contextmanager
def any_script() -> Iterator[None]:
    """A name in a script that the font lacks is drawn as boxes, which needs no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def add_key(figure: Figure, entries: Sequence[tuple[str, str]]) -> None:
    """Above the panels: what each kind of mark means, whatever its colour."""
    marks = {
        "band": lambda: Patch(color="0.3", alpha=0.35, linewidth=0),
        "light": lambda: Patch(color="0.3", alpha=0.15, linewidth=0),
        "histogram": lambda: Patch(color=COLOURS[0], linewidth=0),
        "likely": lambda: Patch(color=COLOURS[0], alpha=0.7, linewidth=0),
        "credible": lambda: Patch(color=COLOURS[0], alpha=0.27, linewidth=0),
        "line": lambda: Line2D([], [], color="0.3", linewidth=1.2),
        "dashed": lambda: Line2D([], [], color="0.3", linewidth=0.8, linestyle="--"),
        "points": lambda: Line2D([], [], color="0.3", marker="o", markersize=4, linestyle=""),
        "hollow": lambda: Line2D([], [], color="0.3", marker="o", markersize=4, linestyle="", mfc="white"),
    }
    if entries:
        across = 4 if figure.get_figwidth() > ONE_COLUMN_UP_TO else 2
        handles, texts = [marks[kind]() for kind, _ in entries], [text for _, text in entries]
        figure.legend(
            handles, texts, loc="upper right", ncols=across, frameon=False, fontsize=8, borderaxespad=0.1
        )


def save_figure(figure: Figure, path: Path, overwrite: bool) -> None:
    """With TrueType fonts, and with no date, so that the same figure is the same file."""
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "mcinv"}
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(path.suffix.lower())
    with replacing(path, overwrite) as temporary, any_script(), matplotlib.rc_context(settings):  # type: ignore[arg-type]
        figure.savefig(temporary, dpi=300, metadata=undated)
