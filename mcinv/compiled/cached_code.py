"""Numba's cache, in our folder and with quicker loading. This uses its private names."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from .cache import cache_folder

_config_lock = threading.Lock()


class _Cache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first loads all that it needs to compile, which takes longer than a fit."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


def cache_for(function: Callable[..., Any]) -> Any:
    with _config_lock:
        folder, previous = cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or previous)
        try:
            return _Cache(function) if folder else caching.NullCache()
        except (OSError, RuntimeError):
            return caching.NullCache()
        finally:
            numba.config.CACHE_DIR = previous
