"""The layout of a result file: netCDF-4 groups, which ArviZ and xarray open as they are."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..tables.table import Table
from ..vocabulary.columns import unit_of
from ..vocabulary.standings import standing_of
from ..vocabulary.versions import FORMAT_VERSION
from .hdf5_output import written_hdf5
from .record import STATISTICS, Record

TEXT = h5py.string_dtype()
_SLAB = 2000
_SAMPLE_NUMBERS = ("r_hat", "ess_bulk", "ess_tail")


@dataclass(frozen=True)
class Contents:
    """All that is known of a result before sampling."""

    table: Table
    quantities: Sequence[tuple[str, str, str]]
    """Name, unit and meaning."""
    shape: tuple[int, int] | None
    """Chains and draws, or None if only summaries are kept."""
    constants: Sequence[str]
    attributes: Mapping[str, str | int] = field(default_factory=dict)


def add_axis(group: h5py.Group, name: str, labels: Sequence[str] | NDArray[np.int64]) -> None:
    values = np.asarray(labels, dtype=object if len(labels) and isinstance(labels[0], str) else None)
    group.create_dataset(name, data=values, dtype=TEXT if values.dtype == object else None).make_scale(name)


def add_variable(
    group: h5py.Group, name: str, axes: Sequence[str], unit: str = "", meaning: str = "", **options: object
) -> h5py.Dataset:
    variable = group.create_dataset(name, shape=tuple(len(group[axis]) for axis in axes), **options)
    for dimension, axis in zip(variable.dims, axes, strict=True):
        dimension.attach_scale(group[axis])
    variable.attrs.update({key: text for key, text in (("units", unit), ("long_name", meaning)) if text})
    return variable


def add_table(parent: h5py.Group, name: str, columns: Mapping[str, ArrayLike]) -> None:
    """Columns of equal length, along an axis called `row`."""
    group = parent.create_group(name, track_order=True)
    add_axis(group, "row", np.arange(np.size(next(iter(columns.values())))))
    for title, values in columns.items():
        values = np.asarray(values)
        is_text = values.dtype.kind in "OU"
        data = (
            values.astype(object) if is_text else values.astype(np.int8) if values.dtype == bool else values
        )
        add_variable(group, title, ["row"], unit_of(title), data=data, dtype=TEXT if is_text else None)


def write_skeleton(path: Path, contents: Contents) -> NDArray[np.int64]:
    """Write all but the fits. Returns where each (sample, variable) of draws belongs in the file.

    Room for the draws is reserved and never touched, so the file is sparse.
    """
    table, rows, variables = contents.table, contents.table.rows, []
    with written_hdf5(path, "w") as file:
        file.attrs.update(
            {"format_version": FORMAT_VERSION, "inference_library": "mcinv", **contents.attributes}
        )
        if contents.shape:
            groups = {
                "posterior": contents.quantities,
                "sample_stats": [("lp", "1", "log density in the sampler's coordinates")],
            }
            for title, quantities in groups.items():
                group = file.create_group(title, track_order=True)
                axes: dict[str, Sequence[str] | NDArray[np.int64]] = {
                    "chain": np.arange(contents.shape[0]),
                    "draw": np.arange(contents.shape[1]),
                    "specimen": table.names,
                }
                for name, labels in axes.items():
                    add_axis(group, name, labels)
                for name, unit, meaning in quantities:
                    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                    options = {
                        "dtype": "<f8",
                        "chunks": (*contents.shape, 1),
                        "fill_time": "never",
                        "dcpl": creation,
                    }
                    variables.append(add_variable(group, name, list(axes), unit, meaning, **options))
        places = {"specimen_index": table.sample, "file_index": rows.source, "line": rows.line}
        add_table(file, "observed_data", {**places, **rows.numbers})
        file["observed_data"].attrs["files"] = json.dumps(rows.files)
        readings = {reading._replace(title="", basis=""): None for reading in rows.readings if reading.name}
        file["observed_data"].attrs["readings"] = json.dumps(list(readings))
        offsets = np.zeros((len(table.names), len(variables)), np.int64)
        for variable, offset in zip(variables, offsets.T, strict=True):
            variable.id.chunk_iter(
                lambda chunk, starts=offset: starts.__setitem__(chunk.chunk_offset[2], chunk.byte_offset)
            )
    return offsets


def write_records(file: h5py.File, contents: Contents, records: Iterable[Record]) -> None:
    """Add every sample's record, in order, a slab at a time."""
    summary, diagnostics = (file.create_group(name, track_order=True) for name in ("summary", "diagnostics"))
    for group in (summary, diagnostics):
        add_axis(group, "specimen", contents.table.names)
    names, units, meanings = zip(*contents.quantities, strict=True)
    add_axis(summary, "quantity", names)
    for title, texts in (("unit", units), ("meaning", meanings)):
        add_variable(summary, title, ["quantity"], data=np.array(texts, dtype=object), dtype=TEXT)
    statistics = [add_variable(summary, name, ["specimen", "quantity"], dtype="f8") for name in STATISTICS]
    texts_of = {
        name: add_variable(diagnostics, name, ["specimen"], dtype=TEXT)
        for name in ("status", "verdict", "verdict_keys", "sampler", "standing", "advice")
    }
    number_names = (*_SAMPLE_NUMBERS, *Record.NUMBERS, "consequence", "law_miss", *contents.constants)
    numbers = {name: add_variable(diagnostics, name, ["specimen"], dtype="f8") for name in number_names}
    headline = json.loads(str(contents.attributes.get("headline", "[]")))
    start, remaining = 0, iter(records)
    while slab := list(islice(remaining, _SLAB)):
        in_file, table = slice(start, start + len(slab)), np.array([record.statistics for record in slab])
        for n, variable in enumerate(statistics):
            variable[in_file] = table[:, :, n]
        for name, variable in numbers.items():
            if name in _SAMPLE_NUMBERS:
                variable[in_file] = (np.fmax if name == "r_hat" else np.fmin).reduce(
                    table[:, :, STATISTICS.index(name)], axis=1
                )
            else:
                variable[in_file] = [record.numbers.get(name, np.nan) for record in slab]
        texts_of["status"][in_file] = [record.status for record in slab]
        standings = [
            standing_of(each.status, each.verdicts, headline, each.numbers.get("consequence", np.nan))
            for each in slab
        ]
        texts_of["standing"][in_file] = [standing.word for standing in standings]
        texts_of["advice"][in_file] = [standing.advice for standing in standings]
        texts_of["sampler"][in_file] = [record.sampler for record in slab]
        texts_of["verdict"][in_file] = [
            "\n".join(" ".join(v[2].split()) for v in record.verdicts) for record in slab
        ]
        texts_of["verdict_keys"][in_file] = [
            "\n".join(f"{v[0]}:{v[1]}" for v in record.verdicts) for record in slab
        ]
        start += len(slab)
