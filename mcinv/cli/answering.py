"""Commands that start from a result."""

import enum
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..store.outputs import caption_of, check_outputs
from ..vocabulary.standings import counts
from .common import (
    INCOMPLETE,
    Csv,
    Models,
    Output,
    Overwrite,
    ResultPath,
    Samples,
    Workers,
    Xlsx,
    check_against,
    export,
    give,
    range_in,
    screen_width,
    show,
)


class Format(enum.StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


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
    from ..answers import summary
    from ..answers.verdict_text import sample_lines
    from ..store.result_reader import ResultFile, holds_study

    check_against(result, csv, xlsx, paper)
    if quantities and not paper:
        raise InputError("--quantity chooses the columns of the table for a paper. Add --paper FILE.")
    if spectrum and (paper or pressure_range):
        raise InputError("--spectrum is a table of its own. Leave out --paper and --pressure-range.")
    if holds_study(result) and not (paper or pressure_range or spectrum):
        from ..study_result import Study

        study = Study(result)
        last_table = [rows for name, rows in study._rows.items() if not name.startswith("plot_")][-1]
        give(last_table, csv, xlsx, overwrite, study._text(screen_width()))
        return
    ends = range_in(pressure_range)
    file = summary.over_range(ResultFile(result), ends)
    if spectrum:
        from ..answers.crack_spectrum import spectrum_rows
        from ..answers.stored import Stored

        give(spectrum_rows(Stored(file), None), csv, xlsx, overwrite)
        return
    if paper:
        from ..report.paper_table import write_paper_table

        write_paper_table(file, paper, quantities or [], overwrite)
        show([f"Wrote {paper}"])
    if (
        not export(summary.header(file), lambda: summary.summary_rows(file), csv, xlsx, overwrite)
        and not paper
    ):
        show([f"{counts(file.standings)}.", *summary.heading(file), *summary.range_note(file), ""])
        show(summary.long_table(file))
        show([""])
        for index, name in enumerate(file.names):
            show(sample_lines(name, file.standings[index], file.verdicts(index), screen_width()))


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
        files = [ResultFile(result) for result in results]
        check_outputs([path, figure := path.with_suffix(".png")], [])
        check_outputs(
            [csv, xlsx, figure, caption_of(figure)],
            [input_path for file in files for input_path in file.inputs],
        )
        compare_files(files, path, overwrite)
        if csv or xlsx:
            summary(path, csv, xlsx, overwrite)
        show_study(path, output, overwrite)


def show_study(path: Path, output: Path | None, overwrite: bool) -> None:
    from ..report.journal import save_for_journal
    from ..report.study_figures import FIGURES
    from ..study_result import Study

    study = Study(path)
    show([study._text(screen_width())])
    if output:
        names = {row.get("quantity", "").partition(" ")[0] for table in study._rows.values() for row in table}
        caption = FIGURES[study.kind].__doc__ or ""
        save_for_journal(study.figure(), output.with_suffix(".png"), overwrite, caption, names - {""})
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
    from ..answers.convert import convert, read_fits

    check_outputs([csv, xlsx], [fits])
    names, columns = read_fits(fits)
    header, rows = convert(names, ({"density": density} if density else {}) | columns, str(fits))
    give([dict(zip(header, row, strict=True)) for row in rows], csv, xlsx, overwrite)
