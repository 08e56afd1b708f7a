"""A fault at each write of a run, and the machine's other mishaps."""

import errno
import itertools
import os
import threading
import time

import numpy as np
import pytest
from helpers import assert_same_draws, config, plug, plugs

import mcinv
from mcinv.compiled import cache
from mcinv.compiled.jit import compiler_lock
from mcinv.errors import InterruptedRunError
from mcinv.running.forks import CAN_FORK, Fork
from mcinv.store import checkpoint, hdf5_output
from mcinv.studies.arviz_calls import MOST_PARETO_K, smoothed_weights

FULL = OSError(errno.ENOSPC, "No space left on device")


def fail_at(patch, number, fault):
    """Returns a list that holds something once write `number` was reached."""
    counter, reached = itertools.count(), []

    def failing(write):
        def counted(*arguments):
            if next(counter) == number:
                reached.append(write)
                if write.__name__ != "write":
                    raise fault
                arguments[0].error = FULL
            return write(*arguments)

        return counted

    writes = [(os, name) for name in ("pwrite", "replace", "fsync")]
    writes += [(checkpoint, "_write_all"), (checkpoint, "seal"), (hdf5_output._Unfailing, "write")]
    for owner, name in writes:
        patch.setattr(owner, name, failing(getattr(owner, name)))
    return reached


def test_a_fault_at_each_write_leaves_the_old_file_and_the_run_goes_on(tmp_path):
    source = config(plugs(2).groupby("sample").head(1), "elastic", sampler={"draws": 200})
    options = {"overwrite": True, "progress": False, "workers": 1}
    expected, path = mcinv.run(source, progress=False), tmp_path / "r.h5"
    for number in itertools.count():
        path.write_bytes(b"the old file")
        with pytest.MonkeyPatch.context() as patch:
            reached = fail_at(patch, number, KeyboardInterrupt() if number % 2 else FULL)
            try:
                mcinv.run(source, path, **options).close()
            except (mcinv.InputError, InterruptedRunError, KeyboardInterrupt):
                assert path.read_bytes() == b"the old file"
            else:
                assert not reached and number > 30
                return
        with mcinv.run(source, path, **options) as result:
            assert_same_draws(expected, result)


def test_what_a_full_disk_did_not_take_is_still_read_back(tmp_path):
    with hdf5_output._Unfailing(tmp_path / "r.h5", "w+") as file:
        file.write(b"on the disk")
        file.error = FULL
        file.seek(7)
        file.write(b"heap, ")
        file.write(b"and more")
        stale = bytearray(b"?" * 22)
        file.seek(3)
        assert file.readinto(stale) == 22
    assert stale == b"the heap, and more" + bytes(4)
    assert (tmp_path / "r.h5").read_bytes() == b"on the disk"


@pytest.mark.skipif(not CAN_FORK, reason="forks")
def test_a_fork_waits_for_whoever_is_compiling(monkeypatch):
    holding, events = threading.Event(), []

    def compile_slowly():
        with compiler_lock():
            holding.set()
            time.sleep(0.2)
            events.append("compiled")

    def fork():
        events.append("forked")
        raise OSError

    (thread := threading.Thread(target=compile_slowly)).start()
    holding.wait()
    monkeypatch.setattr(os, "fork", fork)
    Fork(None, None).close()
    thread.join()
    assert events == ["compiled", "forked"]


def test_each_kind_of_processor_has_its_own_cache(monkeypatch):
    usual = cache._for_this_processor("code")
    monkeypatch.setattr(cache.binding, "get_host_cpu_name", lambda: "another")
    assert cache._for_this_processor("code") != usual


def test_weights_that_are_tied_or_extreme_are_unreliable():
    for log_weights in (np.append(np.zeros(999), 500.0), np.repeat([0.0, 900.0], [3990, 10])):
        assert smoothed_weights(log_weights)[1] > MOST_PARETO_K


def test_a_cluster_with_no_workers_says_that_it_waits(capsys):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, processes=False, dashboard_address=None) as cluster:
        threading.Timer(2, cluster.scale, [1]).start()
        assert mcinv.run(config(plug()), scheduler=cluster).converged
    assert "Waiting for workers" in capsys.readouterr().err
