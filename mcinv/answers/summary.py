"""A result as tables: the long one of every statistic, and the short one that a run prints."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import some
from ..store.result_reader import ResultFile, split_verdicts
from ..vocabulary.columns import ROCKS, SHIFTS, describes_rock, is_latent, unit_of
from ..vocabulary.standings import counts
from ..vocabulary.symbols import printed_unit
from ..vocabulary.wording import interval, printable, rounded
from .verdict_text import run_lines

_SHOWN = ("median", "q05", "q95", "mean", "sd", "r_hat", "ess_bulk", "ess_tail", "prior_ratio")
_RANGE = ("pressure_min", "pressure_max")
_SLAB = 2000
_MOST_PRINTED = 60
_OF_ONE_QUANTITY = ("unresolved", "at_bound", "prior_conflict", "two_modes")

_ALIKE = 1.1
"""Ends of a range that differ by less than this factor give the same θc."""
LAW_MISS = (
    "The law miss is the most by which a curve drawn from these values misses a reading, beyond the offset "
    "that its series may have."
)
_LONGEST_NAME = 40
"""In a terminal. A longer one would push the numbers out."""


def over_range(file: ResultFile, pressure_range: object, indices: list[int] | None = None) -> ResultFile:
    if pressure_range is None:
        return file
    from .other_range import OverRange

    return OverRange(file, pressure_range, indices)


def _ranges(file: ResultFile, samples: slice) -> list[list[float]]:
    """Each sample's lowest and highest effective pressure, where the file has them."""
    columns = [
        file.read(f"diagnostics/{name}", samples) for name in _RANGE if name in file.members("diagnostics")
    ]
    return np.reshape(columns, (len(columns), len(file.names[samples]))).T.tolist()


def pressure_ranges(file: ResultFile, samples: slice = slice(None)) -> list[str]:
    """Such as "5-40 MPa". θc describes only the range that was measured."""
    return [
        "-".join(dict.fromkeys(f"{float(f'{end:.3g}'):g}" for end in ends)) + " MPa"
        if ends and ends[0] == ends[0]
        else ""
        for ends in _ranges(file, samples)
    ]


def measured_range(file: ResultFile) -> str:
    """Of the whole run, for where θc of many samples stands together."""
    ranges = dict.fromkeys(filter(None, pressure_ranges(file)))
    return some(ranges, 3)


def range_note(file: ResultFile) -> list[str]:
    """Where θc of several samples stands together, and describes different ranges."""
    lows, highs = file.numbers("pressure_min"), file.numbers("pressure_max")
    if "theta_c" not in file.quantities or not (known := np.isfinite(lows + highs)).any():
        return []
    low, high = lows[known].max(), highs[known].min()
    if low <= _ALIKE * lows[known].min() + 0.5 and _ALIKE * high >= highs[known].max():
        return []
    note = f"θc and φc0 describe each sample's own range ({measured_range(file)}), and depend on it."
    if low < high and "spectrum_roughness" in file.quantities:
        note += f" To compare samples, add `--pressure-range {low:.4g},{high:.4g}` to `mcinv summary`."
    return [note]


def law_misses(file: ResultFile) -> list[str]:
    return [f"{100 * miss:.1f} %" * (miss == miss) for miss in file.numbers("law_miss").tolist()]


def rocks(file: ResultFile, samples: slice = slice(None)) -> list[str]:
    """What each sample's parameters describe. Format 1 says that only in its statements."""
    if "rock" not in file.members("diagnostics"):
        return [""] * len(file.names[samples])
    return [
        ROCKS[int(code)] if code == code else "" for code in file.read("diagnostics/rock", samples).tolist()
    ]


def caveat(file: ResultFile, name: str) -> str:
    """For a label, where the name would mislead."""
    if "_drys" in name and any("saturated rock's" in text for text in file.described("statements")):
        return "saturated"
    substituted = file.described("config").get("fluid", {}).get("substitution", "none") != "none"
    return "dry" * (substituted and name.startswith(("epsilon", "gamma", "delta")) and "_drys" not in name)


def header(file: ResultFile) -> list[str]:
    ranges = [f"{name} [MPa]" for name in _RANGE if name in file.members("diagnostics")]
    return [
        "sample",
        "quantity",
        "unit",
        *_SHOWN,
        "status",
        "flags",
        "model",
        *["rock"] * ("rock" in file.members("diagnostics")),
        *ranges,
        "standing",
        "measured",
    ]


def summary_rows(file: ResultFile, only: int | None = None) -> Iterator[tuple[Any, ...]]:
    """One row for each sample and quantity, read a slab at a time. The latent numbers come last."""
    # An older file keeps the order that it was released with.
    is_sorted = not file.is_older
    labelled = "rock" in file.members("diagnostics")
    slabs = [slice(start, start + _SLAB) for start in range(0, len(file.names), _SLAB)]
    for slab in slabs if only is None else [slice(only, only + 1)]:
        tables = np.stack([file.read(f"summary/{name}", slab) for name in _SHOWN], axis=2)
        statuses, keys = file.read("diagnostics/status", slab), file.read("diagnostics/verdict_keys", slab)
        for sample, standing, table, status, key_lines, rock, ends in zip(
            file.names[slab],
            file.standings[slab],
            tables,
            statuses,
            keys,
            rocks(file, slab),
            _ranges(file, slab),
            strict=True,
        ):
            verdicts = [key.partition(":")[::2] for key in key_lines.split("\n") if key]
            for (name, (unit, _)), row in sorted(
                zip(file.quantities.items(), table.tolist(), strict=True),
                key=lambda pair: is_sorted and is_latent(pair[0][0]),
            ):
                flags = dict.fromkeys(
                    kind for kind, subject in verdicts if kind not in _OF_ONE_QUANTITY or subject == name
                )
                if status == "failed" or row[0] == row[0]:
                    described = [
                        "saturated" if name.endswith("_wet") else rock * describes_rock(name)
                    ] * labelled
                    yield (
                        sample,
                        name,
                        unit,
                        *row,
                        status,
                        " ".join(flags),
                        file.attributes["model"],
                        *described,
                        *ends,
                        standing.word,
                        standing.measures(name, row[-1]),
                    )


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
    secants = "; the sensitivities are secants" if "vp_sensitivity_f_min" in file.quantities else ""
    for state, varying in (("pressure", "stress"), *zip(SHIFTS, SHIFTS, strict=True)):
        if f"reference_{state}" in file.members("diagnostics"):
            values, unit = file.read(f"diagnostics/reference_{state}"), printed_unit(unit_of(state))
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
            at = f"{low:g} {unit}" if low == high else f"{low:g} to {high:g} {unit}, by sample"
            lines += [
                f"Quantities that vary with {varying} are given at the reference {state}, {at}{secants}."
            ] * bool(low == low)
    if "induced_at_stress_1" in file.members("diagnostics"):
        stresses = np.transpose([file.read(f"diagnostics/induced_at_stress_{axis}") for axis in (1, 2, 3)])
        places = dict.fromkeys(
            ", ".join(f"{each:.3g}" for each in row) for row in stresses if np.isfinite(row).all()
        )
        where = f"{next(iter(places))} MPa" if len(places) == 1 else "each sample's most unequal stresses"
        lines += [f"Induced anisotropy is that under {where}, less that under their mean."] * bool(places)
    return lines


def overview(file: ResultFile, width: int) -> str:
    """Medians and 90 % intervals of the main quantities, and then every verdict."""
    statuses, shown = file.read("diagnostics/status"), slice(_MOST_PRINTED)
    keys, texts = file.read("diagnostics/verdict_keys"), file.read("diagnostics/verdict")
    verdicts = [split_verdicts(*pair) for pair in zip(keys, texts, strict=True)]
    names = [printable(name) for name in file.names[shown]]
    key = ["Medians, with 90 % intervals below. ? marks what the data do not measure."]
    key += [LAW_MISS] * bool(np.isfinite(file.numbers("law_miss")).any())
    texts = [f"{counts(file.standings)}.", *heading(file), *range_note(file), " ".join(key)]
    lines = [*(line for text in texts for line in textwrap.wrap(text, width, break_on_hyphens=False)), ""]
    lines += _estimates(file, names, width)
    if len(statuses) > _MOST_PRINTED:
        lines += [f"These are the first {_MOST_PRINTED} samples. `mcinv summary` has all.", ""]
    advice, details = run_lines(file.names, file.standings, verdicts, width, file.described("headline"))
    for title, section in (("What to do", advice), ("Verdicts", details)):
        lines += [title, *section, ""] if section else []
    counted = Counter(statuses)
    others = [
        f"{counted[status]} {status.replace('_', ' ')}"
        for status in ("not_converged", "failed")
        if counted[status]
    ]
    return "\n".join(
        [*lines, "; ".join([f"{counted['ok']} of {len(statuses)} samples converged", *others]) + "."]
    )


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}...{name[3 - half :]}"


def _width(columns: Sequence[Sequence[str]]) -> int:
    return sum(max(map(len, cells)) + 2 for cells in columns) - 2


def _estimates(file: ResultFile, names: list[str], width: int) -> list[str]:
    standings = file.standings[: len(names)]
    low, median, high = (file.read(f"summary/{name}", slice(len(names))) for name in ("q05", "median", "q95"))
    ranges = pressure_ranges(file, slice(len(names)))
    first = [
        "sample",
        "range" * any(ranges),
        *(cell for pair in zip(map(_short, names), ranges, strict=True) for cell in pair),
    ]
    below = [miss and f"law miss {miss}" for miss in law_misses(file)]
    last = ["standing", "", *(cell for n, each in enumerate(standings) for cell in (each.word, below[n]))]
    columns = []
    for name in file.described("headline"):
        q, (unit, _) = list(file.quantities).index(name), file.quantities[name]
        column = [
            name,
            (caveat(file, name).replace("saturated", "sat.") + f" [{unit}]" * (unit != "1")).strip(),
        ]
        for n, standing in enumerate(standings):
            mark = "?" * (name in standing.not_measured)
            ends = low[n, q], high[n, q]
            column += [mark + rounded(median[n, q], *ends), interval(*ends) if ends[0] < ends[1] else ""]
        columns.append(column)
    if _width([first, *columns, last]) > width:
        columns = [[cell.replace(" to ", "..") for cell in column] for column in columns]
    blocks = [[first, last]]
    for column in columns:
        if len(blocks[-1]) > 2 and _width([*blocks[-1], column]) > width:
            blocks.append([first, [""] * len(first)])
        blocks[-1].insert(-1, column)
    return [
        line
        for block in blocks
        for line in (*aligned(list(zip(*block, strict=True)), (0, len(block) - 1)), "")
    ]


def long_table(file: ResultFile) -> Iterator[str]:
    sample_width = max(6, *(len(printable(name)) for name in file.names))
    name_width = max(8, *map(len, file.quantities))
    ranges = dict(zip(file.names, pressure_ranges(file), strict=True))
    range_width = max(map(len, ranges.values()))
    layout = (
        f"{{:{sample_width}}}  {{:{name_width}}}  {{:8}} {{:>10}} {{:>10}} {{:>10}}  {{:>6}} {{:>6}}  "
        "{}{}"
    )
    title = "range".ljust(range_width + 2) * bool(range_width)
    yield layout.format(
        "sample", "quantity", "unit", "median", "5 %", "95 %", "R-hat", "ESS", title, "measured  flags"
    )
    for sample, name, unit, median, low, high, _, _, r_hat, bulk, tail, _, _, flags, *rest in summary_rows(
        file
    ):
        if name.startswith("latent_"):
            continue
        checks = (f"{r_hat:.3f}", f"{min(bulk, tail):.0f}") if r_hat == r_hat else ("-", "-")
        numbers = (rounded(value, low, high) for value in (median, low, high))
        flags = "yes       " + flags if rest[-1] else "no        " + flags
        measured = (ranges[sample] * name.startswith("theta_c")).ljust(len(title))
        yield layout.format(
            printable(sample), name, "" if unit == "1" else unit, *numbers, *checks, measured, flags
        ).rstrip()


def record_cells(records: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """Rows that share their keys, as a header and rows of text. A column of nothing is left out."""

    def shown(record: Mapping[str, Any], key: str) -> str:
        value = record[key]
        if key in ("median", "q05", "q95"):
            return rounded(value, record["q05"], record["q95"])
        return (
            ("-" if value != value else f"{float(f'{value:.4g}'):g}")
            if isinstance(value, float)
            else printable(str(value))
        )

    keys = [key for key in (records[0] if records else ()) if any(record[key] != "" for record in records)]
    header = [{"q05": "5 %", "q95": "95 %"}.get(key, key) for key in keys]
    return [header, *([shown(record, key) for key in keys] for record in records)]


def record_lines(records: Sequence[Mapping[str, Any]], width: int | None = None) -> list[str]:
    """Given a terminal's `width`, each note stands once below the table, and so does what all rows share."""
    if width and records and "note" in records[0]:
        return _with_footnotes(records, width)
    cells = record_cells(records)
    return aligned(cells, [n for n, key in enumerate(cells[0]) if isinstance(records[0].get(key), str)])


def _with_footnotes(records: Sequence[Mapping[str, Any]], width: int) -> list[str]:
    numbers: dict[str, int] = {}
    notes = [[remark for remark in record["note"].split("; ") if remark] for record in records]
    of_all = [remark for remark in notes[0] if len(notes) > 1 and all(remark in each for each in notes)]

    def marks(remarks: list[str]) -> str:
        return ",".join(
            str(numbers.setdefault(each, len(numbers) + 1)) for each in remarks if each not in of_all
        )

    rows = [{**record, "note": marks(remarks)} for record, remarks in zip(records, notes, strict=True)]
    rows = [row | {"sample": _short(row["sample"])} if "sample" in row else row for row in rows]
    lines, below = record_lines(rows), []
    if max(map(len, lines)) > width:
        rocks = list(dict.fromkeys(row.get("rock", "") for row in rows))
        if len(rocks) > 1:
            rows = [
                {**row, "rock": "", "note": marks([*remarks, f"the rock is {row['rock']}"])}
                for row, remarks in zip(rows, notes, strict=True)
            ]
        answers = ("sample", "quantity", "unit", "median", "q05", "q95", "note")
        shared = [key for key in rows[0] if key not in answers and len({row[key] for row in rows}) == 1]
        (titles, values), rows = (
            record_cells([{key: rows[0][key] for key in shared}]),
            [{key: value for key, value in row.items() if key not in shared} for row in rows],
        )
        lines = record_lines(rows)
        below += (
            ["For all rows: " + "; ".join(map(" = ".join, zip(titles, values, strict=True)))]
            if shared
            else []
        )
    below += [f"Note: {printable('; '.join(of_all))}."] * bool(of_all)
    below += [f"{number}: {printable(text)}" for text, number in numbers.items()]
    return [*lines, *(line for text in below for line in textwrap.wrap(text, width, subsequent_indent="   "))]
