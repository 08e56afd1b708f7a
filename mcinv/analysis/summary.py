"""A result as tables: the long one of every statistic, and the short one that a run prints."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..store.result_reader import ResultFile, split_verdicts
from ..vocabulary.wording import interval, printable, rounded

_SHOWN = ("median", "q05", "q95", "mean", "sd", "r_hat", "ess_bulk", "ess_tail", "prior_ratio")
HEADER = ("sample", "quantity", "unit", *_SHOWN, "status", "flags", "model")
_SLAB = 2000
_MOST_PRINTED = 60
_OF_ONE_QUANTITY = ("unresolved", "at_bound", "prior_conflict")


def summary_rows(file: ResultFile) -> Iterator[tuple[Any, ...]]:
    """One row for each sample and quantity, read a slab at a time."""
    for start in range(0, len(file.names), _SLAB):
        own = slice(start, start + _SLAB)
        tables = np.stack([file.read(f"summary/{name}", own) for name in _SHOWN], axis=2)
        statuses, keys = file.read("diagnostics/status", own), file.read("diagnostics/verdict_keys", own)
        for sample, table, status, key_lines in zip(file.names[own], tables, statuses, keys, strict=True):
            verdicts = [key.partition(":")[::2] for key in key_lines.split("\n") if key]
            for (name, (unit, _)), row in zip(file.quantities.items(), table.tolist(), strict=True):
                flags = dict.fromkeys(
                    kind for kind, subject in verdicts if kind not in _OF_ONE_QUANTITY or subject == name
                )
                if status == "failed" or row[0] == row[0]:
                    yield sample, name, unit, *row, status, " ".join(flags), file.attributes["model"]


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            c.ljust(w) if n in left else c.rjust(w) for n, (c, w) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def heading(file: ResultFile) -> list[str]:
    lines = [f"Model: {file.attributes['model']}.", *file.described("statements")]
    if "reference_pressure" in file.members("diagnostics"):
        pressures = file.read("diagnostics/reference_pressure")
        low, high = np.fmin.reduce(pressures), np.fmax.reduce(pressures)
        at = f"{low:g} MPa" if low == high else f"{low:g} to {high:g} MPa, by sample"
        lines += (
            [f"Quantities that vary with stress are given at the reference pressure, {at}."]
            if low == low
            else []
        )
    return lines


def overview(file: ResultFile, width: int) -> str:
    """Medians and 90 % intervals of the main quantities, and then every verdict."""
    statuses, shown = file.read("diagnostics/status"), slice(_MOST_PRINTED)
    keys, texts = file.read("diagnostics/verdict_keys", shown), file.read("diagnostics/verdict", shown)
    verdicts = [split_verdicts(*pair) for pair in zip(keys, texts, strict=True)]
    names = [printable(name) for name in file.names[shown]]
    lines = [line for text in heading(file) for line in textwrap.wrap(text, width)]
    lines += ["Medians, with 90 % intervals below. ? marks what the data leave near its prior.", ""]
    lines += _estimates(file, names, statuses[shown], verdicts, width)
    lines += verdict_lines(names, verdicts, width)
    if len(statuses) > _MOST_PRINTED:
        lines += [f"These are the first {_MOST_PRINTED} samples. `mcinv summary` has all.", ""]
    counts = Counter(statuses)
    others = [
        f"{counts[status]} {status.replace('_', ' ')}"
        for status in ("not_converged", "failed")
        if counts[status]
    ]
    return "\n".join(
        [*lines, "; ".join([f"{counts['ok']} of {len(statuses)} samples converged", *others]) + "."]
    )


def sentences(verdicts: Sequence[tuple[str, str, str]], without: Sequence[str] = ()) -> list[str]:
    """A sample's verdicts, with all that are unresolved in one sentence."""
    found = [text for kind, _, text in verdicts if kind not in ("unresolved", *without)]
    if loose := [subject for kind, subject, _ in verdicts if kind == "unresolved"]:
        found.append(f"Poorly constrained by the data, and mostly prior: {', '.join(loose)}.")
    return found


def verdict_lines(
    names: Sequence[str], verdicts: Sequence[Sequence[tuple[str, str, str]]], width: int
) -> list[str]:
    lines = [
        line
        for name, own in zip(names, verdicts, strict=True)
        for sentence in sentences(own)
        for line in textwrap.wrap(
            f"{name}: {printable(sentence)}", width, initial_indent="  ", subsequent_indent="      "
        )
    ]
    return ["Verdicts", *lines, ""] if lines else []


def _estimates(
    file: ResultFile,
    names: list[str],
    statuses: Sequence[str],
    verdicts: list[list[tuple[str, str, str]]],
    width: int,
) -> list[str]:
    low, median, high = (file.read(f"summary/{name}", slice(len(names))) for name in ("q05", "median", "q95"))
    first = [
        "sample",
        "",
        *(cell for name, status in zip(names, statuses, strict=True) for cell in (name, "")),
    ]
    last = [
        "verdict",
        "",
        *(cell for s, own in zip(statuses, verdicts, strict=True) for cell in (short_verdict(s, own), "")),
    ]
    blocks: list[list[list[str]]] = [[first, last]]
    for name in file.described("headline"):
        q, (unit, _) = list(file.quantities).index(name), file.quantities[name]
        column = [name, "" if unit == "1" else f"[{unit}]"]
        for n, own in enumerate(verdicts):
            mark = "?" * any(verdict[:2] == ("unresolved", name) for verdict in own)
            ends = low[n, q], high[n, q]
            column += [mark + rounded(median[n, q], *ends), interval(*ends) if ends[0] < ends[1] else ""]
        if len(blocks[-1]) > 2 and sum(max(map(len, cells)) + 2 for cells in (*blocks[-1], column)) > width:
            blocks.append([first, [""] * len(first)])
        blocks[-1].insert(-1, column)
    return [
        line
        for block in blocks
        for line in (*aligned(list(zip(*block, strict=True)), (0, len(block) - 1)), "")
    ]


def short_verdict(status: str, verdicts: Sequence[tuple[str, str, str]]) -> str:
    if status != "ok":
        return status.replace("_", " ").upper()
    kinds = [kind for kind, _, _ in verdicts if kind != "visible_range"]
    return next(("misfit" if kind.startswith("misfit") else kind.replace("_", " ") for kind in kinds), "ok")


def long_table(file: ResultFile) -> Iterator[str]:
    sample_width = max(6, *(len(printable(name)) for name in file.names))
    name_width = max(8, *map(len, file.quantities))
    layout = (
        f"{{:{sample_width}}}  {{:{name_width}}}  {{:8}} {{:>10}} {{:>10}} {{:>10}}  {{:>6}} {{:>6}}  {{}}"
    )
    yield layout.format("sample", "quantity", "unit", "median", "5 %", "95 %", "R-hat", "ESS", "flags")
    for sample, name, unit, median, low, high, _, _, r_hat, bulk, tail, _, _, flags, _ in summary_rows(file):
        checks = (f"{r_hat:.3f}", f"{min(bulk, tail):.0f}") if r_hat == r_hat else ("-", "-")
        numbers = (rounded(value, low, high) for value in (median, low, high))
        yield layout.format(
            printable(sample), name, "" if unit == "1" else unit, *numbers, *checks, flags
        ).rstrip()


def record_lines(records: Sequence[Mapping[str, Any]]) -> list[str]:
    """Rows that share their keys, as an aligned table. A column of nothing is left out."""

    def shown(record: Mapping[str, Any], key: str) -> str:
        value = record[key]
        if key in ("median", "q05", "q95"):
            return rounded(value, record["q05"], record["q95"])
        return (
            ("-" if value != value else f"{value:.4g}") if isinstance(value, float) else printable(str(value))
        )

    keys = [key for key in (records[0] if records else ()) if any(record[key] != "" for record in records)]
    header = [{"q05": "5 %", "q95": "95 %"}.get(key, key) for key in keys]
    texts = [n for n, key in enumerate(keys) if isinstance(records[0][key], str)]
    return aligned([header, *([shown(record, key) for key in keys] for record in records)], texts)
