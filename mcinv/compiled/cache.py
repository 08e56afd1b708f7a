"""Where machine code is kept. Whatever goes wrong here costs a compilation, and never a run."""

import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs
from llvmlite import binding

_PACKAGE = Path(__file__).parent.parent
SAMPLER = ("compiled", "posterior", "sampling")
KERNELS = ("physics", "models", "laws", "rock", "studies/population_likelihood.py")
"""The compiled source. The sampler calls a kernel by its address, so it outlives an edit of one."""
EVERYTHING = (".",)
_UNUSED_SECONDS = 30 * 24 * 3600
"""Code of another version is kept for a month, since its user may go back to it."""


@functools.cache
def source_fingerprint(places: tuple[str, ...] = SAMPLER + KERNELS) -> str:
    """Changes with any source that is compiled. Numba itself watches only a function's own file."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__} {np.__version__}".encode())
    for place in (_PACKAGE / name for name in places):
        for path in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            digest.update(path.relative_to(_PACKAGE).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _for_this_processor(fingerprint: str) -> str:
    """Two kinds of processor that fill one folder at once may each load the other's code."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    chosen = (numba.config.CPU_NAME, numba.config.CPU_FEATURES)
    described = f"{fingerprint} {binding.get_host_cpu_name()} {features} {chosen}"
    return hashlib.sha256(described.encode()).hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for this version's code, or None if there is none."""
    for root in _cache_roots():
        folder = root / f"code-{_for_this_processor(source_fingerprint(SAMPLER))}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            os.utime(folder)
            for other in root.glob("code-" + "[0-9a-f]" * 16):
                if time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("MCINV_CACHE_DIR"):
        yield Path(chosen)
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "mcinv"
    yield platformdirs.user_cache_path("mcinv", appauthor=False)
    if hasattr(os, "getuid"):
        # Cached code is executed, so a shared temporary folder serves only if it is ours alone.
        private = Path(tempfile.gettempdir()) / f"mcinv-{os.getuid()}"
        with contextlib.suppress(OSError):
            private.mkdir(mode=0o700, exist_ok=True)
            if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077:
                yield private
