"""Rocks from the prior of many experiments, as posteriors that can be asked."""

import numpy as np
import pandas as pd
from helpers import config

from mcinv.answers.quantities import values_of
from mcinv.answers.response import Responder
from mcinv.answers.stored import Posterior
from mcinv.compiled.random import named_seed, new_stream
from mcinv.posterior.prior_draws import possible_prior
from mcinv.problem import Plan

WAVES = {
    "isotropic": {"vp": 4.0, "vs": 2.4},
    "ti": {"vp_0": 4.0, "vp_45": 4.1, "vp_90": 4.3, "vs_0": 2.3, "vsh_90": 2.5},
    "orthorhombic": {"v11": 4.2, "v22": 4.1, "v33": 4.0, "v12": 2.5, "v13": 2.4, "v23": 2.3},
}
WATER = {"K_fluid": 2.25, "fluid_density": 1.0}
FLUIDS = {
    "dry": {},
    **{
        kind: {"fluid": {"density": 1.0, "bulk_modulus": 2.25, "substitution": kind}}
        for kind in ("gassmann", "unrelaxed")
    },
}


def stresses(kind, rng):
    """Six states of total stress. Each is above the last, so that no reader takes them for a cycle."""
    least = np.cumsum(rng.uniform(3, 12, 6))
    more = np.cumsum(rng.uniform(1, 8, (2, 6)), axis=1)
    if kind == "pressure":
        return {"pressure": least}
    if kind == "true triaxial":
        return {"stress_1": least + more[0], "stress_2": least, "stress_3": least + more[1]}
    if kind == "extension":
        return {"confining_pressure": least + more[0], "axial_stress": least}
    pore = more[1] * (kind in ("pore pressure", "uncertain n"))
    states = {"confining_pressure": least + pore, "axial_stress": least + pore + more[0]}
    return states | ({"pore_pressure": pore} if pore.any() else {})


class Rocks:
    def __init__(self, symmetry, load="pressure", fluid="dry", static=False, seed=0, count=40, **priors):
        self.states = stresses(load, np.random.default_rng(seed))
        rise = np.linspace(1, 1.1, 6)
        columns = {f"{name} [MPa]": values for name, values in self.states.items()}
        columns |= {f"{name} [km/s]": value * rise for name, value in WAVES[symmetry].items()}
        if static:
            columns |= {
                "strain_axial": rise / 100,
                "strain_radial": rise / 200,
                "E_0_static [GPa]": 20 * rise,
            }
        table = pd.DataFrame(columns).assign(**{"density [g/cm3]": 2.3, "porosity": 0.15})
        priors |= {"n": {"uniform": {"low": 0.5, "high": 1.2}}} if load == "uncertain n" else {}
        model = {"name": "stress_sensitivity", "symmetry": symmetry}
        self.plan = Plan.read(config(table, model, priors=priors, **FLUIDS[fluid]))
        self.problem = problem = self.plan.problem(0)
        self.rows = problem.with_unseen(
            possible_prior(problem.target, new_stream(named_seed(seed)), count).rows
        )
        self.posterior = Posterior(
            problem, {name: self.rows[row] for name, row in problem.stored_rows.items()}, 0
        )
        self.responder = Responder(problem, self.rows, self.plan.fluid_stiffens)

    def state(self, row):
        return {name: float(values[row]) for name, values in self.states.items()}

    def ask(self, name, **state):
        return values_of(self.posterior, self.responder, name, [state])[0]
