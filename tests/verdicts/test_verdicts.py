import numpy as np
import pandas as pd
from experiments import BRINE, EXPONENTIAL, MONTEREY, TI, VELOCITIES
from helpers import (
    ROCK,
    assert_recovers,
    config,
    fit,
    outside,
    plug,
    subjects,
)

from mcinv.compiled.random import named_seed
from mcinv.problem import Plan
from mcinv.sampling import native
from mcinv.sampling.run import Goal


def test_monterey_names_the_deltas_that_lack_a_45_degree_plug(monterey):
    assert monterey.converged
    assert [sample.name for sample in monterey if "delta" in subjects(sample, "unresolved")] == [
        "4685",
        "5553",
    ]
    assert "saturated rock's" in repr(monterey).replace("\n", " ")


def test_the_misprinted_monterey_series_is_named():
    assert subjects(fit(VELOCITIES, TI, MONTEREY, fluid=BRINE)["5478"], "misfit_series") == ["vsh_45"]


def test_monterey_dry_names_the_samples_that_no_frame_explains():
    # The verdict rests on the data alone, and this law is ten times quicker here.
    law, fluid = TI | {"closure": "exponential"}, BRINE | {"substitution": "gassmann"}
    result = fit(VELOCITIES, law, MONTEREY, fluid=fluid)
    assert result.converged
    assert [sample.name for sample in result if subjects(sample, "no_dry_frame")] == ["4685", "4696"]


def test_real_sandstones_converge_and_their_typing_errors_are_named():
    result = fit(outside("sandstones_dry.csv"))
    assert len(result) == 54 and result.converged
    named = {
        sample.name: subjects(sample, "misfit_point") for sample in result if subjects(sample, "misfit_point")
    }
    # S05 has the same vs at 20 as at 30 MPa, which is at the edge of what is named.
    assert named.pop("S05", ["vs at 20 MPa"]) == ["vs at 20 MPa"]
    assert named == {"S21": ["vp at 30 MPa"], "S47": ["vp at 10 MPa"], "S54": ["vs at 30 MPa"]}


def test_student_t_errors_all_but_ignore_a_bad_point():
    table = pd.read_csv(outside("sandstones_dry.csv")).query("sample == 'S21'")
    without = {"exclude": [{"column": "vp", "pressure": 30}]}
    robust = fit(table, noise={"distribution": "student_t"})["S21"]
    assert_recovers(robust, {"theta_c": np.median(fit(table, data=without)["S21"].posterior["theta_c"])})
    clean = fit(table, EXPONENTIAL, without)["S21"].posterior["theta_c"]
    robust = fit(table, EXPONENTIAL, noise={"distribution": "student_t"})["S21"]
    assert abs(np.median(robust.posterior["theta_c"]) - np.median(clean)) < 0.5 * clean.std()
    assert subjects(robust, "misfit_point") == ["vp at 30 MPa"]


def test_a_slip_is_named_and_a_sound_plug_has_no_verdict():
    table = plug("slip")
    table.loc[4, "vs [km/s]"] *= 1.03
    result = fit(pd.concat([plug("sound"), table]))
    assert not result["sound"].verdicts
    assert subjects(result["slip"], "misfit_point") == ["vs at 20 MPa"]
    assert_recovers(fit(table, noise={"distribution": "student_t"})["slip"], ROCK)


def test_verdicts_on_priors_bounds_and_budgets():
    assert "theta_c" in subjects(fit(plug(phi_c0=1e-8))["a"], "unresolved")
    assert subjects(
        fit(plug(), priors={"theta_c": {"uniform": {"low": 100, "high": 1100}}})["a"], "at_bound"
    ) == ["theta_c"]
    assert "mu_drys" in subjects(
        fit(plug(), priors={"mu_drys": {"lognormal": {"median": 8, "sigma": 0.2}}})["a"], "prior_conflict"
    )
    assert subjects(fit(plug()[::3])["a"], "few_states")
    assert subjects(fit(plug(), noise={"vp": {"scatter": "0.0002 km/s"}})["a"], "noise_too_small") == ["vp"]
    starved = fit(plug(), sampler={"max_evaluations": 100, "target_ess": 4000})["a"]
    assert starved.status == "not_converged" and subjects(starved, "not_converged")


def test_every_seed_blames_the_same_series_where_two_conflict():
    """Monterey 4685 has a second solution, 27 times less probable, with the large scatter on the P waves."""
    plan = Plan.read(config(VELOCITIES, TI | EXPONENTIAL, MONTEREY, fluid=BRINE))
    # Model error takes up the conflict, so this is the likelihood and the prior of format 1.
    problem = Plan(plan.config, plan.origin, plan.table, format_version=1).problem(
        plan.table.names.index("4685")
    )
    rows = [problem.stored_rows[name] for name in ("scatter_vp", "scatter_vs")]
    for seed in range(20):
        run = native.sample(
            problem.target, Goal(draws=250, ess=200), named_seed(seed), lambda values: values[rows]
        )
        assert (run.values[0] < run.values[1]).mean() > 0.8
