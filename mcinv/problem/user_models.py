"""Models that users define as functions. Only their own Python defines one, never a config or a result."""

import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..config.loading import Origin, validated
from ..errors import InputError
from ..models import MODELS
from ..models.base import Model
from ..models.trace_check import check_trace
from ..models.user_law import traced
from ..models.user_model import model_of
from ..vocabulary.arguments import plain
from .older_formats import FORMAT_2_TRACING
from .priors import to_prior

Function = TypeVar("Function", bound=Callable[..., Any])
HOW_TO_DEFINE = "define it with @mcinv.model, or on the command line add `--models FILE.py`"
_by_fingerprint: dict[str, type[Model]] = {}
"""Every version that this process has seen, so that earlier results still predict after a redefinition."""


def model(
    *, priors: Mapping[str, Any], name: str | None = None, units: Mapping[str, str] | None = None
) -> Callable[[Function], Function]:
    """Make a function of states and parameters a model, under its own name or under `name`.

    `priors` has a default for each parameter, written as in a config. The other arguments are states, such
    as `pressure` in MPa, or properties, such as `porosity`. It returns K and mu, or a stiffness, in GPa.
    """

    def define(function: Function) -> Function:
        called = name or getattr(function, "__name__", "")
        if called.lower() in MODELS and "name" in vars(MODELS[called.lower()]):
            raise InputError(f"{called} is one of mcinv's own models. Give the function another name.")
        stated = validated(
            {"data": {"file": "-"}, "model": {"name": called}, "priors": plain(priors)}, Origin(Path(called))
        )
        if not stated.priors:
            raise InputError(f"{called}: `priors` is empty. Give one for each parameter.")
        defaults = {key: to_prior(spec) for key, spec in stated.priors.items()}
        law = traced(function, called, defaults, units or {})
        check_trace(function, law)
        # A config may write the name in any case.
        MODELS[called.lower()] = _by_fingerprint[law.fingerprint] = model_of(law)
        _by_fingerprint[traced(function, called, defaults, {}, FORMAT_2_TRACING).fingerprint] = model_of(law)
        return function

    return define


def model_of_result(path: Path, name: str, fingerprint: str) -> type[Model]:
    if fingerprint not in _by_fingerprint:
        now = "has other equations now" if name in MODELS else "is not defined here"
        raise InputError(
            f"{path} was fitted with the function {name}, which {now}. Its summary needs nothing more. "
            f"For this, {HOW_TO_DEFINE}, as it was then."
        )
    return _by_fingerprint[fingerprint]


def load_models(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file of models. Check the path.")
    before = dict(MODELS)
    sys.path.insert(0, str(path.parent))
    try:
        runpy.run_path(str(path), run_name="mcinv_models")
    except InputError:
        raise
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}. Correct the file.") from None
    if before == MODELS and not _by_fingerprint:
        raise InputError(f"{path} defines no model. Put @mcinv.model(priors=...) above a function.")
