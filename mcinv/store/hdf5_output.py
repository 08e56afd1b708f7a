"""Writing HDF5 so that a full disk is an ordinary error. The library itself may crash on a failed write."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py


class _Unfailing(io.FileIO):
    """Keeps its first error for later, and tells HDF5 that all went well."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while len(rest) and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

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
