"""Compiling the sampler's entry points side by side, in processes that leave them in the cache."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ..compiled.cache import cache_folder
from ..compiled.gradient import Program
from ..compiled.jit import IS_CACHED
from ..compiled.random import named_seed, new_stream, random_indices
from ..posterior import prior_draws
from ..posterior.arrays import POINT, SERIES, Target
from ..posterior.kernel_calls import call_on_rows
from ..posterior.priors import COORDINATE
from ..posterior.target import log_densities, parameters_at, sane_positions
from . import diagnostics
from .chains import ChainSchedule, run_chains
from .mixture.density import new_mixture
from .moves import constrained_hmc, quadratic
from .moves.independence import held_proposals, log_weights
from .moves.leapfrog import Particles, leapfrog
from .moves.pull import Anchor, pulled_proposals, standard_residuals
from .moves.random_walk import RandomWalk
from .warmup.importance import Adaptation, adapt
from .warmup.optimisation import find_modes

_MOST_PROCESSES = 5
"""With so many, the largest function sets the time."""
_LOOP, _SHARED_LOOPS, _OWN_LOOPS = 200_000, 2900, 900
"""Compiling takes as long as so many runs of a loop of this length: shared out, and in each process."""


_QUICK_SHARE = 0.4
"""Of the shared work, for the quick sampler."""


def _calls(quick: bool) -> list[tuple[Any, ...]]:
    """Each entry point of one sampler, with arguments of the types that it is given, the slowest first."""
    row, table, blocks, axes = np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1, 1)), np.zeros(1, np.int64)
    target = Target(0, row, 0, row, np.zeros(1, COORDINATE), np.zeros(1, SERIES), np.zeros(1, POINT), 0.0)
    stream, mixture, manifold = (
        new_stream(named_seed(0)),
        new_mixture(4, 1),
        constrained_hmc.Manifold(table, table, 0),
    )
    of_both = [
        (diagnostics._describe, table, 0, row),
        (find_modes, target, table, axes, 0, 0, stream, False),
        (prior_draws._draw, target, stream, 0),
        (log_densities, target, table, 0),
        (parameters_at, target, table),
        (call_on_rows, 0, table, row, 0, 0),
    ]
    if quick:
        proposals = (pulled_proposals, target, Anchor(row, table, row, table), axes, table)
        held = (held_proposals, row, np.zeros((1, 1), np.int64), row)
        trajectories = (leapfrog, Program.of([], [], []), blocks, table, Particles(*[table] * 4), table, 0)
        return [proposals, *of_both, trajectories, (standard_residuals, target, table), held]
    schedule = ChainSchedule(0, 0, 0.0, 0.0, 0.0, 0.0)
    return [
        (run_chains, target, mixture, RandomWalk(blocks, axes), manifold, blocks, schedule, stream),
        (constrained_hmc._log_volumes, target, manifold, blocks),
        (adapt, target, blocks, Adaptation(0), stream),
        *of_both,
        (log_weights, target, mixture, blocks),
        (sane_positions, target, blocks),
        (quadratic._pull, blocks, table, table),
        (random_indices, stream, axes),
    ]


def _marker(quick: bool) -> Path | None:
    return (folder := cache_folder()) and folder / ("quick" if quick else "done")


def is_done(quick: bool) -> bool:
    """For the quick sampler, or for the general one. Only the one that a run starts with is made ahead."""
    slowest = _calls(quick)[0][0]
    return not IS_CACHED or bool(slowest.signatures) or bool((marker := _marker(quick)) and marker.exists())


def _processes(workers: int) -> int:
    return min(workers, _MOST_PROCESSES) if cache_folder() and sys.executable else 1


def expected_seconds(workers: int, quick: bool) -> float:
    """From the speed of this machine's Python."""

    def loop() -> float:
        start = time.perf_counter()
        sum(n * n for n in range(_LOOP))
        return time.perf_counter() - start

    return min(loop() for _ in range(10)) * (
        _OWN_LOOPS + _SHARED_LOOPS * (_QUICK_SHARE if quick else 1) / _processes(workers)
    )


def compile_unclaimed(claims: str, quick: bool) -> None:
    """Whoever first makes a function's folder compiles it."""
    for function, *arguments in _calls(quick):
        with contextlib.suppress(FileExistsError):
            os.mkdir(Path(claims) / function.__name__)
            function.compile(tuple(map(numba.typeof, arguments)))


def compile_all(meanwhile: Callable[[], object], workers: int, quick: bool) -> None:
    """What a helper fails to leave in the cache is compiled when it is first called."""
    helpers, quiet = [], subprocess.DEVNULL
    script = f"import gc, sys; gc.set_threshold(100_000); sys.path[:] = {sys.path!r}; "
    script += f"import {__name__} as precompile; precompile.compile_unclaimed(sys.argv[1], {quick})"
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as claims:
        try:
            for _ in range(_processes(workers) - 1):
                helpers.append(
                    subprocess.Popen(
                        [sys.executable, "-c", script, claims], stdin=quiet, stdout=quiet, stderr=quiet
                    )
                )
            meanwhile()
            compile_unclaimed(claims, quick)
            for helper in helpers:
                helper.wait()
        finally:
            for helper in helpers:
                helper.kill()
        if marker := _marker(quick):
            marker.touch()
