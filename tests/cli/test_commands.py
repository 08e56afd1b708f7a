import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, ROOT, cli, plug, write_job

import mcinv
from mcinv.cli.starter import example_names


def test_init_check_run_and_summary(tmp_path):
    cli("init", tmp_path, "--example", "sandstones")
    assert "theta_c" in cli("check", tmp_path / "config.yaml").stdout
    done = cli("run", tmp_path / "config.yaml")
    assert (
        "12 of 12 samples converged" in done.stdout
        and "compliance form" in done.stdout
        and "Sampled" in done.stderr
    )
    path = tmp_path / "results" / "sandstones.h5"
    assert "A07" in cli("summary", path).stdout
    cli("summary", path, "--csv", tmp_path / "s.csv")
    row = pd.read_csv(tmp_path / "s.csv").query("sample == 'A07' and quantity == 'K_drys'").iloc[0]
    assert (row["unit"], row["median"]) == (
        "GPa",
        pytest.approx(np.median(mcinv.load(path)["A07"].posterior["K_drys"])),
    )


@pytest.mark.parametrize("name", example_names())
def test_every_example_is_complete(tmp_path, name):
    from mcinv.cli import starter
    from mcinv.problem import Plan

    starter.write_files(tmp_path, starter.from_example(name))
    assert Plan.read(tmp_path / "config.yaml").table.names


@pytest.mark.parametrize(
    ("table", "model"),
    [
        ("sandstones", "isotropic"),
        ("spectrum", "Cole-Cole"),
        ("mancos_pierre", "relaxation spectrum"),
        ("triaxial", "orthorhombic"),
    ],
)
def test_init_drafts_a_config_from_a_table(tmp_path, table, model):
    cli("init", tmp_path, "--data", CONFIGS / "data" / f"{table}.csv")
    assert model in cli("check", tmp_path / "config.yaml").stdout.split("Model:")[1].split("\n")[0]


def test_nothing_is_overwritten_unasked(tmp_path):
    job = write_job(tmp_path, plug())
    cli("run", job)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "--overwrite" in cli("run", job, status=2).stderr
    cli("run", job, "-o", tmp_path / "plugs.csv", "--overwrite", status=2)
    cli("summary", tmp_path / "job.h5", "--csv", tmp_path / "plugs.csv", status=2)
    cli("report", tmp_path / "job.h5", "-o", tmp_path / "job.h5", "--overwrite", status=2)
    cli("run", job, "-o", job / "r.h5", status=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    (tmp_path / "config.yaml").write_text("mine")
    cli("init", tmp_path, status=2)
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_help_imports_nothing_heavy():
    script = (
        "import sys, mcinv.cli; print({'numpy', 'numba', 'pandas', 'pydantic', 'h5py'} & sys.modules.keys())"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "set()\n"
    )


def test_an_installed_wheel_runs_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    source = tmp_path / "source"
    for name in ("mcinv", "configs"):
        shutil.copytree(ROOT / name, source / name)
        (source / name / "results").mkdir(exist_ok=True)
        (source / name / "results" / "monterey.h5").touch()
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl")], check=True
    )
    options = {
        "cwd": tmp_path,
        "env": os.environ
        | {"PYTHONPATH": str(tmp_path / "site"), "MCINV_CACHE_DIR": str(tmp_path / "cache")},
    }
    cli("init", "job", "--example", "sandstones", **options)
    done = cli("run", "job/config.yaml", **options)
    assert "12 of 12 samples converged" in done.stdout and "Compiling" in done.stderr
    assert not list((tmp_path / "site").rglob("*.h5"))
    cli("report", "job/results/sandstones.h5", **options)
