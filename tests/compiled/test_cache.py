import errno
import os
import platform
import re
import shutil
import subprocess
import sys

import numba
import pytest
from helpers import CONFIGS, ROOT
from numba.core import caching

from mcinv.compiled import cache as jit
from mcinv.compiled.jit import entry_point
from mcinv.compiled.random import named_seed
from mcinv.problem import Plan
from mcinv.sampling import native, precompile
from mcinv.sampling.run import Goal

PROBE = """
import sys, numpy as np
from mcinv.compiled.jit import on_first_compile
from mcinv.posterior.target import log_densities
from mcinv.problem import Plan
with on_first_compile(lambda: print("compiled")):
    target = Plan.read(sys.argv[1]).problem(0).target
    print(log_densities(target, np.full((len(target.coordinates), 1), 0.1), 0).sum())
"""


def probe(source, folder=ROOT, **environment):
    done = subprocess.run(
        [sys.executable, "-c", PROBE, source],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return "compiled" in done.stdout, float(done.stdout.split()[-1])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
def test_kernels_are_right_without_avx_512():
    source = str(CONFIGS / "sandstones.yaml")
    for processor in ("haswell", "x86-64"):
        assert probe(source, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")[1] == pytest.approx(
            probe(source)[1], rel=1e-12
        )


def test_only_an_edit_of_the_code_or_damage_to_the_cache_compiles_again(tmp_path):
    shutil.copytree(ROOT / "mcinv", tmp_path / "mcinv")
    source, cache = str(CONFIGS / "sandstones.yaml"), {"MCINV_CACHE_DIR": str(tmp_path / "cache")}
    compiled, before = probe(source, tmp_path, **cache)
    assert compiled and probe(source, tmp_path, **cache) == (False, before)
    assert not list((tmp_path / "mcinv").rglob("*.nbc"))
    assert not probe(str(CONFIGS / "reservoir.yaml"), tmp_path, **cache)[0]
    for number, path in enumerate((tmp_path / "cache").rglob("*.nb[ci]")):
        path.write_bytes(path.read_bytes()[: number * 40])
    assert probe(source, tmp_path, **cache) == (True, before)
    assert probe(source, tmp_path, **cache) == (False, before)
    edited = tmp_path / "mcinv" / "physics" / "stiffness.py"
    edited.write_text(edited.read_text().replace("bulk + (4 / 3) * shear", "bulk + 1.4 * shear"))
    assert probe(source, tmp_path, **cache)[1] != before


def test_an_edit_of_any_compiled_source_at_any_depth_changes_the_cache(tmp_path, monkeypatch):
    package = shutil.copytree(ROOT / "mcinv", tmp_path / "mcinv")
    monkeypatch.setattr(jit, "_PACKAGE", package)
    marks = re.compile(r"@(formula|step|routine|entry_point|intrinsic)\b|numba\.extending|\bdeclare\(")
    compiled = [path for path in package.rglob("*.py") if marks.search(path.read_text(encoding="utf-8"))]
    assert package / "sampling" / "moves" / "constrained_hmc.py" in compiled
    seen = {jit.source_fingerprint.__wrapped__()}
    for path in compiled:
        path.write_bytes(path.read_bytes() + b"#")
        seen.add(jit.source_fingerprint.__wrapped__())
    assert len(seen) == len(compiled) + 1


def test_a_full_disk_costs_only_the_cache(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def twice(x):
        return 2 * x

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert entry_point(twice)(2.0) == 4


def test_what_is_compiled_ahead_is_what_a_run_calls(monterey):
    problem = Plan.read(CONFIGS / "monterey.yaml").problem(0)
    native.sample(problem.target, Goal(), named_seed(1), problem.values)
    native.sample(problem.target, Goal(evaluations=500_000), named_seed(1), problem.values)
    for function, *arguments in [*precompile._calls(quick=True), *precompile._calls(quick=False)]:
        assert tuple(map(numba.typeof, arguments)) in function.signatures, function
