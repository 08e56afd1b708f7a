"""What a study found, for Python."""

import os
import textwrap
from typing import TYPE_CHECKING

from .answers.summary import record_lines
from .errors import InputError
from .result import data_frame
from .store.files import ScratchFolder
from .store.result_reader import ResultFile
from .vocabulary.arguments import plain_mapping, user_path
from .vocabulary.columns import Names, States

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from .answers.stored import Stored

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
        self, quantities: Names = None, *, at: "States | DataFrame | None" = None, to: States | None = None
    ) -> "DataFrame":
        """For a new plug of a population, what `Result.predict` gives for a measured one.

        `at` may also hold its porosity, depth, clay or other minerals. A DataFrame gives one state a row.
        """
        from .studies.formation import predict_formation

        return data_frame(predict_formation(self._fits, quantities, at, plain_mapping(to)))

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
