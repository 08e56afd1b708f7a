"""Cells to numbers, in whichever way the file writes them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...errors import InputError
from ...vocabulary.units import Array
from ..advice import list_line

Cell = str | float
"""Text, or a number that a workbook or a DataFrame has already typed."""

MISSING = {
    "",
    "-",
    "--",
    "---",
    "–",
    "—",
    "−",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "nm",
    "?",
    "#n/a",
}
NO_VALUE = "#FORMULA"
"""Stands for a formula whose workbook holds no result."""
_SPREADSHEET_ERROR = re.compile(r"#[A-Z0/]+[!?]")
_GROUPING = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+))(?:[eEdD]([-+]?\d+))?\s*([%A-Za-zµμ°][\w/%³^]*)?")
_SAMPLED = 200
"""So many cells show how a column is written."""
_STYLES = {
    decimal: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)(?:{re.escape(decimal)}\d*)?")
    for decimal, group in ((".", ","), (",", r"\."))
}


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else "" if math.isnan(cell) else repr(cell).removesuffix(".0")


def _split(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(_GROUPING.sub("", cell.replace("−", "-").replace("–", "-").lstrip("'")))


def looks_numeric(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell) or _split(cell))
    return not math.isnan(cell)


def is_bare_number(cell: Cell) -> bool:
    """With no unit after it."""
    return bool((match := _split(cell)) and not match[3]) if isinstance(cell, str) else not math.isnan(cell)


def _only_digits_and_points(cells: Sequence[Cell]) -> bool:
    try:
        return not "".join(cells).encode().translate(None, b"0123456789.")  # type: ignore[arg-type]
    except (TypeError, UnicodeError):
        return False


def decimal_marks(groups: Iterable[Sequence[Cell]]) -> set[str]:
    """The decimal marks that some cell proves. 1,234 proves neither."""
    proven: set[str] = set()
    for cells in groups:
        if "." in proven and _only_digits_and_points(cells):
            continue
        for cell in cells:
            if (
                isinstance(cell, str)
                and ("," in cell or ("." in cell and "." not in proven))
                and (match := _split(cell))
            ):
                fitting = [decimal for decimal, style in _STYLES.items() if style.fullmatch(match[1])]
                proven.update(fitting if len(fitting) == 1 else ())
    return proven


def doubtful_thousands(cells: Sequence[Cell]) -> int | None:
    """The first cell such as 1.450, in a column whose other cells are whole numbers such as 725."""
    head = [as_text(cell) for cell in cells[:_SAMPLED] if isinstance(cell, str) and cell[:1].isdigit()]
    dotted, whole = [text for text in head if "." in text], [text for text in head if text.isdecimal()]
    could_be_grouped = dotted and all(re.fullmatch(r"[1-9]\d?\.\d{3}", text) for text in dotted)
    has_hundreds = any(len(text) == 3 and text != "999" for text in whole)
    return cells.index(dotted[0]) if could_be_grouped and has_hundreds else None


def _plain_column(cells: Sequence[Cell]) -> Array | None:
    """The numbers, if every cell is digits with at most a decimal point."""
    try:
        return np.fromiter(map(float, cells), float) if _only_digits_and_points(cells) else None
    except ValueError:
        return None


def read_numbers(
    cells: Sequence[Cell], marks: set[str], missing: Sequence[str], place: Callable[[int], str]
) -> tuple[Array, str | None]:
    """The numbers, NaN where missing, and any unit written after them.

    `marks` are the file's decimal marks.
    """
    blanks, known, units = MISSING | {mark.lower() for mark in missing}, {"": math.nan}, set()

    def read(index: int, cell: str) -> float:
        if cell.lower() in blanks:
            return math.nan
        if cell == NO_VALUE:
            raise InputError(
                f"{place(index)}: this formula has no stored value. Open the workbook in Excel or "
                "LibreOffice, and save it."
            )
        if _SPREADSHEET_ERROR.fullmatch(cell):
            raise InputError(
                f"{place(index)}: the cell holds the error {cell}. Correct its formula, or empty it."
            )
        if re.search(r"\d\s*(?:±|\+/?-)", cell):
            raise InputError(
                f"{place(index)}: '{cell[:40]}' holds a value and its error. Put the errors in the next "
                "column, headed ±."
            )
        match = _split(cell)
        readings = {
            decimal: float(
                match[1].replace("," if decimal == "." else ".", "").replace(",", ".") + f"e{match[2] or 0}"
            )
            for decimal, style in _STYLES.items()
            if match and style.fullmatch(match[1])
        }
        if not match or not readings:
            raise InputError(
                f"{place(index)}: '{cell[:40]}' is not a number. Correct it, or if it marks a missing value, "
                f"add {list_line('missing', missing, cell[:40])} under `data`."
            )
        units.add(match[3])
        if len(units) > 1:
            raise InputError(
                f"{place(index)}: '{cell[:40]}' is written unlike the cells above. "
                "Put the unit in the header."
            )
        if len(set(readings.values())) == 1:
            return readings.popitem()[1]
        if len(marks) == 1 or ("." in cell and "," not in marks):
            return readings[min(marks, default=".")]
        raise InputError(
            f"{place(index)}: '{cell}' could be {readings['.']:g} or {readings[',']:g}. "
            "Add `decimal: '.'` or `decimal: ','` under `data`, whichever is the file's decimal mark."
        )

    plain = "," not in marks
    if not plain or (values := _plain_column(cells)) is None:
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            if not isinstance(cell, str):
                values[index] = cell
            elif plain and cell.isascii() and cell.replace(".", "", 1).isdigit():
                values[index] = float(cell)
                units.add(None)
            else:
                if cell not in known:
                    known[cell] = read(index, cell)
                values[index] = known[cell]
    if len(units) > 1:
        index = next(
            i for i, cell in enumerate(cells) if isinstance(cell, str) and (m := _split(cell)) and m[3]
        )
        raise InputError(
            f"{place(index)}: '{cells[index]}' is not a plain number, as the other cells are. Correct it."
        )
    if np.isinf(values).any():
        raise InputError(
            f"{place(int(np.isinf(values).argmax()))}: this number is infinite. Correct it or empty the cell."
        )
    for mark in missing:
        if (match := _split(mark)) and not match[3] and _STYLES["."].fullmatch(match[1]):
            values[values == float(match[1].replace(",", "") + f"e{match[2] or 0}")] = np.nan
    return values, units.pop() if units else None
