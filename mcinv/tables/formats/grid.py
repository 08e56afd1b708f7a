"""Rows of cells, before any of them has a meaning; and how large a table may be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ...config.schema_types import cell_range
from ...errors import InputError
from .cells import Cell

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2000
HEAD_ROWS = 200
"""The header is sought among this many rows."""

HeaderScore = Callable[[Sequence[Cell]], int]
"""Counts the cells of a row that name a known column."""


@dataclass
class Grid:
    label: str
    """How messages name it."""
    name: str
    """The sample's name, if no column gives one."""
    rows: list[Sequence[Cell]]
    lines: Sequence[int]
    ragged_is_error: bool = False
    """Whether a missing cell would shift its neighbours unseen."""
    notes: list[str] = field(default_factory=list)
    first_column: int | None = None
    """In a workbook, the sheet's number for column 0, so that a message can name a cell."""
    asides: list[int] = field(default_factory=list)
    """The rows with text that are neither data nor a heading."""


def check_size(label: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(
            f"{label}: beyond the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns. Split the table."
        )


def typed(value: object) -> Cell:
    if isinstance(value, float) or (
        isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**53
    ):
        return float(value) if value == value else ""
    return "" if value is None else str(value).strip()


def cropped(grid: Grid, cells: str | None) -> Grid:
    if cells is None:
        return grid
    columns, first, last = cell_range(cells)
    kept = [n for n, line in enumerate(grid.lines) if first <= line <= last]
    rows, lines = [grid.rows[n][columns] for n in kept], [grid.lines[n] for n in kept]
    if not any(cell != "" for row in rows for cell in row):
        raise InputError(f"{grid.label}: the cells {cells} are empty. Correct `range`.")
    return replace(
        grid, rows=rows, lines=lines, first_column=None if grid.first_column is None else columns.start
    )
