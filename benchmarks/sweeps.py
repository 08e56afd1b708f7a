"""Two real sandstones over frequencies and fluids: how close the fit is, other seeds, and the holdout.

python benchmarks/sweeps.py FOLDER [--budget EVALUATIONS] {fit,seeds,holdout,dispersive} [ROCK...]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mcinv

SHOWN = "theta_c|phi_c0|(dispersion|peak_frequency|gassmann_gap)_.*"


def liquids(**named):
    keys = ("density", "bulk_modulus", "viscosity")
    return {
        "substitution": "gassmann",
        "by_name": {name: dict(zip(keys, each, strict=True)) for name, each in named.items()},
    }


def rocks(folder):
    """The second has two pairs of gauges, of which the first is taken."""

    def with_ultrasound(sweeps, name):
        return pd.concat([sweeps, pd.read_csv(folder / name).assign(**{"frequency [Hz]": 1e6})])

    first = with_ultrasound(pd.read_csv(folder / "sweeps_low_frequency.csv"), "sweeps_ultrasonic.csv")
    second = pd.read_csv(folder / "oscillation_sweeps.csv").query("sample == 'S2 pair1'").assign(sample="S2")
    second = with_ultrasound(second, "oscillation_ultrasonic.csv").assign(
        **{"porosity": 0.132, "dry_density [g/cm3]": 2.305}
    )
    return {
        "S1": (first, liquids(water=(1.0, 2.25, 1), glycerol=(1.26, 4.66, 1000))),
        "S2": (second, liquids(brine=(1.02, 2.3, 1), glycerol=(1.26, 4.38, 500))),
    }


def misses(result, table):
    """Of the rock itself, about one offset for each apparatus, and with no drift."""
    for wave in [title for title in ("vp [km/s]", "vs [km/s]", "E [GPa]") if title in table]:
        rows = table.dropna(subset=wave)
        for band, part in rows.groupby(np.where(rows["frequency [Hz]"] < 1e6, "sweeps", "ultrasonic")):
            sampled = part[:: 5 if band == "sweeps" else 1]
            states = sampled[["fluid", "pressure [MPa]", "frequency [Hz]"]].set_axis(
                ["fluid", "pressure", "frequency"], axis=1
            )
            found = [
                result.predict(wave.split()[0], at=at)["median"].item() for at in states.to_dict("records")
            ]
            gaps = found / sampled[wave] - 1
            print(f"rms miss of {wave.split()[0]}, {band}: {100 * np.std(gaps):.1f} %", flush=True)


def show(config, seed):
    start = time.perf_counter()
    result = mcinv.run(config | {"sampler": config["sampler"] | {"seed": seed}}, progress=False)
    rows = (summary := result.summary())[summary["quantity"].str.fullmatch(SHOWN)]
    print(f"seed {seed}: {time.perf_counter() - start:.0f} s, converged: {result.converged}")
    print(rows[["quantity", "median", "q05", "q95"]].to_string(index=False, float_format="%.3g"), flush=True)
    return result


def hold_out(config, states):
    study = mcinv.study(config | {"study": {"holdout": {"states": states}}}, progress=False)
    print(study.tables["holdout"].to_string(index=False, float_format="%.1f"), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--budget", type=int, default=60_000_000)
    parser.add_argument("task", choices=["fit", "seeds", "holdout", "dispersive"])
    parser.add_argument("rocks", nargs="*", default=["S1", "S2"])
    options = parser.parse_args()
    for name in options.rocks:
        table, fluid = rocks(options.folder)[name]
        sampler = {"max_evaluations": options.budget}
        config = {
            "data": {"file": table},
            "model": {"name": "stress_sensitivity"},
            "fluid": fluid,
            "sampler": sampler,
        }
        print(name, flush=True)
        if options.task == "fit":
            misses(show(config, 1), table)
        elif options.task == "seeds":
            for seed in range(2, 6):
                show(config, seed)
        elif options.task == "holdout":
            hold_out(config, ["inner", "band", "fluid"])
        else:
            # That model takes one fluid at a time.
            first = table[table["fluid"] == next(iter(fluid["by_name"]))].drop(columns="fluid")
            first = first.rename(columns={"dry_density [g/cm3]": "density [g/cm3]"})
            if name == "S2":
                first["density [g/cm3]"] += 0.132 * 1.02
            model = {"name": "dispersive_stress_sensitivity"}
            hold_out({"data": {"file": first}, "model": model, "sampler": sampler}, ["inner", "band"])
