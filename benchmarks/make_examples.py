"""Write the synthetic tables of configs/data: python benchmarks/make_examples.py"""

import itertools

import numpy as np
import pandas as pd
from cases import CONFIGS, SANDSTONE, spectrum, velocities

from mcinv import forward

FREUND_PRESSURES = np.array([8.0, 12, 16, 24, 32, 45, 60, 80, 100, 130, 160, 200, 250, 300])


def freund_curves(rng):
    tables, pressure = [], FREUND_PRESSURES
    for _, fit in pd.read_csv(CONFIGS / "data" / "freund_fits.csv", dtype={"sample": str}).iterrows():
        # The printed D has two digits; the printed theta_c has six.
        decay = np.exp(-fit["theta_c"] / fit["K_drys [GPa]"] / 1000 * pressure)
        columns = {
            "sample": fit["sample"],
            "density [kg/m3]": fit["density [kg/m3]"],
            "pressure [MPa]": pressure,
        }
        for w in "ps":
            curve = fit[f"A_{w} [km/s]"] + fit[f"K_{w} [km/s/MPa]"] * pressure - fit[f"B_{w} [km/s]"] * decay
            columns[f"v{w} [km/s]"] = curve * (1 + 0.001 * rng.standard_normal(len(pressure)))
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def sandstones(rng):
    """Quartz with 15 % clay; an exponential crack spectrum, thinner where the porosity is higher."""
    tables, pressure, edges = [], np.array([2.0, 5, 10, 15, 20, 30, 45, 60]), np.linspace(0, 12, 601)
    for n, porosity in enumerate(np.linspace(0.06, 0.2, 12).round(3), 1):
        mean = 3e-4 * np.exp(-5 * (porosity - 0.13) + 0.2 * rng.standard_normal())
        aspects, number = (
            mean * (edges[1:] + edges[:-1]) / 2,
            -np.diff(np.exp(-edges)) * rng.uniform(0.25, 0.5),
        )
        solid = {"K_solid": 34, "mu_solid": 32, "pressure": pressure}
        moduli = forward.kuster_toksoz([porosity, *(number * aspects)], [0.35, *aspects], **solid)
        density = round(2.65 * (1 - porosity), 3)
        table = velocities(pressure, *(m * 2.25 / density for m in moduli), rng, f"A{n:02}")
        tables.append(
            table.assign(**{"density [g/cm3]": density, "porosity [%]": 100 * porosity, "clay [%]": 15})
        )
    return pd.concat(tables)


def triaxial(rng):
    """An orthorhombic rock with theta_c of 900, 1200 and 1600 along its axes."""
    stiffness = np.diag([52.0, 47, 40, 14, 15, 18])
    stiffness[[0, 0, 1], [1, 2, 2]] = stiffness[[1, 2, 2], [0, 0, 1]] = 14, 12, 11
    loads = {(p, p, p) for p in (2, 10, 25, 50, 90)}
    loads |= {load for high in (15, 40, 80) for load in itertools.permutations((5, 5, high))}
    stresses = np.array(sorted(loads), float).T
    cracks = {"theta_c": (900, 1200, 1600), "phi_c0": (1e-4, 1.2e-4, 1.5e-4), "slope": 3e-4}
    loaded = forward.stressed_stiffness(*stresses, C_drys=stiffness, **cracks)
    table = pd.DataFrame(
        {
            "sample": "cube",
            "density [g/cm3]": 2.45,
            **{f"stress_{i + 1} [MPa]": stresses[i] for i in range(3)},
        }
    )
    for name in ("v11", "v22", "v33", "v12", "v13", "v23"):
        noise = 1 + 0.01 * rng.standard_normal() + 0.002 * rng.standard_normal(len(table))
        table[f"{name} [km/s]"] = forward.measure(name, loaded, 2.45) * noise
    for name in ("C12", "C13", "C23"):
        table[f"{name} [GPa]"] = forward.measure(name, loaded) + 0.15 * rng.standard_normal(len(table))
    return table


PRESSURES = np.array([2.0, 4, 7, 10, 15, 20, 30, 40, 50, 60])


def noisy(values, scatter, rng):
    return values * (1 + scatter * rng.standard_normal(np.shape(values)))


def strain(rng):
    """Its cracks yield 2.5 times as much to a static load, and the rest 1.15 times."""
    rock, pressure = SANDSTONE, PRESSURES
    table = velocities(pressure, *forward.stress_sensitivity(pressure, **rock), rng, "S1")
    left = rock["phi_c0"] * np.exp(-rock["theta_c"] / rock["K_drys"] / 1000 * pressure)
    bulk = rock["K_drys"] / (1.15 * (1 - rock["slope_K"] * pressure) + 2.5 * rock["theta_c"] * left)
    shear = rock["mu_drys"] / (1.15 * (1 - rock["slope_mu"] * pressure) + 2.5 * rock["theta_c_mu"] * left)
    volume = 1.15 * pressure * (1 - rock["slope_K"] * pressure / 2) / rock["K_drys"] / 1000 - 2.5 * left
    table["strain_axial [microstrain]"] = np.round(
        1e6 * (volume - volume[0]) / 3 + 3 * rng.standard_normal(len(pressure))
    )
    table["E_static [GPa]"] = np.where(
        np.arange(len(pressure)) % 2, noisy(9 * bulk * shear / (3 * bulk + shear), 0.015, rng), np.nan
    )
    return table


def dry_and_wet(rng):
    """Six tenths of its cracks trap their water."""
    rock, pressure, mineral, fluid = SANDSTONE, PRESSURES, 37, 2.25
    bulk, shear = forward.stress_sensitivity(pressure, **rock)
    left = rock["phi_c0"] * np.exp(-rock["theta_c"] / rock["K_drys"] / 1000 * pressure)
    cracks = rock["theta_c"] * left / rock["K_drys"]
    lost = 0.6 * (cracks - 1 / (1 / cracks + 1 / ((1 / fluid - 1 / mineral) * left)))
    wet = (
        forward.gassmann(1 / (1 / bulk - lost), K_mineral=mineral, K_fluid=fluid, porosity=0.15),
        1 / (1 / shear - 4 / 15 * lost),
    )
    runs = {"dry": (bulk, shear), "saturated": [modulus * 2.25 / 2.4 for modulus in wet]}
    tables = [
        velocities(pressure, *pair, rng, "W1", 0.001).assign(saturation=name) for name, pair in runs.items()
    ]
    return pd.concat(tables).rename(columns={"density [g/cm3]": "dry_density [g/cm3]"})


def transport(rng):
    """D is 0.09 /MPa for the velocities and the resistivity, and 0.03 for the permeability."""
    pressure = np.array([1.0, 2, 4, 7, 10, 15, 20, 30, 40, 50, 65, 80, 100, 125, 150])
    fast, slow = np.exp(-0.09 * pressure), np.exp(-0.03 * pressure)
    return pd.DataFrame(
        {
            "sample": "T1",
            "pressure [MPa]": pressure,
            "vp [km/s]": noisy(4.6 + 0.001 * pressure - 0.7 * fast, 0.002, rng),
            "vs [km/s]": noisy(2.8 + 0.0005 * pressure - 0.4 * fast, 0.002, rng),
            "permeability [mD]": noisy(0.02 * np.exp(2.5 * slow - 0.001 * pressure), 0.02, rng),
            "resistivity [ohm.m]": noisy(40 * np.exp(0.0005 * pressure - 0.5 * fast), 0.005, rng),
        }
    )


def temperatures(rng):
    """tau is 2 ms at 20 degC, with an activation energy of 70 kJ/mol."""
    temperature, frequency = (
        grid.ravel() for grid in np.meshgrid([0.0, 20, 40, 60, 80], np.geomspace(1, 300, 8), indexing="ij")
    )
    shift = np.exp(70 / 8.314e-3 * (1 / (temperature + 273.15) - 1 / 293.15))
    modulus = forward.cole_cole(frequency * shift, M_0=4, M_inf=7, tau=2e-3, alpha=0.4)
    storage, loss = np.array([modulus.real, modulus.imag]) + 0.004 * modulus.real * rng.standard_normal(
        (2, len(shift))
    )
    return pd.DataFrame(
        {
            "temperature [degC]": temperature,
            "frequency [Hz]": frequency,
            "E [GPa]": storage,
            "E_loss [GPa]": loss,
        }
    )


if __name__ == "__main__":
    for make in (freund_curves, sandstones, triaxial, strain, dry_and_wet, transport, temperatures):
        table = make(np.random.default_rng(1))
        table.to_csv(CONFIGS / "data" / f"{make.__name__}.csv", index=False, float_format="%.5g")
    spectrum().to_csv(CONFIGS / "data" / "spectrum.csv", index=False, float_format="%.4g")
