"""A forked copy of this process, which fits samples for the worker threads.

Threads share the interpreter's lock, which a quick fit holds for a sixth of its time. A fork has its own,
and starts at once with all compiled code loaded. It writes the draws itself, while they are still in its
cache. Only the parent writes the journal, which is what makes a sample count as finished.
"""

from __future__ import annotations

import contextlib
import gc
import itertools
import os
import signal
import sys
import warnings
from multiprocessing.connection import Connection, Pipe, wait
from typing import TYPE_CHECKING, NoReturn

from ..compiled.jit import compiler_lock

if TYPE_CHECKING:
    from ..store.checkpoint import Checkpoint
    from .fit import Job

CAN_FORK = sys.platform == "linux"
"""The system libraries of macOS are not safe in a fork."""


def _highest_descriptor() -> int:
    """Some containers allow a billion, and closing each of those in turn takes minutes."""
    try:
        return max(map(int, os.listdir("/proc/self/fd")))
    except OSError:
        return min(os.sysconf("SC_OPEN_MAX"), 1 << 16)


class Fork:
    """It serves three threads, so that a sample is always waiting. If it cannot start, or dies, they fit."""

    def __init__(self, job: Job, checkpoint: Checkpoint) -> None:
        self.job, self.checkpoint, self.parent = job, checkpoint, os.getpid()
        self.pid, self.closed = 0, False
        self.pipes, far_ends = zip(*(Pipe() for _ in range(3)), strict=True)
        with contextlib.suppress(OSError), warnings.catch_warnings():
            # The warning is of locks that other threads hold. The copy takes only the compiler's.
            warnings.simplefilter("ignore")
            with compiler_lock():
                self.pid = os.fork()
            if self.pid == 0:
                self._serve({end.fileno(): end for end in far_ends})
        for end in far_ends:
            end.close()

    def finish(self, pipe: Connection, index: int) -> None:
        try:
            pipe.send_bytes(b"%d" % index)
            line = pipe.recv_bytes()
        except (OSError, EOFError):
            if self.closed:
                raise
            line = self.checkpoint.write_draws(index, self.job.fit(index))
        self.checkpoint.enter(index, line)

    def close(self) -> None:
        self.closed = True
        if self.pid:
            with contextlib.suppress(OSError):
                os.kill(self.pid, signal.SIGKILL)
                os.waitpid(self.pid, 0)

    def _serve(self, pipes: dict[int, Connection]) -> NoReturn:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            # Collecting the parent's objects would copy their pages, and close descriptors reused here.
            gc.freeze()
            # It must hold neither the checkpoint's lock nor another pipe's end, in case the parent is killed.
            needed = sorted([*pipes, self.checkpoint.draws.fileno()])
            for kept, following in itertools.pairwise([2, *needed, _highest_descriptor() + 1]):
                os.closerange(kept + 1, following)
            while True:
                for descriptor in wait(list(pipes)):
                    pipe = pipes[descriptor]  # type: ignore[index]
                    fit = self.job.fit(index := int(pipe.recv_bytes()))
                    # Once the parent is dead, the file may be another run's.
                    if os.getppid() != self.parent:
                        os._exit(0)
                    pipe.send_bytes(self.checkpoint.write_draws(index, fit))
        finally:
            os._exit(0)
