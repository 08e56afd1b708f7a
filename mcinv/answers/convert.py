"""Published fits V = A + k P - B exp(-D P) as stress-sensitivity parameters."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config.loading import Origin
from ..config.schema_data import Source
from ..errors import InputError
from ..laws.isotropic import frame_parameters, law_of_velocity_fits
from ..tables.columns.headers import interpret
from ..tables.columns.names import key
from ..tables.formats.cells import as_text, decimal_marks, read_numbers
from ..tables.formats.files import read_grids
from ..tables.layout.blocks import find_blocks
from ..tables.layout.heading import header_score
from ..vocabulary import units
from ..vocabulary.columns import with_unit

_COLUMNS = {key(name): name for name in ("A_p", "k_p", "B_p", "D_p", "A_s", "k_s", "B_s", "D_s", "D")}
_SAME_RATE = 0.1


def _in_our_units(name: str, unit: str | None, values: units.Array) -> units.Array:
    """A and B are velocities, D is per stress, and k is both."""
    if name == "density":
        return units.conversion(
            unit or next(iter(units.plausible_units("density", values, False)), "?"), "density"
        )(values)
    if unit is None:
        raise units.UnitError("it has no unit")
    if name[0] in "AB":
        return units.conversion(unit, "velocity")(values)
    above, _, below = re.sub(r"^(\w+)\^?-1$", r"1/\1", unit).rpartition("/")
    return (
        values
        * (units.conversion(above, "velocity").factor if name[0] == "k" else 1)
        / units.conversion(below, "stress").factor
    )


def read_fits(path: Path) -> tuple[list[str], dict[str, units.Array]]:
    source = Source(file=str(path), columns={name: name for name in _COLUMNS.values()})
    grid = next(read_grids(source, Origin(), lambda row: header_score(row, source)))
    (layout, *others), columns = find_blocks(grid, source), {}
    if others:
        raise InputError(f"{path}, line {others[0].lines[0]}: a second table. Keep one table in the file.")
    names = [as_text(row[0]) for row in layout.rows]
    marks = decimal_marks(layout.rows)
    for n, (title, header) in enumerate(zip(layout.titles, layout.headers, strict=True)):
        cells, name = [row[n] for row in layout.rows], _COLUMNS.get(key(header.stem), interpret(title).name)
        if name == "sample":
            names = list(map(as_text, cells))
        elif name in (*_COLUMNS.values(), "density"):
            place = lambda row, title=title: f"{path}, line {layout.lines[row]}, column '{title}'"  # noqa: E731
            try:
                columns[name] = _in_our_units(name, header.unit, read_numbers(cells, marks, [], place)[0])
            except units.UnitError as error:
                raise InputError(
                    f"{path}, column '{title}': {error}. Write it like A_p [km/s] or D_p [1/MPa]."
                ) from None
    return names, columns


def convert(
    names: list[str], fits: dict[str, Any], label: str
) -> tuple[list[str], Iterator[Sequence[object]]]:
    fits = {"k_p": 0.0, "k_s": 0.0, **{name: fits["D"] for name in ("D_p", "D_s") if "D" in fits}, **fits}
    for name in ("density", "A_p", "B_p", "A_s", "B_s", "D_p", "D_s"):
        if name not in fits:
            fix = "Add a column for it, or give --density" if name == "density" else "Add a column for it"
            raise InputError(f"{label}: the conversion needs {name}. {fix}.")
    with np.errstate(all="ignore"):
        frame = law_of_velocity_fits(fits)
        differ = np.abs(np.log(fits["D_p"] / fits["D_s"])) > _SAME_RATE
    possible = (frame.K_drys > 0) & (frame.theta_c > 0) & (frame.phi_c0 > 0)
    notes = np.where(
        possible,
        np.where(differ, "D_p and D_s differ; their geometric mean is used", ""),
        "no rock has these values",
    )
    header = ["sample", *(with_unit(p.name, p.unit) for p in frame_parameters()), "note"]
    return header, zip(
        names, *(np.broadcast_to(column, len(names)).tolist() for column in (*frame, notes)), strict=True
    )
