"""The `data` section of a config to one tidy table, sample by sample."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..config.loading import Origin
from ..config.schema import Config
from ..config.schema_data import Data, Reading, Source
from ..errors import InputError, some, suggestion
from ..vocabulary.columns import (
    EXAMPLE_NAMES,
    OF_PLUG,
    STATES,
    UNITS,
    dimension_of,
    holds_readings,
    measurement,
)
from . import aids, conversions, samples
from .checks import against_load, unread
from .checks.plausibility import check_values, note_oddities, note_shared_density
from .columns.headers import interpret, is_called
from .formats.files import paths_of
from .rows import Doubt, Rows, Takes, codes, spread, stack
from .source import read_source
from .trials import Trials

_MOST_TRIED = 2_000_000
"""Bytes. A larger table is not read again to try advice, since each reading would take seconds."""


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


def read_table(config: Config, origin: Origin, as_template: bool = False, takes: Takes = set) -> Table:
    """`takes` gives the kinds of optional column, and the further states, that the model describes.

    It is called only for a table that has any, since the models are slow to import.
    """

    def read(data: Data) -> Rows:
        return _read_rows(config.model_copy(update={"data": data}), origin, as_template, takes)

    try:
        return _sorted(read(config.data))
    except InputError as error:
        if _size_of(config.data, origin) > _MOST_TRIED:
            raise
        first, *others = Trials(read).problems(config.data, error)
        raise InputError("\n".join([first, *(f"And then: {problem}" for problem in others)])) from None


def _size_of(data: Data, origin: Origin) -> int:
    """In bytes, or cells of a DataFrame."""
    frames = [source.file.size for source in data.file if not isinstance(source.file, str)]
    return sum([*frames, *(path.stat().st_size for path in input_paths(data, origin) if path.is_file())])


def _read_rows(config: Config, origin: Origin, as_template: bool, takes: Takes) -> Rows:
    data = config.data
    for section in ("columns", "constants"):
        for source in (data, *data.file, *filter(None, [data.samples])):
            for name in getattr(source, section):
                if not dimension_of(name):
                    message = f"mcinv has no such column. {suggestion(name, EXAMPLE_NAMES)}"
                    raise origin.error(("data", section, name), message)
    rows = stack(
        [
            read_source(
                _inheriting(source, data), origin, data.group_by, as_template=as_template, takes=takes
            )
            for source in _with_named_frames(data)
        ]
    )
    conversions.saturation_from_files(rows)
    if data.samples:
        properties = read_source(_inheriting(data.samples, data, own_shape=True), origin, named=True)
        unread.refuse_by_unit(properties, data)
        check_values(properties, data)
        _join(rows, properties)
    _check_references(data, origin, rows)
    unread.refuse_by_unit(rows, data)
    _refuse_no_readings(rows)
    conversions.fluids_from_names(rows, config.fluid)
    against_load.porosity_under_load(rows, takes)
    _fill_properties(rows)
    conversions.refuse_blank_states(rows)
    conversions.named_fluid(rows, config.fluid)
    conversions.density_when_saturated(rows, data, config.fluid is not None)
    anisotropic = config.model.symmetry not in (None, "isotropic")
    aids.density_from_grains(rows, data)
    aids.subtract_delays(rows)
    against_load.shorten_plugs(rows, takes)
    conversions.velocities_from_times(rows, data)
    aids.shear_from_ratio(rows)
    aids.directions_from_thomsen(rows, data, anisotropic)
    aids.loss_from_phase(rows)
    aids.axial_from_uniaxial(rows)
    conversions.confining_from_effective(rows)
    conversions.axial_from_deviatoric(rows, data)
    conversions.minerals_of_solid(rows)
    if not anisotropic and any(interpret(name).name == "angle" for name in data.group_by):
        rows.numbers.pop("angle", None)
    conversions.directions_from_angles(rows, data, anisotropic)
    if not as_template:
        against_load.settle_strains(rows, "grain_strain" in takes())
        against_load.drop_constant_series(rows)
    if config.model.shift is None:
        against_load.drop_complex_viscosity(rows)
    rows = samples.exclude(rows, data, origin)
    check_values(rows, data, as_template)
    note_shared_density(rows)
    samples.group(rows, data)
    unread.refuse_by_variation(rows, data)
    rows = samples.choose_leg(rows, data, origin)
    samples.refuse_pooling(rows, data, takes)
    if not as_template:
        note_oddities(rows, data)
        unread.note_repeats_across_files(rows)
    if data.strict and (doubts := [note for note in rows.notes if isinstance(note, Doubt)]):
        raise InputError(f"{doubts[0]}. (`data.strict` is set, so this stops the run.)")
    return rows


def _with_named_frames(data: Data) -> list[Source]:
    """DataFrames have no file names to tell them apart. Those with constants are runs of one sample."""
    frames = [
        n for n, source in enumerate(data.file) if not isinstance(source.file, str) and not source.constants
    ]
    sources = [source.model_copy() for source in data.file]
    for number, n in enumerate(frames * (len(frames) > 1), 1):
        sources[n]._frame_name = f"sample {number}"
    return sources


def input_paths(data: Data, origin: Origin) -> list[Path]:
    return [path for source in (*data.file, data.samples) if source for path in paths_of(source, origin)]


def _inheriting(source: Source, data: Data, own_shape: bool = False) -> Source:
    inherited = {}
    for name in Reading.model_fields:
        if own_shape and name in ("names", "ignore_lines", "sheet", "range", "constants", "delimiter"):
            continue
        if isinstance(general := getattr(data, name), dict):
            inherited[name] = general | getattr(source, name)
        elif name not in source.model_fields_set:
            inherited[name] = general
    found = source.model_copy(update=inherited)
    found._is_strict = data.strict
    return found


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
        is_named = f"group {name}" in rows.texts or name in rows.numbers or name in rows.texts
        if not is_named and not (name == "saturation" and "fluid" in rows.texts):
            raise origin.error(
                "data.group_by", f"the table has no column '{name}'. {suggestion(name, known)}"
            )


def _refuse_no_readings(rows: Rows) -> None:
    if not any(holds_readings(name) and np.isfinite(values).any() for name, values in rows.numbers.items()):
        titles = [reading.title for reading in rows.readings]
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
            (values > low) & (name != "depth"),
            lambda _, name=name: f"this sample is listed twice, with another {name}. Keep one.",
        )
        by_sample = np.full(len(listed) + 1, np.nan)
        by_sample[code] = high
        joined, stated = by_sample[found[sample]], rows.get(name)
        if (np.abs(joined - stated) > 1e-3 * np.abs(stated)).any():
            rows.notes.append(f"{name} differs between the two tables; that of {rows.files[0]} is used")
        rows.numbers[name] = np.where(np.isfinite(stated), stated, joined)
    rows.readings += properties.readings
    rows.notes += properties.notes


def _fill_properties(rows: Rows) -> None:
    """A property that is written once for a sample holds for all its rows."""
    gappy = [
        name
        for name, values in rows.numbers.items()
        if name.removesuffix("_sd") in OF_PLUG and np.isnan(values).any()
    ]
    if not gappy:
        return
    states = [np.nan_to_num(rows.get(name), nan=-1).tolist() for name in ("saturation", "angle")]
    fluid = rows.texts.get("fluid", np.full(len(rows), ""))
    sample, run, plug = (
        codes(zip(rows.texts["sample"], *keys, strict=True))[1]
        for keys in ((), (states[0], fluid), states[1:])
    )
    # Density changes with what fills the pores, and each direction is a plug of its own length.
    scopes = {"density": [run], "K_fluid": [run, sample], "fluid_density": [run, sample], "length": [plug]}
    for name in gappy:
        for scope in scopes.get(name, [sample]):
            low, high = spread(values := rows.numbers[name], scope)
            several = (high > low) & (scope is sample) & (name in scopes)
            rows.numbers[name] = np.where(np.isnan(values) & ~several, (low + high) / 2, values)


def _sorted(rows: Rows) -> Table:
    """Samples stay in the file's order. Within one, nothing depends on the order of rows or columns."""
    names, sample = codes(rows.texts["sample"])
    rows.refuse(
        np.array(["\0" in name for name in names])[sample],
        lambda _: "this sample's name holds a NUL character, which a result cannot store. Remove it.",
    )
    # Surrogates come from a file name that is not UTF-8.
    if (storable := [name.encode(errors="backslashreplace").decode() for name in names]) != names:
        names, rows.texts["sample"] = storable, np.array(storable, dtype=object)[sample]
    ordered = sorted(
        rows.numbers, key=lambda name: (STATES.index(name) if name in STATES else len(STATES), name)
    )
    rows.numbers = {name: rows.numbers[name] for name in ordered}
    rows.texts = {"sample": rows.texts["sample"]}
    rows = rows.take(np.lexsort([*reversed(rows.numbers.values()), sample]))
    return Table(names, np.concatenate([[0], np.cumsum(np.bincount(sample))]), rows)
