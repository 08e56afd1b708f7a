"""The command line. Each command imports what it needs, so that `--help` is quick."""

import contextlib
import gc
import os
import shutil
import signal
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from . import __version__
from .analysis.wording import printable
from .errors import InputError, InterruptedRunError

BAD_INPUT, INCOMPLETE, STOPPED = 2, 3, 1

app = typer.Typer(
    help="Posteriors of rock-physics parameters from laboratory measurements on core plugs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.")]
ResultPath = Annotated[Path, typer.Argument(metavar="RESULT.h5", help="A file that `mcinv run` wrote.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="Where to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
Restart = Annotated[bool, typer.Option("--restart", help="Discard an unfinished run instead of going on from it.")]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads; by default one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as CSV.")]
Xlsx = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as an Excel workbook.")]


def _width() -> int:
    return max(60, shutil.get_terminal_size((120, 0)).columns)


def _show(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(printable(f"Note: {note}."), file=sys.stderr)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mcinv {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the config.")] = Path(),
    example: Annotated[str | None, typer.Option(metavar="NAME", help="An example; by default monterey.")] = None,
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="Draft the config from your own table.")] = None,
) -> None:
    """Write a working config to edit."""
    from . import starter

    if example and data:
        raise InputError("Give --example or --data, not both.")
    files, problem = starter.from_table(data, folder) if data else (starter.from_example(example or "monterey"), None)
    starter.write_files(folder, files)
    config = folder / starter.CONFIG_NAME
    command = "study" if b"\nstudy:" in b"\n" + files[starter.CONFIG_NAME] else "run"
    following = f"It needs your help: {problem}\nThen: mcinv check {config}" if problem else f"Next: mcinv {command} {config}"
    _show([f"Wrote {config}", following])


@app.command()
def check(config: ConfigPath) -> None:
    """Show what was read and what will be fitted, without sampling."""
    from .analysis.check import describe_plan, unfit_samples
    from .problem import Plan

    plan = Plan.read(config)
    _show(describe_plan(plan))
    _warn([*plan.notes, *unfit_samples(plan)])


@app.command()
def run(
    config: ConfigPath,
    output: Output = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    restart: Restart = False,
) -> None:
    """Sample the posterior of every sample, or go on from an unfinished run."""
    from .analysis.summary import overview
    from .fit import Job
    from .io.result_reader import ResultFile
    from .problem import Plan
    from .progress import ShownProgress
    from .runner import Options, execute

    plan = Plan.read(config)
    _warn(plan.notes)
    output = output or plan.output or config.with_suffix(".h5")
    execute(Job(plan), output, Options(workers, scheduler, overwrite, restart, ShownProgress()))
    file = ResultFile(output)
    _show([overview(file, _width()), f"Wrote {output}"])
    if (file.read("diagnostics/status") != "ok").any():
        raise typer.Exit(INCOMPLETE)


@app.command()
def summary(result: ResultPath, csv: Csv = None, xlsx: Xlsx = None, overwrite: Overwrite = False) -> None:
    """List every sample and quantity, with medians and 90 % intervals."""
    from .analysis import summary
    from .io.result_reader import ResultFile

    file = ResultFile(result)
    if not _export(summary.HEADER, lambda: summary.summary_rows(file), csv, xlsx, overwrite):
        _show([*summary.heading(file), ""])
        _show(summary.long_table(file))
        print()
        for index, name in enumerate(file.names):
            _show(summary.verdict_lines([name], [file.verdicts(index)], _width())[1:-1])


def _export(header: Any, rows: Any, csv: Path | None, xlsx: Path | None, overwrite: bool) -> bool:
    from .io.export import write_table

    for path in filter(None, (csv, xlsx)):
        write_table(path, header, rows(), overwrite, xlsx=path is xlsx)
        _show([f"Wrote {path}"])
    return bool(csv or xlsx)


def _leave(status: int, message: str = "") -> NoReturn:
    """At once: worker threads may be deep in compiled code, and all that matters is on disk."""
    with contextlib.suppress(OSError):
        if message:
            print(printable(message), file=sys.stderr, flush=True)
        sys.stdout.flush()
    os._exit(status)


class _Stopped(BaseException):
    """A signal arrived. Typer would catch KeyboardInterrupt and say only "Aborted"."""


def _stop(number: int, _: Any) -> NoReturn:
    raise _Stopped(number)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    # Importing Numba makes a million objects, and collecting them again and again costs a fifth of a short run.
    gc.set_threshold(100_000)
    try:
        app(prog_name="mcinv")
    except SystemExit as finished:
        gc.freeze()
        raise finished from None
    except InputError as error:
        _leave(BAD_INPUT, f"Error: {error}")
    except InterruptedRunError as error:
        _leave(STOPPED, f"Error: {error}")
    except _Stopped as stopped:
        _leave(128 + stopped.args[0], "Stopped. Finished samples are kept: run the same command to go on.")
