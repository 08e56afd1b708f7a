"""The posteriors that every benchmark uses. All but the Monterey data are synthetic."""

import os
import platform
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd

from mcinv import forward
from mcinv.problem import Plan

CONFIGS = Path(__file__).parent.parent / "configs"
FIGURES = Path(__file__).parent.parent / "docs" / "figures"
SANDSTONE = {
    "K_drys": 16,
    "mu_drys": 17,
    "theta_c": 1800,
    "theta_c_mu": 1500,
    "phi_c0": 3e-4,
    "slope_K": 1e-3,
    "slope_mu": 1e-3,
}
FIVE_PRESSURES = np.array([5.0, 10, 20, 30, 40])


def velocities(pressures, bulk, shear, rng, name="a", scatter=0.002):
    noise = (
        1
        + np.array([[0.01], [0.02]]) * rng.standard_normal((2, 1))
        + scatter * rng.standard_normal((2, len(pressures)))
    )
    vp, vs = np.sqrt(np.array([bulk + 4 / 3 * shear, shear]) / 2.25) * noise
    columns = {"pressure [MPa]": pressures, "vp [km/s]": vp, "vs [km/s]": vs}
    return pd.DataFrame({"sample": name, "density [g/cm3]": 2.25, "porosity [%]": 15.0, **columns})


def sandstones(count, pressures=FIVE_PRESSURES):
    rng, moduli = np.random.default_rng(1), forward.stress_sensitivity(pressures, **SANDSTONE)
    return pd.concat([velocities(pressures, *moduli, rng, f"s{n}") for n in range(count)])


def cracked_sandstone():
    edges = np.linspace(0, 2e-3, 401)
    aspects, number = (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-edges / 2.5e-4)) * 0.6
    moduli = forward.kuster_toksoz(
        [0.15, *(number * aspects)], [0.25, *aspects], K_solid=37, mu_solid=40, pressure=FIVE_PRESSURES
    )
    return velocities(FIVE_PRESSURES, *moduli, np.random.default_rng(1))


def spectrum():
    frequency, rng = np.geomspace(0.1, 1e4, 16), np.random.default_rng(1)
    modulus = forward.cole_cole(frequency, M_0=12, M_inf=16, tau=5e-3, alpha=0.3)
    storage, loss = np.array([modulus.real, modulus.imag]) + 0.004 * modulus.real * rng.standard_normal(
        (2, 16)
    )
    return pd.DataFrame({"frequency [Hz]": frequency, "E [GPa]": storage, "E_loss [GPa]": loss})


def config(table, name="stress_sensitivity", **options):
    return {"data": {"file": table}, "model": {"name": name, **options}}


CASES = {
    "isotropic, 20 pressures": lambda: (config(sandstones(1, np.geomspace(2, 100, 20))), 0),
    "isotropic, 5 pressures": lambda: (config(sandstones(1)), 0),
    "Monterey 6": lambda: (CONFIGS / "monterey.yaml", 14),
    "Monterey 4560": lambda: (CONFIGS / "monterey.yaml", 0),
    "Kuster-Toksoz, parametric": lambda: (config(cracked_sandstone(), "kuster_toksoz", scheme="dilute"), 0),
    "Cole-Cole": lambda: (config(spectrum(), "cole_cole"), 0),
    "Kuster-Toksoz, binned": lambda: (
        config(cracked_sandstone(), "kuster_toksoz", spectrum="binned", scheme="dilute"),
        0,
    ),
}


def dense_log(rows=200):
    """A rock with two populations of cracks, logged closely."""
    pressures = np.geomspace(2, 100, rows)
    populations = [
        forward.stress_sensitivity(pressures, **SANDSTONE | {"theta_c": theta}) for theta in (700, 4000)
    ]
    return velocities(pressures, *2 / (1 / np.array(populations)).sum(axis=0), np.random.default_rng(1))


def _plan_of(table):
    """An anisotropic table needs a config to say so."""
    is_config = isinstance(table, dict) or (isinstance(table, str) and table.endswith(".yaml"))
    return Plan.read(table if is_config else config(table))


def problem_of(case):
    """A name in `CASES`, which has no model error; or a table and a sample's number, with all defaults."""
    if not isinstance(case, str):
        table, index = case
        return _plan_of(dense_log() if table == "dense log" else table).problem(index)
    source, index = CASES[case]()
    plan = Plan.read(source)
    return Plan(plan.config, plan.origin, plan.table, format_version=1).problem(index)


def samples_of(table, count):
    """Evenly spaced, so that none is chosen for being kind."""
    total = len(_plan_of(table).table.names)
    return [(table, n) for n in sorted({total * (2 * n + 1) // (2 * count) for n in range(count)})]


def use_one_core():
    """Call before importing a library that starts threads."""
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def machine(*packages):
    from llvmlite.binding import get_host_cpu_name

    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numba", "numpy", *packages))
    return f"{get_host_cpu_name()}, {os.cpu_count()} cores; Python {platform.python_version()}, {versions}"
