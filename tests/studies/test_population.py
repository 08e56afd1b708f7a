import numpy as np
import pandas as pd
import pytest
from experiments import EXPONENTIAL, study
from helpers import PRECISE, PRESSURES, config, plug
from scipy import integrate, stats

import mcinv
from mcinv.problem import Plan


def test_a_known_population_and_its_trend_are_recovered():
    rng, porosity = np.random.default_rng(0), np.linspace(0.05, 0.25, 40)
    thetas = 1500 * np.exp(-4 * (porosity - 0.15) + 0.15 * rng.standard_normal(40))
    table = pd.concat(
        [plug(f"s{n}", n, PRESSURES[2:], theta_c=thetas[n]).assign(porosity=porosity[n]) for n in range(40)]
    )
    found = study(table, "population", {"trend": "porosity"}, EXPONENTIAL, noise=PRECISE)
    for (_, row), truth in zip(found.tables["population"].iterrows(), (1500, 0.15, -4), strict=True):
        assert abs(row["median"] - truth) < row["q95"] - row["q05"]
    pooled = found.tables["pooled"]
    thetas = thetas[[int(name[1:]) for name in pooled["sample"]]]
    assert len(thetas) >= 38, "by chance, one sound plug in fifty is left out for a misfit"
    assert np.log(pooled["median"] / thetas).std() < np.log(pooled["own_median"] / thetas).std()
    from ruamel.yaml import YAML

    pasted = YAML(typ="safe").load(next(text for text in found.statements if "paste" in text).split("\n")[1])
    assert Plan.read(config(plug(), EXPONENTIAL, priors=pasted)).priors["theta_c"].first == pytest.approx(
        1500, rel=0.1
    )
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


def test_two_trends_in_a_predicted_quantity_are_those_of_least_squares_on_the_truth():
    rng = np.random.default_rng(3)
    porosity, clay = rng.uniform(0.05, 0.25, 16), rng.uniform(0, 0.4, 16)
    gains = np.exp(-3 * porosity - clay + 0.06 * rng.standard_normal(16))
    rocks = [{"K_drys": 25 * gain, "mu_drys": 25 * gain, "theta_c": 2000 * gain} for gain in gains]
    table = pd.concat(
        plug(f"s{n}", n, **rock).assign(porosity=porosity[n], clay=clay[n]) for n, rock in enumerate(rocks)
    )
    study = {
        "population": {"quantities": ["vp"], "at": {"pressure": "200 bar"}, "trend": ["porosity", "clay"]}
    }
    found = mcinv.study(config(table, study=study), progress=False)
    truths = np.log(table.loc[table["pressure [MPa]"] == 20, "vp [km/s]"])
    slopes = np.linalg.lstsq(np.column_stack([porosity, clay, np.ones(16)]), truths)[0][:2]
    rows = (
        found.tables["population"]
        .set_index("quantity")
        .loc[[f"d ln vp at 20 MPa / d {column}" for column in ("porosity", "clay")]]
    )
    assert (np.abs(rows["median"] - slopes) < 0.15 * (rows.q95 - rows.q05)).all() and (rows.q95 < 0).all()
    assert len(found.figure().axes) == 2
