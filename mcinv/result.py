"""A result, for Python."""

import functools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .answers import summary
from .store.export import replacing
from .store.files import ScratchFolder
from .store.outputs import check_outputs
from .store.result_reader import ResultFile
from .vocabulary.arguments import plain, user_path
from .vocabulary.columns import Names, States
from .vocabulary.units import Array

if TYPE_CHECKING:
    from arviz import InferenceData
    from pandas import DataFrame
    from xarray import Dataset

    from .answers.predict import Subject
    from .answers.questions import Pair
    from .answers.stored import Stored


def data_frame(rows: Iterable[object], columns: Sequence[str] | None = None) -> "DataFrame":
    import pandas

    return pandas.DataFrame(rows, columns=columns)


def inverted(subjects: Iterable["Subject"], observed: object, pair: "Pair", unknown: object) -> "DataFrame":
    """It keeps the joint posteriors, for `figures.trade_off`."""
    from .answers.inversion import invert, observations, unknowns_of

    changes, unknowns = observations(observed), unknowns_of(unknown)
    answers = [invert(subject, changes, pair, unknowns) for subject in subjects]
    table = data_frame(row for rows, _ in answers for row in rows)
    table.attrs["trade_off"] = [grid for _, grid in answers]
    return table


class Verdict(NamedTuple):
    kind: str
    subject: str
    text: str


class Sample:
    """One sample of a result."""

    def __init__(self, result: "Result", index: int) -> None:
        self._result, self._index = result, index
        self.name: str = self._file.names[index]

    @property
    def _file(self) -> ResultFile:
        return self._result._file

    @property
    def status(self) -> str:
        """ "ok", "not_converged" or "failed"."""
        return str(self._file.read("diagnostics/status", self._index))

    @property
    def standing(self) -> str:
        """One of "use", "use in part", "mend" and "do not use"."""
        return self._file.standings[self._index].word

    @property
    def advice(self) -> str:
        """Why it has that standing, and what to do."""
        return self._file.standings[self._index].advice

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

    def summary(self, pressure_range: Sequence[float | str] | None = None) -> "DataFrame":
        """A DataFrame with one row for each quantity, as `Result.summary` gives it."""
        file = summary.over_range(self._file, pressure_range, [self._index])
        return data_frame(summary.summary_rows(file, self._index), summary.header(file))

    def to_arviz(self) -> "InferenceData":
        """The posterior with its prior, pointwise log likelihood and predictive draws, for ArviZ."""
        from .answers.stored import to_arviz

        posterior = self._stored.posterior(self._index)
        return to_arviz(
            posterior, self._file.read("sample_stats/lp", np.s_[:, :, self._index]), self._file.quantities
        )

    def __repr__(self) -> str:
        return f"<mcinv sample {self.name!r}: {self.standing}. {self.advice}>"

    def _repr_html_(self) -> str:
        from .report.notebook import sample_html

        return sample_html(self._file, self._index)


class Result:
    """The samples of one run, by name. Nothing is read from the file until it is asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._opened = ResultFile(user_path(path))

    @property
    def path(self) -> Path:
        return self._opened.path

    @property
    def _file(self) -> ResultFile:
        self._opened.refuse_closed()
        return self._opened

    def _own(self, folder: ScratchFolder) -> None:
        self._opened.own(folder)

    def __getstate__(self) -> dict[str, object]:
        return {"_opened": self._file}

    def __contains__(self, name: object) -> bool:
        return (name.name if isinstance(name, Sample) else name) in self._file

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

    def summary(self, pressure_range: Sequence[float | str] | None = None) -> "DataFrame":
        """A DataFrame with one row for each sample and quantity.

        With a `pressure_range`, such as (20, 200) MPa, θc, φc0 and the dry moduli describe that range.
        """
        file = summary.over_range(self._file, pressure_range)
        return data_frame(summary.summary_rows(file), summary.header(file))

    def spectrum(self, samples: Names = None) -> "DataFrame":
        """A DataFrame of crack density and crack porosity against closing pressure and aspect ratio."""
        from .answers.crack_spectrum import spectrum_rows

        return data_frame(spectrum_rows(self._stored, samples))

    def to_arviz(self) -> "InferenceData":
        """The posteriors of all samples, along the axis `specimen`, with their units."""
        from .answers.stored import all_to_arviz

        return all_to_arviz(self._file)

    @property
    def _stored(self) -> "Stored":
        self._opened.refuse_closed()
        return self._rebuilt

    @functools.cached_property
    def _rebuilt(self) -> "Stored":
        from .answers.stored import Stored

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
        by: States | None = None,
        rows: bool = False,
    ) -> "DataFrame":
        """A DataFrame of quantities at the states `at`, such as {"pressure": [10, 20]}.

        With a second state, the changes instead: `to` gives its values, and `by` their differences. Lists
        are crossed, or with `rows` paired. With `measured`, what one more reading on the same plug would
        give, errors included. `path` is the load path: "isotropic", "uniaxial_strain", "undrained", or the
        ratio of the horizontal to the vertical change of effective stress.
        """
        from .answers.predict import of_plugs
        from .answers.questions import Question

        question = Question(at, to, by, rows)
        return data_frame(of_plugs(self._stored, samples, question, quantities, plain(path), measured).rows())

    def predict_draws(
        self,
        quantities: Names = None,
        *,
        at: States | None = None,
        to: States | None = None,
        samples: Names = None,
        measured: bool = False,
        path: str | float | None = None,
        by: States | None = None,
        rows: bool = False,
    ) -> "Dataset":
        """The draws behind `predict`, by (sample, state, draw).

        A draw is one rock in every variable and state.
        """
        from .answers.predict import of_plugs
        from .answers.questions import Question

        question = Question(at, to, by, rows)
        return of_plugs(self._stored, samples, question, quantities, plain(path), measured).dataset()

    def invert(
        self,
        observed: Mapping[str, Sequence[float]],
        *,
        at: States | None = None,
        to: States | None = None,
        unknown: Mapping[str, Sequence[float | str]] | None = None,
        samples: Names = None,
    ) -> "DataFrame":
        """The `unknown` parts of the second state, each within its range, from `observed` relative changes.

        Each of those has its standard error, as in {"impedance_p": (-0.05, 0.01)}.
        """
        from .answers.inversion import DRAWS
        from .answers.predict import plugs
        from .answers.questions import one_pair

        return inverted(plugs(self._stored, samples, DRAWS), observed, one_pair(at, to, None), unknown)

    def stress_change(
        self,
        quantity: Names,
        *,
        at: States,
        observed: float | Sequence[float],
        error: float | Sequence[float],
        samples: Names = None,
    ) -> "DataFrame":
        """The change in effective pressure behind an `observed` relative change (0.01 is 1 %) with
        a standard `error`. The fluid is held fixed.
        """
        from .answers.inversion import stress_change

        return data_frame(stress_change(self._stored, quantity, at, observed, error, samples))

    def report(self, path: str | os.PathLike[str], *, samples: Names = None, overwrite: bool = False) -> None:
        """Write the HTML report. With `samples`, only those get their charts."""
        from .report.writing import write_report

        write_report(self._file, user_path(path), samples, overwrite)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Copy the file; for a run that was given no output, and is otherwise temporary."""
        check_outputs([user_path(path)], self._file.inputs[1:])
        with replacing(user_path(path), overwrite, hdf5=True) as temporary, temporary.open("wb") as copy:
            self._file.copy_to(copy)

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<mcinv result {self.path}: closed>"
            if self._opened.closed
            else summary.overview(self._file, 110)
        )

    def _repr_html_(self) -> str | None:
        from .report.notebook import result_html

        return None if self._opened.closed else result_html(self._file)
