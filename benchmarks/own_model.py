"""The isotropic law as a user's function, beside the built-in one.

python benchmarks/own_model.py [TABLE...]
"""

import sys
import time

import cases
import numpy as np

import mcinv
from mcinv.problem import Plan
from mcinv.running.fit import Job

SLOPE = {"normal": {"mean": 0.001, "sd": 0.003}}
MEDIANS = {
    "K_drys": (20, 1),
    "mu_drys": (14, 1),
    "theta_c": (1000, 1.5),
    "theta_c_mu": (600, 1.5),
    "phi_c0": (5e-4, 2),
}
PRIORS = {
    name: {"lognormal": {"median": median, "sigma": sigma}} for name, (median, sigma) in MEDIANS.items()
}
PRIORS |= {"slope_K": SLOPE, "slope_mu": SLOPE}


@mcinv.model(priors=PRIORS)
def rewritten(pressure, K_drys, mu_drys, theta_c, theta_c_mu, phi_c0, slope_K, slope_mu):
    phi_c = phi_c0 * np.exp(-theta_c / K_drys / 1000 * pressure)
    return K_drys / (1 - slope_K * pressure + theta_c * phi_c), mu_drys / (
        1 - slope_mu * pressure + theta_c_mu * phi_c
    )


def timed(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


if __name__ == "__main__":
    print(cases.machine())
    tables = {
        "8 pressures": cases.sandstones(24, np.geomspace(2, 60, 8)),
        "20 pressures": cases.sandstones(24, np.geomspace(2, 100, 20)),
    }
    for title, table in (tables | {path: path for path in sys.argv[1:]}).items():
        jobs = [
            Job(Plan.read(cases.config(table, name, closure="exponential") | {"priors": PRIORS}))
            for name in ("stress_sensitivity", "rewritten")
        ]
        first = [timed(job.fit, 0) for job in jobs][1]
        ours, theirs = np.mean([[timed(job.fit, n) for job in jobs] for n in range(len(jobs[0]))], axis=0)
        print(
            f"{title}: {1e3 * ours:.0f} and {1e3 * theirs:.0f} ms a sample, ratio {theirs / ours:.2f}; its "
            f"first fit took {first:.1f} s"
        )
