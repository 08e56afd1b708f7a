"""The errors that a user can mend."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """A config, table or result file cannot be used. The message gives the place and the fix."""

    on_command_line = False

    def __str__(self) -> str:
        """Advice is written with flags, and reworded for Python."""
        text = super().__str__()
        if not self.on_command_line:
            text = re.sub(r"(?<=\s)--(overwrite|restart)\b", r"\1=True", text)
            text = re.sub(r"(?<=\s)--(at|to) (\w+)=(\d+(?:\.\d+)?)", r'\1={"\2": \3}', text)
        return text


class InterruptedRunError(OSError):
    """A run could not go on, as on a full disk. Its finished samples are kept."""


class SampleError(Exception):
    """One sample cannot be fitted. The others can."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them."""
    by_lowercase = {name.lower(): name for name in known if not name.startswith("latent_")}
    if nearest := difflib.get_close_matches(word.lower(), by_lowercase, n=1):
        return f"Did you mean '{by_lowercase[nearest[0]]}'?"
    return f"Choose from: {some(by_lowercase.values(), 30)}."


def some(words: Iterable[object], most: int = 6) -> str:
    listed = [str(word) for word in words]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")
