"""A first config for the user's own table."""

import json
from pathlib import Path

from ..config.loading import Origin
from ..config.schema import Source
from ..errors import InputError
from ..problem import Plan
from ..tables.grid import read_grids
from ..tables.layout import find_layout, header_score
from ..vocabulary.columns import STRESSES, measurement


def _model(names: set[str], file: str) -> dict[str, str]:
    measured = [found for name in names if (found := measurement(name))]
    directed = [found for found in measured if not found.directionless and found.name != "K"]
    symmetry = (
        "orthorhombic"
        if names & {"v22", "C22"}
        else "ti"
        if any(not found.on_axis for found in directed)
        else "isotropic"
    )
    candidates = [{"name": "stress_sensitivity", "symmetry": symmetry}]
    if "frequency" in names:
        joint = {"name": "dispersive_stress_sensitivity", "symmetry": symmetry}
        candidates = (
            [*candidates, joint, {"name": "cole_cole"}] if names & {*STRESSES} else [{"name": "cole_cole"}]
        )
    return next((model for model in candidates if _obstacle(file, model) is None), candidates[0])


def _obstacle(file: str, model: dict[str, str]) -> str | None:
    try:
        Plan.read({"data": {"file": file}, "model": model})
    except InputError as error:
        return str(error)
    return None


def draft_config(table: Path, quoted_path: str) -> tuple[str, str | None]:
    """The config's text, and what it still lacks."""
    source = Source(file=str(table))
    grid = next(
        read_grids(
            source.model_copy(update={"sheet": ["*"]}), Origin(), lambda row: header_score(row, source)
        )
    )
    try:
        layout = find_layout(grid, source)
        columns = [
            (title, header) for title, header in zip(layout.titles, layout.headers, strict=True) if title
        ]
    except InputError:
        columns = []
    names = {header.name for _, header in columns if header.name} | {
        "frequency" for _, h in columns if h.state and "hz" in h.state[1].lower()
    }
    model = _model(names, str(table))
    lines = ["# Columns of the table, and what mcinv takes them for:"] * bool(columns)
    lines += [
        f"#   {json.dumps(title, ensure_ascii=False)}: {header.name or 'ignored'}"
        for title, header in columns
    ]
    lines += [
        "data:",
        f"  file: {quoted_path}",
        "  # columns: {density: my header}    # for a column that was not recognised",
    ]
    unitless = [
        header.name for _, header in columns if header.name in (*STRESSES, "frequency") and not header.unit
    ]
    units = ", ".join(
        f"{name}: {'Hz' if name == 'frequency' else 'MPa'}" for name in unitless or ["pressure"]
    )
    lines += [
        f"  # units: {{{units}}}    # for a header with no unit",
        "model:",
        *(f"  {k}: {v}" for k, v in model.items()),
    ]
    lines += [
        "# For saturated plugs:",
        "# fluid: {density: 1.03, bulk_modulus: 2.5, substitution: gassmann}",
        f"output: {json.dumps(f'results/{table.stem}.h5', ensure_ascii=False)}",
    ]
    return "\n".join(lines) + "\n", _obstacle(str(table), model)
