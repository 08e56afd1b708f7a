"""What a study found, for Python."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from .answers.summary import record_lines
from .errors import InputError
from .result import data_frame, inverted
from .store.files import ScratchFolder
from .store.result_reader import ResultFile
from .vocabulary.arguments import plain, plain_mapping, user_path
from .vocabulary.columns import Names, States

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

    from .answers.stored import Stored
    from .well_result import TimeLapse

_MOST_PRINTED = 120


class Study:
    """What a study found: its tables, its conclusions and its figure."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = user_path(path)
        file = ResultFile(self.path, studies=True)
        self.kind: str = file.attributes["study"]
        self.statements: list[str] = file.described("statements")
        self.converged = bool(file.attributes["converged"])
        columns = {name: file.read_table(name) for name in file.described("tables")}
        self._rows = {
            name: [
                dict(zip(values, row, strict=True))
                for row in zip(*(v.tolist() for v in values.values()), strict=True)
            ]
            for name, values in columns.items()
        }
        file.close()

    def _own(self, folder: ScratchFolder) -> None:
        self._folder = folder

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_folder"}

    @property
    def tables(self) -> dict[str, "DataFrame"]:
        """DataFrames, by name."""
        return {name: data_frame(rows) for name, rows in self._rows.items() if not name.startswith("plot_")}

    @property
    def _fits(self) -> "Stored":
        from .answers.stored import Stored

        path = self.path.with_suffix(".runs") / "fit.h5"
        if self.kind != "population":
            raise InputError(
                f"{self.path}: only a population study predicts. Its fits, if any, are in {path.parent}."
            )
        if not path.is_file():
            raise InputError(f"{self.path}: its plugs' fits are missing from {path}. Run the study again.")
        return Stored(ResultFile(path))

    def predict(
        self,
        quantities: Names = None,
        *,
        at: "States | DataFrame | None" = None,
        to: States | None = None,
        by: States | None = None,
        path: str | float | None = None,
        rows: bool = False,
    ) -> "DataFrame":
        """For a new plug of a population, what `Result.predict` gives for a measured one.

        `at` may also hold its porosity, depth, clay or other minerals. A DataFrame gives one state a row.
        """
        from .answers.questions import Question
        from .studies.formation import of_formation

        return data_frame(
            of_formation(self._fits, Question(at, to, by, rows), quantities, plain(path)).rows()
        )

    def predict_draws(
        self,
        quantities: Names = None,
        *,
        at: "States | DataFrame | None" = None,
        to: States | None = None,
        by: States | None = None,
        path: str | float | None = None,
        rows: bool = False,
    ) -> "Dataset":
        """The draws behind `predict`, by (sample, state, draw).

        A draw is one rock in every variable and state.
        """
        from .answers.questions import Question
        from .studies.formation import of_formation

        return of_formation(self._fits, Question(at, to, by, rows), quantities, plain(path)).dataset()

    def invert(
        self,
        observed: Mapping[str, Sequence[float]],
        *,
        at: States | None = None,
        to: States | None = None,
        unknown: Mapping[str, Sequence[float | str]] | None = None,
    ) -> "DataFrame":
        """As `Result.invert`, for a new plug of a population."""
        from .answers.questions import one_pair
        from .studies.formation import PROPERTIES, formation_for

        pair = one_pair(at, to, None, PROPERTIES)
        return inverted([formation_for(self._fits, pair[0])], observed, pair, unknown)

    def time_lapse(
        self,
        log: "str | os.PathLike[str] | DataFrame",
        *,
        at: States | None = None,
        to: States | None = None,
        by: States | None = None,
        top: float | str | None = None,
        base: float | str | None = None,
        columns: Mapping[str, str] | None = None,
        path: str | float | None = None,
        correlation_length: float | str | None = None,
        stress_factor: float = 1.0,
    ) -> "TimeLapse":
        """The changes down a well `log`, and their time shift, from `top` to `base` in metres.

        A stress or a temperature may be a gradient, such as "10 MPa/km". `columns` name any curves whose
        mnemonics are not the usual ones, as in {"porosity": "PHIT"}.
        """
        from .answers.questions import Question
        from .studies.time_lapse import Settings, time_lapse
        from .tables.well_log import read_log
        from .well_result import TimeLapse

        fits, settings = self._fits, Settings(top, base, plain(path), correlation_length, stress_factor)
        findings = time_lapse(fits, read_log(log, plain_mapping(columns)), Question(at, to, by), settings)
        files = [user_path(log)] if isinstance(log, str | os.PathLike) else []
        return TimeLapse(findings, [self.path, *files, *fits.file.inputs])

    def figure(self) -> "Figure":
        from .report.study_figures import FIGURES

        return FIGURES[self.kind](self._rows)

    def _text(self, width: int) -> str:
        lines = []
        for name, rows in self._rows.items():
            if not name.startswith("plot_"):
                more = [f"and {len(rows) - _MOST_PRINTED} more rows: `mcinv summary --csv` writes all"] * (
                    len(rows) > _MOST_PRINTED
                )
                lines += [*record_lines(rows[:_MOST_PRINTED]), *more, ""]
        return "\n".join(
            lines
            + [
                line
                for text in self.statements
                for part in text.split("\n")
                for line in textwrap.wrap(part, width)
            ]
        )

    def __repr__(self) -> str:
        return self._text(110)

    def _repr_html_(self) -> str:
        from .report.notebook import study_html

        return study_html(self._rows, self.statements, self.figure())
