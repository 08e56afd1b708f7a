"""Finding the table in a grid: its header, its row of units, and its rows of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..config.schema import Source
from ..errors import InputError, some
from ..vocabulary.columns import UNITS, dimension_of
from ..vocabulary.units import is_unit
from .cells import MISSING, Cell, as_text, looks_numeric
from .grid import HEAD_ROWS, Grid
from .headers import Header, interpret, key


@dataclass
class Layout:
    titles: list[str]
    """The headers as the file has them."""
    headers: list[Header]
    rows: list[Sequence[Cell]]
    lines: list[int]


def is_called(title: str, wanted: str) -> bool:
    """Whether the user's name for a column means this header, with or without its unit."""
    return title == wanted or (key(wanted) != "" and key(wanted) in (key(title), key(interpret(title).stem)))


def _uncommented(row: Sequence[Cell], source: Source) -> list[str]:
    titles = [as_text(cell) for cell in row]
    for mark in filter(None, source.comment):
        if titles and titles[0].startswith(mark):
            first = titles[0].lstrip(mark).strip()
            # A lone mark before the first name is no column, but a lone # among commas heads one.
            return [first or titles[0], *titles[1:]]
    return titles


def header_score(row: Sequence[Cell], source: Source) -> int:
    named = [*source.columns.values()]
    return sum(
        bool(interpret(title).name) or any(is_called(title, wanted) for wanted in named)
        for title in _uncommented(row[:200], source)
        if title
    )


def find_layout(grid: Grid, source: Source) -> Layout:
    if source.names:
        start, titles = 0, list(source.names)
    else:
        scores = [header_score(row, source) for row in grid.rows[:HEAD_ROWS]]
        if not any(any(row) for row in grid.rows[:HEAD_ROWS]):
            raise InputError(f"{grid.label}: the table is empty.")
        if max(scores) == 0:
            raise InputError(
                f"{grid.label}: no row names a column that mcinv knows, such as sample, "
                "pressure or vp. Under `data`, "
                "add `columns: {vp: <your header>, ...}`, or if there is no header, `names: "
                "[sample, pressure, ...]`."
            )
        best = [n for n, score in enumerate(scores) if score == max(scores)]
        start = next((n for n in best if not _is_comment(grid.rows[n], source)), best[0]) + 1
        titles = _uncommented(grid.rows[start - 1], source)
        if grid.ragged_is_error and titles[0] in source.comment:
            titles = titles[1:]
        if any(_is_data(row, titles) and not _is_comment(row, source) for row in grid.rows[: start - 1]):
            raise InputError(
                f"{grid.label}, line {grid.lines[start - 1]}: the header comes after rows of data. "
                "Move it up."
            )
    headers = [_meaning(title, source) for title in titles]
    start += _read_unit_row(grid, start, headers, source)
    return Layout(titles, headers, *_body(grid, start, titles, headers, source))


def _is_data(row: Sequence[Cell], titles: list[str]) -> bool:
    return len(row) == len(titles) and sum(map(looks_numeric, row)) >= max(3, len(titles) - 1)


def _is_comment(row: Sequence[Cell], source: Source) -> bool:
    first = row[0] if row else ""
    marks = tuple(filter(None, source.comment))
    return isinstance(first, str) and first.startswith(marks) and first != "#N/A"


def _meaning(title: str, source: Source) -> Header:
    found = interpret(title)
    if any(is_called(title, unwanted) for unwanted in source.ignore):
        return found._replace(name=None)
    for ours, theirs in source.columns.items():
        if is_called(title, theirs):
            is_loss = ours.startswith("inv_q") and (found.name or "").startswith("inv_q")
            return found._replace(name=ours, state=None, scale=found.scale if is_loss else 1.0)
    return found


def _read_unit_row(grid: Grid, start: int, headers: list[Header], source: Source) -> int:
    """Put the units of a second header row into `headers`. Returns the number of rows used."""
    following = next((n for n in range(start, min(start + 3, len(grid.rows))) if any(grid.rows[n])), None)
    if following is None or source.names:
        return 0
    cells = [cell.strip("[](){} ") for cell in _uncommented(grid.rows[following], source)]
    if grid.ragged_is_error and cells[0] in source.comment and len(cells) > len(headers):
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
        if cell and header.unit is None and (cell != "-" or UNITS.get(dimensions[n] or "") == "1"):
            headers[n] = header._replace(unit=cell)
    return following + 1 - start


def _body(
    grid: Grid, start: int, titles: list[str], headers: list[Header], source: Source
) -> tuple[list[Sequence[Cell]], list[int]]:
    width, names = len(titles), [header.name or "" for header in headers]
    numeric = [
        n for n, name in enumerate(names) if name and dimension_of(name) != "text" and name != "saturation"
    ]
    sample = names.index("sample") if "sample" in names else None
    candidates = [n for n in range(start, len(grid.rows)) if grid.rows[n].count("") < len(grid.rows[n])]

    def has_numbers(row: Sequence[Cell]) -> bool:
        return any(n < len(row) and looks_numeric(row[n]) for n in numeric)

    # Where every sample is called #1, #2, ..., the mark starts no comment.
    marked_names = sample == 0 and all(
        _is_comment(grid.rows[n], source)
        for n in candidates
        if has_numbers(grid.rows[n]) and grid.rows[n][0] != ""
    )
    rows: list[Sequence[Cell]] = []
    lines, skipped = [], []
    for n in candidates:
        row, numbers = grid.rows[n], has_numbers(grid.rows[n])
        if _is_comment(row, source) and not (marked_names and numbers and len(row) >= width):
            skipped += [grid.lines[n]] if numbers and len(row) >= width and not source.names else []
            continue
        if not numbers:
            filled = [as_text(cell) for cell in row if as_text(cell).lower() not in MISSING]
            if header_score(row, source) > 1 and not source.names and _uncommented(row, source) != titles:
                raise InputError(
                    f"{grid.label}, line {grid.lines[n]}: a second, different header. "
                    "Keep one table in a file."
                )
            if header_score(row, source) > 1 or all(re.fullmatch(r"[-=_*~+|: ]*", cell) for cell in filled):
                continue
            if not (
                sample is not None
                and sample < len(row)
                and as_text(row[sample]) in filled
                and len(filled) == 1
            ):
                skipped.append(grid.lines[n])
                continue
        elif len(row) != width and (grid.ragged_is_error or any(cell != "" for cell in row[width:])):
            raise InputError(
                f"{grid.label}, line {grid.lines[n]}: {len(row)} cells for {width} columns. "
                "Give each column one cell "
                "(NA where unmeasured), and put quotes round text or numbers that hold the separator."
            )
        rows.append(row if len(row) >= width else (*row, *[""] * (width - len(row))))
        lines.append(grid.lines[n])
    if skipped:
        grid.notes.append(f"{grid.label}: line {some(skipped)} skipped as a comment or a remark")
    if not rows:
        raise InputError(f"{grid.label}: there is a header, but no row of data.")
    return rows, lines
