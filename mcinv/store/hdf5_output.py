"""Writing HDF5 so that a full disk is an ordinary error. The library itself may crash on a failed write."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py


class _Unfailing(io.FileIO):
    """Keeps its first error for later, and tells HDF5 that all went well.

    HDF5 reads back some of what it wrote, and crashes on anything else. So what the disk did not take
    is kept in memory until the file is closed.
    """

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while len(rest) and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        if len(rest):
            self._unwritten.append((self.tell(), bytes(rest)))
            self.seek(len(rest), io.SEEK_CUR)
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        """Fills all of `buffer`: h5py hands on whatever a short read leaves in it."""
        wanted, start = memoryview(buffer).cast("B"), self.tell()
        count = super().readinto(wanted) or 0
        wanted[count:] = bytes(len(wanted) - count)
        for place, data in self._unwritten:
            first, last = max(start, place), min(start + len(wanted), place + len(data))
            if first < last:
                wanted[first - start : last - start] = data[first - place : last - place]
        self.seek(start + len(wanted))
        return len(wanted)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


@contextlib.contextmanager
def written_hdf5(path: Path, mode: str) -> Iterator[h5py.File]:
    """`mode` is "w" or "r+"."""
    with _Unfailing(path, "w+" if mode == "w" else "r+") as raw:
        try:
            with h5py.File(raw, mode) as file:
                yield file
        finally:
            if raw.error:
                raise raw.error
