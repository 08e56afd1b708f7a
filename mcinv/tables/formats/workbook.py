"""A workbook's sheets as rows of cells, as Excel shows them."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import python_calamine

from ...config.schema_data import Source
from ...errors import InputError, some, suggestion
from ..advice import quoted
from . import grid as limits
from .cells import NO_VALUE, Cell
from .grid import HEAD_ROWS, Grid, HeaderScore, check_size, cropped, typed

_UNPACKED = 4
"""A workbook may unpack to so many times the size of the largest file."""
_FAULTS = re.compile(
    rb""" t=["']e["']|(?:f>|<(?:\w+:)?f [^>]*/>)(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"""
)
_PERCENT_STYLE = re.compile(rb'xf [^>]*numFmtId="(?:9|10)"|formatCode="[^"]*%')
_HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col) [^>]*hidden="(?:1|true)"')


def read_workbook(path: Path, content: bytes, source: Source, header_score: HeaderScore) -> Iterator[Grid]:
    try:
        parts = _xml_parts(path, content)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = [] if source.sheet == ["*"] else source.sheet
        for name in chosen:
            if name not in book.sheet_names:
                raise InputError(f"{path}: there is no sheet '{name}'. {suggestion(name, book.sheet_names)}")
        shown = python_calamine.SheetVisibleEnum.Visible
        hidden = [] if chosen else [own.name for own in book.sheets_metadata if own.visible != shown]
        # Calamine is quick, but sees neither formats nor errors. The slow reader runs only for those.
        marked = any(
            (_PERCENT_STYLE if "styles" in name else _FAULTS).search(own) for name, own in parts.items()
        )
        sheets = [name for name in chosen or book.sheet_names if name not in hidden]
        grids = [_sheet(path, book, name, content * marked) for name in sheets]
    except (python_calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    grids = grids if chosen else _tables_among(path, grids, source, header_score)
    if hidden:
        grids[0].notes.append(f"{path}: the hidden sheet {some(hidden)} is not read, unless `sheet` names it")
    if any(map(_HIDDEN.search, parts.values())):
        grids[0].notes.append(f"{path} has hidden rows or columns, which are read like the others")
    for grid in grids:
        grid.name = grid.name if source.sheet else path.stem
        yield cropped(grid, source.range)


def _xml_parts(path: Path, content: bytes) -> dict[str, bytes]:
    """The sheets and styles of an xlsx file."""
    if not content.startswith(b"PK"):
        return {}
    archive, most = zipfile.ZipFile(io.BytesIO(content)), _UNPACKED * limits.MOST_BYTES
    if sum(member.file_size for member in archive.infolist()) > most:
        raise InputError(f"{path}: unpacks to more than the limit of {most / 1e6:g} MB. Split it.")
    return {
        name: archive.read(name)
        for name in archive.namelist()
        if re.fullmatch(r"xl/(styles|worksheets/\w+)\.xml", name)
    }


def _sheet(path: Path, book: python_calamine.CalamineWorkbook, name: str, marked: bytes) -> Grid:
    sheet = book.get_sheet_by_name(name)
    check_size(str(path), sheet.total_height, sheet.total_width)
    rows = [[typed(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for row, column, cell in _marked_cells(marked, name) if marked else ():
        if row < len(rows):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = cell
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for own in rows[top : bottom + 1] if top < len(rows) and left < len(rows[top]) else ():
            own[left : right + 1] = [rows[top][left]] * len(own[left : right + 1])
    return Grid(f"{path}, sheet '{name}'", name, list(rows), range(1, len(rows) + 1), first_column=0)


def _marked_cells(content: bytes, name: str) -> Iterator[tuple[int, int, Cell]]:
    """Percentages, errors and formulas that were never calculated, as text."""
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=own)[name]
        for own in (True, False)
    )
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    for row, both in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True)):
        for column, (cell, source) in enumerate(zip(*both, strict=True)):
            if cell.data_type == "e" and cell.value:
                yield row, column, cell.value
            elif cell.value is None and source.data_type == "f" and cell.data_type not in ("str", "s"):
                yield row, column, NO_VALUE
            elif (
                cell.data_type == "n"
                and cell.value is not None
                and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
            ):
                yield row, column, f"{100 * cell.value:.11e}%"


def _tables_among(path: Path, grids: list[Grid], source: Source, header_score: HeaderScore) -> list[Grid]:
    tables = [g for g in grids if any(source.names or header_score(row) > 1 for row in g.rows[:HEAD_ROWS])]
    if len(tables) > 1 and not source.sheet:
        raise InputError(
            f"{path}: several sheets hold tables ({some(grid.name for grid in tables)}). Under `data`, add "
            f"`sheet: {quoted(tables[0].name)}` to choose one, or `sheet: '*'` to read all."
        )
    if tables and (
        skipped := [grid.name for grid in grids if grid.rows and all(grid is not t for t in tables)]
    ):
        tables[0].notes.append(f"{path}: no table found on sheet {some(skipped)}")
    if not grids:
        raise InputError(f"{path}: every sheet is hidden. Name one under `sheet`.")
    return tables or grids[:1]
