"""The commands, for Python."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from .config.loading import ConfigLike
from .problem import Plan
from .result import Result, data_frame
from .running.fit import Job
from .running.progress import Progress, ShownProgress
from .running.runner import Options, execute
from .store.files import ScratchFolder
from .store.result_reader import ResultFile
from .vocabulary.arguments import plain, user_path

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame

    from .study_result import Study

Opened = TypeVar("Opened", Result, "Study")
PathLike = str | os.PathLike[str]


def run(
    config: ConfigLike,
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    restart: bool = False,
    progress: bool = True,
) -> Result:
    """Sample the posterior of every sample that a config names.

    `config` is the path of a YAML file, or a mapping whose `data.file` may be a DataFrame.
    With no `output`, here or in the config, the result is temporary until `Result.save`.
    `scheduler` is a Dask address or Client. Raises `InputError` for a bad config or bad data.
    """
    options = Options(
        plain(workers), scheduler, overwrite, restart, ShownProgress() if progress else Progress()
    )
    plan = _read(config, options)
    options = replace(options, is_temporary=not (output or plan.output))
    return _stored(output or plan.output, lambda path: execute(Job(plan), path, options), Result)


def study(
    config: ConfigLike,
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    restart: bool = False,
    progress: bool = True,
) -> "Study":
    """Run the study in a config's `study` section. The arguments are those of `run`."""
    from .studies.study import run_study
    from .study_result import Study

    options = Options(
        plain(workers), scheduler, overwrite, restart, ShownProgress() if progress else Progress()
    )
    plan = _read(config, options)
    options = replace(options, is_temporary=not (output or plan.output))
    return _stored(output or plan.output, lambda path: run_study(plan, path, options), Study)


def compare(
    results: Sequence[Result | PathLike], output: PathLike | None = None, *, overwrite: bool = False
) -> "Study":
    """Compare fits of different models to the same data, sample by sample."""
    from .studies.study import compare_files
    from .study_result import Study

    files = [
        result._file if isinstance(result, Result) else ResultFile(user_path(result)) for result in results
    ]
    return _stored(output, lambda path: compare_files(files, path, overwrite), Study)


def simulate(
    config: ConfigLike,
    parameters: Mapping[str, float] | None = None,
    *,
    count: int = 1,
    seed: int | None = None,
    noise: bool = True,
) -> tuple["DataFrame", "DataFrame"]:
    """DataFrames of synthetic data and of the truth behind them, `count` rocks for each sample of a config.

    The config's table gives the states and the columns. What `parameters` does not give is drawn from
    its prior.
    """
    from .answers.simulate import simulate_config

    data, truth = simulate_config(config, parameters, plain(count), plain(seed), noise)
    return data_frame(data[1], data[0]), data_frame(truth[1], truth[0])


def _read(config: ConfigLike, options: Options) -> Plan:
    plan = Plan.read(config)
    for note in plan.notes:
        options.progress.say(f"Note: {note}.")
    return plan


def _stored(
    output: PathLike | None, write: Callable[[Path], None], open_as: Callable[[Path], Opened]
) -> Opened:
    folder = ScratchFolder() if output is None else None
    write(path := folder.path / "result.h5" if folder else user_path(output or ""))
    opened = open_as(path)
    if folder:
        opened._own(folder)
    return opened
