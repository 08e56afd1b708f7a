"""The unit of each column of a grid: from its header, from the config, or where safe from its values."""

import re

import numpy as np

from ...config.schema_data import Source
from ...errors import InputError, some
from ...vocabulary import units
from ...vocabulary.columns import (
    MINERALS,
    STIFFNESSES,
    STRESSES,
    UNITS,
    WHOLE_ROCK,
    dimension_of,
    measurement,
)
from ...vocabulary.units import Array, UnitError
from ..advice import list_line, mapping_line
from ..formats.cells import Cell
from ..formats.grid import Grid
from ..layout.block import Block
from ..rows import ColumnReading
from .headers import is_called
from .names import key

_MOST_NOTES = 3
"""On one assumed unit. A wide table may have dozens of columns in it."""
_OF_CRYSTALS = 4
"""Times the stiffest rock. It is allowed for only where no unit makes a rock of all the stiffnesses."""
_MOST_STRAIN = 0.03
"""A rock that is strained more has failed, so larger numbers are not fractions."""
_MOST_SQUARE_METRES = 1e-9
"""The permeability of gravel."""


class ColumnUnits:
    def __init__(self, grid: Grid, block: Block, source: Source) -> None:
        self.grid, self.block, self.source = grid, block, source
        self.titles, self.headers = block.titles, list(block.headers)
        self.readings = [ColumnReading(grid.label, title, None) for title in self.titles]

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.block.rows]

    def error(self, column: int, message: str) -> InputError:
        return InputError(f"{self.grid.label}, column '{self.titles[column]}': {message}")

    def ignoring(self, column: int) -> str:
        return list_line("ignore", self.source.ignore, self.titles[column])

    def stated_unit(self, column: int) -> tuple[str | None, str]:
        header, given = self.headers[column], self.source.units
        name = header.name or ""
        measured = measurement(name.removesuffix("_sd"))
        stated = [given[k] for k in given if k == name or is_called(self.titles[column], k)]
        if header.unit is not None:
            dimension = dimension_of(name) or ""
            if (
                stated
                and units.is_unit(header.unit, dimension)
                and units.spelled(stated[0]) != units.spelled(header.unit)
            ):
                raise self.error(
                    column, f"the file says {header.unit}, but `data.units` says {stated[0]}. Correct one."
                )
            if not stated or units.is_unit(header.unit, dimension):
                return header.unit, "header"
        wider = [
            *(measured.families if measured else ()),
            "pressure" if name in STRESSES else "",
            dimension_of(name),
        ]
        found = stated or [given[k] for k in wider if k in given and not name.endswith("_sd")]
        return (found[0], "config") if found else (None, "")

    def convert(self, raw: dict[int, Array]) -> dict[int, Array]:
        stated = {n: self.stated_unit(n) for n in raw}
        with np.errstate(over="ignore"):
            raw = {
                n: base**values if (base := self.headers[n].log_base) else values for n, values in raw.items()
            }
        self.assumed: dict[str, list[str]] = {}
        imperial = any("psi" in units.spelled(unit or "") for unit, _ in stated.values())
        by_name = {self.headers[n].identity: n for n in raw}
        values: dict[int, Array] = {}
        # Errors and losses come last, since they may take the unit of what they belong to.
        for n in sorted(raw, key=lambda n: len(re.findall("_sd|_loss", self.headers[n].name or ""))):
            header, (unit, basis) = self.headers[n], stated[n]
            name = header.name or ""
            dimension = dimension_of(name) or ""
            parent = by_name.get((re.sub("_(sd|loss)$", "", name), *header.identity[1:]), n)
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
                    f"{error}. Correct the unit{self.naming_unit(n, raw, stated, imperial)}, or if this "
                    "column "
                    f"is not {name}, add {self.ignoring(n)} under `data`.",
                ) from None
            is_plain = header.scale == 1 and not header.log_base and not name.endswith("_sd")
            conversion = units.conversion(unit, dimension) if is_plain else units.UNCONVERTED
            self.readings[n] = ColumnReading(
                self.grid.label, self.titles[n], name, units.spelled(unit), basis, conversion
            )
        for unit, titles in self.assumed.items():
            listed = titles if len(titles) <= _MOST_NOTES else [f"each of {some(titles, _MOST_NOTES)}"]
            self.grid.notes += [
                f"{self.grid.label}: {choice} has no unit, and was read as {unit}" for choice in listed
            ]
        return values

    def naming_unit(
        self, n: int, raw: dict[int, Array], stated: dict[int, tuple[str | None, str]], imperial: bool
    ) -> str:
        """Advice for a bracket that may hold a remark, and no unit."""
        name = self.headers[n].name or ""
        if stated[n][1] != "header" or name.endswith("_sd") or units.kind_of(stated[n][0] or ""):
            return ""
        choices = self.possible_units(n, raw, stated | {n: (None, "")}, imperial)
        if not choices and dimension_of(name) not in ("stress", "frequency"):
            return ""
        line = mapping_line(
            "units", self.source.units, {name: (choices or [UNITS[dimension_of(name) or ""]])[0]}
        )
        return f", or under `data` state it, as in {line}"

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

    def possible_units(
        self, column: int, raw: dict[int, Array], stated: dict[int, tuple[str | None, str]], imperial: bool
    ) -> list[str]:
        name = self.headers[column].name or ""
        dimension, measured = dimension_of(name) or "", measurement(name)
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
        elif dimension == "strain":
            candidates = ["1"] if np.nanmax(np.abs(raw[column])) <= _MOST_STRAIN else ["%", "microstrain"]
        elif dimension in ("permeability", "resistivity", "viscosity"):
            # Only their ratios are fitted, so a wrong guess changes nothing but a label.
            in_si = dimension == "permeability" and np.nanmax(raw[column]) < _MOST_SQUARE_METRES
            candidates = ["m2" if in_si else UNITS[dimension]]
        elif name in MINERALS:
            candidates = [self.unit_of_minerals(raw, stated)]
        elif dimension == "modulus" and measured and measured.reading != "loss":
            # Moduli share a unit too: a K in MPa does not stand beside a G in GPa.
            together = [
                raw[n]
                for n in raw
                if (m := measurement(self.headers[n].name or ""))
                and (m.dimension, m.reading) == ("modulus", "value")
                and not m.signed
                and stated[n][1] in ("", "assumed")
            ]
            for reach in (1, _OF_CRYSTALS) if name in STIFFNESSES else (1,):
                choices = [
                    units.plausible_units(dimension, values, imperial, reach)
                    for values in (raw[column], *together)
                ]
                if shared := [unit for unit in choices[0] if all(unit in choice for choice in choices)]:
                    break
            candidates = shared or list(dict.fromkeys(unit for choice in choices for unit in choice))
        elif dimension in ("density", "fraction") or (dimension == "modulus" and not measured):
            candidates = units.plausible_units(dimension, raw[column], imperial)
        return candidates

    def assume_unit(
        self, column: int, raw: dict[int, Array], stated: dict[int, tuple[str | None, str]], imperial: bool
    ) -> str:
        name = self.headers[column].name or ""
        dimension = dimension_of(name) or ""
        if dimension == "angle" and not ((raw[column] > 0) & (raw[column] < np.pi)).any():
            return "deg"
        if dimension in ("ratio", "temperature") or np.isnan(raw[column]).all():
            return UNITS[dimension]
        candidates = self.possible_units(column, raw, stated, imperial)
        if len(candidates) != 1:
            # Columns of one kind share a unit, unless they say otherwise.
            alike = [
                n
                for n in raw
                if dimension_of(self.headers[n].name or "") == dimension
                and not (self.headers[n].name or "").endswith("_sd")
            ]
            of_others = [
                unit for n in alike if (unit := stated[n][0]) and (unit in candidates or not candidates)
            ]
            names = [self.headers[n].name or "" for n in alike if not stated[n][0]]
            unit = [*of_others, *candidates, UNITS[dimension]][0]
            example = mapping_line("units", self.source.units, dict.fromkeys(names or [name], unit))
            choice = f", and its values would suit {' or '.join(candidates)}" if candidates else ""
            raise self.error(
                column,
                f"it has no unit{choice}. Put the unit in the header, "
                f"or under `data` add a line like {example}.",
            )
        if name != "saturation":
            shown = "a fraction" if candidates == ["1"] else candidates[0]
            self.assumed.setdefault(shown, []).append(f"'{self.titles[column]}'")
        return candidates[0]

    def unit_of_minerals(self, raw: dict[int, Array], stated: dict[int, tuple[str | None, str]]) -> str:
        """They share one, so that a trace in per cent is not taken for a fraction."""
        columns = [n for n in raw if self.headers[n].name in MINERALS]
        if given := [unit for n in columns if (unit := stated[n][0])]:
            return given[0]
        return "%" if np.nansum([raw[n] for n in columns], axis=0).max() > WHOLE_ROCK else "1"
