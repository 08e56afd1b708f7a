"""Calibration of each model under its default priors, beside least squares.

python benchmarks/validation.py [--simulations N] [MODEL...]
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import cases
import numpy as np
import pandas as pd
from least_squares import fit_least_squares

import mcinv
from mcinv.answers.simulate import simulate
from mcinv.problem import Plan

SANDSTONE, DATA = cases.sandstones(1), cases.CONFIGS / "data"
SHALE = (
    pd.read_csv(DATA / "monterey_velocities.csv").query("sample == 4560").assign(**{"density [g/cm3]": 2.04})
)
BROADBAND = pd.concat([SANDSTONE.assign(**{"frequency [Hz]": frequency}) for frequency in (1, 100, 1e4, 1e6)])
SWEPT = pd.DataFrame(
    [(pressure, frequency, 20.0, 0.02) for pressure in (5, 10, 20, 40) for frequency in (1, 5, 25, 125, 625)],
    columns=["pressure [MPa]", "frequency [Hz]", "E [GPa]", "inv_q_E"],
)
CYCLE = pd.concat([SANDSTONE.assign(leg=leg) for leg in ("loading", "unloading")])
TRIAXIAL = SANDSTONE.drop(columns="pressure [MPa]").assign(
    **{
        "confining_pressure [MPa]": np.minimum(SANDSTONE["pressure [MPa]"], 10),
        "axial_stress [MPa]": SANDSTONE["pressure [MPa]"],
    }
)
BRINE = {"density": 1.03, "bulk_modulus": 2.5, "substitution": "gassmann"}
MODELS = {
    "spectrum": cases.config(SANDSTONE),
    "ti_spectrum": cases.config(SHALE, symmetry="ti"),
    "velocity": cases.config(SANDSTONE, form="velocity"),
    "compliance": cases.config(SANDSTONE, closure="exponential"),
    "ti": cases.config(SHALE, symmetry="ti", closure="exponential"),
    "stretched": cases.config(SANDSTONE, closure="stretched"),
    "ti_stretched_plugs": cases.config(SHALE, symmetry="ti", closure="stretched", plugs="separate"),
    "student_t": cases.config(SANDSTONE) | {"noise": {"distribution": "student_t"}},
    "empirical": cases.config(SANDSTONE, "empirical"),
    "elastic": cases.config(SHALE[:1], "elastic", symmetry="ti"),
    "cole_cole": cases.config(cases.spectrum(), "cole_cole"),
    "kuster_toksoz": cases.config(SANDSTONE, "kuster_toksoz", scheme="dilute"),
    "differential": cases.config(SANDSTONE, "kuster_toksoz"),
    "orthorhombic": cases.config(DATA / "triaxial.csv", symmetry="orthorhombic", closure="exponential"),
    "orthorhombic_spectrum": cases.config(DATA / "triaxial.csv", symmetry="orthorhombic"),
    "triaxial_spectrum": cases.config(TRIAXIAL),
    "gassmann": cases.config(SANDSTONE) | {"fluid": BRINE},
    "ti_gassmann": cases.config(SHALE.assign(porosity=0.114), symmetry="ti", closure="exponential")
    | {"fluid": BRINE},
    "over_frequencies": cases.config(SWEPT),
    "cycle": cases.config(CYCLE) | {"data": {"file": CYCLE, "leg": "both"}},
    "dispersive_ti": cases.config(DATA / "mancos_pierre.csv", "dispersive_stress_sensitivity", symmetry="ti"),
    "static": cases.config(DATA / "strain.csv"),
    "ti_static": cases.config(
        SHALE.assign(strain_axial=0.0, strain_radial=0.0, **{"E_static [GPa]": 20.0}),
        symmetry="ti",
        closure="exponential",
    ),
    "unrelaxed": cases.config(DATA / "dry_and_wet.csv") | {"fluid": BRINE | {"substitution": "unrelaxed"}},
    "transport": cases.config(DATA / "transport.csv", "empirical"),
    "arrhenius": cases.config(DATA / "temperatures.csv", "cole_cole", shift="arrhenius"),
    "wlf": cases.config(DATA / "temperatures.csv", "cole_cole", shift="wlf"),
    "two_relaxations": cases.config(cases.spectrum(), "cole_cole", relaxations=2),
    "binned": cases.config(SANDSTONE, "kuster_toksoz", spectrum="binned", scheme="dilute"),
    "dispersive": cases.config(BROADBAND, "dispersive_stress_sensitivity"),
}


def least_squares_coverage(config, simulations):
    """On the very simulations that the study fitted."""
    plan = Plan.read(config)
    simulated = simulate(plan, {0: simulations}, plan.config.sampler.seed)
    fitting, hits = Plan(plan.config, plan.origin, simulated.table), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for index, truths in enumerate(simulated.truths):
            truth = dict(zip((quantity.name for quantity in plan.quantities), truths, strict=True))
            hits.append(
                {
                    name: ends[0] <= truth[name] <= ends[2]
                    for name, ends in fit_least_squares(fitting.problem(index)).items()
                }
            )
    return 100 * pd.DataFrame(hits).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS), help=", ".join(MODELS))
    parser.add_argument("--simulations", type=int, default=1000)
    parser.add_argument("--budget", type=int, default=60_000_000, help="evaluations for each simulation")
    parser.add_argument("--least-squares", action="store_true", help="also fit the simulations by that")
    options = parser.parse_args()
    print(cases.machine())
    for name in options.models:
        config = MODELS[name] | {
            "study": {"calibration": {"simulations": options.simulations}},
            "sampler": {"max_evaluations": options.budget},
        }
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            found = mcinv.study(config, Path(folder) / "study.h5", progress=False)
        seconds, table = time.perf_counter() - start, found.tables["calibration"]
        ours = table["covered_90 [%]"]
        print(
            f"{name}: {seconds:.0f} s. {found.statements[1]} {found.statements[-1]} Least corrected p "
            f"{table['corrected_p'].min():.2g}. 90 % intervals cover {ours.min():.1f} to {ours.max():.1f} %.",
            flush=True,
        )
        if options.least_squares:
            theirs = least_squares_coverage(config, options.simulations)
            print(
                f"  Those of least squares cover {np.min(theirs):.0f} to {np.max(theirs):.0f} %.", flush=True
            )
