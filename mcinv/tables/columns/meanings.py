"""What the headers of one block mean together: one may settle, or rule out, the meaning of another."""

import itertools
import re
from collections.abc import Callable, Iterator

from ...config.schema_data import Source
from ...errors import InputError, some
from ...vocabulary.columns import (
    AIDS,
    STIFFNESSES,
    STRESSES,
    THOMSEN,
    dimension_of,
    holds_readings,
    measurement,
    optional_kind,
    wave_timed_by,
)
from ...vocabulary.units import is_unit
from ..advice import list_line, mapping_line, range_line
from ..formats.cells import MISSING, as_text, looks_numeric
from ..formats.grid import HEAD_ROWS, Grid
from ..layout.block import Block
from .header_parts import without_effective, words_of
from .headers import Header, interpret, is_called
from .names import key

ANGLE_WORDS = dict.fromkeys(("v", "vert", "vertical"), 0.0) | dict.fromkeys(("h", "hor", "horizontal"), 90.0)
_RHEOMETER = re.compile(
    r"(?i)torque|shear[ _]*(?:strain|stress|rate)|oscillation[ _]*(?:strain|stress)|complex[ _]*viscosity"
)
_BARE_ERROR = re.compile(r"(?i)±|\+/?-|(?:± ?)?(?:sd|std|std?\.? ?dev\.?|err\.?|error|uncertainty)")
_OSCILLATING = {"dyn", "dynamic", "amplitude", "amp", "ampl", "oscillation", "oscillatory", "osc", "cyclic"}
_DENSEST_FLUID = 1.6
"""In g/cm3. Saturated brine has 1.2."""
_WHOLE_STIFFNESS = 5
"""Entries, of a TI rock."""
Refusal = Callable[[int, str], InputError]


def _is_reading(header: Header) -> bool:
    return holds_readings((header.name or "").removesuffix("_sd"))


def settled(block: Block, source: Source, error: Refusal, grid: Grid) -> tuple[list[Header], list[str]]:
    """The headers, with no two that mean the same; and what must be said of them."""
    meanings = _Meanings(block, source, error)
    meanings.refuse_waves_in_rows()
    meanings.refuse_starred_delta()
    meanings.find_wide_states()
    meanings.find_saturation()
    meanings.find_sample_names()
    meanings.find_state_of_each_wave()
    remarks = [*meanings.find_bare_errors(), *meanings.find_shear_test(), *meanings.find_effective_stresses()]
    remarks += [
        *meanings.find_triaxial_names(),
        *meanings.find_two_shear_waves(),
        *meanings.drop_what_is_not_needed(),
    ]
    remarks += [*meanings.drop_needless_aids(), *meanings.find_wet_density(), *meanings.drop_amplitudes()]
    meanings.find_dry_moduli()
    meanings.settle_rivals(grid)
    return meanings.headers, remarks


class _Meanings:
    def __init__(self, block: Block, source: Source, error: Refusal) -> None:
        self.block, self.source, self.error = block, source, error
        self.titles, self.headers = block.titles, list(block.headers)

    @property
    def names(self) -> set[str]:
        return {header.name for header in self.headers if header.name}

    def is_mapped(self, column: int) -> bool:
        name = self.headers[column].name or ""
        return name in self.source.columns and is_called(self.titles[column], self.source.columns[name])

    def rename(self, names: dict[str, str], only: Callable[[Header], bool] = lambda _: True) -> list[str]:
        found = [
            n
            for n, header in enumerate(self.headers)
            if header.name in names and only(header) and not self.is_mapped(n)
        ]
        for n in found:
            self.headers[n] = self.headers[n]._replace(name=names[self.headers[n].name or ""])
        return [self.titles[n] for n in found]

    def pass_over(self, column: int) -> None:
        self.headers[column] = self.headers[column]._replace(name=None, passed_over=True)

    def refuse_waves_in_rows(self) -> None:
        for n in filter(self.is_unread, range(len(self.headers))):
            cells = {as_text(row[n]).lower().removeprefix("v") for row in self.block.rows[:HEAD_ROWS]}
            if {"p"} < cells <= {"p", "s", "sh", "sv", "s1", "s2"} and not {"vp", "vs"} <= self.names:
                raise self.error(
                    n,
                    "it puts P and S waves on different rows. Give each wave a column of its own; or if it "
                    f"means something else, add {list_line('ignore', self.source.ignore, self.titles[n])} "
                    "under `data`.",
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
            and (holds_readings((inner := interpret(match[1])).name or "") or inner.name == "inv_q_")
        }
        if not {state for _, state in found.values()} <= {0, 45, 90}:
            for n, (inner, state) in found.items():
                unit = self.headers[n].unit or inner.unit
                self.headers[n] = inner._replace(unit=unit, state=(state, self.source.units[axes[0]]))

    def find_saturation(self) -> None:
        """A column of nothing but "dry" and "saturated" says so, whatever its header."""
        for n, header in enumerate(self.headers):
            known = {"saturation", "fluid"} & (self.names | self.source.constants.keys())
            if (
                self.is_unread(n)
                and not known
                and all(
                    as_text(row[n]).lower() in ("dry", "sat", "saturated", "wet") for row in self.block.rows
                )
            ):
                self.headers[n] = header._replace(name="saturation", unit=None)

    def find_sample_names(self) -> None:
        """A column headed "No." names samples if it holds one value for several rows at a time."""
        if "sample" in self.names or "sample" in self.source.constants or self.block.name:
            return
        for n in filter(self.is_unread, range(len(self.headers))):
            if key(self.titles[n]) in ("no", "nr", "#", "number", "n") and self.block.has_runs(n):
                self.headers[n] = self.headers[n]._replace(name="sample")
                return

    def find_state_of_each_wave(self) -> None:
        """Pressure, Vp, Pressure, Vs: each wave was read at pressures of its own."""
        for name in (*STRESSES, "frequency"):
            starts = [n for n, header in enumerate(self.headers) if header.name == name and not header.part]
            spans = list(itertools.pairwise([*starts, len(self.headers)]))
            alike = len({self.headers[n].identity for n in starts}) == 1 < len(starts)
            if alike and all(any(map(_is_reading, self.headers[start:stop])) for start, stop in spans):
                for number, (start, stop) in enumerate(spans, 1):
                    for n in range(start, stop):
                        if n == start or _is_reading(self.headers[n]):
                            self.headers[n] = self.headers[n]._replace(part=f"#{number}")

    def find_two_shear_waves(self) -> Iterator[str]:
        """Two polarisations along one plug are two readings of vs, unless the config places them."""
        pair = [n for n, header in enumerate(self.headers) if key(header.stem) in ("vs1", "vs2")]
        unread = [n for n in pair if self.is_unread(n)]
        if len(unread) == 2 and not any(name.startswith("vs") for name in self.names):
            for n, part in zip(pair, ("", "#2"), strict=False):
                self.headers[n] = self.headers[n]._replace(name="vs", part=part)
            yield (
                f"'{self.titles[pair[0]]}' and '{self.titles[pair[1]]}' are taken for two readings of vs. If "
                "they are polarised along and across bedding, name them in `data.columns`"
            )
        elif len(unread) == 1 < len(pair):
            self.pass_over(unread[0])
            yield f"'{self.titles[unread[0]]}' is a second shear wave, which is not read"

    def drop_needless_aids(self) -> Iterator[str]:
        names = self.names | self.source.constants.keys()
        has_shear = any(name.startswith(("vs", "ts")) for name in names)
        has_loss = any(name.startswith("inv_q") or name.endswith("_loss") for name in names)
        directions = {
            name for name in names if (measured := measurement(name)) and measured.plug not in (None, "0")
        }
        needed = {
            "grain_density": names.isdisjoint(("density", "dry_density")) and "porosity" in names,
            "vp_vs": not has_shear and not names.isdisjoint(("vp", "tp")),
            "phase_angle": not has_loss and not names.isdisjoint(("E", "K", "mu")),
            "delay_p": any(name.startswith("tp") for name in names),
            "delay_s": any(name.startswith("ts") for name in names),
            **dict.fromkeys(THOMSEN, {"epsilon", "gamma"} <= names and not directions),
        }
        averages = ("mu", "E", "nu") if len(names & {*STIFFNESSES}) >= _WHOLE_STIFFNESS else ()
        for n, header in enumerate(self.headers):
            name = (header.name or "").removesuffix("_sd")
            if self.is_mapped(n):
                continue
            if not needed.get(name, True) or (name in AIDS and name != header.name):
                self.pass_over(n)
            elif name in averages:
                self.pass_over(n)
                yield f"'{self.titles[n]}' is taken for an average of the stiffnesses, and is not fitted"

    def is_unread(self, column: int) -> bool:
        header, ignored = self.headers[column], self.source.ignore
        return not (
            header.name
            or header.passed_over
            or any(is_called(self.titles[column], title) for title in ignored)
        )

    def find_bare_errors(self) -> Iterator[str]:
        """A column headed ± belongs to the measurement on its left. After two, it might be of either."""
        for n, header in enumerate(self.headers):
            left = [header for header in self.headers[max(n - 2, 0) : n] if holds_readings(header.name or "")]
            if not (
                left == [self.headers[n - 1]] and self.is_unread(n) and _BARE_ERROR.fullmatch(header.stem)
            ):
                continue
            cells = {as_text(row[n]).lower() for row in self.block.rows} - MISSING
            if cells and all(looks_numeric(cell) and re.match(r"[0.,]*[1-9]", cell) for cell in cells):
                name = f"{left[0].name}_sd"
                self.headers[n] = left[0]._replace(name=name, unit=header.unit, scale=1.0, by_parts=True)
                yield f"'{self.titles[n]}' is taken for the standard error of '{self.titles[n - 1]}'"

    def find_effective_stresses(self) -> Iterator[str]:
        """Where no stress is total, effective ones serve as they stand."""
        found = {
            n: name
            for n, header in enumerate(self.headers)
            if self.is_unread(n) and (name := without_effective(header.stem))
        }
        # P' may be the mean stress.
        found = {n: name for n, name in found.items() if name != "pressure"}
        totals = {*STRESSES} - {"pressure", "pore_pressure"}
        if not found or totals & self.names or (totals | {"pore_pressure"}) & self.source.constants.keys():
            return
        for n, header in enumerate(self.headers):
            if header.name == "pore_pressure":
                self.pass_over(n)
                yield f"the stresses are effective, so '{self.titles[n]}' is not subtracted from them"
            elif n in found:
                self.headers[n] = header._replace(name=found[n], by_parts=True)

    def find_shear_test(self) -> Iterator[str]:
        """A rheometer's "storage modulus" is a shear modulus."""
        if signs := [
            n for n, title in enumerate(self.titles) if _RHEOMETER.search(title) and not self.headers[n].name
        ]:
            names = {"E": "mu", "E_loss": "mu_loss", "E_sd": "mu_sd"}
            if found := self.rename(
                names,
                lambda header: (
                    not {"e", "young", "youngs"} & {*words_of(header.stem)} and key(header.stem)[0] != "e"
                ),
            ):
                yield f"{some(found)} is taken to be in shear, because of '{self.titles[signs[0]]}'"
            for n in signs:
                self.pass_over(n)

    def find_triaxial_names(self) -> Iterator[str]:
        """With no σ2, σ1 is the axial stress and σ3 the confining one, whichever axes they lie along."""
        names = self.names | self.source.constants.keys()
        lateral = not names.isdisjoint(("pressure", "confining_pressure"))
        if (
            "stress_2" in names
            or (lateral and "stress_1" not in names)
            or (lateral and {"stress_1", "stress_3"} <= names)
        ):
            return
        if found := self.rename({"stress_1": "axial_stress", "stress_3": "confining_pressure"}):
            yield f"with no second principal stress, {some(found)} is read as in a triaxial test"

    def drop_what_is_not_needed(self) -> Iterator[str]:
        """Columns that repeat the velocities, and guesses that the cells or the unit do not bear out."""
        names, repeats = self.names, []
        for n, header in enumerate(self.headers):
            name = (header.name or "").removesuffix("_sd")
            if not name or self.is_mapped(n) or optional_kind(name):
                continue
            derived = (
                header.by_parts
                and name not in AIDS
                and dimension_of(name) in ("modulus", "ratio")
                and measurement(name)
            )
            if wave_timed_by(name) in names or (
                derived and any(dimension_of(name) in ("velocity", "time") for name in names)
            ):
                self.pass_over(n)
                repeats.append(self.titles[n])
            elif name == "length" and not (
                is_unit(header.unit or self.source.units.get(name, "?"), name)
                or any(map(wave_timed_by, names))
            ):
                self.pass_over(n)
            elif name in ("angle", "length"):
                cells = {as_text(row[n]).lower().rstrip("°") for row in self.block.rows}
                if not all(
                    looks_numeric(cell) or cell in MISSING or (name == "angle" and cell in ANGLE_WORDS)
                    for cell in cells
                ):
                    self.headers[n] = header._replace(name=None)
        if repeats:
            yield f"{some(repeats)} is taken to repeat the velocities, unless `data.columns` names it"

    def find_dry_moduli(self) -> None:
        """Kdry is plain K, until other headers tell dry from saturated."""
        if any(header.condition and holds_readings(header.name or "") for header in self.headers):
            for n, header in enumerate(self.headers):
                if header.name in ("K", "mu") and key(header.stem).endswith("dry"):
                    self.headers[n] = header._replace(condition="dry")

    def refuse_starred_delta(self) -> None:
        plain = [title for title in self.titles if interpret(title).name == "delta"]
        for n, header in enumerate(self.headers):
            if header.name == "delta" and "*" in self.titles[n] and plain:
                line = mapping_line("columns", self.source.columns, {"delta": plain[0]})
                raise self.error(
                    n, f"Thomsen's δ* is not δ, which '{plain[0]}' gives. Under `data`, write {line}."
                )

    def find_wet_density(self) -> Iterator[str]:
        """ "Density (brine)" may be the brine's or the plug's. No pore fluid is as dense as a rock."""
        for n, header in enumerate(self.headers):
            if header.name == "fluid_density" and header.condition and not self.is_mapped(n):
                cells = [as_text(row[n]).replace(",", ".") for row in self.block.rows[:HEAD_ROWS]]
                values = [float(cell) for cell in cells if re.fullmatch(r"\d+\.?\d*", cell)]
                if values and all(
                    _DENSEST_FLUID < (value / 1000 if value > 100 else value) < 10 for value in values
                ):
                    self.headers[n] = header._replace(name="density")
                    yield f"'{self.titles[n]}' is too high for a fluid, so it is the saturated plug's"

    def drop_amplitudes(self) -> Iterator[str]:
        """Of an oscillation. They are no state of the rock, nor a strain from its first load."""
        if "frequency" not in self.names:
            return
        for n, title in enumerate(self.titles):
            words = {*words_of(interpret(title).stem)}
            is_free = (self.is_unread(n) or self.headers[n].name) and not self.is_mapped(n)
            if (
                is_free
                and words & _OSCILLATING
                and words & {"stress", "force", "load", "strain", "displacement"}
            ):
                self.pass_over(n)
                yield f"'{title}' is taken for the amplitude of the oscillation, and is not fitted"

    def side_by_side(self, grid: Grid) -> str:
        """Advice for a heading that repeats itself."""
        repeated = next(title for title in self.titles if title and self.titles.count(title) > 1)
        starts = [n for n, title in enumerate(self.titles) if title == repeated]
        blanks = [n for n in range(starts[0], starts[1]) if not self.titles[n]]
        stop = blanks[0] if blanks else starts[1] * (starts[0] == 0)
        if stop < 2 or self.source.range:
            return "Rename one of them"
        last = max(n for n in range(stop) if self.titles[n])
        line = range_line(0, last, grid.lines[0], self.block.lines[-1])
        return (
            f"These seem to be blocks side by side. Under `data`, add {line} to read the first; or list the "
            "file once for each block, with its own `range`"
        )

    def settle_rivals(self, grid: Grid) -> None:
        owners = {
            name
            for name in self.names
            if (m := measurement(name))
            and m.reading in ("value", "velocity")
            and dimension_of(f"inv_q_{name}")
        }
        mapped = {self.headers[n].name for n in range(len(self.headers)) if self.is_mapped(n)}
        seen: dict[tuple[object, ...], int] = {}
        for n in sorted(range(len(self.headers)), key=self.claim):
            header, ignoring = self.headers[n], list_line("ignore", self.source.ignore, self.titles[n])
            if header.name in ("inv_q_", "inv_q__sd"):
                if len(owners) > 1:
                    line = mapping_line(
                        "columns", self.source.columns, {f"inv_q_{min(owners)}": self.titles[n]}
                    )
                    raise self.error(
                        n, f"the loss of which of {some(sorted(owners))}? Say so under `data`, as in {line}."
                    )
                header = self.headers[n] = header._replace(
                    name=f"inv_q_{min(owners, default='E')}{header.name[6:]}"
                )
            if header.name and not dimension_of(header.name):
                raise self.error(
                    n,
                    "mcinv cannot tell what this is. An angle must be 0 to 90 degrees, and a shear wave "
                    "off the axis must be vsh or vsv: rename it with `data.columns`. If the number is a "
                    "pressure or a frequency, add its unit, as in "
                    f"{mapping_line('units', self.source.units, {'pressure': 'MPa'})}. Or add {ignoring}.",
                )
            if header.name in mapped and not self.is_mapped(n) and not header.state:
                self.pass_over(n)
            elif header.name and (first := seen.setdefault(header.identity, n)) != n:
                if (
                    self.claim(first) == self.claim(n)
                    and header.by_parts
                    and header.name in ("sample", "porosity")
                ):
                    # Most fits need neither, and one that does will ask.
                    self.headers[first] = self.headers[first]._replace(name=None)
                elif self.claim(first) == self.claim(n):
                    line = mapping_line("columns", self.source.columns, {header.name: self.titles[first]})
                    if self.titles[n] == self.titles[first]:
                        raise self.error(n, f"this header stands more than once. {self.side_by_side(grid)}.")
                    advice = f"Rename one of them, or under `data` add {line}"
                    raise self.error(
                        n, f"it means {header.name}, and so does '{self.titles[first]}'. {advice}."
                    )
                self.headers[n] = header._replace(name=None)

    def claim(self, column: int) -> int:
        """Which of two columns has a name: the config's, the one that says "sample", then a usual
        spelling.
        """
        if self.is_mapped(column):
            return 0
        header = self.headers[column]
        return (
            1
            if header.name == "sample" and key(self.titles[column]).startswith("sample")
            else 2 + header.by_parts
        )
