"""The paths that other systems take, as far as they can be taken on this one."""

import csv
import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from helpers import COMMAND, assert_same_draws, cli, config, fit, plug, plugs, write_job

import mcinv
from mcinv.running import cores, workers
from mcinv.store import files


def test_with_no_fork_and_no_positioned_write_the_draws_are_the_same(monkeypatch):
    sections = {"sampler": {"draws": 100}, "noise": {"model_error": 0}}
    forked = mcinv.run(config(plugs(42), **sections), workers=2, progress=False)
    monkeypatch.setattr(workers, "CAN_FORK", False)
    for name in ("fork", "pwrite", "posix_fadvise", "sched_getaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    assert_same_draws(forked, mcinv.run(config(plugs(42), **sections), workers=2, progress=False))


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_runs_with_a_note(code, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    assert mcinv.run(config(plug())).converged and "no locks" in capsys.readouterr().err


def test_windows_locks_through_its_own_library(tmp_path, monkeypatch):
    def locking(descriptor, mode, size):
        if taken:
            raise PermissionError
        taken.append(descriptor)

    taken = []
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    with (
        files.locked(tmp_path / "lock") as held,
        pytest.raises(BlockingIOError),
        files.locked(tmp_path / "lock"),
    ):
        pass
    assert held


def test_where_an_open_file_cannot_be_replaced_both_results_live_on(tmp_path, monkeypatch):
    def replace(new, old, usual=os.replace):
        if str(old) in {
            os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd")
        }:
            raise PermissionError(errno.EACCES, "in use")
        usual(new, old)

    monkeypatch.setattr(os, "replace", replace)
    first, second = (
        mcinv.run(config(plug(name)), tmp_path / "a.h5", overwrite=True, progress=False) for name in "ab"
    )
    assert (first.summary()["sample"][0], second.samples) == ("a", ["b"])
    with open(tmp_path / "a.h5", "rb"), pytest.raises(OSError, match="open in another program"):
        mcinv.run(config(plug("c")), tmp_path / "a.h5", overwrite=True, progress=False)


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "max 100000", "job/cpu.max": "300000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_workers(contents, expected, tmp_path, monkeypatch):
    for name, text in (contents | {"own": "0::/job/step"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.available_cores() == expected


def test_a_reader_that_leaves_does_not_stop_the_run(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    job = write_job(tmp_path, plug().rename(columns={"vp [km/s]": "vp"}))
    assert subprocess.run([*COMMAND, "run", job], stdout=writer, stderr=writer).returncode == 0
    assert mcinv.load(tmp_path / "job.h5").converged


def test_init_works_through_a_symbolic_link(tmp_path):
    (tmp_path / "deep" / "down").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "deep" / "down")
    plug().to_csv(tmp_path / "plugs.csv", index=False)
    cli("init", "link/job", "--data", "plugs.csv", cwd=tmp_path)
    for path in ("link/job/config.yaml", "deep/down/job/config.yaml"):
        cli("check", path, cwd=tmp_path)


def test_a_csv_file_has_the_mark_that_excel_needs_only_if_it_needs_it(tmp_path):
    for name, marked in (("Göteborg θ", True), ("plain", False)):
        result = fit(plug(name))
        cli("summary", result.path, f"--csv=~/{marked}.csv", env=os.environ | {"HOME": str(tmp_path)})
        assert (tmp_path / f"{marked}.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked
        with open(tmp_path / f"{marked}.csv", encoding="utf-8-sig") as file:
            assert next(csv.DictReader(file))["sample"] == name
