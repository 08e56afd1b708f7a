"""Locking, replacing and discarding files, on any system."""

import contextlib
import errno
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

readers: "weakref.WeakSet[Any]" = weakref.WeakSet()
"""The results that this process has open."""


class ScratchFolder:
    """It goes with the last reference to it, but never from a fork."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="mcinv-"))
        weakref.finalize(self, _discard, self.path, os.getpid())


def _discard(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def behind_link(path: Path) -> Path:
    """What is written to a symbolic link goes to the file that it names."""
    return Path(os.path.realpath(path)) if os.path.islink(path) else path


def replace_file(new: Path, old: Path) -> None:
    """It keeps its mode. Windows replaces no file that is open, as an earlier result in a notebook is."""
    old = behind_link(old)
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)
    try:
        os.replace(new, old)
    except PermissionError:
        for reader in [reader for reader in readers if reader.holds(old)]:
            reader.let_go()
        try:
            os.replace(new, old)
        except PermissionError:
            raise PermissionError(errno.EACCES, "it is protected, or open in another program") from None


@contextlib.contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Yields whether the file system has locks, and raises BlockingIOError if another has this one.

    The system frees it when its holder dies, so a killed run leaves none behind.
    """
    with path.open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = True
        except (BlockingIOError, PermissionError):
            raise BlockingIOError from None
        except (OSError, ImportError, AttributeError, NotImplementedError):
            held = False
        yield held
