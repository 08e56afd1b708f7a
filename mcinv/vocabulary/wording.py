"""Numbers as a person would write them."""

import math
import os
import re
from typing import TextIO


def rounded(value: float, low: float = math.nan, high: float = math.nan) -> str:
    """To three digits, or to those that the interval from `low` to `high` justifies."""
    if not math.isfinite(value):
        return "-"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    last = max(math.floor(math.log10((high - low) / 6)), size - 5) if 0 < high - low < math.inf else size - 2
    if not low < 0 < high:
        # A quantity that spans decades keeps two digits at each end.
        last = min(last, size - 1)
    if (last < -4 and size < -3) or size > 5:
        return f"{value:.{max(size - last, 0)}e}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"


def in_one_notation(numbers: list[str]) -> list[str]:
    """If any has a power of ten, all get one, and keep their digits."""
    if not any("e" in number for number in numbers):
        return numbers

    def with_power(number: str) -> str:
        digits = number.lstrip("-0.").replace(".", "")
        if "e" in number or not digits:
            return number
        count = len(digits) if "." in number else max(len(digits.rstrip("0")), 2)
        return re.sub(r"e\+?(-?)0?", r"e\1", f"{float(number):.{count - 1}e}").removesuffix("e0")

    return list(map(with_power, numbers))


def interval(low: float, high: float) -> str:
    return " to ".join(in_one_notation([rounded(low, low, high), rounded(high, low, high)]))


def estimate(low: float, median: float, high: float, unit: str = "1") -> str:
    return f"{rounded(median, low, high)} ({interval(low, high)})" + ("" if unit == "1" else f" {unit}")


def printable(text: str) -> str:
    """Text from a file may hold codes that a terminal would obey."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    )


def say(text: str, stream: TextIO) -> None:
    """A reader that has gone, as `head` does, must not stop a run."""
    try:
        print(printable(text), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
