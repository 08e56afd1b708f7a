"""Config lines for error messages. Each is the whole line, with what the config already has in it."""

import re
from collections.abc import Iterable, Mapping

from ruamel.yaml import YAML, YAMLError

from ..config.schema_data import Data

Section = dict[str, object]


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


def range_line(first_column: int, last_column: int, first_line: int, last_line: int) -> str:
    from openpyxl.utils import get_column_letter

    first, last = get_column_letter(first_column + 1), get_column_letter(last_column + 1)
    return f"`range: '{first}{first_line}:{last}{last_line}'`"


def advised_lines(message: str) -> list[tuple[str, Section]]:
    """The whole lines for `data` that an error offers, each as text and as what it sets."""
    lines = []
    for line in re.findall(r"`(\w+: [^`]+)`", message):
        try:
            if "<" not in line and line.split(":")[0] in Data.model_fields:
                lines.append((line, YAML(typ="safe").load(line)))
        except YAMLError:
            continue
    return lines
