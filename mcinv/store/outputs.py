"""The one check that no output takes the place of an input, or of another output."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError


def _same(first: Path, second: Path) -> bool:
    """Also through links, and on a file system that ignores case."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Not even --overwrite allows these."""
    wanted, sources = [path for path in outputs if path], [path for path in inputs if os.path.exists(path)]
    for n, path in enumerate(wanted):
        if any(_same(path, source) for source in sources):
            raise InputError(f"{path} is one of this run's inputs. Choose another output.")
        if any(_same(path, other) for other in wanted[:n]):
            raise InputError(f"{path} is named for two outputs. Give each its own.")


def seen_from(output: Path, inputs: Iterable[Path]) -> list[str]:
    """For a result to keep: relative paths, which stay right when the whole folder is moved or shared."""
    found = []
    for path in inputs:
        try:
            found.append(os.path.relpath(os.path.realpath(path), os.path.realpath(output.parent)))
        except ValueError:
            found.append(os.path.realpath(path))
    return found


def caption_of(figure: Path) -> Path:
    return figure.with_suffix(".caption.txt")
