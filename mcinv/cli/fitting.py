"""Commands that start from a config."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..store.outputs import caption_of, check_outputs
from .common import (
    INCOMPLETE,
    ConfigPath,
    Models,
    Output,
    Overwrite,
    Restart,
    Scheduler,
    Workers,
    pairs,
    screen_width,
    show,
    warn,
)

if TYPE_CHECKING:
    from ..problem import Plan


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the config.")] = Path(),
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="An example; by default monterey.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft the config from your own table.")
    ] = None,
) -> None:
    """Write a working config to edit."""
    from . import starter

    if example and data:
        raise InputError("Give --example or --data, not both.")
    files, problem = (
        starter.from_table(data, folder) if data else (starter.from_example(example or "monterey"), None)
    )
    starter.write_files(folder, files)
    config = folder / starter.CONFIG_NAME
    command = "study" if b"\nstudy:" in b"\n" + files[starter.CONFIG_NAME] else "run"
    following = (
        f"It needs your help: {problem}\nThen: mcinv check {config}"
        if problem
        else f"Next: mcinv {command} {config}"
    )
    show([f"Wrote {config}", following])


def _read(path: Path) -> "Plan":
    """A table that is refused does not wait for Numba."""
    from ..config.loading import load_config
    from ..tables.table import read_table

    def takes() -> set[str]:
        from ..problem.compatibility import taken_by

        return taken_by(config)

    config, origin = load_config(path)
    table = read_table(config, origin, takes=takes)
    from ..problem import Plan

    return Plan.of(config, origin, table=table)


def check(
    config: ConfigPath,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table as it was understood.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot each sample's curves: .pdf, .png or .svg.")
    ] = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Show what was read and what will be fitted, without sampling."""
    plan = _read(config)
    from .description import describe_plan, unfit_samples

    show(describe_plan(plan))
    warn([*plan.notes, *unfit_samples(plan)])
    if table or plot:
        from .understood import plot_curves, write_understood

        check_outputs([table, plot], plan.inputs)
        for path, write in ((table, write_understood), (plot, plot_curves)):
            if path:
                write(plan.table, path, overwrite)
                show([f"Wrote {path}"])


def _plan_and_output(config: Path, output: Path | None) -> tuple["Plan", Path]:
    plan = _read(config)
    warn(plan.notes)
    return plan, output or plan.output or config.with_suffix(".h5")


def run(
    config: ConfigPath,
    output: Output = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    restart: Restart = False,
    models: Models = None,
) -> None:
    """Sample the posterior of every sample, or go on from an unfinished run."""
    plan, output = _plan_and_output(config, output)
    from ..answers.summary import overview
    from ..running.fit import Job
    from ..running.progress import ShownProgress
    from ..running.runner import Options, execute
    from ..store.result_reader import ResultFile

    execute(Job(plan), output, Options(workers, scheduler, overwrite, restart, ShownProgress()))
    file = ResultFile(output)
    show([overview(file, screen_width()), f"Wrote {output}"])
    if (file.read("diagnostics/status") != "ok").any():
        raise typer.Exit(INCOMPLETE)


def study(
    config: ConfigPath,
    output: Output = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    restart: Restart = False,
    models: Models = None,
) -> None:
    """Run the study that a config's `study` section describes."""
    plan, output = _plan_and_output(config, output)
    from ..running.progress import ShownProgress
    from ..running.runner import Options
    from ..studies.study import holds_study_of, run_study
    from .answering import show_study

    check_outputs([output, figure := output.with_suffix(".png"), caption_of(figure)], plan.inputs)
    # A study that was stopped between its result and its figure goes on from there.
    if overwrite or restart or figure.exists() or not holds_study_of(output, plan):
        run_study(plan, output, Options(workers, scheduler, overwrite, restart, ShownProgress()))
    show_study(output, output, overwrite)


def simulate(
    config: ConfigPath,
    output: Output = None,
    given: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter; others come from their priors."),
    ] = None,
    count: Annotated[
        int, typer.Option(min=1, metavar="N", help="Synthetic samples for each one in the table.")
    ] = 1,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N")] = None,
    noise: Annotated[bool, typer.Option(help="Add offsets and scatter.")] = True,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the true parameters.")
    ] = None,
    overwrite: Overwrite = False,
    models: Models = None,
) -> None:
    """Make a synthetic table, at the states of the config's table."""
    from ..answers.simulate import simulate_config
    from ..config.loading import load_config
    from ..store.export import write_csv, write_table
    from ..tables.table import input_paths

    settings, origin = load_config(config)
    check_outputs([output, truth], [config, *input_paths(settings.data, origin)])
    data, truths = simulate_config(config, pairs(given, "--set", "theta_c=1500"), count, seed, noise)
    if output is None:
        write_csv(sys.stdout, *data)
    for path, sheet in ((output, data), (truth, truths)):
        if path:
            write_table(path, *sheet, overwrite)
            print(f"Wrote {path}", file=sys.stderr)


def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    from ..config.schema import Config

    print(json.dumps(Config.model_json_schema(), indent=1))
