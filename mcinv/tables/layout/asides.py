"""The text around a table. It is used, known to be harmless, or reported."""

import re

from ...config.schema_data import Source
from ...errors import InputError, some
from ...vocabulary.units import common_kind
from ..advice import list_line, mapping_line
from ..formats.cells import as_text
from ..formats.grid import Grid
from ..rows import Doubt
from .block import Block
from .captions import read_caption
from .heading import is_comment, meaning

_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s*([^\s\d,;()]\S*?)[.,;)]?(?:\s|$)")
_PORE_PRESSURE = re.compile(
    r"(?i)\b(?:(?:pore|back)\W*(?:fluid\W*)?pressure|p_?p(?:ore)?)\b\D{0,20}(\d+(?:\.\d+)?)\s*([a-z]*)"
)
_DELAY = re.compile(r"(?i)\b(?:delay|face.to.face|dead time)")
_TELLING = re.compile(
    r"(?i)\b(?:dry|dried|saturat\w+|brine|wet|static|uniaxial|grain|unload\w*|multipl\w+|divided?|scaled"
    r"|log(?:10|arithm\w*)|not corrected|uncorrected|psi|k?bars?|[kmg]pa|(?:k?m|ft)/s)\b|[x×] ?10"
)
"""Words that could change what the numbers mean."""
_MOST_ASIDES = 200


def _is_used(grid: Grid, row: int, blocks: list[Block], source: Source) -> bool:
    caption = read_caption([grid.rows[row]], source)
    if grid.lines[row] > blocks[-1].lines[-1]:
        return False
    if caption.properties:
        return all(meaning(title, source).name for title in caption.properties)
    return any(caption.title == block.name or grid.lines[row] in block.lines[:1000] for block in blocks)


def _refuse_what_is_lacking(place: str, text: str, blocks: list[Block], source: Source, settle: str) -> None:
    """Text that gives what the columns need, and lack."""
    names = {header.name or "" for block in blocks for header in block.headers} | source.constants.keys()
    pore = _PORE_PRESSURE.search(text)
    is_total = "confining_pressure" in names and names.isdisjoint(("pore_pressure", "pressure"))
    if pore and float(pore[1]) and is_total:
        amount = f"{pore[1]} {pore[2] if common_kind(pore[2] or '?') == 'stress' else '<unit>'}"
        line = mapping_line("constants", source.constants, {"pore_pressure": amount})
        raise InputError(
            f"{place}: it speaks of a pore pressure, which no column gives. If that holds for every row, add "
            f"{line} under `data`; if it does not matter, {settle}."
        )
    is_timed = any(name.startswith(("tp", "ts")) for name in names)
    if (
        _DELAY.search(text)
        and re.search(r"\d", text)
        and is_timed
        and names.isdisjoint(("delay_p", "delay_s"))
    ):
        raise InputError(
            f"{place}: it speaks of a delay. Give `delay_p` and `delay_s` in `data.constants`, with their "
            f"unit; or if the times are already corrected, add {settle} under `data`."
        )


def account_for_asides(grid: Grid, blocks: list[Block], source: Source) -> None:
    """What may tell something is noted. Under `data.strict`, so is all else but plain comments."""
    unread = {}
    for row in grid.asides[:_MOST_ASIDES]:
        line, text = grid.lines[row], " ".join(filter(None, map(as_text, grid.rows[row])))
        if line in source.ignore_lines or not re.search(r"\w", text):
            continue
        settle = list_line("ignore_lines", source.ignore_lines, line)
        _refuse_what_is_lacking(f"{grid.label}, line {line}", text, blocks, source, settle)
        is_comment_line = is_comment(grid.rows[row], source)
        if _is_used(grid, row, blocks, source) and not _PORE_PRESSURE.search(text):
            continue
        has_pore = "pore_pressure" in source.constants or any(
            block.column_of("pore_pressure") is not None for block in blocks
        )
        if _PORE_PRESSURE.search(text) and has_pore:
            continue
        tells = _TELLING.search(text) or any(common_kind(match[2]) for match in _AMOUNT.finditer(text))
        if tells or (source._is_strict and not is_comment_line):
            unread[line] = text
    if unread:
        quoted = some(f"{line} ('{text[:40]}')" for line, text in unread.items())
        settle = list_line("ignore_lines", source.ignore_lines, *unread)
        advice = f"If it changes what the columns mean, say so in the config; then add {settle} under `data`"
        grid.notes.append(Doubt(f"{grid.label}: the text on line {quoted} is not read. {advice}"))
