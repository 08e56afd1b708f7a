"""The model error against a Gaussian process that is written out in full."""

import numpy as np
import pandas as pd
import pytest
from experiments import EXPONENTIAL
from helpers import PRESSURES, ROCK, config, fit, plug, velocity_table
from scipy import stats

import mcinv
from mcinv.answers.simulate import simulate
from mcinv.compiled.random import named_seed, new_stream
from mcinv.posterior import predictive
from mcinv.posterior.prior_draws import possible_prior
from mcinv.posterior.target import log_densities
from mcinv.problem import Plan

OFFSETS = {"vp": 0.01, "vs": 0.02}


def process(pressures, measured=PRESSURES):
    """The covariance that the manual gives, for a size of 1."""
    x = np.log(pressures + 1.0)
    size = np.exp(-0.8 * (x - np.log((measured.min() + 1) * (measured.max() + 1)) / 2))
    apart = np.sqrt(3) * np.abs(x[:, None] - x) / 1.5
    return np.outer(size, size) * (1 + apart) * np.exp(-apart)


def covariance(law, pressures, wave, scatter, model_error, rise, measured=PRESSURES):
    shared = (model_error * rise) ** 2 * process(pressures, measured) + OFFSETS[wave] ** 2 * np.outer(
        law, law
    )
    return shared + np.diag((scatter * law) ** 2)


@pytest.mark.parametrize("pressures", [PRESSURES, np.linspace(0, 80, 40), np.array([0.0, 10, 50])])
def test_the_compiled_likelihood_is_that_of_the_process(pressures):
    problem = Plan.read(
        config(plug(pressures=pressures), priors={"slope_K": 1e-3, "slope_mu": 1e-3})
    ).problem(0)
    target = problem.target
    positions, rows, _ = possible_prior(target, new_stream(named_seed(1)), 8)
    laws = problem.predict(rows)[target.points["row"]].reshape(2, len(pressures), -1)
    for draw, found in enumerate(log_densities(target, positions, 0)[1]):
        expected = 0.0
        for wave, law, values in zip(
            OFFSETS, laws[..., draw], target.points["value"].reshape(2, -1), strict=True
        ):
            scatter, size = rows[[problem.row_of[f"scatter_{wave}"], problem.row_of["model_error"]], draw]
            full = covariance(law, pressures, wave, scatter, size, np.ptp(law), pressures)
            expected += stats.multivariate_normal(law, full).logpdf(values)
        assert found == pytest.approx(expected, rel=1e-7)


def test_leaving_a_point_out_is_gaussian_conditioning():
    problem = Plan.read(config(plug(), EXPONENTIAL)).problem(0)
    rows = problem.parameter_rows({**ROCK, "model_error": 0.2, "scatter_vp": 0.002})
    moments = predictive.moments(problem.arrays, rows, problem.predict(rows))
    law, count = moments.mean[: len(PRESSURES), 0], len(PRESSURES)
    precision = np.linalg.inv(covariance(law, PRESSURES, "vp", 0.002, 0.2, np.ptp(law)))
    residual, variance, _ = predictive.leave_one_out(problem.arrays, rows, moments)
    np.testing.assert_allclose(variance[:count, 0], 1 / precision.diagonal(), rtol=1e-8)
    gaps = problem.arrays.points["value"][:count] - law
    np.testing.assert_allclose(residual[:count, 0], precision @ gaps / precision.diagonal(), rtol=1e-7)


def test_a_prediction_is_conditioned_on_the_residuals():
    """With every parameter all but fixed, it is the textbook mean and variance.

    That holds for a reading anywhere, and for the rock within the measured range.
    """
    table = plug()
    table["vp [km/s]"] *= 1 - 0.02 * np.exp(-PRESSURES / 3)
    priors = ROCK | {
        "model_error": 0.2,
        "scatter_vp": 0.002,
        "slope_mu": {"normal": {"mean": 8e-4, "sd": 1e-9}},
    }
    result = fit(table, priors=priors, noise={"model_error": "infer"})
    everywhere = np.append(PRESSURES, [1.0, 7.0])
    bulk, shear = mcinv.forward.stress_sensitivity(everywhere, **ROCK)
    law = np.sqrt((bulk + 4 / 3 * shear) / 2.25)
    full = covariance(law, everywhere, "vp", 0.002, 0.2, np.ptp(law[:-2]))
    of_rock = (0.2 * np.ptp(law[:-2])) ** 2 * process(everywhere)
    for measured, prior in ((True, full), (False, of_rock)):
        weights = np.linalg.solve(full[:-2, :-2], prior[:-2, -2:])
        mean = law[-2:] + (table["vp [km/s]"].to_numpy() - law[:-2]) @ weights
        spread = np.sqrt((prior[-2:, -2:] - prior[-2:, :-2] @ weights).diagonal())
        found = result.predict("vp", at={"pressure": [1, 7]}, measured=measured)
        kept = slice(0 if measured else 1, None)
        for column, level in (("q05", -1.645), ("median", 0), ("q95", 1.645)):
            # A 5 % point of 4000 independent draws has a standard error of 0.033.
            assert (np.abs(found[column] - mean - level * spread) < 0.15 * spread)[kept].all()


def test_simulated_data_have_the_covariance_of_the_process():
    given = ROCK | {"model_error": 0.3}
    noise = {"vs": {"scatter": "0.2%", "model_error": "infer"}}
    rows = simulate(
        Plan.read(config(plug(), EXPONENTIAL, noise=noise, priors=given), False), {0: 4000}, 0
    ).table.rows
    law = np.sqrt(mcinv.forward.stress_sensitivity(PRESSURES, **ROCK)[1] / 2.25)
    factor = np.linalg.cholesky(covariance(law, PRESSURES, "vs", 0.002, 0.3, np.ptp(law)))
    white = np.linalg.solve(factor, (rows.numbers["vs"].reshape(4000, -1) - law).T)
    assert np.abs(np.cov(white) - np.eye(len(law))).max() < 4.5 * np.sqrt(2 / 4000)


def test_student_t_errors_keep_the_model_error_as_parameters():
    problem = Plan.read(config(plug(), EXPONENTIAL, noise={"distribution": "student_t"})).problem(0)
    target = problem.target
    positions, rows, _ = possible_prior(target, new_stream(named_seed(1)), 4)
    moments = predictive.moments(target, rows, problem.predict(rows))
    pointwise = predictive.pointwise_log_likelihood(target, rows, moments)
    np.testing.assert_allclose(log_densities(target, positions, 0)[1], pointwise.sum(axis=0), rtol=1e-9)
    shapes = target.shapes[: len(PRESSURES)]
    assert np.trace(shapes @ shapes.T) > 0.9 * np.trace(process(PRESSURES))


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({}, [True, True]),
        ({"noise": {"model_error": 0}}, [False, False]),
        ({"noise": {"vp": {"scatter": "0.1%"}}}, [False, True]),
        ({"priors": {"scatter_vs": 0.001}}, [True, False]),
        (
            {"noise": {"model_error": "infer", "vp": {"scatter": "0.1%"}, "vs": {"model_error": 0}}},
            [True, False],
        ),
    ],
)
def test_which_series_have_it(sections, expected):
    assert (
        Plan.read(config(plug(), EXPONENTIAL, **sections)).problem(0).arrays.series["shapes"] > 0
    ).tolist() == expected


def test_a_size_in_its_place_is_refused_with_the_way_to_set_one():
    with pytest.raises(mcinv.InputError, match=r"noise\.model_error: must be `infer` or 0.*a prior"):
        Plan.read(config(plug(), noise={"model_error": "5%"}))


def test_with_two_crack_populations_more_rows_stop_narrowing_theta_c():
    def two_populations(count):
        pressures = np.linspace(2, 80, count)
        cracks = 0.4 * np.exp(-pressures / 20) + 0.4 * np.exp(-pressures / 4)
        return velocity_table(
            16 / (1 + cracks), 17 / (1 + 0.8 * cracks), pressures, f"n{count}", scatter=0.002
        )

    table = pd.concat(map(two_populations, (12, 600)))
    with_it, without = fit(table, EXPONENTIAL), fit(table, EXPONENTIAL, noise={"model_error": 0})
    few, many, bare_few, bare_many = (
        np.log(sample.posterior["theta_c"] / sample.posterior["K_drys"]).std()
        for fitted in (with_it, without)
        for sample in fitted
    )
    assert many > 0.7 * few and bare_many < 0.45 * bare_few and many > 3 * bare_many
    assert any("closure: spectrum" in verdict.text for verdict in with_it["n600"].verdicts)
