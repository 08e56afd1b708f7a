"""Commands that start from a result."""

import contextlib
import enum
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..store.outputs import check_outputs
from .common import (
    INCOMPLETE,
    Csv,
    Models,
    Output,
    Overwrite,
    ResultPath,
    Workers,
    Xlsx,
    export,
    pairs,
    screen_width,
    show,
)

Samples = Annotated[
    list[str] | None, typer.Option("--sample", metavar="NAME", help="A sample; repeat for more.")
]


class Format(enum.StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


def _check(result: Path, *outputs: Path | None) -> None:
    from ..store.result_reader import ResultFile

    if any(outputs):
        with contextlib.closing(ResultFile(result, studies=True)) as file:
            check_outputs(outputs, file.inputs)


def summary(
    result: ResultPath,
    csv: Csv = None,
    xlsx: Xlsx = None,
    overwrite: Overwrite = False,
    paper: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the table for a paper, a row for each sample: .xlsx, .csv or .tex."
        ),
    ] = None,
    quantities: Annotated[
        list[str] | None,
        typer.Option("--quantity", metavar="NAME", help="A column of that table; repeat for more."),
    ] = None,
    models: Models = None,
    pressure_range: Annotated[
        str | None,
        typer.Option(
            metavar="LOW,HIGH", help="Give θc, φc0 and the dry moduli over this range, such as 20,200."
        ),
    ] = None,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="List the crack spectrum against closing pressure instead.")
    ] = False,
) -> None:
    """List every sample and quantity, with medians and 90 % intervals."""
    from ..analysis import summary
    from ..analysis.verdict_text import sample_lines
    from ..store.result_reader import ResultFile, holds_study

    _check(result, csv, xlsx, paper)
    if quantities and not paper:
        raise InputError("--quantity chooses the columns of the table for a paper. Add --paper FILE.")
    if spectrum and (paper or pressure_range):
        raise InputError("--spectrum is a table of its own. Leave out --paper and --pressure-range.")
    if holds_study(result) and not (paper or pressure_range or spectrum):
        from ..study_result import Study

        study = Study(result)
        last_table = [rows for name, rows in study._rows.items() if not name.startswith("plot_")][-1]
        _give(last_table, csv, xlsx, overwrite, study._text(screen_width()))
        return
    ends = _states([f"pressure={pressure_range}"], "--pressure-range")["pressure"] if pressure_range else None
    file = summary.over_range(ResultFile(result), ends)
    if spectrum:
        from ..analysis.crack_spectrum import spectrum_rows
        from ..analysis.stored import Stored

        _give(spectrum_rows(Stored(file), None), csv, xlsx, overwrite)
        return
    if paper:
        from ..report.paper_table import write_paper_table

        write_paper_table(file, paper, quantities or [], overwrite)
        show([f"Wrote {paper}"])
    if (
        not export(summary.header(file), lambda: summary.summary_rows(file), csv, xlsx, overwrite)
        and not paper
    ):
        show([*summary.heading(file), ""])
        show(summary.long_table(file))
        show([""])
        for index, name in enumerate(file.names):
            show(sample_lines(name, file.verdicts(index), screen_width()))


def _give(
    records: list[dict[str, Any]],
    csv: Path | None,
    xlsx: Path | None,
    overwrite: bool,
    text: str | None = None,
) -> None:
    from ..analysis.summary import record_lines

    if not export(
        list(records[0]) if records else [], lambda: (list(r.values()) for r in records), csv, xlsx, overwrite
    ):
        show([text] if text else record_lines(records))


def report(
    result: ResultPath,
    output: Output = None,
    samples: Samples = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save figures for a paper, of up to 20 samples.")
    ] = None,
    file_format: Annotated[Format, typer.Option("--format", help="Of those files.")] = Format.png,
    workers: Workers = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Write one HTML page in which to explore the samples."""
    from ..report.writing import Saving, write_report
    from ..running.cores import available_cores
    from ..store.result_reader import ResultFile

    file, output = ResultFile(result), output or result.with_suffix(".html")
    saving = Saving(figures, file_format.value, overwrite) if figures else None
    left_out = write_report(file, output, samples or None, overwrite, saving, workers or available_cores())
    show(filter(None, [left_out, f"Wrote {output}"]))


def _states(given: list[str] | None, flag: str) -> dict[str, list[str]]:
    """A unit after the last of several values holds for all of them."""
    found = {}
    for name, text in pairs(given, flag, "pressure=10,20").items():
        values = text.split(",")
        unit = values[-1].strip().lstrip("0123456789.eE+- ")
        found[name] = [
            value if value.strip()[-1:].isalpha() else f"{value} {unit}".strip() for value in values
        ]
    return found


def predict(
    result: ResultPath,
    quantities: Annotated[
        list[str] | None,
        typer.Argument(metavar="[QUANTITY]...", help="Such as vp_45, E or delta; by default those measured."),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="A state, such as pressure=10,20; repeat for more names."),
    ] = None,
    to: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUES", help="A second state: give the changes.")
    ] = None,
    path: Annotated[
        str | None,
        typer.Option(
            "--path",
            metavar="PATH",
            help="To it: isotropic, uniaxial_strain, or a ratio of horizontal to vertical change.",
        ),
    ] = None,
    observed: Annotated[
        str | None,
        typer.Option(
            metavar="CHANGE", help="A relative change, such as -0.5%: give the stress change behind it."
        ),
    ] = None,
    error: Annotated[
        str | None, typer.Option(metavar="SD", help="The standard error of that, such as 0.1%.")
    ] = None,
    measured: Annotated[
        bool, typer.Option("--measured", help="Predict one more reading, errors included.")
    ] = False,
    samples: Samples = None,
    csv: Csv = None,
    xlsx: Xlsx = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Predict quantities, or their changes, at any state."""
    from ..analysis.predict import predict
    from ..analysis.stored import Stored
    from ..store.result_reader import ResultFile

    _check(result, csv, xlsx)
    stored, states = Stored(ResultFile(result)), _states(at, "--at")
    if observed is None and error is None:
        records = predict(stored, quantities, states, _states(to, "--to"), samples or None, measured, path)
    else:
        from ..analysis.stress_change import stress_change

        if not (observed and error and quantities and len(quantities) == 1) or to or measured or path:
            raise InputError(
                "Give one quantity, its state, the change and its error: "
                "vp --at pressure=30 --observed -0.5% --error 0.1%."
            )
        records = stress_change(
            stored, quantities[0], states, _percentage(observed), _percentage(error), samples or None
        )
    _give(records, csv, xlsx, overwrite)


def _percentage(text: str) -> float:
    try:
        return float(text.strip()[:-1] if text.strip().endswith("%") else "") / 100
    except ValueError:
        raise InputError(f"'{text}': give a relative change as a percentage, such as -0.5%.") from None


def compare(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT.h5...", help="Fits of different models to the same data.")
    ],
    output: Output = None,
    csv: Csv = None,
    xlsx: Xlsx = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Compare models, sample by sample, by prediction and evidence."""
    from ..store.result_reader import ResultFile
    from ..studies.study import compare_files

    with tempfile.TemporaryDirectory() as folder:
        path = output or Path(folder) / "comparison.h5"
        files = [ResultFile(own) for own in results]
        check_outputs([path, path.with_suffix(".png")], [])
        check_outputs([csv, xlsx, path.with_suffix(".png")], [own for file in files for own in file.inputs])
        compare_files(files, path, overwrite)
        if csv or xlsx:
            summary(path, csv, xlsx, overwrite)
        show_study(path, output, overwrite)


def show_study(path: Path, output: Path | None, overwrite: bool) -> None:
    from ..report.style import save_figure
    from ..study_result import Study

    study = Study(path)
    show([study._text(screen_width())])
    if output:
        save_figure(study.figure(), output.with_suffix(".png"), overwrite)
        show([f"Wrote {output} and {output.with_suffix('.png')}"])
    if not study.converged:
        raise typer.Exit(INCOMPLETE)


def convert(
    fits: Annotated[
        Path,
        typer.Argument(
            metavar="FITS.csv", help="Columns A_p, k_p, B_p, A_s, k_s, B_s, and D or D_p and D_s."
        ),
    ],
    density: Annotated[
        float | None, typer.Option(min=0.3, max=10, metavar="G/CM3", help="For a table with no density.")
    ] = None,
    csv: Csv = None,
    xlsx: Xlsx = None,
    overwrite: Overwrite = False,
) -> None:
    """Convert published fits V = A + kP - B exp(-DP) to θc, φc0 and dry moduli."""
    from ..analysis.convert import convert, read_fits

    check_outputs([csv, xlsx], [fits])
    names, columns = read_fits(fits)
    header, rows = convert(names, ({"density": density} if density else {}) | columns, str(fits))
    _give([dict(zip(header, row, strict=True)) for row in rows], csv, xlsx, overwrite)
