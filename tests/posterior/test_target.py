import numpy as np
from experiments import without_data
from helpers import config, plug, quantile_errors
from scipy import stats

from mcinv.compiled.random import named_seed
from mcinv.posterior.target import log_densities
from mcinv.problem import Plan
from mcinv.sampling import native
from mcinv.sampling.run import Goal


def test_a_tiny_scatter_never_looks_like_a_good_fit():
    target = Plan.read(config(plug(), noise={"model_error": 0})).problem(0).target
    positions = np.zeros((len(target.coordinates), 200))
    positions[target.scatter_axes] = np.linspace(-35, -10, 200)
    assert log_densities(target, positions, 0)[1].max() < -1e6


def test_every_kind_of_prior_means_what_it_says():
    laws = {
        "theta_c": ({"loguniform": {"low": 10, "high": 1e4}}, stats.loguniform(10, 1e4)),
        "K_drys": ({"normal": {"mean": 5, "sd": 4}}, stats.truncnorm(-1.25, np.inf, 5, 4)),
        "mu_drys": ({"uniform": {"low": 5, "high": 30}}, stats.uniform(5, 25)),
        "phi_c0": ({"lognormal": {"median": 1e-4, "sigma": 0.5}}, stats.lognorm(0.5, scale=1e-4)),
    }
    problem = without_data(
        config(
            plug(),
            priors={name: pair[0] for name, pair in laws.items()}
            | {"slope_K": 0, "slope_mu": {"fixed": 1e-4}},
        )
    )
    run = native.sample(problem.target, Goal(), named_seed(1), problem.values)
    draws = {quantity.name: values for quantity, values in zip(problem.quantities, run.values, strict=True)}
    assert max(quantile_errors(draws[name], law.ppf) for name, (_, law) in laws.items()) < 4.5
    assert (draws["slope_mu"] == 1e-4).all()
