"""A result, for Python."""

import functools
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .analysis import summary
from .store.export import replacing
from .store.result_reader import ResultFile
from .vocabulary.columns import Names, States
from .vocabulary.units import Array

if TYPE_CHECKING:
    from arviz import InferenceData
    from pandas import DataFrame

    from .analysis.stored import Stored


def data_frame(rows: Iterable[object], columns: Sequence[str] | None = None) -> "DataFrame":
    import pandas

    return pandas.DataFrame(rows, columns=columns)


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

    @property
    def _stored(self) -> "Stored":
        return self._result._stored

    def to_arviz(self) -> "InferenceData":
        """The posterior with its prior, pointwise log likelihood and predictive draws, for ArviZ."""
        from .analysis.stored import to_arviz

        posterior = self._stored.posterior(self._index)
        return to_arviz(posterior, self._file.read("sample_stats/lp", np.s_[:, :, self._index]))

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

    def summary(self) -> "DataFrame":
        """A DataFrame with one row for each sample and quantity."""
        return data_frame(summary.summary_rows(self._file), summary.header(self._file))

    @functools.cached_property
    def _stored(self) -> "Stored":
        from .analysis.stored import Stored

        return Stored(self._file)

    def predict(
        self,
        quantities: Names = None,
        *,
        at: States | None = None,
        to: States | None = None,
        samples: Names = None,
        measured: bool = False,
        path: str | float | None = None,
    ) -> "DataFrame":
        """A DataFrame of quantities at the states `at`, such as {"pressure": [10, 20]}.

        With `to`, the changes from those states instead. With `measured`, what one more reading
        on the same plug would give, errors included. `path` is the load path to `to`: "isotropic",
        "uniaxial_strain", or the ratio of the horizontal to the vertical change of effective stress.
        """
        from .analysis.predict import predict

        return data_frame(predict(self._stored, quantities, at or {}, to, samples, measured, path))

    def stress_change(
        self, quantity: str, *, at: States, observed: float, error: float, samples: Names = None
    ) -> "DataFrame":
        """The change in effective pressure behind an `observed` relative change (0.01 is 1 %) with
        a standard `error`.
        """
        from .analysis.stress_change import stress_change

        return data_frame(stress_change(self._stored, quantity, at, observed, error, samples))

    def report(self, path: str | os.PathLike[str], *, samples: Names = None, overwrite: bool = False) -> None:
        """Write the HTML report, with details for `samples`, or by default for those with the
        gravest verdicts.
        """
        from .report.page import write_report

        write_report(self._file, Path(path), samples, overwrite)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Copy the file; for a run that was given no output, and is otherwise temporary."""
        with replacing(Path(path), overwrite, hdf5=True) as temporary:
            shutil.copyfile(self.path, temporary)

    def close(self) -> None:
        self._file.file.close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return summary.overview(self._file, 110)
