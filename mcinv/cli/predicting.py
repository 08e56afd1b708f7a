"""Commands that carry a result to other states, and to other programs."""

import enum
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..store.outputs import check_outputs
from .common import (
    Csv,
    Models,
    Output,
    Overwrite,
    ResultPath,
    Samples,
    Xlsx,
    check_against,
    give,
    range_in,
    show,
    states_in,
)

if TYPE_CHECKING:
    from pandas import DataFrame

    from ..answers.stored import Stored


class Program(enum.StrEnum):
    open_petro_elastic = "open_petro_elastic"
    macbeth = "macbeth"


def _fits(path: Path) -> tuple["Stored", bool]:
    """The plugs' fits, and whether they stand for a formation."""
    from ..answers.stored import Stored
    from ..store.result_reader import ResultFile, holds_study
    from ..study_result import Study

    return (Study(path)._fits, True) if holds_study(path) else (Stored(ResultFile(path)), False)


def _table_of_states(path: Path, common: dict[str, list[str]]) -> "DataFrame":
    import pandas

    from ..config.loading import Origin
    from ..config.schema_data import Source
    from ..tables.formats.cells import as_text
    from ..tables.formats.files import read_grids

    grid = next(read_grids(Source(file=str(path)), Origin(), lambda row: sum(cell != "" for cell in row)))
    rows = [list(map(as_text, row)) for row in grid.rows if any(cell != "" for cell in row)]
    header, *body = [row for row in rows if not row[0].startswith("#")] or [[]]
    if any(len(row) != len(header) for row in body) or len({*header}) < len(header):
        raise InputError(
            f"{path}: give one header row with distinct names, and a cell under each on every row."
        )
    if several := [name for name, values in common.items() if len(values) > 1 or name in header]:
        raise InputError(
            f"--at {several[0]}: beside --at-table, give one value, of a state that the table lacks."
        )
    return pandas.DataFrame(body, columns=header).assign(**{name: value[0] for name, value in common.items()})


def predict(
    result: ResultPath,
    quantities: Annotated[
        list[str] | None,
        typer.Argument(metavar="[QUANTITY]...", help="Such as vp_45, E or delta; by default those measured."),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="A state, such as pressure=10,20; repeat for more names."),
    ] = None,
    to: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUES", help="A second state: give the changes.")
    ] = None,
    path: Annotated[
        str | None,
        typer.Option(
            "--path",
            metavar="PATH",
            help="To it: isotropic, uniaxial_strain, or a ratio of horizontal to vertical change.",
        ),
    ] = None,
    observed: Annotated[
        str | None,
        typer.Option(
            metavar="CHANGE", help="A relative change, such as -0.5%: give the stress change behind it."
        ),
    ] = None,
    error: Annotated[
        str | None, typer.Option(metavar="SD", help="The standard error of that, such as 0.1%.")
    ] = None,
    measured: Annotated[
        bool, typer.Option("--measured", help="Predict one more reading, errors included.")
    ] = False,
    at_table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with a state on each row, such as a well log."),
    ] = None,
    r_factor: Annotated[
        bool, typer.Option("--r-factor", help="Show it even where no strain was measured.")
    ] = False,
    samples: Samples = None,
    csv: Csv = None,
    xlsx: Xlsx = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Predict quantities, or their changes, at any state."""
    from ..answers.predict import predict

    check_against(result, csv, xlsx)
    check_outputs([csv, xlsx], filter(None, [at_table]))
    (stored, is_formation), states, ends = _fits(result), states_in(at, "--at"), states_in(to, "--to")
    start = _table_of_states(at_table, states) if at_table else states
    if is_formation and not samples:
        from ..studies.formation import predict_formation

        if measured or path or observed or error:
            raise InputError("--measured, --path and --observed are for one plug. Name it with --sample.")
        records = predict_formation(stored, quantities, start, ends)
    elif observed is None and error is None:
        records = predict(stored, quantities, start, ends, samples or None, measured, path, bool(at_table))
    else:
        from ..answers.stress_change import stress_change

        if (
            not (observed and error and quantities and len(quantities) == 1)
            or to
            or measured
            or path
            or at_table
        ):
            raise InputError(
                "Give one quantity, its state, the change and its error: "
                "vp --at pressure=30 --observed -0.5% --error 0.1%."
            )
        records = stress_change(
            stored, quantities[0], states, _percentage(observed), _percentage(error), samples or None
        )
    shown = (
        records if r_factor or csv or xlsx else [record for record in records if not _is_dynamic_r(record)]
    )
    give(shown, csv, xlsx, overwrite)
    if len(shown) < len(records):
        show(["With no measured strain an R factor is several times too high. --r-factor shows it."])


def _percentage(text: str) -> float:
    try:
        return float(text.strip()[:-1] if text.strip().endswith("%") else "") / 100
    except ValueError:
        raise InputError(f"'{text}': give a relative change as a percentage, such as -0.5%.") from None


def _is_dynamic_r(record: dict[str, Any]) -> bool:
    return record["quantity"].endswith("R factor") and "static compliance" not in record["note"]


def export(
    result: ResultPath,
    to: Annotated[Program, typer.Option(help="Whose law to write.")],
    output: Output = None,
    sample: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a population study, by default the formation.")
    ] = None,
    pressure_range: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="In MPa; by default the measured range.")
    ] = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Write the dry frame's dependence on pressure for another program, with a low and a high case."""
    from ruamel.yaml import YAML

    from ..answers.other_range import checked_range
    from ..store.export import replacing
    from ..studies.hand_over import hand_over

    check_against(result, output)
    stored, is_formation = _fits(result)
    ends = range_in(pressure_range)
    said, document = hand_over(
        stored, is_formation and not sample, sample, to.value, checked_range(ends) if ends else None
    )
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.version = (1, 1)  # For readers that take 1e-07 for text, unless it has a point.
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.dump(document, text)
    lines = [*(f"# {line}" for line in said), *text.getvalue().split("---\n", 1)[-1].splitlines()]
    if output:
        with replacing(output, overwrite) as temporary:
            temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
    show([*said, f"Wrote {output}"] if output else lines)
