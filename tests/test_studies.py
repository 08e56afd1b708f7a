import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, PRECISE, PRESSURES, cli, config, fit, plug, plugs, write_job
from scipy import integrate, stats

import mcinv
from mcinv.problem import Plan
from mcinv.studies.comparison import exact_leave_one_out, loo


def study(table, kind, options, *arguments, **sections):
    return mcinv.study(config(table, *arguments, study={kind: options}, **sections), progress=False)


@pytest.mark.parametrize(
    ("table", "model"),
    [
        (plug(), "stress_sensitivity"),
        (plug(), "empirical"),
        (plug()[:1], "elastic"),
        (CONFIGS / "data" / "spectrum.csv", "cole_cole"),
    ],
)
def test_a_short_calibration_passes(table, model):
    found = study(
        table,
        "calibration",
        {"simulations": 150},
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


def test_evidence_matches_a_linear_gaussian_model():
    values = np.array([19.0, 20.5, 21.0])
    priors, noise = {"K": {"normal": {"mean": 22, "sd": 3}}, "mu": 10}, {"K": {"scatter": 0.7, "offset": 0.5}}
    result = fit(pd.DataFrame({"K [GPa]": values}), "elastic", priors=priors, noise=noise)
    expected = stats.multivariate_normal([22] * 3, 0.49 * np.eye(3) + 9.25).logpdf(values)
    assert result._file.read("diagnostics/log_evidence", 0) == pytest.approx(expected, abs=0.05)


def test_loo_matches_refits_without_each_point():
    posterior = fit(plug(pressures=np.geomspace(2, 80, 12)))._stored.posterior(0)
    refits = np.array([exact_leave_one_out(posterior.problem, point, 7) for point in range(24)])
    found = loo(posterior)
    assert found.refitted < 6
    np.testing.assert_allclose(found.pointwise, refits, atol=0.25)
    assert found.pointwise.sum() == pytest.approx(refits.sum(), abs=0.5)


@pytest.mark.parametrize("form", ["compliance", "velocity"])
def test_comparison_picks_the_generating_model(form):
    models = {name: {"model": {"form": name}} for name in ("compliance", "velocity")}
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


def test_a_known_population_and_its_trend_are_recovered():
    rng, porosity = np.random.default_rng(0), np.linspace(0.05, 0.25, 40)
    thetas = 1500 * np.exp(-4 * (porosity - 0.15) + 0.15 * rng.standard_normal(40))
    table = pd.concat(
        [plug(f"s{n}", n, PRESSURES[2:], theta_c=thetas[n]).assign(porosity=porosity[n]) for n in range(40)]
    )
    found = study(table, "population", {"trend": "porosity"}, noise=PRECISE)
    for (_, row), truth in zip(found.tables["population"].iterrows(), (1500, 0.15, -4), strict=True):
        assert abs(row["median"] - truth) < row["q95"] - row["q05"]
    pooled = found.tables["pooled"]
    assert np.log(pooled["median"] / thetas).std() < np.log(pooled["own_median"] / thetas).std()
    from ruamel.yaml import YAML

    pasted = YAML(typ="safe").load(next(text for text in found.statements if "paste" in text).split("\n")[1])
    assert Plan.read(config(plug(), priors=pasted)).priors["theta_c"].first == pytest.approx(1500, rel=0.1)
    assert found.figure().axes[0].get_xlabel() == "porosity"


def test_the_population_matches_quadrature_of_the_exact_hierarchy():
    values = np.array([17.0, 19.5, 20.0, 22.0, 23.5, 25.0])
    table, priors = (
        pd.DataFrame({"sample": list("abcdef"), "K [GPa]": values}),
        {"K": {"normal": {"mean": 30, "sd": 6}}, "mu": 10},
    )
    found = study(
        table, "population", {}, "elastic", priors=priors, noise={"K": {"scatter": 1.5, "offset": 0}}
    ).tables["population"]
    mean, spread = np.meshgrid(np.linspace(10, 35, 501), np.linspace(0, 12, 481), indexing="ij")
    density = (
        stats.norm.pdf(values[:, None, None], mean, np.hypot(spread, 1.5)).prod(axis=0)
        * stats.norm.pdf(mean, 30, 6)
        * stats.norm.pdf(spread, 0, 3)
    )
    for row, grid in enumerate((mean[:, 0], spread[0])):
        cumulative = integrate.cumulative_trapezoid(density.sum(axis=1 - row), initial=0)
        expected = np.interp([0.05, 0.5, 0.95], cumulative / cumulative[-1], grid)
        np.testing.assert_allclose(
            found.loc[row, ["q05", "median", "q95"]].astype(float), expected, atol=0.25
        )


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


def test_a_study_reuses_its_finished_runs(tmp_path):
    job = write_job(tmp_path, plugs(3), "study: {sensitivity: {}}\n")
    assert "Sampled" in cli("study", job).stderr
    cli("study", job, status=2)
    assert "Sampled" not in cli("study", job, "--overwrite").stderr
    cli("summary", tmp_path / "job.h5", "--csv", tmp_path / "s.csv")
    assert len(pd.read_csv(tmp_path / "s.csv")) == 18 and (tmp_path / "job.png").exists()
