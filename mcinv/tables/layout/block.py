"""One heading, with its rows of data."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..columns.headers import Header
from ..formats.cells import Cell

_SHORTEST_RUN = 3


@dataclass
class Block:
    titles: list[str]
    headers: list[Header]
    above: list[Sequence[Cell]]
    rows: list[Sequence[Cell]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    """Where each of its columns is in the grid. What its caption gives has no place."""
    name: str | None = None
    """Its sample's, if no column gives one."""

    def column_of(self, name: str) -> int | None:
        return next((n for n, header in enumerate(self.headers) if header.name == name), None)

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def add_column(self, title: str, header: Header, cells: Sequence[Cell]) -> None:
        self.titles, self.headers = [*self.titles, title], [*self.headers, header]
        self.rows = [(*row, cell) for row, cell in zip(self.rows, cells, strict=True)]

    def pass_over(self, column: int) -> None:
        self.headers = self.headers.copy()
        self.headers[column] = self.headers[column]._replace(name=None, passed_over=True)

    def has_runs(self, column: int) -> bool:
        """Whether it holds several values, each on one unbroken run of rows, as samples' names are."""
        runs = [(cell, len(list(run))) for cell, run in itertools.groupby(self.cells(column))]
        labels = {cell for cell, _ in runs} - {""}
        return len(labels) == len(runs) > 1 and min(length for _, length in runs) >= _SHORTEST_RUN
