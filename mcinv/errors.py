"""The errors that a user can mend."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A config, table or result file cannot be used. The message gives the place and the fix."""


class InterruptedRunError(OSError):
    """A run could not go on, as on a full disk. Its finished samples are kept."""


class SampleError(Exception):
    """One sample cannot be fitted. The others can."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them."""
    by_lowercase = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(word.lower(), by_lowercase, n=1):
        return f"Did you mean '{by_lowercase[nearest[0]]}'?"
    return f"Choose from: {some(by_lowercase.values(), 30)}."


def some(words: Iterable[object], most: int = 6) -> str:
    listed = [str(word) for word in words]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")
