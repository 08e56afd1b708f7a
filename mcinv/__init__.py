"""Monte Carlo inversion of laboratory rock-physics data."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .vocabulary.arguments import user_path

if TYPE_CHECKING:
    from . import figures, forward
    from .api import compare, run, simulate, study
    from .problem.user_models import model
    from .result import Result
    from .study_result import Study

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Result",
    "Study",
    "compare",
    "figures",
    "forward",
    "load",
    "model",
    "run",
    "simulate",
    "study",
]

# Imported on first use, so that `mcinv --help` does not wait for Numba.
_HOMES = {
    "run": "api",
    "Result": "result",
    "Study": "study_result",
    "forward": "",
    "figures": "",
    "simulate": "api",
    "study": "api",
    "compare": "api",
    "model": "problem.user_models",
}


def load(path: str | os.PathLike[str]) -> "Result | Study":
    """Open a file that mcinv wrote, as a `Result` or a `Study`."""
    from .store.result_reader import holds_study

    return __getattr__("Study" if holds_study(user_path(path)) else "Result")(path)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcinv' has no attribute '{name}'")
    module = importlib.import_module(f"mcinv.{_HOMES[name] or name}")
    return getattr(module, name) if _HOMES[name] else module


def __dir__() -> list[str]:
    return __all__
