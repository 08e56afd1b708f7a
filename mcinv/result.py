"""A result, for Python."""

import functools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .analysis import summary
from .io.export import replacing
from .io.result_reader import ResultFile
from .io.units import Array


class Verdict(NamedTuple):
    kind: str
    subject: str
    text: str


class Sample:
    """One sample of a result."""

    def __init__(self, result: "Result", index: int) -> None:
        self._result, self._file, self._index = result, result._file, index
        self.name: str = self._file.names[index]

    @property
    def status(self) -> str:
        """ "ok", "not_converged" or "failed"."""
        return str(self._file.read("diagnostics/status", self._index))

    @property
    def verdicts(self) -> list[Verdict]:
        return [Verdict(*verdict) for verdict in self._file.verdicts(self._index)]

    @functools.cached_property
    def posterior(self) -> dict[str, Array]:
        """Draws of shape (chain, draw), by name."""
        return self._file.draws(self._index)

    def __repr__(self) -> str:
        return f"<mcinv sample {self.name!r}: {self.status}>"


class Result:
    """The samples of one run, by name. Nothing is read from the file until it is asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._file = ResultFile(self.path)

    @property
    def samples(self) -> list[str]:
        return list(self._file.names)

    @property
    def converged(self) -> bool:
        """Whether every sample was fitted and converged."""
        return bool((self._file.read("diagnostics/status") == "ok").all())

    @property
    def config(self) -> dict[str, Any]:
        return dict(self._file.described("config"))

    def __getitem__(self, name: str) -> Sample:
        return Sample(self, self._file.index(name))

    def __iter__(self) -> Iterator[Sample]:
        return (Sample(self, index) for index in range(len(self)))

    def __len__(self) -> int:
        return len(self._file.names)

    def summary(self) -> Any:
        """A DataFrame with one row for each sample and quantity."""
        import pandas

        return pandas.DataFrame(summary.summary_rows(self._file), columns=summary.HEADER)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Copy the file; for a run that was given no output, and is otherwise temporary."""
        with replacing(Path(path), overwrite) as temporary:
            shutil.copyfile(self.path, temporary)

    def close(self) -> None:
        self._file.file.close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return summary.overview(self._file, 110)
