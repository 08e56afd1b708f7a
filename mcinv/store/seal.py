"""Checksums of a result, after the end of its HDF5 content, where other programs do not look.

HDF5 itself may hang on a damaged structure, so that is checked before the file is opened. The draws may be
far larger, so each sample's are checked when they are first read. The seal is: the (start, stop) of each
stretch that is not draws; each sample's checksum; and the footer.
"""

import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..vocabulary.units import Array

Integers = NDArray[np.int64]
_FOOTER, _MARK = struct.Struct("<qqq8s"), b"mcinvsum"
"""The numbers of stretches and of samples, the CRC-32 of the stretches and the seal, and the mark."""
_PIECE = 1 << 22


def checksum(blocks: Array) -> int:
    """Of one sample's draws, by (variable, chain, draw)."""
    return zlib.crc32(blocks.view(np.uint64).sum(axis=(1, 2)).tobytes())


def damaged(path: Path) -> InputError:
    return InputError(f"{path}: the file is damaged (a checksum fails). Restore a copy, or run it again.")


def _crc(file: BinaryIO, stretches: Integers, lists: bytes) -> int:
    crc = zlib.crc32(lists)
    for start, stop in stretches.tolist():
        file.seek(start)
        for at in range(start, stop, _PIECE):
            crc = zlib.crc32(file.read(min(_PIECE, stop - at)), crc)
    return crc


def seal(path: Path, stretches: Integers | None = None, checksums: Integers | None = None) -> None:
    """By default, of a file that holds no draws."""
    stretches = np.array([[0, path.stat().st_size]]) if stretches is None else stretches
    checksums = np.zeros(0, np.int64) if checksums is None else checksums
    lists = np.append(stretches, checksums).astype("<i8").tobytes()
    with path.open("r+b") as file:
        footer = _FOOTER.pack(len(stretches), len(checksums), _crc(file, stretches, lists), _MARK)
        file.seek(0, 2)
        file.write(lists + footer)


def _end_of_content(file: BinaryIO) -> int | None:
    """As the first version of HDF5's superblock states it, which is the one that mcinv writes."""
    file.seek(0)
    head = file.read(48)
    return int.from_bytes(head[40:], "little") if head.startswith(b"\x89HDF\r\n\x1a\n\0") else None


def checked_seal(path: Path, file: BinaryIO) -> Integers | None:
    """Each sample's checksum, once the rest is found whole. None for a file with no seal."""
    size = file.seek(0, 2)
    file.seek(max(size - _FOOTER.size, 0))
    footer = file.read(_FOOTER.size)
    if len(footer) < _FOOTER.size or not footer.endswith(_MARK):
        # Older files end with their content, and so does one that another program has rewritten.
        if size > (_end_of_content(file) or size) and _is_ours(file):
            raise damaged(path)
        return None
    stretch_count, samples, crc, _ = _FOOTER.unpack(footer)
    length = 8 * (2 * stretch_count + samples)
    if min(stretch_count, samples) < 0 or length > size - _FOOTER.size:
        raise damaged(path)
    file.seek(size - _FOOTER.size - length)
    numbers = np.frombuffer(lists := file.read(length), "<i8")
    stretches = numbers[: 2 * stretch_count].reshape(-1, 2)
    if not ((stretches >= 0) & (stretches <= size)).all() or _crc(file, stretches, lists) != crc:
        raise damaged(path)
    return numbers[2 * stretch_count :]


def _is_ours(file: BinaryIO) -> bool:
    file.seek(0)
    return b"mcinv" in file.read(_PIECE)
