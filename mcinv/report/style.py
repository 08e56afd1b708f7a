"""What all figures share: layout and axes."""

import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..store.export import replacing
from ..vocabulary.wording import printable


class ShownFigure(Figure):
    """It shows itself in a notebook, with no need of pyplot."""

    def _repr_png_(self) -> bytes:
        with any_script():
            self.savefig(picture := io.BytesIO(), format="png", dpi=100)
        return picture.getvalue()


def shortened(name: str, most: int = 24) -> str:
    name = printable(name)
    return name if len(name) <= most else name[: most - 1] + "…"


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
        axis.set_major_locator(MaxNLocator(max(2, min(6, int(length * 1.5))), steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
        axis.label.set_fontsize(9)
    return axes


def _tick(value: float, _: object) -> str:
    if value and not 1e-3 <= abs(value) < 1e5:
        return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.3e}")
    return f"{value:.5g}".replace("-", "−")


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
    axis.set_major_formatter(FuncFormatter(_tick))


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


def save_figure(figure: Figure, path: Path, overwrite: bool) -> None:
    with replacing(path, overwrite) as temporary, any_script():
        figure.savefig(temporary, dpi=150)
