"""Start-up, workers, checkpoints, Dask, large runs and reports, reading, dense logs and the slow models.

python benchmarks/scaling.py [PART...]

The part slow_models fits the table that the variable SANDSTONES names, or else the example's.
"""

import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import cases
import numpy as np

import mcinv
from mcinv.store import checkpoint

MCINV = [sys.executable, "-m", "mcinv"]


LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
assert status in (0, 3), sys.argv
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000)
"""


def process(*command, **options):
    """Seconds and peak megabytes. The launcher is small, since a child's peak starts at its parent's size."""
    printed = subprocess.check_output([sys.executable, "-c", LAUNCHER, *map(str, command)], **options)
    return tuple(map(float, printed.split()))


def job(folder, count):
    cases.sandstones(count, np.geomspace(2, 100, 12)).to_csv(folder / f"{count}.csv", index=False)
    (folder / f"{count}.yaml").write_text(
        f"data: {{file: {count}.csv}}\nmodel: {{name: stress_sensitivity}}\n"
    )
    return folder / f"{count}.yaml"


def run(config, *options):
    return process(*MCINV, "run", config, "--overwrite", *options)


def startup(folder):
    monterey, one = [cases.CONFIGS / "monterey.yaml", "-o", folder / "monterey.h5"], job(folder, 1)
    run(*monterey), run(one)
    for name, measure in {
        "--help": lambda: process(*MCINV, "--help"),
        "one sample": lambda: run(one),
        "Monterey": lambda: run(*monterey),
    }.items():
        print(
            f"{name}: {{:.2f}} s, {{:.0f}} MB".format(
                *map(statistics.median, zip(*(measure() for _ in range(5)), strict=True))
            )
        )
    seconds, _ = process(*MCINV, "report", folder / "monterey.h5")
    print(f"Monterey report: {seconds:.1f} s, {(folder / 'monterey.html').stat().st_size / 1e6:.1f} MB")


def interrupting(folder):
    config, delays = job(folder, 1000), []
    for wait in (0.5, 2, 3):
        running = subprocess.Popen(
            [*MCINV, "run", config], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        time.sleep(wait)
        start = time.perf_counter()
        running.send_signal(signal.SIGINT)
        running.wait()
        delays.append(time.perf_counter() - start)
    print(f"Ctrl-C is answered within {max(delays):.2f} s")


def workers(folder):
    """In this process, so that start-up is left out."""
    small, large = job(folder, 100), job(folder, 1000)

    def seconds(config, **options):
        (folder / "r.h5").unlink(missing_ok=True)
        start = time.perf_counter()
        mcinv.run(config, folder / "r.h5", progress=False, **options)
        return time.perf_counter() - start

    seconds(small)
    # In turns, since the machine's speed drifts.
    rounds = [
        [seconds(config, workers=n) for config, n in ((small, 2), (large, 1), (large, 2))] for _ in range(3)
    ]
    hundred, one, two = np.transpose(rounds)
    print(
        f"1000 samples: {np.median(one):.1f} s on one worker, {np.median(two):.1f} s on two: "
        f"{np.median(one / two):.2f} times ({min(one / two):.2f} to {max(one / two):.2f}); "
        f"{np.median(two / hundred):.1f} times 100 samples"
    )
    import distributed

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        seconds(small, scheduler=client)
        cluster_seconds, forks = seconds(large, scheduler=client), seconds(large, workers=2)
        with mock.patch("mcinv.running.workers.CAN_FORK", False):
            threads = seconds(large, workers=2)
        print(
            f"two Dask workers: {cluster_seconds / forks:.2f} times the time of two forks, "
            f"{cluster_seconds / threads:.2f} times that of two threads"
        )


def checkpointing(folder):
    spent = {"add": 0.0, "draws": 0.0}

    def timed(function, part):
        def wrapper(first, *others):
            start = time.perf_counter()
            function(first, *others)
            if part == "add" or others[1].nbytes == 32_000:
                spent[part] += time.perf_counter() - start

        return wrapper

    mcinv.run(job(folder, 1), progress=False)
    config, start = job(folder, 300), time.perf_counter()
    with (
        mock.patch.object(checkpoint.Checkpoint, "add", timed(checkpoint.Checkpoint.add, "add")),
        mock.patch.object(checkpoint, "_write_at", timed(checkpoint._write_at, "draws")),
    ):
        mcinv.run(config, progress=False, workers=1)
    storing, draws = (100 * seconds / (time.perf_counter() - start) for seconds in spent.values())
    print(f"checkpointing: {storing - draws:.1f} % of a run, beside {draws:.1f} % for the draws' only write")


def reading(folder):
    for rows in (10_000, 100_000, 1_000_000):
        with (folder / "big.csv").open("w") as file:
            file.write("sample,P [MPa],rho [g/cm3],vp [km/s],vs [km/s]\n")
            file.writelines(
                f"s{n // 10},{5 + 5 * (n % 10)},2.25,{4 + n % 997 / 1000:.3f},{2.4 + n % 89 / 500:.3f}\n"
                for n in range(rows)
            )
        script = (
            "import sys; from mcinv.problem import Plan; Plan.read({'data': {'file': sys.argv[1]}, "
            "'model': {'name': 'empirical'}})"
        )
        print(
            f"reading {rows:,} rows, with start-up: {{:.1f}} s, {{:.0f}} MB".format(
                *process(sys.executable, "-c", script, folder / "big.csv")
            )
        )


def size(folder):
    run(job(folder, 1))
    for count in (150, 1000, 10_000):
        (fitting, memory), page = run(job(folder, count)), folder / f"{count}.html"
        seconds, _ = process(*MCINV, "report", folder / f"{count}.h5")
        opening, clicking = browsing(page)
        print(
            f"{count} samples: {fitting:.1f} s, {memory:.0f} MB. Report: {seconds:.1f} s, "
            f"{page.stat().st_size / 1e6:.1f} MB; it opens in {opening:.1f} s, "
            f"and a click draws in {clicking:.2f} s"
        )


def browsing(file):
    """Seconds until the page has its first plot, and from a click until a sample has its own."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        page.goto(file.as_uri())
        page.wait_for_selector(".js-plotly-plot")
        opened = time.perf_counter() - start
        page.wait_for_selector("#cross-plot.js-plotly-plot")
        (link := page.locator("#table tbody a").first).scroll_into_view_if_needed()
        start = time.perf_counter()
        link.click()
        page.wait_for_selector("#charts .js-plotly-plot")
        return opened, time.perf_counter() - start


def dense(folder):
    def seconds(rows, seed):
        start = time.perf_counter()
        mcinv.run(cases.config(cases.dense_log(rows)) | {"sampler": {"seed": seed}}, progress=False)
        return time.perf_counter() - start

    seconds(200, 0)
    short, long = np.mean([(seconds(200, seed), seconds(2000, seed)) for seed in range(1, 8)], axis=0)
    print(f"a log of 200 rows: {short:.2f} s; of 2000: {long:.2f} s, {long / short:.1f} times")


def slow_models(folder):
    table = Path(os.environ.get("SANDSTONES", cases.CONFIGS / "data" / "sandstones.csv"))
    configs = {
        "Mancos and Pierre": cases.CONFIGS / "mancos_pierre.yaml",
        "Kuster-Toksoz": cases.config(table, "kuster_toksoz"),
        "dilute": cases.config(table, "kuster_toksoz", scheme="dilute"),
        "dilute and binned": cases.config(table, "kuster_toksoz", scheme="dilute", spectrum="binned"),
    }
    for name, config in configs.items():
        start = time.perf_counter()
        result = mcinv.run(config, folder / f"{name}.h5", progress=False)
        converged = sum(sample.status == "ok" for sample in result)
        print(f"{name}: {time.perf_counter() - start:.0f} s; {converged} of {len(result.samples)} converge")


PARTS = {
    part.__name__: part
    for part in (startup, interrupting, workers, checkpointing, size, reading, dense, slow_models)
}

if __name__ == "__main__":
    print(cases.machine())
    for name in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as temporary:
            PARTS[name](Path(temporary))
