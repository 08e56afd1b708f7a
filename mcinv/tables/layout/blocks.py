"""A grid as blocks, stacked or side by side, each with its heading, its caption and its rows of data."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...config.schema_data import Source
from ...errors import InputError, some
from ...vocabulary.columns import dimension_of, holds_readings
from ..columns.headers import Header
from ..formats.cells import MISSING, Cell, as_text, is_bare_number, looks_numeric
from ..formats.grid import HEAD_ROWS, Grid
from .asides import account_for_asides
from .block import Block
from .captions import BLOCK_TITLE, Caption, is_label, read_caption
from .heading import (
    Heading,
    condition_of,
    first_heading,
    header_score,
    heading_at,
    is_comment,
    leg_of,
    meaning,
    uncommented,
    with_new_units,
)
from .pivots import untangle

_TOTAL = re.compile(
    r"(?i)(?:.{1,20}[ (])?"
    r"(?:average|avg|mean|median|total|sum|min(?:imum)?|max(?:imum)?|count|variance|sd"
    r"|std|std?\.? ?dev\w*|standard (?:deviation|error))"
    r"s?(?: values?| of .{1,20})?[.:)]*"
)
_AFTER_TOTALS = ("n", "range", "cv", "se", "sem")
_SAMPLE = re.compile(r"(?i)(?:sample|plug|specimen|core)\b")
_SCRATCH = re.compile(r"(?i)\b(?:cop(?:y|ied)|plot\w*|chart|graph|scratch)\b")
_ERROR = re.compile(r"#[A-Z0/]+[!?]|#FORMULA")


class _Body:
    """Tells the rows of data under a heading from all else."""

    def __init__(self, grid: Grid, heading: Heading, source: Source) -> None:
        names = [header.name or "" for header in heading.headers]
        self.grid, self.source, self.width = grid, source, len(names)
        self.numeric = [
            n
            for n, name in enumerate(names)
            if name and dimension_of(name) != "text" and name != "saturation"
        ]
        self.sample = names.index("sample") if "sample" in names else None
        self.is_label = functools.lru_cache(4096)(lambda cell: is_label(cell, source))

    def has_numbers(self, row: Sequence[Cell]) -> bool:
        for n in self.numeric:  # noqa: SIM110 (a generator costs a second in a million rows)
            if n < len(row) and looks_numeric(row[n]):
                return True
        return False

    def is_data(self, row: Sequence[Cell]) -> bool:
        if not self.has_numbers(row):
            return False
        # A sample may be called P or T, but then its row is full. Tested first, as reading a label is slow.
        if 0 not in self.numeric and len(row) - row.count("") >= min(self.width, 4):
            return True
        return not row[0] or not isinstance(row[0], str) or row[0][0].isdigit() or not self.is_label(row[0])


def _stacked(grid: Grid, source: Source) -> Iterator[Block]:
    """A new block starts at each heading, and at a caption that names another sample."""
    heading = first_heading(grid, source)
    block = Block(heading.titles, heading.headers, grid.rows[: heading.start])
    body, between, n, titled = _Body(grid, heading, source), list[int](), heading.stop, False
    grid.asides += range(heading.start)
    while n < len(grid.rows):
        row = grid.rows[n]
        if not body.is_data(row):
            if not source.names and header_score(row, source) > 1 and _heads_data(grid, n, source):
                if (
                    uncommented(row, source) == heading.titles
                    and heading.stop == heading.start + 1
                    and not between
                ):
                    n += 1
                    continue
                heading = heading_at(grid, n, source)
                titled |= body.sample is None and bool(read_caption(block.above, source).title)
                grid.asides[:] = [aside for aside in grid.asides if aside < heading.start]
                yield block
                above = [grid.rows[row] for row in between if row < heading.start]
                block, body = Block(heading.titles, heading.headers, above), _Body(grid, heading, source)
                between, n = [], heading.stop
                continue
            if block.rows and (headers := with_new_units(grid, n, heading, source)):
                yield block
                heading = heading._replace(headers=headers)
                block = Block(heading.titles, headers, block.above)
            elif row.count("") < len(row):
                between.append(n)
                grid.asides.append(n)
        else:
            if between:
                above = [grid.rows[row] for row in between]
                caption, titled = (
                    read_caption(above, source),
                    titled or (not block.rows and body.sample is None),
                )
                if caption.properties or (
                    body.sample is None and caption.title and (titled or _SAMPLE.match(caption.title))
                ):
                    yield block
                    block = Block(
                        heading.titles, heading.headers, above if block.rows else [*block.above, *above]
                    )
                else:
                    _pass_over(grid, between, body, block)
                between = []
            block.rows.append(row)
            block.lines.append(grid.lines[n])
        n += 1
    _pass_over(grid, between, body, block, heads_rows=False)
    yield block


def _heads_data(grid: Grid, n: int, source: Source) -> bool:
    row = grid.rows[n]
    named = [header.name for title in uncommented(row, source) if (header := meaning(title, source)).name]
    return not any(map(is_bare_number, row)) and (
        len(named) == len(row) - row.count("") or any(map(holds_readings, named))
    )


def _pass_over(grid: Grid, between: list[int], body: _Body, block: Block, heads_rows: bool = True) -> None:
    """A name alone on its row heads the rows below it. Anything else with words in it gets a note."""
    skipped = []
    for n in between:
        row = grid.rows[n]
        filled = [as_text(cell) for cell in row if as_text(cell).lower() not in MISSING]
        if is_comment(row, body.source) or all(re.fullmatch(r"[-=_*~+|: ]*", cell) for cell in filled):
            continue
        if (
            heads_rows
            and body.sample is not None
            and body.sample < len(row)
            and [as_text(row[body.sample])] == filled
        ):
            block.rows.append((*row, *[""] * (body.width - len(row))))
            block.lines.append(grid.lines[n])
        else:
            skipped.append(grid.lines[n])
    if skipped:
        grid.notes.append(f"{grid.label}: line {some(skipped)} skipped as a remark")


def _commented_out(block: Block, source: Source) -> set[Cell]:
    """The first cells that start a comment. But #2 is a name, unless there is a sample 2."""
    firsts = {row[0] for row in block.rows}
    marked = {first for first in firsts if is_comment([first], source) and not _ERROR.fullmatch(str(first))}
    if block.column_of("sample") != 0 or source.comment != Source(file="").comment:
        return marked
    names = {as_text(first) for first in firsts - marked} - {""}
    full = (
        {row[0] for row in block.rows if row[0] in marked and len(row) >= len(block.titles)}
        if marked
        else set()
    )
    return marked - {
        first
        for first in full
        if not names or (re.fullmatch(r"# ?\d\S*", str(first)) and str(first)[1:].strip() not in names)
    }


def _totals(block: Block) -> list[int]:
    """Rows such as "Average". A sample of that name would have more rows than one."""
    worded = [n for n, header in enumerate(block.headers) if n < 2 or header.name == "sample"]
    found = []
    for column in (n for n in worded if block.headers[n].name or n == 0):
        cells = [row[column] if column < len(row) else "" for row in block.rows]
        labels = {
            cell
            for cell in set(cells)
            if isinstance(cell, str) and not cell[-1:].isdigit() and _TOTAL.fullmatch(cell)
        }
        found += [
            n
            for n, cell in enumerate(cells if labels else ())
            if n
            and cell in labels
            and cell != cells[n - 1]
            and cells[n + 1 : n + 2] != [cell]
            and not (block.headers[column].name == "sample" and cells[n + 1 : n + 2] == [""])
        ]
        # These could be names, but not just below a row of totals.
        for n in found:
            if n + 1 < len(cells) and n + 1 not in found and as_text(cells[n + 1]).lower() in _AFTER_TOTALS:
                found += [n + 1] * (cells.count(cells[n + 1]) == 1)
    return found


def _cleaned(grid: Grid, block: Block, source: Source) -> Block:
    """Without rows that are commented out or hold totals, and with a cell in each column."""
    width, comments = len(block.titles), _commented_out(block, source)
    commented = [n for n, row in enumerate(block.rows) if row[0] in comments] if comments else []
    whole = [n for n in commented if len(block.rows[n]) >= width and not source.names]
    for dropped, reason in ((whole, "as a comment"), (totals := _totals(block), "as totals or averages")):
        if dropped:
            grid.notes.append(
                f"{grid.label}: line {some(block.lines[n] for n in sorted({*dropped}))} skipped {reason}"
            )
    if gone := {*commented, *totals}:
        kept = [n for n in range(len(block.rows)) if n not in gone]
        block.rows, block.lines = [block.rows[n] for n in kept], [block.lines[n] for n in kept]
    for n in [n for n, row in enumerate(block.rows) if len(row) != width]:
        row = block.rows[n]
        if grid.ragged_is_error or any(cell != "" for cell in row[width:]):
            raise InputError(
                f"{grid.label}, line {block.lines[n]}: {len(row)} cells for {width} columns. Give each "
                "column one cell (NA where unmeasured), and put quotes round text or numbers that hold the "
                "separator. If the header is not a row of its own, list the columns under `data.names`."
            )
        block.rows[n] = (*row[:width], *[""] * (width - len(row)))
    return replace(block, columns=list(range(width)))


def _starts(block: Block) -> list[int]:
    """The columns at which blocks begin that stand side by side; none if no measurement is repeated."""
    identities = [
        header.identity if header.name else title
        for header, title in zip(block.headers, block.titles, strict=True)
    ]
    readings = [header.identity for header in block.headers if holds_readings(header.name or "")]
    repeated = [
        identity for identity in dict.fromkeys(identities) if identity and identities.count(identity) > 1
    ]
    if not any(identity in readings for identity in repeated):
        return []
    starts = [n for n, identity in enumerate(identities) if identity == repeated[0]]
    titled = any(len({cell for cell in row[starts[0] :] if cell != ""}) >= len(starts) for row in block.above)
    return starts if titled or any(identity not in readings for identity in repeated) else []


def _side_by_side(block: Block) -> list[Block]:
    """Columns before the first of them, such as one of pressure, belong to all."""
    if not (starts := _starts(block)):
        return [block]
    found = []
    for start, stop in itertools.pairwise([*starts, len(block.titles)]):
        columns = [*range(starts[0]), *range(start, stop)]
        kept = [n for n, row in enumerate(block.rows) if any(cell != "" for cell in row[start:stop])]
        found.append(
            Block(
                [block.titles[n] for n in columns],
                [block.headers[n] for n in columns],
                [row[start:stop] for row in block.above],
                [[block.rows[n][column] for column in columns] for n in kept],
                [block.lines[n] for n in kept],
                columns,
            )
        )
    return found


def _with_caption(block: Block, caption: Caption, source: Source, alone: bool) -> None:
    """What the caption gives becomes more columns, unless a column or the config gives it too."""
    taken = {header.name for header in block.headers} | source.constants.keys()
    given = {title: (meaning(title, source), value) for title, value in caption.properties.items()}
    names = [as_text(value) for header, value in given.values() if header.name == "sample"]
    added = {
        title: (header, value)
        for title, (header, value) in given.items()
        if header.name not in {*taken, "sample"} - {None}
        and (header.unit or header.name not in (None, "frequency", "temperature"))
    }
    # A lone table that needs nothing from its caption keeps the name of its file.
    if not alone or any(header.name in ("density", "dry_density") for header, _ in added.values()):
        block.name = names[-1] if names else None if alone else caption.title or None
    if not alone and caption.title and block.column_of("sample") is not None:
        added[BLOCK_TITLE] = Header(None, None, BLOCK_TITLE), caption.title
    if added:
        block.titles, block.headers = (
            [*block.titles, *added],
            [*block.headers, *(label for label, _ in added.values())],
        )
        block.rows = [(*row, *(value for _, value in added.values())) for row in block.rows]


def _without_copies(grid: Grid, blocks: list[Block]) -> list[Block]:
    """Rows copied under a title such as "for plotting" are no new sample."""
    kept: list[Block] = []
    for block in blocks:
        title = " ".join(as_text(cell) for row in block.above for cell in row)
        if _SCRATCH.search(title) and any(block.rows == other.rows for other in kept):
            grid.notes.append(f"{grid.label}: line {some(block.lines)} skipped as a copy of rows above")
        else:
            kept.append(block)
    return kept


def _continue_sample(before: Block, block: Block) -> None:
    """A title such as "Dry" or "Unloading" starts another run of the same sample."""
    block.name = block.name or before.name
    column, earlier = block.column_of("sample"), before.column_of("sample")
    if column is not None and earlier is not None and (first := block.rows[0])[column] == "":
        last = next((cell for cell in reversed(before.cells(earlier)) if cell != ""), "")
        block.rows[0] = (*first[:column], last, *first[column + 1 :])


def find_blocks(grid: Grid, source: Source) -> list[Block]:
    stacked = [_side_by_side(_cleaned(grid, block, source)) for block in _stacked(grid, source) if block.rows]
    blocks = _without_copies(grid, [block for beside in stacked for block in beside if block.rows])
    if not blocks and any(sum(map(is_bare_number, row)) > 1 for row in grid.rows[:HEAD_ROWS]):
        raise InputError(
            f"{grid.label}: it has rows of numbers, but no header that says which is a velocity or a "
            "modulus. "
            "If it is a table of plugs, name its columns under `data`, as in `names: [<first>, <second>, "
            "...]`. "
            "A waveform must be picked first."
        )
    if not blocks:
        raise InputError(f"{grid.label}: there is a header, but no row of data.")
    for n, block in enumerate(blocks):
        _with_caption(block, read_caption(block.above, source), source, len(blocks) == 1)
        if n and any(condition_of(row) or leg_of(row) for row in block.above):
            _continue_sample(blocks[n - 1], block)
        untangle(grid, block, source)
    account_for_asides(grid, blocks, source)
    unnamed = [
        block for block in blocks if block.column_of("sample") is None and "sample" not in source.constants
    ]
    named = [block for block in unnamed if block.name]
    if len(named) < len(unnamed) and (len(named) > 1 or any(len(beside) > 1 for beside in stacked)):
        block = next(block for block in unnamed if not block.name)
        raise InputError(
            f"{grid.label}, line {block.lines[0]}: there are several blocks, and the one from column "
            f"{block.columns[0] + 1} has no name. Write its sample's name above it; or read each with its "
            "own `range` and `constants`."
        )
    if len(named) < len(unnamed):
        # One title over a table whose heading is repeated names no sample.
        blocks[0].name = None
    return blocks
