"""The table for a paper: a row for each sample, with medians and intervals rounded to their precision."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..answers import summary
from ..errors import InputError
from ..store.export import Rounded, replacing, write_table
from ..store.result_reader import ResultFile
from .estimates import Column, Estimates
from .latex_table import caption, definitions, latex_tables


def _rows(estimates: Estimates, columns: Sequence[Column]) -> Iterator[list[object]]:
    file = estimates.file
    for n, described in enumerate(zip(summary.pressure_ranges(file), summary.rocks(file), strict=True)):
        numbers = [
            Rounded(text) if text else "" for column in columns for text in [*column.texts(n), "", "", ""][:3]
        ]
        loose = ", ".join(str(column.symbol) for column in columns if n in column.unresolved)
        yield [
            file.names[n],
            *numbers,
            loose,
            estimates.short_verdict(n),
            *described,
            file.attributes["model"],
            file.standings[n].word,
        ]


def write_paper_table(file: ResultFile, path: Path, names: Sequence[str], overwrite: bool) -> None:
    estimates, suffix = Estimates(file), path.suffix.lower()
    columns = list(map(estimates.quantity, names)) or estimates.headline()
    if suffix == ".tex":
        with replacing(path, overwrite) as temporary:
            temporary.write_text(latex_tables(estimates, columns), encoding="utf-8")
    elif suffix in (".csv", ".xlsx"):
        titles = [
            title
            for column in columns
            for title in (column.title, f"{column.symbol} 5 %", f"{column.symbol} 95 %")
        ]
        header = ["sample", *titles, "mostly prior", "verdict", "measured range", "rock", "model", "standing"]
        write_table(
            path,
            header,
            _rows(estimates, columns),
            overwrite,
            caption=f"{caption(estimates, columns, marks=False)} {definitions(columns)}",
        )
    else:
        raise InputError(f"{path}: end the name with .xlsx, .csv or .tex, which chooses the format.")
