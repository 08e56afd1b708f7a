"""Writing tables and pages for other programs, without ever costing the user a file."""

import codecs
import contextlib
import csv
import filecmp
import math
import os
import re
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import InputError
from .files import behind_link, replace_file

_MOST_SHEET_ROWS = 1_048_576
_NARROWEST, _WIDEST = 10, 60
"""Of a sheet's columns, in letters."""
_OUR_WORDS = re.compile("Toksöz|θc|φc0")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What XML cannot hold, and text that looks like the escape for it."""


class Rounded(NamedTuple):
    """A number that keeps the digits it was rounded to."""

    text: str

    @property
    def excel_format(self) -> str:
        mantissa, _, exponent = self.text.partition("e")
        return re.sub(r"\d", "0", re.sub(r"^-?\d+", "0", mantissa)) + "E+0" * bool(exponent)


@contextlib.contextmanager
def replacing(
    path: Path, overwrite: bool, is_ours: Callable[[Path], bool] = lambda _: False, hdf5: bool = False
) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` once it is whole."""
    mark = f".mcinv-{zlib.crc32(os.fsencode(behind_link(path).name)):08x}-"
    temporary = behind_link(path).with_name(f"{mark}{uuid.uuid4().hex}{path.suffix}")
    try:
        # What a killed command left, when it was writing this same file.
        for stale in temporary.parent.glob(f"{mark}*"):
            stale.unlink(missing_ok=True)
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
        replace_file(temporary, path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _csv_cell(value: object) -> object:
    if isinstance(value, Rounded):
        return value.text
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    # A spreadsheet would run text that starts like a formula.
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def write_csv(file: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)


def write_table(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    overwrite: bool,
    xlsx: bool = False,
    caption: str = "",
) -> None:
    """As CSV, or as a workbook if asked or if the name ends in .xlsx."""
    if path.suffix == ".h5":
        raise InputError(f"{path}: a table is written as .csv or .xlsx. Choose such a name.")
    with replacing(path, overwrite) as temporary:
        if xlsx or path.suffix.lower() == ".xlsx":
            _write_workbook(temporary, header, rows, caption)
        else:
            _write_text_table(temporary, header, rows)


def _write_text_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Excel reads UTF-8 only after a byte-order mark. Other programs prefer none, so only the user's own
    text brings one.
    """
    with (
        tempfile.TemporaryFile("w+", newline="", encoding="utf-8", dir=path.parent) as body,
        path.open("wb") as file,
    ):
        write_csv(body, header, rows)
        body.seek(0)
        file.write(b"" if all(_OUR_WORDS.sub("", line).isascii() for line in body) else codecs.BOM_UTF8)
        body.seek(0)
        file.writelines(line.encode() for line in body)


def _escaped(character: re.Match[str]) -> str:
    return f"_x{ord(character[0]):04X}_"


def _write_workbook(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str
) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: object, value: object) -> object:
        if isinstance(value, Rounded):
            number = openpyxl.cell.WriteOnlyCell(sheet, float(value.text))
            number.number_format = value.excel_format
            return number
        if isinstance(value, str):
            text = openpyxl.cell.WriteOnlyCell(sheet, _UNWRITABLE.sub(_escaped, value))
            text.data_type = "s"
            return text
        return None if isinstance(value, float) and not math.isfinite(value) else value

    for n, row in enumerate(rows):
        if n % (_MOST_SHEET_ROWS - 1) == 0:
            sheet = book.create_sheet()
            for column, (title, first) in enumerate(zip(header, row, strict=False), 1):
                width = max(len(title), len(first) if isinstance(first, str) else _NARROWEST) + 2
                sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = min(width, _WIDEST)
            sheet.freeze_panes = "B2"
            sheet.append([cell(sheet, title) for title in header])
        sheet.append([cell(sheet, value) for value in row])
    if caption:
        # On a sheet of its own, so that the table still reads as a table.
        sheet = book.create_sheet("Caption")
        sheet.append([cell(sheet, caption)])
    book.save(path)
