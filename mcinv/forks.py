"""A forked copy of this process, which fits samples for the worker threads.

Threads share the interpreter's lock, which a quick fit holds for a sixth of its time. A fork has its own,
and starts at once with all compiled code loaded. It writes no file: each fit comes back to its thread.
"""

from __future__ import annotations

import contextlib
import gc
import itertools
import mmap
import os
import pickle
import signal
import sys
import warnings
from multiprocessing.connection import Pipe, wait
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from .fit import Job
    from .io.record import Fit

CAN_FORK = sys.platform == "linux"
"""The system libraries of macOS are not safe in a fork."""


class _Channel:
    """A pipe, and shared memory for the arrays, so that the fork never waits to hand a fit over."""

    def __init__(self, size: int) -> None:
        (self.ours, self.theirs), self.memory = Pipe(), mmap.mmap(-1, size)

    def send(self, fit: Fit) -> None:
        sizes: list[int] = []
        self.memory.seek(0)
        rest = pickle.dumps(
            fit, 5, buffer_callback=lambda array: sizes.append(self.memory.write(array.raw()))
        )
        self.theirs.send_bytes(pickle.dumps((rest, sizes)))

    def receive(self) -> Fit:
        """Its arrays are views, which last until the next request on this channel."""
        rest, sizes = pickle.loads(self.ours.recv_bytes())
        ends = itertools.pairwise(itertools.accumulate(sizes, initial=0))
        fit: Fit = pickle.loads(rest, buffers=[memoryview(self.memory)[start:stop] for start, stop in ends])
        return fit


class Fork:
    """It serves three threads, so that a sample is always waiting. If it cannot start, or dies, they fit."""

    def __init__(self, job: Job) -> None:
        self.job, self.pid, self.closed = job, 0, False
        self.channels = [_Channel(job.bytes_per_fit) for _ in range(3)]
        with contextlib.suppress(OSError), warnings.catch_warnings():
            # The warning is of locks that other threads hold, and the copy takes none of theirs.
            warnings.simplefilter("ignore")
            self.pid = os.fork()
            if self.pid == 0:
                self._serve()
        for channel in self.channels:
            channel.theirs.close()

    def fit(self, channel: _Channel, index: int) -> Fit:
        try:
            channel.ours.send_bytes(b"%d" % index)
            return channel.receive()
        except (OSError, EOFError):
            if self.closed:
                raise
        return self.job.fit(index)

    def close(self) -> None:
        self.closed = True
        if self.pid:
            with contextlib.suppress(OSError):
                os.kill(self.pid, signal.SIGKILL)
                os.waitpid(self.pid, 0)

    def _serve(self) -> NoReturn:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            # Collecting the parent's objects would copy their pages, and close descriptors reused here.
            gc.freeze()
            # It must hold neither the checkpoint's lock nor another pipe's end, in case the parent is killed.
            channels = {channel.theirs.fileno(): channel for channel in self.channels}
            for kept, following in itertools.pairwise([2, *sorted(channels), os.sysconf("SC_OPEN_MAX")]):
                os.closerange(kept + 1, following)
            while True:
                for descriptor in wait(list(channels)):
                    channel = channels[descriptor]  # type: ignore[index]
                    channel.send(self.job.fit(int(channel.theirs.recv_bytes())))
        finally:
            os._exit(0)
