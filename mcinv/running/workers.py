"""Fitting many samples at once, on this machine or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .forks import CAN_FORK, Fork

if TYPE_CHECKING:
    from distributed import Client, Future

    from ..store.checkpoint import Checkpoint
    from ..store.record import Fit
    from .fit import Job

_WORTH_A_FORK = 20
"""Samples for each worker."""
_BATCH_SECONDS = 0.5
_BATCH_BYTES = 50_000_000


def on_this_machine(
    job: Job, indices: Sequence[int], checkpoint: Checkpoint, workers: int
) -> Generator[int, None, None]:
    """Yields as samples finish."""

    def finish(index: int) -> None:
        checkpoint.add(index, job.fit(index))

    if workers > 1 and CAN_FORK and len(indices) >= _WORTH_A_FORK * workers:
        # The first few load the compiled code, once for all.
        first, indices = indices[: 2 * workers], indices[2 * workers :]
        yield from _on_threads([finish] * workers, first)
        with contextlib.ExitStack() as stack:
            forks = [stack.enter_context(contextlib.closing(Fork(job, checkpoint))) for _ in range(workers)]
            yield from _on_threads(
                [functools.partial(fork.finish, pipe) for fork in forks for pipe in fork.pipes], indices
            )
    else:
        yield from _on_threads([finish] * workers, indices)


def _on_threads(
    finishers: Sequence[Callable[[int], None]], indices: Sequence[int]
) -> Generator[int, None, None]:
    """The calling thread only waits, so it hears Ctrl-C at once."""
    waiting, finished, stop = iter(indices), queue.SimpleQueue[BaseException | None](), threading.Event()
    taking = threading.Lock()

    def work(finish: Callable[[int], None]) -> None:
        try:
            while not stop.is_set():
                with taking:
                    index = next(waiting, None)
                if index is None:
                    return
                finish(index)
                finished.put(None)
        except BaseException as error:
            finished.put(error)

    for finish in finishers[: len(indices)]:
        threading.Thread(target=work, args=(finish,), daemon=True).start()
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
            if finished.empty() and left > _WORTH_A_FORK * len(finishers):
                # Waking for every sample would take time from the workers.
                time.sleep(0.05)
    finally:
        stop.set()


def connect(address: Any) -> Client:
    """To an address, or to a cluster such as a LocalCluster."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install mcinv with its extra: pip install '.[cluster]'."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None


def _fit_batch(job: Job, version: str) -> tuple[list[Fit], float]:
    from ..compiled.cache import EVERYTHING, source_fingerprint

    if version != source_fingerprint(EVERYTHING):
        raise InputError(
            "A Dask worker has other versions of mcinv, Numba or NumPy than this process. Install the same."
        )
    fits, seconds = [], []
    for index in range(len(job)):
        start = time.perf_counter()
        fits.append(job.fit(index))
        seconds.append(time.perf_counter() - start)
    return fits, sorted(seconds)[len(seconds) // 2]


def on_cluster(
    job: Job, indices: Sequence[int], checkpoint: Checkpoint, client: Client, say: Callable[[str], None]
) -> Generator[int, None, None]:
    """Each task carries its own rows and returns its draws, so workers need no shared files."""
    from distributed import CancelledError, KilledWorker, as_completed

    from ..compiled.cache import EVERYTHING, source_fingerprint

    if client.status != "running":
        raise InputError("The Dask client is closed. Make a new one, or give the scheduler's address.")
    if not client.nthreads():
        say("Waiting for workers: the Dask cluster has none yet.")
    first_of: dict[Future, int] = {}
    running, place, size, version = as_completed(loop=client.loop), 0, 2, source_fingerprint(EVERYTHING)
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
            size = max(1, int(min(_BATCH_SECONDS / max(seconds, 1e-3), _BATCH_BYTES / job.bytes_per_fit)))
            for index, fit in enumerate(fits, first_of.pop(future)):
                checkpoint.add(index, fit)
            yield len(fits)
    except (CancelledError, KilledWorker, ImportError) as error:
        raise ConnectionError(f"the cluster failed ({type(error).__name__}: {error})") from None
    finally:
        if first_of and client.status == "running":
            client.cancel(list(first_of))
