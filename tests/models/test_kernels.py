"""Compiled code against NumPy, SciPy and itself."""

import numpy as np
import pandas as pd
import pytest
from experiments import EXPONENTIAL, MONTEREY, TI, VELOCITIES, without_data
from helpers import CONFIGS, DISPERSIVE_TI, config, disagreement, plug
from scipy import stats

from mcinv.compiled.random import named_seed, new_stream
from mcinv.posterior import predictive
from mcinv.posterior.prior_draws import possible_prior
from mcinv.posterior.target import log_densities, sane_positions
from mcinv.problem import Plan
from mcinv.sampling import native
from mcinv.sampling.run import Goal

POROUS = plug().assign(porosity=0.15)


BRINE = {"density": 1.03, "bulk_modulus": 2.5, "substitution": "gassmann"}


EVERY_MODEL = {
    "spectrum": config(POROUS),
    "spectrum, velocity form, saturated": config(
        POROUS, {"name": "stress_sensitivity", "form": "velocity"}, fluid=BRINE
    ),
    "ti spectrum": CONFIGS / "monterey.yaml",
    "ti spectrum, static, unrelaxed": config(
        pd.read_csv(VELOCITIES).query("sample == 6").assign(strain_axial=0.001),
        TI,
        MONTEREY,
        fluid=BRINE | {"substitution": "unrelaxed"},
    ),
    "compliance": config(POROUS, EXPONENTIAL),
    "velocity, saturated": config(POROUS, EXPONENTIAL | {"form": "velocity"}, fluid=BRINE),
    "stretched": config(POROUS, {"name": "stress_sensitivity", "closure": "stretched"}),
    "ti, stretched, plugs": config(
        VELOCITIES, TI | {"closure": "stretched", "plugs": "separate"}, MONTEREY, fluid=BRINE
    ),
    "ti": config(VELOCITIES, TI | EXPONENTIAL, MONTEREY, fluid=BRINE | {"substitution": "none"}),
    "ti, saturated": CONFIGS / "monterey_dry.yaml",
    "orthorhombic": config(
        CONFIGS / "data" / "triaxial.csv", EXPONENTIAL | {"symmetry": "orthorhombic", "tensor": "per_axis"}
    ),
    "elastic": config(POROUS[:1], "elastic"),
    "empirical": config(POROUS, {"name": "empirical", "D": "separate"}),
    "parametric": config(POROUS, "kuster_toksoz", fluid=BRINE),
    "binned, differential": config(
        POROUS, {"name": "kuster_toksoz", "spectrum": "binned", "scheme": "differential"}
    ),
    "static": CONFIGS / "static.yaml",
    "ti, static, unrelaxed": config(
        pd.read_csv(VELOCITIES).query("sample == 6").assign(strain_axial=0.001),
        TI | {"closure": "stretched"},
        MONTEREY,
        fluid=BRINE | {"substitution": "unrelaxed"},
    ),
    "transport": CONFIGS / "transport.yaml",
    "master curve": CONFIGS / "master_curve.yaml",
    "uncertain angle": config(VELOCITIES, TI, MONTEREY, fluid=BRINE, noise={"angle_sd": 3}),
    "cole_cole": CONFIGS / "cole_cole.yaml",
    "two relaxations": config(CONFIGS / "data" / "spectrum.csv", {"name": "cole_cole", "relaxations": 2}),
    "dispersive": config(
        pd.concat([POROUS.assign(**{"frequency [Hz]": f}) for f in (1, 1e6)]), "dispersive_stress_sensitivity"
    ),
    "relaxing, ti": CONFIGS / "mancos_pierre.yaml",
    "dispersive, ti": config(CONFIGS / "data" / "mancos_pierre.csv", DISPERSIVE_TI),
}


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_lanes_equal_numpy_and_the_likelihood_is_a_multivariate_normal(name):
    problem = Plan.read(EVERY_MODEL[name]).problem(0)
    target = problem.target
    positions, rows, _ = possible_prior(target, new_stream(named_seed(1)), 37)
    compiled, plain = log_densities(target, positions, target.outputs), problem.predict(rows)
    measured = target.points["row"]
    assert np.median(np.abs(compiled[2:][measured] / plain[measured] - 1)) < 1e-14
    np.testing.assert_allclose(compiled[2:][measured], plain[measured], rtol=1e-9)
    moments, series = predictive.moments(target, rows, plain), predictive.series_of_points(target)
    for draw in range(5):
        mean, variance, offset, sizes = (part[:, draw] for part in moments[:4])
        effects, apparatus = (
            sizes[series, None] * target.shapes,
            np.cumsum(~target.series["shares_offset"])[series],
        )
        covariance = np.diag(variance) + effects @ effects.T * (series[:, None] == series)
        covariance += np.outer(offset, offset) * (apparatus[:, None] == apparatus)
        residual, factor = target.points["value"] - mean, np.linalg.cholesky(covariance)
        expected = stats.norm.logpdf(np.linalg.solve(factor, residual)).sum() - np.log(np.diag(factor)).sum()
        assert compiled[1, draw] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        "compliance",
        "stretched",
        "ti",
        "empirical",
        "cole_cole",
        "two relaxations",
        "dispersive",
        "dispersive, ti",
    ],
)
def test_with_no_data_the_sampler_returns_the_prior(name):
    problem = without_data(EVERY_MODEL[name])
    free = problem.target.coordinates["row"]
    run = native.sample(problem.target, Goal(ess=400), named_seed(1), lambda rows: rows[free])
    direct = possible_prior(problem.target, new_stream(named_seed(2)), 40_000).rows[free]
    assert max(disagreement(a, b.reshape(4, -1)) for a, b in zip(run.values, direct, strict=True)) < 4.5


def test_an_absurd_rock_is_not_passed_on_to_train_a_mixture():
    problem = Plan.read(EVERY_MODEL["compliance"]).problem(0)
    slope = [parameter.name for parameter in problem.free].index("slope_K")
    positions = np.zeros((1, len(problem.free), 16))
    positions[0, slope] = np.geomspace(1, 1e13, 16)
    found = np.abs(sane_positions(problem.target, positions)[0, slope])
    assert 50 < found.max() < 1000
