"""The table for a paper: a row for each sample, with medians and intervals rounded to their precision."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..analysis import summary
from ..errors import InputError
from ..store.export import Rounded, replacing, write_table
from ..store.result_reader import ResultFile
from ..vocabulary.symbols import as_latex
from .estimates import Column, Estimates

_ROWS_PER_PAGE = 22


def _rows(estimates: Estimates, columns: Sequence[Column]) -> Iterator[list[object]]:
    file = estimates.file
    for n, described in enumerate(zip(summary.pressure_ranges(file), summary.rocks(file), strict=True)):
        numbers = [
            Rounded(text) if text else "" for own in columns for text in [*own.texts(n), "", "", ""][:3]
        ]
        loose = ", ".join(str(own.symbol) for own in columns if n in own.unresolved)
        yield [
            file.names[n],
            *numbers,
            loose,
            estimates.short_verdict(n),
            *described,
            file.attributes["model"],
        ]


def _math(number: str) -> str:
    return re.sub(r"e(-?\d+)", r"\\times10^{\1}", number)


def _latex_cell(column: Column, sample: int) -> str:
    if not (texts := list(map(_math, column.texts(sample)))):
        return "--"
    mark = r"\textsuperscript{?}" * (sample in column.unresolved)
    interval = rf"\\ \scriptsize ${texts[1]}$ to ${texts[2]}$" if texts[1:] else ""
    return rf"\shortstack[r]{{${texts[0]}${mark}{interval}}}"


def _latex(estimates: Estimates, columns: Sequence[Column]) -> str:
    file, ranges = estimates.file, summary.pressure_ranges(estimates.file)
    titles = [own.symbol.latex + as_latex(own.title.removeprefix(str(own.symbol))) for own in columns]
    rows = [["Sample", *["Range"] * any(ranges), *titles, "Verdict"]]
    for n, name in enumerate(file.names):
        cells = [_latex_cell(own, n) for own in columns]
        # The braces keep a name that starts with [ or * from joining the line break before it.
        rows.append(
            [
                f"{{{as_latex(name)}}}",
                *[ranges[n].replace("-", "--")] * any(ranges),
                *cells,
                estimates.short_verdict(n).lower(),
            ]
        )
    header, *body = (" & ".join(row) + r" \\[2pt]" for row in rows)
    key = "Medians with 90 % credible intervals." + " ? marks what is mostly prior." * any(
        own.unresolved for own in columns
    )
    caption, layout = (
        rf"\caption{{{as_latex(' '.join([key, *summary.heading(file)]))}}}",
        "l" * (1 + any(ranges)) + "r" * len(columns) + "l",
    )
    if len(body) > _ROWS_PER_PAGE:
        start = [
            r"% Needs \usepackage{longtable}",
            rf"\begin{{longtable}}{{{layout}}}",
            caption + r" \\ \hline",
            header + r" \hline \endhead",
        ]
        return "\n".join([*start, *body, r"\hline \end{longtable}", ""])
    start = [
        r"\begin{table*}",
        r"\centering \small",
        caption,
        rf"\begin{{tabular}}{{{layout}}} \hline",
        header + r" \hline",
    ]
    return "\n".join([*start, *body, r"\hline \end{tabular}", r"\end{table*}", ""])


def write_paper_table(file: ResultFile, path: Path, names: Sequence[str], overwrite: bool) -> None:
    estimates, suffix = Estimates(file), path.suffix.lower()
    columns = list(map(estimates.quantity, names)) or estimates.headline()
    if suffix == ".tex":
        with replacing(path, overwrite) as temporary:
            temporary.write_text(_latex(estimates, columns), encoding="utf-8")
    elif suffix in (".csv", ".xlsx"):
        titles = [
            title for own in columns for title in (own.title, f"{own.symbol} 5 %", f"{own.symbol} 95 %")
        ]
        header = ["sample", *titles, "mostly prior", "verdict", "measured range", "rock", "model"]
        write_table(path, header, _rows(estimates, columns), overwrite)
    else:
        raise InputError(f"{path}: end the name with .xlsx, .csv or .tex, which chooses the format.")
