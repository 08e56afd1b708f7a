"""A text file as rows of cells, whatever separates them."""

import csv
import functools
import re
from collections.abc import Sequence
from pathlib import Path

from ...config.schema_data import Source
from ...config.text import decode
from ...errors import InputError
from .cells import Cell, looks_numeric
from .grid import HEAD_ROWS, Grid, HeaderScore, check_size, cropped

_WHITESPACE = "whitespace"
_WORD = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\))[^\s\[(]*)*|\[[^\]]*\]|\([^)]*\)|\S+')


def read_text(path: Path, content: bytes, source: Source, header_score: HeaderScore) -> Grid:
    text, guessed = decode(content, str(path), source.encoding)
    check_size(str(path), text.count("\n"), 0)
    lines = text.split("\n")
    delimiter = {"tab": "\t", "\\t": "\t", " ": _WHITESPACE}.get(source.delimiter or "", source.delimiter)
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?\W*', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    if delimiter and delimiter != _WHITESPACE and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise InputError(f"{path}: `delimiter` must be one character, tab or whitespace, not '{delimiter}'.")
    delimiter = delimiter or _find_delimiter(str(path), lines[: 2 * HEAD_ROWS], source, header_score)
    grid = Grid(str(path), path.stem, *_split(str(path), lines, delimiter, source), delimiter == _WHITESPACE)
    check_size(str(path), 0, max(map(len, grid.rows), default=0))
    if guessed:
        grid.notes.append(
            f"{path} is not UTF-8, and was read as cp1252. If names look wrong, set `data.encoding`"
        )
    return cropped(grid, source.range)


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell has swallowed rows of data, and is no remark of several lines."""
    later = cell.split("\n")[1:20]
    return any(sum(looks_numeric(cell.strip()) for cell in line.split(delimiter)) > 1 for line in later)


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
            if reader.line_num > start and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error
            rows.append(tuple(map(str.strip, row)))
            numbers.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{label}, line {start}: a quotation mark is not closed, or a cell is huge. Correct it."
        ) from None
    return rows, numbers


def _find_delimiter(label: str, head: list[str], source: Source, header_score: HeaderScore) -> str:
    @functools.cache
    def split_by(delimiter: str) -> tuple[list[Sequence[Cell]], list[Sequence[Cell]]]:
        """The rows, and those of them that hold numbers."""
        try:
            rows = _split(label, head, delimiter, source)[0]
        except InputError:
            rows = _split(label, [line[:100_000].replace('"', "") for line in head], delimiter, source)[0]
        marks = tuple(mark for mark in source.comment if mark)
        body = [row for row in rows if sum(map(looks_numeric, row)) > 1 and not str(row[0]).startswith(marks)]
        return rows, body

    def merit(delimiter: str) -> tuple[bool, bool, int, bool]:
        rows, body = split_by(delimiter)
        if source.names:
            return True, True, sum(len(row) == len(source.names) for row in body), True
        header = max(rows[:HEAD_ROWS], key=lambda row: (header_score(row), len(row)), default=())
        captions = rows[: rows.index(header)] if rows else []
        body = [row for row in body if row not in captions]
        even = all(len(row) == len(header) for row in body)
        # Tabs that only align give long rows, or cells of several numbers. Short rows are a true table's.
        joined = any(
            len(words := str(cell).split()) > 1 and all(map(looks_numeric, words))
            for row in body
            for cell in row
        )
        short = all(len(row) <= len(header) for row in body) and (even or all(header)) and not joined
        by_tabs = delimiter == "\t" and short and header_score(header) > 1
        return bool(body), by_tabs, header_score(header), delimiter not in ("\t", _WHITESPACE) or even

    present = [mark for mark in "\t;,|" if any(mark in line for line in head)]
    # Judging headers is slow, so the delimiters that give numbers are tried first.
    possible = [*present, _WHITESPACE]
    best = max([delimiter for delimiter in possible if split_by(delimiter)[1]] or possible, key=merit)
    return best if merit(best)[0] and not source.names else max(possible, key=merit)
