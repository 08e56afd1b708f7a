"""A run in progress, kept so that a kill at any moment loses no finished sample.

HDF5 does not survive a kill in mid-write, so it never has the draws open. They are written once,
as raw bytes, at the very places where the result file will have them, and a journal holds each
sample's record and checksum. At the end the HDF5 structure is copied in around them, and the file
is renamed into place.
"""

import contextlib
import json
import os
import shutil
import threading
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from io import FileIO
from pathlib import Path

import h5py
import numpy as np

from ..errors import InputError, some
from ..vocabulary.units import Array
from .files import behind_link, locked, replace_file
from .hdf5_output import written_hdf5
from .record import Fit, Record
from .result_writer import Contents, write_records, write_skeleton
from .seal import checksum, seal

_WRITE_BACK_BYTES = 32_000_000


def checkpoint_folder(output: Path) -> Path:
    target = behind_link(output)
    return target.with_name(target.name + ".partial")


def _changes(before: object, now: object, path: str = "") -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for key in {**before, **now}:
            yield from _changes(before.get(key), now.get(key), f"{path}.{key}".lstrip("."))
    elif before != now:
        yield (
            path
            if path.startswith(("data", "code"))
            else f"{path} (from {json.dumps(before)} to {json.dumps(now)})"
        )


class Checkpoint:
    def __init__(
        self, output: Path, contents: Contents, identity: Mapping[str, object], overwrite: bool
    ) -> None:
        self.output, self.contents, self.overwrite = output, contents, overwrite
        self.identity = json.loads(json.dumps(identity))
        self.folder = checkpoint_folder(output)
        self.places = np.full(len(contents.table.names), -1, np.int64)
        """Where each finished sample's line starts in the journal."""
        self.checksums = np.zeros(len(self.places), np.int64)
        self.published = False
        self._lock, self._unflushed = threading.Lock(), 0
        self._block_bytes = 8 * int(np.prod(contents.shape or 0))

    @contextlib.contextmanager
    def opened(self, restart: bool) -> Iterator[None]:
        if not self.folder.exists():
            self._refuse_existing()
        self.folder.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as stack:
            try:
                self.locked = stack.enter_context(locked(self.folder / "lock"))
            except BlockingIOError:
                raise InputError(
                    f"{self.output}: another run is writing it. Wait for that, or choose another output."
                ) from None
            self._settle_manifest(restart)
            if not self.published:
                self._refuse_existing()
                contents = replace(
                    self.contents, attributes={**self.contents.attributes, "run_id": self.run_id}
                )
                self.offsets = write_skeleton(self.folder / "skeleton", contents)
                (self.folder / "draws").touch()
                self.draws = stack.enter_context(open(self.folder / "draws", "r+b", buffering=0))
                self.journal = stack.enter_context(open(self.folder / "journal", "a+b", buffering=0))
                self._recover()
            try:
                yield
            finally:
                with self._lock:
                    stack.close()
        if self.published:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _refuse_existing(self) -> None:
        if self.output.is_dir():
            raise InputError(
                f"{self.output}: this is a folder. Name a file, such as {self.output / 'result.h5'}."
            )
        if self.output.exists() and not self.overwrite:
            raise InputError(
                f"{self.output} exists. Add --overwrite to replace it, or choose another output."
            )

    def _settle_manifest(self, restart: bool) -> None:
        manifest, journal = self.folder / "manifest.json", self.folder / "journal"
        try:
            stored = json.loads(manifest.read_bytes())
            changes, self.run_id = list(_changes(stored["identity"], self.identity)), str(stored["run_id"])
        except (OSError, ValueError, KeyError, TypeError):
            # Each line of the journal is tied to the identity, so those of this run are still recognised.
            changes, self.run_id = [], uuid.uuid4().hex
        finished = self._is_published()
        if changes and not (restart or finished) and journal.exists() and journal.stat().st_size > 1:
            raise InputError(
                f"{self.folder} holds an unfinished run, and since then these changed: {some(changes)}. "
                "Undo that to go on, or add --restart to discard the unfinished run."
            )
        self.published = finished and not changes and not restart
        if changes or restart:
            self.run_id = uuid.uuid4().hex
            for name in ("journal", "draws"):
                (self.folder / name).unlink(missing_ok=True)
        self.salt = zlib.crc32(json.dumps(self.identity, sort_keys=True).encode())
        (self.folder / "manifest.new").write_text(
            json.dumps({"identity": self.identity, "run_id": self.run_id})
        )
        os.replace(self.folder / "manifest.new", manifest)

    def _is_published(self) -> bool:
        """Whether the run was killed between its last step and tidying up."""
        try:
            with h5py.File(self.output, "r") as file:
                return bool(file.attrs.get("run_id") == self.run_id)
        except OSError:
            return False

    def _recover(self) -> None:
        place = 0
        with open(self.folder / "journal", "rb") as journal:
            for line in journal:
                found = Record.from_line(line)
                if (
                    found
                    and found[0] < len(self.places)
                    and found[1] == checksum(self._read(found[0])) ^ self.salt
                ):
                    self.places[found[0]] = place
                place += len(line)
        # A kill may have left half a line.
        self.journal.write(b"\n")

    def _blocks_of(self, value: float) -> Array:
        return np.full((self.offsets.shape[1], *(self.contents.shape or (0, 0))), value)

    def _read(self, index: int) -> Array:
        blocks = self._blocks_of(0.0)
        for block, offset in zip(blocks, self.offsets[index].tolist(), strict=True):
            self.draws.seek(offset)
            self.draws.readinto(block.data)
        return blocks

    @property
    def unfinished(self) -> list[int]:
        return [] if self.published else np.flatnonzero(self.places < 0).tolist()

    def add(self, index: int, fit: Fit) -> None:
        """This and its two halves are safe to call from several threads."""
        self.enter(index, self.write_draws(index, fit))

    def write_draws(self, index: int, fit: Fit) -> bytes:
        """Returns the sample's line for the journal. A fork may call it."""
        offsets = self.offsets[index].tolist()
        blocks = np.ascontiguousarray(self._blocks_of(np.nan) if fit.draws is None else fit.draws, "<f8")
        with self._lock:
            for block, offset in zip(blocks, offsets, strict=True):
                _write_at(self.draws, offset, block.data.cast("B"))
        return fit.record.to_line(index, checksum(blocks) ^ self.salt)

    def enter(self, index: int, line: bytes) -> None:
        with self._lock:
            place = self.journal.seek(0, os.SEEK_END)
            _write_all(self.journal, memoryview(line))
            self.places[index] = place
            self._unflushed += self.offsets.shape[1] * self._block_bytes
            if self._unflushed < _WRITE_BACK_BYTES or not hasattr(os, "posix_fadvise"):
                return
            self._unflushed, descriptor = 0, os.dup(self.draws.fileno())
        # Starts writing to disk now, so that little is left for the end. Other threads need not wait for it.
        try:
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
        finally:
            os.close(descriptor)

    def records(self) -> Iterator[Record]:
        with open(self.folder / "journal", "rb") as journal:
            for place in self.places.tolist():
                journal.seek(place)
                if not (found := Record.from_line(journal.readline())):
                    raise InputError(
                        f"{self.folder}: its journal was damaged during the run. Run the same command again."
                    )
                self.checksums[found[0]] = found[1] ^ self.salt
                yield found[2]

    def publish(self, records: Iterable[Record]) -> None:
        if self.published:
            return
        skeleton = self.folder / "skeleton"
        with written_hdf5(skeleton, "r+") as file:
            write_records(file, self.contents, records)
        size, taken = skeleton.stat().st_size, np.sort(self.offsets, axis=None)
        starts, stops = np.append(0, taken + self._block_bytes), np.append(taken, size)
        stretches = np.column_stack([starts, stops])[stops > starts]
        with open(skeleton, "rb") as source:
            for start, stop in stretches.tolist():
                source.seek(start)
                for at in range(start, stop, _WRITE_BACK_BYTES):
                    _write_at(self.draws, at, memoryview(source.read(min(_WRITE_BACK_BYTES, stop - at))))
        self.draws.truncate(size)
        seal(self.folder / "draws", stretches, self.checksums)
        os.fsync(self.draws.fileno())
        self.draws.close()
        self._refuse_existing()
        replace_file(self.folder / "draws", self.output)
        self.published = True


def _write_all(file: FileIO, data: memoryview) -> None:
    while len(data):
        data = data[file.write(data) :]


def _write_at(file: FileIO, offset: int, data: memoryview) -> None:
    """Forks share a file's position, so where there can be any it is left alone."""
    if not hasattr(os, "pwrite"):
        file.seek(offset)
        _write_all(file, data)
        return
    done = 0
    while done < len(data):
        done += os.pwrite(file.fileno(), data[done:], offset + done)
