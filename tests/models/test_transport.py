import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, assert_recovers, config, fit, subjects

import mcinv
from mcinv.problem import Plan

TABLE = pd.read_csv(CONFIGS / "data" / "transport.csv")
SEPARATE = {"name": "empirical", "D": "separate"}


def test_separate_rates_show_which_property_follows_other_cracks():
    result = fit(TABLE, SEPARATE)
    truths = {
        "D_permeability": 0.03,
        "D_resistivity": 0.09,
        "A_permeability": 0.02,
        "B_permeability": 2.5,
        "B_resistivity": 0.5,
    }
    assert_recovers(result["T1"], truths)
    assert subjects(result["T1"], "model") == ["D_ratio_permeability"]
    for measured in (False, True):
        found = result.predict("permeability", at={"pressure": 25}, measured=measured).iloc[0]
        assert (
            found.unit == "mD"
            and found.q05 < 0.02 * np.exp(2.5 * np.exp(-0.75) - 0.025) < found.q95 < 1.5 * found.q05
        )


def test_attenuation_falls_by_the_same_law():
    pressure = TABLE["pressure [MPa]"]
    table = TABLE.iloc[:, :3].assign(Qp=1 / (0.01 + 0.05 * np.exp(-0.09 * pressure)))
    result = fit(table, "empirical", noise={"inv_q": {"scatter": 0.0005}})
    assert_recovers(result["T1"], {"D": 0.09, "A_inv_q_vp": 0.01, "B_inv_q_vp": 0.05})
    assert result.predict("inv_q_vp", at={"pressure": 0})["median"][0] == pytest.approx(0.06, rel=0.05)


def test_a_simulated_permeability_is_positive_and_lognormal_about_the_law():
    fixed = {"D": 0.03, "A_permeability": 0.02, "B_permeability": 2.5, "k_permeability": 0}
    noise = {"permeability": {"scatter": "50%", "offset": 0}}
    data, _ = mcinv.simulate(config(TABLE.iloc[:, [0, 1, 4]], "empirical", noise=noise), fixed, count=100)
    residuals = np.log(data["permeability [mD]"] / 0.02) - 2.5 * np.exp(-0.03 * data["pressure [MPa]"])
    assert abs(residuals.mean()) < 4 * 0.5 / np.sqrt(1500) and residuals.std() == pytest.approx(0.5, rel=0.08)


@pytest.mark.parametrize(
    ("title", "scale"), [("k (m2)", 9.869233e-16), ("Perm (µD)", 1e3), ("Permeability [D]", 1e-3)]
)
def test_units_of_permeability(title, scale):
    table = TABLE.iloc[:, :4].assign(**{title: scale * TABLE["permeability [mD]"]})
    np.testing.assert_allclose(
        Plan.read(config(table, "empirical")).table.rows.numbers["permeability"], TABLE["permeability [mD]"]
    )


def test_a_permeability_that_cannot_be_fitted_stops_no_fit_that_did_without_it():
    for cells, model, said in (
        (0.3, "empirical", ""),
        ("<0.01", "empirical", "left unread"),
        ("<0.01", "stress_sensitivity", "`empirical` fits it"),
    ):
        plan = Plan.read(config(TABLE.iloc[:, :4].assign(**{"permeability [mD]": cells}), model))
        assert len(plan.measurements) == 2 and said in " ".join(plan.notes)
