"""Writing tables and pages for other programs, without ever costing the user a file."""

import contextlib
import csv
import filecmp
import math
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

from ..errors import InputError

_MOST_SHEET_ROWS = 1_048_576


@contextlib.contextmanager
def replacing(
    path: Path, overwrite: bool, is_ours: Callable[[Path], bool] = lambda _: False, hdf5: bool = False
) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` once it is whole."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        if path.is_file() and not hdf5:
            with path.open("rb") as file:
                if file.read(4) == b"\x89HDF":
                    raise InputError(f"{path} is a result file. Choose another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if path.exists() and not (overwrite or is_ours(path) or filecmp.cmp(path, temporary, shallow=False)):
            raise InputError(f"{path} exists. Add --overwrite to replace it, or choose another name.")
        os.replace(temporary, path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    # A spreadsheet would run text that starts like a formula.
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)


def write_table(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], overwrite: bool, xlsx: bool = False
) -> None:
    """As CSV, or as a workbook if asked or if the name ends in .xlsx."""
    if path.suffix == ".h5":
        raise InputError(f"{path}: a table is written as .csv or .xlsx. Choose such a name.")
    with replacing(path, overwrite) as temporary:
        if xlsx or path.suffix.lower() == ".xlsx":
            _write_workbook(temporary, header, rows)
        else:
            with temporary.open("w", newline="", encoding="utf-8") as file:
                write_csv(file, header, rows)


def _write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: object, value: object) -> object:
        if isinstance(value, str):
            text = openpyxl.cell.WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", value))
            text.data_type = "s"
            return text
        return None if isinstance(value, float) and not math.isfinite(value) else value

    for n, row in enumerate(rows):
        if n % (_MOST_SHEET_ROWS - 1) == 0:
            sheet = book.create_sheet()
            sheet.append([cell(sheet, title) for title in header])
        sheet.append([cell(sheet, value) for value in row])
    book.save(path)
