"""Time to a converged posterior on one core, beside the peers: python benchmarks/speed.py [--quick]"""

import argparse
import json
import multiprocessing
import statistics
import time
from pathlib import Path

import cases

cases.use_one_core()

import every_table  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402
from judge import Judge, Outcome  # noqa: E402
from least_squares import fit_least_squares  # noqa: E402
from traced import log_posterior  # noqa: E402

from mcinv.compiled.random import named_seed  # noqa: E402
from mcinv.posterior.target import log_densities  # noqa: E402
from mcinv.rock.model import Rock  # noqa: E402
from mcinv.sampling import native  # noqa: E402
from mcinv.sampling.run import Goal  # noqa: E402

DENSE = "dense log"
REFERENCE = Goal(draws=5000, ess=10_000)


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def sample(problem, seed, goal=None):
    """The parameters alone, as for the peers. Unlike theirs, its time includes its own diagnostics."""
    free = problem.target.coordinates["row"]
    return native.sample(problem.target, goal or Goal(), named_seed(seed), lambda rows: rows[free])


def summarise(outcomes, compiling):
    """The median time, in which a run that did not finish counts as endless."""
    wrong = [each.passed_wrong_at for each in outcomes if np.isfinite(each.passed_wrong_at)]
    return {
        "seconds": statistics.median(each.seconds if each.done else np.inf for each in outcomes),
        "mean": statistics.mean(each.seconds if each.done else np.inf for each in outcomes),
        "longest": max(each.seconds for each in outcomes),
        "finished": f"{sum(each.done for each in outcomes)}/{len(outcomes)}",
        "compiling": compiling,
        "gap": max((each.gap for each in outcomes if each.done), default=np.nan),
        "passed wrong": wrong,
    }


def centre_of(reference):
    """The reference's most central draw."""
    flat = reference.positions.reshape(len(reference.positions), -1)
    return flat[:, np.argmin((((flat.T - np.median(flat, axis=1)) / flat.std(axis=1)) ** 2).sum(axis=1))]


def run_peer(name, case, centre, reference, options, pipe):
    problem = cases.problem_of(case)
    compiling, run = timed(peers.PEERS[name], problem, centre, Judge(problem, reference), options.limit)
    pipe.send("compiled")
    outcomes = []
    # Once most seeds have failed, the rest cannot change the median.
    while len(outcomes) < options.seeds and sum(not each.done for each in outcomes) <= options.seeds // 2:
        outcomes.append(run(len(outcomes) + 1))
    pipe.send(summarise(outcomes, compiling))


def measure_peer(name, case, centre, reference, options):
    """In a process of its own, which can be stopped, and since PyTensor reads its flags only once."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=run_peer, args=(name, case, centre, reference, options, theirs))
    process.start()
    theirs.close()
    try:
        if not ours.poll(options.compile_limit):
            return {"seconds": np.inf, "not compiled": options.compile_limit}
        ours.recv()
        return ours.recv()
    finally:
        process.kill()
        process.join()


def measure(case, options):
    problem = cases.problem_of(case)
    loading, _ = timed(sample, problem, 0)
    reference = sample(problem, 1000, REFERENCE)
    judge, ours, found = Judge(problem, reference.values), [], {}
    centre = centre_of(reference)
    ours_there = log_densities(problem.target, centre[:, None].copy(), 0).sum()
    # The trace for JAX knows neither an offset that series share, nor a sweep.
    is_traced = abs(log_posterior(problem, centre, np) - ours_there) < 1e-6
    assert is_traced or isinstance(problem.model, Rock), "the peers would get another posterior"
    # mcinv takes its turns between the peers, so that a drift in the machine's speed reaches both.
    for name in (name for name in options.peers if is_traced or name != "NumPyro"):
        for _ in range(options.seeds * (1 if len(reference.values) > 16 else 3)):
            ours.append(timed(sample, problem, len(ours) + 1))
        found[name] = measure_peer(name, case, centre, reference.values, options)
    outcomes = [Outcome() for _ in ours]
    for outcome, (seconds, run) in zip(outcomes, ours, strict=True):
        judge.finished(outcome, seconds, run.values)
    squares = statistics.median(timed(fit_least_squares, problem)[0] for _ in range(3))
    return {"mcinv": summarise(outcomes, loading), **found, "least squares": {"seconds": squares}}


def over_samples(measured):
    """The median and the mean of the samples' own."""
    return {
        name: {
            "seconds": statistics.median(figures[name]["seconds"] for figures in measured),
            "mean": statistics.mean(
                figures[name].get("mean", figures[name]["seconds"]) for figures in measured
            ),
            "longest": max(figures[name].get("longest", 0) for figures in measured),
            "passed wrong": [at for figures in measured for at in figures[name].get("passed wrong", ())],
        }
        for name in measured[0]
    }


def described(row):
    if "not compiled" in row:
        return f"not compiled in {row['not compiled']:.0f} s"
    done = np.isfinite(row["seconds"])
    line = f"{row['seconds']:8.4f} s" if done else f"not converged in {row['longest']:.0f} s"
    if done and "mean" in row:
        line += f"  mean {row['mean']:.4f} s"
    if "gap" in row:
        line += f"  finished {row['finished']}  compiling {row['compiling']:.1f} s  gap {row['gap']:.1f} MCSE"
    if wrong := row.get("passed wrong"):
        line += f"  ArviZ passed {len(wrong)} wrong posteriors, at {statistics.median(wrong):.2f} s"
    return line


def report(case, found):
    ratio = (
        min(row["seconds"] for name, row in found.items() if name in peers.PEERS) / found["mcinv"]["seconds"]
    )
    print(
        f"{case}: " + (f"{ratio:.1f} times the fastest peer" if np.isfinite(ratio) else "no peer converged")
    )
    for name, row in found.items():
        print(f"  {name:14}{described(row)}", flush=True)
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
        failed = [(row["longest"], n) for n, row in rows if "longest" in row and row["seconds"] == np.inf]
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
        "--cases", nargs="*", choices=[*cases.CASES, DENSE], default=[*cases.CASES, DENSE], metavar="CASE"
    )
    parser.add_argument("--tables", nargs="+", default=[], help="of measured rocks, or their configs")
    parser.add_argument("--folder", type=Path, help="with it, tables are named as in every_table.py")
    parser.add_argument("--samples", type=int, default=4, help="from each of those")
    parser.add_argument("--peers", nargs="+", choices=list(peers.PEERS), default=list(peers.PEERS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=45, help="seconds after which a peer is stopped")
    parser.add_argument("--compile-limit", type=float, default=600, help="the same for its compilation")
    parser.add_argument("--plot", help="a file for the figure")
    parser.add_argument("--json", help="a file for the figures")
    options = parser.parse_args()
    if options.quick:
        options.cases, options.seeds, options.limit = ["isotropic, 20 pressures", "Cole-Cole"], 1, 15
    print(cases.machine("arviz", *(name.lower() for name in options.peers)))
    results, ratios = {}, []
    groups = {name: [(DENSE, 0) if name == DENSE else name] for name in options.cases}
    named = every_table.tables(options.folder) if options.folder else {}
    groups |= {
        Path(table).stem: cases.samples_of(named.get(table, table), options.samples)
        for table in options.tables
    }
    for case, samples in groups.items():
        measured = [measure(chosen, options) for chosen in samples]
        results[case] = over_samples(measured) if len(measured) > 1 else measured[0]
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
    if any(found["mcinv"]["passed wrong"] for found in results.values()):
        raise SystemExit("mcinv passed a posterior that disagrees with its own long run.")


if __name__ == "__main__":
    main()
