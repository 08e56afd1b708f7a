import numpy as np
import pandas as pd
import pytest
from experiments import study
from helpers import cli, config, plug, plugs, write_job

import mcinv


def test_power_scaling_matches_the_conjugate_normal():
    table = pd.DataFrame({"K [GPa]": [20.0], "mu [GPa]": [10.0]})
    priors = {"K": {"lognormal": {"median": 19.6, "sigma": 0.01}}}
    noise = {name: {"scatter": "1%", "offset": 0} for name in ("K", "mu")}
    rows = (
        study(table, "sensitivity", {}, "elastic", priors=priors, noise=noise, sampler={"draws": 10_000})
        .tables["sensitivity"]
        .set_index("quantity")
    )
    gap, shares = np.log(20 / 19.6) / (0.01 / np.sqrt(2)), 1 / (1 + np.array([1.25, 0.8]))
    assert rows.loc["K", "prior_shift [sd]"] == pytest.approx(gap * (shares[0] - shares[1]) / 2, abs=0.015)
    assert (rows.loc["K", "verdict"], rows.loc["mu", "verdict"]) == ("prior and data both matter", "data-led")
    assert "unreliable" in repr(study(plug(), "sensitivity", {"power": 4}))


def test_design_widths_follow_the_noise_and_the_schedule():
    def noise(size):
        return {"noise": {wave: {"scatter": size, "offset": 0} for wave in ("vp", "vs")}}

    candidates = {
        "base": noise("0.1%"),
        "quiet": noise("0.05%"),
        "high only": noise("0.1%") | {"pressure": [20, 30, 40, 50, 60]},
    }
    found = study(plug(), "design", {"candidates": candidates, "simulations": 20, "quantities": "theta_c"})
    widths = found.tables["design"].set_index("candidate")["of_first [%]"]
    assert widths["quiet"] == pytest.approx(50, rel=0.08) and widths["high only"] > 300
    assert len(found.figure().axes) == 1


def test_every_candidate_of_a_design_describes_the_same_range(tmp_path):
    candidates = {"as measured": {}, "high only": {"pressure": [20, 30, 40, 50, 60]}}
    design = {"candidates": candidates, "simulations": 5, "quantities": "theta_c"}
    found = mcinv.study(config(plug(), study={"design": design}), tmp_path / "s.h5", progress=False)
    ranges = [
        mcinv.load(tmp_path / "s.runs" / f"candidate-{n}.h5").config["model"]["pressure_range"]
        for n in (1, 2)
    ]
    assert ranges[0] == ranges[1] == [plug()["pressure [MPa]"].min(), plug()["pressure [MPa]"].max()]
    assert found.tables["design"]["of_first [%]"].iloc[1] > 150


def test_a_study_reuses_its_finished_runs(tmp_path):
    job = write_job(tmp_path, plugs(3), "study: {sensitivity: {}}\n")
    assert "Sampled" in cli("study", job).stderr
    cli("study", job, status=2)
    assert "Sampled" not in cli("study", job, "--overwrite").stderr
    cli("summary", tmp_path / "job.h5", "--csv", tmp_path / "s.csv")
    assert len(pd.read_csv(tmp_path / "s.csv")) == 18 and (tmp_path / "job.png").exists()
