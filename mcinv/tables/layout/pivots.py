"""Columns that say, row by row, what another column holds: its unit, its wave or its direction."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...config.schema_data import Source
from ...errors import InputError, some
from ...vocabulary import units
from ...vocabulary.columns import STATES, UNITS, dimension_of
from ..columns.headers import interpret, is_called
from ..columns.names import key
from ..formats.cells import Cell, as_text, decimal_marks, is_bare_number, looks_numeric, read_numbers
from ..formats.grid import HEAD_ROWS, Grid
from .block import Block

_WAVES = {"p": "vp", "s": "vs", "sh": "vsh", "sv": "vsv"}
_AXES = {"x": "v11", "y": "v22", "z": "v33"}
_SUMMARY = re.compile(r"mean|av(?:g|erage)?\.?|iso\w*|a ?\(?%\)?|anis\w*.*|")
"""Of the rows for three axes."""


def made_long(grid: Grid) -> Grid:
    """A table with a row of pressures or frequencies, and below it a row for each sample.

    Nothing in it names what was measured, so that column is called `values`, for `data.columns` to name.
    """
    if len(grid.rows) > HEAD_ROWS:
        return grid
    filled = [(row, line) for row, line in zip(grid.rows, grid.lines, strict=True) if any(row)]
    if len(filled) < 2 or interpret(as_text(filled[0][0][0])).name not in STATES:
        return grid
    (title, *states), samples = filled[0][0], filled[1:]
    is_named = all(not looks_numeric(row[0]) and not interpret(as_text(row[0])).name for row, _ in samples)
    if not (is_named and len(states) > 1 and all(map(is_bare_number, states))):
        return grid
    cells = [((row[0], *pair), line) for row, line in samples for pair in zip(states, row[1:], strict=False)]
    rows: list[Sequence[Cell]] = [("sample", title, "values"), *(row for row, _ in cells)]
    return replace(grid, rows=rows, lines=[filled[0][1], *(line for _, line in cells)], first_column=None)


def untangle(grid: Grid, block: Block, source: Source) -> None:
    for column, title in enumerate(block.titles):
        is_free = block.headers[column].name in (None, "angle")
        if not is_free or any(
            is_called(title, named) for named in (*source.ignore, *source.columns.values())
        ):
            continue
        words = {as_text(row[column]).lower() for row in block.rows[:HEAD_ROWS]}
        if re.search(r"(?i)(?:\b|_)units?\b", title):
            _apply_units(grid, block, column, source)
        elif {"p"} < {word.removeprefix("v") for word in words} <= _WAVES.keys():
            _split_waves(block, column)
        elif len(words & _AXES.keys()) > 1 and all(map(_SUMMARY.fullmatch, words - _AXES.keys())):
            _split_axes(grid, block, column)


def _apply_units(grid: Grid, block: Block, column: int, source: Source) -> None:
    """A column of units belongs to the one that its header names, or else to the one on its left."""
    named = interpret(re.sub(r"(?i)[ _]*units?(?: of)?[ _]*", "", block.titles[column])).name
    owner = block.column_of(named) if named else column - 1
    if (
        owner is None
        or owner < 0
        or (kind := dimension_of(block.headers[owner].name or "") or "") not in UNITS
    ):
        return
    written = np.array([as_text(cell) for cell in block.cells(column)], dtype=object)
    if not any(units.is_unit(unit, kind) for unit in {*written} - {""}):
        return

    def place(row: int) -> str:
        return f"{grid.label}, line {block.lines[row]}, column '{block.titles[owner]}'"

    cells = block.cells(owner)
    marks = {source.decimal} if source.decimal else decimal_marks([cells])
    values = read_numbers(cells, {*marks}, source.missing, place)[0]
    for unit in dict.fromkeys(written[np.isfinite(values)]):
        if not unit or not units.is_unit(unit, kind):
            row = int((written == unit).argmax())
            raise InputError(f"{place(row)}: '{unit}' is no unit of {kind}. Write one on every row.")
        values[written == unit] = units.conversion(unit, kind)(values[written == unit])
    block.add_column(
        f"{block.titles[owner]} with its unit",
        block.headers[owner]._replace(unit=UNITS[kind]),
        [value if value == value else "" for value in values.tolist()],
    )
    block.pass_over(owner)
    block.pass_over(column)


def _spread(block: Block, column: int, labels: list[str], names: dict[str, str]) -> None:
    """One new column for each label, which holds the cells of that label's rows."""
    header, title, cells = block.headers[column], block.titles[column], block.cells(column)
    for label in (name for name in names if name in labels):
        kept_cells: list[Cell] = [
            cell if found == label else "" for cell, found in zip(cells, labels, strict=True)
        ]
        block.add_column(f"{title}, {label.upper()}", header._replace(name=names[label]), kept_cells)
    block.pass_over(column)


def _split_waves(block: Block, column: int) -> None:
    plain = [
        n
        for n, header in enumerate(block.headers)
        if not header.name and key(header.stem) in ("v", "vel", "velocity", "speed", "wavespeed")
    ]
    labels = [as_text(cell).lower().removeprefix("v") for cell in block.cells(column)]
    if len(plain) == 1 and {*labels} <= _WAVES.keys():
        _spread(block, plain[0], labels, _WAVES)
        block.pass_over(column)


def _split_axes(grid: Grid, block: Block, column: int) -> None:
    """Only a P wave is placed by its direction alone."""
    velocities = [
        n for n, header in enumerate(block.headers) if dimension_of(header.name or "") == "velocity"
    ]
    labels = [as_text(cell).lower() for cell in block.cells(column)]
    if not velocities or any(block.headers[n].name != "vp" for n in velocities):
        return
    for n in velocities:
        _spread(block, n, labels, _AXES)
    block.pass_over(column)
    others = [line for line, label in zip(block.lines, labels, strict=True) if label not in _AXES]
    skipped = f"; line {some(others)} is of no axis, and is skipped" if others else ""
    grid.notes.append(f"{grid.label}: X, Y and Z are taken for axes 1, 2 and 3{skipped}")
