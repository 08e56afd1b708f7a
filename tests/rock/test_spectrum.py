"""The crack spectrum, and the exponential law that describes it."""

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, EXPONENTIAL, MONTEREY, TI, VELOCITIES
from helpers import (
    FAULTS,
    ROCK,
    assert_recovers,
    cli,
    config,
    disagreement,
    fit,
    plug,
    subjects,
    velocity_table,
)
from scipy import integrate, optimize

import mcinv
from mcinv import InputError
from mcinv.compiled.random import named_seed, new_stream
from mcinv.models.base import under_pressure
from mcinv.models.kernel import State
from mcinv.physics import crack_spectrum
from mcinv.physics.stiffness import compressibility, positive_definite
from mcinv.posterior.prior_draws import possible_prior
from mcinv.problem import Plan
from mcinv.rock import best_law
from mcinv.sampling import native
from mcinv.sampling.quick import QuickSampler
from mcinv.sampling.run import Goal

SHALE = pd.read_csv(VELOCITIES).query("sample == 6")
BOTH = {"isotropic": config(plug()), "ti": config(SHALE, TI, MONTEREY, fluid=BRINE)}


def prior_rocks(symmetry, count=200):
    problem = Plan.read(BOTH[symmetry]).problem(0)
    return problem, problem.with_unseen(possible_prior(problem.target, new_stream(named_seed(1)), count).rows)


def power_law(pressures, name="a"):
    cracks = 2.0 * (pressures + 1) ** -0.5
    return velocity_table(50 / (1 + cracks), 35 / (1 + 0.8 * cracks), pressures, name)


@pytest.mark.parametrize("pressure", [0.0, 4.0, 6.0, 9.0, 30.0])
def test_a_knots_integrals_are_those_of_its_hat(pressure):
    def area(at):
        hat = lambda x: max(1 - abs(x - 2) / crack_spectrum.SPACING, 0)  # noqa: E731
        return integrate.quad(hat, np.log(at + 1), 4, points=[1.5, 2, 2.5])[0] if at < 20 else 0.0

    x = np.log(pressure + 1)
    assert crack_spectrum.open_area(x, 2.0) == pytest.approx(area(pressure), abs=1e-9)
    volume = integrate.quad(area, pressure, 40, points=np.exp([1.5, 2, 2.5]) - 1)[0] / 1000
    assert crack_spectrum.open_volume(x, pressure + 1, 2.0, np.exp(2)) == pytest.approx(volume, abs=1e-9)


@pytest.mark.parametrize("symmetry", BOTH)
def test_every_rock_of_the_prior_stiffens_and_stays_possible_at_any_pressure(symmetry):
    problem, rows = prior_rocks(symmetry)
    media = [problem.model.medium(rows, under_pressure(p)) for p in (0, 1, 7, 50, 300, 3000, 1e5)]
    if symmetry == "ti":
        assert all(positive_definite(medium.stiffness).all() for medium in media)
    bulk = np.array([1 / compressibility(m.compliance) if symmetry == "ti" else m.bulk for m in media])
    assert (bulk > 0).all() and (np.diff(bulk, axis=0) >= -1e-9).all()


@pytest.mark.parametrize("symmetry", BOTH)
def test_the_likelihood_does_without_the_knots_that_are_not_sampled(symmetry):
    problem, rows = prior_rocks(symmetry)
    wanted = [(series, problem.states[row]) for series, row in problem.points]
    np.testing.assert_allclose(
        problem.on_plugs(rows, wanted), problem.predict(rows)[problem.arrays.points["row"]]
    )


def test_ti_rock_under_unequal_stresses_joins_that_under_pressure_and_stiffens_along_the_load():
    problem, rows = prior_rocks("ti", 50)
    equal, nearly, loaded = (problem.model.medium(rows, State(9, 9, s)) for s in (9, 9 + 1e-7, 25))
    np.testing.assert_allclose(nearly.stiffness, equal.stiffness, rtol=1e-6, atol=1e-6)
    assert np.median(loaded.stiffness.m33 / equal.stiffness.m33) > np.median(
        loaded.stiffness.m11 / equal.stiffness.m11
    )


def test_the_best_law_is_that_of_least_squares():
    search = best_law.search_over(5, 60, 5)
    pressures = search.pressures
    curves = np.array([0.05 + 0.1 * (pressures + 1) ** -0.6, 0.06 + 0.05 * np.exp(-pressures / 12)])

    def misfits(x):
        laws = x[1:3, None] + x[3:5, None] * pressures + x[5:7, None] * np.exp(-x[0] * pressures)
        return (laws / curves - 1).ravel()

    expected = optimize.least_squares(
        misfits, [0.1, 0.05, 0.06, 0, 0, 0.05, 0.05], x_scale="jac", xtol=1e-14
    ).x
    found = best_law.best_law(search, curves[..., None], np.zeros((2, 1)))
    ours = np.concatenate([found.rate, *(part[:, 0] for part in found[2:])])
    np.testing.assert_allclose(ours, expected, rtol=2e-3, atol=2e-7)


@pytest.mark.parametrize("form", ["compliance", "velocity"])
def test_a_rock_of_one_exponential_gives_back_its_parameters_and_all_of_that_laws_quantities(form):
    pressures = np.array([2.0, 5, 10, 15, 20, 30, 45, 60])
    table = velocity_table(*mcinv.forward.stress_sensitivity(pressures, **ROCK, form=form))
    sample = fit(table, {"name": "stress_sensitivity", "form": form})["a"]
    assert_recovers(sample, ROCK)
    assert sample.posterior.keys() >= {each.name for each in Plan.read(config(table, EXPONENTIAL)).quantities}


def test_ti_rock_has_every_quantity_of_the_exponential_law_and_its_anisotropy_in_two_parts(monterey):
    draws = monterey["4798"].posterior
    law = Plan.read(config(SHALE, TI | EXPONENTIAL, MONTEREY, fluid=BRINE))
    assert draws.keys() >= {quantity.name for quantity in law.quantities}
    for name in ("epsilon", "gamma", "delta"):
        np.testing.assert_allclose(
            draws[f"{name}_intrinsic"] + draws[f"{name}_cracks"], draws[name], atol=1e-12
        )
    found = monterey.predict("epsilon", at={"pressure": 20}, samples="4798")
    assert found["median"].item() == pytest.approx(np.median(draws["epsilon"]), rel=1e-9)


@pytest.mark.parametrize(
    "asking",
    [
        {"noise": {"model_error": "infer"}},
        {"noise": {"vp": {"model_error": 0}}},
        {"priors": {"slope_K": 0}},
        {"priors": {"model_error": 0.1}},
        {"priors": {"K_drys": {"normal": {"mean": 16, "sd": 3}}}},
        *(
            {"model": {"name": "stress_sensitivity", key: value}}
            for key, value in (("tensor", "isotropic"), ("plugs", "alike"), ("stress", "mean"))
        ),
    ],
)
def test_a_config_that_asks_for_the_exponential_law_gets_it_and_is_told(asking):
    assert "crack spectrum" in Plan.read(config(plug())).title
    assert "exponential closure" in Plan.read(config(plug()) | asking).title


def test_laboratories_of_different_reach_agree_over_one_range(tmp_path):
    pressures = np.array([20.0, 40, 60, 100, 150, 200, 400, 600, 800, 1000])
    table = pd.concat([power_law(pressures[:6], "short"), power_law(pressures, "long")])
    result = mcinv.run(config(table), tmp_path / "r.h5", progress=False)
    as_measured, common = (
        result.summary(ends).query("quantity == 'theta_c'") for ends in (None, (20, "200 MPa"))
    )
    assert as_measured["q05"].iloc[0] > as_measured["q95"].iloc[1]
    assert common["median"].iloc[0] == pytest.approx(common["median"].iloc[1], rel=0.1)
    assert common["median"].iloc[0] == pytest.approx(as_measured["median"].iloc[0], rel=1e-9)
    assert common["pressure_max [MPa]"].tolist() == [200, 200]
    stated = fit(table, {"name": "stress_sensitivity", "pressure_range": [20, 200]})
    # Of one fit, since how long a run goes on depends on the θc that it checks.
    in_fit, afterwards = (stated.summary(ends).query("quantity == 'theta_c'") for ends in (None, (20, 200)))
    np.testing.assert_allclose(in_fit["median"], afterwards["median"], rtol=1e-9)
    np.testing.assert_allclose(in_fit["median"], common["median"], rtol=0.02)
    printed = cli("summary", result.path, "--pressure-range", "20,500").stdout
    assert "20-500 MPa" in printed and "short: theta_c describes 20 to 500 MPa, but the data span" in printed
    for ends in ((200, 20), (5,), "wide"):
        with pytest.raises(InputError, match="no range of pressure"):
            result.summary(ends)


def test_the_spectrum_adds_up_to_the_compliance_that_was_lost(sandstone):
    found = sandstone.spectrum().query("quantity == 'crack_porosity per decade' and note == ''")
    pressures = found["closing_pressure [MPa]"]
    lost = np.trapezoid(1000 * found["median"] / pressures, np.log10(pressures))
    bulk = mcinv.forward.stress_sensitivity(pressures.iloc[[0, -1]], **ROCK)[0]
    assert lost == pytest.approx(1 / bulk[0] - 1 / bulk[1], rel=0.1)
    density = sandstone.spectrum().query("quantity == 'crack_density per decade' and note == ''")
    np.testing.assert_allclose(
        4 / 3 * np.pi * density["median"] * density["aspect_ratio"], found["median"], rtol=0.05
    )


def test_a_soil_is_fitted_with_the_same_defaults():
    pressures = np.array([0.05, 0.1, 0.2, 0.3, 0.5])
    table = pd.DataFrame(
        {"pressure [MPa]": pressures, "vs [km/s]": 0.3 * pressures**0.25, "density [g/cm3]": 1.8}
    )
    result = fit(table[:-1])
    sample, found = next(iter(result)), result.predict("vs", at={"pressure": 0.5}, measured=True)
    assert sample.status == "ok" and not subjects(sample, "prior_conflict")
    assert found["q05"].item() < 0.3 * 0.5**0.25 < found["q95"].item() < 1.2 * found["q05"].item()
    assert {"theta_c", "K_drys"} <= {*subjects(sample, "unresolved")}


@pytest.mark.parametrize("symmetry", BOTH)
def test_the_quick_sampler_agrees_with_the_general_one(symmetry):
    problem = Plan.read(BOTH[symmetry]).problem(0)
    quick = QuickSampler(problem.target, Goal(), named_seed(1), problem.values).run()
    general = native.sample(
        problem.target._replace(nearly_gaussian=False), Goal(), named_seed(2), problem.values
    )
    assert max(map(disagreement, quick.values, general.values)) < 4.5
    error = np.hypot(quick.log_evidence_error, general.log_evidence_error)
    assert abs(quick.log_evidence - general.log_evidence) < 4.5 * error


@pytest.mark.parametrize("model", ["stress_sensitivity", EXPONENTIAL, "empirical"])
def test_ten_readings_of_one_hold_are_worth_one(model):
    table = pd.read_csv(FAULTS / "holds.csv")
    one, ten = fit(table.groupby("pressure [MPa]", as_index=False).first(), model), fit(table, model)
    name = "D"
    (low, middle, high), found = (
        np.quantile(each["A"].posterior[name], [0.05, 0.5, 0.95]) for each in (one, ten)
    )
    assert found[1] == pytest.approx(middle, rel=0.1) and 0.7 < (found[2] - found[0]) / (high - low) < 1.4


def test_a_drifting_hold_is_one_point_and_repeats_that_differ_are_named():
    table = plug(pressures=np.repeat([5.0, 10, 20, 40], 3) * np.tile([0.995, 1, 1.005], 4))
    assert len(Plan.read(config(table)).problem(0).points) == 8
    table.loc[4, "vp [km/s]"] *= 1.1
    assert subjects(fit(table)["a"], "repeats_differ") == ["vp"]


def test_a_straight_line_leaves_theta_c_unresolved():
    sample = mcinv.run(FAULTS / "linear.yaml", progress=False)["linear"]
    assert subjects(sample, "no_bend") and {"theta_c", "phi_c0"} <= {*subjects(sample, "unresolved")}
