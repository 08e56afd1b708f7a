"""What users pass from Python: NumPy and pandas values in the place of Python's own, and paths with ~."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError


def _is_a(value: object, name: str) -> bool:
    """Without importing pandas."""
    return any(kind.__name__ == name for kind in type(value).__mro__)


def is_frame(value: object) -> bool:
    return _is_a(value, "DataFrame")


def plain(value: Any) -> Any:
    """Of Python's own types throughout, but for any DataFrame. A Series of named values is a mapping."""
    if is_frame(value):
        return value
    if isinstance(value, Mapping) or (
        _is_a(value, "Series") and len(value) and all(isinstance(label, str) for label in value.index)
    ):
        return {plain(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def plain_mapping(value: Any) -> dict[str, Any]:
    """A DataFrame gives the distinct values of each column."""
    if is_frame(value):
        return {name: list(dict.fromkeys(values)) for name, values in value.to_dict("list").items()}
    if not isinstance(found := {} if value is None else plain(value), dict):
        raise InputError(
            f'Give names with their values, as in {{"pressure": 20}}, not a {type(value).__name__}.'
        )
    return found


def listed(names: Any) -> list[str]:
    """One name or several, any of which may be a number."""
    names = names.tolist() if hasattr(names, "tolist") else names
    return [
        str(name)
        for name in (names if hasattr(names, "__iter__") and not isinstance(names, str) else [names])
    ]


def user_path(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))
