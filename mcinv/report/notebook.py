"""How a result, a sample and a study show themselves in a notebook."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

from ..answers import summary
from ..answers.verdict_text import run_lines, sentences
from ..store.result_reader import ResultFile
from ..vocabulary.standings import counts
from .estimates import Column, Estimates
from .templates import render

_MOST_ROWS = 60
_KEY = "Medians and 90 % intervals. ? marks what the data do not measure."


def _cell(column: Column, sample: int) -> tuple[str, str]:
    median, *ends = column.texts(sample) or ["-"]
    return "?" * (sample in column.unresolved) + median, " to ".join(ends)


def _more(count: int) -> list[str]:
    return [f"These are the first {_MOST_ROWS} of {count} rows."] * (count > _MOST_ROWS)


def result_html(file: ResultFile) -> str:
    estimates, ranges = Estimates(file), summary.pressure_ranges(file)
    columns = estimates.headline()
    rows = [
        [(name, ranges[n]), *(_cell(column, n) for column in columns), (file.standings[n].word, "")]
        for n, name in enumerate(file.names[:_MOST_ROWS])
    ]
    header = [
        ("sample", ""),
        *((column.title, f"{column.name}: {column.meaning}") for column in columns),
        ("standing", ""),
    ]
    advice, details = run_lines(
        file.names, file.standings, estimates.verdicts, 10**6, file.described("headline")
    )
    verdicts = [*advice, *details]
    converged = f"{estimates.statuses.count('ok')} of {len(file.names)} samples converged."
    return render(
        "notebook.html",
        above=[
            f"{counts(file.standings)}.",
            *summary.heading(file),
            *summary.range_note(file),
            converged,
            _KEY,
        ],
        tables=[(header, rows)],
        below=_more(len(file.names)) + verdicts,
    )


def sample_html(file: ResultFile, index: int) -> str:
    estimates, measured = Estimates(file), summary.pressure_ranges(file)[index]
    rows = [
        [
            (quantity.title, quantity.name),
            *((text, "") for text in (*_cell(quantity, index), quantity.meaning)),
        ]
        for quantity in estimates.quantities()
        if quantity.texts(index)
    ]
    header = [(title, "") for title in ("quantity", "median", "90 % interval", "meaning")]
    title = f"Sample {file.names[index]}{f', {measured}' * bool(measured)}: {file.standings[index].word}."
    return render(
        "notebook.html",
        above=[title, file.standings[index].advice, *summary.heading(file)],
        tables=[(header, rows)] * bool(rows),
        below=sentences(estimates.verdicts[index]),
    )


def study_html(
    tables: Mapping[str, Sequence[Mapping[str, Any]]], statements: Sequence[str], figure: Any
) -> str:
    printed = [table for name, table in tables.items() if not name.startswith("plot_")]
    cells = [
        [[(cell, "") for cell in row] for row in summary.record_cells(text[:_MOST_ROWS])] for text in printed
    ]
    return render(
        "notebook.html",
        above=statements,
        tables=[(header, rows) for header, *rows in cells],
        below=_more(max(map(len, printed))),
        picture=base64.b64encode(figure._repr_png_()).decode(),
    )
