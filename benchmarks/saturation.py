"""Saturated rock from dry data, and the dry frame from saturated data, by each substitution.

python benchmarks/saturation.py DRY.csv SATURATED.csv

The tables hold the same samples at the same pressures. The fluid is taken to be water.
"""

import sys

import numpy as np
import pandas as pd

import mcinv

WATER = {"density": 1.0, "bulk_modulus": 2.25}
QUARTZ = 37.0


def fit(paths, substitution):
    files = [{"file": path, "constants": {"saturation": name}} for name, path in paths.items()]
    config = {
        "data": {"file": files},
        "model": {"name": "stress_sensitivity"},
        "fluid": WATER | {"substitution": substitution},
    }
    return mcinv.run(config, progress=False)


def estimates(result, name):
    return result.summary().query("quantity == @name").set_index("sample")


def readings(path):
    return (
        pd.read_csv(path).rename(columns=lambda title: title.split(" [")[0]).set_index(["pressure", "sample"])
    )


def by_gassmann(dry):
    """From the dry readings themselves, with no fit. The mineral is quartz."""
    shear = dry.density * dry.vs**2
    bulk, fluid = dry.density * dry.vp**2 - 4 / 3 * shear, WATER["bulk_modulus"]
    bulk += (1 - bulk / QUARTZ) ** 2 / (dry.porosity / fluid + (1 - dry.porosity) / QUARTZ - bulk / QUARTZ**2)
    density = dry.density + dry.porosity * WATER["density"]
    return pd.DataFrame({"vp": np.sqrt((bulk + 4 / 3 * shear) / density), "vs": np.sqrt(shear / density)})


def spread(values):
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.nanquantile(values, [0.5, 0.05, 0.95]))


if __name__ == "__main__":
    paths = dict(zip(("dry", "saturated"), sys.argv[1:], strict=True))
    wet, unfitted = readings(paths["saturated"]), by_gassmann(readings(paths["dry"]))
    low, high = wet.index.levels[0][[0, -1]]
    excess = 100 * (unfitted.loc[high] / unfitted.loc[low] - (wet.loc[high] / wet.loc[low])[["vp", "vs"]])
    print(f"Gassmann with no fit, median bias of the rise: {excess.median().round(1).to_dict()}")
    for substitution in ("gassmann", "unrelaxed"):
        dry, saturated = (fit({name: path}, substitution) for name, path in paths.items())
        print(f"{substitution}; all converged: {dry.converged and saturated.converged}")
        for wave in ("vp", "vs"):
            found = dry.predict(wave, at={"pressure": low, "saturation": 1}, to={"pressure": high})
            found = found[found.quantity == f"{wave} relative change"].set_index("sample")
            rise = (100 * (wet[wave][high] / wet[wave][low] - 1)).reindex(found.index).dropna()
            inside = rise.between(found.q05[rise.index], found.q95[rise.index])
            print(
                f"  rise of {wave}: median bias {(found['median'] - rise).median():+.1f} points, "
                f"{100 * inside.mean():.0f} % covered"
            )
        for name in ("K_drys", "mu_drys", "theta_c", "phi_c0"):
            a, b = estimates(saturated, name), estimates(dry, name)
            apart = ((a.q95 < b.q05) | (b.q95 < a.q05)).sum()
            print(f"  {name}, saturated / dry: {spread(a['median'] / b['median'])}; {apart} do not overlap")
    both = fit(paths, "unrelaxed")
    print(
        f"together: unrelaxed_share {spread(estimates(both, 'unrelaxed_share')['median'])}; all converged: "
        f"{both.converged}"
    )
