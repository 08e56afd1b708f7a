import os
import subprocess
import sys

import arviz
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import CONFIGS, DATA, ROOT, assert_same_draws, cli, config, fit, plug, plugs, write_job

import mcinv
from mcinv.starter import example_names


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
    from mcinv import starter
    from mcinv.problem import Plan

    starter.write_files(tmp_path, starter.from_example(name))
    assert Plan.read(tmp_path / "config.yaml").table.names


@pytest.mark.parametrize(
    ("table", "model"),
    [
        ("sandstones", "isotropic"),
        ("spectrum", "Cole-Cole"),
        ("mancos_pierre", "dispersive"),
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


def test_one_failing_sample_costs_no_other(tmp_path):
    job = write_job(
        tmp_path,
        pd.concat([plug("good"), plug("light").assign(**{"density [g/cm3]": np.nan}), plug("short")[:1]]),
    )
    assert "density is not given" in " ".join(cli("run", job, status=3).stdout.split())
    result = mcinv.load(tmp_path / "job.h5")
    assert [sample.status for sample in result] == ["ok", "failed", "failed"]
    assert np.isnan(result["light"].posterior["theta_c"]).all()
    cli("report", tmp_path / "job.h5")
    assert len(result.predict("vp", at={"pressure": 10})) == 1


def test_draws_depend_on_the_seed_and_the_name_alone():
    one, two = (mcinv.run(config(plugs(4)), workers=workers, progress=False) for workers in (1, 2))
    assert_same_draws(one, two)
    np.testing.assert_array_equal(
        fit(plug("s2", 2))["s2"].posterior["theta_c"], one["s2"].posterior["theta_c"]
    )
    assert (
        fit(plug("s2", 2), sampler={"seed": 2})["s2"].posterior["theta_c"] != one["s2"].posterior["theta_c"]
    ).all()


def test_arviz_opens_the_result_and_agrees_that_it_converged(monterey):
    opened = arviz.from_netcdf(monterey.path)
    draws = opened.posterior["C11_drys"]
    assert (
        draws.dims == ("chain", "draw", "specimen")
        and draws.shape == (4, 1000, 18)
        and draws.attrs["units"] == "GPa"
    )
    np.testing.assert_array_equal(draws.sel(specimen="6"), monterey["6"].posterior["C11_drys"])
    main = ["theta_c", "phi_c0", "delta", "C33_drys"]
    assert max(arviz.rhat(opened, var_names=main)[name].max() for name in main) <= 1.01
    assert (
        min(
            arviz.ess(opened, var_names=main, method=method)[name].min()
            for name in main
            for method in ("bulk", "tail")
        )
        >= 1000
    )
    assert opened.observed_data["vp_0"].size == 100 and opened.sample_stats["lp"].shape == draws.shape


@pytest.mark.skipif(
    "ARVIZ_1_PYTHON" not in os.environ, reason="set ARVIZ_1_PYTHON to a Python with ArviZ 1.x"
)
def test_arviz_1_opens_the_result(monterey):
    script = (
        "import arviz, sys; print(arviz.__version__, "
        "dict(arviz.from_netcdf(sys.argv[1]).posterior['theta_c'].sel(specimen='6').sizes))"
    )
    shown = subprocess.run(
        [os.environ["ARVIZ_1_PYTHON"], "-c", script, monterey.path],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert not shown.startswith("0.") and "{'chain': 4, 'draw': 1000}" in shown


def test_summaries_alone_are_those_of_the_draws():
    full, small = fit(plugs(2)), fit(plugs(2), keep="summaries")
    pd.testing.assert_frame_equal(full.summary(), small.summary())
    assert small.path.stat().st_size < full.path.stat().st_size / 5
    with pytest.raises(mcinv.InputError, match="summaries only"):
        small.predict("vp", at={"pressure": 10})


def test_damaged_and_foreign_files_are_refused(tmp_path, sandstone):
    (tmp_path / "cut.h5").write_bytes(sandstone.path.read_bytes()[:50_000])
    (tmp_path / "text.h5").write_text("hello")
    h5py.File(tmp_path / "foreign.h5", "w").close()
    sandstone.save(tmp_path / "newer.h5")
    with h5py.File(tmp_path / "newer.h5", "r+") as file:
        file.attrs["format_version"] = 99
    for name, message in {
        "cut": "damaged",
        "text": "no HDF5",
        "foreign": "not written by mcinv",
        "newer": "newer mcinv",
        "none": "no such",
    }.items():
        assert message in cli("summary", tmp_path / f"{name}.h5", status=2).stderr


def test_files_of_format_1_open_whole(tmp_path):
    result = mcinv.load(DATA / "format_1.h5")
    assert [(sample.name, sample.status) for sample in result] == [("007", "ok"), ("short", "failed")]
    assert result["007"].posterior["theta_c"].shape == (4, 50)
    assert result.summary().query("sample == '007' and quantity == 'theta_c'")[
        "median"
    ].item() == pytest.approx(np.median(result["007"].posterior["theta_c"]))
    assert result.predict("vp", at={"pressure": 10})["median"].item() == pytest.approx(
        plug()["vp [km/s]"][2], rel=0.01
    )
    result.report(tmp_path / "r.html")
    assert len(mcinv.load(DATA / "format_1_study.h5").tables["sensitivity"]) == 6


def test_names_stay_text_in_spreadsheets(tmp_path):
    result = fit(pd.concat([plug("=1+1"), plug("@x")]))
    cli("summary", result.path, "--csv", tmp_path / "s.csv", "--xlsx", tmp_path / "s.xlsx")
    assert set(pd.read_csv(tmp_path / "s.csv")["sample"]) == {"'=1+1", "'@x"}
    cell = openpyxl.load_workbook(tmp_path / "s.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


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
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, ROOT], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl")], check=True
    )
    options = {
        "cwd": tmp_path,
        "env": os.environ
        | {"PYTHONPATH": str(tmp_path / "site"), "MCINV_CACHE_DIR": str(tmp_path / "cache")},
    }
    cli("init", "job", **options)
    done = cli("run", "job/config.yaml", **options)
    assert "18 of 18 samples converged" in done.stdout and "Compiling" in done.stderr
    assert (tmp_path / "site" / "mcinv" / "examples" / "monterey.yaml").exists() and (
        tmp_path / "site" / "mcinv" / "report" / "page.html"
    ).exists()
