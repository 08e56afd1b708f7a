"""Rows of data under our names and in our units, each with the place that it came from."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..vocabulary.units import UNCONVERTED, Array, Conversion, Mask, Words

Label = TypeVar("Label", bound=Hashable)
Takes = Callable[[], set[str]]
UNREAD = "unread "
"""Before its title, this names a column of `texts` that nothing explains yet."""


class Doubt(str):
    """A note on something that is not accounted for. With `data.strict` it stops the run."""


class ImpossibleValueError(InputError):
    """No rock has the value of these `names`."""

    def __init__(self, message: str, names: Sequence[str] = (), is_of_most_rows: bool = True) -> None:
        super().__init__(message)
        self.names, self.is_of_most_rows = names, is_of_most_rows


class ColumnReading(NamedTuple):
    """What was made of one column of a file."""

    file: str
    title: str
    name: str | None
    unit: str = ""
    basis: str = ""
    """Where the unit came from."""
    conversion: Conversion = UNCONVERTED
    """From that unit to ours."""


@dataclass
class Rows:
    numbers: dict[str, Array]
    texts: dict[str, Words]
    line: NDArray[np.int64]
    source: NDArray[np.int64]
    """An index into `files`."""
    files: list[str]
    readings: list[ColumnReading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.line)

    def take(self, chosen: slice | Mask | NDArray[np.int64]) -> "Rows":
        numbers = {name: values[chosen] for name, values in self.numbers.items()}
        texts = {name: values[chosen] for name, values in self.texts.items()}
        return Rows(
            numbers, texts, self.line[chosen], self.source[chosen], self.files, self.readings, self.notes
        )

    def get(self, name: str) -> Array:
        return self.numbers[name] if name in self.numbers else np.full(len(self), np.nan)

    def fill(self, name: str, values: Array) -> None:
        """Where the column has no value yet."""
        self.numbers[name] = np.where(np.isfinite(self.get(name)), self.get(name), values)

    def place(self, row: int) -> str:
        file = self.files[self.source[row]]
        return f"{file}, {'row' if file == 'DataFrame' else 'line'} {self.line[row]}"

    def short_place(self, row: int) -> str:
        """Without the folder, and without the file if there is only one."""
        file, _, line = self.place(row).rpartition(", ")
        return f"{PureWindowsPath(file).name}, {line}" if len(self.files) > 1 else line

    def as_typed(self, name: str, row: int) -> str:
        """Such as "10991 ft/s"; empty if the file has our own unit."""
        file = self.files[self.source[row]]
        typed = {
            (reading.unit, reading.conversion)
            for reading in self.readings
            if (reading.file, reading.name) == (file, name)
        }
        if len(typed) != 1 or not np.isfinite(self.get(name)[row]):
            return ""
        unit, conversion = typed.pop()
        return "" if conversion == UNCONVERTED else f"{conversion.undone(self.numbers[name][row]):.7g} {unit}"

    def refuse(self, faulty: Mask, explain: Callable[..., str], impossible: Sequence[str] = ()) -> None:
        """Raise for the first faulty row, if there is one. `explain` takes its index.

        `impossible` names the columns, if the fault is that no rock has their values.
        """
        if faulty.any():
            found = np.flatnonzero(faulty)
            row = int(found[np.lexsort((self.line[found], self.source[found]))[0]])
            more = f" ({len(found) - 1} more rows are like it.)" if len(found) > 1 else ""
            message = f"{self.place(row)}: {explain(row)}{more}"
            if impossible:
                readings = np.isfinite(self.get(impossible[0])).sum()
                raise ImpossibleValueError(message, impossible, bool(2 * len(found) > readings))
            raise InputError(message)


def stack(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    files = {file: n for n, file in enumerate(dict.fromkeys(file for part in parts for file in part.files))}
    number_names, text_names = (
        {n: 0 for part in parts for n in getattr(part, kind)} for kind in ("numbers", "texts")
    )
    return Rows(
        {name: np.concatenate([part.get(name) for part in parts]) for name in number_names},
        {
            name: np.concatenate(
                [part.texts.get(name, np.full(len(part), "", dtype=object)) for part in parts]
            )
            for name in text_names
        },
        np.concatenate([part.line for part in parts]),
        np.concatenate([np.array([files[file] for file in part.files])[part.source] for part in parts]),
        list(files),
        list(dict.fromkeys(reading for part in parts for reading in part.readings)),
        list(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def codes(labels: Iterable[Label]) -> tuple[list[Label], NDArray[np.int64]]:
    """The distinct labels in order of appearance, and each one's index among them."""
    labels = list(labels)
    index = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    return list(index), np.fromiter(map(index.__getitem__, labels), np.int64, len(labels))


def spread(values: Array, group: NDArray[np.int64]) -> tuple[Array, Array]:
    """The least and the greatest value of each row's group; NaN if it has none."""
    low, high = np.full((2, group.max() + 1), np.nan)
    np.fmin.at(low, group, values)
    np.fmax.at(high, group, values)
    return low[group], high[group]


def varies_in_sample(values: Array, sample: NDArray[np.int64]) -> bool:
    return bool(np.isfinite(values).any() and (values > spread(values, sample)[0]).any())
