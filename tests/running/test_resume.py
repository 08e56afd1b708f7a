"""Real processes, killed at real moments."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import pytest
from helpers import COMMAND, assert_same_draws, cli, config, fit, plugs, write_job

import mcinv
from mcinv.running.forks import CAN_FORK

COUNT = 60
QUICK = "noise: {model_error: 0}\n"


DIE_AT = """
import os, shutil, signal, sys
from mcinv.cli import main
from mcinv.store import checkpoint
owner, name = {"os": os, "shutil": shutil, "checkpoint": checkpoint}[sys.argv.pop(1)], sys.argv.pop(1)
original = getattr(owner, name)
def die(*arguments, **options):
    if name == "replace" and "manifest" in str(arguments[0]):
        return original(*arguments)
    if name == "write_records":
        original(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)
setattr(owner, name, die)
main()
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return mcinv.run(
        write_job(tmp_path_factory.mktemp("unbroken"), plugs(COUNT), QUICK), workers=1, progress=False
    )


@pytest.fixture
def job(tmp_path, unbroken):
    return write_job(tmp_path, plugs(COUNT), QUICK)


def wait_for(process, job, finished):
    journal, deadline = job.with_suffix(".h5.partial") / "journal", time.monotonic() + 200
    while not (journal.exists() and journal.read_bytes().count(b"]\n") >= finished):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)
    return process


def start(job, finished, *options):
    return wait_for(
        subprocess.Popen(
            [*COMMAND, "run", job, "--workers", "1", *options],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ),
        job,
        finished,
    )


def killed(job, finished, *options):
    process = start(job, finished, *options)
    process.kill()
    process.communicate()


def resume(job, unbroken, *options):
    """Returns how many samples were kept."""
    said = cli("run", job, *options).stderr
    assert_same_draws(mcinv.load(job.with_suffix(".h5")), unbroken)
    assert not job.with_suffix(".h5.partial").exists()
    return int(said.split("earlier run: ")[1].split()[0]) if "earlier run" in said else 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_no_finished_sample(job, unbroken, number):
    process = start(job, 10)
    process.send_signal(number)
    said = process.communicate()[1]
    assert number == signal.SIGKILL or (
        process.returncode == 128 + number and "same command" in said and "Traceback" not in said
    )
    assert resume(job, unbroken) >= 10


def test_several_kills_in_a_row(job, unbroken):
    for finished in (0, 5, 30):
        killed(job, finished)
    assert resume(job, unbroken) >= 30


@pytest.mark.parametrize("moment", ["checkpoint write_records", "os fsync", "os replace", "shutil rmtree"])
def test_a_kill_in_the_final_write_loses_nothing_and_spares_the_old_result(job, unbroken, moment, sandstone):
    sandstone.save(job.with_suffix(".h5"))
    assert (
        subprocess.run(
            [sys.executable, "-c", DIE_AT, *moment.split(), "run", job, "--overwrite"], capture_output=True
        ).returncode
        == -9
    )
    assert len(mcinv.load(job.with_suffix(".h5"))) == (COUNT if moment == "shutil rmtree" else 1)
    assert resume(job, unbroken, "--overwrite") == COUNT


def test_a_disk_that_refuses_more_keeps_what_was_written(job, unbroken):
    process = start(job, 10)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
    said = process.communicate()[1]
    assert process.returncode == 1 and "are safe" in said and "Traceback" not in said
    assert resume(job, unbroken) >= 10


def test_a_system_without_pwrite_writes_the_same_result(job, unbroken, monkeypatch):
    monkeypatch.delattr(os, "pwrite")
    assert_same_draws(mcinv.run(job, workers=1, progress=False), unbroken)


def test_damage_to_the_checkpoint_costs_only_its_own_samples(job, unbroken):
    killed(job, 20)
    folder = job.with_suffix(".h5.partial")
    lines = (folder / "journal").read_bytes().split(b"\n")
    finished = sum(line.endswith(b"]") for line in lines)
    lines[3] = lines[3][:60] + b"\0" * 20 + lines[3][80:]
    (folder / "journal").write_bytes(b"\n".join(lines))
    (folder / "manifest.json").write_text("{")
    with h5py.File(unbroken.path) as whole, (folder / "draws").open("r+b") as draws:
        draws.seek((folder / "draws").read_bytes().index(whole["posterior/theta_c"][:, :, 7].tobytes()) + 100)
        draws.write(b"damage")
    assert resume(job, unbroken) == finished - 2


def test_a_resume_with_other_inputs_is_refused_with_what_changed(job, unbroken):
    killed(job, 3)
    original = job.read_text()
    job.write_text(original + "priors: {slope_K: 0}\n")
    assert "priors.slope_K" in cli("run", job, status=2).stderr
    write_job(job.parent, plugs(COUNT).assign(**{"density [g/cm3]": 2.3}))
    assert "data.density" in cli("run", job, "--overwrite", status=2).stderr
    write_job(job.parent, plugs(COUNT), QUICK)
    assert resume(job, unbroken, "--restart") == 0


def test_a_second_run_and_an_open_reader_do_no_harm(job, unbroken, sandstone):
    sandstone.save(job.with_suffix(".h5"))
    with h5py.File(job.with_suffix(".h5")) as notebook:
        first = start(job, 1, "--overwrite")
        first.send_signal(signal.SIGSTOP)
        try:
            assert "another run" in cli("run", job, "--overwrite", status=2).stderr
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate()
        assert first.returncode == 0 and notebook["posterior/theta_c"][:].shape == (4, 1000, 1)
    assert_same_draws(mcinv.load(job.with_suffix(".h5")), unbroken)


def test_a_cluster_that_loses_a_worker_gives_the_local_draws(job, unbroken):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        process = start(job, 6, "--scheduler", cluster.scheduler_address)
        os.kill(victim, signal.SIGKILL)
        assert process.poll() is None
        said = process.communicate()[1]
        assert process.returncode == 0, said
        assert_same_draws(mcinv.load(job.with_suffix(".h5")), unbroken)
        assert_same_draws(mcinv.run(config(plugs(3)), scheduler=client, progress=False), fit(plugs(3)))


def forks_of(process):
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return [int(pid) for task in tasks for pid in (task / "children").read_text().split()]


def is_running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


needs_forks = pytest.mark.skipif(not CAN_FORK, reason="workers are threads here")


@needs_forks
def test_a_run_outlives_a_killed_fork_and_gives_the_same_draws(job, unbroken):
    process = start(job, 8, "--workers", "2")
    os.kill(forks_of(process)[0], signal.SIGKILL)
    said = process.communicate()[1]
    assert process.returncode == 0, said
    assert_same_draws(mcinv.load(job.with_suffix(".h5")), unbroken)


@needs_forks
def test_a_disk_that_refuses_the_forks_draws_stops_the_run_and_keeps_the_rest(job, unbroken):
    process = start(job, 8, "--workers", "2")
    forks, room = forks_of(process), 200_000
    # Enough for the whole journal, so that only draws fail.
    for pid in (process.pid, *forks):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, room))
    said = process.communicate()[1]
    assert len(forks) == 2 and process.returncode == 1 and "are safe" in said and "Traceback" not in said
    assert (job.with_suffix(".h5.partial") / "journal").stat().st_size < room
    assert (
        8 <= resume(job, unbroken) == int(said.split(f" of {COUNT} samples are safe")[0].split()[-1]) < COUNT
    )


@needs_forks
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_forks_end_with_their_run_and_do_not_hold_its_lock(job, unbroken, number):
    process = start(job, 8, "--workers", "2")
    forks = forks_of(process)
    process.send_signal(number)
    assert len(forks) == 2 and "Traceback" not in process.communicate()[1]
    assert resume(job, unbroken) >= 6
    assert not any(map(is_running, forks))


@needs_forks
def test_a_machine_that_refuses_forks_uses_threads(job, unbroken, monkeypatch):
    def refuse():
        refused.append(True)
        raise BlockingIOError

    refused = []
    monkeypatch.setattr(os, "fork", refuse)
    assert_same_draws(mcinv.run(job, workers=2, progress=False), unbroken)
    assert refused
