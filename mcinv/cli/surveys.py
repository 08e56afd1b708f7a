"""Commands for a time-lapse survey: forwards down a well, and back from an observed change."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..store.outputs import caption_of, check_outputs
from .common import (
    At,
    By,
    Csv,
    LoadPath,
    Models,
    Output,
    Overwrite,
    ResultPath,
    Samples,
    To,
    Xlsx,
    check_against,
    give,
    pairs,
    percentage,
    screen_width,
    show,
    states_in,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FigurePath = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")]


def _check_figure(figure: Path | None) -> list[Path]:
    if figure and figure.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{figure}: a figure is written as .png, .svg or .pdf. Choose such a name.")
    return [figure, caption_of(figure)] if figure else []


def _save(figure: "Figure", path: Path, overwrite: bool, caption: str | None) -> None:
    from ..report.journal import save_for_journal

    save_for_journal(figure, path, overwrite, caption or "", ["vp", "vs"])
    show([f"Wrote {path}"])


def time_lapse(
    study: Annotated[Path, typer.Argument(metavar="STUDY.h5", help="A population study of the plugs.")],
    log: Annotated[Path, typer.Argument(metavar="LOG.las", help="A well log: LAS, or a table.")],
    at: At = None,
    to: To = None,
    by: By = None,
    top: Annotated[str | None, typer.Option(metavar="M", help="Where the interval starts.")] = None,
    base: Annotated[str | None, typer.Option(metavar="M", help="Where it ends.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="NAME=HEADER", help="A curve, such as porosity=PHIT."),
    ] = None,
    path: LoadPath = None,
    correlation_length: Annotated[
        str | None,
        typer.Option(metavar="M", help="The thickness over which the rock is alike; by default 10."),
    ] = None,
    stress_factor: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of the plugs' stress sensitivity, that the rock in place has."),
    ] = 1.0,
    output: Output = None,
    csv: Csv = None,
    figure: FigurePath = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Give the changes down a well, and the time shift. -o writes them as .csv, .xlsx or .las."""
    from .. import load
    from ..report.well_figures import tracks
    from ..study_result import Study

    if not isinstance(formation := load(study), Study):
        raise InputError(
            f"{study}: a well takes a formation. Add `study: {{population: {{}}}}` to the config, and run "
            "`mcinv study`."
        )
    check_against(study, *(outputs := [output, csv, *_check_figure(figure)]))
    check_outputs(outputs, [log])
    first, second, steps = (
        pairs(given, flag, "pore_pressure=20") for given, flag in ((at, "--at"), (to, "--to"), (by, "--by"))
    )
    answer = formation.time_lapse(
        log,
        at=first,
        to=second,
        by=steps,
        top=top,
        base=base,
        columns=pairs(columns, "--column", "porosity=PHIT"),
        path=path,
        correlation_length=correlation_length,
        stress_factor=stress_factor,
    )
    show([answer._text(screen_width())])
    for table in filter(None, (output, csv)):
        answer.save(table, overwrite)
        show([f"Wrote {table}"])
    if figure:
        _save(answer.figure(), figure, overwrite, tracks.__doc__)


def _observation(text: str) -> tuple[float, float]:
    if len(parts := re.split(r",|±|\+-|\+/-", text)) != 2:
        raise InputError(f"--observed: give '{text}' with its error, as in impedance_p=-5%,1%.")
    return percentage(parts[0]), percentage(parts[1])


def invert(
    result: ResultPath,
    observed: Annotated[
        list[str],
        typer.Option(metavar="NAME=CHANGE,ERROR", help="Such as impedance_p=-5%,1%; repeat for more."),
    ],
    unknown: Annotated[
        list[str],
        typer.Option(metavar="NAME=LOW,HIGH", help="Of the second state, such as pore_pressure=15,35."),
    ],
    at: At = None,
    to: To = None,
    samples: Samples = None,
    csv: Csv = None,
    xlsx: Xlsx = None,
    figure: FigurePath = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Give the pressure and the saturation behind observed changes."""
    from .. import figures, load
    from ..result import Result
    from ..study_result import Study

    check_against(result, csv, xlsx, *_check_figure(figure))
    changes = {
        name: _observation(text) for name, text in pairs(observed, "--observed", "impedance_p=-5%,1%").items()
    }
    ranges = {
        name: ends[0] if len(ends) == 1 else ends for name, ends in states_in(unknown, "--unknown").items()
    }
    first, second, asked = states_in(at, "--at"), states_in(to, "--to"), load(result)
    if isinstance(asked, Study) and not samples:
        table = asked.invert(changes, at=first, to=second, unknown=ranges)
    else:
        plugs = Result(asked._fits.file.path) if isinstance(asked, Study) else asked
        table = plugs.invert(changes, at=first, to=second, unknown=ranges, samples=samples or None)
    give(table.to_dict("records"), csv, xlsx, overwrite)
    if figure:
        _save(figures.trade_off(table), figure, overwrite, figures.trade_off.__doc__)
