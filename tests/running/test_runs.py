import numpy as np
import pandas as pd
from helpers import assert_same_draws, cli, config, fit, plug, plugs, write_job

import mcinv


def test_one_failing_sample_costs_no_other(tmp_path):
    job = write_job(
        tmp_path,
        pd.concat([plug("good"), plug("lone", 1)[:1], plug("short")[:1]]),
    )
    assert "one stress state" in " ".join(cli("run", job, status=3).stdout.split())
    result = mcinv.load(tmp_path / "job.h5")
    assert [sample.status for sample in result] == ["ok", "failed", "failed"]
    assert np.isnan(result["lone"].posterior["theta_c"]).all()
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
