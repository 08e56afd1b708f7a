import pytest
from experiments import study
from helpers import CONFIGS, plug


@pytest.mark.parametrize(
    ("table", "model", "simulations"),
    [
        (plug(), "stress_sensitivity", 150),
        (plug(), "empirical", 300),
        (plug()[:1], "elastic", 300),
        (CONFIGS / "data" / "spectrum.csv", "cole_cole", 600),
    ],
)
def test_a_short_calibration_passes(table, model, simulations):
    found = study(
        table,
        "calibration",
        {"simulations": simulations},
        model,
        sampler={"draws": 250, "max_evaluations": 2_000_000},
    )
    assert (found.tables["calibration"]["verdict"] == "pass").all()
    assert len(found.figure().axes) == len(found.tables["calibration"])


def test_a_wrong_likelihood_fails_calibration():
    wrong = {wave: {"offset": 0} for wave in ("vp", "vs")}
    found = study(
        plug(),
        "calibration",
        {"simulations": 100, "simulate_with": {"noise": {}}},
        noise=wrong,
        sampler={"draws": 250},
    )
    assert found.tables["calibration"].set_index("quantity").loc["mu_drys", "verdict"] == "FAIL"


def test_unconverged_simulations_are_counted():
    found = study(
        plug(), "calibration", {"simulations": 20}, sampler={"max_evaluations": 100, "target_ess": 4000}
    )
    assert not found.converged and "20 did not converge" in repr(found)
