"""The warm-up without each of its special cases in turn, on the calibration and tail benchmarks.

python benchmarks/ablation.py [CASE...]

Real shales are added, since much of the warm-up is for data that the model does not fit.
"""

import sys
import time
from unittest import mock

import cases
import numpy as np
import tails
from validation import MODELS

from mcinv.answers.simulate import simulate
from mcinv.problem import Plan
from mcinv.sampling import native
from mcinv.sampling.warmup import optimisation, pilot_runs, search

SIMULATIONS = {
    "compliance": 200,
    "ti": 60,
    "cole_cole": 100,
    "two_relaxations": 20,
    "kuster_toksoz": 40,
    "dispersive": 12,
    "binned": 4,
}
Searches, patch = search.Searches, mock.patch.object
WITHOUT = {
    "nothing": patch(native, "_BETTER", native._BETTER),
    "pinned tempering": patch(search, "_PINS", ((),)),
    "pinned optimisation": patch(
        search,
        "find_modes",
        lambda target, starts, axes, *rest: optimisation.find_modes(target, starts, axes[:0], *rest),
    ),
    "best of the prior": patch(Searches, "_best_of_prior", property(lambda self: self.start)),
    "varied scatters": patch(Searches, "_starts", lambda self, n: self._best_of_prior[n % 8].copy()),
    "raised scatter": patch(search, "_RAISED_SCATTER", np.inf),
    "high scatter": patch(search, "_HIGH_SCATTER", np.inf),
    "runs from modes": patch(Searches, "distinct_modes", lambda self, _: self.start[:0]),
    "frontier": patch(pilot_runs, "_FOR_FEW", pilot_runs._FOR_FEW._replace(extensions=0)),
    "many coordinates": patch(pilot_runs, "MANY_COORDINATES", 1000),
    "late searches": patch(native, "_MOST_SEARCHES", 0),
}


def problems():
    """Each with its true parameters, if they are known."""
    for name, count in SIMULATIONS.items():
        plan = Plan.read(MODELS[name])
        simulated = simulate(plan, {0: count}, 1)
        fitting, names = Plan(plan.config, plan.origin, simulated.table), [q.name for q in plan.quantities]
        for index, truths in enumerate(simulated.truths):
            problem = fitting.problem(index)
            yield problem, truths[[names.index(parameter.name) for parameter in problem.free]]
    for name in ("monterey", "monterey_dry", "mancos_pierre"):
        # As a file of format 2 has them: under the exponential law, which is what this sampler serves.
        read = Plan.read(cases.CONFIGS / f"{name}.yaml")
        shales = Plan(read.config, read.origin, read.table, format_version=2)
        yield from ((shales.problem(index), None) for index in range(len(shales.table.names)))


if __name__ == "__main__":
    print(cases.machine())
    references = [(problem, truths, tails.long_run(problem)) for problem, truths in problems()]
    print(f"{'without':20} time  unconverged  unconfirmed  rms  above 4  above 5  largest  covered [%]")
    for name in sys.argv[1:] or WITHOUT:
        worst, squares, covered, unconfirmed, start = [], [], [], 0, time.process_time()
        with WITHOUT[name]:
            for problem, truths, long in references:
                run = tails.default_run(problem)
                unconfirmed += not run.confirmed
                if truths is not None:
                    covered += (
                        np.abs((run.values < truths[:, None, None]).mean(axis=(1, 2)) - 0.5) < 0.45
                    ).tolist()
                if found := tails.gaps(run, long):
                    worst.append(np.abs(found[0]).max())
                    squares.append((found[0] ** 2).mean())
        print(
            f"{name:20} {time.process_time() - start:4.0f} {len(references) - len(worst):12} "
            f"{unconfirmed:12} "
            f"{np.sqrt(np.mean(squares)):4.2f} {sum(gap > 4 for gap in worst):8} "
            f"{sum(gap > 5 for gap in worst):8} "
            f"{max(worst):8.1f} {100 * np.mean(covered):12.1f}",
            flush=True,
        )
