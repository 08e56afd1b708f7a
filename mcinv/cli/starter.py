"""`mcinv init`: a working config to edit, from an example or from the user's own table."""

import contextlib
import json
import os
import re
from pathlib import Path

from ..errors import InputError, suggestion
from ..store.export import replacing

_PACKAGE = Path(__file__).parent.parent
# A wheel carries a copy of configs/; a checkout has the original.
EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"
CONFIG_NAME = "config.yaml"


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def from_example(name: str) -> dict[str, bytes]:
    """The files of an example, by their relative paths."""
    if name not in example_names():
        raise InputError(f"--example: there is no example '{name}'. {suggestion(name, example_names())}")
    text = (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8")
    files = {CONFIG_NAME: text.encode(), "data/README.md": (EXAMPLES / "data" / "README.md").read_bytes()}
    files |= {log: (EXAMPLES / log).read_bytes() for log in re.findall(r"data/\w+\.las", text)}
    waiting = [text]
    while waiting:
        for relative in re.findall(
            r"(?<![\w/])(data/\w+\.csv|\w+\.yaml)\b", re.sub("#.*", "", waiting.pop())
        ):
            files[relative] = (EXAMPLES / relative).read_bytes()
            waiting += [files[relative].decode()] if relative.endswith(".yaml") else []
    return files


def from_table(table: Path, folder: Path) -> tuple[dict[str, bytes], str | None]:
    """A draft config, and what stands between it and a run, if anything does."""
    from .draft import draft_config

    try:
        relative = Path(os.path.relpath(table, folder)).as_posix()
        # Through a symbolic link, no relative path is right from everywhere.
        if (folder.resolve() / relative).resolve() != table.resolve():
            raise ValueError
    except ValueError:
        relative = table.resolve().as_posix()
    text, problem = draft_config(table, json.dumps(relative, ensure_ascii=False))
    return {CONFIG_NAME: text.encode()}, problem


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    try:
        for relative, content in files.items():
            if (path := folder / relative).exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists, and would be overwritten. Choose another folder.")
        # Each takes its place only when all are written.
        with contextlib.ExitStack() as stack:
            for relative, content in files.items():
                stack.enter_context(replacing(folder / relative, overwrite=False)).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
