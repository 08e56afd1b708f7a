"""Time to a converged posterior on one core, beside the peers: python benchmarks/speed.py [--quick]"""

import argparse
import json
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import cases

cases.use_one_core()

import arviz  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402
from least_squares import fit_least_squares  # noqa: E402

from mcinv.inference import native  # noqa: E402
from mcinv.inference.random import named_seed  # noqa: E402
from mcinv.inference.run import Goal  # noqa: E402

MOST_DISAGREEMENT = 5.0
"""In Monte Carlo standard errors. About a hundred quantiles are compared for each peer."""


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def sample(problem, seed):
    """The parameters alone, as for the peers. Unlike theirs, its time includes its own diagnostics."""
    free = problem.target.coordinates["row"]
    return native.sample(problem.target, Goal(), named_seed(seed), lambda rows: rows[free])


def disagreement(first, second):
    """The largest gap between the 5, 50 and 95 % points of two posteriors, in Monte Carlo standard errors."""
    gaps = []
    for a, b in zip(first, second, strict=True):
        for level in (0.05, 0.5, 0.95):
            cut = np.quantile(np.append(a, b), level)
            variance = sum(
                level * (1 - level) / arviz.ess((draws <= cut) * 1.0, method="mean") for draws in (a, b)
            )
            gaps.append(abs((a <= cut).mean() - (b <= cut).mean()) / np.sqrt(variance))
    return max(gaps)


def summarise(runs, reference, problem, compiling):
    """The median time, in which a run that did not converge counts as endless."""
    good = [positions for _, positions, done in runs if done]
    return {
        "seconds": statistics.median(seconds if done else np.inf for seconds, _, done in runs),
        "longest": max(seconds for seconds, _, _ in runs),
        "converged": f"{len(good)}/{len(runs)}",
        "compiling": compiling,
        "gap": statistics.median(
            [disagreement(peers.parameters(problem, p), reference) for p in good] or [np.nan]
        ),
    }


def measure(case, options):
    problem = cases.problem_of(case)
    loading, first = timed(sample, problem, 100)
    reference = peers.parameters(problem, first.positions)
    flat = first.positions.reshape(len(reference), -1)
    centre = flat[:, np.argmin((((flat.T - np.median(flat, axis=1)) / flat.std(axis=1)) ** 2).sum(axis=1))]
    count = options.seeds if len(centre) > 16 else 3 * options.seeds
    ours = [timed(sample, problem, seed) for seed in range(1, 1 + count)]
    ours = [(seconds, run.positions, peers.converged(problem, run.positions)) for seconds, run in ours]
    found = {"mcinv": summarise(ours, reference, problem, loading)}
    for name in options.peers:
        compiling, run = timed(peers.PEERS[name], problem, centre, options.limit)
        runs = []
        # Once most seeds have failed, the rest cannot change the median.
        while len(runs) < options.seeds and sum(not done for _, _, done in runs) <= options.seeds // 2:
            runs.append(run(len(runs) + 1))
        found[name] = summarise(runs, reference, problem, compiling)
    found["least squares"] = {
        "seconds": statistics.median(timed(fit_least_squares, problem)[0] for _ in range(3))
    }
    return found


def report(case, found):
    fastest = min(row["seconds"] for name, row in found.items() if name in peers.PEERS)
    ratio = fastest / found["mcinv"]["seconds"]
    print(
        f"{case}: " + (f"{ratio:.1f} times the fastest peer" if np.isfinite(fastest) else "no peer converged")
    )
    for name, row in found.items():
        line = (
            f"{row['seconds']:8.3f} s"
            if np.isfinite(row["seconds"])
            else f"not converged in {row['longest']:.0f} s"
        )
        if "gap" in row:
            wrong = "  POSTERIORS DISAGREE" if row["gap"] > MOST_DISAGREEMENT else ""
            line += (
                f"  converged {row['converged']}  compiling {row['compiling']:.1f} s  gap "
                f"{row['gap']:.1f} MCSE{wrong}"
            )
        print(f"  {name:14}{line}", flush=True)
    return ratio


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1.2 + 0.42 * len(results)), layout="constrained")
    axes = figure.subplots()
    for (name, marker), colour in zip(
        {"mcinv": "o", "emcee": "s", "nutpie": "^", "NumPyro": "D"}.items(),
        ["C3", "C0", "C2", "C4"],
        strict=True,
    ):
        rows = [(n, found[name]) for n, found in enumerate(results.values()) if name in found]
        axes.plot([row["seconds"] for _, row in rows], [n for n, _ in rows], marker, color=colour, label=name)
        failed = [(row["longest"], n) for n, row in rows if not np.isfinite(row["seconds"])]
        axes.plot(*zip(*failed or [(np.nan, np.nan)], strict=True), marker, color=colour, fillstyle="none")
    axes.set(xscale="log", xlabel="seconds to ESS 1000 on one core (hollow: stopped before converging)")
    axes.set_yticks(range(len(results)), results)
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two cases and one seed")
    parser.add_argument(
        "--cases", nargs="+", choices=list(cases.CASES), default=list(cases.CASES), metavar="CASE"
    )
    parser.add_argument("--peers", nargs="+", choices=list(peers.PEERS), default=list(peers.PEERS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=30, help="seconds after which a peer is stopped")
    parser.add_argument("--plot", help="a file for the figure")
    parser.add_argument("--json", help="a file for the figures")
    options = parser.parse_args()
    if options.quick:
        options.cases, options.seeds, options.limit = ["isotropic, 20 pressures", "Monterey 6"], 1, 15
    print(cases.machine("emcee", "pymc", "nutpie", "numpyro", "jax", "arviz"))
    results, ratios = {}, []
    for case in options.cases:
        # A process for each case, since PyTensor reads its flags only once.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            results[case] = fresh.submit(measure, case, options).result()
        ratios.append(report(case, results[case]))
        if options.json:
            with open(options.json, "w") as file:
                json.dump(results, file)
    if finite := [ratio for ratio in ratios if np.isfinite(ratio)]:
        print(
            f"Geometric mean over the {len(finite)} cases in which a peer converged: "
            f"{statistics.geometric_mean(finite):.1f}"
        )
    if options.plot:
        plot(results, options.plot)
    if any(row.get("gap", 0) > MOST_DISAGREEMENT for found in results.values() for row in found.values()):
        raise SystemExit("Some posteriors disagree.")


if __name__ == "__main__":
    main()
