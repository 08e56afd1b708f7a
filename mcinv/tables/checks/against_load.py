"""Columns that are data only if they change with the load, or with nothing else, as they should."""

import numpy as np
from numpy.typing import NDArray

from ...errors import some
from ...vocabulary.columns import LOADED_POROSITY, STRAINS, TRANSPORT, wave_timed_by
from ...vocabulary.units import Array, Mask
from ..rows import Rows, Takes, codes, spread
from ..stresses import effective, principal_stresses

_FEWEST_VALUES, _FOLLOWS = 4, 0.7
"""Distinct values, and their correlation with the load. Plugs that merely differ show neither."""
_ROUNDING = 0.02
_ROWS_PER_SWEEP = 3
_MOST_STRAIN = 0.2
"""Beyond this it is in the wrong unit, which gets its own error."""


def _mean_stress(rows: Rows) -> Array:
    excess = np.where(np.isnan(rows.get("axial_stress")), np.nan_to_num(rows.get("deviatoric_stress")), 0)
    return effective(principal_stresses(rows)).mean(axis=1) + excess / 3


def _correlations(values: Array, load: Array, sample: NDArray[np.int64]) -> Array:
    """For each sample; 0 where either is constant."""
    known = np.isfinite(values + load)
    count = np.maximum(np.bincount(sample, known), 1)
    x, y = (np.where(known, column, 0) for column in (values, load))
    x, y = (known * (column - (np.bincount(sample, column) / count)[sample]) for column in (x, y))
    return np.bincount(sample, x * y) / (
        np.sqrt(np.bincount(sample, x * x) * np.bincount(sample, y * y)) + 1e-300
    )


def _leave_out(rows: Rows, name: str) -> None:
    for column in (name, f"{name}_sd"):
        rows.numbers.pop(column, None)
    rows.readings[:] = [
        reading._replace(name=None) if reading.name == name else reading for reading in rows.readings
    ]


def porosity_under_load(rows: Rows, takes: Takes) -> None:
    """A porosity that falls with pressure is a series, and its highest value is the plug's porosity."""
    if "porosity" not in rows.numbers or LOADED_POROSITY in rows.numbers:
        return
    (names, sample), values = codes(rows.texts["sample"]), rows.numbers["porosity"]
    low, high = spread(values, sample)
    if not (high > low).any():
        return
    pairs = np.unique(np.column_stack([sample, values])[np.isfinite(values)], axis=0)
    enough = np.bincount(pairs[:, 0].astype(int), minlength=len(names)) >= _FEWEST_VALUES
    falls = (enough & (_correlations(values, _mean_stress(rows), sample) < -_FOLLOWS))[sample]
    if falls.any() and "static" in takes():
        for suffix in ("", "_sd")[: 1 + ("porosity_sd" in rows.numbers)]:
            rows.numbers[LOADED_POROSITY + suffix] = np.where(
                falls, rows.numbers["porosity" + suffix], np.nan
            )
        rows.numbers["porosity"] = np.where(falls, high, values)
        rows.notes.append(f"porosity falls with pressure, so it is fitted, as {LOADED_POROSITY}")
    elif falls.any():
        rows.notes.append("porosity falls with pressure, but this model takes only its first value")


def shorten_plugs(rows: Rows, takes: Takes) -> None:
    """A wave crosses the plug as it is under load. A length that changes from row to row has that in it."""
    if not any(map(wave_timed_by, rows.numbers)):
        return
    if "strain_axial" in rows.numbers and "length" in rows.numbers:
        strain, sample = rows.numbers["strain_axial"], codes(rows.texts["sample"])[1]
        trends = _correlations(strain, _mean_stress(rows), sample)
        strain = -strain if (trends < -_FOLLOWS).sum() > (trends > 0).sum() else strain
        low, high = spread(rows.numbers["length"], sample)
        if (is_unloaded := (low == high) & np.isfinite(strain) & (np.abs(strain) < _MOST_STRAIN)).any():
            rows.numbers["length"] = rows.numbers["length"] * np.where(is_unloaded, 1 - strain, 1.0)
            rows.notes.append(
                "travel times are over the length under load: the length, less its axial strain"
            )
    if "static" not in takes() and "strain_axial" in rows.numbers:
        _leave_out(rows, "strain_axial")


def squeezes_grains(rows: Rows, sample: NDArray[np.int64]) -> Mask:
    """The rows of samples whose strain or porosity was measured while the pore pressure changed."""
    measured = np.any([np.isfinite(rows.get(name)) for name in (*STRAINS, LOADED_POROSITY)], axis=0)
    low, high = spread(np.where(measured, principal_stresses(rows)[:, 3], np.nan), sample)
    return high - low > _ROUNDING * spread(_mean_stress(rows), sample)[1]


def settle_strains(rows: Rows, takes_grain_strain: bool) -> None:
    """Shortening is positive."""
    if not (names := [name for name in ("strain_axial", *STRAINS, LOADED_POROSITY) if name in rows.numbers]):
        return
    sample, names = codes(rows.texts["sample"])[1], list(dict.fromkeys(names))
    if not takes_grain_strain and squeezes_grains(rows, sample).any():
        rows.notes.append(
            f"{some(names)} is not fitted: pore pressure varies, and strains the grains too, which only "
            "`closure: spectrum` allows for"
        )
        for name in names:
            _leave_out(rows, name)
        return
    stresses = principal_stresses(rows)
    # Under an axial load, a plug that shortens grows wider.
    telling = names[0] in STRAINS and (
        names[0] != "strain_radial" or not np.ptp(stresses[:, :3], axis=1).any()
    )
    trends = _correlations(rows.numbers[names[0]], _mean_stress(rows), sample)
    if telling and (trends < -_FOLLOWS).sum() > (trends > 0).sum():
        rows.notes.append(
            f"{names[0]} falls under load, so all strains were taken to count extension as positive"
        )
        rows.numbers |= {name: -rows.numbers[name] for name in names if name in STRAINS}


def drop_constant_series(rows: Rows) -> None:
    """One permeability for a sample says nothing of its cracks, nor one static modulus, copied down."""
    for name in [name for name in rows.numbers if name.endswith("_static")]:
        values, sample = rows.numbers[name], codes(rows.texts["sample"])[1]
        low, high = spread(values, sample)
        least, most = spread(np.where(np.isfinite(values), _mean_stress(rows), np.nan), sample)
        if (is_copied := (low == high) & (most > least)).any():
            rows.numbers[name] = np.where(is_copied, np.nan, values)
            rows.notes.append(
                f"{name} has one value at every pressure of a sample, so there it is not fitted"
            )
            if np.isnan(rows.numbers[name]).all():
                _leave_out(rows, name)
    for name in (name for name in TRANSPORT if name in rows.numbers):
        low, high = spread(rows.numbers[name], codes(rows.texts["sample"])[1])
        if (high > low).any():
            rows.numbers[name] = np.where(high > low, rows.numbers[name], np.nan)
        else:
            _leave_out(rows, name)


def drop_complex_viscosity(rows: Rows) -> None:
    """A rheometer's viscosity changes with each frequency. A pore fluid's holds for a whole sweep."""
    if "viscosity" in rows.numbers and "frequency" in rows.numbers:
        fluids, frequencies = (len(np.unique(rows.numbers[name])) for name in ("viscosity", "frequency"))
        if frequencies > _ROWS_PER_SWEEP and fluids * _ROWS_PER_SWEEP > len(rows):
            rows.notes.append(
                "viscosity changes with each frequency, so it is not taken for a pore fluid's. "
                "If it is one, set `model.shift: viscosity`"
            )
            _leave_out(rows, "viscosity")
