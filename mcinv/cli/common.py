"""Arguments and output that commands share."""

import contextlib
import itertools
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..running.cores import MOST_WORKERS
from ..store.outputs import check_outputs
from ..vocabulary.arguments import user_path
from ..vocabulary.wording import say

BAD_INPUT, INCOMPLETE, STOPPED = 2, 3, 1

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.")]
ResultPath = Annotated[Path, typer.Argument(metavar="RESULT.h5", help="A file that `mcinv run` wrote.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="Where to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
Restart = Annotated[
    bool, typer.Option("--restart", help="Discard an unfinished run instead of going on from it.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, max=MOST_WORKERS, metavar="N", help="Cores to use; by default all.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Samples = Annotated[
    list[str] | None, typer.Option("--sample", metavar="NAME", help="A sample; repeat for more.")
]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as CSV.")]
Xlsx = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as an Excel workbook.")]


At = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUES", help="A state, such as pressure=10,20; repeat for more names."),
]
To = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUES", help="A second state: give the changes.")
]
By = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUES", help="The same, as a difference from the first.")
]
LoadPath = Annotated[
    str | None,
    typer.Option(
        "--path",
        metavar="PATH",
        help="To it: isotropic, uniaxial_strain, undrained, or a ratio of horizontal to vertical change.",
    ),
]


def _load_models(paths: list[Path] | None) -> list[Path] | None:
    for path in paths or ():
        from ..problem.user_models import load_models

        load_models(user_path(path))
    return paths


Models = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE.py",
        callback=_load_models,
        help="Run this Python file, which defines models of your own.",
    ),
]


def screen_width() -> int:
    return max(60, shutil.get_terminal_size((120, 0)).columns)


def show(lines: Iterable[str]) -> None:
    remaining = iter(lines)
    while batch := list(itertools.islice(remaining, 1000)):
        say("\n".join(batch), sys.stdout)


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}.", sys.stderr)


def export(
    header: Sequence[str],
    rows: Callable[[], Iterable[Sequence[object]]],
    csv: Path | None,
    xlsx: Path | None,
    overwrite: bool,
) -> bool:
    from ..store.export import write_table

    for path in filter(None, (csv, xlsx)):
        write_table(path, header, rows(), overwrite, xlsx=path is xlsx)
        show([f"Wrote {path}"])
    return bool(csv or xlsx)


def pairs(given: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    """NAME=VALUE arguments."""
    found = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not value or name in found:
            raise InputError(f"{flag} {text}: give each name once, as in {flag} {example}.")
        found[name] = value
    return found


def give(
    records: list[dict[str, Any]],
    csv: Path | None,
    xlsx: Path | None,
    overwrite: bool,
    text: str | None = None,
) -> None:
    from ..answers.summary import record_lines

    if not export(
        list(records[0]) if records else [], lambda: (list(r.values()) for r in records), csv, xlsx, overwrite
    ):
        show([text] if text else record_lines(records, screen_width()))


def check_against(result: Path, *outputs: Path | None) -> None:
    from ..store.result_reader import ResultFile

    if any(outputs):
        with contextlib.closing(ResultFile(result, studies=True)) as file:
            check_outputs(outputs, file.inputs)


def states_in(given: list[str] | None, flag: str) -> dict[str, list[str]]:
    """A unit after the last of several values holds for all of them."""
    found = {}
    for name, text in pairs(given, flag, "pressure=10,20").items():
        values = text.split(",")
        unit = values[-1].strip().lstrip("0123456789.eE+- ")
        found[name] = [
            value if re.search("[a-df-zA-DF-Z%]", value) else f"{value} {unit}".strip() for value in values
        ]
    return found


def percentage(text: str) -> float:
    try:
        return float(text.strip()[:-1] if text.strip().endswith("%") else "") / 100
    except ValueError:
        raise InputError(f"'{text}': give a relative change as a percentage, such as -0.5%.") from None


def range_in(given: str | None) -> list[str] | None:
    """The ends that --pressure-range gives."""
    return states_in([f"pressure={given}"], "--pressure-range")["pressure"] if given else None
