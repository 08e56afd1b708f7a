"""Small experiments and shortcuts that several test files use."""

import subprocess
import sys
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest

import mcinv
from mcinv import forward

ROOT = Path(__file__).parent.parent
CONFIGS, DATA = ROOT / "configs", ROOT / "tests" / "data"
FAULTS = DATA / "faults"
COMMAND = [sys.executable, "-m", "mcinv"]
DISPERSIVE_TI = {"name": "dispersive_stress_sensitivity", "symmetry": "ti", "stress": "mean"}
ROCK = {
    "K_drys": 16.0,
    "mu_drys": 17.0,
    "theta_c": 1500.0,
    "theta_c_mu": 1300.0,
    "phi_c0": 3e-4,
    "slope_K": 1e-3,
    "slope_mu": 8e-4,
}
PRESSURES = np.array([2.0, 5, 10, 15, 20, 30, 45, 60])
PRECISE = {"vp": {"scatter": "0.1%", "offset": 0}, "vs": {"scatter": "0.1%", "offset": 0}}


def outside(name):
    path = ROOT.parent / "shared" / "outside" / name
    if not path.exists():
        pytest.skip("other people's laboratory files are not part of the project")
    return path


def velocity_table(bulk, shear, pressures=PRESSURES, name="a", seed=0, scatter=0.001, density=2.25):
    noise = 1 + scatter * np.random.default_rng(seed).standard_normal((2, len(pressures)))
    vp, vs = np.sqrt(np.array([bulk + 4 / 3 * shear, shear]) / density) * noise
    columns = {"pressure [MPa]": pressures, "density [g/cm3]": density, "vp [km/s]": vp, "vs [km/s]": vs}
    return pd.DataFrame({"sample": name, **columns})


def plug(name="a", seed=0, pressures=PRESSURES, **changes):
    return velocity_table(*forward.stress_sensitivity(pressures, **ROCK | changes), pressures, name, seed)


def plugs(count):
    return pd.concat([plug(f"s{n}", n) for n in range(count)])


def config(table, model="stress_sensitivity", data=None, **sections):
    return {
        "data": {"file": table, **(data or {})},
        "model": {"name": model} if isinstance(model, str) else model,
        **sections,
    }


def fit(*arguments, **sections):
    return mcinv.run(config(*arguments, **sections), progress=False)


def write_job(folder, table, extra=""):
    table.to_csv(folder / "plugs.csv", index=False)
    (folder / "job.yaml").write_text("data: {file: plugs.csv}\nmodel: {name: stress_sensitivity}\n" + extra)
    return folder / "job.yaml"


def cli(*arguments, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def subjects(sample, kind):
    return [verdict.subject for verdict in sample.verdicts if verdict.kind == kind]


def assert_recovers(sample, truths):
    """Each truth within the central 99.9 % of its posterior."""
    assert sample.status == "ok"
    for name, truth in truths.items():
        low, high = np.quantile(sample.posterior[name], [0.0005, 0.9995])
        assert low <= truth <= high, (name, truth, low, high)


def share_error(draws, cut, level):
    """The Monte Carlo variance of the share of (chain, draw) below `cut`, if that share is `level`."""
    return level * (1 - level) / arviz.ess((draws <= cut) * 1.0, method="mean")


def quantile_errors(draws, quantile_of, levels=(0.05, 0.25, 0.5, 0.75, 0.95)):
    """How far draws are from a known distribution, in Monte Carlo standard errors."""
    cuts = [(quantile_of(level), level) for level in levels]
    return max(
        abs((draws <= cut).mean() - level) / np.sqrt(share_error(draws, cut, level)) for cut, level in cuts
    )


def disagreement(first, second):
    """The same, between two sets of draws."""
    cuts = [(np.quantile(np.append(first, second), level), level) for level in (0.05, 0.5, 0.95)]
    return max(
        abs((first <= cut).mean() - (second <= cut).mean())
        / np.sqrt(share_error(first, cut, level) + share_error(second, cut, level))
        for cut, level in cuts
    )


def assert_same_draws(first, second):
    assert sorted(first.samples) == sorted(second.samples)
    for sample in first:
        for name, draws in sample.posterior.items():
            np.testing.assert_array_equal(draws, second[sample.name].posterior[name])


def ti_stiffness(c11, c33, c44, c66, c13):
    return orthorhombic(c11, c11, c33, c44, c44, c66, c11 - 2 * c66, c13, c13)


def orthorhombic(c11, c22, c33, c44, c55, c66, c12, c13, c23):
    matrix = np.diag(np.array([c11, c22, c33, c44, c55, c66], float))
    matrix[[0, 0, 1], [1, 2, 2]] = matrix[[1, 2, 2], [0, 0, 1]] = c12, c13, c23
    return matrix


def isotropic(bulk, shear):
    return ti_stiffness(bulk + 4 / 3 * shear, bulk + 4 / 3 * shear, shear, shear, bulk - 2 / 3 * shear)
