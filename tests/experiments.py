"""Rocks and configs that tests of several folders share."""

import numpy as np
from helpers import CONFIGS, config

import mcinv
from mcinv.problem import Plan

TRUTH = {"M_0": 12.0, "M_inf": 16.0, "tau": 5e-3, "alpha": 0.3}

FREQUENCIES = np.geomspace(0.1, 1e4, 16)

ORTHO = (52, 47, 40, 14, 15, 18, 14, 12, 11)


def without_data(source):
    problem = Plan.read(source).problem(0)
    return problem.without(range(len(problem.points)))


QUARTZ, HOST = {"K_solid": 37, "mu_solid": 44}, {"K_host": 37, "mu_host": 44}

EXACT_LAW = {"model_error": 0}

EXPONENTIAL = {"name": "stress_sensitivity", "closure": "exponential"}

TI = {"name": "stress_sensitivity", "symmetry": "ti"}

BRINE = {"density": 1.03, "bulk_modulus": 2.5}

MONTEREY = {"samples": CONFIGS / "data" / "monterey_samples.csv"}

VELOCITIES = CONFIGS / "data" / "monterey_velocities.csv"


def study(table, kind, options, *arguments, **sections):
    return mcinv.study(config(table, *arguments, study={kind: options}, **sections), progress=False)


AWKWARD_NAMES = ["</script><b onclick=alert(1)>", "=1+1", "$x_{$ %{y} & \\input", "../a#'é", "lone"]
