"""The table as it was understood, for the user to check: as a tidy table, and as curves."""

import math
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..store.export import Rounded, replacing, write_table
from ..tables.stresses import effective, principal_stresses
from ..tables.table import Table
from ..vocabulary.columns import measurement, unit_of, with_unit
from .common import warn

_MOST_SAMPLES, _ACROSS = 120, 6
"""Of one plot: more panels than this could not be read."""


def write_understood(table: Table, path: Path, overwrite: bool) -> None:
    """With every digit, so that it reads back the same."""
    numbers = table.rows.numbers
    header = ["sample", *(with_unit(name, unit_of(name)) for name in numbers)]
    rows = (
        [sample, *(Rounded(repr(value)) if math.isfinite(value) else None for value in values)]
        for sample, *values in zip(
            table.rows.texts["sample"], *(values.tolist() for values in numbers.values()), strict=True
        )
    )
    write_table(path, header, rows, overwrite)


def plot_curves(table: Table, path: Path, overwrite: bool) -> None:
    """A panel for each sample. Columns of different units each get their own axis of values."""
    from matplotlib.figure import Figure

    if path.suffix.lower() not in (".pdf", ".png", ".svg"):
        raise InputError(f"{path}: a plot is written as .pdf, .png or .svg. Choose such a name.")
    count = min(len(table.names), _MOST_SAMPLES)
    across = min(count, _ACROSS)
    down = math.ceil(count / across)
    figure = Figure(figsize=(3.2 * across, 2.6 * down + 0.3), layout="constrained")
    measured = [name for name in table.rows.numbers if measurement(name)]
    for index, name in enumerate(table.names[:count]):
        rows, first = table.rows_of(index), figure.add_subplot(down, across, index + 1)
        is_sweep = len(np.unique(rows.get("frequency"))) > 1
        x = rows.get("frequency") if is_sweep else effective(principal_stresses(rows)).mean(axis=1)
        axes = {unit_of(measured[0]): first}
        lines = []
        for n, column in enumerate(measured):
            if np.isfinite(rows.numbers[column]).any():
                panel = axes.get(unit_of(column)) or axes.setdefault(unit_of(column), first.twinx())
                lines += panel.plot(
                    np.nan_to_num(x), rows.numbers[column], "o", color=f"C{n}", ms=3, label=column
                )
                panel.set_ylabel(unit_of(column).removeprefix("1"))
        first.set_title(name[:40], parse_math=False, fontsize=10)
        first.set_xlabel("frequency [Hz]" if is_sweep else "mean effective stress [MPa]")
        first.set_xscale("log" if is_sweep else "linear")
        first.legend(handles=lines, fontsize=7)
    if count < len(table.names):
        figure.suptitle(f"The first {count} of {len(table.names)} samples")
    with replacing(path, overwrite) as temporary, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        figure.savefig(temporary, dpi=100)
    if any("Glyph" in str(each.message) for each in raised):
        warn(["the plot's font lacks some letters of the samples' names, so it shows boxes for them"])
