"""A table's heading: a row of names, perhaps under or over a row of merged titles, and then one of units."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...config.schema_data import Source
from ...errors import InputError
from ...vocabulary.columns import UNITS, dimension_of, holds_readings
from ...vocabulary.units import common_kind, is_unit, kind_of
from ..advice import range_line
from ..columns.header_parts import condition_named
from ..columns.headers import Header, interpret, is_called, suited_to_unit
from ..formats.cells import Cell, as_text, is_bare_number, looks_numeric
from ..formats.grid import HEAD_ROWS, Grid

_FAR = 10
"""So many times further, a header is looked for only to say where it is."""
_WIDEST = 200
"""So many cells of a row are enough to tell whether it is a heading."""
_QUALIFIER = re.compile(r"(?i)static|\b(?:grain|matrix|helium|uniaxial|axial|total|pore|confining|fluid)\b")
"""In the upper row of a heading, such a word changes the meaning of the one below."""
_AT_STATES = re.compile(r"(?i)(.+?),? (?:at|@) [^\d()\[\]]*[(\[](\w+)[)\]]")
"""A title such as "Vp (km/s) at pressure (MPa)", over a row of pressures."""


class Heading(NamedTuple):
    titles: list[str]
    """The headers as the file has them."""
    headers: list[Header]
    start: int
    stop: int
    """Its rows of the grid."""


def uncommented(row: Sequence[Cell], source: Source) -> list[str]:
    titles = [as_text(cell) for cell in row]
    for mark in filter(None, source.comment):
        if titles and titles[0].startswith(mark):
            first = titles[0].lstrip(mark).strip()
            # A lone mark before the first name is no column, but a lone # among commas heads one.
            return [first or titles[0], *titles[1:]]
    return titles


def is_comment(row: Sequence[Cell], source: Source) -> bool:
    first = row[0] if row else ""
    return (
        isinstance(first, str) and first.startswith(tuple(filter(None, source.comment))) and first != "#N/A"
    )


def header_score(row: Sequence[Cell], source: Source) -> int:
    named = [*source.columns.values()]
    return sum(
        bool(any(map(str.isalpha, title)) and interpret(title).name)
        or any(is_called(title, wanted) for wanted in named)
        for title in uncommented(row[:_WIDEST], source)
        if title
    )


def meaning(title: str, source: Source) -> Header:
    found = interpret(title)
    if any(is_called(title, unwanted) for unwanted in source.ignore):
        return found._replace(name=None)
    for ours, theirs in source.columns.items():
        if is_called(title, theirs):
            is_loss = ours.startswith("inv_q") and (found.name or "").startswith("inv_q")
            return Header(ours, found.unit, found.stem, scale=found.scale if is_loss else 1.0)
    return found


def first_heading(grid: Grid, source: Source) -> Heading:
    if source.names:
        return Heading(list(source.names), [meaning(title, source) for title in source.names], 0, 0)
    head = grid.rows[:HEAD_ROWS]
    if not any(any(row) for row in head):
        raise InputError(f"{grid.label}: the table is empty.")
    scores = [header_score(row, source) for row in head]
    if not any(scores):
        scores = [header_score(_joined(*pair), source) for pair in itertools.pairwise([*head, ()])]
    if not any(scores):
        for n, cells in enumerate(grid.rows[HEAD_ROWS : _FAR * HEAD_ROWS], HEAD_ROWS):
            if header_score(cells, source) > 1:
                line = range_line(0, len(cells) - 1, grid.lines[n], grid.lines[-1])
                raise InputError(
                    f"{grid.label}: the header is sought only in the first {HEAD_ROWS} rows, and seems to be "
                    f"on line {grid.lines[n]}. Under `data`, add {line}."
                )
        among = f" among the first {HEAD_ROWS}" * (len(grid.rows) > HEAD_ROWS)
        raise InputError(
            f"{grid.label}: no row{among} names a column that mcinv knows, such as sample, pressure or vp. "
            "Under "
            "`data`, add `columns: {vp: <your header>, ...}`, or if there is no header, `names: [sample, "
            "pressure, ...]`."
        )
    while True:
        # A caption may name as many things as the heading does, but no measurement.
        ranks = [
            (bool(score) and _names_readings(row, source), score)
            for row, score in zip(head, scores, strict=False)
        ]
        best = [n for n, rank in enumerate(ranks) if rank == max(ranks)]
        row = next((n for n in best if not is_comment(head[n], source)), best[0])
        _refuse_names_down_a_column(grid, row, source)
        heading = heading_at(grid, row, source)
        earlier = [
            n
            for n in range(heading.start)
            if _is_data(head[n], heading.titles) and not is_comment(head[n], source)
        ]
        if not earlier:
            return heading
        if max(scores := scores[: earlier[0]], default=0) < 2:
            raise InputError(
                f"{grid.label}, line {grid.lines[row]}: the header comes after rows of data. Move it up."
            )


def _names_readings(row: Sequence[Cell], source: Source) -> bool:
    return any(
        holds_readings(meaning(title, source).name or "") for title in uncommented(row[:_WIDEST], source)
    )


def _is_data(row: Sequence[Cell], titles: list[str]) -> bool:
    numbers = sum(map(is_bare_number, row))
    return numbers >= max(3, len(titles) - 1) or (
        numbers >= 2 and numbers == sum(cell != "" for cell in row) and is_bare_number(row[0])
    )


def condition_of(row: Sequence[Cell]) -> str | None:
    """What a row such as "Dry" says of those below it."""
    return condition_named(row[0]) if row and isinstance(row[0], str) and {*row} <= {"", row[0]} else None


def leg_of(row: Sequence[Cell]) -> str | None:
    """What a row such as "Unloading" says of those below it."""
    is_title = row and isinstance(row[0], str) and {*row} <= {"", row[0]}
    found = (
        re.fullmatch(r"(?i)((?:un)?loading)(?: (?:leg|cycle|path))?:?", as_text(row[0])) if is_title else None
    )
    return found[1].lower() if found else None


def _refuse_names_down_a_column(grid: Grid, row: int, source: Source) -> None:
    numbered = [row for row in grid.rows[:HEAD_ROWS] if any(map(is_bare_number, row))]
    for n, cell in enumerate(grid.rows[row] if grid.rows[row] in numbered else ()):
        names = {meaning(as_text(header[n]), source).name for header in numbered if n < len(header)} - {None}
        if len(names) > 1 and holds_readings(meaning(as_text(cell), source).name or ""):
            raise InputError(
                f"{grid.label}, line {grid.lines[row]}: names such as '{cell}' run down column {n + 1}. "
                "Transpose or pivot the table, so that each quantity has a column of its own."
            )


def _joined(upper: Sequence[Cell], lower: Sequence[Cell]) -> list[str]:
    """A title spans the blanks after it, as merged cells do in a text file. One that is no help is left
    out.
    """
    joined, spanning = [], ""
    for above, below in itertools.zip_longest(map(as_text, upper), map(as_text, lower), fillvalue=""):
        spanning = above or (spanning if below else "")
        both = f"{spanning} {below}"
        if is_bare_number(below) and (across := _AT_STATES.fullmatch(spanning)):
            both = f"{across[1]} at {below} {across[2]}"
        elif common_kind(below) and below != "1" and not interpret(both).name:
            both = f"{spanning} ({below})"
        if spanning == below or not (spanning and below):
            joined.append(below or above)
        else:
            is_unit_below = bool(above and common_kind(below))
            needed = (
                interpret(both).name
                or is_unit_below
                or not interpret(below).name
                or _QUALIFIER.search(above)
                or "static" in spanning.lower()
            )
            joined.append(both if needed else below)
    return joined


def _merit(titles: list[str], source: Source) -> tuple[int, int, int]:
    """How many of the config's names are found, how many columns are told apart, and how many have a
    condition.
    """
    wanted, headers = [*source.columns.values(), *source.ignore], [meaning(title, source) for title in titles]
    known = {header.identity for header in headers if header.name}
    qualified = sum(bool(_QUALIFIER.search(title)) for title in titles)
    found = sum(any(is_called(title, name) for title in titles) for name in wanted)
    return (
        found,
        len(known) + qualified,
        qualified + sum(bool(header.condition or header.leg) for header in headers),
    )


def _may_be_lower_row(upper: Sequence[Cell], lower: Sequence[Cell]) -> bool:
    """Bare numbers there are angles or states, and then stand under a merged title."""
    numbered = [n for n, cell in enumerate(lower) if is_bare_number(cell)]
    merged = any(n and (n >= len(upper) or upper[n] in ("", upper[n - 1])) for n in numbered)
    return any(lower) and (not numbered or (merged and lower[0] in ("", upper[0] if upper else "")))


def _samples_across(grid: Grid, row: int, source: Source) -> Heading | None:
    """Each measurement's title spans several columns, and the row below names their samples."""
    if row + 2 >= len(grid.rows) or any(map(is_bare_number, grid.rows[row + 1])):
        return None
    titles, headers, spanning, names = [], [], "", dict[str, list[str]]()
    for above, below in itertools.zip_longest(
        *(map(as_text, grid.rows[n]) for n in (row, row + 1)), fillvalue=""
    ):
        spanning = above or (spanning if below else "")
        header, name = meaning(spanning, source), below * (below != spanning)
        if name and (
            common_kind(name.strip("[]()")) or interpret(name).name or interpret(f"{spanning} {name}").name
        ):
            return None
        if holds_readings(header.name or ""):
            names.setdefault(spanning, []).append(name)
        titles.append(f"{spanning} {name}".strip())
        headers.append(header._replace(part=name))
    first, *others = list(names.values()) or [[]]
    is_named = len({*first} - {""}) == len(first) > 1 and all(other == first for other in others)
    if not is_named or any(header.name == "sample" for header in headers):
        return None
    if not others and not all(re.search(r"\d", name) for name in first):
        return None
    return Heading(titles, headers, row, row + 2 + _read_unit_row(grid, row + 2, headers, source))


def with_new_units(grid: Grid, row: int, heading: Heading, source: Source) -> list[Header] | None:
    """The headers, if this row within the table gives its columns other units."""
    headers = [header._replace(unit=None) for header in heading.headers]
    if not any(grid.rows[row]) or is_comment(grid.rows[row], source) or grid.ragged_is_error:
        return None
    if not _read_unit_row(grid, row, headers, source):
        return None
    headers = [new if new.unit else old for new, old in zip(headers, heading.headers, strict=True)]
    fits = all(
        is_unit(header.unit, kind)
        for header in headers
        if header.unit and (kind := dimension_of(header.name or "")) and kind in UNITS
    )
    return headers if fits else None


def _is_only_a_mark(grid: Grid, row: int, titles: list[str], source: Source) -> bool:
    """Whether a # in a cell of its own starts a comment, and heads no column.

    The rows are then a cell short.
    """
    last = max(n for n, title in enumerate(titles) if title)
    body = [cells for cells in grid.rows[row + 1 : row + HEAD_ROWS] if any(map(is_bare_number, cells))]
    if not (last and body) or any(cell != "" for cells in body for cell in cells[last:]):
        return False
    firsts = [as_text(cells[0]) for cells in body]
    if all(first.isdecimal() for first in firsts):
        return not all(int(after) - int(before) in (0, 1) for before, after in itertools.pairwise(firsts))
    return all(map(looks_numeric, firsts)) or meaning(titles[1], source).name == "sample"


def heading_at(grid: Grid, row: int, source: Source) -> Heading:
    titles = uncommented(grid.rows[row], source)
    if titles[0] in source.comment and (grid.ragged_is_error or _is_only_a_mark(grid, row, titles, source)):
        titles = titles[1:]
    choices = [(titles, row, row + 1)]
    for top in () if grid.ragged_is_error else (row - 1, row):
        if (
            top >= 0
            and top + 1 < len(grid.rows)
            and not any(is_comment(row, source) for row in grid.rows[top : top + 2])
        ):
            upper, lower = grid.rows[top : top + 2]
            if condition_of(upper) or condition_of(lower):
                continue
            if not any(map(is_bare_number, upper)) and _may_be_lower_row(upper, lower):
                choices.append((_joined(upper, lower), top, top + 2))
    if not grid.ragged_is_error and (across := _samples_across(grid, row, source)):
        return across
    titles, start, stop = max(choices, key=lambda choice: _merit(choice[0], source))
    headers = [meaning(title, source) for title in titles]
    return Heading(titles, headers, start, stop + _read_unit_row(grid, stop, headers, source))


def _read_unit_row(grid: Grid, start: int, headers: list[Header], source: Source) -> int:
    """Put the units of a second header row into `headers`. Returns the number of rows used."""
    following = next((n for n in range(start, min(start + 3, len(grid.rows))) if any(grid.rows[n])), None)
    if following is None or source.names:
        return 0
    cells = [cell.strip("[](){} ") for cell in uncommented(grid.rows[following], source)]
    if cells and cells[0] in source.comment and len(cells) > len(headers):
        cells = cells[1:]
    dimensions = [dimension_of(header.name or "") for header in headers]
    numeric = [(cell, kind) for cell, kind in zip(cells, dimensions, strict=False) if kind in UNITS]
    if any(looks_numeric(cell) and cell != "1" and "/" not in cell for cell, _ in numeric):
        return 0
    if not any(
        cell not in ("", "-", "1") and is_unit(cell, kind or "") for cell in cells for _, kind in numeric
    ):
        return 0
    if grid.ragged_is_error and len(cells) != len(headers):
        raise InputError(
            f"{grid.label}, line {grid.lines[following]}: {len(cells)} units for {len(headers)} columns. "
            "Write - under each column that has no unit."
        )
    for n, (cell, header) in enumerate(zip(cells, headers, strict=False)):
        # A bracket may hold a remark, as in "Effective pressure (Terzaghi)".
        if (
            header.unit
            and dimensions[n] in UNITS
            and not kind_of(header.unit)
            and not is_unit(header.unit, dimensions[n] or "")
            and is_unit(cell, dimensions[n] or "")
        ):
            header = header._replace(unit=None)
        if cell and header.unit is None and (cell != "-" or UNITS.get(dimensions[n] or "") == "1"):
            headers[n] = (
                suited_to_unit(header._replace(unit=cell))
                if header.name not in source.columns
                else header._replace(unit=cell)
            )
    return following + 1 - start
