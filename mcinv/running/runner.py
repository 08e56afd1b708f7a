"""Running a job into a result file, going on from any earlier attempt."""

import contextlib
import hashlib
import json
import platform
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from .. import __version__
from ..compiled.cache import source_fingerprint
from ..compiled.jit import on_first_compile
from ..config.loading import to_json
from ..errors import InputError, InterruptedRunError
from ..problem import Plan
from ..sampling import precompile
from ..store.checkpoint import Checkpoint
from ..store.outputs import check_outputs, seen_from
from ..store.result_reader import ResultFile
from ..store.result_writer import Contents
from ..vocabulary.columns import describes_rock
from .cores import MOST_WORKERS, available_cores
from .fit import Job
from .progress import Progress
from .workers import connect, on_cluster, on_this_machine

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    scheduler: "str | Client | None" = None
    overwrite: bool = False
    restart: bool = False
    progress: Progress = field(default_factory=Progress)
    is_temporary: bool = False


def execute(job: Job, output: Path, options: Options, reuse: bool = False) -> None:
    """With `reuse`, a result of the very same inputs is left as it is."""
    plan, progress = job.plan, options.progress
    check_outputs([output], plan.inputs)
    if options.workers is not None and not 1 <= options.workers <= MOST_WORKERS:
        raise InputError(f"workers must be at least 1 and at most {MOST_WORKERS}, not {options.workers}.")
    identity = _identity(job)
    digest = _digest(json.dumps(identity, sort_keys=True).encode())
    if reuse and not options.restart and _inputs_of(output) == digest:
        return
    # A study's own fit that can no longer be read holds nothing to lose.
    overwrite = options.overwrite or (reuse and output.is_file() and _inputs_of(output) is None)
    checkpoint = Checkpoint(output, _contents(plan, digest, output), identity, overwrite)
    try:
        with contextlib.ExitStack() as stack:
            client: Any = options.scheduler
            if client is not None and not hasattr(client, "submit"):
                client = stack.enter_context(contextlib.closing(connect(client)))
            stack.enter_context(checkpoint.opened(options.restart))
            if not checkpoint.locked:
                progress.say(
                    f"Note: this file system has no locks, so see that no other run writes {output}."
                )
            indices = checkpoint.unfinished
            if len(indices) < len(job):
                progress.say(
                    f"Going on from an earlier run: {len(job) - len(indices)} of {len(job)} samples are done."
                )
            workers = options.workers or available_cores()
            quick = all(problem.model.nearly_gaussian for problem in plan.examples)
            is_native = client is None and plan.config.sampler.backend == "native"
            if is_native and indices and not precompile.is_done(quick):
                progress.compiling_sampler(precompile.expected_seconds(workers, quick))
                precompile.compile_all(lambda: [problem.target for problem in plan.examples], workers, quick)
            else:
                stack.enter_context(on_first_compile(progress.compiling_model))
            if client is None:
                # The matrices are small, and the library's idle threads would spin on the workers' cores.
                stack.enter_context(threadpool_limits(1, "blas"))
                finishing = on_this_machine(job, indices, checkpoint, workers)
            else:
                finishing = on_cluster(job, indices, checkpoint, client, progress.say)
            with (
                contextlib.closing(finishing),
                progress.counting(len(job) - len(indices), len(job)) as advance,
            ):
                for count in finishing:
                    advance(count)
            checkpoint.publish(job.judged_together(checkpoint.records))
    except OSError as error:
        done, cause = int((checkpoint.places >= 0).sum()), error.strerror or str(error)
        if not done and not isinstance(error, ConnectionError):
            raise InputError(
                f"{output}: cannot be written ({cause}). Choose another place, or make room."
            ) from None
        if options.is_temporary:
            raise InterruptedRunError(
                f"The run stopped: {cause}. It had no `output`, so nothing is kept. Give one, and a run can "
                "go on."
            ) from None
        raise InterruptedRunError(
            f"{output}: the run stopped: {cause}. "
            f"{done} of {len(job)} samples are safe in {checkpoint.folder}. "
            "Mend the cause, and run the same command to go on."
        ) from None


def _inputs_of(path: Path) -> str | None:
    try:
        with contextlib.closing(ResultFile(path)) as file:
            if file.members("posterior"):
                file.check_draws()
            return str(file.attributes["inputs_digest"])
    except InputError:
        return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _contents(plan: Plan, digest: str, output: Path) -> Contents:
    config = plan.config
    rock = ", saturated rock" if plan.apparent else ", dry rock" if plan.substitutes else ""
    packages = {name: metadata.version(name) for name in ("numba", "numpy", "h5py", "emcee")}
    return Contents(
        plan.table,
        [(q.name, q.unit, q.meaning + rock * describes_rock(q.name)) for q in plan.quantities],
        (config.sampler.chains, config.sampler.draws) if config.keep == "draws" else None,
        list(dict.fromkeys(name for problem in plan.examples for name in problem.constants)),
        {
            "config": to_json(plan.resolved_config()),
            "inputs_digest": digest,
            "inputs": json.dumps(seen_from(output, plan.inputs)),
            **plan.function,
            "seed": config.sampler.seed,
            "versions": json.dumps({"mcinv": __version__, "python": platform.python_version(), **packages}),
            "model": plan.title,
            "priors": json.dumps(
                {p.name: str(p.prior) for problem in plan.examples for p in problem.parameters if p}
            ),
            "headline": json.dumps(
                list(dict.fromkeys(name for problem in plan.examples for name in problem.headline))
            ),
            "statements": json.dumps(plan.statements),
            "notes": json.dumps(plan.notes),
        },
    )


def _identity(job: Job) -> dict[str, Any]:
    """All that decides the draws. A resume must match it."""
    plan, table = job.plan, job.plan.table
    columns = {name: _digest(values.tobytes()) for name, values in table.rows.numbers.items()}
    columns["sample"] = _digest(json.dumps(table.names).encode() + table.starts.tobytes())
    columns["truths"] = "" if job.truths is None else _digest(job.truths.tobytes())
    settings = plan.resolved_config().model_dump(exclude_none=True, exclude={"data", "output", "study"})
    return {**settings, **plan.function, "data": columns, "code": f"{__version__} {source_fingerprint()}"}
