"""The table for a paper in LaTeX. It is split into as many tables as A4 and letter paper need."""

import re
from collections.abc import Iterator, Sequence

from ..answers import summary
from ..vocabulary.standings import MEANINGS, MEND
from ..vocabulary.symbols import as_latex
from .estimates import Column, Estimates

_TEXT_WIDTH = 445
"""In points, as all widths here. Letter paper with margins of an inch has 469, and A4 has 452."""
_GAP, _LETTER, _DIGIT, _SMALL_DIGIT = 6, 5.2, 4.7, 4.0
"""Between columns; and at most of a letter of a name, of a median's digit, and of an interval's."""
_WIDEST_NAME, _VERDICT, _NARROWEST = 85, 50, 38
_FOR_A_READER = MEANINGS | {MEND: "a fault in the data changes the result, which is provisional"}
_UNBROKEN = 10
"""A long name may be broken after every so many letters."""
_ROWS_PER_PAGE = 15
"""They fit letter paper below the longest caption."""
_NEEDS_UNICODE = re.compile(r"[^\x00-\x7f\u00c0-\u00cf\u00d1-\u00dd\u00df-\u00ef\u00f1-\u00fd]")
"""What pdflatex cannot set with no package."""


def caption(estimates: Estimates, columns: Sequence[Column], marks: bool = True) -> str:
    sentences = ["Medians with 90 % credible intervals."]
    if marks and any(column.unresolved for column in columns):
        sentences.append("A ? marks a value that the data do not measure.")
    words = {standing.word for standing in estimates.file.standings}
    sentences.append(
        "Standing: "
        + "; ".join(f"{word}, {text}" for word, text in _FOR_A_READER.items() if word in words)
        + "."
    )
    if marks and any(not column.texts(n) for column in columns for n in range(len(estimates.statuses))):
        sentences.append("A dash marks what was not fitted.")
    if marks and any(summary.pressure_ranges(estimates.file)):
        sentences.append("Below each name is the range of effective pressure that the values describe.")
    return " ".join([*sentences, *summary.heading(estimates.file)])


def definitions(columns: Sequence[Column], in_latex: bool = False) -> str:
    def defined(column: Column) -> str:
        # A meaning may repeat its symbol, for where it stands alone.
        meaning = column.meaning.removeprefix(f"{column.symbol}: ").removesuffix(f" {column.symbol}")
        return f"{column.symbol.latex}: {as_latex(meaning)}." if in_latex else f"{column.symbol}: {meaning}."

    return " ".join(defined(column) for column in columns if column.meaning)


def _math(number: str) -> str:
    return "$" + re.sub(r"e(-?\d+)", r"{\\times}10^{\1}", number) + "$"


def _length(number: str) -> float:
    """In digits. A times sign and a minus are wider than one, and a point narrower."""
    return len(number) + 3 * ("e" in number) + 0.6 * number.startswith("-") - 0.4 * ("." in number)


def _cell(column: Column, sample: int) -> str:
    if not (texts := list(map(_math, column.texts(sample)))):
        return "--"
    mark = r"?\," if sample in column.unresolved else ""
    interval = rf"\newline{{\scriptsize\mbox{{{texts[1]} to {texts[2]}}}}}" if texts[1:] else ""
    return mark + texts[0] + interval


def _width(column: Column, count: int) -> float:
    words = [str(column.symbol), *column.title.removeprefix(str(column.symbol)).split()]
    widths = [_NARROWEST, *(_LETTER * len(word) + 2 for word in words)]
    for texts in filter(None, map(column.texts, range(count))):
        widths.append(_DIGIT * (_length(texts[0]) + 2))
        widths.append(_SMALL_DIGIT * (sum(map(_length, texts[1:])) + 4))
    return max(widths)


def _name(name: str, measured: str) -> str:
    pieces = [as_latex(name[start : start + _UNBROKEN]) for start in range(0, len(name), _UNBROKEN)]
    below = rf"\newline{{\scriptsize {measured.replace('-', '--')}}}" if measured else ""
    # The braces keep a name that starts with [ or * from joining the line break before it.
    return "{" + r"\allowbreak{}".join(pieces) + "}" + below


def _groups(sized: Sequence[tuple[Column, float]], room: float) -> Iterator[list[tuple[Column, float]]]:
    """The first table also has the standings."""
    group: list[tuple[Column, float]] = []
    left = room - _VERDICT - _GAP
    for column, width in sized:
        if group and width + _GAP > left:
            yield group
            group, left = [], room
        group.append((column, width))
        left -= width + _GAP
    yield group


def _even_groups(columns: Sequence[Column], count: int, room: float) -> list[list[tuple[Column, float]]]:
    """As few tables as fit, each as narrow as that allows, so that the last has no lone column."""
    sized = [(column, _width(column, count)) for column in columns]
    groups = list(_groups(sized, room))
    while (room := room - _DIGIT) > 0 and len(narrower := list(_groups(sized, room))) == len(groups):
        groups = narrower
    return groups


def _table(widths: Sequence[float], title: str, rows: Sequence[Sequence[str]]) -> list[str]:
    layout = "".join(rf">{{\raggedright\arraybackslash}}p{{{width:.0f}pt}}" for width in widths)
    # A row's depth is the greater of its cells' and this, so it must exceed their second line.
    header, *body = (" & ".join(row) + r" \\[16pt]" for row in rows)
    style = rf"\small \setlength{{\tabcolsep}}{{{_GAP // 2}pt}}"
    if len(body) > _ROWS_PER_PAGE:
        start = [rf"{{{style}", rf"\begin{{longtable}}{{{layout}}}", rf"\caption{{{title}}} \\ \hline"]
        heads = [
            header + r" \hline \noalign{\smallskip} \endfirsthead",
            r"\hline " + header + r" \hline \noalign{\smallskip} \endhead",
        ]
        return [*start, *heads, *body, r"\hline \end{longtable}}"]
    start = [r"\begin{table*}", rf"\centering {style}", rf"\caption{{{title}}} \smallskip"]
    head = [rf"\begin{{tabular}}{{{layout}}} \hline", header + r" \hline \noalign{\smallskip}"]
    return [*start, *head, *body, r"\hline \end{tabular}", r"\end{table*}"]


def latex_tables(estimates: Estimates, columns: Sequence[Column]) -> str:
    names, ranges = estimates.file.names, summary.pressure_ranges(estimates.file)
    longest = max(
        _LETTER * max(*map(len, names), len("Sample")) + 6, _SMALL_DIGIT * max(map(len, ranges)) + 6
    )
    first_width = min(longest, _WIDEST_NAME)
    lines = []
    for number, group in enumerate(_even_groups(columns, len(names), _TEXT_WIDTH - first_width - _GAP)):
        shown = [column for column, _ in group]
        rows = [
            [
                "Sample",
                *(
                    column.symbol.latex + as_latex(column.title.removeprefix(str(column.symbol)))
                    for column in shown
                ),
            ]
        ]
        rows += [
            [_name(name, ranges[n]), *(_cell(column, n) for column in shown)] for n, name in enumerate(names)
        ]
        widths = [first_width, *(width for _, width in group)]
        if not number:
            verdicts = ["Standing", *(standing.word for standing in estimates.file.standings)]
            rows, widths = (
                [[*row, of_sample] for row, of_sample in zip(rows, verdicts, strict=True)],
                [*widths, _VERDICT],
            )
        title = (
            "Further quantities of the same samples, marked alike." if number else caption(estimates, columns)
        )
        lines += _table(widths, f"{as_latex(title)} {definitions(shown, in_latex=True)}", rows)
    engine = "pdflatex, or any other engine"
    if _NEEDS_UNICODE.search("".join(lines)):
        engine = r"lualatex or xelatex, with \usepackage{fontspec} and a font that has these names' letters"
    width = (
        f"% The text must be {_TEXT_WIDTH} pt wide, as it is on A4 or letter paper with margins of an inch."
    )
    return "\n".join(
        [r"% Needs \usepackage{array,longtable}", f"% Compile with {engine}.", width, *lines, ""]
    )
