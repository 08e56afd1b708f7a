"""Verdicts on what no single residual shows."""

import os

import numpy as np
import pandas as pd
import pytest
from experiments import EXPONENTIAL
from helpers import FAULTS, ROCK, cli, fit, outside, plug, plugs, subjects, velocity_table

import mcinv
from mcinv import forward
from mcinv.verdicts.modes import _valley

FIVE = np.array([5.0, 10, 20, 30, 40])


def text_of(sample, kind):
    (text,) = [verdict.text for verdict in sample.verdicts if verdict.kind == kind]
    return text


def test_an_unconfined_reading_no_longer_moves_theta_c():
    table = pd.read_csv(FAULTS / "bench_top_row.csv")
    low, high = np.quantile(fit(table, EXPONENTIAL)["A"].posterior["theta_c"], [0.05, 0.95])
    assert low < 1000 < high
    # The spectrum fits that row, says that no exponential law does, and answers for the confined range.
    result = mcinv.run(FAULTS / "bench_top_row.yaml")
    assert "theta_c" in subjects(result["A"], "unresolved") and "pressure_range" in repr(result)
    confined = result.summary(pressure_range=(10, 100)).query("quantity == 'theta_c'")
    assert confined["q05"].item() < 1000 < confined["q95"].item()


def test_a_row_that_decides_is_named_with_the_result_without_it():
    table, noise = pd.read_csv(FAULTS / "bench_top_row.csv"), {"model_error": 0}
    sample, without = (fit(rows, EXPONENTIAL, noise=noise)["A"] for rows in (table, table[1:]))
    assert subjects(sample, "deciding_row") == ["0.1 MPa"] and not subjects(sample, "misfit_series")
    quoted = float(text_of(sample, "deciding_row").split("with that row, and ")[1].split()[0])
    assert quoted == pytest.approx(np.median(without.posterior["theta_c"]), rel=0.05)


def test_a_misfit_that_many_samples_share_names_its_cure():
    table = pd.concat([plug(f"s{n}", n, closure_shape=0.6) for n in range(30)])
    result = fit(table, EXPONENTIAL)
    named = [sample for sample in result if subjects(sample, "shared_misfit")]
    assert len(named) >= 23 and "closure: spectrum" in text_of(named[0], "shared_misfit")
    assert repr(result).count("Shared misfit") == 1
    cured = fit(table, {"name": "stress_sensitivity", "closure": "stretched"})
    assert not any(subjects(sample, "shared_misfit") for sample in cured)


def test_sound_samples_share_no_misfit_and_seldom_have_a_verdict():
    kinds = [
        verdict.kind
        for sample in fit(plugs(60))
        for verdict in sample.verdicts
        if verdict.kind != "unresolved"
    ]
    # At 3 % a sample, more than six in sixty has a chance of one in five hundred.
    assert "shared_misfit" not in kinds and len(kinds) <= 6


def test_the_real_sandstones_share_a_misfit_and_print_each_kind_of_verdict_once(tmp_path):
    (tmp_path / "job.yaml").write_text(
        f"data: {{file: {outside('sandstones_dry.csv')}}}\nmodel: {EXPONENTIAL}"
    )
    printed = cli("run", tmp_path / "job.yaml", env=os.environ | {"COLUMNS": "120"}).stdout
    lines = printed.splitlines()
    assert printed.count("Shared misfit") == printed.count("Misfit point") == 1
    assert (
        len(lines) < 150
        and max(map(len, lines)) <= 120
        and sum(line.startswith("S01") for line in lines) == 1
    )


@pytest.mark.parametrize("stated", ["config", "column"])
def test_a_scatter_that_is_stated_too_small_is_blamed_and_the_model_is_not(stated):
    # A dozen points may scatter smoothly by chance, and model error then rightly holds them.
    pressures = np.geomspace(2, 60, 24)
    table = velocity_table(*forward.stress_sensitivity(pressures, **ROCK), pressures, scatter=0.005)
    if stated == "config":
        sample = fit(table, noise={"vp": {"scatter": "0.1%"}, "vs": {"scatter": "0.003 km/s"}})["a"]
    else:
        sample = fit(table.assign(**{"vp_sd [%]": 0.1, "vs_sd [%]": 0.1}))["a"]
    assert subjects(sample, "noise_too_small") == ["vp", "vs"]
    assert not [verdict for verdict in sample.verdicts if verdict.kind.startswith("misfit")]


def test_a_wrong_law_or_one_slip_is_not_blamed_on_the_stated_scatter():
    pressures, noise = np.geomspace(1, 80, 16), {"vp": {"scatter": "0.1%"}, "vs": {"scatter": "0.1%"}}
    slip = plug("slip", pressures=pressures)
    slip.loc[8, "vp [km/s]"] *= 1.03
    law = plug("law", pressures=pressures, closure_shape=0.45, phi_c0=6e-4)
    result = fit(pd.concat([law, slip]), EXPONENTIAL, noise=noise)
    assert not any(subjects(sample, "noise_too_small") for sample in result)
    assert subjects(result["law"], "misfit_series") and subjects(result["slip"], "misfit_point")


def test_only_separate_modes_make_a_valley():
    rng = np.random.default_rng(1)
    single = [rng.normal, rng.uniform, rng.exponential, rng.lognormal, rng.standard_cauchy]
    assert not any(_valley(np.sort(np.repeat(law(size=1000), 4)), 40) for law in single for _ in range(100))
    assert _valley(np.sort(np.append(rng.normal(size=1200), rng.normal(8, 1, 2800))), 40) == pytest.approx(
        1200, abs=5
    )


def test_a_posterior_with_two_modes_gives_both():
    """A flat curve of a rock known to be cracked: its cracks close before the first pressure, or after the
    last.
    """
    table = plug(pressures=FIVE, phi_c0=1e-9, slope_K=0, slope_mu=0)
    priors = {
        "theta_c": {"lognormal": {"median": 500, "sigma": 3}},
        "phi_c0": 3e-4,
        "theta_c_mu": 500,
        "slope_K": 0,
        "slope_mu": 0,
    }
    sample = fit(table, EXPONENTIAL, priors=priors)["a"]
    assert (
        subjects(sample, "two_modes") == ["theta_c"]
        and text_of(sample, "two_modes").count("% of the posterior") == 2
    )


def test_the_measured_range_stands_beside_theta_c(sandstone, tmp_path):
    row = sandstone.summary().query("quantity == 'theta_c'")
    assert (row["pressure_min [MPa]"].item(), row["pressure_max [MPa]"].item()) == (2, 60)
    sandstone.report(tmp_path / "r.html")
    for text in (repr(sandstone), cli("summary", sandstone.path).stdout, (tmp_path / "r.html").read_text()):
        assert "2-60 MPa" in text
