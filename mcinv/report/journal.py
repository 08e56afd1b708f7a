"""A figure for a journal: of a column's width, lettered, with true subscripts, and its caption apart."""

import functools
import re
import string
from collections.abc import Iterable
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..store.export import replacing
from ..store.outputs import caption_of
from ..vocabulary.symbols import symbol_of
from .style import ONE_COLUMN_UP_TO, save_figure

_ONE_COLUMN, _TWO_COLUMNS = 90 / 25.4, 190 / 25.4
"""In inches."""
_WIDE_SCRIPTS = re.compile("CJK|Han Sans|WenQuanYi|YaHei|SimHei|PingFang|Hiragino|Arial Unicode")


@functools.cache
def _families() -> list[str]:
    """The usual font, and then any installed one for the scripts that it lacks."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *sorted(filter(_WIDE_SCRIPTS.search, installed))[:2]]


def _with_subscripts(figure: Figure, names: Iterable[str]) -> None:
    symbols = {str(text): text for text in map(symbol_of, names) if text.subscript.strip(",")}
    symbols = {text: users for text, users in symbols.items() if re.fullmatch(r"[\w,.°∞]+", users.subscript)}
    if not symbols:
        return
    choices = "|".join(map(re.escape, sorted(symbols, key=len, reverse=True)))

    def typeset(found: re.Match[str]) -> str:
        base, subscript = symbols[found[0]]
        return rf"{base}$_\mathregular{{{subscript.strip(',')}}}$"

    for axes in figure.axes:
        legend = axes.get_legend()
        for text in (axes.xaxis.label, axes.yaxis.label, *(legend.get_texts() if legend else ())):
            if "$" not in text.get_text():
                text.set(
                    text=re.sub(rf"(?<!\w)(?:{choices})(?![\w°])", typeset, text.get_text()), parse_math=True
                )


def save_for_journal(
    figure: Figure, path: Path, overwrite: bool, caption: str, names: Iterable[str], lettered: bool = True
) -> None:
    """`names` are those of the quantities and columns that its labels may show."""
    for title in list(figure.texts):
        title.remove()
    _with_subscripts(figure, names)
    for letter, axes in zip(
        string.ascii_lowercase, figure.axes if lettered and figure.axes[1:] else (), strict=False
    ):
        axes.annotate(
            f"({letter})",
            (0, 1),
            (-3, 4),
            "axes fraction",
            "offset points",
            ha="right",
            size=9,
            weight="bold",
        )
    width, height = figure.get_size_inches()
    scale = (_ONE_COLUMN if width <= ONE_COLUMN_UP_TO else _TWO_COLUMNS) / width
    figure.set_size_inches(scale * width, scale * height)
    for text in figure.findobj(Text):
        text.set_fontsize(float(text.get_fontsize()) * scale)
        if not text.get_text().isascii():
            text.set_fontfamily(_families())
    for axes in figure.axes:
        axes.tick_params(labelsize=8 * scale)
    save_figure(figure, path, overwrite)
    with replacing(caption_of(path), overwrite) as temporary:
        temporary.write_text(" ".join(caption.split()) + "\n", encoding="utf-8")
