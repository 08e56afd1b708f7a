"""Default runs against far longer ones that always use HMC, sample by sample.

python benchmarks/tails.py [--simulations N] [MODEL...]

Calibration is an average, in which a rare missed tail or mode is lost. This looks for those.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor

import cases
import numpy as np
from validation import MODELS

from mcinv.answers.simulate import simulate
from mcinv.compiled.random import named_seed
from mcinv.problem import Plan
from mcinv.sampling import native
from mcinv.sampling.diagnostics import ESS_BULK, converged
from mcinv.sampling.run import Goal

LEVELS = np.array([0.05, 0.5, 0.95])[:, None]
LONG = Goal(draws=2500, ess=8000, evaluations=10_000_000)


class AlwaysHmc(native._Sampler):
    def independence_attempt(self, adapted):
        return None


def _free(problem):
    return lambda rows: rows[problem.target.coordinates["row"]]


def default_run(problem):
    return native.sample(
        problem.target, Goal(evaluations=LONG.evaluations), named_seed(1, problem.name), _free(problem)
    )


def long_run(problem):
    return AlwaysHmc(problem.target, LONG, named_seed(2, problem.name), _free(problem)).run()


def gaps(run, long):
    """In standard errors and in probability, by (level, parameter); None if either did not converge."""
    if not (converged(run.described, 1000) and converged(long.described, 1000)):
        return None
    cuts = np.quantile(long.values, LEVELS.ravel(), axis=(1, 2))
    found = (run.values <= cuts[:, :, None, None]).mean(axis=(2, 3)) - LEVELS
    per_size = sum(1 / each.described[:, ESS_BULK:].min(axis=1) for each in (run, long))
    return found / np.sqrt(LEVELS * (1 - LEVELS) * per_size), found


def compare(problem):
    return gaps(default_run(problem), long_run(problem))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "models", nargs="*", default=["spectrum", "compliance", "ti", "cole_cole", "kuster_toksoz"]
    )
    parser.add_argument("--simulations", type=int, default=100)
    options = parser.parse_args()
    print(cases.machine())
    for name in options.models:
        plan = Plan.read(MODELS[name])
        fitting = Plan(plan.config, plan.origin, simulate(plan, {0: options.simulations}, 1).table)
        with ThreadPoolExecutor(2) as pool:
            found = list(filter(None, pool.map(compare, map(fitting.problem, range(options.simulations)))))
        errors, shares = map(np.array, zip(*found, strict=True))
        worst = np.abs(errors).max(axis=(1, 2))
        outside = 100 * (0.1 + (shares[:, 0] - shares[:, 2]).mean())
        print(
            f"{name}: {len(found)} pairs converged. Gaps: rms {np.sqrt((errors**2).mean()):.2f}, largest "
            f"{worst.max():.1f} MCSE, above 5 in {(worst > 5).sum()}. "
            f"{outside:.2f} % of draws lie outside the long 90 % interval.",
            flush=True,
        )
