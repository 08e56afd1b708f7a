"""From plugs to a reservoir: long logs, the manual's figures, and two checks on real rocks.

python benchmarks/reservoir.py [--sandstones DRY.csv] [--sweeps ULTRASONIC.csv LOW_FREQUENCY.csv]
"""

import argparse
import time
import tracemalloc

import cases
import lasio
import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import mcinv
from mcinv.report.style import legend_above, panels

IN_SITU = {
    "confining_pressure": 45,
    "pore_pressure": 20,
    "temperature": 70,
    "fluid": "brine",
    "salinity": 0.05,
}
WELL = cases.CONFIGS / "data" / "well.las"
INJECTION = {
    "at": {
        "confining_pressure": "22.5 MPa/km",
        "pore_pressure": "10 MPa/km",
        "temperature": 70,
        "fluid": "brine",
    },
    "by": {"pore_pressure": 5},
    "to": {"gas": "co2", "gas_saturation": "0.2..0.6", "mixing": "either"},
}
FLUIDS = {"water": (2.25, 1.0, 1.0), "glycerol": (4.66, 1.26, 1000.0)}
"""GPa, g/cm3 and cP."""


def timed(function, *arguments, **named):
    start = time.perf_counter()
    return function(*arguments, **named), time.perf_counter() - start


def formation():
    config = YAML(typ="safe").load(cases.CONFIGS / "reservoir.yaml")
    del config["output"]
    return mcinv.study(config | {"data": {"file": cases.CONFIGS / config["data"]["file"]}}, progress=False)


def time_predictions(study):
    rng = np.random.default_rng(0)
    log = pd.DataFrame({"porosity": rng.uniform(0.06, 0.2, 10_000)}).assign(**IN_SITU)
    log["confining_pressure"] = np.linspace(40, 55, len(log))
    _, seconds = timed(study.predict, "vp", at=log)
    print(f"Vp on a log of 10,000 rows: {seconds:.1f} s")
    result, fitting = timed(mcinv.run, cases.config(cases.sandstones(12)), workers=1, progress=False)
    _, seconds = timed(result.predict, "vp", at={"pressure": np.linspace(5, 40, 10_000)}, samples="s0")
    print(f"Vp of one plug at 10,000 states: {seconds:.1f} s")
    _, seconds = timed(result.predict, at={"pressure": np.linspace(5, 40, 40)})
    print(
        f"Vp and Vs of 12 plugs at 40 pressures: {seconds:.2f} s, or {seconds / fitting:.1f} times their fit"
    )


def time_long_wells(study):
    """The example's log, repeated down the well."""
    short = lasio.read(WELL).df().reset_index()
    for rows in (1000, 10_000, 40_000):
        log = short.iloc[np.arange(rows) % len(short)].assign(DEPT=np.linspace(1800, 2400, rows))
        log.columns = [f"{curve.mnemonic} [{curve.unit}]" for curve in lasio.read(WELL).curves]
        _, seconds = timed(study.time_lapse, log, **INJECTION)
        tracemalloc.start()
        study.time_lapse(log, **INJECTION)
        print(
            f"Time shift of {rows} rows: {seconds:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        )
        tracemalloc.stop()


def draw(study):
    study.time_lapse(WELL, **INJECTION).figure().savefig(cases.FIGURES / "tracks.png", dpi=100)
    shares = np.linspace(0, 1, 41) ** 2
    figure, axes = panels(2, 2, (3.2, 2.2), " ")
    for mixing, colour in (("uniform", "#0072b2"), ("patchy", "#d55e00")):
        to = {"pore_pressure": 25, "gas": "co2", "gas_saturation": shares, "mixing": mixing}
        found = study.predict(["impedance_p", "tp"], at=IN_SITU | {"porosity": 0.2}, to=to)
        for panel, name, label in zip(
            axes, ("impedance_p", "tp"), ("P impedance", "travel time"), strict=True
        ):
            rows = found[found["quantity"] == f"{name} relative change"]
            panel.fill_between(100 * shares, rows["q05"], rows["q95"], color=colour, alpha=0.2, linewidth=0)
            panel.plot(100 * shares, rows["median"], color=colour, label=f"{mixing}, with its 90 % band")
            panel.set(xlabel="CO₂ saturation [%]", ylabel=f"change of {label} [%]")
    legend_above(axes[0], 2)
    figure.savefig(cases.FIGURES / "reservoir.png", dpi=110)


def other_half(path):
    table = pd.read_csv(path).rename(columns={"pressure [MPa]": "pressure"})
    for first in (0, 1):
        is_fitted = table["sample"].isin(table["sample"].unique()[first::2])
        fitted, others = table[is_fitted].rename(columns={"pressure": "pressure [MPa]"}), table[~is_fitted]
        study = mcinv.study(cases.config(fitted) | {"study": {"population": {}}}, progress=False)
        states, vp = others[["pressure", "porosity", "clay"]], others["vp [km/s]"].to_numpy()
        low, high = (states["pressure"].to_numpy() == level for level in (10, 40))
        changes = study.predict("vp", at=states[low], to={"pressure": 40}).query("quantity == 'vp change'")
        for name, found, truth in (
            ("Vp", study.predict("vp", at=states), vp),
            ("rise", changes, vp[high] - vp[low]),
        ):
            print(
                f"Half {first + 1}: {name} held "
                f"{100 * np.mean((found['q05'] <= truth) & (truth <= found['q95'])):.0f} %"
            )


def squirt(ultrasonic, sweeps):
    dry = mcinv.run(cases.config(pd.read_csv(ultrasonic).query("fluid == 'dry'")), progress=False)
    for fluid, rows in pd.read_csv(sweeps).groupby("fluid"):
        at = dict(zip(("K_fluid", "fluid_density", "viscosity"), FLUIDS[fluid], strict=True))
        misses, ratios = [], []
        for pressure, sweep in rows.groupby("pressure [MPa]"):
            sweep = sweep.sort_values("frequency [Hz]")[::6]
            found = dry.predict(
                ["vp", "inv_q_vp"], at=at | {"pressure": pressure, "frequency": sweep["frequency [Hz]"]}
            )
            vp, loss = found["median"].to_numpy().reshape(2, -1)
            misses.append(100 * np.mean(vp / sweep["vp [km/s]"] - 1))
            ratios.append(loss.mean() / sweep["inv_q_vp"].mean())
        print(
            f"{fluid}, by pressure: Vp off by {np.round(misses, 1)} %; mean 1/Q times {np.round(ratios, 2)}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sandstones")
    parser.add_argument("--sweeps", nargs=2)
    options = parser.parse_args()
    print(cases.machine())
    time_predictions(study := formation())
    time_long_wells(study)
    draw(study)
    if options.sandstones:
        other_half(options.sandstones)
    if options.sweeps:
        squirt(*options.sweeps)
