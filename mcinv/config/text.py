"""Bytes on disk to text, for tables and configs alike."""

import codecs
from pathlib import Path

from ..errors import InputError, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > most_bytes else file.read(most_bytes + 1)
        if max(len(content), path.stat().st_size) > most_bytes:
            raise InputError(f"{path}: larger than the limit of {most_bytes / 1e6:g} MB. Split the file.")
    except FileNotFoundError:
        siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggestion(path.name, siblings) if siblings else ""
        raise InputError(
            f"{path}: no such file. {hint if hint.startswith('Did') else 'Check the path.'}"
        ) from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    return content


def decode(content: bytes, label: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, with plain newlines, and whether its code page had to be guessed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen, guessed = marked or encoding or _unmarked_utf16(content) or "utf-8", False
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(
            f"{label}: '{chosen}' is no text encoding. Try utf-8, utf-16, cp1252 or cp1251."
        ) from None
    except UnicodeError:
        if marked or encoding:
            raise InputError(
                f"{label}: this is not {chosen} text. Save it as UTF-8, or correct `encoding`."
            ) from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(
            f"{label}: this is not a text file. Save it as CSV or xlsx (a config: as plain text)."
        )
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_INVISIBLE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes and high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    return None
