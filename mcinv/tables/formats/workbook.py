"""A workbook's sheets as rows of cells, as Excel shows them."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import ParseError

import python_calamine

from ...config.schema_data import Source
from ...errors import InputError, some, suggestion
from ..advice import quoted
from ..rows import Doubt
from . import grid as limits
from .cells import is_bare_number
from .grid import HEAD_ROWS, Grid, HeaderScore, check_size, cropped, typed
from .xlsx_parts import Parts, marked_cells, pack, remove_strays, unpack

_HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col) [^>]*hidden="(?:1|true)"')
_ODS_CELLS = "content.xml"
"""The part that only an OpenDocument workbook has. Its reader cannot see merged cells."""
_ODS_MERGED = re.compile(rb"<(?:\w+:)?covered-table-cell")


def read_workbook(path: Path, content: bytes, source: Source, header_score: HeaderScore) -> Iterator[Grid]:
    try:
        parts = unpack(path, content)
        content = pack(parts) if (strays := remove_strays(parts)) else content
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = [] if source.sheet == ["*"] else source.sheet
        for name in chosen:
            if name not in book.sheet_names:
                raise InputError(f"{path}: there is no sheet '{name}'. {suggestion(name, book.sheet_names)}")
        shown = python_calamine.SheetVisibleEnum.Visible
        hidden = [] if chosen else [sheet.name for sheet in book.sheets_metadata if sheet.visible != shown]
        sheets = [name for name in chosen or book.sheet_names if name not in hidden]
        grids = [_sheet(path, book, name, parts, alone=bool(chosen) or len(sheets) == 1) for name in sheets]
    except (python_calamine.CalamineError, zipfile.BadZipFile, ParseError, zlib.error) as error:
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    grids = grids if chosen else _tables_among(path, grids, source, header_score)
    if hidden:
        grids[0].notes.append(f"{path}: the hidden sheet {some(hidden)} is not read, unless `sheet` names it")
    if strays and not source.range:
        text = f"{path}: stray cells far from the table are not read ({some(strays)})"
        grids[0].notes.append(Doubt(f"{text}. Delete them, or give `data.range`"))
    if any(_HIDDEN.search(part) for name, part in parts.items() if name.startswith("xl/worksheets")):
        grids[0].notes.append(f"{path} has hidden rows or columns, which are read like the others")
    if _ODS_MERGED.search(parts.get(_ODS_CELLS, b"")):
        text = f"{path} has merged cells, and in this format only the first cell of each range is read"
        grids[0].notes.append(Doubt(f"{text}. Save it as xlsx"))
    for grid in grids:
        grid.name = grid.name if source.sheet else path.stem
        yield cropped(grid, source.range)


def _sheet(path: Path, book: python_calamine.CalamineWorkbook, name: str, parts: Parts, alone: bool) -> Grid:
    """A sheet too wide for a table, such as one of waveforms, is passed over, unless it is alone."""
    sees_merges = _ODS_CELLS not in parts
    sheet = book.get_sheet_by_name(name, load_merged_cells=sees_merges)
    if sheet.total_width > limits.MOST_COLUMNS and not alone:
        return Grid(f"{path}, sheet '{name}'", name, [[""]], [1])
    check_size(str(path), sheet.total_height, sheet.total_width)
    rows = [[typed(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for row, column, cell in marked_cells(parts, name):
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = cell
    for (top, left), (bottom, right) in sheet.merged_cell_ranges if sees_merges else ():
        for merged in rows[top : bottom + 1] if top < len(rows) and left < len(rows[top]) else ():
            merged[left : right + 1] = [rows[top][left]] * len(merged[left : right + 1])
    return Grid(f"{path}, sheet '{name}'", name, list(rows), range(1, len(rows) + 1), first_column=0)


def _tables_among(path: Path, grids: list[Grid], source: Source, header_score: HeaderScore) -> list[Grid]:
    tables = [g for g in grids if any(source.names or header_score(row) > 1 for row in g.rows[:HEAD_ROWS])]
    # A sheet that explains the symbols names many columns, and has no numbers.
    tables = [
        g for g in tables if any(is_bare_number(cell) for row in g.rows[: 2 * HEAD_ROWS] for cell in row)
    ] or tables
    if len(tables) > 1 and not source.sheet:
        raise InputError(
            f"{path}: several sheets hold tables ({some(grid.name for grid in tables)}). Under `data`, add "
            f"`sheet: '*'` to read all, or `sheet: {quoted(tables[0].name)}` to choose one."
        )
    if tables and (
        skipped := [grid.name for grid in grids if grid.rows and all(grid is not t for t in tables)]
    ):
        tables[0].notes.append(f"{path}: no table found on sheet {some(skipped)}")
    if not grids:
        raise InputError(f"{path}: every sheet is hidden. Name one under `sheet`.")
    return tables or grids[:1]
