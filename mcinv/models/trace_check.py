"""A user's function beside its trace. A trace that differed would give a confident, wrong posterior."""

import inspect
from typing import Any

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError
from .kernel import Plug, State
from .user_law import TABLE_ARGUMENTS, Law, as_moduli, place_in
from .user_model import law_functions

_TRIALS = 40
_TOLERANCE = 1e-5
"""Of the largest modulus. It allows for the digits that a difference of large terms loses."""
_SOFTEST, _STIFFEST = 1e-6, 1e4
"""In GPa. Beyond these there is no rock, and either side may overflow."""


def _trial(law: Law, rng: np.random.Generator) -> tuple[dict[str, Any], Array]:
    """Arguments from the priors and from a laboratory's range, and the trace's moduli for them."""
    lateral = 10 ** rng.uniform(0, 2)
    axial = lateral * rng.uniform(1, 1.5)
    pore = lateral * rng.uniform(0, 0.5)
    others = {"frequency": 10 ** rng.uniform(-1, 6), "temperature": rng.uniform(0, 100), "viscosity": 10.0}
    plug = Plug(*np.array([2.4, rng.uniform(0.02, 0.3), 1.0, 2.25, 37.0, 1.0]))
    parameters = {name: prior.draw(rng, 1)[0] for name, prior in law.priors}
    of_table = dict.fromkeys(TABLE_ARGUMENTS, 0.1)
    stresses = {
        "pressure": (2 * lateral + axial) / 3 - pore,
        "stress_1": lateral - pore,
        "stress_2": lateral - pore,
        "stress_3": axial - pore,
        "confining_pressure": lateral,
        "axial_stress": axial,
        "deviatoric_stress": axial - lateral,
        "pore_pressure": pore,
    }
    prepare, moduli_at = law_functions(law)
    rock = prepare(list(parameters.values()), plug, list(of_table.values()), None)[0]
    moduli = moduli_at(rock, plug, State(lateral, lateral, axial, pore, **others))
    return stresses | others | plug._asdict() | of_table | parameters, np.array(moduli)


def check_trace(function: Any, law: Law) -> None:
    rng, names = np.random.default_rng(0), inspect.signature(function, follow_wrapped=False).parameters
    for _ in range(_TRIALS):
        with np.errstate(all="ignore"):
            known, traced = _trial(law, rng)
            arguments = {name: np.float64(known[name]) for name in names if name in law.inputs}
            try:
                plain = np.array(as_moduli(function(**arguments)), complex)
            except (ArithmeticError, ValueError, TypeError):
                continue
        largest = np.abs(plain).max()
        if _SOFTEST < largest < _STIFFEST and not np.abs(traced - plain).max() < _TOLERANCE * largest:
            at = ", ".join(f"{name} {value:.4g}" for name, value in arguments.items())
            raise InputError(
                f"{place_in(function)}: compiled, it gives {np.real_if_close(traced[0]):.6g} for its first "
                f"modulus, and as Python {np.real_if_close(plain[0]):.6g} ({at}). Write that step in "
                "another way, with NumPy's arithmetic alone."
            )
