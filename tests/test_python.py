"""The public Python, as a notebook or a script uses it."""

import gc
import multiprocessing
import pickle

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_same_draws, config, fit, plug, plugs

import mcinv

AT = {"pressure": 20}


@pytest.fixture(scope="module")
def numbered():
    return fit(pd.concat([plug("7"), plug("<b>", 1)]))


def test_a_result_saves_its_own_run_after_another_replaced_its_file(tmp_path):
    first = mcinv.run(config(plug("first")), tmp_path / "a.h5", progress=False)
    mcinv.run(config(plug("second")), tmp_path / "a.h5", overwrite=True, progress=False)
    first.save(tmp_path / "b.h5")
    assert mcinv.load(tmp_path / "b.h5").samples == pickle.loads(pickle.dumps(first)).samples == ["first"]
    with pytest.raises(mcinv.InputError, match="Add overwrite=True"):
        first.save(tmp_path / "a.h5")


def test_results_and_samples_pass_through_a_spawned_process():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        result = pool.apply(fit, [plug()])
    sample = pickle.loads(pickle.dumps(result["a"]))
    assert_same_draws(result, fit(plug()))
    path = result.path
    del result
    gc.collect()
    assert not path.exists() and sample.status == "ok"


def test_each_data_frame_is_a_sample_unless_its_constants_make_it_a_run():
    frames = [plug(seed=seed).drop(columns="sample") for seed in range(2)]
    assert fit(frames).samples == ["sample 1", "sample 2"]
    runs = [{"file": frame, "constants": {"porosity": 0.1}} for frame in frames]
    assert fit(runs).samples == ["sample"]


def test_samples_are_named_by_anything(numbered):
    assert "7" in numbered and 7 in numbered and "8" not in numbered
    for names, expected in (
        ([], []),
        (7, ["7"]),
        (np.array(["<b>", "7"]), ["<b>", "7"]),
        (pd.Series([7]), ["7"]),
    ):
        assert list(numbered.predict("vp", at=AT, samples=names).get("sample", [])) == expected


def test_numpy_and_pandas_values_serve_as_pythons(numbered):
    for at in (
        {"pressure": np.array([10, 20])},
        {"pressure": pd.Series([10.0, 20])},
        pd.DataFrame({"pressure": [10, 20]}),
    ):
        assert len(numbered.predict(pd.Index(["vp", "vs"]), at=at, samples=np.str_("7"))) == 4
    sections = {
        "sampler": {"seed": np.int64(1)},
        "priors": {"slope_K": np.float32(0.5) * 0},
        "data": {"file": plug(), "ignore": np.array([], str)},
    }
    assert mcinv.run(config(plug()) | sections, workers=np.int64(1), progress=False).converged


def test_a_closed_result_says_so():
    result = fit(plug())
    sample = result["a"]
    result.predict("vp", at=AT)
    result.close()
    for call in (
        result.summary,
        sample.summary,
        lambda: result.predict("vp", at=AT),
        lambda: result.samples,
        lambda: sample.status,
    ):
        with pytest.raises(mcinv.InputError, match="closed"):
            call()


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch, numbered):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    mcinv.run(config(plug()), "~/a.h5", progress=False).save("~/b.h5")
    mcinv.load("~/b.h5").report("~/c.html")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h5", "b.h5", "c.html"]


def test_arviz_gets_units_and_a_sample_has_its_summary(numbered):
    posterior = numbered.to_arviz().posterior
    assert (
        posterior["K_drys"].attrs["units"]
        == numbered["7"].to_arviz().posterior["K_drys"].attrs["units"]
        == "GPa"
    )
    np.testing.assert_array_equal(
        posterior["theta_c"].sel(specimen="<b>"), numbered["<b>"].posterior["theta_c"]
    )
    pd.testing.assert_frame_equal(numbered["7"].summary(), numbered.summary().query("sample == '7'"))


def test_things_show_themselves_and_names_stay_text(numbered):
    study = mcinv.study(config(plugs(3), study={"population": {}}), progress=False)
    for page in (numbered._repr_html_(), numbered["<b>"]._repr_html_()):
        assert "θc" in page and "&lt;b&gt;" in page and "<b>" not in page
    assert "<img" in pickle.loads(pickle.dumps(study))._repr_html_()
    assert mcinv.figures.corner(numbered["7"])._repr_png_().startswith(b"\x89PNG")


def test_the_tutorial_notebook_runs_and_is_stored_without_outputs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in shown_output for shown_output in shown) >= 2
    assert any("<progress" in shown_output.get("text/html", "") for shown_output in shown)
    assert "the evidence (odds above 20 to 1) favours stress_sensitivity" in shown[-1]["text/html"]
