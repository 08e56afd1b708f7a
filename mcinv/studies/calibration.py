"""Simulation-based calibration: are the error bars right, for this experiment, prior and error model?

Rocks are drawn from the prior, measured in simulation, and fitted. If all is well, each true value
is equally likely to fall anywhere among its posterior's draws.
"""

import math

import numpy as np
from scipy import stats

from ..answers.simulate import simulate
from ..config.schema import Calibration
from ..problem import Plan
from ..running.fit import Job
from .base import Findings, Row, Runs, sample_index, varied

BINS = 20
_SIGNIFICANCE = 0.01


def calibrate(plan: Plan, options: Calibration, runs: Runs) -> Findings:
    index = sample_index(plan, options.sample, "study.calibration.sample")
    source = Plan(varied(plan.config, options.simulate_with, plan.origin), plan.origin, plan.table)
    simulated = simulate(source, {index: options.simulations}, plan.config.sampler.seed)
    fitting = Plan(plan.config.model_copy(update={"keep": "summaries"}), plan.origin, simulated.table)
    known = dict(zip((quantity.name for quantity in source.quantities), simulated.truths.T, strict=True))
    truths = np.column_stack(
        [known.get(q.name, np.full(options.simulations, np.nan)) for q in fitting.quantities]
    )
    file, example = runs("simulations", Job(fitting, truths)).file, fitting.examples[0]
    status, ranks, spread = (
        file.read("diagnostics/status"),
        file.read("summary/truth_rank"),
        file.read("summary/sd"),
    )
    tested = {p.name for p in example.free if not p.latent} | {*example.model.headline, "aligned_share"}
    columns = {
        name: n
        for n, name in enumerate(file.quantities)
        if name in tested & known.keys() and (spread[:, n] > 0).any()
    }
    rows: list[Row] = []
    histograms: list[Row] = []
    for name, n in columns.items():
        # A simulation that could not be fitted counts as a miss.
        of_quantity = np.nan_to_num(ranks[:, n], nan=0.0)
        counts, inside = (
            np.histogram(of_quantity, BINS, (0, 1))[0],
            int((np.abs(of_quantity - 0.5) <= 0.45).sum()),
        )
        chances = (
            stats.chisquare(counts).pvalue,
            stats.kstest(of_quantity, "uniform").pvalue,
            stats.binomtest(inside, len(of_quantity), 0.9).pvalue,
        )
        corrected = min(1.0, float(min(chances)) * len(chances) * len(columns))
        coverage = {
            "covered_50 [%]": 100 * float(np.mean(np.abs(of_quantity - 0.5) <= 0.25)),
            "covered_90 [%]": 100 * inside / len(of_quantity),
        }
        rows.append(
            {
                "quantity": name,
                **coverage,
                "corrected_p": corrected,
                "verdict": "pass" if corrected > _SIGNIFICANCE else "FAIL",
            }
        )
        histograms += [{"quantity": name, "bin": b, "count": int(count)} for b, count in enumerate(counts)]
    failed = [row["quantity"] for row in rows if row["verdict"] != "pass"]
    unfinished = {word: int((status == word).sum()) for word in ("not_converged", "failed")}
    statements = [
        f"{options.simulations} simulations of the experiment on sample {plan.table.names[index]}. "
        f"Model: {example.model.title}.",
        f"{unfinished['not_converged']} did not converge and {unfinished['failed']} could not be "
        "fitted. All are counted.",
        f"Coverage has a standard error of {100 * math.sqrt(0.09 / options.simulations):.1f} %. "
        "Each p is the least of three "
        "tests (chi-squared, Kolmogorov-Smirnov, coverage), "
        f"Bonferroni-corrected for all {3 * len(columns)}.",
        f"Calibration FAILS for {', '.join(failed)}." if failed else "Calibration passes.",
    ]
    return Findings(
        "calibration",
        {"calibration": rows, "plot_ranks": histograms},
        statements,
        not any(unfinished.values()),
    )
