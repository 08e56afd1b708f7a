"""The files of a source, each to the reader of its format."""

import glob
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ...config.loading import Origin
from ...config.schema_data import Source
from ...config.text import read_bytes
from ...errors import InputError
from ..columns.headers import interpret
from .cells import Cell

if TYPE_CHECKING:
    from pandas import DataFrame

from . import grid as limits
from .delimited import read_text
from .grid import Grid, HeaderScore, check_size, cropped, typed

_AS_CSV = "Export the table as CSV or xlsx"
_THROUGH_PANDAS = "Export it as CSV, or in Python pass {} as `data.file`"
_OTHER_FORMATS = {
    rb"(?:\xef\xbb\xbf)?(?:\s*#.*\n)*\s*~V": (
        "a LAS well log",
        _THROUGH_PANDAS.format("lasio.read(path).df().reset_index()"),
    ),
    rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*"|\[\s*[\[{])': ("JSON", _THROUGH_PANDAS.format("pandas.read_json(path)")),
    rb"PAR1": ("a Parquet file", _THROUGH_PANDAS.format("pandas.read_parquet(path)")),
    rb"\x93NUMPY": ("a NumPy array", _THROUGH_PANDAS.format("a DataFrame of it")),
    rb"\x89HDF|CDF[\x01\x02]": ("an HDF5 or netCDF file", _THROUGH_PANDAS.format("a DataFrame of it")),
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table))": (
        "XML or HTML",
        "Open it in a spreadsheet, and save it as xlsx",
    ),
    rb"%PDF": ("a PDF document", "Copy its table into a spreadsheet"),
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!": ("a compressed archive", "Unpack it first"),
    rb"SQLite format": ("an SQLite database", _AS_CSV),
}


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


def read_grids(source: Source, origin: Origin, header_score: HeaderScore) -> Iterator[Grid]:
    if not isinstance(source.file, str):
        if source.range:
            raise origin.error(
                "data.range", "a DataFrame has no such cells. Select them with pandas instead."
            )
        yield _from_frame(source.file, source._frame_name)
    for path in paths_of(source, origin):
        content = read_bytes(path, limits.MOST_BYTES)
        _refuse_other_formats(path, content)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            from .workbook import read_workbook

            yield from read_workbook(path, content, source, header_score)
        elif re.match(rb"MATLAB \d\.\d MAT", content) or (
            path.suffix.lower() == ".mat" and b"\0" in content[:20]
        ):
            from .matlab import read_matlab

            yield from (
                cropped(grid, source.range) for grid in read_matlab(path, content, source, header_score)
            )
        else:
            yield read_text(path, content, source, header_score)


def _refuse_other_formats(path: Path, content: bytes) -> None:
    by_suffix = {
        ".sgy": "SEG-Y",
        ".segy": "SEG-Y",
        ".docx": "a Word document",
        ".doc": "a Word document",
        ".zip": "a zip archive",
        ".npz": "a NumPy archive",
    }
    found = [kind for start, kind in _OTHER_FORMATS.items() if re.match(start, content[:20_000])]
    for kind, advice in found or [
        (by_suffix[suffix], _AS_CSV) for suffix in by_suffix.keys() & {path.suffix.lower()}
    ]:
        raise InputError(f"{path}: this is {kind}, which mcinv does not read. {advice}.")


def _from_frame(frame: "DataFrame", name: str) -> Grid:
    check_size("DataFrame", *frame.shape)
    levels = [
        n for n, level in enumerate(frame.index.names) if level is not None and level not in frame.columns
    ]
    is_named = any(interpret(str(title)).name == "sample" for title in (*frame.columns, *frame.index.names))
    if frame.index.nlevels > 1 and frame.index.names[0] is None and not is_named:
        # As pd.concat leaves the keys of a dict of samples.
        frame, levels = frame.rename_axis(["sample", *frame.index.names[1:]]), [0, *levels]
    if levels:
        frame = frame.reset_index(level=levels)
    headers = [
        list(map(str, frame.columns.get_level_values(level))) for level in range(frame.columns.nlevels)
    ]
    body = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows: list[Sequence[Cell]] = [*headers, *([typed(value) for value in row] for row in body)]
    return Grid("DataFrame", name, rows, range(1 - len(headers), len(frame) + 1))
