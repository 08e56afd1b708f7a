"""One source of data to `Rows`: which column is which, in what unit, and wide layouts made long."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any
from unicodedata import normalize

import numpy as np

from ..errors import InputError, some
from ..vocabulary import PROPERTIES, STRESSES, UNITS, dimension_of, measurement
from . import units
from .cells import MISSING, Cell, as_text, decimal_marks, read_numbers
from .config import Origin
from .grid import Grid, read_grids
from .headers import Header, interpret, key
from .layout import Layout, find_layout, header_score, is_called
from .rows import ColumnReading, Rows, stack
from .schema import Source
from .units import Array, UnitError

DRY_WORDS = ("dry", "air", "none", "vacuum", "no", "false")
_SATURATION_WORDS = dict.fromkeys(DRY_WORDS, 0.0) | dict.fromkeys(
    ("saturated", "sat", "wet", "yes", "true"), 1.0
)


def read_source(
    source: Source,
    origin: Origin,
    group_by: Sequence[str] = (),
    named: bool = False,
    as_template: bool = False,
) -> Rows:
    """With `named`, a column must give the samples' names. Otherwise the file or the sheet may.

    In a template, an empty column of measurements stands for one on every row.
    """
    grids = read_grids(source, origin, partial(header_score, source=source))
    return stack([_GridReader(grid, source).read(group_by, named, as_template) for grid in grids])


class _GridReader:
    def __init__(self, grid: Grid, source: Source) -> None:
        self.grid, self.source = grid, source
        self.layout: Layout = find_layout(grid, source)
        self.titles, self.headers = self.layout.titles, self.layout.headers
        self.readings = [ColumnReading(grid.label, title, None) for title in self.titles]

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.layout.rows]

    def error(self, column: int, message: str) -> InputError:
        return InputError(f"{self.grid.label}, column '{self.titles[column]}': {message}")

    def read(self, group_by: Sequence[str], named: bool, as_template: bool) -> Rows:
        self.find_wide_states()
        self.settle_names()
        used = [n for n, header in enumerate(self.headers) if header.name]
        numeric = [n for n in used if dimension_of(self.headers[n].name or "") != "text"]
        texts = {self.headers[n].name or "": self.text(n) for n in used if n not in numeric}
        for wanted in group_by:
            for n, title in enumerate(self.titles):
                if is_called(title, wanted) or self.headers[n].name == wanted:
                    texts[f"group {wanted}"] = self.text(n)
                    self.readings[n] = self.readings[n]._replace(name=self.headers[n].name or "group")
        if named and "sample" not in texts:
            raise InputError(
                f"{self.grid.label}: no column names the samples. Add `columns: {{sample: <header>}}`."
            )
        values = self.convert(self.parse(numeric))
        for n, column in values.items():
            if as_template and measurement(self.headers[n].name or "") and np.isnan(column).all():
                values[n] = np.ones(len(column))
        count = len(self.layout.rows)
        rows = Rows({}, texts, np.array(self.layout.lines), np.zeros(count, np.int64), [self.grid.label])
        self.add_constants(rows, {self.headers[n].name for n in numeric})
        self.name_samples(rows, values, bool(group_by))
        rows.readings, rows.notes = [r for r in self.readings if r.title], self.grid.notes
        return self.lengthen(rows, values)

    def text(self, column: int) -> Any:
        self.readings[column] = self.readings[column]._replace(name=self.headers[column].name)
        return np.array(
            [normalize("NFC", " ".join(as_text(cell).split())) for cell in self.cells(column)], dtype=object
        )

    def find_wide_states(self) -> None:
        """In a table with no column of pressure or frequency, the 20 of Vp_20 is one of them."""
        present = {header.name for header in self.headers} | self.source.constants.keys()
        axes = [
            name for name in (*STRESSES, "frequency") if name in self.source.units and name not in present
        ]
        if not axes or (axes[0] != "frequency" and not present.isdisjoint(STRESSES)):
            return
        found = {
            n: (inner, float(match[2].replace(",", ".")))
            for n, header in enumerate(self.headers)
            if not header.state
            and not any(
                is_called(self.titles[n], name)
                for name in (*self.source.ignore, *self.source.columns.values())
            )
            and (match := re.fullmatch(r"(.+?)[ _@(\[]*(?<![\d.,])(\d+(?:[.,]\d+)?)[)\]]?", header.stem))
            and (measurement((inner := interpret(match[1])).name or "") or inner.name == "inv_q_")
        }
        if not {state for _, state in found.values()} <= {0, 45, 90}:
            for n, (inner, state) in found.items():
                unit = self.headers[n].unit or inner.unit
                self.headers[n] = inner._replace(unit=unit, state=(state, self.source.units[axes[0]]))

    def settle_names(self) -> None:
        owners = {
            h.name
            for h in self.headers
            if (m := measurement(h.name or "")) and m.reading in ("value", "velocity")
        }
        owners = {name for name in owners if dimension_of(f"inv_q_{name}")}
        seen: dict[tuple[str, Any], int] = {}
        for n in sorted(range(len(self.headers)), key=self.claim):
            header = self.headers[n]
            if header.name in ("inv_q_", "inv_q__sd"):
                if len(owners) > 1:
                    example = f"columns: {{inv_q_{min(map(str, owners))}: '{self.titles[n]}'}}"
                    raise self.error(
                        n, f"the loss of which of {some(sorted(map(str, owners)))}? Say so with `{example}`."
                    )
                header = self.headers[n] = header._replace(
                    name=f"inv_q_{min(map(str, owners), default='E')}{header.name[6:]}"
                )
            if header.name and not dimension_of(header.name):
                raise self.error(
                    n,
                    "mcinv cannot tell what this is. An angle must be 0 to 90 degrees, "
                    "and a shear wave off the axis "
                    "must be vsh or vsv: rename it with `data.columns`. "
                    "If the number is a pressure or a frequency, "
                    "add its unit, as in `units: {pressure: MPa}`. Or list the column in `data.ignore`.",
                )
            if header.name and (first := seen.setdefault((header.name, header.state), n)) != n:
                if self.claim(first) == self.claim(n):
                    raise self.error(
                        n,
                        f"it means {header.name}, and so does '{self.titles[first]}'. "
                        "Rename one of them, or under "
                        f"`data` add `columns: {{{header.name}: '{self.titles[first]}'}}`.",
                    )
                self.headers[n] = header._replace(name=None)

    def claim(self, column: int) -> int:
        """Which of two columns has a name: the one the config maps, else the one that says "sample"."""
        name, title = self.headers[column].name or "", self.titles[column]
        if name in self.source.columns and is_called(title, self.source.columns[name]):
            return 0
        return 1 if name == "sample" and key(title).startswith("sample") else 2

    def parse(self, numeric: list[int]) -> dict[int, Array]:
        columns = {n: self.cells(n) for n in numeric}
        marks = (
            {self.source.decimal}
            if self.source.decimal
            else decimal_marks(c for n in numeric for c in columns[n])
        )
        values = {}
        for n, cells in columns.items():
            if self.headers[n].name == "saturation":
                cells = [_SATURATION_WORDS.get(as_text(cell).lower(), cell) for cell in cells]

            def place(row: int, n: int = n) -> str:
                word = "row" if self.grid.label == "DataFrame" else "line"
                return f"{self.grid.label}, {word} {self.layout.lines[row]}, column '{self.titles[n]}'"

            values[n], suffix = read_numbers(cells, set(marks), self.source.missing, place)
            self.headers[n] = self.headers[n]._replace(unit=suffix or self.headers[n].unit)
        return values

    def stated_unit(self, column: int) -> tuple[str | None, str]:
        header, given = self.headers[column], self.source.units
        name = header.name or ""
        measured = measurement(name.removesuffix("_sd"))
        own = [given[k] for k in given if k == name or is_called(self.titles[column], k)]
        if header.unit is not None:
            dimension = dimension_of(name) or ""
            if (
                own
                and units.is_unit(header.unit, dimension)
                and units.spelled(own[0]) != units.spelled(header.unit)
            ):
                raise self.error(
                    column, f"the file says {header.unit}, but `data.units` says {own[0]}. Correct one."
                )
            if not own or units.is_unit(header.unit, dimension):
                return header.unit, "header"
        wider = [
            *(measured.families if measured else ()),
            "pressure" if name in STRESSES else "",
            dimension_of(name),
        ]
        found = own or [given[k] for k in wider if k in given and not name.endswith("_sd")]
        return (found[0], "config") if found else (None, "")

    def convert(self, raw: dict[int, Array]) -> dict[int, Array]:
        stated = {n: self.stated_unit(n) for n in raw}
        imperial = any("psi" in units.spelled(unit or "") for unit, _ in stated.values())
        by_name = {(self.headers[n].name, self.headers[n].state): n for n in raw}
        values: dict[int, Array] = {}
        # Errors and losses come last, since they may take the unit of what they belong to.
        for n in sorted(raw, key=lambda n: len(re.findall("_sd|_loss", self.headers[n].name or ""))):
            header, (unit, basis) = self.headers[n], stated[n]
            name = header.name or ""
            dimension = dimension_of(name) or ""
            parent = by_name.get((re.sub("_(sd|loss)$", "", name), header.state), n)
            if unit is None and parent != n:
                unit, basis = stated[parent][0], f"as {self.titles[parent]}"
            if unit is None:
                unit, basis = self.assume_unit(n, raw, stated, imperial), "assumed"
            stated[n] = unit, basis
            try:
                values[n] = self.in_our_unit(n, raw, unit, dimension, parent, values)
            except UnitError as error:
                raise self.error(
                    n,
                    f"{error}. Correct the unit, or if this column is not {name}, list it in `data.ignore`.",
                ) from None
            self.readings[n] = ColumnReading(
                self.grid.label, self.titles[n], name, units.spelled(unit), basis
            )
        return values

    def in_our_unit(
        self, n: int, raw: dict[int, Array], unit: str, dimension: str, parent: int, values: dict[int, Array]
    ) -> Array:
        header, is_error = self.headers[n], (self.headers[n].name or "").endswith("_sd")
        with np.errstate(all="ignore"):
            if is_error and parent == n:
                raise UnitError("there is no column of values for these errors")
            if is_error and units.spelled(unit) == "%" and UNITS[dimension] != "1":
                return units.tidy(np.abs(values[parent]) * raw[n] / 100)
            convert = units.conversion(unit, dimension)
            if is_error and (convert.reciprocal or self.headers[parent].scale != 1):
                return units.tidy(np.abs(values[parent] * raw[n] / raw[parent]))
            if header.scale == 1:
                return convert(raw[n])
            return units.tidy(1 / raw[n] if header.scale < 0 else raw[n] / header.scale)

    def assume_unit(self, column: int, raw: dict[int, Array], stated: dict[int, Any], imperial: bool) -> str:
        name = self.headers[column].name or ""
        dimension, measured = dimension_of(name) or "", measurement(name)
        if dimension in ("ratio", "temperature") or np.isnan(raw[column]).all():
            return UNITS[dimension]
        candidates: list[str] = []
        if dimension == "velocity" and not key(self.titles[column]).startswith("dt"):
            # Velocities that share a table share a unit, unless one of them rules that out.
            each = {
                n: units.plausible_units(m.families[-1], raw[n], imperial)
                for n in raw
                if (m := measurement(self.headers[n].name or ""))
                and m.reading == "velocity"
                and stated[n][1] in ("", "assumed")
            }
            candidates = [
                unit for unit in each[column] if all(unit in other for other in each.values())
            ] or each[column]
        elif dimension in ("density", "modulus", "fraction") and not (
            measured and measured.reading == "loss"
        ):
            candidates = units.plausible_units(dimension, raw[column], imperial)
        if len(candidates) != 1:
            example = f"units: {{{name}: {candidates[0] if candidates else UNITS[dimension]}}}"
            choice = f", and its values would suit {' or '.join(candidates)}" if candidates else ""
            raise self.error(
                column,
                f"it has no unit{choice}. Put the unit in the header, "
                f"or under `data` add a line like `{example}`.",
            )
        if name != "saturation":
            shown = "a fraction" if candidates == ["1"] else candidates[0]
            self.grid.notes.append(
                f"{self.grid.label}: '{self.titles[column]}' has no unit, and was read as {shown}"
            )
        return candidates[0]

    def add_constants(self, rows: Rows, present: set[Any]) -> None:
        for name, text in self.source.constants.items():
            if name in present or name in rows.texts:
                raise InputError(
                    f"{self.grid.label}: {name} is both a column and in `data.constants`. Keep one."
                )
            if dimension_of(name) == "text":
                rows.texts[name] = np.full(len(rows), text, dtype=object)
                continue
            has_unit = re.search(r"[^\d.eE+\- ]", text) or name not in self.source.units
            try:
                written = str(
                    _SATURATION_WORDS.get(
                        text.lower(), text if has_unit else f"{text} {self.source.units[name]}"
                    )
                )
                rows.numbers[name] = np.full(len(rows), units.amount(written, dimension_of(name) or "")[0])
            except UnitError as error:
                raise InputError(f"data.constants.{name}: {error}.") from None

    def name_samples(self, rows: Rows, values: dict[int, Array], grouped: bool) -> None:
        if "sample" not in rows.texts:
            rows.texts["sample"] = np.full(len(rows), self.grid.name, dtype=object)
            rows.texts["unnamed"] = np.full(len(rows), "yes" if grouped else "", dtype=object)
            return
        names = rows.texts["sample"]
        has_values = (
            np.any([np.isfinite(column) for column in values.values()], axis=0)
            if values
            else np.zeros(len(rows), bool)
        )
        rows.texts["sample"] = names = names[
            np.maximum.accumulate(np.where(names != "", np.arange(len(rows)), 0))
        ]
        rows.refuse(
            (names == "") & has_values,
            lambda _: "this row has no sample name, nor has any above it. Add one.",
        )
        for name in ("fluid", "leg"):
            if name in rows.texts:
                rows.texts[name] = np.array(
                    ["" if t.lower() in MISSING - {"none"} else t.lower() for t in rows.texts[name]],
                    dtype=object,
                )

    def lengthen(self, rows: Rows, values: dict[int, Array]) -> Rows:
        by_state: dict[tuple[str, float] | None, dict[str, Array]] = {None: {}}
        for n, column in values.items():
            by_state.setdefault(self.state_of(n, self.headers[n]), {})[self.headers[n].name or ""] = column
        rows.numbers |= by_state.pop(None)
        shared = {
            name: column for name, column in rows.numbers.items() if not measurement(name.removesuffix("_sd"))
        }
        parts = [rows] if shared.keys() != rows.numbers.keys() or not by_state else []
        for state, columns in by_state.items():
            assert state is not None
            if state[0] in shared or (state[0] == "pressure" and "confining_pressure" in shared):
                wide = next(n for n in values if self.headers[n].state)
                raise self.error(
                    wide,
                    f"it names a {state[0]}, but so does another column. If the number is an angle, "
                    "put the unit in brackets: E_45 [MPa].",
                )
            parts.append(part := rows.take(slice(None)))
            part.numbers = shared | columns | {state[0]: np.full(len(rows), state[1])}
        rows = stack(parts)
        has_values = [
            np.isfinite(v) for name, v in rows.numbers.items() if measurement(name) or name in PROPERTIES
        ]
        return rows.take(np.any(has_values, axis=0)) if has_values else rows

    def state_of(self, column: int, header: Header) -> tuple[str, float] | None:
        if header.state is None:
            return None
        value, unit = header.state
        stress = next((name for name in STRESSES if name in self.source.units), "pressure")
        for name in (stress, "frequency"):
            if units.is_unit(unit, dimension := dimension_of(name) or ""):
                return name, float(units.conversion(unit, dimension)(np.array(value)))
        raise self.error(column, f"'{unit}' is no unit of pressure or frequency. Rename the column.")
