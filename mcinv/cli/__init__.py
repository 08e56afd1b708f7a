"""The command line. Each command imports what it needs, so that `--help` is quick."""

import contextlib
import functools
import gc
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from .. import __version__
from ..errors import InputError, InterruptedRunError
from ..vocabulary.arguments import user_path
from ..vocabulary.wording import printable
from .answering import compare, convert, report, summary
from .common import BAD_INPUT, STOPPED
from .fitting import check, init, run, schema, simulate, study
from .predicting import export, predict
from .surveys import invert, time_lapse

app = typer.Typer(
    help="Posteriors of rock-physics parameters from laboratory measurements on core plugs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _with_home(command: Callable[..., None]) -> Callable[..., None]:
    """No shell expands the ~ of --output=~/a.h5, and on Windows none expands any."""

    def expanded(value: object) -> object:
        return (
            [expanded(item) for item in value]
            if isinstance(value, list)
            else user_path(value)
            if isinstance(value, Path)
            else value
        )

    return functools.wraps(command)(
        lambda **arguments: command(**{name: expanded(argument) for name, argument in arguments.items()})
    )


for command in (
    init,
    check,
    run,
    summary,
    report,
    predict,
    time_lapse,
    invert,
    export,
    simulate,
    compare,
    study,
    convert,
    schema,
):
    app.command()(_with_home(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mcinv {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _failed_write(error: OSError) -> str:
    place = error.filename or "the output"
    return f"Error: {place}: {error.strerror or error}. Mend that, and run the same command again."


def _leave(status: int, message: str = "") -> NoReturn:
    """At once: worker threads may be deep in compiled code, and all that matters is on disk."""
    try:
        sys.stdout.flush()
    except OSError as error:
        if not (message or isinstance(error, BrokenPipeError)):
            status, message = STOPPED, _failed_write(error)
    with contextlib.suppress(OSError):
        if message:
            print(printable(message), file=sys.stderr, flush=True)
    os._exit(status)


_HANGUP = (
    [signal.SIGHUP] if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL else []
)
"""Unless nohup has told us to ignore it."""


class _Stopped(BaseException):
    """A signal arrived. Typer would catch KeyboardInterrupt and say only "Aborted"."""


def _stop(number: int, _: object) -> NoReturn:
    raise _Stopped(number)


def main() -> None:
    InputError.on_command_line = True
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM, *_HANGUP):
        signal.signal(number, _stop)
    # Importing Numba makes a million objects, and collecting them again and again costs a fifth of a short
    # run.
    gc.set_threshold(100_000)
    try:
        app(prog_name="mcinv")
    except InputError as error:
        _leave(BAD_INPUT, f"Error: {error}")
    except InterruptedRunError as error:
        _leave(STOPPED, f"Error: {error}")
    except OSError as error:
        _leave(STOPPED, _failed_write(error))
    except MemoryError:
        _leave(STOPPED, "Error: out of memory. Ask for fewer draws, samples or states.")
    except _Stopped as stopped:
        kept = " Finished samples are kept: run the same command to go on."
        _leave(128 + stopped.args[0], "Stopped." + kept * (sys.argv[1:2] in (["run"], ["study"])))
    finally:
        InputError.on_command_line = False


def script() -> None:
    """As a process of its own. Tearing down Numba and LLVM would take a tenth of a short run."""
    try:
        main()
    except SystemExit as finished:
        if isinstance(finished.code, int):
            _leave(finished.code)
        raise
