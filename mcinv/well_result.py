"""The changes down a well, for Python."""

import io
import os
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from .answers.predict import LEVELS
from .answers.summary import record_lines
from .errors import InputError
from .result import data_frame
from .store.export import replacing, write_table
from .store.outputs import check_outputs
from .studies.time_lapse import QUANTITIES, Findings
from .vocabulary.arguments import user_path

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure
    from pandas import DataFrame

_MNEMONICS = dict(zip(QUANTITIES, ("DVP", "DVS", "DRHO", "DIP", "DIS", "TSHIFT"), strict=True))


class TimeLapse:
    def __init__(self, findings: Findings, inputs: "list[Path]") -> None:
        self._findings, self._inputs = findings, inputs
        self.notes: list[str] = findings.notes

    @property
    def rows(self) -> "DataFrame":
        """A row for each quantity and `depth`, in metres. Where there is no answer, the note says why."""
        import pandas

        depths, levels, refusals = self._findings[:3]
        columns = {
            "depth": np.tile(depths, len(QUANTITIES)),
            "quantity": np.repeat(list(QUANTITIES), len(depths)),
            "unit": np.repeat(list(QUANTITIES.values()), len(depths)),
            **dict(zip(LEVELS, levels.reshape(-1, len(LEVELS)).T, strict=True)),
            "note": [reason and f"no answer: {reason}" for reason in refusals] * len(QUANTITIES),
        }
        return pandas.DataFrame(columns)

    @property
    def totals(self) -> "DataFrame":
        """The two-way `time_shift` in ms, and how many rows it is summed over."""
        return data_frame(self._findings.totals)

    def figure(self) -> "Figure":
        from .report.well_figures import tracks

        return tracks(self._findings)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """A row for each depth, as .csv, .xlsx or .las."""
        check_outputs([path := user_path(path)], self._inputs)
        depths, levels, refusals = self._findings[:3]
        curves = [
            (name, level, levels[q, :, n])
            for q, name in enumerate(QUANTITIES)
            for n, level in enumerate(LEVELS)
        ]
        if path.suffix.lower() in (".csv", ".xlsx"):
            header = [
                "depth [m]",
                *(f"{name} {level} [{QUANTITIES[name]}]" for name, level, _ in curves),
                "note",
            ]
            rows = zip(depths.tolist(), *(values.tolist() for *_, values in curves), refusals, strict=True)
            write_table(path, header, rows, overwrite)
            return
        if path.suffix.lower() != ".las":
            raise InputError(f"{path}: end the name with .csv, .xlsx or .las, which chooses the format.")
        import lasio

        las, text = lasio.LASFile(), io.StringIO()
        las.well["NULL"].value, las.other = -999.25, "\n".join(self.notes)
        las.append_curve("DEPT", depths, "M", descr="depth")
        for name, level, values in curves:
            mnemonic = _MNEMONICS[name] + f"_{level.upper()}" * (level != "median")
            las.append_curve(mnemonic, values, QUANTITIES[name].upper(), descr=f"{name}, {level}")
        is_even = len(depths) > 1 and np.ptp(np.diff(depths)) < 1e-3
        las.write(
            text,
            version=2.0,
            STRT=depths[0],
            STOP=depths[-1],
            STEP=round(depths[1] - depths[0], 5) if is_even else 0,
        )
        with replacing(path, overwrite) as temporary:
            temporary.write_text(text.getvalue(), encoding="utf-8")

    def _text(self, width: int) -> str:
        notes = [line for note in self.notes for line in textwrap.wrap(note, width)]
        return "\n".join([*record_lines(self._findings.totals[:1]), "", *notes])

    def __repr__(self) -> str:
        return self._text(110)
