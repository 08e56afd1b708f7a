"""The `data` section of a config to one tidy table, sample by sample."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..config.loading import Origin
from ..config.schema import Data, Reading, Source
from ..errors import InputError, some, suggestion
from ..vocabulary.columns import EXAMPLE_NAMES, PROPERTIES, STATES, UNITS, dimension_of, measurement
from ..vocabulary.units import Mask
from .grid import paths_of
from .layout import is_called
from .rows import Rows, codes, spread, stack
from .sense import check_values, note_oddities
from .source import DRY_WORDS, read_source
from .stresses import find_legs

MOST_TEMPERATURE_RANGE = 5.0
"""Kelvin. A thermostat wanders less than this."""


@dataclass
class Table:
    names: list[str]
    starts: NDArray[np.int64]
    """Sample i has rows starts[i] to starts[i + 1]."""
    rows: Rows

    @property
    def sample(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.names)), np.diff(self.starts))

    def rows_of(self, index: int) -> Rows:
        return self.rows.take(slice(self.starts[index], self.starts[index + 1]))


def read_table(data: Data, origin: Origin, as_template: bool = False) -> Table:
    for section in ("columns", "constants"):
        for source in (data, *data.file, *filter(None, [data.samples])):
            for name in getattr(source, section):
                if not dimension_of(name):
                    message = f"mcinv has no such column. {suggestion(name, EXAMPLE_NAMES)}"
                    raise origin.error(("data", section, name), message)
    rows = stack(
        [
            read_source(_inheriting(source, data), origin, data.group_by, as_template=as_template)
            for source in data.file
        ]
    )
    if data.samples:
        properties = read_source(_inheriting(data.samples, data, own_shape=True), origin, named=True)
        check_values(properties)
        _join(rows, properties)
    _check_references(data, origin, rows)
    if "fluid" in rows.texts and "saturation" not in rows.numbers:
        rows.numbers["saturation"] = np.array(
            [float(f not in DRY_WORDS) if f else np.nan for f in rows.texts["fluid"]]
        )
    _fill_properties(rows)
    rows = _exclude(rows, data, origin)
    check_values(rows, as_template)
    _group(rows, data, origin)
    rows = _choose_leg(rows, data, origin)
    _refuse_pooling(rows, data)
    if not as_template:
        note_oddities(rows)
    return _sorted(rows)


def input_paths(data: Data, origin: Origin) -> list[Path]:
    return [path for source in (*data.file, data.samples) if source for path in paths_of(source, origin)]


def _inheriting(source: Source, data: Data, own_shape: bool = False) -> Source:
    inherited = {}
    for name in Reading.model_fields:
        if own_shape and name in ("names", "sheet", "constants", "delimiter"):
            continue
        if isinstance(general := getattr(data, name), dict):
            inherited[name] = general | getattr(source, name)
        elif name not in source.model_fields_set:
            inherited[name] = general
    return source.model_copy(update=inherited)


def _check_references(data: Data, origin: Origin, rows: Rows) -> None:
    titles = [reading.title for reading in rows.readings]
    known = {*titles, *(reading.name for reading in rows.readings if reading.name)}
    sources = (data, *data.file, *filter(None, [data.samples]))
    wanted = [
        (("data", "columns", ours), theirs) for source in sources for ours, theirs in source.columns.items()
    ]
    wanted += [(("data", "ignore"), name) for source in sources for name in source.ignore]  # type: ignore[misc]
    for place, name in wanted:
        if not any(is_called(title, name) for title in titles):
            raise origin.error(place, f"no table has a column '{name}'. {suggestion(name, titles)}")
    for name in data.units:
        general = dimension_of(name) or name in (*UNITS, "vsh", "vsv", "C", "loss", "inv_q")
        if not general and not any(is_called(title, name) for title in titles):
            raise origin.error(
                ("data", "units", name), f"no table has this column. {suggestion(name, known)}"
            )
    for name in data.group_by:
        if f"group {name}" not in rows.texts and name not in rows.numbers and name not in rows.texts:
            raise origin.error(
                "data.group_by", f"the table has no column '{name}'. {suggestion(name, known)}"
            )
    if not any(measurement(name) and np.isfinite(values).any() for name, values in rows.numbers.items()):
        raise InputError(
            f"{rows.files[0]}: no velocity or modulus found among the columns {some(titles, 12)}. "
            "Under `data`, add `columns: {vp: <your header>, ...}`."
        )


def _join(rows: Rows, properties: Rows) -> None:
    listed, code = codes(properties.texts["sample"])
    index = {name: n for n, name in enumerate(listed)}
    names, sample = codes(rows.texts["sample"])
    found = np.array([index.get(name, -1) for name in names])
    if (found < 0).all():
        raise InputError(
            f"{properties.files[0]}: none of its samples ({some(listed)}) is among those measured "
            f"({some(names)}). "
            "Write the names alike in both tables."
        )
    unused = [name for name in listed if name not in {*names}] if len(listed) > (found >= 0).sum() else []
    if (found < 0).any():
        rows.notes.append(f"{properties.files[0]} has no row for sample {some(np.array(names)[found < 0])}")
    if unused:
        rows.notes.append(f"{properties.files[0]}: no measurements for sample {some(unused)}")
    for name, values in properties.numbers.items():
        if measurement(name.removesuffix("_sd")):
            properties.readings = [
                r._replace(name=None) if r.name == name else r for r in properties.readings
            ]
            continue
        low, high = spread(values, code)
        properties.refuse(
            values > low, lambda _, name=name: f"this sample is listed twice, with another {name}. Keep one."
        )
        by_sample = np.full(len(listed) + 1, np.nan)
        by_sample[code] = high
        joined, own = by_sample[found[sample]], rows.get(name)
        if (np.abs(joined - own) > 1e-3 * np.abs(own)).any():
            rows.notes.append(f"{name} differs between the two tables; that of {rows.files[0]} is used")
        rows.numbers[name] = np.where(np.isfinite(own), own, joined)
    rows.readings += properties.readings
    rows.notes += properties.notes


def _fill_properties(rows: Rows) -> None:
    """A property that is written once for a sample holds for all its rows."""
    _, run = codes(
        zip(rows.texts["sample"], np.nan_to_num(rows.get("saturation"), nan=-1).tolist(), strict=True)
    )
    _, sample = codes(rows.texts["sample"])
    for name, values in rows.numbers.items():
        if len(values) and name.removesuffix("_sd") in PROPERTIES and np.isnan(values).any():
            low, high = spread(values, run if name == "density" else sample)
            rows.numbers[name] = np.where(np.isnan(values), (low + high) / 2, values)


def _exclude(rows: Rows, data: Data, origin: Origin) -> Rows:
    measured = [name for name in rows.numbers if measurement(name)]
    _, sample = codes(rows.texts["sample"])
    index = dict(zip(rows.texts["sample"], sample, strict=True))
    for n, exclusion in enumerate(data.exclude):
        keys, chosen = exclusion.model_dump(exclude_none=True), np.ones(len(rows), bool)
        if not keys:
            raise origin.error(
                ("data", "exclude", n), "this would exclude everything. Name a sample, a column or a line."
            )
        column = keys.pop("column", None)
        if column and column not in measured:
            column = next(
                (r.name for r in rows.readings if r.name in measured and is_called(r.title, column)), column
            )
            if column not in measured:
                raise origin.error(
                    ("data", "exclude", n), f"no measured column '{column}'. {suggestion(column, measured)}"
                )
        for name, value in keys.items():
            if name == "sample" and value not in index:
                raise origin.error(("data", "exclude", n), f"no sample '{value}'. {suggestion(value, index)}")
            if name in ("sample", "line"):
                chosen &= sample == index[value] if name == "sample" else rows.line == value
            else:
                chosen &= np.isclose(rows.get(name), value, rtol=1e-3, atol=0)
        if not chosen.any():
            raise origin.error(
                ("data", "exclude", n), "no row matches. Stress is in MPa here, and frequency in Hz."
            )
        for name in [column] if column else measured:
            rows.numbers[name] = np.where(chosen, np.nan, rows.numbers[name])
    kept = rows.take(np.any([np.isfinite(rows.numbers[name]) for name in measured], axis=0))
    if not len(kept):
        raise origin.error("data.exclude", "nothing is left to fit. Exclude less.")
    if not data.exclude and (empty := index.keys() - set(kept.texts["sample"])):
        kept.notes.append(f"no measured value for sample {some(sorted(empty))}")
    kept.numbers = {name: values for name, values in kept.numbers.items() if np.isfinite(values).any()}
    return kept


def _group(rows: Rows, data: Data, origin: Origin) -> None:
    if not data.group_by:
        return
    parts = (
        []
        if all(rows.texts.get("unnamed", [""])) and len(set(rows.texts["sample"])) == 1
        else [rows.texts["sample"]]
    )
    for name in data.group_by:
        labels = rows.texts.get(f"group {name}", rows.texts.get(name))
        if labels is None:
            labels = np.array(
                [f"{value:g}" if value == value else "" for value in rows.get(name)], dtype=object
            )
        rows.refuse(
            labels == "", lambda _, name=name: f"'{name}' is empty, but `group_by` needs it. Fill it in."
        )
        parts.append(f"{name}=" + labels)
    rows.texts["sample"] = np.array([" ".join(words) for words in zip(*parts, strict=True)], dtype=object)


def _choose_leg(rows: Rows, data: Data, origin: Origin) -> Rows:
    legs = find_legs(rows)
    if legs is None:
        if data.leg in ("unloading", "split") and "leg" not in rows.texts:
            raise origin.error(
                "data.leg", "no unloading leg was found. Remove this key, or add a column `leg`."
            )
        return rows
    if data.leg is None:
        rows.refuse(
            (legs == "unloading") & (np.cumsum(legs == "unloading") == 1),
            lambda row: (
                f"sample {rows.texts['sample'][row]} has a loading and an unloading leg, "
                "and the models have no "
                "hysteresis. Under `data`, add `leg: loading`, `leg: unloading`, `leg: "
                "split` (a fit for each) "
                "or `leg: pool` (one fit)."
            ),
        )
    if data.leg == "split":
        rows.texts["sample"] = rows.texts["sample"] + " " + legs
    elif data.leg != "pool":
        kept = rows.take(legs == data.leg)
        if lost := set(rows.texts["sample"]) - set(kept.texts["sample"]):
            rows.notes.append(f"sample {some(sorted(lost))} has no {data.leg} leg, and is left out")
        return kept
    return rows


def refuse_mixture(rows: Rows, condition: str, varies: Mask, advice: str = "") -> None:
    """Raise if a condition that the model ignores varies within a sample."""
    title = next((reading.title for reading in rows.readings if reading.name == condition), condition)
    rows.refuse(
        varies & (np.cumsum(varies) == 1),
        lambda row: (
            f"sample {rows.texts['sample'][row]} was measured at more than one {condition.replace('_', ' ')} "
            f"('{title}'), which this model does not describe. {advice}Under `data`, add `group_by: "
            f"[{condition}]` (or "
            "another column that marks the sets) to fit each on its own, or `pool: "
            f"[{condition}]` to ignore it."
        ),
    )


def _refuse_pooling(rows: Rows, data: Data) -> None:
    _, sample = codes(rows.texts["sample"])
    conditions = {"temperature": (rows.get("temperature"), MOST_TEMPERATURE_RANGE)}
    if "fluid" in rows.texts:
        wet = [fluid not in ("", *DRY_WORDS) for fluid in rows.texts["fluid"]]
        conditions["fluid"] = np.where(wet, codes(rows.texts["fluid"])[1], np.nan), 0.0
    for name in ("K_fluid", "fluid_density"):
        conditions[name] = np.where(rows.get("saturation") == 0, np.nan, rows.get(name)), 0.0
    for name, (values, tolerance) in conditions.items():
        if name not in data.pool:
            refuse_mixture(rows, name, values > spread(values, sample)[0] + tolerance)


def _sorted(rows: Rows) -> Table:
    """Samples stay in the file's order. Within one, nothing depends on the order of rows or columns."""
    names, sample = codes(rows.texts["sample"])
    ordered = sorted(
        rows.numbers, key=lambda name: (STATES.index(name) if name in STATES else len(STATES), name)
    )
    rows.numbers = {name: rows.numbers[name] for name in ordered}
    rows.texts = {"sample": rows.texts["sample"]}
    rows = rows.take(np.lexsort([*reversed(rows.numbers.values()), sample]))
    return Table(names, np.concatenate([[0], np.cumsum(np.bincount(sample))]), rows)
