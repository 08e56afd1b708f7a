import functools

import arviz
import numpy as np
import pandas as pd
import pytest
from experiments import EXACT_LAW
from helpers import PRESSURES, ROCK, cli, config, fit, plug, ti_stiffness, write_job
from scipy import stats

import mcinv
from mcinv import forward


@functools.cache
def rock(result):
    return {name: draws.ravel() for name, draws in result["a"].posterior.items() if name in ROCK}


def moduli(result, pressure):
    return forward.stress_sensitivity(pressure, **rock(result))


def vp(result, pressure):
    bulk, shear = moduli(result, pressure)
    return np.sqrt((bulk + 4 / 3 * shear) / 2.25)


def assert_describes(row, draws, rtol=1e-9):
    np.testing.assert_allclose(
        row[["q05", "median", "q95"]].astype(float), np.quantile(draws, [0.05, 0.5, 0.95]), rtol=rtol
    )


def test_values_are_the_forward_model_draw_by_draw_and_extrapolation_is_marked(exact_sandstone):
    table = exact_sandstone.predict("vp", at={"pressure": [12, "0.9 kbar"]})
    assert_describes(table.iloc[0], vp(exact_sandstone, 12))
    assert_describes(table.iloc[1], vp(exact_sandstone, 90))
    assert table["note"].tolist() == ["", "extrapolated"]


def test_changes_sensitivity_and_the_r_factor(exact_sandstone):
    table = exact_sandstone.predict("vp", at={"pressure": 20}, to={"pressure": 30}).set_index("quantity")
    relative = vp(exact_sandstone, 30) / vp(exact_sandstone, 20) - 1
    assert_describes(table.loc["vp relative change"], 100 * relative)
    assert_describes(table.loc["vp stress sensitivity"], 10 * relative)
    strain = np.mean(
        [1e-2 / (3 * moduli(exact_sandstone, p)[0]) for p in np.linspace(20.05, 29.95, 100)], axis=0
    )
    assert_describes(table.loc["vp R factor"], relative / strain, rtol=1e-4)


def test_another_fluid():
    result = fit(plug().assign(porosity=0.15), priors={"K_mineral": 37}, noise=EXACT_LAW)
    bulk, shear = moduli(result, 10)
    wet = forward.gassmann(bulk, K_mineral=37, K_fluid=1.1, porosity=0.15)
    row = result.predict("vp", at={"pressure": 10, "K_fluid": 1.1, "fluid_density": 0.8}).iloc[0]
    assert_describes(row, np.sqrt((wet + 4 / 3 * shear) / (2.25 + 0.15 * 0.8)))


def test_angles_and_anisotropy(exact_shale):
    draws = exact_shale["6"].posterior
    assert_describes(exact_shale.predict("delta", at={"pressure": 20}, samples="6").iloc[0], draws["delta"])
    stiffness = np.array(
        [
            ti_stiffness(*values)
            for values in zip(
                *(draws[name].ravel() for name in ("C11", "C33", "C44", "C66", "C13")), strict=True
            )
        ]
    )
    row = exact_shale.predict("vsv", at={"pressure": 20, "angle": 30}, samples="6").iloc[0]
    assert_describes(row, forward.measure("vsv_30", stiffness, 2.23 + 0.103 * 1.03))
    with pytest.raises(mcinv.InputError, match="needs the dry frame"):
        exact_shale.predict("vp_0", at={"pressure": 20, "saturation": 0})


def test_the_stress_behind_a_velocity_change(exact_sandstone):
    before, grid = vp(exact_sandstone, 20), np.linspace(0, 120, 1201)
    observed = float(np.median(vp(exact_sandstone, 10) / before - 1))
    row = exact_sandstone.stress_change("vp", at={"pressure": 20}, observed=observed, error=0.004).iloc[0]
    weights = np.array(
        [stats.norm.pdf(vp(exact_sandstone, p) / before - 1, observed, 0.004).mean() for p in grid]
    )
    expected = np.interp([0.05, 0.5, 0.95], (weights.cumsum() - weights / 2) / weights.sum(), grid) - 20
    np.testing.assert_allclose(row[["q05", "median", "q95"]].astype(float), expected, atol=0.05)
    assert (
        "no pressure"
        in exact_sandstone.stress_change("vp", at={"pressure": 20}, observed=0.9, error=0.001)["note"].item()
    )


def test_prediction_intervals_cover_held_out_points_nine_times_in_ten():
    data, _ = mcinv.simulate(config(plug()), count=300, seed=3)
    # A table is refused if vs nears vp, which the prior allows and no laboratory would report.
    data = data.groupby("sample").filter(
        lambda readings: (
            (readings["vs [km/s]"] < 0.85 * readings["vp [km/s]"]).all()
            and readings["vp [km/s]"].max() < 19
            and readings["vs [km/s]"].min() > 0.02
        )
    )
    held = data[data["pressure [MPa]"] == 15]
    found = fit(data.drop(held.index), sampler={"draws": 500}).predict(
        "vs", at={"pressure": 15}, measured=True
    )
    covered = (found["q05"].to_numpy() < held["vs [km/s]"]) & (held["vs [km/s]"] < found["q95"].to_numpy())
    print(f"covered {covered.sum()} of {len(held)}")
    assert len(held) > 200 and stats.binomtest(int(covered.sum()), len(held), 0.9).pvalue > 0.005


def test_simulation_from_given_parameters_has_the_stated_errors():
    noise = {"vp": {"scatter": "0.5%", "offset": "2%"}}
    data, truth = mcinv.simulate(config(plug(), noise=noise), ROCK, count=3000)
    bulk, shear = forward.stress_sensitivity(PRESSURES, **ROCK)
    errors = data["vp [km/s]"].to_numpy().reshape(3000, -1) / np.sqrt((bulk + 4 / 3 * shear) / 2.25) - 1
    assert errors.mean(axis=1).std() == pytest.approx(0.02, rel=0.06)
    assert errors.var(axis=1, ddof=1).mean() ** 0.5 == pytest.approx(0.005, rel=0.02)
    assert (truth["theta_c"] == 1500).all()


def test_to_arviz_has_every_group(sandstone):
    data = sandstone["a"].to_arviz()
    assert data.log_likelihood["y"].shape == data.posterior_predictive["y"].shape == (4, 1000, 16)
    assert np.log(data.prior["K_top"]).std() == pytest.approx(1.0, rel=0.06)
    assert np.log(data.prior["theta_c"]).std() > 10 * np.log(data.posterior["theta_c"]).std()
    assert arviz.rhat(data)["theta_c"] < 1.01


def test_from_the_command_line(tmp_path, sandstone):
    cli("predict", sandstone.path, "vp", "K", "--at", "pressure=100,200 bar", "--csv", tmp_path / "p.csv")
    assert pd.read_csv(tmp_path / "p.csv")[["pressure [MPa]", "unit"]].to_numpy().tolist() == [
        [10, "km/s"],
        [20, "km/s"],
        [10, "GPa"],
        [20, "GPa"],
    ]
    assert (
        "pressure change"
        in cli(
            "predict", sandstone.path, "vp", "--at", "pressure=20", "--observed", "-2%", "--error", "0.2%"
        ).stdout
    )
    for wrong in (
        ["vq", "--at", "pressure=5"],
        ["vp"],
        ["vp", "--at", "pressure=-5"],
        ["--at", "pressure=5", "--at", "frequency=1"],
    ):
        cli("predict", sandstone.path, *wrong, status=2)
    cli(
        "simulate",
        write_job(tmp_path, plug()),
        "--set",
        "theta_c=900",
        "--count",
        2,
        "-o",
        tmp_path / "new.csv",
        "--truth",
        tmp_path / "truth.csv",
    )
    assert (
        pd.read_csv(tmp_path / "truth.csv")["theta_c"].tolist() == [900, 900]
        and len(pd.read_csv(tmp_path / "new.csv")) == 16
    )
