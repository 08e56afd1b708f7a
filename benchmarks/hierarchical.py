"""The population study against a full hierarchical fit in NumPyro: python benchmarks/hierarchical.py"""

import cases
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd

import mcinv
from mcinv import forward

COUNT, PRESSURES, SCATTER = 20, np.array([2.0, 5, 10, 20, 30, 45, 60]), 0.003
ERRORS = {"vp": 0.01, "vs": 0.02}


def formation():
    rng = np.random.default_rng(1)
    rocks = [
        cases.SANDSTONE | {"theta_c": theta} for theta in 1800 * np.exp(0.25 * rng.standard_normal(COUNT))
    ]
    moduli = [forward.stress_sensitivity(PRESSURES, **rock) for rock in rocks]
    return pd.concat(
        [cases.velocities(PRESSURES, *pair, rng, f"s{n}", SCATTER) for n, pair in enumerate(moduli)]
    )


def model(observed):
    """Written from the equations, with mcinv's default priors and none of its code."""
    mean = numpyro.sample("mean", dist.Normal(np.log(1000), 1.5))
    spread = numpyro.sample("spread", dist.HalfNormal(0.75))
    logs = {
        "K": (np.log(20), 1.0),
        "mu": (np.log(14), 1.0),
        "theta_mu": (np.log(600), 1.5),
        "phi": (np.log(5e-4), 2.0),
        "theta": (mean, spread),
    }
    p = {
        name: jnp.exp(numpyro.sample(name, dist.Normal(*prior).expand([COUNT])))[:, None]
        for name, prior in logs.items()
    }
    slope_k, slope_mu = (
        0.001 + 0.003 * numpyro.sample(name, dist.Normal().expand([COUNT]))[:, None]
        for name in ("slope_K", "slope_mu")
    )
    phi = p["phi"] * jnp.exp(-p["theta"] / p["K"] / 1000 * PRESSURES)
    bulk, shear = (
        p["K"] / (1 - slope_k * PRESSURES + p["theta"] * phi),
        p["mu"] / (1 - slope_mu * PRESSURES + p["theta_mu"] * phi),
    )
    for wave, modulus in {"vp": bulk + 4 / 3 * shear, "vs": shear}.items():
        speed = jnp.sqrt(modulus / 2.25)
        residual, ratio = (observed[wave] / speed - 1) / SCATTER, (ERRORS[wave] / SCATTER) ** 2
        deviance = (residual**2).sum(axis=1) - ratio * residual.sum(axis=1) ** 2 / (
            1 + ratio * len(PRESSURES)
        )
        numpyro.factor(wave, -0.5 * deviance.sum() - jnp.log(speed).sum())


if __name__ == "__main__":
    numpyro.enable_x64()
    table, noise = formation(), {wave: {"scatter": f"{100 * SCATTER}%"} for wave in ERRORS}
    ours = mcinv.study(
        cases.config(table, closure="exponential") | {"noise": noise, "study": {"population": {}}},
        progress=False,
    ).tables
    start = {
        name: np.full(COUNT, np.log(value))
        for name, value in {"K": 16, "mu": 17, "theta": 1800, "theta_mu": 1500, "phi": 3e-4}.items()
    }
    start |= {"mean": 7.5, "spread": 0.3, "slope_K": np.zeros(COUNT), "slope_mu": np.zeros(COUNT)}
    kernel = numpyro.infer.NUTS(
        model, init_strategy=numpyro.infer.init_to_value(values=start), target_accept_prob=0.9
    )
    chain = numpyro.infer.MCMC(kernel, num_warmup=700, num_samples=3000, progress_bar=False)
    chain.run(
        jax.random.PRNGKey(1),
        {wave: table[f"{wave} [km/s]"].to_numpy().reshape(COUNT, -1) for wave in ERRORS},
    )
    draws, columns = chain.get_samples(), ["q05", "median", "q95"]
    print(cases.machine("numpyro"))
    for row, theirs in enumerate((np.exp(draws["mean"]), draws["spread"])):
        print(
            ours["population"]["quantity"][row],
            ours["population"].loc[row, columns].astype(float).round(3).tolist(),
            "NumPyro",
            np.quantile(theirs, [0.05, 0.5, 0.95]).round(3),
        )
    gaps = np.abs(np.log(ours["pooled"]["median"]) - np.median(draws["theta"], axis=0)) / np.std(
        draws["theta"], axis=0
    )
    print(f"pooled medians differ by at most {gaps.max():.2f} posterior standard deviations")
