"""Monte Carlo inversion of laboratory rock-physics data."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from . import figures, forward
    from .api import compare, run, simulate, study
    from .result import Result

__version__ = "0.1.0"
__all__ = ["InputError", "Result", "compare", "figures", "forward", "load", "run", "simulate", "study"]

# Imported on first use, so that `mcinv --help` does not wait for Numba.
_HOMES = {"run": "api", "Result": "result", "forward": "", "figures": "", "simulate": "api", "study": "api", "compare": "api"}


def load(path: str | os.PathLike[str]) -> "Result":
    """Open a result file."""
    from .result import Result

    return Result(path)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcinv' has no attribute '{name}'")
    module = importlib.import_module(f"mcinv.{_HOMES[name] or name}")
    return getattr(module, name) if _HOMES[name] else module


def __dir__() -> list[str]:
    return __all__
