"""Config lines for error messages. Each is the whole line, with what the config already has in it."""

import re
from collections.abc import Iterable, Mapping


def quoted(text: object) -> str:
    """As YAML reads it back."""
    plain = re.fullmatch(r"[A-Za-z][\w/]*|-?\d+(\.\d+)?", str(text)) and str(text).lower() not in (
        "null",
        "true",
        "false",
    )
    return str(text) if plain else "'" + str(text).replace("'", "''") + "'"


def list_line(key: str, present: Iterable[object], *added: object) -> str:
    return f"`{key}: [{', '.join(map(quoted, dict.fromkeys([*present, *added])))}]`"


def mapping_line(key: str, present: Mapping[str, str], added: Mapping[str, str]) -> str:
    pairs = (f"{quoted(name)}: {quoted(value)}" for name, value in {**present, **added}.items())
    return f"`{key}: {{{', '.join(pairs)}}}`"
