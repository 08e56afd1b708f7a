"""Fitting many samples at once, on local threads or on a Dask cluster."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from .fit import Job
    from .io.record import Fit

Keep = Callable[[int, "Fit"], None]
_BATCH_SECONDS = 0.5
_BATCH_BYTES = 50_000_000


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(job: Job, indices: Sequence[int], keep: Keep, workers: int) -> Generator[int, None, None]:
    """Yields as samples finish. The calling thread only waits, so it hears Ctrl-C at once."""
    waiting, finished, stop = iter(indices), queue.SimpleQueue[BaseException | None](), threading.Event()
    taking = threading.Lock()

    def work() -> None:
        try:
            while not stop.is_set():
                with taking:
                    index = next(waiting, None)
                if index is None:
                    return
                keep(index, job.fit(index))
                finished.put(None)
        except BaseException as error:
            finished.put(error)

    for _ in range(min(workers, len(indices))):
        threading.Thread(target=work, daemon=True).start()
    try:
        left = len(indices)
        while left:
            try:
                failure = finished.get(timeout=0.2)
            except queue.Empty:
                continue
            if failure:
                raise failure
            left -= 1
            yield 1
    finally:
        stop.set()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install mcinv with its extra: pip install '.[cluster]'."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None


def _fit_batch(job: Job, version: str) -> tuple[list[Fit], float]:
    from .compiled.jit import source_fingerprint

    if version != source_fingerprint():
        raise InputError(
            "A Dask worker has other versions of mcinv, Numba or NumPy than this process. Install the same."
        )
    fits, seconds = [], []
    for index in range(len(job)):
        start = time.perf_counter()
        fits.append(job.fit(index))
        seconds.append(time.perf_counter() - start)
    return fits, sorted(seconds)[len(seconds) // 2]


def on_cluster(job: Job, indices: Sequence[int], keep: Keep, client: Any) -> Generator[int, None, None]:
    """Each task carries its own rows and returns its draws, so workers need no shared files."""
    from distributed import CancelledError, KilledWorker, as_completed

    from .compiled.jit import source_fingerprint

    sampler = job.plan.config.sampler
    sample_bytes = (
        8 * sampler.chains * sampler.draws * len(job.plan.quantities)
        if job.plan.config.keep == "draws"
        else 1e4
    )
    first_of: dict[Any, int] = {}
    running, place, size, version = as_completed(loop=client.loop), 0, 2, source_fingerprint()
    try:
        while place < len(indices) or first_of:
            threads = max(1, sum(client.nthreads().values()))
            while place < len(indices) and len(first_of) < 2 * threads + 1:
                # Batches shrink towards the end, so that all workers finish together.
                count = max(1, min(size, (len(indices) - place) // (2 * threads)))
                while indices[place + count - 1] != indices[place] + count - 1:
                    count -= 1
                future = client.submit(
                    _fit_batch, job.part(indices[place], indices[place] + count), version, pure=False
                )
                first_of[future], place = indices[place], place + count
                running.add(future)
            future = next(running)
            fits, seconds = future.result()
            size = max(1, int(min(_BATCH_SECONDS / max(seconds, 1e-3), _BATCH_BYTES / sample_bytes)))
            for index, fit in enumerate(fits, first_of.pop(future)):
                keep(index, fit)
            yield len(fits)
    except (CancelledError, KilledWorker, ImportError) as error:
        raise ConnectionError(f"the cluster failed ({type(error).__name__}: {error})") from None
    finally:
        if first_of and client.status == "running":
            client.cancel(list(first_of))
