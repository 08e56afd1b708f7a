"""Reading a result file, a piece at a time."""

import contextlib
import functools
import io
import itertools
import json
import os
import re
import shutil
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from ..errors import InputError, suggestion
from ..tables.rows import ColumnReading, Rows
from ..tables.table import Table
from ..vocabulary.standings import Standing, standing_of
from ..vocabulary.units import Array, Conversion
from ..vocabulary.versions import FORMAT_VERSION
from .checkpoint import checkpoint_folder
from .files import ScratchFolder, readers
from .seal import checked_seal, checksum, damaged

_DRAWS = ("posterior/", "sample_stats/")
_PLACES = ("row", "specimen_index", "file_index", "line")


class ResultFile:
    def __init__(self, path: Path, studies: bool = False) -> None:
        self.path, self.temporary = path, False
        self._checked: set[int] = set()

        if not path.is_file():
            unfinished = checkpoint_folder(path).exists()
            hint = "Its run is unfinished: run the same command again." if unfinished else "Check the path."
            raise InputError(f"{path}: no such result file. {hint}")
        with self._guarded():
            with path.open("rb") as content:
                self._checksums = checked_seal(path, content)
            if not h5py.is_hdf5(path):
                raise InputError(f"{path}: this is no HDF5 file. Give the .h5 file that `mcinv run` wrote.")
            self._open(path)
            self.attributes = dict(self.file.attrs)
            if self.attributes.get("inference_library") != "mcinv":
                raise InputError(
                    f"{path}: this HDF5 file was not written by mcinv. Give the one that `mcinv run` wrote."
                )
            if self.attributes["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path}: written by a newer mcinv (format {self.attributes['format_version']}). Upgrade."
                )
            if "study" in self.attributes and not studies:
                raise InputError(
                    f"{path}: this holds a study. Its fits, if any, are in {path.with_suffix('.runs')}."
                )

    def _open(self, path: Path) -> None:
        # HDF5 lets one process open a file twice only with the same locking, so this follows ArviZ's default.
        try:
            self.file = h5py.File(path, "r")
        except OSError as error:
            if "lock" not in str(error):
                raise
            self.file = h5py.File(path, "r", locking=False)
        # These bytes stay ours, whatever is later written to the path.
        self._bytes = path.open("rb", buffering=0)
        self._closing = weakref.finalize(self, _close, self.file, self._bytes)
        readers.add(self)

    def close(self) -> None:
        self._closing()

    @property
    def closed(self) -> bool:
        return not self.file

    def refuse_closed(self) -> None:
        if self.closed:
            raise InputError(f"{self.path}: this result is closed. Open it again with mcinv.load.")

    def holds(self, path: Path) -> bool:
        try:
            return not self.closed and os.path.samestat(os.fstat(self._bytes.fileno()), path.stat())
        except OSError:
            return False

    def copy_to(self, file: BinaryIO) -> None:
        self.refuse_closed()
        self._bytes.seek(0)
        shutil.copyfileobj(self._bytes, file, 1 << 22)

    def let_go(self) -> None:
        """Go on from a private copy, where an open file cannot be replaced."""
        self._folder = ScratchFolder()
        with (path := self._folder.path / "result.h5").open("wb") as copy:
            self.copy_to(copy)
        self.close()
        self._open(path)

    @property
    def is_older(self) -> bool:
        """Whether it was written before format 4, which brought the standings."""
        return int(self.attributes["format_version"]) < 4

    def own(self, folder: ScratchFolder) -> None:
        """The folder that holds this file goes when this does."""
        self._folder, self.temporary = folder, True

    def __reduce__(self) -> tuple[Any, ...]:
        """A file that will stay travels as its path, and any other as its bytes."""
        if not self.temporary and self.holds(self.path):
            return _reopened, (self.path.absolute(), self.attributes.get("run_id"))
        self.copy_to(content := io.BytesIO())
        return _from_bytes, (content.getvalue(),)

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        if hasattr(self, "file"):
            self.refuse_closed()
        try:
            yield
        except InputError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
            raise InputError(
                f"{self.path}: the file is damaged or unreadable ({error}). Run the inversion again."
            ) from None

    def read(self, name: str, where: Any = ()) -> Any:
        with self._guarded():
            if name.startswith(_DRAWS) and self.file[name].ndim == 3:
                self.check_draws(where[-1] if isinstance(where, tuple) and len(where) == 3 else slice(None))
            variable = self.file[name]
            return (variable.asstr() if variable.dtype.kind == "O" else variable)[where]

    def check_draws(self, samples: Any = slice(None)) -> None:
        if self._checksums is None:
            return
        for index in {*np.atleast_1d(np.arange(len(self._checksums))[samples]).tolist()} - self._checked:
            blocks = np.array([variable[:, :, index] for variable in self._variables])
            if checksum(blocks) != self._checksums[index]:
                raise damaged(self.path)
            self._checked.add(index)

    @property
    def _variables(self) -> list[h5py.Dataset]:
        return [*(self.file[f"posterior/{name}"] for name in self.quantities), self.file["sample_stats/lp"]]

    @property
    def inputs(self) -> list[Path]:
        """This file, and those that its fit read, wherever they may be found from here."""
        stated = self.described("inputs") if "inputs" in self.attributes else []
        found = [self.path, *(self.path.parent / path for path in stated)]
        if "observed_data" in self.file:
            labels = json.loads(self.file["observed_data"].attrs["files"])
            paths = [Path(re.split(", (?:sheet|variable) '", label)[0]) for label in labels]
            found += [*paths, *(self.path.parent / path.name for path in paths)]
        return found

    def members(self, group: str) -> list[str]:
        with self._guarded():
            return list(self.file[group]) if group in self.file else []

    def read_table(self, group: str) -> dict[str, Any]:
        return {name: self.read(f"{group}/{name}") for name in self.members(group) if name != "row"}

    def described(self, name: str) -> Any:
        """An attribute that holds JSON."""
        with self._guarded():
            return json.loads(self.attributes[name])

    @functools.cached_property
    def names(self) -> list[str]:
        return list(self.read("summary/specimen"))

    @functools.cached_property
    def _index(self) -> dict[str, int]:
        return {name: n for n, name in enumerate(self.names)}

    def __contains__(self, name: object) -> bool:
        return str(name) in self._index

    def index(self, name: object) -> int:
        if str(name) not in self._index:
            raise InputError(
                f"{self.path}: there is no sample '{name}'. {suggestion(str(name), self.names[:2000])}"
            )
        return self._index[str(name)]

    @functools.cached_property
    def quantities(self) -> dict[str, tuple[str, str]]:
        """Each one's unit and meaning."""
        names, units, meanings = (self.read(f"summary/{part}") for part in ("quantity", "unit", "meaning"))
        return dict(zip(names, zip(units, meanings, strict=True), strict=True))

    def require_draws(self) -> None:
        if not self.members("posterior"):
            raise InputError(f"{self.path}: it holds summaries only. Run again with `keep: draws`.")

    def draws(self, index: int) -> dict[str, Array]:
        self.require_draws()
        found = {name: self.read(f"posterior/{name}", np.s_[:, :, index]) for name in self.quantities}
        failed = self.read("diagnostics/status", index) == "failed"
        return {name: values for name, values in found.items() if failed or not np.isnan(values).all()}

    def verdicts(self, index: int) -> list[tuple[str, str, str]]:
        return split_verdicts(
            self.read("diagnostics/verdict_keys", index), self.read("diagnostics/verdict", index)
        )

    def numbers(self, name: str) -> Array:
        """One for each sample, from `diagnostics`; NaN if this file has no such number."""
        if name not in self.members("diagnostics"):
            return np.full(len(self.names), np.nan)
        return np.asarray(self.read(f"diagnostics/{name}"))

    @functools.cached_property
    def standings(self) -> list[Standing]:
        """From the verdicts, so that older files have them too."""
        statuses, keys, texts = (
            self.read(f"diagnostics/{name}") for name in ("status", "verdict_keys", "verdict")
        )
        headline, has_value = self.described("headline"), np.isfinite(self.read("summary/median"))
        places = [list(self.quantities).index(name) for name in headline]
        return [
            standing_of(status, verdicts, list(itertools.compress(headline, fitted)), consequence)
            for status, verdicts, fitted, consequence in zip(
                statuses,
                map(split_verdicts, keys, texts),
                has_value[:, places],
                self.numbers("consequence"),
                strict=True,
            )
        ]

    def table(self) -> Table:
        columns = self.read_table("observed_data")
        with self._guarded():
            sample, files = columns["specimen_index"], json.loads(self.file["observed_data"].attrs["files"])
            readings = json.loads(self.file["observed_data"].attrs.get("readings", "[]"))
        numbers = {name: values for name, values in columns.items() if name not in _PLACES}
        rows = Rows(
            numbers,
            {"sample": np.array(self.names, dtype=object)[sample]},
            columns["line"],
            columns["file_index"],
            files,
            [
                ColumnReading(*reading[:-1])._replace(conversion=Conversion(*reading[-1]))
                for reading in readings
            ],
        )
        return Table(self.names, np.searchsorted(sample, np.arange(len(self.names) + 1)), rows)


def _close(*files: Any) -> None:
    for file in files:
        file.close()


def _reopened(path: Path, run_id: str | None) -> ResultFile:
    if (file := ResultFile(path)).attributes.get("run_id") != run_id:
        raise InputError(f"{path}: another run has replaced the result that was pickled. Use mcinv.load.")
    return file


def _from_bytes(content: bytes) -> ResultFile:
    folder = ScratchFolder()
    (folder.path / "result.h5").write_bytes(content)
    (file := ResultFile(folder.path / "result.h5")).own(folder)
    return file


def holds_study(path: Path) -> bool:
    with contextlib.closing(ResultFile(path, studies=True)) as file:
        return "study" in file.attributes


def split_verdicts(keys: str, texts: str) -> list[tuple[str, str, str]]:
    pairs = zip(keys.split("\n"), texts.split("\n"), strict=True) if keys else ()
    return [(key.partition(":")[0], key.partition(":")[2], text) for key, text in pairs]
