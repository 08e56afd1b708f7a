"""What a user waits for, against another version of mcinv, in turns within one run.

git worktree add /tmp/old 23447ef
python benchmarks/waiting.py /tmp/old [SANDSTONES.csv]
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cases

ROUNDS = 7


def seconds(tree, cache, config, *options):
    command = [sys.executable, "-m", "mcinv", "run", config, "-o", cache / "r.h5", "--overwrite", *options]
    environment = os.environ | {"PYTHONPATH": str(tree), "MCINV_CACHE_DIR": str(cache)}
    start = time.perf_counter()
    status = subprocess.run(command, cwd=tree, env=environment, capture_output=True).returncode
    assert status == (2 if config.stem == "refused" else 0)
    return time.perf_counter() - start


def compare(title, versions, rounds, *arguments):
    if rounds > 1:
        for version in versions:
            seconds(*version, *arguments)
    old, new = zip(
        *([seconds(*version, *arguments) for version in versions] for _ in range(rounds)), strict=True
    )
    ratio = statistics.median(b / a for a, b in zip(old, new, strict=True))
    print(
        f"{title}: {statistics.median(old):.2f} s, now {statistics.median(new):.2f} s; ratio {ratio:.2f}",
        flush=True,
    )


if __name__ == "__main__":
    print(cases.machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions = [
            (Path(sys.argv[1]).resolve(), folder / "old"),
            (cases.CONFIGS.parent.resolve(), folder / "new"),
        ]
        for tree, _ in versions:
            # As pip leaves an installed package.
            compileall.compile_dir(tree / "mcinv", quiet=1)
        tables = {
            "one": cases.sandstones(1),
            "refused": cases.sandstones(1).rename(columns={"pressure [MPa]": "pressure"}),
        }
        for title, table in tables.items():
            table.to_csv(folder / f"{title}.csv", index=False)
        files = {title: f"{title}.csv" for title in tables} | (
            {"real": Path(sys.argv[2]).resolve()} if sys.argv[2:] else {}
        )
        for title, file in files.items():
            (folder / f"{title}.yaml").write_text(
                f"data: {{file: {file}}}\nmodel: {{name: stress_sensitivity}}\n"
            )
        monterey = versions[0][0] / "configs" / "monterey.yaml"
        compare("first Monterey run", versions, 1, monterey)
        compare("Monterey, warm", versions, 3, monterey)
        compare("one sample", versions, ROUNDS, folder / "one.yaml")
        compare("a refused table", versions, ROUNDS, folder / "refused.yaml")
        if "real" in files:
            compare("the table, one worker", versions, 5, folder / "real.yaml", "--workers", "1")
