"""From what a laboratory records to the columns that models take."""

from pathlib import PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from ..config.schema import Fluid
from ..config.schema_data import Data
from ..errors import InputError, some
from ..vocabulary.columns import MINERALS, WHOLE_ROCK, base_of, holds_readings, measurement, wave_timed_by
from ..vocabulary.pore_fluids import ATMOSPHERE, GAUGE, SEA_WATER, cautions, phase, pore_fluid
from ..vocabulary.units import Mask, tidy
from .advice import list_line, mapping_line
from .columns.header_parts import wetness_in
from .rows import Rows, codes, spread, varies_in_sample
from .source import DRY_WORDS

_ROUNDING = 0.02
"""Of fractions that should add up, and of stresses that should agree."""
_PLUG_LENGTHS = (1.0, 2000.0)
"""In mm."""


def _lacking(rows: Rows, name: str, scope: NDArray[np.int64]) -> Mask:
    """Rows with no value of a column that others of their scope have."""
    return np.isnan(rows.get(name)) & np.isfinite(spread(rows.get(name), scope)[0])


def refuse_blank_states(rows: Rows) -> None:
    """A blank is no 0. A dry run has no pore pressure, and some samples may have had no axial load."""
    sample = codes(rows.texts["sample"])[1] * len(rows.files) + rows.source
    measured = np.any(
        [np.isfinite(values) for name, values in rows.numbers.items() if holds_readings(name)], axis=0
    )
    total = np.isfinite(rows.get("stress_1")) | (
        np.isfinite(rows.get("confining_pressure")) & np.isnan(rows.get("pressure"))
    )
    relevant = {
        "pore_pressure": (rows.source, total & (rows.get("saturation") != 0)),
        "axial_stress": (sample, np.isnan(rows.get("deviatoric_stress"))),
        "deviatoric_stress": (sample, np.isnan(rows.get("axial_stress"))),
        "saturation": (sample, True),
        "angle": (sample, True),
    }
    for name in (name for name in relevant if name in rows.numbers):
        scope, matters = relevant[name]
        rows.refuse(
            _lacking(rows, name, scope) & matters & measured,
            lambda _, name=name: (
                f"{name} is blank here, but given on other rows. Fill it in, even if it is 0."
            ),
        )


def density_when_saturated(rows: Rows, data: Data, names_fluid: bool) -> None:
    """It is the density of the saturated rows; or of all, if the plug has no other."""
    saturation = rows.get("saturation")
    rivalled = np.isfinite(np.fmax(rows.get("density"), rows.get("dry_density"))) & (not names_fluid)
    lines = [mapping_line("constants", data.constants, {"saturation": word}) for word in ("dry", "saturated")]
    rows.refuse(
        np.isfinite(rows.get("saturated_density")) & rivalled & np.isnan(saturation),
        lambda _: (
            "a saturated density is given beside another, but not whether the plug was measured dry or "
            f"saturated. Under `data`, add {' or '.join(lines)}."
        ),
    )
    for name in ("density", "density_sd"):
        if (wet := rows.numbers.pop(f"saturated_{name}", None)) is not None:
            rows.numbers[name] = np.where(np.isfinite(wet) & (saturation != 0), wet, rows.get(name))


def velocities_from_times(rows: Rows, data: Data) -> None:
    length = rows.numbers.pop("length", np.full(len(rows), np.nan))
    for reading in rows.readings:
        if reading.name in ("tp_0", "ts_0") and reading.name[:2] in rows.numbers:
            raise InputError(
                f"{reading.file}, column '{reading.title}': beside a plain travel time, it is likely "
                "the system's "
                f"delay. If so, call it delay_{reading.name[1]} in `data.columns`. If the times are "
                "corrected, "
                f"add {list_line('ignore', data.ignore, reading.title)} under `data`."
            )
    for name in [name for name in rows.numbers if wave_timed_by(name)]:
        times, wave = rows.numbers.pop(name), wave_timed_by(name) or ""
        line = mapping_line("constants", data.constants, {"length": "50.8 mm"})
        rows.refuse(
            np.isfinite(times) & ~((length >= _PLUG_LENGTHS[0]) & (length <= _PLUG_LENGTHS[1])),
            lambda _, line=line: (
                "a travel time needs the plug's length, of 1 mm to 2 m. Add a column `length [mm]`, or "
                f"under `data` a line like {line}."
            ),
        )
        with np.errstate(all="ignore"):
            rows.fill(wave, tidy(length / times))
            if (error := rows.numbers.pop(f"{name}_sd", None)) is not None:
                rows.fill(f"{wave}_sd", tidy(length * error / times**2))


def confining_from_effective(rows: Rows) -> None:
    """An axial stress is total, so the pore pressure comes off it, even beside an effective lateral one."""
    if {"axial_stress", "pore_pressure", "pressure"} <= rows.numbers.keys():
        total = tidy(rows.get("pressure") + rows.get("pore_pressure"))
        rows.fill("confining_pressure", np.where(np.isfinite(rows.get("axial_stress")), total, np.nan))


def axial_from_deviatoric(rows: Rows, data: Data) -> None:
    if (excess := rows.numbers.pop("deviatoric_stress", None)) is None:
        return
    title = next((reading.title for reading in rows.readings if reading.name == "deviatoric_stress"), "")
    confining, given = rows.get("confining_pressure"), np.isfinite(excess)
    net = confining - rows.get("pore_pressure")
    if "diff" in title.lower() and np.allclose(excess[given], net[given], rtol=_ROUNDING):
        rows.notes.append(f"'{title}' is confining less pore pressure, so it is no deviatoric stress")
        return
    lateral = np.where(np.isfinite(confining), confining, rows.get("pressure"))
    naming = mapping_line("columns", data.columns, {"pressure": title})
    rows.refuse(
        given & np.isnan(lateral),
        lambda _: (
            f"'{title}' is a deviatoric stress, which needs a confining pressure beside it. Under `data`, "
            f"add a line like {mapping_line('constants', data.constants, {'confining_pressure': '0 MPa'})}; "
            f"or if it is the effective pressure, {naming}."
        ),
    )
    rows.refuse(
        np.abs(rows.get("axial_stress") - lateral - excess) > _ROUNDING * np.abs(lateral + excess) + 0.1,
        lambda _: (
            f"the axial stress is not the confining one plus '{title}'. Correct one, or add "
            f"{list_line('ignore', data.ignore, title)} under `data`."
        ),
    )
    rows.fill("axial_stress", tidy(lateral + excess))


def directions_from_angles(rows: Rows, data: Data, anisotropic: bool) -> None:
    """vp at 45 degrees becomes vp_45. For an isotropic model, plugs of one direction each keep their
    names.
    """
    angle = rows.numbers.pop("angle", np.full(len(rows), np.nan))
    angle = np.round(90 - np.abs(90 - angle % 180), 3)
    varies = angle > spread(angle, codes(rows.texts["sample"])[1])[0]
    polarised = not rows.numbers.keys().isdisjoint(("vsh", "vsv"))
    titles = {reading.name: reading.title for reading in rows.readings}
    if {"vp_1", "vp_2"} <= rows.numbers.keys() and {"vp_1", "vp_2"} <= titles.keys():
        raise InputError(
            f"{rows.files[0]}: in '{titles['vp_1']}' and '{titles['vp_2']}' the numbers would be angles of 1 "
            "and 2 degrees. If they count axes, call the columns v11, v22 and v33; if plugs, give each its "
            "angle, as in vp_0 and vp_90. Rename them in the file, or with `data.columns`."
        )
    for name in [name for name in rows.numbers if anisotropic or polarised or varies.any()]:
        base = base_of(name.removesuffix("_sd"))
        if base in ("strain_axial", "strain_radial") and (angle > 0).any():
            rows.numbers[name] = np.where(angle > 0, np.nan, rows.numbers[name])
            rows.notes.append(f"{name} is fitted only for the plug at 0 degrees")
        if base not in ("vp", "vs", "vsh", "vsv", "E", "nu", "mu") or (
            np.isnan(angle).all() and measurement(base)
        ):
            continue
        values, title = rows.numbers.pop(name), titles.get(name, name)
        for degrees in np.unique(angle[np.isfinite(values)]).tolist():
            chosen = np.isfinite(values) & (np.isnan(angle) if degrees != degrees else angle == degrees)
            directed = (
                base
                if degrees != degrees
                else {"nu_0": "nu_vh", "mu_0": "C44"}.get(f"{base}_{degrees:g}", f"{base}_{degrees:g}")
            )
            if not measurement(directed):
                advice = {"vs": {"vsh": title}, "vsh": {"vsh_90": title}, "vsv": {"vsv_45": title}}.get(base)
                line = (
                    mapping_line("columns", data.columns, advice)
                    if advice
                    else list_line("ignore", data.ignore, title)
                )
                lacks = "angle" if degrees != degrees else "polarisation"
                raise InputError(
                    f"{rows.place(int(chosen.argmax()))}: '{title}' has a meaning only with its {lacks}. "
                    f"Under `data`, add a line like {line}."
                )
            rows.fill(name.replace(base, directed), np.where(chosen, values, np.nan))


def minerals_of_solid(rows: Rows) -> None:
    """Fractions that leave room for the pores are of the bulk."""
    if len(names := [name for name in MINERALS if name in rows.numbers]) < 2:
        return
    total, porosity = np.nansum([rows.numbers[name] for name in names], axis=0), rows.get("porosity")
    if (total > WHOLE_ROCK).any():
        rows.notes.append(f"{some(names)} add up to as much as {100 * total.max():.0f} % of the rock")
    # A few samples may do so by chance, where some minerals are not listed.
    of_bulk = np.abs(total + porosity - 1) < np.minimum(_ROUNDING, np.abs(total - 1))
    if of_bulk.sum() > 0.8 * (np.isfinite(porosity) & (total > 0)).sum():
        for name in names:
            rows.numbers[name] = tidy(rows.numbers[name] / np.where(porosity < 1, 1 - porosity, 1))
        rows.notes.append(
            f"{some(names)} add up to 1 - porosity, so they were turned into shares of the solid"
        )


def saturation_from_files(rows: Rows) -> None:
    """Runs of one plug, in files or sheets called dry and wet, are no repeats."""
    if len(rows.files) == 1 or "saturation" in rows.numbers or "fluid" in rows.texts:
        return
    names = [PureWindowsPath(file).name.split(", sheet ")[-1] for file in rows.files]
    saturation = np.array([wetness_in(name) for name in names])[rows.source]
    if varies_in_sample(saturation, codes(rows.texts["sample"])[1]):
        rows.numbers["saturation"] = saturation
        rows.notes.append(f"the names {some(names)} are taken to say which runs are dry, and which saturated")


def fluids_from_names(rows: Rows, fluid: Fluid | None) -> None:
    names, known = (
        rows.texts.get("fluid"),
        {name.lower(): named for name, named in ((fluid and fluid.by_name) or {}).items()},
    )
    if names is None:
        if known:
            raise InputError(
                f"{rows.files[0]}: no column or header names a fluid, so `fluid.by_name` has no effect. "
                "Remove it."
            )
        return
    distinct, numbered = codes(names)
    rows.fill(
        "saturation",
        np.array([float(label not in DRY_WORDS) if label else np.nan for label in distinct])[numbered],
    )
    if not known:
        return
    rows.refuse(
        np.array([label not in (*known, "", *DRY_WORDS) for label in distinct])[numbered],
        lambda row: (
            f"the fluid '{names[row]}' is not among those of `fluid.by_name` ({some(known)}). Add it there."
        ),
    )
    for column, key in (("K_fluid", "bulk_modulus"), ("fluid_density", "density")):
        rows.fill(column, np.array([getattr(known.get(label), key, np.nan) for label in distinct])[numbered])


_NEARLY_BOILING = 99.9
"""°C, in the open air."""


def named_fluid(rows: Rows, fluid: Fluid | None) -> None:
    """Its density and modulus become columns, at each row's temperature and pore pressure."""
    if not (fluid and fluid.name):
        return
    if given := rows.numbers.keys() & {"K_fluid", "fluid_density"}:
        raise InputError(f"{rows.files[0]}: both a column and `fluid.name` give {min(given)}. Keep one.")
    is_wet = rows.get("saturation") != 0
    stated = {"temperature": fluid.temperature, "pore_pressure": fluid.pressure or 0.0}
    temperature, pressure = (
        np.where(np.isnan(rows.get(name)), np.nan if value is None else value, rows.get(name))
        for name, value in stated.items()
    )
    rows.refuse(
        np.isnan(temperature) & is_wet,
        lambda _: f"{fluid.name} needs a temperature. Add a column, or `temperature: 22` under `fluid`.",
    )
    if not is_wet.any():
        return
    if any(
        each.name == "pore_pressure" and GAUGE.search(f"{each.title} {each.unit}") for each in rows.readings
    ):
        pressure = pressure + ATMOSPHERE * np.isfinite(rows.get("pore_pressure"))
    if fluid.pressure is None:
        is_gas = (fluid.name in ("co2", "methane")) | (
            (fluid.name in ("water", "brine")) & (temperature > _NEARLY_BOILING)
        )
        rows.refuse(
            is_gas & is_wet & np.isnan(rows.get("pore_pressure")),
            lambda row: (
                f"with no pore pressure, {fluid.name} at {temperature[row]:g} °C is a thin vapour. Add "
                "a column "
                "`pore_pressure`, or `pressure: 10` under `fluid`; or `pressure: 0` if the pores were "
                "open to the air."
            ),
        )
    states, numbered = np.unique([temperature[is_wet], pressure[is_wet]], axis=1, return_inverse=True)
    salinity = SEA_WATER if fluid.salinity is None else fluid.salinity
    found = pore_fluid(fluid.name, states[0], states[1], salinity)
    rows.notes += cautions(fluid.name, states[0], states[1], salinity)
    if fluid.name in ("co2", "methane"):
        phases = dict.fromkeys(phase(fluid.name, *state) for state in states.T.tolist())
        rows.notes.append(f"the {fluid.name} is {' or '.join(phases)}, of {found.density.mean():.3g} g/cm3")
    if fluid.name == "brine" and fluid.salinity is None:
        rows.notes.append(f"the brine is taken to have the salinity of sea water, {SEA_WATER}")
    for name, values in (("K_fluid", found.bulk_modulus), ("fluid_density", found.density)):
        rows.numbers[name] = np.full(len(rows), np.nan)
        rows.numbers[name][is_wet] = values[numbered.ravel()]
