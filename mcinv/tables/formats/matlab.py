"""A MATLAB file as rows of cells. Variables and fields are its columns, and scalars hold for every row."""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...config.schema_data import Source
from ...errors import InputError, some, suggestion
from ...vocabulary.columns import STATES
from ..advice import quoted
from ..columns.headers import interpret, is_called
from .cells import Cell
from .grid import Grid, HeaderScore, check_size, typed

_EXPORT = "In MATLAB, write it with writetable(T, 'table.csv')"
Columns = dict[str, NDArray[np.generic]]


def _load(path: Path, content: bytes) -> dict[str, object]:
    from scipy.io import loadmat, matlab, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: this is a MATLAB 7.3 file. {_EXPORT}, or save it with '-v7'.")
    try:
        for _, shape, _ in whosmat(io.BytesIO(content), chars_as_strings=True):
            check_size(str(path), max(shape, default=0), min(shape, default=0))
        found = loadmat(io.BytesIO(content), simplify_cells=True)
    except InputError:
        raise
    # SciPy raises whatever its parser trips on.
    except Exception as error:
        raise InputError(f"{path}: not a readable MATLAB file ({error}). {_EXPORT}.") from None
    if any(isinstance(value, matlab.MatlabOpaque) for value in found.values()):
        raise InputError(
            f"{path}: it holds a MATLAB table or another object, which only MATLAB reads. {_EXPORT}."
        )
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _rows(
    label: str, fields: Mapping[str, object], header_score: HeaderScore, name: str | None
) -> list[list[Cell]]:
    """With the header first. A matrix has a row for each sample, and a column for each state, or the
    reverse.
    """
    columns: Columns = {
        title: values for title, value in fields.items() if (values := np.asarray(value, object)).size
    }
    known = [values.shape for title, values in columns.items() if header_score([title])]
    shapes = known or [values.shape for values in columns.values()]
    shape = max(shapes, key=lambda values: (len(values), np.prod(values)), default=())
    # A matrix that is no measurement, such as waveforms, must not set the number of samples.
    columns = {
        title: values
        if values.ndim <= len(shape) or not known
        else np.asarray(f"a matrix of {values.shape}", object)
        for title, values in columns.items()
    }
    for title, values in columns.items():
        if values.ndim == 1 and len(shape) == 2 and shape[0] != shape[1] and len(values) in shape:
            columns[title] = values[:, None] if len(values) == shape[0] else values[None]
        elif values.shape not in ((), shape) or len(shape) > 2 or isinstance(values.flat[0], dict):
            raise InputError(
                f"{label}: '{title}' has the size {values.shape}, which does not line up with {shape}. Under "
                f"`data`, list it in `ignore`. Or: {_EXPORT}."
            )
    check_size(label, int(np.prod(shape)), len(columns))
    if len(shape) == 2 and not any(_names_samples(title, values) for title, values in columns.items()):
        states = [
            values
            for title, values in columns.items()
            if values.ndim == 2 and 1 in values.shape and _is_state(title)
        ]
        axis = 1 if states and states[0].shape[1] == 1 else 0
        columns = {title: values for title, values in columns.items() if interpret(title).name != "sample"}
        columns["sample"] = np.expand_dims(np.arange(1, shape[axis] + 1).astype(str), 1 - axis)
    elif name is not None:
        columns.setdefault("sample", np.asarray(name))
    cells = zip(
        *(np.broadcast_to(values, shape).ravel().tolist() for values in columns.values()), strict=True
    )
    return [list(columns), *([_cell(value) for value in row] for row in cells)]


def _cell(value: object) -> Cell:
    return "" if isinstance(value, np.ndarray) and not value.size else typed(value)


def _names_samples(title: str, values: NDArray[np.generic]) -> bool:
    return values.size > 1 and (interpret(title).name == "sample" or isinstance(values.flat[0], str))


def _is_state(title: str) -> bool:
    return interpret(title).name in STATES


def read_matlab(path: Path, content: bytes, source: Source, header_score: HeaderScore) -> Iterator[Grid]:
    """`source.sheet` chooses among variables that are whole tables: structs, cell arrays and plain
    matrices.
    """
    variables = _load(path, content)
    for name in (chosen := [] if source.sheet == ["*"] else source.sheet):
        if name not in variables:
            raise InputError(f"{path}: there is no variable '{name}'. {suggestion(name, variables)}")
    loose = sum(header_score([name]) for name in variables) > 1
    tables = chosen or [name for name, value in variables.items() if not loose and _is_table(value)]
    if len(tables) > 1 and not source.sheet:
        raise InputError(
            f"{path}: several variables hold tables ({some(tables)}). Under `data`, add `sheet: "
            f"{quoted(tables[0])}` to choose one, or `sheet: '*'` to read all."
        )
    for name in tables or [""]:
        label, value = f"{path}" + f", variable '{name}'" * bool(name), variables.get(name, variables)
        rows: list[Sequence[Cell]] = []
        for n, part in enumerate(value if isinstance(value, list | np.ndarray) else [value], 1):
            if not isinstance(part, dict):
                rows.append([_cell(cell) for cell in np.asarray(part, object).ravel().tolist()])
                continue
            fields = {
                title: 0 if any(is_called(title, word) for word in source.ignore) else values
                for title, values in part.items()
            }
            named = part is value or any(interpret(title).name == "sample" for title in fields)
            rows += _rows(label, fields, header_score, None if named else str(n))
        yield Grid(label, name if source.sheet else path.stem, rows, range(1, len(rows) + 1))


def _is_table(value: object) -> bool:
    return isinstance(value, dict | list) or (isinstance(value, np.ndarray) and value.ndim == 2)
