"""A file, a sheet or a DataFrame as rows of cells, before any of them has a meaning."""

import csv
import glob
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..config.loading import Origin
from ..config.schema import Source
from ..config.text import decode, read_bytes
from ..errors import InputError, some, suggestion
from .cells import Cell, looks_numeric

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2000
HEAD_ROWS = 200
"""The header is sought among this many rows."""

_WHITESPACE = "whitespace"
_WORD = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\))[^\s\[(]*)*|\[[^\]]*\]|\([^)]*\)|\S+')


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


def paths_of(source: Source, origin: Origin) -> list[Path]:
    if not isinstance(source.file, str):
        return []
    path = origin.resolve(source.file)
    if "*" not in source.file or path.exists():
        return [path]
    pattern = glob.escape(str(path)).replace("[*]", "*")
    if found := [
        Path(match) for match in sorted(glob.glob(pattern)) if not Path(match).name.startswith("~$")
    ]:
        return found
    raise InputError(f"{path}: no file matches. Check the path; it is relative to the config.")


def read_grids(
    source: Source, origin: Origin, header_score: Callable[[Sequence[Cell]], int]
) -> Iterator[Grid]:
    """`header_score` counts the cells of a row that name a known column."""
    if not isinstance(source.file, str):
        yield _from_frame(source.file)
    for path in paths_of(source, origin):
        content = read_bytes(path, MOST_BYTES)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            yield from _from_workbook(path, content, source, header_score)
        else:
            yield _from_text(path, content, source, header_score)


def _check_size(label: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(
            f"{label}: beyond the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns. Split the table."
        )


def _typed(value: object) -> Cell:
    if isinstance(value, float) or (
        isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**53
    ):
        return float(value) if value == value else ""
    return "" if value is None else str(value).strip()


def _from_frame(frame: "DataFrame") -> Grid:
    _check_size("DataFrame", *frame.shape)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    headers = [
        list(map(str, frame.columns.get_level_values(level))) for level in range(frame.columns.nlevels)
    ]
    body = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows: list[Sequence[Cell]] = [*headers, *([_typed(value) for value in row] for row in body)]
    return Grid("DataFrame", "sample", rows, range(1 - len(headers), len(frame) + 1))


def _from_workbook(
    path: Path, content: bytes, source: Source, header_score: Callable[..., int]
) -> Iterator[Grid]:
    import python_calamine

    try:
        if content.startswith(b"PK"):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > 4 * MOST_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {4 * MOST_BYTES / 1e6:g} MB. Split it."
                )
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = [] if source.sheet == ["*"] else source.sheet
        for name in chosen:
            if name not in book.sheet_names:
                raise InputError(f"{path}: there is no sheet '{name}'. {suggestion(name, book.sheet_names)}")
        grids = []
        for name in chosen or book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            _check_size(str(path), sheet.total_height, sheet.total_width)
            rows: list[Sequence[Cell]] = [
                [_typed(v) for v in row] for row in sheet.to_python(skip_empty_area=False)
            ]
            grids.append(Grid(f"{path}, sheet '{name}'", name, rows, range(1, len(rows) + 1)))
    except (python_calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    if not chosen:
        tables = [
            g for g in grids if any(source.names or header_score(row) > 1 for row in g.rows[:HEAD_ROWS])
        ]
        if len(tables) > 1 and not source.sheet:
            raise InputError(
                f"{path}: several sheets hold tables ({some(grid.name for grid in tables)}). "
                "Under `data`, add "
                f"`sheet: {tables[0].name}` to choose one, or `sheet: '*'` to read all."
            )
        if tables and (
            skipped := [grid.name for grid in grids if grid.rows and all(grid is not t for t in tables)]
        ):
            tables[0].notes.append(f"{path}: no table found on sheet {some(skipped)}")
        grids = tables or grids[:1]
    for grid in grids:
        grid.name = grid.name if source.sheet else path.stem
        yield grid


def _from_text(path: Path, content: bytes, source: Source, header_score: Callable[..., int]) -> Grid:
    text, guessed = decode(content, str(path), source.encoding)
    _check_size(str(path), text.count("\n"), 0)
    lines = text.split("\n")
    delimiter = {"tab": "\t", "\\t": "\t", " ": _WHITESPACE}.get(source.delimiter or "", source.delimiter)
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?\W*', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    if delimiter and delimiter != _WHITESPACE and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise InputError(f"{path}: `delimiter` must be one character, tab or whitespace, not '{delimiter}'.")
    delimiter = delimiter or _find_delimiter(str(path), lines[: 2 * HEAD_ROWS], source, header_score)
    grid = Grid(str(path), path.stem, *_split(str(path), lines, delimiter, source), delimiter == _WHITESPACE)
    _check_size(str(path), 0, max(map(len, grid.rows), default=0))
    if guessed:
        grid.notes.append(
            f"{path} is not UTF-8, and was read as cp1252. If names look wrong, set `data.encoding`"
        )
    return grid


def _split(
    label: str, lines: list[str], delimiter: str, source: Source
) -> tuple[list[Sequence[Cell]], Sequence[int]]:
    rows: list[Sequence[Cell]]
    if delimiter == _WHITESPACE:
        rows = [[word.strip('"') for word in _WORD.findall(line[:100_000])] for line in lines]
        return rows, range(1, len(rows) + 1)
    comments = tuple(mark + " " for mark in source.comment if mark)
    # A quotation mark in a comment must not open a cell.
    plain = (line.replace('"', "") + "\n" if line.startswith(comments) else line + "\n" for line in lines)
    reader, rows, numbers, start = csv.reader(plain, delimiter=delimiter, skipinitialspace=True), [], [], 1
    try:
        for row in reader:
            if reader.line_num > start and any(
                cell.count("\n") > 1 and cell.count(delimiter) > 3 for cell in row
            ):
                raise csv.Error
            rows.append(tuple(map(str.strip, row)))
            numbers.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{label}, line {start}: a quotation mark is not closed, or a cell is huge. Correct it."
        ) from None
    return rows, numbers


def _find_delimiter(label: str, head: list[str], source: Source, header_score: Callable[..., int]) -> str:
    def merit(delimiter: str) -> tuple[int, bool]:
        try:
            rows = _split(label, head, delimiter, source)[0]
        except InputError:
            rows = _split(label, [line[:100_000].replace('"', "") for line in head], delimiter, source)[0]
        marks = tuple(mark for mark in source.comment if mark)
        body = [row for row in rows if sum(map(looks_numeric, row)) > 1 and not str(row[0]).startswith(marks)]
        if source.names:
            return sum(len(row) == len(source.names) for row in body), True
        header = max(rows[:HEAD_ROWS], key=header_score, default=())
        # Tabs that only align columns give rows of unequal length.
        return header_score(header), delimiter not in ("\t", _WHITESPACE) or all(
            len(row) == len(header) for row in body
        )

    present = [mark for mark in "\t;,|" if any(mark in line for line in head)]
    return max([*present, _WHITESPACE], key=merit)
