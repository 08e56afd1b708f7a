"""A well log from a LAS file, a table or a DataFrame, in our names and units, from the top down."""

import io
import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..config.loading import Origin
from ..config.schema_data import Source
from ..errors import InputError, some, suggestion
from ..vocabulary.arguments import is_frame, user_path
from ..vocabulary.columns import MINERALS, STRESSES, UNITS, dimension_of
from ..vocabulary.units import Array, UnitError, conversion, plausible_units
from .formats.cells import as_text
from .formats.files import read_grids

_MNEMONICS = {
    "depth": "dept depth md tvd",
    "vp": "vp dt dtc dtco dtp dt4p ac dtcomp velp",
    "vs": "vs dts dtsm dtsh dt4s dt2 dt2r dt1 dt1r acs dtshear vels",
    "density": "density rhob rhoz den zden rho",
    "porosity": "porosity phie phit phi por pige tpor dphi npor nphi tnph",
    "clay": "clay vcl vclay vsh vshale",
    **{name: name for name in (*MINERALS, *STRESSES, "temperature", "gas_saturation") if name != "clay"},
}
"""In order of preference."""
_NEUTRON = ("npor", "nphi", "tnph")
_LOG_UNITS = {
    "f": "ft",
    "feet": "ft",
    "meters": "m",
    "metres": "m",
    "cfcf": "1",
    "m3/m3": "1",
    "ft3/ft3": "1",
}
_NULLS = (-999.25, -999.0, -9999.0, -999.99, -99999.0)
_POSSIBLE = {
    "vp": (0.3, 10.0),
    "vs": (0.05, 6.0),
    "density": (0.9, 6.0),
    "porosity": (0.0, 0.95),
    "clay": (0.0, 1.0),
}
"""A tool that has lost its signal writes numbers beyond these."""
_PER_FOOT = 140.0
"""A median P slowness below this would be over 7 km/s if it were per metre."""


class WellLog(NamedTuple):
    curves: dict[str, Array]
    """NaN where there is no reading."""
    notes: list[str]


def stem_and_unit(title: str) -> tuple[str, str]:
    stem, unit = re.fullmatch(r"\s*(.*?)\s*(?:[\[(](.*)[\])])?\s*", title, re.DOTALL).groups()  # type: ignore[union-attr]
    return stem, _LOG_UNITS.get((unit or "").strip().lower(), unit or "")


def curve_named(mnemonic: str) -> str:
    """Our name for it, or nothing. A repeated mnemonic is numbered, as in `DT:2`."""
    word = mnemonic.partition(":")[0].lower()
    return next((name for name, words in _MNEMONICS.items() if word in words.split()), "")


def is_null(cell: Any) -> bool:
    try:
        return (
            cell is None
            or not str(cell).strip()
            or float(cell) in _NULLS
            or cell != cell
            or str(cell) == "nan"
        )
    except (TypeError, ValueError):
        return False


def cells_of(path: Path) -> dict[str, Sequence[Any]]:
    """The columns of a LAS file or of a table, by header."""
    if path.suffix.lower() == ".las":
        return _las_curves(path)
    grid = next(read_grids(Source(file=str(path)), Origin(), lambda row: sum(cell != "" for cell in row)))
    rows = [list(map(as_text, row)) for row in grid.rows if any(cell != "" for cell in row)]
    header, *body = [row for row in rows if not row[0].startswith("#")] or [[]]
    if any(len(row) != len(header) for row in body) or len({*header}) < len(header):
        raise InputError(
            f"{path}: give one header row with distinct names, and a cell under each on every row."
        )
    return {title: [row[n] for row in body] for n, title in enumerate(header)}


def _las_curves(path: Path) -> dict[str, Sequence[Any]]:
    import lasio

    logging.getLogger("lasio").setLevel(logging.ERROR)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        # As text, since lasio would fetch a name that looks like an address.
        las = lasio.read(io.StringIO(content.decode("utf-8-sig", "replace"), newline=None))
    # It has errors of many kinds.
    except Exception as error:
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise InputError(
            f"{path}: this is no LAS file that can be read ({cause[0]}). Export it as LAS 2.0."
        ) from None
    return {curve.mnemonic + f" [{curve.unit}]" * bool(curve.unit): curve.data for curve in las.curves}


def _numbers(cells: Sequence[Any], place: str) -> Array:
    try:
        values = np.array(cells, float)
    except (TypeError, ValueError):
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                values[row] = np.nan if is_null(cell) else float(cell)
            except (TypeError, ValueError):
                raise InputError(
                    f"{place}, row {row + 1}: '{cell}' is no number. Mend it, or empty the cell."
                ) from None
    return np.where(np.isin(values, _NULLS) | np.isinf(values), np.nan, values)


def _assumed_unit(name: str, stem: str, values: Array, slowness_of_p: float) -> str:
    """Where only one is possible."""
    if name in ("vp", "vs") and stem.lower().startswith(("dt", "ac")):
        return "us/ft" if slowness_of_p < _PER_FOOT else "us/m" if slowness_of_p > 1.5 * _PER_FOOT else ""
    if name in ("vp", "vs", "density") or dimension_of(name) == "fraction":
        units = plausible_units(
            name if name in ("vp", "vs", "density") else "fraction", values[values == values], False
        )
        return units[0] if len(units) == 1 else ""
    return "m" if name == "depth" else ""


def _curve(name: str, title: str, cells: Mapping[str, Sequence[Any]], source: str) -> tuple[Array, str]:
    """Its values in our unit, and the unit that it was read in."""
    (stem, unit), place = stem_and_unit(title), f"{source}, column '{title}'"
    values, dimension = _numbers(cells[title], place), dimension_of(name) or "ratio"
    of_p = [_numbers(cells[each], place) for each in cells if curve_named(stem_and_unit(each)[0]) == "vp"]
    slowness = next((float(np.nanmedian(each)) for each in [*of_p, values] if np.isfinite(each).any()), 0.0)
    if not (unit := unit or _assumed_unit(name, stem, values, slowness)):
        raise InputError(
            f"{place}: its unit is not clear. Put it in the header, as in '{stem} [{UNITS[dimension]}]'."
        )
    try:
        values = conversion(unit, dimension)(values)
    except UnitError as error:
        raise InputError(f"{place}: {error}. Mend the unit, or choose another column for {name}.") from None
    low, high = _POSSIBLE.get(name, (-np.inf, np.inf))
    is_possible = (values >= low) & (values <= high)
    if is_possible.sum() < 0.5 * np.isfinite(values).sum():
        raise InputError(f"{place}: in {unit}, most of its values are no possible {name}. Check the unit.")
    return np.where(is_possible, values, np.nan), unit


def _titles(cells: Mapping[str, Sequence[Any]], columns: Mapping[str, str], source: str) -> dict[str, str]:
    stems = {stem_and_unit(title)[0].lower(): title for title in cells}
    titles = {}
    for name, words in _MNEMONICS.items():
        places = {word: n for n, word in enumerate(words.split())}
        if found := [stem for stem in stems if stem.partition(":")[0] in places]:
            titles[name] = stems[min(found, key=lambda stem: places[stem.partition(":")[0]])]
    for name, header in columns.items():
        if name not in _MNEMONICS:
            raise InputError(f"`columns`: a log has no curve '{name}'. {suggestion(name, _MNEMONICS)}")
        if header not in cells and header.lower() not in stems:
            raise InputError(f"{source} has no column '{header}'. {suggestion(header, cells)}")
        title = header if header in cells else stems[header.lower()]
        titles = {other: each for other, each in titles.items() if each != title} | {name: title}
    return titles


def read_log(log: Any, columns: Mapping[str, str]) -> WellLog:
    """`columns` give the header for any of our names, where the usual mnemonic will not do."""
    if is_frame(log):
        frame = log.reset_index() if log.index.name and log.index.name not in log else log
        source, cells = "The log", {str(title): frame[title].to_numpy() for title in frame}
    else:
        source, cells = str(log), cells_of(user_path(log))
    titles = _titles(cells, columns, source)
    if "depth" not in titles:
        raise InputError(f"{source}: none of {some(cells, 12)} is a depth. Name it, as in --column depth=MD.")
    curves, read = {}, []
    for name, title in titles.items():
        curves[name], unit = _curve(name, title, cells, source)
        read.append(
            f"{name} from {stem_and_unit(title)[0]}" + f" in {unit}" * (unit.lower() not in ("1", "v/v"))
        )
    notes = [f"The log gives {', '.join(read)}."]
    if stem_and_unit(titles.get("porosity", ""))[0].lower() in _NEUTRON:
        notes.append("A neutron porosity reads too high in clay, so an interpreted one is better.")
    order = np.argsort(curves["depth"], kind="stable")[: np.isfinite(curves["depth"]).sum()]
    if (repeated := np.flatnonzero(np.diff(depths := curves["depth"][order]) == 0)).size:
        raise InputError(
            f"{source}: the depth {depths[repeated[0]]:g} m has two rows. Keep one run of the log."
        )
    return WellLog({name: values[order] for name, values in curves.items()}, notes)
