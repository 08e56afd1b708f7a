"""Predicting what was left out."""

import numpy as np
import pandas as pd
import pytest
from experiments import study
from helpers import PRESSURES, config, fit, outside, plug

import mcinv


def test_it_is_what_a_user_gets_by_leaving_the_row_out():
    table = pd.concat([plug("a"), plug("short", pressures=PRESSURES[:3])])
    table["density [g/cm3]"] += 0.002 * table["pressure [MPa]"] ** 0.5
    found = study(table, "holdout", {"states": ["lowest", "inner"]})
    assert found.tables["holdout"]["values"].tolist() == [2, 2] and "short" in " ".join(found.statements)
    left_out = next(
        row for row in found._rows["plot_values"] if (row["left_out"], row["series"]) == ("lowest", "vp")
    )
    by_hand = fit(table[1:8]).predict("vp", at={"pressure": 2}, measured=True)
    for column in ("q05", "median", "q95"):
        assert left_out[column] == pytest.approx(
            by_hand[column].item(), abs=0.1 * (left_out["q95"] - left_out["q05"])
        )
    assert left_out["measured"] == table["vp [km/s]"].iloc[0] and len(found.figure().axes) == 2


def test_rocks_from_the_model_are_held_nine_times_in_ten_and_a_wrong_law_is_not():
    table = mcinv.simulate(
        config(plug()), count=60, parameters={"K_drys": 16, "mu_drys": 17, "phi_c0": 3e-4}
    )[0]
    inside = study(table, "holdout", {"states": "inner"}).tables["holdout"]["inside_90 [%]"].item()
    assert abs(inside - 90) < 4 * np.sqrt(90 * 10 / 120)
    stretched = pd.concat([plug(f"s{n}", n, closure_shape=0.5) for n in range(10)])
    found = study(stretched, "holdout", {"states": "lowest"}, noise={"model_error": 0})
    assert found.tables["holdout"]["inside_90 [%]"].item() < 50
    assert "too narrow at the lowest" in " ".join(found.statements)


@pytest.mark.parametrize(
    ("name", "score_without"),
    [("sandstones_dry", 24.4), ("sandstones_saturated", 16.5), ("crustal_rocks", 8.9)],
)
def test_the_lowest_pressure_of_real_rocks_is_predicted(name, score_without):
    found = study(outside(f"{name}.csv"), "holdout", {"states": "lowest"})
    (row,) = found.tables["holdout"].to_dict("records")
    assert found.converged and row["inside_90 [%]"] >= 75 and row["score [%]"] < score_without
    assert row["theta_c holds [%]"] >= 85
