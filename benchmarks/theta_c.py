"""Whether θc describes the rock: beside least squares, between laboratories, and for one exponential.

python benchmarks/theta_c.py [SANDSTONES.csv CRYSTALLINE.csv]
"""

import sys

import cases
import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import mcinv
from mcinv import forward

PRESSURE = "pressure [MPa]"
DESIGNS = ([5, 10, 20, 30, 40], [2, 5, 10, 15, 20, 30, 45, 60], [1, 2, 5, 10, 15, 20, 30, 40, 60, 80, 100])


def estimates(table, name="theta_c", **options):
    summary = mcinv.run(cases.config(table, **options), progress=False).summary()
    return summary[summary["quantity"] == name].set_index("sample")


def beside(values, ours):
    inside = values.between(ours["q05"], ours["q95"]).mean()
    return f"{(values / ours['median']).median():.2f}; inside our interval {100 * inside:.0f} %"


def by_least_squares(rows):
    pressure, density = rows[PRESSURE].to_numpy(), rows["density [g/cm3]"].to_numpy()
    measured = rows[["vp [km/s]", "vs [km/s]"]].to_numpy().T

    def misfits(x):
        rock = dict(zip(("K_drys", "mu_drys", "theta_c", "theta_c_mu", "phi_c0"), np.exp(x[:5]), strict=True))
        bulk, shear = forward.stress_sensitivity(pressure, **rock, slope_K=x[5], slope_mu=x[6])
        return np.nan_to_num(
            np.sqrt(np.array([bulk + 4 / 3 * shear, shear]) / density) / measured - 1, nan=1
        ).ravel()

    starts = ([*np.log([15, 15, theta, theta, 0.4 / theta]), 1e-3, 1e-3] for theta in (700, 2500))
    return np.exp(min((least_squares(misfits, start) for start in starts), key=lambda found: found.cost).x[2])


def real_rocks(sandstones, crystalline):
    ours = estimates(sandstones)
    theirs = pd.Series({name: by_least_squares(rows) for name, rows in sandstones.groupby("sample")})
    print("least squares over ours:", beside(theirs[ours.index], ours))
    print(f"q95 / q05: {(ours['q95'] / ours['q05']).median():.2f}")
    whole = [sandstones[PRESSURE].min(), sandstones[PRESSURE].max()]
    without_lowest = estimates(sandstones[sandstones[PRESSURE] > whole[0]], pressure_range=whole)
    print("all data over those without the lowest pressure:", beside(ours["median"], without_lowest))
    full = estimates(crystalline, pressure_range=[20, 200])
    short = estimates(crystalline[crystalline[PRESSURE] <= 200], pressure_range=[20, 200])
    print("all data over those up to 200 MPa, both for 20 to 200 MPa:", beside(full["median"], short))


def exponential_rocks(pressures, count=200):
    """Sandstones whose cracks close within the range, measured with the usual errors."""
    rng, tables, truths = np.random.default_rng(1), [], {}
    for n in range(count):
        bulk, rate, softening = (
            16 * rng.lognormal(0, 0.3),
            0.08 * rng.lognormal(0, 0.3),
            0.5 * rng.lognormal(0, 0.4),
        )
        theta_c = 1000 * rate * bulk
        rock = {"K_drys": bulk, "mu_drys": bulk, "theta_c": theta_c, "theta_c_mu": 0.8 * theta_c}
        truths[f"s{n}"] = rock = rock | {"phi_c0": softening / theta_c, "slope_K": 1e-3, "slope_mu": 8e-4}
        tables.append(
            cases.velocities(pressures, *forward.stress_sensitivity(pressures, **rock), rng, f"s{n}")
        )
    summary = mcinv.run(cases.config(pd.concat(tables)), progress=False).summary()
    for name, values in pd.DataFrame(truths).loc[["theta_c", "phi_c0"]].iterrows():
        ours = summary[summary["quantity"] == name].set_index("sample")
        covered = values.between(ours["q05"], ours["q95"]).mean()
        ratio = (ours["median"] / values).median()
        print(
            f"{len(pressures)} pressures, {name} over the truth: {ratio:.2f}; covered {100 * covered:.0f} %"
        )


def wide_range(closing, count=40):
    """Granites, measured to 600 MPa, whose D times that range is `closing`."""
    pressures, rng = (
        np.array([1.0, 3, 6, 10, 16, 25, 40, 70, 120, 200, 300, 450, 600]),
        np.random.default_rng(1),
    )
    theta_c = 60_000 * closing / np.ptp(pressures)
    rock = {
        "K_drys": 60,
        "mu_drys": 38,
        "theta_c": theta_c,
        "theta_c_mu": 0.75 * theta_c,
        "phi_c0": 0.5 / theta_c,
    }
    moduli = forward.stress_sensitivity(pressures, **rock)
    ours = estimates(pd.concat(cases.velocities(pressures, *moduli, rng, f"s{n}") for n in range(count)))
    covered = ((ours["q05"] < theta_c) & (theta_c < ours["q95"])).mean()
    print(
        f"D times the range {closing}: θc over the truth {ours['median'].median() / theta_c:.2f}; "
        f"covered {100 * covered:.0f} %"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        real_rocks(*(pd.read_csv(path, dtype={"sample": str}) for path in sys.argv[1:]))
    for design in DESIGNS:
        exponential_rocks(np.array(design, float))
    for closing in (1, 3, 10, 30, 80, 150):
        wide_range(closing)
