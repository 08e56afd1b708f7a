"""One source of data to `Rows`: which column is which, in what unit, and wide layouts made long."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from ..config.loading import Origin
from ..config.schema_data import Source
from ..errors import InputError
from ..vocabulary import units
from ..vocabulary.columns import OF_PLUG, STRESSES, dimension_of, holds_readings, optional_kind, wave_timed_by
from ..vocabulary.units import Array, UnitError, Words
from .advice import list_line, mapping_line
from .checks.plausibility import possible_range
from .columns.column_units import ColumnUnits
from .columns.headers import Header, is_called
from .columns.meanings import ANGLE_WORDS, settled
from .formats.cells import MISSING, as_text, decimal_marks, doubtful_thousands, read_numbers
from .formats.files import read_grids
from .layout.blocks import find_blocks
from .layout.heading import header_score
from .layout.pivots import made_long
from .rows import UNREAD, ColumnReading, Rows, Takes, codes, stack

DRY_WORDS = ("dry", "air", "none", "vacuum", "no", "false")
_SATURATION_WORDS = dict.fromkeys(DRY_WORDS, 0.0) | dict.fromkeys(
    ("saturated", "sat", "wet", "yes", "true"), 1.0
)
_DITTO = ('"', "''", "〃", "”", "„", ",,", "ditto", "do.", "idem")
_TAKES_STATIC = "only the compliance form of stress_sensitivity"


class _Run(NamedTuple):
    """What a header says of the rows that its values belong to."""

    state: tuple[str, float] | None = None
    condition: str = ""
    leg: str = ""
    part: str = ""

    def covers(self, other: "_Run") -> bool:
        """A brine-saturated run is a saturated one too."""
        wider = other._replace(condition="saturated") if other.condition not in ("", "dry") else other
        return any(
            all(ours in (None, "", theirs) for ours, theirs in zip(self, unit, strict=True))
            for unit in (other, wider)
        )


def read_source(
    source: Source,
    origin: Origin,
    group_by: Sequence[str] = (),
    named: bool = False,
    as_template: bool = False,
    takes: Takes = set,
) -> Rows:
    """With `named`, a column must give the samples' names. Otherwise the file or the sheet may.

    In a template, an empty column of measurements stands for one on every row.
    `takes` gives the kinds of optional column to read.
    """
    grids = read_grids(source, origin, partial(header_score, source=source))
    return stack(
        [
            _BlockReader(grid, block, source).read(group_by, named, as_template, takes)
            for grid in map(made_long, grids)
            for block in find_blocks(grid, source)
        ]
    )


class _BlockReader(ColumnUnits):
    def read(self, group_by: Sequence[str], named: bool, as_template: bool, takes: Takes) -> Rows:
        self.screen_optional(takes)
        self.headers, remarks = settled(
            replace(self.block, headers=self.headers), self.source, self.error, self.grid
        )
        self.grid.notes += [f"{self.grid.label}: {remark}" for remark in remarks]
        used = [n for n, header in enumerate(self.headers) if header.name]
        numeric = [n for n in used if dimension_of(self.headers[n].name or "") != "text"]
        texts = {self.headers[n].name or "": self.text(n) for n in used if n not in numeric}
        for wanted in group_by:
            for n, title in enumerate(self.titles):
                if is_called(title, wanted) or self.headers[n].name == wanted:
                    texts[f"group {wanted}"] = self.text(n)
                    self.readings[n] = self.readings[n]._replace(name=self.headers[n].name or "group")
        for n, title in enumerate(self.titles):
            # A depth that differs between repeats tells plugs apart, as an unread column would.
            if self.headers[n].name == "depth" and title not in group_by and "depth" not in group_by:
                if "sample" in texts or self.block.name or not self.block.has_runs(n):
                    texts[UNREAD + title] = np.array(self.cells(n), dtype=object)
                elif "sample" not in self.source.constants:
                    texts["sample"] = self.text(n)
                    self.grid.notes.append(f"{self.grid.label}: the samples are named by '{title}'")
            elif self.readings[n].name is None and n not in used and self.is_unexplained(n):
                texts[UNREAD + (title or f"column {n + 1}")] = np.array(self.cells(n), dtype=object)
                self.readings[n] = self.readings[n]._replace(unit=self.stated_unit(n)[0] or "")
        if named and "sample" not in texts and not self.block.name:
            raise InputError(
                f"{self.grid.label}: no column names the samples. Add `columns: {{sample: <header>}}`."
            )
        values = self.convert(self.parse(numeric))
        self.storage_from_magnitudes(values)
        for n, column in values.items():
            if as_template and holds_readings(self.headers[n].name or "") and np.isnan(column).all():
                values[n] = np.ones(len(column))
        count = len(self.block.rows)
        rows = Rows({}, texts, np.array(self.block.lines), np.zeros(count, np.int64), [self.grid.label])
        self.add_constants(rows, {self.headers[n].name for n in numeric})
        self.name_samples(rows, values)
        rows.readings, rows.notes = [r for r in self.readings if r.title], self.grid.notes
        return self.lengthen(rows, values)

    def storage_from_magnitudes(self, values: dict[int, Array]) -> None:
        """|E*| times the cosine of its phase, which a phase angle, a loss tangent or a loss modulus gives."""
        by_name = {self.headers[n].name: numbers for n, numbers in values.items()}
        for n in (n for n in values if self.headers[n].is_magnitude):
            name = self.headers[n].name
            if "phase_angle" in by_name:
                phase = np.radians(by_name["phase_angle"])
            elif f"inv_q_{name}" in by_name:
                phase = np.arctan(by_name[f"inv_q_{name}"])
            elif f"{name}_loss" in by_name:
                phase = np.arcsin(np.clip(by_name[f"{name}_loss"] / values[n], -1, 1))
            else:
                text = f"'{self.titles[n]}' has no phase beside it, so it is taken for the storage modulus"
                self.grid.notes.append(f"{self.grid.label}: {text}")
                continue
            values[n] = units.tidy(values[n] * np.cos(phase))

    def screen_optional(self, takes: Takes) -> None:
        """A fit can do without these, so one that cannot be read stops it only if the user named it."""
        groups: dict[str, list[int]] = {}
        for n, header in enumerate(self.headers):
            if optional_kind(header.name or ""):
                groups.setdefault((header.name or "").removesuffix("_sd"), []).append(n)
        for name, columns in groups.items():
            kind, first, notes = optional_kind(name) or "", columns[0], len(self.grid.notes)
            named = name in self.source.columns or (kind == "static" and self.headers[first].stem == name)
            sets_length = name == "strain_axial" and any(
                wave_timed_by(each.name or "") for each in self.headers
            )
            if kind == "depth" or sets_length or kind in takes():
                reason = "" if named else self.fault_in(columns)
                del self.grid.notes[notes:]
                if not reason:
                    continue
                self.grid.notes += [f"left unread: {reason.rstrip('.')}"] * (kind != "depth")
            elif kind == "static":
                self.grid.notes.append(f"'{self.titles[first]}' is static, which {_TAKES_STATIC} fits")
            for n in columns:
                self.headers[n] = self.headers[n]._replace(name=None, passed_over=kind == "depth")
                self.readings[n] = ColumnReading(self.grid.label, self.titles[n], None)

    def fault_in(self, columns: list[int]) -> str:
        if len({self.headers[n].identity for n in columns}) < len(columns):
            line = mapping_line(
                "columns", self.source.columns, {self.headers[columns[0]].name or "": self.titles[columns[0]]}
            )
            return str(self.error(columns[0], f"another column means the same. Under `data`, add {line}"))
        try:
            values = self.convert(self.parse(columns))
        except InputError as error:
            return str(error)
        for n, numbers in values.items():
            low, high = possible_range(self.headers[n].name or "")
            if (faulty := (numbers < low) | (numbers > high)).any():
                place = self.block.lines[int(faulty.argmax())]
                return str(self.error(n, f"no rock has the value on line {place}. Correct it, or the unit"))
        return ""

    def is_unexplained(self, column: int) -> bool:
        """Whether neither the config nor its header says why it is not read."""
        ignored = any(is_called(self.titles[column], unwanted) for unwanted in self.source.ignore)
        return not (ignored or self.headers[column].passed_over) and any(
            cell != "" for cell in self.cells(column)
        )

    def text(self, column: int) -> Words:
        self.readings[column] = self.readings[column]._replace(name=self.headers[column].name)
        distinct, numbered = codes(self.cells(column))
        tidy = [normalize("NFC", " ".join(as_text(cell).split())) for cell in distinct]
        if self.headers[column].name == "sample":
            tidy = ["" if word in _DITTO else word for word in tidy]
            # Names that differ only in their spaces stay apart, and get a note.
            as_written = [normalize("NFC", as_text(cell)) for cell in distinct]
            spellings = Counter(word for word, _ in {*zip(tidy, as_written, strict=True)})
            tidy = [
                raw if word and spellings[word] > 1 else word
                for word, raw in zip(tidy, as_written, strict=True)
            ]
        return np.array(tidy, dtype=object)[numbered]

    def parse(self, numeric: list[int]) -> dict[int, Array]:
        columns = {n: self.cells(n) for n in numeric}
        marks = {self.source.decimal} if self.source.decimal else decimal_marks(columns.values())
        values = {}
        for n, cells in columns.items():
            if words := {"saturation": _SATURATION_WORDS, "angle": ANGLE_WORDS}.get(
                self.headers[n].name or ""
            ):
                cells = [words.get(as_text(cell).lower(), cell) for cell in cells]

            def place(row: int, n: int = n) -> str:
                word = "row" if self.grid.label == "DataFrame" else "line"
                if self.grid.first_column is not None and n < len(self.block.columns):
                    from openpyxl.utils import get_column_letter

                    letter = get_column_letter(self.grid.first_column + self.block.columns[n] + 1)
                    word = f"cell {letter}{self.block.lines[row]} on line"
                return f"{self.grid.label}, {word} {self.block.lines[row]}, column '{self.titles[n]}'"

            if (
                "," not in marks
                and not self.source.decimal
                and (row := doubtful_thousands(cells)) is not None
            ):
                raise InputError(
                    f"{place(row)}: beside whole numbers of hundreds, '{cells[row]}' may be in thousands. If "
                    "so, add `decimal: ','` under `data`; if not, `decimal: '.'`."
                )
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

    def name_samples(self, rows: Rows, values: dict[int, Array]) -> None:
        for name in ("fluid", "leg"):
            if name in rows.texts:
                distinct, numbered = codes(rows.texts[name])
                lowered = ["" if word.lower() in MISSING - {"none"} else word.lower() for word in distinct]
                rows.texts[name] = np.array(lowered, dtype=object)[numbered]
        if "sample" not in rows.texts:
            rows.texts["sample"] = np.full(len(rows), self.block.name or self.grid.name, dtype=object)
            rows.texts["unnamed"] = np.full(len(rows), "" if self.block.name else "yes", dtype=object)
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

    def lengthen(self, rows: Rows, values: dict[int, Array]) -> Rows:
        """Columns whose headers name a state, a condition or a leg become rows of their own."""
        runs: dict[_Run, dict[str, Array]] = {_Run(): {}}
        for n, column in values.items():
            header = self.headers[n]
            runs.setdefault(_Run(self.state_of(n, header), header.condition, header.leg, header.part), {})[
                header.name or ""
            ] = column
        measured, parts = [run for run, of_run in runs.items() if any(map(holds_readings, of_run))], []
        for run in [run for run in runs if run != _Run() and not any(map(run.covers, measured))]:
            self.share_out(runs.pop(run), run, runs[_Run()])
        for run in measured:
            parts.append(part := rows.take(slice(None)))
            for other, columns in runs.items():
                if other.covers(run):
                    part.numbers |= {
                        k: v for k, v in columns.items() if not holds_readings(k.removesuffix("_sd"))
                    }
            self.add_run(part, run)
            part.numbers |= runs[run]
        if not parts:
            rows.numbers |= runs[_Run()]
        rows = stack(parts or [rows])
        has_values = [
            np.isfinite(v) for name, v in rows.numbers.items() if holds_readings(name) or name in OF_PLUG
        ]
        return rows.take(np.any(has_values, axis=0)) if has_values else rows

    def share_out(self, columns: dict[str, Array], run: _Run, common: dict[str, Array]) -> None:
        """Columns of a run that no measurement's header names are for all rows, unless they have a rival."""
        for name, column in columns.items():
            shared = "saturated_" * (name.startswith("density") and bool(run.condition)) + name
            if shared in common:
                n = next(
                    n
                    for n, header in enumerate(self.headers)
                    if (header.name, header.condition, header.leg) == (name, run.condition, run.leg)
                )
                raise self.error(
                    n,
                    f"another column gives {name} too, and the measurements' headers do not say which is "
                    f"theirs. Under `data`, add {list_line('ignore', self.source.ignore, self.titles[n])}, "
                    "or ignore the other.",
                )
            common[shared] = column

    def add_run(self, rows: Rows, run: _Run) -> None:
        if run.state:
            name, value = run.state
            if name in rows.numbers or (name == "pressure" and "confining_pressure" in rows.numbers):
                raise self.error(
                    next(n for n, header in enumerate(self.headers) if header.name and header.state),
                    f"it names a {name}, but so does another column. If the number is an angle, "
                    "put the unit in brackets: E_45 [MPa].",
                )
            rows.numbers[name] = np.full(len(rows), value)
        if run.part and not run.part.startswith("#"):
            rows.texts["sample"] = np.full(len(rows), run.part, dtype=object)
            rows.texts.pop("unnamed", None)
        if run.condition == "dry" or (run.condition and "saturation" not in rows.numbers):
            rows.numbers["saturation"] = np.full(len(rows), float(run.condition != "dry"))
        for name, word in (("fluid", run.condition.removeprefix("saturated")), ("leg", run.leg)):
            if word:
                rows.texts[name] = np.full(len(rows), word, dtype=object)

    def state_of(self, column: int, header: Header) -> tuple[str, float] | None:
        if header.state is None:
            return None
        value, unit = header.state
        stress = next((name for name in STRESSES if name in self.source.units), "pressure")
        for name in (stress, "frequency"):
            if units.is_unit(unit, dimension := dimension_of(name) or ""):
                return name, float(units.conversion(unit, dimension)(np.array(value)))
        raise self.error(column, f"'{unit}' is no unit of pressure or frequency. Rename the column.")
