"""Commands that carry a result to other states, and to other programs."""

import enum
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..store.outputs import check_outputs
from .common import (
    At,
    By,
    Csv,
    LoadPath,
    Models,
    Output,
    Overwrite,
    ResultPath,
    Samples,
    To,
    Xlsx,
    check_against,
    give,
    percentage,
    range_in,
    show,
    states_in,
    warn,
)

if TYPE_CHECKING:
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


def _table_of_states(path: Path, common: dict[str, list[str]], properties: list[str]) -> dict[str, Any]:
    """Of a well log, only the depth, the states and these `properties` are taken."""
    from ..answers.conditions import NAMES
    from ..tables.well_log import cells_of, curve_named, read_log, stem_and_unit

    cells: dict[str, Any] = cells_of(path)
    curves = {curve_named(stem_and_unit(title)[0]) for title in cells}
    if path.suffix.lower() == ".las" or (
        "depth" in curves and not curves.isdisjoint(("vp", "vs", "density"))
    ):
        log = read_log(path, {})
        cells = {
            name: values for name, values in log.curves.items() if name in ("depth", *NAMES, *properties)
        }
        warn([f"only the log's {', '.join(cells)} is used. `mcinv time-lapse` also takes its velocities"])
    if several := [name for name, values in common.items() if len(values) > 1 or name in cells]:
        raise InputError(
            f"--at {several[0]}: beside --at-table, give one value, of a state that the table lacks."
        )
    return cells | {name: value[0] for name, value in common.items()}


def predict(
    result: ResultPath,
    quantities: Annotated[
        list[str] | None,
        typer.Argument(metavar="[QUANTITY]...", help="Such as vp_45, E or delta; by default those measured."),
    ] = None,
    at: At = None,
    to: To = None,
    path: LoadPath = None,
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
    by: By = None,
    rows: Annotated[
        bool, typer.Option("--rows", help="Pair the lists of values, and do not cross them.")
    ] = False,
) -> None:
    """Predict quantities, or their changes, at any state."""
    import pandas

    from ..answers.predict import Prediction, plugs
    from ..answers.questions import Question
    from ..studies.formation import known_properties, of_formation

    check_against(result, csv, xlsx)
    check_outputs([csv, xlsx], filter(None, [at_table]))
    (stored, is_formation), states = _fits(result), states_in(at, "--at")
    is_formation &= not samples
    question = Question(states, states_in(to, "--to"), states_in(by, "--by"), rows)
    if at_table:
        table = _table_of_states(at_table, states, known_properties(stored) if is_formation else [])
        seconds = [
            {title[3:]: table.pop(title) for title in list(table) if title.startswith(prefix)}
            for prefix in ("to_", "by_")
        ]
        question = Question(
            pandas.DataFrame(table), question.to | seconds[0], question.by | seconds[1], rows or any(seconds)
        )
    if is_formation:
        if measured or observed or error:
            raise InputError(
                "--measured and --observed are for one plug. Name it with --sample, or use `mcinv invert`."
            )
        records = of_formation(stored, question, quantities, path).rows()
    elif observed is None and error is None:
        pairs = question.pairs(["depth"], table_has_rows=True)
        records = Prediction(plugs(stored, samples or None), pairs, quantities, path, measured).rows()
    else:
        from ..answers.inversion import stress_change

        if (
            not (observed and error and quantities and len(quantities) == 1)
            or to
            or by
            or measured
            or path
            or at_table
        ):
            raise InputError(
                "Give one quantity, its state, the change and its error: "
                "vp --at pressure=30 --observed -0.5% --error 0.1%."
            )
        records = stress_change(
            stored, quantities[0], states, percentage(observed), percentage(error), samples or None
        )
    shown = (
        records if r_factor or csv or xlsx else [record for record in records if not _is_dynamic_r(record)]
    )
    give(shown, csv, xlsx, overwrite)
    if len(shown) < len(records):
        show(["With no measured strain an R factor is several times too high. --r-factor shows it."])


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
