"""The lines above a block, which may name its sample and give its properties."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...config.schema_data import Source
from ...vocabulary.columns import dimension_of, holds_readings
from ...vocabulary.units import common_kind
from ..columns.headers import interpret
from ..formats.cells import Cell, as_text, looks_numeric
from .heading import condition_of, is_comment, leg_of, meaning, uncommented

_LONGEST_LABEL = 3
"""In words."""
BLOCK_TITLE = "block title"
"""The column that a block's title becomes, where it names no sample."""


class Caption(NamedTuple):
    properties: dict[str, Cell]
    """Each by the header that it would have as a column."""
    title: str
    """The last line that is a single phrase."""


def is_label(cell: Cell, source: Source) -> bool:
    if not isinstance(cell, str) or looks_numeric(cell):
        return False
    name = meaning(re.split(r"\s*[:=]", cell)[0], source).name
    return name is not None and not holds_readings(name)


def _pairs(cells: list[str], source: Source) -> Iterator[tuple[str, str]]:
    """From "Density: 2.4 g/cc" in one cell, or from a label, a value and perhaps a unit in three."""
    parts = [part for cell in cells for part in re.split(r"\s*[:=]\s*", cell, maxsplit=1) if part]
    while len(parts) > 1:
        label = parts.pop(0)
        header = interpret(label)
        # In a sentence such as "Saturated tests at Pp = 10 MPa", the words before the sign are no label.
        if not header.name and len(label.split()) > _LONGEST_LABEL:
            continue
        if not (header.name or common_kind(header.unit or "?") or len(parts[0].split()) > 1):
            continue
        value, is_text = (
            parts[0],
            dimension_of(meaning(label, source).name or "") == "text" or header.name == "saturation",
        )
        amount = re.fullmatch(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\D.*)?", value)
        number, unit = amount.groups() if amount else ("", None)
        if is_text and not (interpret(value).name and interpret(value).unit):
            yield label, parts.pop(0)
        elif number and looks_numeric(number) and not holds_readings(header.name or ""):
            parts.pop(0)
            unit = unit or (
                parts.pop(0) if parts and parts[0] != "1" and common_kind(parts[0].strip("[]()")) else None
            )
            if not unit or common_kind(unit := unit.strip("[]() ")):
                yield (f"{label} [{unit}]" if unit and not header.unit else label), number


def read_caption(rows: Sequence[Sequence[Cell]], source: Source) -> Caption:
    properties: dict[str, Cell] = {}
    title = ""
    for row in rows:
        # A merged title fills its range, and counts once.
        cells = [cell for cell, _ in itertools.groupby(filter(None, uncommented(row, source)))]
        found = dict(_pairs(cells, source))
        if condition := condition_of(row):
            found = {"saturation": "dry" if condition == "dry" else "saturated"}
            found |= {} if condition in found.values() else {"fluid": condition}
        if leg := leg_of(row):
            found = {"leg": leg}
        properties |= found
        if len(cells) == 1 and not found and not is_comment(row, source) and re.search(r"\w", cells[0]):
            title = as_text(cells[0])
    # One core gives many plugs.
    naming = [label for label in properties if meaning(label, source).name == "sample"]
    for label in [caption for caption in naming if caption.lower().startswith("core")][: len(naming) - 1]:
        del properties[label]
    return Caption(properties, title)
