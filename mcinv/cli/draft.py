"""A first config for the user's own table."""

import json
import textwrap
from collections import Counter
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from ..config.loading import load_config
from ..errors import InputError
from ..problem import Plan
from ..tables.advice import Section, advised_lines
from ..tables.table import Table, read_table
from ..vocabulary.columns import STRESSES, base_of, dimension_of, measurement, optional_kind, with_unit
from ..vocabulary.wording import printable

_MOST_DECISIONS = 6
_FLUID = "fluid: {density: 1.03, bulk_modulus: 2.5, substitution: gassmann}"


def _models(table: Table) -> list[Section]:
    """Those that may suit its columns, the likeliest first."""
    names = table.rows.numbers.keys()
    off_axis = any(
        (measured := measurement(name))
        and not (measured.directionless or measured.on_axis or optional_kind(name))
        and base_of(name) not in ("K", "mu", "nu")
        for name in names
    )
    symmetry = "orthorhombic" if names & {"v22", "C22"} else "ti" if off_axis else "isotropic"
    stress: Section = {"name": "stress_sensitivity", "symmetry": symmetry}
    if all(measured.logarithmic for name in names if (measured := measurement(name))):
        return [{"name": "empirical"}]
    if "frequency" not in names:
        return [stress]
    others: list[Section] = [
        {"name": "dispersive_stress_sensitivity", "symmetry": symmetry},
        {"name": "cole_cole"},
    ]
    return [stress, *others] if names & {*STRESSES} else others[1:]


def _attempt(data: Section) -> tuple[Section, Table | None, str | None]:
    """The config's other sections, the table if it can be read, and the obstacle if there is one."""
    sections: Section = {"model": {"name": "stress_sensitivity"}}
    try:
        config, origin = load_config({"data": data, **sections})
        table = read_table(config, origin, takes=lambda: {"static", "transport", "viscosity"})
    except InputError as error:
        return sections, None, str(error)
    saturation = table.rows.get("saturation")
    both = (saturation == 0).any() and (saturation == 1).any()
    fluids: list[Section] = [{}, *[YAML(typ="safe").load(_FLUID)] * bool(both)]
    obstacles = []
    for model in _models(table):
        for fluid in fluids:
            try:
                return (
                    {"model": model, **fluid},
                    Plan.read({"data": data, "model": model, **fluid}).table,
                    None,
                )
            except InputError as error:
                obstacles.append((model, str(error)))
    # With a sweep of frequencies, the model of stress alone fails for a reason that is beside the point.
    model, obstacle = next(
        (obstacle for obstacle in obstacles if "For dispersion" not in obstacle[1]), obstacles[0]
    )
    return {"model": model}, table, obstacle


def _reads_alike(table: Table, data: Section) -> bool:
    other = _attempt(data)[1]
    if other is None or (other.names, other.rows.numbers.keys()) != (table.names, table.rows.numbers.keys()):
        return False
    pairs = zip(table.rows.numbers.values(), other.rows.numbers.values(), strict=True)
    return all(np.array_equal(ours, theirs, equal_nan=True) for ours, theirs in pairs)


def _reading_lines(table: Table, data: Section) -> list[str]:
    """Each column's meaning and unit: as config where that reads the same, and otherwise as a comment."""
    readings = list({reading.title: reading for reading in table.rows.readings}.values())
    counts = Counter(reading.name for reading in readings)
    single = [
        reading
        for reading in readings
        if reading.name and counts[reading.name] == 1 and dimension_of(reading.name)
    ]
    sections = {
        "columns": {reading.name or "": reading.title for reading in single},
        "units": {reading.name or "": reading.unit for reading in single if reading.unit not in ("", "1")},
    }
    lines, written = [], set()
    for key, pairs in sections.items():
        if pairs and key not in data and _reads_alike(table, data | {key: pairs}):
            data = data | {key: pairs}
            lines += [f"  {key}:  # Correct any that is wrong."]
            lines += [f"    {name}: {json.dumps(text, ensure_ascii=False)}" for name, text in pairs.items()]
            written |= {*pairs.values()}
    for reading in (reading for reading in readings if reading.title not in written):
        meaning = with_unit(reading.name, reading.unit) if reading.name else "ignored"
        lines.append(f"  # {json.dumps(reading.title, ensure_ascii=False)}: {meaning}")
    return lines


def draft_config(path: Path, quoted_path: str) -> tuple[str, str | None]:
    """The config's text, and what it still lacks. A line that the user must decide is marked, and left
    out.
    """
    data: Section = {"file": str(path), "strict": True}
    decisions, first = {}, None
    for _ in range(_MOST_DECISIONS):
        sections, table, obstacle = _attempt(data)
        first = first or obstacle
        if (
            obstacle is None
            or not (offers := advised_lines(obstacle))
            or offers[0][1].items() <= data.items()
        ):
            break
        decisions[offers[0][0].split(":")[0]] = offers[0][0], obstacle.partition("\n")[0]
        data |= offers[0][1]
    if table is None and not decisions and not path.is_file():
        raise InputError(obstacle)
    lines = ["data:", f"  file: {quoted_path}", "  strict: true  # Stop at whatever is not accounted for."]
    lines += _reading_lines(table, data) if table else []
    for line, reason in [*decisions.values(), *[("", obstacle)] * bool(obstacle)]:
        said = textwrap.wrap("DECIDE: " + printable(str(reason).removeprefix(str(path)).lstrip(":, ")), 100)
        lines += [f"  # {text}" for text in (*said, " ".join(line.splitlines())) if text]
    lines += ["model:", *(f"  {key}: {value}" for key, value in sections["model"].items())]  # type: ignore[attr-defined]
    if "fluid" in sections:
        lines += [
            "# DECIDE: the table has dry and saturated runs. Give the fluid, in g/cm3 and GPa; this is brine."
        ]
        first = first or "it has dry and saturated runs, so the config needs the fluid."
    else:
        lines += ["# For saturated plugs:"]
    lines += [f"# {_FLUID}", f"output: {json.dumps(f'results/{path.stem}.h5', ensure_ascii=False)}"]
    return "\n".join(lines) + "\n", first and f"{first}\nEach line to decide is marked DECIDE."
