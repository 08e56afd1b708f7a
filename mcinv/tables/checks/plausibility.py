"""Whether each row could be a measurement of a rock."""

import functools
import itertools
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ...config.schema_data import Data
from ...errors import some
from ...vocabulary.columns import RAW, STRESSES, UNITS, dimension_of, measurement
from ...vocabulary.units import Array, Mask
from ..advice import list_line, mapping_line, quoted
from ..rows import Doubt, Rows, codes, spread

_RANGES = {
    "velocity": (0.02, 20.0),
    "modulus": (1e-7, 1500.0),
    "density": (0.3, 10.0),
    "fraction": (0.0, 1.0),
    "stress": (0.0, 30_000.0),
    "frequency": (1e-30, 1e30),
    "ratio": (-1.0, 1.5),
    "temperature": (-273.15, 3000.0),
    "strain": (-0.2, 0.2),
    "depth": (-1e4, 2e4),
    **dict.fromkeys(("permeability", "resistivity", "viscosity"), (1e-20, 1e20)),
}
_MARKS = (-1, -9, -99, -999, -999.25, -9999, 0, 999, 9999)
_POROUS = 0.02
"""Water in so much pore space adds about 1 % to the density."""
_ROUNDING = 0.006
"""A modulus this near that of the velocities was computed from them."""
_DISAGREEMENT = 0.08
"""And one this far off is beyond the usual errors of both."""


def possible_range(name: str) -> tuple[float, float]:
    measured = measurement(name)
    if name.endswith("_sd"):
        return 1e-12, np.inf
    if measured and measured.reading == "inv_q":
        return -0.2, 100.0
    if measured and (measured.reading == "loss" or name in ("C12", "C13", "C23")):
        return -1500.0, 1500.0
    return {"porosity": (0.0, 0.95), "fluid_density": (1e-5, 15.0)}.get(
        name, _RANGES[dimension_of(name) or ""]
    )


def check_values(rows: Rows, data: Data, as_template: bool = False) -> None:
    for name, values in rows.numbers.items():
        if (as_template and measurement(name)) or name in RAW or dimension_of(name) == "time":
            continue
        if "inv_q" in name or name.endswith("_loss"):
            rows.refuse(
                (values < 0) & ((values < 0).sum() > max(3 * (values > 0).sum(), 2)),
                lambda _, name=name: (
                    f"{name} is negative on nearly every row. mcinv counts a loss as positive: change its "
                    "sign."
                ),
            )
        check_range(rows, data, name)
    for pair in [] if as_template else _wave_pairs(rows):
        faulty = _are_too_near(rows, *pair)
        rows.refuse(faulty, functools.partial(_too_near, rows, data, *pair, faulty), pair)
    if not as_template:
        _check_stiffness(rows)


def check_range(rows: Rows, data: Data, name: str) -> None:
    values, (low, high) = rows.numbers[name], possible_range(name)
    unit = f" {UNITS[dimension_of(name) or '']}".removesuffix(" 1")

    def explain(row: int) -> str:
        if name in STRESSES and values[row] < 0:
            return f"{name} is negative ({values[row]:g}{unit}). Compression is positive: correct the sign."
        allowed = "above 0" if name.endswith("_sd") else f"from {low:g} to {high:g}{unit}"
        typed = rows.as_typed(name, row).partition(" ")[0] or f"{values[row]:g}"
        mark = next(
            (m for m in _MARKS for scale in (1, 1e2, 1e3) if np.isclose(values[row] * scale, m, atol=0)),
            typed,
        )
        cause = (
            f"{name} is {values[row]:g}{unit}, but must be {allowed}. Correct the value or the column's unit"
        )
        if mark not in _MARKS and 2 * is_faulty.sum() > np.isfinite(values).sum():
            return f"{cause}."
        line = list_line("missing", data.missing, mark)
        return f"{cause}; or if it marks a missing value, add {line} under `data`."

    is_faulty = (values < low) | (values > high)
    rows.refuse(is_faulty, explain, [name])


def _check_stiffness(rows: Rows) -> None:
    """A stiffness stores energy only if no entry exceeds the geometric mean of the two on its diagonal."""
    for across, first, second in (("C12", "C11", "C22"), ("C13", "C11", "C33"), ("C23", "C22", "C33")):
        names = [across, first, second if second in rows.numbers or across != "C12" else first]
        if rows.numbers.keys() >= {*names}:
            _refuse_stiffness(
                rows, names, rows.numbers[across] ** 2 >= rows.numbers[names[1]] * rows.numbers[names[2]]
            )
    if "C22" not in rows.numbers and rows.numbers.keys() >= {*(names := ["C13", "C11", "C33", "C66"])}:
        c13, c11, c33, c66 = map(rows.get, names)
        _refuse_stiffness(rows, names, c13**2 >= (c11 - c66) * c33)


def _refuse_stiffness(rows: Rows, names: list[str], faulty: Mask) -> None:
    def explain(row: int) -> str:
        listed = ", ".join(f"{name} {rows.numbers[name][row]:g}" for name in dict.fromkeys(names))
        return (
            f"no solid has the stiffnesses {listed} GPa together: they are not positive definite. "
            "Check that all are in one unit, and correct the row."
        )

    rows.refuse(faulty, explain, names)


def _are_too_near(rows: Rows, p: str, s: str) -> Mask:
    return rows.numbers[s] >= rows.numbers[p] * (0.75**0.5 if (p, s) == ("vp", "vs") else 1.0)


def impossible_readings(rows: Rows) -> Mask:
    """The rows that `check_values` would refuse for their measurements."""
    faults = [_are_too_near(rows, *pair) for pair in _wave_pairs(rows)]
    for name in filter(measurement, rows.numbers):
        low, high = possible_range(name)
        faults.append((rows.numbers[name] < low) | (rows.numbers[name] > high))
    return np.any(faults, axis=0)


def _too_near(rows: Rows, data: Data, p: str, s: str, faulty: Mask, row: int) -> str:
    titles = {reading.name: reading.title for reading in rows.readings}
    found = (
        f"{p} is {rows.numbers[p][row]:g} km/s and {s} is {rows.numbers[s][row]:g} km/s, which no rock can "
        "have together."
    )
    if faulty.sum() > np.isfinite(rows.numbers[p] + rows.numbers[s]).sum() / 2:
        swap = mapping_line("columns", data.columns, {p: titles.get(s, s), s: titles.get(p, p)})
        return f"{found} If the columns are swapped, add {swap} under `data`."
    entries = [exclusion.model_dump(exclude_none=True) for exclusion in data.exclude] + [
        {"line": line} for line in rows.line[faulty][:20]
    ]
    listed = ", ".join(
        "{" + ", ".join(f"{key}: {quoted(value)}" for key, value in entry.items()) + "}" for entry in entries
    )
    return f"{found} Correct the row, or add `exclude: [{listed}]` under `data`."


def _wave_pairs(rows: Rows) -> list[tuple[str, str]]:
    pairs = (
        ("vp", "vs"),
        ("vp_0", "vs_0"),
        ("vp_0", "vsh_0"),
        ("vp_0", "vsv_0"),
        ("vp_90", "vsh_90"),
        ("v33", "v31"),
    )
    return [pair for pair in pairs if rows.numbers.keys() >= set(pair)]


def _median_by(values: Array, sample: NDArray[np.int64]) -> Array:
    """Of each row's sample; NaN if it has no value."""
    order, counts = np.lexsort((values, sample)), np.bincount(sample, np.isfinite(values)).astype(int)
    starts = np.cumsum(np.bincount(sample)) - np.bincount(sample)
    return values[order[starts + counts // 2]][sample]


def note_shared_density(rows: Rows) -> None:
    """A porous plug weighs more when it is saturated."""
    if rows.numbers.keys() >= {"saturation", "density", "porosity"}:
        sample = codes(rows.texts["sample"])[1]
        dry, wet = (
            spread(np.where(rows.numbers["saturation"] == end, rows.numbers["density"], np.nan), sample)[0]
            for end in (0, 1)
        )
        if (same := (dry == wet) & (rows.numbers["porosity"] > _POROUS)).any():
            rows.notes.append(
                Doubt(
                    f"sample {some(dict.fromkeys(rows.texts['sample'][same]))} has one density both dry and "
                    "saturated, though it is porous. If that is the dry one, call it dry_density in "
                    "`data.columns`"
                )
            )


def note_oddities(rows: Rows, data: Data) -> None:
    """Warn of what is possible, but more likely a slip."""
    names, sample = codes(rows.texts["sample"])
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(normalize("NFKC", " ".join(name.split())).casefold().rstrip("."), []).append(name)
    if twins := [" and ".join(names) for names in alike.values() if len(names) > 1]:
        rows.notes.append(
            f"{some(twins)} are taken for different samples. If they are one, write the name alike"
        )
    measured = {name: found for name in rows.numbers if (found := measurement(name))}
    for (a, first), (b, second) in itertools.combinations(measured.items(), 2):
        if first.families[-1] != second.families[-1]:
            x, y = rows.numbers[a], rows.numbers[b]
            shared, equal = (np.bincount(sample, test) for test in (np.isfinite(x + y), x == y))
            if len(copies := np.flatnonzero((shared == equal) & (shared >= 3))):
                rows.notes.append(
                    f"sample {some(names[n] for n in copies)}: {b} repeats {a}, value for value"
                )
    dry = np.where(rows.get("saturation") > 0, np.nan, rows.get("dry_density"))
    density, vp, vs = (
        np.where(np.isfinite(rows.get("density")), rows.get("density"), dry),
        rows.get("vp"),
        rows.get("vs"),
    )
    shear, bulk = density * vs**2, density * (vp**2 - 4 / 3 * vs**2)
    implied = {"mu": shear, "K": bulk, "E": 9 * bulk * shear / (3 * bulk + shear)}
    implied["nu"] = (vp**2 / 2 - vs**2) / (vp**2 - vs**2)
    for name in (name for name in implied if name in rows.numbers):
        misfit = np.abs(rows.numbers[name] - implied[name]) / (1.0 if name == "nu" else implied[name])
        is_static = _median_by(misfit, sample) > _DISAGREEMENT
        agrees = np.isfinite(misfit) & ~is_static
        misfit, title = (
            misfit[np.isfinite(misfit)],
            next((reading.title for reading in rows.readings if reading.name == name), name),
        )
        if len(misfit) >= 3 and misfit.max() < _ROUNDING:
            reason = f"{name} follows from the velocities on its rows, so it is not fitted a second time"
        elif len(misfit) and np.median(misfit) > _DISAGREEMENT and name not in data.columns:
            reason = (
                f"'{title}' disagrees with the velocities on its rows, so it is taken to be static, and is "
                "not fitted. To fit it as static, add "
                f"{mapping_line('columns', data.columns, {name + '_static': title})} under `data`; "
                f"or as dynamic, call it {name} there"
            )
        else:
            if is_static.any() and agrees.any() and name not in data.columns:
                rows.numbers[name] = np.where(is_static, np.nan, rows.numbers[name])
                rows.notes.append(
                    f"in sample {some(dict.fromkeys(rows.texts['sample'][is_static]))}, '{title}' disagrees "
                    "with the velocities, so there it is taken to be static, and is not fitted"
                )
            continue
        del rows.numbers[name]
        rows.numbers.pop(f"{name}_sd", None)
        rows.readings[:] = [
            reading._replace(name=None) if reading.name == name else reading for reading in rows.readings
        ]
        rows.notes.append(reason)
    in_percent = any(reading.name == "porosity" and reading.unit == "%" for reading in rows.readings)
    if in_percent and np.nanmax(rows.get("porosity"), initial=0) < 0.006:
        rows.notes.append(
            "every porosity is under 0.6 %. If the cells hold fractions, remove the % from the header"
        )
