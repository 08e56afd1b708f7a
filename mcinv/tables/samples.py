"""Which rows make up each fit: exclusions, groups, legs, and conditions that may not be mixed."""

import numpy as np

from ..config.loading import Origin
from ..config.schema_data import Data
from ..config.schema_types import bounds_of
from ..errors import some, suggestion
from ..vocabulary.columns import STATES, STRESSES, UNLOADING, dimension_of, measurement
from ..vocabulary.units import Mask, Words
from .advice import list_line
from .columns.headers import is_called
from .rows import Rows, Takes, codes, spread, varies_in_sample
from .source import DRY_WORDS
from .stresses import find_legs, principal_stresses

MOST_TEMPERATURE_RANGE = 5.0
"""Kelvin. A thermostat wanders less than this."""
DRIFT = 1.0
"""Kelvin. Readings of one set point follow each other more closely than this."""


def exclude(rows: Rows, data: Data, origin: Origin) -> Rows:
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
                chosen &= _matches(rows, name, value)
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


def _matches(rows: Rows, state: str, wanted: float | str) -> Mask:
    """A stress that the table does not list is worked out from those that it does."""
    values = rows.get(state)
    if state not in rows.numbers and state in (*STRESSES, "deviatoric_stress"):
        first, second, third, pore = principal_stresses(rows).T
        implied = {"pressure": (first + second + third) / 3 - pore, "deviatoric_stress": third - first}
        values = (
            implied | {"axial_stress": third, "stress_1": first, "stress_2": second, "stress_3": third}
        ).get(state, values)
    if isinstance(wanted, str) and (bounds := bounds_of(wanted, dimension_of(state) or "")):
        return (values >= bounds[0]) & (values <= bounds[1])
    return np.isclose(values, float(wanted), rtol=1e-3, atol=0)


def _set_points(rows: Rows, wanted: str, labels: Words) -> Words:
    """A state that is held still drifts a little. Its values then share the label of their set point."""
    name = next(
        (reading.name for reading in rows.readings if reading.name and is_called(reading.title, wanted)),
        wanted,
    )
    if name not in rows.numbers or name not in ("temperature", *STRESSES):
        return labels
    values, numbered = np.unique(rows.numbers[name], return_inverse=True)
    gaps = np.diff(values) > (DRIFT if name == "temperature" else 0.03 * values[:-1] + 0.05)
    cluster, labels = np.append(0, np.cumsum(gaps))[numbered], labels.copy()
    others = [np.nan_to_num(rows.get(state)).tolist() for state in STATES if state != name]
    state = codes(zip(rows.texts["sample"], *others, strict=True))[1]
    for label in np.unique(cluster):
        members = np.flatnonzero(cluster == label)
        readings, repeats = rows.numbers[name][members], len(members) / len(set(state[members]))
        # Set points that are merely close each have a whole sweep of their own.
        if (distinct := len(set(readings))) > 1 and repeats < distinct:
            middle = float(np.median(readings))
            is_whole = readings.min() - 0.05 <= round(middle) <= readings.max() + 0.05
            labels[members] = f"{round(middle) if is_whole else middle:.4g}"
    return labels


def group(rows: Rows, data: Data) -> None:
    if not data.group_by:
        return
    parts = (
        []
        if all(rows.texts.get("unnamed", [""])) and len(set(rows.texts["sample"])) == 1
        else [rows.texts["sample"]]
    )
    for name in data.group_by:
        labels = rows.texts.get(f"group {name}", rows.texts.get(name))
        if name == "fluid" and labels is not None and not labels.all():
            labels = np.where(labels == "", np.where(rows.get("saturation") == 0, "dry", ""), labels).astype(
                object
            )
        if labels is None:
            labels = np.array(
                [f"{value:g}" if value == value else "" for value in rows.get(name)], dtype=object
            )
        rows.refuse(
            labels == "", lambda _, name=name: f"'{name}' is empty, but `group_by` needs it. Fill it in."
        )
        parts.append(f"{name}=" + _set_points(rows, name, labels))
    rows.texts["sample"] = np.array([" ".join(words) for words in zip(*parts, strict=True)], dtype=object)


def choose_leg(rows: Rows, data: Data, origin: Origin) -> Rows:
    legs = find_legs(rows)
    if legs is None:
        if data.leg in ("unloading", "split", "both") and "leg" not in rows.texts:
            raise origin.error(
                "data.leg", "no unloading leg was found. Remove this key, or add a column `leg`."
            )
        return rows
    if data.leg is None:
        rows.refuse(
            (legs == "unloading") & (np.cumsum(legs == "unloading") == 1),
            lambda row: (
                f"sample {rows.texts['sample'][row]} has a loading and an unloading leg. Under `data`, add "
                "`leg: both` (one rock, round the cycle), `leg: loading`, `leg: unloading`, `leg: split` "
                "(a fit for each) or `leg: pool` (one curve through both)."
            ),
        )
    if data.leg == "split":
        rows.texts["sample"] = rows.texts["sample"] + " " + legs
    elif data.leg == "both":
        rows.numbers[UNLOADING] = (legs == "unloading").astype(float)
    elif data.leg != "pool":
        kept = rows.take(legs == data.leg)
        if lost := set(rows.texts["sample"]) - set(kept.texts["sample"]):
            rows.notes.append(f"sample {some(sorted(lost))} has no {data.leg} leg, and is left out")
        return kept
    return rows


def refuse_mixture(rows: Rows, data: Data, condition: str, varies: Mask, advice: str = "") -> None:
    """Raise if a condition that the model ignores varies within a sample."""
    title = next((reading.title for reading in rows.readings if reading.name == condition), condition)
    rows.refuse(
        varies & (np.cumsum(varies) == 1),
        lambda row: (
            f"sample {rows.texts['sample'][row]} was measured at more than one "
            f"{condition.replace('_', ' ')} ('{title}'), which this model does not describe. {advice}Under "
            f"`data`, add {list_line('group_by', data.group_by, condition)} (or another column that marks "
            f"the sets) to fit each on its own, or {list_line('pool', data.pool, condition)} to ignore it."
        ),
    )


def refuse_pooling(rows: Rows, data: Data, takes: Takes) -> None:
    sample, temperature = codes(rows.texts["sample"])[1], rows.get("temperature")
    if (
        "viscosity" not in data.pool
        and varies_in_sample(rows.get("viscosity"), sample)
        and "viscosity" in takes()
        and "fluids" not in takes()
    ):
        return
    if "temperature" in rows.numbers and "temperature" not in (*data.pool, *takes()):
        advice = "For one master curve, set `model.shift: arrhenius` or `wlf`. Or: " * (
            "viscosity" in takes()
        )
        differs = temperature > spread(temperature, sample)[0] + MOST_TEMPERATURE_RANGE
        refuse_mixture(rows, data, "temperature", differs, advice)
    if "fluid" in rows.texts and "fluid" not in data.pool:
        distinct, numbered = codes(rows.texts["fluid"])
        fluid = np.where(
            np.array([value not in ("", *DRY_WORDS) for value in distinct])[numbered], numbered, np.nan
        )
        low, high = spread(np.where(np.isnan(fluid), np.nan, rows.get("K_fluid")), sample)
        advice = (
            "To fit them together, give each its `density` and `bulk_modulus` under `fluid.by_name`. Or: "
        )
        described = (high > low) & np.isfinite(rows.get("K_fluid"))
        if (mixed := (fluid > spread(fluid, sample)[0]) & ~described).any():
            refuse_mixture(rows, data, "fluid", mixed, advice if "fluids" in takes() else "")
