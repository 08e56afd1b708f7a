"""How functions are compiled, and where the machine code is kept."""

import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.typing import Signature

from .inlining import register

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_COMPILED_FOLDERS = ("compiled", "physics", "models", "posterior", "sampling")
_UNUSED_SECONDS = 30 * 24 * 3600
"""Code of another version is kept for a month, since its user may go back to it."""
_config_lock = threading.RLock()


def formula(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code inline it. It may not allocate."""
    register(function, forceinline=True, nrt=False)
    return function


def step(function: Function) -> Function:
    """A larger piece of compiled code, which is called and not inlined. It may not allocate."""
    register(function, nrt=False)
    return function


def routine(function: Function) -> Function:
    """A piece of compiled code that allocates arrays."""
    register(function, nrt=True)
    return function


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    with _caching() as cache:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return cast(Function, numba.njit(cache=cache, **options)(function))


def callback(function: Callable[..., Any], signature: Signature, name: str) -> CFunc:
    """Compile a function to a C address. Copies of one function need a `name` each, for their cache files."""
    function.__qualname__ = function.__name__ = name
    with _caching() as cache:
        return numba.cfunc(signature, cache=cache, error_model="numpy")(function)


@functools.cache
def source_fingerprint() -> str:
    """Changes with any source that is compiled. Numba itself watches only a function's own file."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__} {np.__version__}".encode())
    for folder in _COMPILED_FOLDERS:
        for path in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(path.relative_to(_PACKAGE).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for this version's code, or None if there is none."""
    for root in _cache_roots():
        folder = root / f"code-{source_fingerprint()}"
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


@contextlib.contextmanager
def _caching() -> Iterator[bool]:
    with _config_lock:
        folder, previous = cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or previous)
        try:
            yield folder is not None
        finally:
            numba.config.CACHE_DIR = previous


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` if anything has to be compiled, rather than loaded, inside the block."""
    once, process = functools.cache(notify), os.getpid()

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if os.getpid() == process:
                once()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield
