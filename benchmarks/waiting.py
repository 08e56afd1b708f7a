"""What a user waits for, against another version of mcinv, in turns within one run.

git worktree add ../old 3bc5b27
python benchmarks/waiting.py ../old [CONFIG...]

Each config is run by one worker. Without any, the waits of a new user are timed.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cases


def seconds(tree, cache, config, *options):
    command = [sys.executable, "-m", "mcinv", "run", config, "-o", cache / "r.h5", "--overwrite", *options]
    environment = os.environ | {"PYTHONPATH": str(tree), "MCINV_CACHE_DIR": str(cache)}
    start = time.perf_counter()
    status = subprocess.run(command, cwd=tree, env=environment, capture_output=True).returncode
    assert status in ((2,) if config.stem == "refused" else (0, 3))
    return time.perf_counter() - start


def compare(title, versions, rounds, *arguments, warm=True):
    for version in versions if warm else ():
        seconds(*version, *arguments)
    old, new = zip(
        *([seconds(*version, *arguments) for version in versions] for _ in range(rounds)), strict=True
    )
    ratio = statistics.median(b / a for a, b in zip(old, new, strict=True))
    print(
        f"{title}: {statistics.median(old):.2f} s, now {statistics.median(new):.2f} s; ratio {ratio:.2f}",
        flush=True,
    )


def new_user(versions, folder, rounds):
    monterey = versions[0][0] / "configs" / "monterey.yaml"
    compare("first Monterey run", versions, 1, monterey, warm=False)
    compare("Monterey, warm", versions, rounds, monterey, warm=False)
    tables = {
        "one sample": cases.sandstones(1),
        "refused": cases.sandstones(1).rename(columns={"pressure [MPa]": "pressure"}),
        "200 rows": cases.dense_log(200),
        "20000 rows": cases.dense_log(20_000),
    }
    for title, table in tables.items():
        table.to_csv(folder / f"{title}.csv", index=False)
        config = folder / f"{title}.yaml"
        config.write_text(f"data: {{file: {title}.csv}}\nmodel: {{name: stress_sensitivity}}\n")
        compare(title, versions, rounds, config)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of the other version")
    parser.add_argument("configs", nargs="*", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    print(cases.machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions = [
            (options.other.resolve(), folder / "old"),
            (cases.CONFIGS.parent.resolve(), folder / "new"),
        ]
        for tree, _ in versions:
            # As pip leaves an installed package.
            compileall.compile_dir(tree / "mcinv", quiet=1)
        for config in options.configs:
            compare(config.stem, versions, options.rounds, config.resolve(), "--workers", "1")
        if not options.configs:
            new_user(versions, folder, options.rounds)
