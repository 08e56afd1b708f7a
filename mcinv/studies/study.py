"""Running the study that a config names, and the file that holds what it found."""

import contextlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path

from .. import __version__
from ..answers.stored import Stored
from ..config.loading import to_json
from ..errors import InputError
from ..problem import Plan
from ..running.runner import Options
from ..store.export import replacing
from ..store.hdf5_output import written_hdf5
from ..store.outputs import check_outputs, seen_from
from ..store.result_reader import ResultFile
from ..store.result_writer import add_table
from ..store.seal import seal
from ..tables.stresses import effective
from ..vocabulary.versions import FORMAT_VERSION
from .base import Findings, Runs


def _write(findings: Findings, output: Path, overwrite: bool, config: str, inputs: list[Path]) -> None:
    if not next(iter(findings.tables.values())):
        raise InputError(
            "No sample could be fitted, so the study has nothing to show. `mcinv run` gives the reasons."
        )
    with replacing(output, overwrite, hdf5=True) as temporary:
        _fill(temporary, findings, config, seen_from(output, inputs))
        seal(temporary)


def _fill(path: Path, findings: Findings, config: str, inputs: list[str]) -> None:
    with written_hdf5(path, "w") as file:
        described = {
            "statements": findings.statements,
            "inputs": inputs,
            "tables": list(findings.tables),
            "versions": {"mcinv": __version__},
        }
        file.attrs.update(
            {
                "format_version": FORMAT_VERSION,
                "inference_library": "mcinv",
                "study": findings.kind,
                "config": config,
            }
        )
        file.attrs.update(
            {
                "converged": int(findings.complete),
                **{name: json.dumps(value) for name, value in described.items()},
            }
        )
        for name, rows in findings.tables.items():
            add_table(file, name, {key: [row[key] for row in rows] for key in rows[0]})


def _refuse_existing(output: Path, overwrite: bool) -> None:
    if output.exists() and not overwrite:
        raise InputError(f"{output} exists. Add --overwrite to replace it, or choose another output.")


def holds_study_of(path: Path, plan: Plan) -> bool:
    try:
        with contextlib.closing(ResultFile(path, studies=True)) as file:
            is_newest = all(input_path.stat().st_mtime <= path.stat().st_mtime for input_path in plan.inputs)
            return is_newest and file.attributes.get("config") == to_json(plan.resolved_config(), True)
    except InputError:
        return False


def run_study(plan: Plan, output: Path, options: Options) -> None:
    from . import calibration, comparison, design, holdout, population, sensitivity

    kinds: dict[str, Callable[..., Findings]] = {
        "calibration": calibration.calibrate,
        "sensitivity": sensitivity.scale_powers,
        "comparison": comparison.compare_variants,
        "population": population.pool,
        "design": design.plan_experiment,
        "holdout": holdout.hold_out,
    }
    if plan.config.study is None:
        raise plan.origin.error(
            (),
            f"it has no `study` section. Add one, such as `study: {{calibration: {{}}}}`; "
            f"the kinds are {', '.join(kinds)}.",
        )
    check_outputs([output], plan.inputs)
    _refuse_existing(output, options.overwrite)
    (kind,) = plan.config.study.model_fields_set
    findings = kinds[kind](plan, getattr(plan.config.study, kind), Runs(output.with_suffix(".runs"), options))
    findings.statements += plan.statements * (kind != "calibration")
    if "stress" in plan.model_type.varies and kind not in ("calibration", "design"):
        pressures = effective(plan.stresses).mean(axis=1)
        findings.statements.append(
            f"The table spans {pressures.min():.4g} to {pressures.max():.4g} MPa, and θc describes only the "
            "range measured."
        )
    _write(findings, output, options.overwrite, to_json(plan.resolved_config(), with_study=True), plan.inputs)


def compare_files(files: Sequence[ResultFile], output: Path, overwrite: bool) -> None:
    from .comparison import compare_fits

    paths = [file.path for file in files]

    if any(output.exists() and path.exists() and output.samefile(path) for path in paths):
        raise InputError(f"{output} is one of the results to compare. Choose another output.")
    check_outputs([output], inputs := [path for file in files for path in file.inputs])
    _refuse_existing(output, overwrite)
    choices = (
        [path.stem for path in paths],
        [file.described("config")["model"]["name"] for file in files]
        if all(file.temporary for file in files)
        else [],
        [str(path) for path in paths],
    )
    labels = next((choice for choice in choices if len({*choice}) == len(files)), choices[-1])
    findings = compare_fits(dict(zip(labels, map(Stored, files), strict=True)))
    _write(findings, output, overwrite, json.dumps({"results": list(map(str, paths))}), inputs)
