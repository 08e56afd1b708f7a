"""YAML to dicts, lists and text, remembering each key's line.

Scalars stay text, so that a sample called 007 or 1e3 keeps its name; the schema makes numbers of
the rest. Nothing is ever constructed from a tag.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ruamel.yaml import YAML, YAMLError, events

from ..errors import InputError
from .text import decode, read_bytes

MOST_BYTES = 2_000_000
MOST_DEPTH = 20
MOST_VALUES = 200_000
"""Counted with aliases expanded."""

KeyPath = tuple[str | int, ...]
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}


def read_yaml(path: Path) -> tuple[object, dict[KeyPath, int]]:
    text, _ = decode(read_bytes(path, MOST_BYTES), str(path))
    reader = _Reader(str(path), YAML(typ="safe", pure=True).parse(_tidy(text, str(path))))
    try:
        return reader.document(), reader.lines
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{place}: not valid YAML ({problem}). Check the indentation and brackets here and just above, "
            "put a space after each colon, and put text with special characters in single quotes."
        ) from None
    # The parser asserts its version.
    except AssertionError:
        raise InputError(f"{path}: its %YAML line names an unknown version. Remove that line.") from None


def _tidy(text: str, label: str) -> str:
    """Undo what editors and word processors do to white space and quotes."""
    text = normalize("NFC", text.replace("\xa0", " "))
    indents = [
        (n, m[0]) for n, line in enumerate(text.split("\n"), 1) if (m := re.match(r"[ \t]+(?=[^\s#])", line))
    ]
    tabbed = [number for number, indent in indents if "\t" in indent]
    if tabbed and any(not indent.startswith("\t") for _, indent in indents):
        raise InputError(
            f"{label}, line {tabbed[0]}: indented with a tab, but other lines with spaces. Use spaces."
        )
    text = re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\t""", lambda found: found[1] or " ", text)
    return re.sub(r"(?<=[\s\[{,])[“„‘]([^“”‘’\"\n]*)[”“’]", r'"\1"', text)


class _Reader:
    def __init__(self, label: str, stream: Iterator[events.Event]) -> None:
        self.label, self.stream = label, stream
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, tuple[object, int]] = {}
        self.count = 0

    def error(self, event: events.Event, message: str) -> InputError:
        return InputError(f"{self.label}, line {event.start_mark.line + 1}: {message}")

    def document(self) -> object:
        found = None
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, ())
                if found is not None and value is not None:
                    raise self.error(event, "a second YAML document begins. Keep one config in a file.")
                found = found if value is None else value
        return found

    def value(self, event: Any, path: KeyPath) -> object:
        before = self.count
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(
                    event, f"'*{event.anchor}' refers to no finished anchor. Quote text that starts with *."
                )
            value, size = self.anchors[event.anchor]
        else:
            value, size = self.node(event, path), 1
        self.count += size
        if self.count > MOST_VALUES:
            raise self.error(
                event, f"more than {MOST_VALUES:,} values, counting aliases. Shorten the config."
            )
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def node(self, event: Any, path: KeyPath) -> object:
        if event.tag not in (None, "!", *_PLAIN_TAGS):
            raise self.error(
                event, f"the tag '{event.tag}' is not allowed. A config holds plain values; remove it."
            )
        if isinstance(event, events.ScalarEvent):
            return None if not event.style and event.value in ("", "~", "null") else event.value
        if len(path) >= MOST_DEPTH:
            raise self.error(event, f"nested more than {MOST_DEPTH} deep. Flatten it.")
        if isinstance(event, events.MappingStartEvent):
            return self.mapping(path)
        items: list[object] = []
        while not isinstance(item := next(self.stream), events.SequenceEndEvent):
            items.append(self.value(item, (*path, len(items))))
        return items

    def mapping(self, path: KeyPath) -> dict[str, object]:
        mapping: dict[str, object] = {}
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.error(event, "a key must be plain text. Write `key: value`.")
            key = event.value
            if key in mapping:
                raise self.error(
                    event, f"'{key}' is given twice (first on line {self.lines[(*path, key)]}). Keep one."
                )
            self.lines[(*path, key)] = event.start_mark.line + 1
            mapping[key] = self.value(next(self.stream), (*path, key))
        merged = mapping.pop("<<", [])
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise self.error(event, "'<<' must be followed by a mapping or an alias of one.")
            mapping = inherited | mapping
        return mapping
