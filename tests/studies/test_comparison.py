import numpy as np
import pandas as pd
import pytest
from experiments import study
from helpers import PRECISE, cli, fit, plug
from scipy import stats

import mcinv
from mcinv.studies.arviz_calls import leave_one_out
from mcinv.studies.comparison import exact_leave_one_out, loo


def test_evidence_matches_a_linear_gaussian_model():
    values = np.array([19.0])
    priors, noise = {"K": {"normal": {"mean": 22, "sd": 3}}, "mu": 10}, {"K": {"scatter": 0.7, "offset": 0.5}}
    result = fit(pd.DataFrame({"K [GPa]": values}), "elastic", priors=priors, noise=noise)
    expected = stats.multivariate_normal([22], 0.49 + 9.25).logpdf(values)
    assert result._file.read("diagnostics/log_evidence", 0) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("model_error", [0, "infer"])
def test_loo_matches_refits_without_each_point(model_error):
    posterior = fit(
        plug(pressures=np.geomspace(2, 80, 12)), noise={"model_error": model_error}
    )._stored.posterior(0)
    refits = np.array([exact_leave_one_out(posterior.problem, point, 7) for point in range(24)])
    found = loo(posterior)
    assert found.unreliable == 0
    np.testing.assert_allclose(found.pointwise, refits, atol=0.25)
    assert found.pointwise.sum() == pytest.approx(refits.sum(), abs=0.5)


def test_few_points_need_a_refit():
    """Among 80 points few have a k near the threshold, so the count hardly depends on the seed: 0 to 3."""
    posterior = fit(plug(pressures=np.geomspace(2, 80, 40)), noise={"model_error": 0})._stored.posterior(0)
    assert loo(posterior).refitted <= 8


def test_a_point_whose_likelihood_is_constant_is_its_own_prediction():
    rng = np.random.default_rng(0)
    log_likelihood = np.stack([rng.normal(0, 0.1, (4, 500)), np.full((4, 500), -1.5)], axis=2)
    pointwise, shapes = leave_one_out(rng.normal(size=(4, 500)), log_likelihood)
    assert pointwise == pytest.approx([-0.005, -1.5], abs=0.01) and shapes[1] == 0


@pytest.mark.parametrize("form", ["compliance", "velocity"])
def test_comparison_picks_the_generating_model(form):
    models = {
        name: {"model": {"form": name, "closure": "exponential"}} for name in ("compliance", "velocity")
    }
    table = plug(pressures=np.geomspace(0.5, 80, 25), form=form, phi_c0=6e-4)
    rows = (
        study(table, "comparison", {"models": models}, noise=PRECISE).tables["comparison"].set_index("model")
    )
    assert rows.loc[form, "probability"] > 0.95 and rows.loc[form, "elpd_difference"] == 0


def test_fits_to_different_data_are_not_compared(tmp_path):
    first, same = fit(plug()), fit(plug(), "empirical")
    assert (
        "elpd_loo" in cli("compare", first.path, same.path, "-o", tmp_path / "c.h5").stdout
        and (tmp_path / "c.png").exists()
    )
    with pytest.raises(mcinv.InputError, match="vp of sample a differs"):
        mcinv.compare([first, fit(plug(), data={"exclude": [{"column": "vp", "pressure": 5}]})])
