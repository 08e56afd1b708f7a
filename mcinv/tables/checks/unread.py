"""Columns that were not read. One that could change a result stops the run, with the line that settles it."""

import re

import numpy as np
from numpy.typing import NDArray

from ...config.schema_data import Data
from ...errors import InputError, some
from ...vocabulary.columns import SHIFTS, STATES, dimension_of, measurement
from ...vocabulary.units import UnitError, Words, conversion, kind_of
from ..advice import list_line, mapping_line
from ..columns.header_parts import without_effective, words_of
from ..columns.headers import interpret
from ..formats.cells import as_text, read_numbers
from ..layout.captions import BLOCK_TITLE
from ..rows import UNREAD, ColumnReading, Doubt, Rows, codes, spread, varies_in_sample
from ..stresses import effective, find_legs, principal_stresses

_GUESSES = {
    "stress": ("pressure", "deviatoric_stress", "pore_pressure"),
    "velocity": ("vp", "vs"),
    "density": ("density", "dry_density"),
    "frequency": ("frequency",),
    "angle": ("angle",),
    "temperature": ("temperature",),
}
"""The kinds of unit that matter, and what such a column may be."""
_CHOICES = {
    "stress": ("pressure", "confining_pressure", "pore_pressure", "axial_stress", "deviatoric_stress")
}
_MEAN = r"\bmean\b|^p ['′’]$"
_HINTS = {
    "velocity": {
        r"^(?:d|delta|sigma) (?:vp|v p)\b": "vp_sd",
        r"^(?:d|delta|sigma) (?:vs|v s)\b": "vs_sd",
        r"\b(?:vs|s|shear)\b.*(?:\bpar|∥|\|)": "vsh_90",
        r"\b(?:vs|s|shear)\b.*(?:\bperp|\bnormal|⊥)": "vs_0",
        r"\b(?:vs|s|cs|shear|β)\b": "vs",
        r"\bpar|∥|\|": "vp_90",
        r"\bperp|\bnormal|⊥": "vp_0",
        r"\b45\b": "vp_45",
        r"\b(?:vp|p)\b": "vp",
    },
    "density": {r"\b(?:gr|grn|grain|matrix|ma|solid|particle)\b": "grain_density", r"\bdry\b": "dry_density"},
    "stress": {
        r"\b(?:pore? ?(?!vol)|pw|p?u\b|fluid|upstream|downstream)": "pore_pressure",
        r"\bdev|^sig\w* d$": "deviatoric_stress",
        r"\b(?:v|sv|vertical|axial|ax|uniaxial)\b": "axial_stress",
        r"\b(?:conf|cp\b|overburden)": "confining_pressure",
        _MEAN: "pressure",
    },
}
"""Words that make one guess the likeliest, though not sure enough to act on. The first to match counts."""
_NO_INPUT = re.compile(
    r"\b(?:(?:grain|matrix|mineral|solid|particle) (?:density|rho)|rho (?:ma|g|grain|matrix|s)"
    r"|ucs|strength|cohesion|friction|static|latitude|longitude"
    r"|lambda|lame|impedance|complex|p wave modulus|phase (?:angle|shift|lag))\b"
    r"|^(?:m|delta|[eg] \*)(?: \w*pa| deg)?$|^vp / vs\b"
)
"""What no model takes, or what follows from the columns that it does."""
_BOOKKEEPING = re.compile(
    r"\b(?:date|timestamp|operator|index|row|repeat|rep|replicate|trial|reading|point|unnamed|gain|amplitude)\b"
    r"|^(?:(?:elapsed )?time|no|n|#|step)\b"
)
_REMARKS = re.compile(rf"\b(?:notes?|comments?|remarks?)\b|^{BLOCK_TITLE}$")
_DESCRIPTIONS = re.compile(
    r"\b(?:well|formation|lithology|rock type|location|locality|description|facies|age|source|reference"
    r"|diameter|mass|weight)\b"
)
"""Of a sample's origin and size, which no model takes."""
_FLUID_WORDS = re.compile(r"(?i)\b(?:dry|dried|saturat\w+|wet|brine|water|oil|gas|nacl)\b")
_NOT_AS_IT_STANDS = re.compile(r"\b(?:x|×|log|ln|sd|std|err|error|uncertainty|norm\w*|rel\w*)\b|×|\d{3}")
"""Words after which the cells may not be the quantity itself, so no name of ours is offered for them."""
_OF_FIELD = re.compile(r"\b(?:in ?situ|reservoir|formation|field|virgin|downhole|at depth)\b")
"""Of the place that a plug came from, and not of its test."""
_ERROR_OF_STATE = re.compile(r"\b(?:sd|std|err|error|uncertainty)\b|±")
_LONGEST_SYMBOL = 5
_SAME = 0.005
"""Two columns agree to within their rounding."""


def _repeats_a_column(rows: Rows, cells: Words, unit: str, kind: str) -> bool:
    """Whether it is one that was read, in another unit; or an effective pressure that follows from two."""
    try:
        values = conversion(unit, kind)(read_numbers(cells.tolist(), {"."}, [], str)[0])
    except (InputError, UnitError):
        return False
    known = [values for name, values in rows.numbers.items() if dimension_of(name) == kind]
    known += [column - rows.get("pore_pressure") for column in known if kind == "stress"]
    filled = np.isfinite(values)
    return any(np.allclose(values[filled], column[filled], rtol=_SAME, atol=0) for column in known)


def _hint(title: str, kind: str) -> str | None:
    words = " ".join(words_of(interpret(title).stem))
    return next((name for pattern, name in _HINTS.get(kind, {}).items() if re.search(pattern, words)), None)


def _guess(rows: Rows, title: str, kind: str) -> str | None:
    """One of our names, where its words point to it, or where the table has nothing else of its kind."""
    if _NOT_AS_IT_STANDS.search(" ".join(words_of(interpret(title).stem))):
        return None
    taken = {*rows.numbers, *["pressure"] * ("confining_pressure" in rows.numbers)}
    if hinted := _hint(title, kind):
        return None if hinted in taken else hinted
    free = [name for name in _GUESSES[kind] if name not in taken]
    return free[0] if free and (kind != "stress" or free[0] == "pressure") else None


def _is_beside_the_point(rows: Rows, reading: ColumnReading, cells: Words, kind: str) -> bool:
    """An error of a state; or one value for each sample, such as a reservoir's pressure, under a header of
    plain words that do not point to any state of the test."""
    stem = interpret(reading.title).stem
    is_read = any(dimension_of(name) == kind for name in rows.numbers)
    if kind != "velocity" and is_read and _ERROR_OF_STATE.search(" ".join(words_of(stem))):
        return True
    if varies_in_sample(codes(cells)[1].astype(float), codes(rows.texts["sample"])[1]):
        return False
    if kind in ("stress", "density"):
        is_wordy = len(stem) > _LONGEST_SYMBOL and stem.isascii() and not re.search(r"\d", stem)
        is_of_field = _OF_FIELD.search(" ".join(words_of(reading.title)))
        return is_read and bool(is_of_field or (is_wordy and not _hint(reading.title, kind)))
    if kind == "angle":
        return not re.search(r"(?i)bedding|foliation|layering", stem) and "dip" in stem.lower()
    return kind in ("frequency", "temperature") and len(stem) > _LONGEST_SYMBOL


def _rework(rows: Rows, title: str, kind: str) -> str | None:
    """What to do with a column that would be misread under any of our names."""
    stem = interpret(title).stem
    words, present = " ".join(words_of(stem)), rows.numbers.keys()
    if kind == "time":
        return "If it is a delay, subtract it from the travel times"
    if kind == "angle" and re.search(r"bedding|foliation|layering|\bdip\b", words):
        return (
            "mcinv's angles are from the normal to bedding. Give that, which is 90 less an angle from the "
            "bedding plane, in a column `angle [deg]`"
        )
    if kind != "stress":
        return None
    if (
        re.search(_MEAN, words)
        and "deviatoric_stress" in present
        and not present & {"pressure", "confining_pressure"}
    ):
        return "Give the mean less a third of the deviatoric stress in a column `pressure [MPa]`"
    if (total := without_effective(stem)) not in (None, "pressure") and "pore_pressure" in present:
        return f"Add the pore pressure to it, in a column `{total} [MPa]`"
    return None


def _is_unread_load(rows: Rows, cells: Words) -> bool:
    """A force that varies on a stressed plug, where no column gives the stress that it makes."""
    stresses = {name for name in rows.numbers if dimension_of(name) == "stress"}
    axial = {"axial_stress", "deviatoric_stress", "stress_1"}
    return bool(stresses) and not stresses & axial and len({*cells.tolist()} - {""}) > 1


def refuse_by_unit(rows: Rows, data: Data) -> None:
    doubtful = []
    timed = any(dimension_of(name) == "time" for name in rows.numbers)
    for reading in rows.readings:
        if (cells := rows.texts.get(UNREAD + reading.title)) is None or reading.name:
            continue
        words, kind = " ".join(words_of(reading.title)), kind_of(reading.unit) if reading.unit else None
        kind = kind or ("force" if re.search(r"\b(?:deviator\w*|axial) (?:load|force)", words) else None)
        kind = None if "conductivity" in words else kind
        if _NO_INPUT.search(words) or (
            kind in _GUESSES and _repeats_a_column(rows, cells, reading.unit, kind)
        ):
            if (
                kind in _GUESSES
                and "static" in words.split()
                and not any(reading.title in note for note in rows.notes)
            ):
                rows.notes.append(f"{reading.title} is static, and is not fitted with dynamic values")
            del rows.texts[UNREAD + reading.title]
        elif (
            (kind in _GUESSES and not _is_beside_the_point(rows, reading, cells, kind))
            or (timed and kind == "time" and reading.unit != "s" and not _BOOKKEEPING.search(words))
            or (kind == "force" and _is_unread_load(rows, cells))
        ):
            doubtful.append((reading, kind))
    if doubtful:
        # A column whose words say what it is comes first, and is never ignored along with another.
        hinted = [doubt for doubt in doubtful if doubt[1] == "stress" and _hint(doubt[0].title, doubt[1])]
        first, kind = (hinted or doubtful)[0]
        ignoring = list_line("ignore", data.ignore, *(reading.title for reading, _ in hinted[:1] or doubtful))
        start = (
            f"{first.file}, column '{first.title}': it holds a{'n' * (kind == 'angle')} {kind}, but mcinv "
            "cannot tell which, and it could change the result."
        )
        if rework := _rework(rows, first.title, kind):
            raise InputError(f"{start} {rework}, and add {ignoring} under `data`.")
        if kind == "force":
            raise InputError(
                f"{first.file}, column '{first.title}': it holds a load that varies, and could change the "
                "result. Divide it by the plug's area, in a column `deviatoric_stress [MPa]` or "
                f"`axial_stress [MPa]`; or under `data` add {ignoring} to leave it out."
            )
        guess = _guess(rows, first.title, kind)
        example = (
            f", as in {mapping_line('columns', data.columns, {guess: first.title})}"
            if guess
            else f" in `columns`, as one of {some(_CHOICES.get(kind, _GUESSES[kind]))}, if its cells are that"
        )
        raise InputError(f"{start} Under `data`, name it{example}; or add {ignoring} to leave it out.")


def _repeated_states(rows: Rows, sample: NDArray[np.int64]) -> NDArray[np.int64]:
    """A number for each row, shared by those that measure the same thing on one sample in one state."""
    keys: list[NDArray[np.number]] = [
        np.nan_to_num(rows.get(name), nan=-1) for name in (*STATES, *SHIFTS, "K_fluid")
    ]
    keys += [np.isfinite(values) * 1.0 for name, values in rows.numbers.items() if measurement(name)]
    legs = find_legs(rows)
    keys += [codes(labels)[1] for labels in (legs, rows.texts.get("fluid")) if labels is not None]
    order = np.lexsort((*keys, sample))
    changes = np.any([np.diff(key[order]) != 0 for key in (*keys, sample)], axis=0)
    group = np.empty(len(rows), np.int64)
    group[order] = np.append(0, np.cumsum(changes))
    return group


def note_repeats_across_files(rows: Rows) -> None:
    if len(rows.files) > 1:
        group = _repeated_states(rows, codes(rows.texts["sample"])[1])
        if (again := rows.source > spread(rows.source.astype(float), group)[0]).any():
            rows.notes.append(
                f"sample {some(dict.fromkeys(rows.texts['sample'][again]))} has the same states in several "
                "files or sheets, which are fitted as repeats. If they differ, give each its `constants`"
            )


def _overlapping_runs(rows: Rows, sample: NDArray[np.int64], labels: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Rows whose label marks a run over the same range of states as the one before, if not the very same."""
    stresses = principal_stresses(rows)
    level = np.nan_to_num(effective(stresses).mean(axis=1)) + np.log(
        np.nan_to_num(rows.get("frequency"), nan=1.0)
    )
    run = np.append(0, np.cumsum((np.diff(labels) != 0) | (np.diff(sample) != 0)))
    low, high = spread(level, run)
    same = np.all(
        [np.diff(np.isfinite(values) * 1) == 0 for name, values in rows.numbers.items() if measurement(name)],
        axis=0,
    )
    for name in ("saturation", "temperature"):
        same &= np.diff(np.nan_to_num(rows.get(name))) == 0
    # Runs along different load paths are at different states, whatever their mean stress.
    excess = np.nan_to_num(stresses[:, 2] - stresses[:, 0])
    excess = (np.bincount(run, excess) / np.bincount(run))[run]
    same &= np.abs(np.diff(excess)) <= 0.2 * (high - low)[1:]
    overlap = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1]) > 0.5 * (high - low)[1:]
    long = np.bincount(run)[run] > 2
    return np.append(
        False, (np.diff(run) > 0) & (np.diff(sample) == 0) & same & overlap & long[1:] & long[:-1]
    )


def _doubt(rows: Rows, data: Data, titles: list[str]) -> None:
    """Columns that are neither read, nor known to be harmless."""
    read = {reading.title for reading in rows.readings if reading.name}
    strangers = [
        title
        for title in titles
        if title not in read
        and not title.startswith("column ")
        and not any(words.search(" ".join(words_of(title))) for words in (_REMARKS, _DESCRIPTIONS))
    ]
    if strangers:
        listed, settle = (
            some(f"'{title}'" for title in strangers),
            list_line("ignore", data.ignore, *strangers),
        )
        advice = f"If it matters, name it in `data.columns`; if not, add {settle} under `data`"
        rows.notes.append(Doubt(f"{rows.files[0]}: the column {listed} is not read. {advice}"))


def refuse_by_variation(rows: Rows, data: Data) -> None:
    """A column that differs between rows of one state tells them apart: as plugs, runs or conditions."""
    unread = {
        name.removeprefix(UNREAD): rows.texts.pop(name)
        for name in list(rows.texts)
        if name.startswith(UNREAD)
    }
    unread = {
        title: cells for title, cells in unread.items() if not _BOOKKEEPING.search(" ".join(words_of(title)))
    }
    _doubt(rows, data, [title for title in unread if any(unread[title] != "")])
    if not unread or (data.leg == "pool" and "leg" not in rows.texts):
        return
    sample = codes(rows.texts["sample"])[1]
    group = _repeated_states(rows, sample)
    for title, cells in unread.items():
        distinct, labels = codes(cells)
        differs = labels > spread(labels.astype(float), group)[0]
        if not differs.any() and len(distinct) <= len(rows) / 3 and data.leg is None:
            differs = _overlapping_runs(rows, sample, labels)
        if not differs.any():
            continue
        if _REMARKS.search(title.lower()):
            fluids = {frozenset(_FLUID_WORDS.findall(as_text(text).lower())) for text in distinct}
            if len(fluids) == 1:
                settle = list_line("ignore", data.ignore, title)
                text = f"{rows.files[0]}: rows that '{title}' tells apart are fitted as repeats"
                rows.notes.append(Doubt(f"{text}. If they are, add {settle} under `data`"))
                continue
        if title.startswith("column ") and title[7:].isdigit():
            # Such as the index that pandas writes.
            if len(distinct) == len(rows):
                continue
            advice = "Give it a header, such as sample."
        else:
            named = not all(rows.texts.get("unnamed", [""]))
            line = (
                list_line("group_by", data.group_by, title)
                if named
                else mapping_line("columns", data.columns, {"sample": title})
            )
            advice = (
                f"Under `data`, add {line} to fit each on its own, or "
                f"{list_line('ignore', data.ignore, title)} if they are repeats."
            )
        row = int(differs.argmax())
        raise InputError(
            f"{rows.place(row)}: the states of sample {rows.texts['sample'][row]} repeat, and the column "
            f"'{title}' (here {as_text(cells[row])[:30] or 'empty'}) tells the rows apart, but was not "
            f"read. {advice}"
        )
