"""`mcinv.run`."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .fit import Job
from .io.config import ConfigLike
from .problem import Plan
from .progress import Progress, ShownProgress
from .result import Result
from .runner import Options, execute

PathLike = str | os.PathLike[str]


def run(
    config: ConfigLike,
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    restart: bool = False,
    progress: bool = True,
) -> Result:
    """Sample the posterior of every sample that a config names.

    `config` is the path of a YAML file, or a mapping whose `data.file` may be a DataFrame.
    With no `output`, here or in the config, the result is temporary until `Result.save`.
    `scheduler` is a Dask address or Client. Raises `InputError` for a bad config or bad data.
    """
    options = Options(workers, scheduler, overwrite, restart, ShownProgress() if progress else Progress())
    plan = Plan.read(config)
    for note in plan.notes:
        options.progress.say(f"Note: {note}.")
    return stored(output or plan.output, lambda path: execute(Job(plan), path, options))


def stored(output: PathLike | None, write: Callable[[Path], None]) -> Result:
    if output is not None:
        write(Path(output))
        return Result(output)
    folder = tempfile.mkdtemp(prefix="mcinv-")
    try:
        result = stored(Path(folder) / "result.h5", write)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result
