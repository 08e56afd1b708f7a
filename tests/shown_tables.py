"""Tables as the terminal prints them, and whether one that the manual shows agrees with them."""

import math
import re
from decimal import Decimal

NUMBER = r"-?\d[\d.]*(?:e-?\d+)?"
OF_WIDTH = 0.12
"""With an ESS of 1000, two runs' 5 % points differ by this share of a 90 % interval at four standard errors.
"""
OF_VALUE = 0.15
"""For a figure with no interval, such as a holdout's score, which a single miss moves."""


def cells(line):
    return [(found.start(), found.end(), found[0]) for found in re.finditer(r"\S+(?: \S+)*", line)]


def records(lines):
    """Each is a column's text by its heading. A line of intervals joins the line of medians above it."""
    heads, found = cells(lines[0]), []
    for line in lines[1:]:
        row = {
            max(heads, key=lambda head: min(head[1], end) - max(head[0], start))[2]: text
            for start, end, text in cells(line)
        }
        intervals = {
            name: ends.groups()
            for name, text in row.items()
            if (ends := re.fullmatch(rf"({NUMBER})(?: to |\.\.)({NUMBER})", text))
        }
        if intervals and found:
            found[-1] |= {
                name: (found[-1].get(name, "").lstrip("?"), *ends) for name, ends in intervals.items()
            }
        elif {"median", "5 %", "95 %"} <= row.keys():
            found.append(row | {"median": (row["median"], row.pop("5 %"), row.pop("95 %"))})
        elif not all(text == "range" or text.startswith("[") for text in row.values()):
            found.append(row)
    return [{name: text for name, text in row.items() if name not in ("5 %", "95 %")} for row in found]


def _rounding(text):
    digits = text if "." in text else text.rstrip("0") + f"e{len(text) - len(text.rstrip('0'))}"
    return 10.0 ** Decimal(digits if float(text) else text).as_tuple().exponent


def _agrees(shown, printed):
    if isinstance(shown, tuple) != isinstance(printed, tuple):
        return False
    if isinstance(shown, tuple):
        median, low, high = map(float, shown)
        # The error is even on the scale on which the interval is. A spread that reaches towards 0 is linear.
        is_skewed = low > 0 and abs(median - math.sqrt(low * high)) < abs(median - (low + high) / 2)
        widths = [float(text) * math.log(high / low) if is_skewed else high - low for text in shown]
        return all(
            abs(float(text) - float(other)) <= OF_WIDTH * width + _rounding(text)
            for text, other, width in zip(shown, printed, widths, strict=True)
        )
    if shown.startswith("law miss") and printed.startswith("law miss"):
        return math.isclose(
            *(float(text.split()[2]) for text in (shown, printed)), rel_tol=OF_VALUE, abs_tol=0.15
        )
    if re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed):
        return math.isclose(float(shown), float(printed), rel_tol=OF_VALUE)
    return shown == printed


def not_printed(shown, output):
    """The records of a shown table that no table of the output holds. It may leave out rows and columns."""
    lines = shown.splitlines()
    wanted = {text for *_, text in cells(lines[0])}
    printed = []
    for paragraph in output.split("\n\n"):
        rows = paragraph.splitlines()
        for n, row in enumerate(rows):
            if wanted <= {text for *_, text in cells(row)}:
                printed += records(rows[n:])
    return [
        record
        for record in records(lines)
        if not any(
            all(_agrees(text, other.get(name, "")) for name, text in record.items()) for other in printed
        )
    ]
