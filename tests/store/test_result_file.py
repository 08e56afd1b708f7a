import os
import subprocess

import arviz
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, cli, fit, plug, plugs

import mcinv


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
