"""The time that every example and every table of a folder takes on one core, with its slowest sample.

python benchmarks/every_table.py [--folder FOLDER] [--against CHECKOUT] [--only NAME...] [--limit SECONDS]

Compiling is left out. With `--against`, another version is timed in turn, case by case.
"""

import argparse
import collections
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import cases
import pandas as pd
import sweeps
from ruamel.yaml import YAML
from threadpoolctl import threadpool_limits

from mcinv.problem import Plan
from mcinv.running.fit import Job
from mcinv.sampling import precompile

ISOTROPIC = (
    *("sandstones_dry", "sandstones_saturated", "crustal_rocks", "granulites", "fault_rocks", "soils"),
    *("granites_and_carbonates", "heated_sandstones", "loose_sands", "triaxial_with_pore_pressure"),
)
BRINE = {"density": 1.03, "bulk_modulus": 2.5}
THREE_WAVES = ["vp_45", "vsv_45", "vsh_45", "vsv_90", "vsh_90"]


def examples():
    return {path.stem: path for path in sorted(cases.CONFIGS.glob("*.yaml")) if "study_" not in path.name}


def with_data(config, **data):
    return config | {"data": config["data"] | data}


def tables(folder):
    def plain(name, *model, **options):
        return cases.config(folder / f"{name}.csv", *model, **options)

    berea = pd.read_csv(folder / "berea_cycle.csv").query("leg == 'loading'")[::6]
    sandstones = pd.read_csv(folder / "sandstones_dry.csv")
    first_twelve = sandstones[sandstones["sample"].isin(sandstones["sample"].unique()[:12])]
    rocks = sweeps.rocks(folder)
    water = pd.read_csv(folder / "sweeps_low_frequency.csv").query("fluid == 'water'").drop(columns="fluid")
    waves = ["vp_0", "vp_45", "vp_90", "vsh_0", "vsh_45", "vsh_90", "vsv_0", "vsv_45", "vsv_90"]
    bakken = {
        "names": ["sample", *(f"{wave} [km/s]" for wave in waves)],
        "missing": -1,
        "constants": {"pressure": 70},
        "samples": {
            "file": folder / "vernikTable1.dat",
            "names": ["sample", "toc", "organic", "hi", "density", "porosity [%]"],
        },
    }
    return {
        **{name: plain(name) for name in ISOTROPIC},
        "kuster_toksoz_12": cases.config(first_twelve, "kuster_toksoz"),
        "berea_sixth": cases.config(berea.drop(columns="strain_volume")),
        "berea_sixth_with_strain": cases.config(berea),
        **{
            name: with_data(plain(name), leg="both")
            for name in ("berea_cycle", "carbonate_cycles", "granite_uniaxial_cycle")
        },
        "biot_cycle": with_data(plain("biot_cycle"), leg="loading"),
        "berea_triaxial": with_data(plain("berea_triaxial"), exclude=[{"deviatoric_stress": ">50"}]),
        "two_shales": plain("two_shales", symmetry="ti"),
        "paired_plugs": plain("paired_plugs", symmetry="ti"),
        "sandstone_three_axes": plain("sandstone_three_axes", symmetry="orthorhombic"),
        "vernik": with_data(cases.config(folder / "vernikTable2.dat", symmetry="ti"), **bakken),
        "freq_user_raw": with_data(plain("freq_user_raw", "cole_cole"), group_by="Set"),
        "freq_user_master": plain("freq_user_master", "cole_cole"),
        "s1_water": cases.config(water),
        "s1_water_dispersive": cases.config(water, "dispersive_stress_sensitivity"),
        **{
            f"{name.lower()}_all": cases.config(table) | {"fluid": fluid}
            for name, (table, fluid) in rocks.items()
        },
    }


def monterey_with_three_waves():
    table = pd.read_csv(cases.CONFIGS / "data" / "monterey_velocities.csv", comment="#")
    kept = [title for title in table if title.split()[0] not in THREE_WAVES]
    config = with_data(
        cases.config(table[kept], symmetry="ti"), samples=cases.CONFIGS / "data" / "monterey_samples.csv"
    )
    return config | {"fluid": BRINE | {"substitution": "none"}}


def monterey_by_gassmann():
    config = YAML(typ="safe").load(cases.CONFIGS / "monterey.yaml")
    files = {key: cases.CONFIGS / config["data"][key] for key in ("file", "samples")}
    return with_data(config, **files) | {"fluid": BRINE | {"substitution": "gassmann"}}


def timed(source, limit):
    """Seconds by sample. The first is fitted briefly beforehand, which compiles its kernel."""
    job, seconds, samplers, unconverged = Job(Plan.read(source)), {}, collections.Counter(), 0
    for problem in job.plan.examples:
        _ = problem.target
    for index, name in enumerate(job.plan.table.names):
        start = time.process_time()
        record = job.fit(index).record
        if index == 0 and time.process_time() - start < 5:
            start = time.process_time()
            job.fit(index)
        seconds[name] = time.process_time() - start
        samplers[getattr(record, "sampler", "")] += 1
        unconverged += record.status != "ok"
        if sum(seconds.values()) > limit:
            break
    return {"seconds": seconds, "samples": len(job), "samplers": samplers, "unconverged": unconverged}


def in_other_version(tree, name, options):
    command = [sys.executable, __file__, "--json", "--only", name, "--limit", str(options.limit)]
    command += ["--folder", str(options.folder)] * bool(options.folder)
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True, text=True)
    return None if done.returncode else json.loads(done.stdout)


def line(name, times, other):
    seconds = times["seconds"]
    slowest, median = max(seconds, key=seconds.get), statistics.median(seconds.values())
    text = (
        f"{name:28} {len(seconds):3} of {times['samples']:3} {sum(seconds.values()):7.2f} s; median "
        f"{median:6.3f}; "
        f"slowest {seconds[slowest]:6.2f} ({seconds[slowest] / median:4.1f} times, {slowest}); "
        f"{dict(times['samplers'])}" + f"; {times['unconverged']} not converged" * bool(times["unconverged"])
    )
    if other:
        shared = seconds.keys() & other["seconds"].keys()
        before, now = (sum(each[sample] for sample in shared) for each in (other["seconds"], seconds))
        text += f"; other version {before:.2f} s for {len(shared)}, ratio {now / before:.2f}"
    return text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--only", nargs="*")
    parser.add_argument(
        "--limit", type=float, default=120, help="after so long, a case's other samples are left"
    )
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    sources = examples() | {
        "monterey_three_waves": monterey_with_three_waves(),
        "monterey_gassmann": monterey_by_gassmann(),
    }
    sources |= tables(options.folder) if options.folder else {}
    for quick in (True, False):
        precompile.compile_all(lambda: None, 1, quick)
    # As in a run. The matrix library's idle threads would count as processor time.
    threadpool_limits(1, "blas")
    if options.json:
        print(json.dumps(timed(sources[options.only[0]], options.limit)))
        sys.exit()
    print(cases.machine())
    for name in options.only or sources:
        other = options.against and in_other_version(options.against, name, options)
        print(line(name, timed(sources[name], options.limit), other), flush=True)
