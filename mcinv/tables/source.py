"""One source of data to `Rows`: which column is which, in what unit, and wide layouts made long."""

import re
from collections.abc import Sequence
from functools import partial
from unicodedata import normalize

import numpy as np

from ..config.loading import Origin
from ..config.schema import Source
from ..errors import InputError, some
from ..vocabulary import units
from ..vocabulary.columns import PROPERTIES, STRESSES, dimension_of, measurement
from ..vocabulary.units import Array, UnitError, Words
from .cells import MISSING, as_text, decimal_marks, read_numbers
from .column_units import ColumnUnits
from .grid import read_grids
from .headers import Header, interpret, key
from .layout import header_score, is_called
from .rows import Rows, codes, stack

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


class _GridReader(ColumnUnits):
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

    def text(self, column: int) -> Words:
        self.readings[column] = self.readings[column]._replace(name=self.headers[column].name)
        distinct, numbered = codes(self.cells(column))
        tidy = [normalize("NFC", " ".join(as_text(cell).split())) for cell in distinct]
        return np.array(tidy, dtype=object)[numbered]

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
        seen: dict[tuple[str, tuple[float, str] | None], int] = {}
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
        marks = {self.source.decimal} if self.source.decimal else decimal_marks(columns.values())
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

    def add_constants(self, rows: Rows, present: set[str | None]) -> None:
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
