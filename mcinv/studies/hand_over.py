"""The dry frame's dependence on pressure, as the laws of other programs: a low, a middle and a high case."""

import copy
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ..answers.conditions import Conditions
from ..answers.response import Responder
from ..answers.stored import Stored
from ..compiled.functions import Array
from ..errors import InputError, some
from .formation import Formation, Pair

_CASES = {"low": 0.05, "middle": 0.5, "high": 0.95}
"""Quantiles of the plane-wave modulus's relative rise over the range."""
_NEIGHBOURS = 0.02
"""A case is the mean of the draws within this of its quantile, so that K and mu are of the same rocks."""
_PRESSURES, _HIGHEST_DEGREE, _CLOSE = 60, 10, 2e-3
"""A polynomial's degree rises until it misses by no more than the last."""
_PASCALS = 1e6


def _range(stated: tuple[float, float] | None, low: float, high: float) -> Array:
    """Chebyshev's points, on which a polynomial misses least."""
    low, high = stated or (low, high)
    return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _PRESSURES))) / 2


def _of_plug(stored: Stored, name: str | None, stated: tuple[float, float] | None) -> tuple[Array, Array]:
    if name is None and len(stored.file.names) > 1:
        raise InputError(
            f"{stored.file.path}: choose one of {some(stored.file.names)} with --sample. For the formation, "
            "export a population study."
        )
    posterior = stored.posterior(0 if name is None else stored.file.index(name))
    plug = Responder(posterior.problem, posterior.rows(), stored.plan.fluid_stiffens)
    _check(plug)
    measured = posterior.problem.experiment.pressures
    pressures = _range(stated, measured[0], measured[-1])
    return pressures, np.array(
        [plug.values(modulus, _dry_states(plug, pressures)) for modulus in ("K", "mu")]
    )


def _dry_states(plug: Responder, pressures: Array) -> list[Conditions]:
    empty = {"saturation": 0.0} if plug.fluids() else {}
    return [{"pressure": pressure, **empty} for pressure in pressures.tolist()]


def _check(plug: Responder) -> None:
    model = plug.problem.model
    if tuple(model.varies) != ("stress",) or not model.has_stiffness:
        raise InputError(
            f"Only moduli that depend on pressure alone can be exported, and not: {model.title}."
        )
    if plug.problem.rock == "saturated":
        raise InputError("An export needs the dry frame. Fit with `fluid.substitution: gassmann`.")


def _of_formation(stored: Stored, stated: tuple[float, float] | None) -> tuple[Array, Array]:
    formation = Formation(stored, [])
    _check(formation.plugs[0])
    pressures = _range(stated, formation.lowest, formation.highest)
    pairs: list[Pair] = [(state, {}) for state in _dry_states(formation.plugs[0], pressures)]
    return pressures, np.array(
        [changes[0].draws for changes in formation.answers(("K", "mu"), pairs).values()]
    )


def _cases(moduli: Array) -> dict[str, Array]:
    """From (modulus, pressure, draw) to (modulus, pressure)."""
    moduli = moduli[:, :, np.isfinite(moduli).all(axis=(0, 1))]
    if not moduli.size:
        raise InputError("No draw gives a possible rock over all of that range. Choose a narrower one.")
    plane = moduli[0] + 4 / 3 * moduli[1]
    ranks = (plane[-1] / plane[0]).argsort().argsort() / plane.shape[1]
    nearest = {
        name: np.abs(ranks - level) <= max(_NEIGHBOURS, 1 / len(ranks)) for name, level in _CASES.items()
    }
    return {name: np.exp(np.log(moduli[:, :, near]).mean(axis=2)) for name, near in nearest.items()}


def _miss(fitted: Array, moduli: Array) -> float:
    """The largest error, in per cent, of the ratio of a modulus at any two pressures."""
    return round(100 * float(np.expm1(np.ptp(np.log(fitted / moduli), axis=1).max())), 3)


def _open_petro_elastic(pressures: Array, moduli: Array) -> dict[str, Any]:
    for degree in range(2, _HIGHEST_DEGREE + 1):
        curves = [
            Polynomial.fit(_PASCALS * pressures, modulus / modulus[-1], degree, w=1 / modulus)
            for modulus in moduli
        ]
        bulk, shear = (curve.convert().coef[::-1].tolist() for curve in curves)
        miss = _miss(np.array([np.polyval(terms, _PASCALS * pressures) for terms in (bulk, shear)]), moduli)
        if miss < 100 * _CLOSE:
            break
    coefficients = {"bulk_modulus": bulk, "shear_modulus": shear, "density": [0.0] * degree + [1.0]}
    model = {"type": "polyfit", "coefficients": coefficients}
    return {"adjustments": [{"type": "pressure_dependency", "model": model}], "largest_error_percent": miss}


def _macbeth(pressures: Array, moduli: Array) -> dict[str, Any]:
    """M(P) = M_inf / (1 + E exp(-P / P_M)). Its compliance is linear in all but P_M, which is scanned."""
    found, fitted = {}, []
    for name, modulus in zip(("bulk_modulus", "shear_modulus"), moduli, strict=True):
        trials = []
        for scale in np.geomspace(np.ptp(pressures) / 100, 10 * np.ptp(pressures), 400).tolist():
            terms = np.column_stack([modulus, modulus * np.exp(-(pressures - pressures[0]) / scale)])
            weights = np.linalg.lstsq(terms, np.ones(len(modulus)), rcond=None)[0]
            if weights[0] > 0:
                trials.append((float(((terms @ weights - 1) ** 2).sum()), scale, *weights.tolist()))
        _, scale, stiff, cracks = min(trials)
        excess = cracks / stiff * float(np.exp(pressures[0] / scale))
        found[name] = {"M_inf_GPa": 1 / stiff, "E": excess, "P_M_MPa": scale}
        fitted.append(1 / stiff / (1 + excess * np.exp(-pressures / scale)))
    return {**found, "largest_error_percent": _miss(np.array(fitted), moduli)}


def hand_over(
    stored: Stored, is_formation: bool, sample: str | None, law: str, stated: tuple[float, float] | None
) -> tuple[list[str], dict[str, Any]]:
    """What must be said, and the document. The middle case stands at its top level too."""
    with np.errstate(all="ignore"):
        pressures, moduli = (
            _of_formation(stored, stated) if is_formation else _of_plug(stored, sample, stated)
        )
        write = _macbeth if law == "macbeth" else _open_petro_elastic
        cases = {name: write(pressures, case) for name, case in _cases(moduli).items()}
    low, high = round(float(pressures[0]), 9), round(float(pressures[-1]), 9)
    worst = max(case["largest_error_percent"] for case in cases.values())
    said = [
        f"The dynamic moduli of the dry frame, for effective pressures from {low:g} to {high:g} MPa only.",
        f"Within that range the law misses a change of modulus by at most {worst:.2g} % of the modulus.",
        "The low and high cases are the 5 and 95 % quantiles of the stress sensitivity.",
    ]
    if law == "macbeth":
        said.append("M(P) = M_inf / (1 + E exp(-P / P_M)), after MacBeth (2004).")
    else:
        said.append(
            f"A polynomial is wild beyond its range: set pressure.max_effective to {_PASCALS * high:.0f}."
        )
    if stored.plan.examples[0].model.symmetry != "isotropic":
        said.append("The rock is anisotropic, and these are its Reuss averages.")
    if is_formation and stored.left_out():
        said.append(f"Some plugs are {stored.left_out()}.")
    elif (
        not is_formation
        and not (standing := stored.file.standings[stored.file.index(sample) if sample else 0]).is_usable
    ):
        said.append(f"This plug's standing is: {standing.word}. {standing.advice}")
    if stated:
        said.append("Where this range goes beyond the measured one, it is extrapolated.")
    return said, {
        **copy.deepcopy(cases["middle"]),
        "effective_pressure_range_MPa": [low, high],
        "cases": cases,
    }
