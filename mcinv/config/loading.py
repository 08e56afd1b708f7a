"""Loading a config, with errors that name the file, the line and the key."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from ..errors import InputError, suggestion
from ..vocabulary.arguments import plain, user_path
from .schema import Config
from .schema_types import UnknownKeyError
from .yaml_reader import KeyPath, read_yaml

ConfigLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
SMALLEST = "data: {file: plugs.csv}\nmodel: {name: stress_sensitivity}"


@dataclass(frozen=True)
class Origin:
    """Where a config came from."""

    path: Path | None = None
    lines: Mapping[KeyPath, int] = field(default_factory=dict)

    def resolve(self, relative: str) -> Path:
        if control := re.search(r"[\x00-\x1f\x7f\x85]", relative):
            raise self.error(
                (),
                f"the path {relative!r} holds the control character {control[0]!r}. Between double quotes, "
                "YAML reads a backslash as an escape. Write the path with /, or between single quotes.",
            )
        # Backslashes in a config written on Windows are separators everywhere.
        path = Path(os.path.expanduser(relative.replace("\\", "/")))
        if not self.path:
            return path
        # Behind a symbolic link, .. leads elsewhere than it seems to.
        seeming, actual = Path(os.path.normpath(self.path.parent / path)), self.path.parent / path
        return actual if os.path.exists(actual) and not os.path.exists(seeming) else seeming

    def error(self, key: str | KeyPath, message: str) -> InputError:
        path = tuple(key.split(".")) if isinstance(key, str) else key
        line = next((self.lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.lines), None)
        place = f"{self.path or 'config'}" + (f", line {line}" if line else "")
        dotted = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        return InputError(f"{place}: {dotted}: {message}" if dotted else f"{place}: {message}")


def load_config(source: ConfigLike) -> tuple[Config, Origin]:
    given: object
    if isinstance(source, Mapping):
        given, origin = plain(source), Origin()
    elif isinstance(source, str | os.PathLike):
        given, lines = read_yaml(user_path(source))
        origin = Origin(user_path(source), lines)
    else:
        raise InputError(f"config: give a path or a mapping, not a {type(source).__name__}.")
    if not isinstance(given, Mapping):
        raise origin.error((), f"this is not a config. The smallest one is:\n{SMALLEST}")
    return validated(given, origin), origin


def validated(given: Mapping[str, Any], origin: Origin) -> Config:
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        problems = [origin.error(*_explain(problem)) for problem in error.errors()[:5]]
        raise InputError("\n".join(map(str, problems))) from None


def _explain(problem: Mapping[str, Any]) -> tuple[KeyPath, str]:
    path, kind, context = tuple(problem["loc"]), problem["type"], problem.get("ctx", {})
    if isinstance(cause := context.get("error"), UnknownKeyError):
        return (*path, cause.key), str(cause)
    if kind == "missing":
        return path, "this key is required. Add it." + (
            f" The smallest config is:\n{SMALLEST}" if len(path) == 1 else ""
        )
    if kind == "value_error":
        return path, f"{cause}."
    shown = repr(problem["input"])[:60]
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").strip("'").split("', '")
        return path, f"{shown} is not allowed. {suggestion(str(problem['input'])[:60], choices)}"
    if kind in ("model_type", "dict_type"):
        return path, f"must hold `key: value` pairs, not {shown}. Put a space after each colon."
    message = problem["msg"].replace("Input should", "must").split(", unable")[0]
    return path, f"{message}, not {shown}."


def to_json(config: Config, with_study: bool = False) -> str:
    """The config with every default filled in. A DataFrame is named, not stored."""
    text = json.dumps(
        config.model_dump(exclude_none=True, exclude=None if with_study else {"study"}),
        default=lambda _: "<DataFrame>",
        ensure_ascii=False,
    )
    # A file name that is not UTF-8 holds surrogates, which HDF5 refuses, and JSON can escape.
    return text.encode(errors="backslashreplace").decode()
