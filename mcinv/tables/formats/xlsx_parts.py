"""What the quick reader of workbooks does not see, or would choke on, from an xlsx file's own XML."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

from ...errors import InputError
from . import grid as limits
from .cells import NO_VALUE, Cell, as_text

Parts = Mapping[str, bytes]
_UNPACKED = 4
"""A workbook may unpack to so many times the size of the largest file."""
_FAULTS = re.compile(
    rb""" t=["']e["']|(?:f>|<(?:\w+:)?f [^>]*/>)(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"""
)
_BUILT_IN = {"2": "0.00", "9": "0%", "10": "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')
"""In a number's format. A % among them is only shown, and does not scale."""
_SMALL_SHEET = 2_000_000
"""Bytes. Only in such a sheet are names such as 1.1 and 1.10 sought, since every cell must be parsed."""
_MOST_STRAYS, _FAR_ROWS = 10, 2000
"""So few cells, so far from the rest, are no part of a table."""
_ROW = re.compile(rb'<row [^>]*?\br="(\d+)"')
_CONTENT = re.compile(rb"<(?:v|is|f)[ >](?!</|/>)")
"""A cell without any has only a format."""
_FAR_RIGHT = re.compile(rb'<c r="([A-Z]{3}\d+)"[^>]*?(?:/>|>.*?</c>)', re.DOTALL)


def unpack(path: Path, content: bytes) -> dict[str, bytes]:
    if not content.startswith(b"PK"):
        return {}
    archive, most = zipfile.ZipFile(io.BytesIO(content)), _UNPACKED * limits.MOST_BYTES
    if sum(member.file_size for member in archive.infolist()) > most:
        raise InputError(f"{path}: unpacks to more than the limit of {most / 1e6:g} MB. Split it.")
    return {name: archive.read(name) for name in archive.namelist()}


def pack(parts: Parts) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def remove_strays(parts: dict[str, bytes]) -> list[str]:
    """Returns where they were. A reader would otherwise fill all the cells between them and the table."""
    places = []
    for name in (name for name in parts if re.fullmatch(r"xl/worksheets/\w+\.xml", name)):
        sheet, last = parts[name], _ROW.match(parts[name], max(parts[name].rfind(b"<row "), 0))
        if last and int(last[1]) > sheet.count(b"<row ") + _FAR_ROWS:
            rows, end = list(_ROW.finditer(sheet)), sheet.rfind(b"</sheetData>")
            for before, row in itertools.pairwise(rows):
                if (
                    int(row[1]) > int(before[1]) + _FAR_ROWS
                    and sheet.count(b"<c ", row.start()) <= _MOST_STRAYS
                ):
                    places += [f"row {int(row[1])} and below"] * bool(
                        _CONTENT.search(sheet, row.start(), end)
                    )
                    sheet = sheet[: row.start()] + sheet[end:]
                    break
        far = list(_FAR_RIGHT.finditer(sheet))
        if (
            far
            and len(filled := [cell[1].decode() for cell in far if _CONTENT.search(cell[0])]) <= _MOST_STRAYS
        ):
            places += filled
            sheet = _FAR_RIGHT.sub(b"", sheet)
        if sheet is not parts[name]:
            parts[name] = re.sub(rb"<dimension [^>]*/>", b"", sheet, count=1)
    return places


def _part_of(parts: Parts, sheet: str) -> bytes:
    if "xl/workbook.xml" not in parts or "xl/_rels/workbook.xml.rels" not in parts:
        return b""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for element in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet"):
        if element.get("name") == sheet:
            link = next((value for key, value in element.items() if key.endswith("}id")), None)
            return parts.get("xl/" + targets.get(link, "").removeprefix("/xl/"), b"")
    return b""


def _formats(parts: Parts) -> dict[str, str]:
    """Of numbers, by the number of a cell's style."""
    styles = ElementTree.fromstring(parts.get("xl/styles.xml", b"<none/>"))
    codes = _BUILT_IN | {
        element.get("numFmtId", ""): element.get("formatCode", "")
        for element in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(n): _LITERALS.sub("", codes.get(style.get("numFmtId", ""), "")) for n, style in used}


def _cells(sheet: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                stated = sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters)))
                column = stated - 1 if letters else column + 1
                yield row, column, cell
            element.clear()


def marked_cells(parts: Parts, name: str) -> Iterator[tuple[int, int, Cell]]:
    """As text: percentages, errors, formulas never calculated, and one number shown in two ways."""
    sheet, formats = _part_of(parts, name), _formats(parts)
    decimals = {style: len(code) - 2 for style, code in formats.items() if re.fullmatch(r"0\.0+", code)}
    may_name = decimals and len(sheet) < _SMALL_SHEET
    if not sheet or not (may_name or any("%" in code for code in formats.values()) or _FAULTS.search(sheet)):
        return
    shown: dict[tuple[int, float], dict[int, str]] = {}
    for row, column, cell in _cells(sheet):
        kind, value, style = cell.get("t", "n"), cell.findtext("{*}v"), cell.get("s", "0")
        if kind == "e" and value:
            yield row, column, value
        elif not value and cell.find("{*}f") is not None and kind not in ("str", "s"):
            yield row, column, NO_VALUE
        elif kind == "n" and value and "%" in formats.get(style, ""):
            yield row, column, f"{100 * float(value):.11e}%"
        elif kind == "n" and value and may_name:
            text = f"{float(value):.{decimals[style]}f}" if style in decimals else as_text(float(value))
            if float(text) == float(value):
                shown.setdefault((column, float(value)), {})[row] = text
    for (column, _), texts in shown.items():
        if column < 2 and len({*texts.values()}) > 1:
            yield from ((row, column, text) for row, text in texts.items())
