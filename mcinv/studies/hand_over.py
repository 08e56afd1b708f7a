"""The dry frame's dependence on pressure, as the laws of other programs: a low, a middle and a high case."""

import copy
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares

from ..answers.conditions import Conditions
from ..answers.predict import Prediction
from ..answers.questions import Pair
from ..answers.response import Responder
from ..answers.stored import Stored
from ..compiled.functions import Array
from ..errors import InputError, some
from .formation import Formation

_CASES = {"low": 0.05, "middle": 0.5, "high": 0.95}
"""Quantiles of each modulus's relative rise, from every pressure to the highest."""
_LEAST_SPAN = 0.2
"""Of the range. The error of a change is stated for changes over at least so much."""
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
    moduli = Prediction(iter([formation]), pairs, ("K", "mu")).dataset()
    return pressures, np.array([moduli[name].values[0] for name in ("K", "mu")])


def _cases(moduli: Array) -> dict[str, Array]:
    """From (modulus, pressure, draw) to (modulus, pressure)."""
    moduli = moduli[:, :, np.isfinite(moduli).all(axis=(0, 1))]
    if not moduli.size:
        raise InputError("No draw gives a possible rock over all of that range. Choose a narrower one.")
    at_top = np.median(moduli[:, -1:], axis=2)
    return {
        name: at_top / np.quantile(moduli[:, -1:] / moduli, level, axis=2) for name, level in _CASES.items()
    }


def _change_errors(pressures: Array, fitted: Array, moduli: Array) -> Array:
    """For each pair of pressures that are far enough apart, as a share of the true change between them."""
    first, second = np.nonzero(pressures - pressures[:, None] >= _LEAST_SPAN * np.ptp(pressures))
    ours, true = (np.log(each[..., second] / each[..., first]) for each in (fitted, moduli))
    return np.asarray((ours - true) / np.maximum(np.abs(true), 1e-6))


def _errors(pressures: Array, fitted: Array, moduli: Array) -> dict[str, float]:
    of_change = round(100 * float(np.abs(_change_errors(pressures, fitted, moduli)).max()), 1)
    return {"largest_error_percent": _miss(fitted, moduli), "largest_error_of_a_change_percent": of_change}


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
        fitted = np.array([np.polyval(terms, _PASCALS * pressures) for terms in (bulk, shear)])
        if (
            _miss(fitted, moduli) < 100 * _CLOSE
            and np.abs(_change_errors(pressures, fitted, moduli)).max() < 0.05
        ):
            break
    coefficients = {"bulk_modulus": bulk, "shear_modulus": shear, "density": [0.0] * degree + [1.0]}
    at_top = {
        name: [[1e9 * float(each[-1])]]
        for name, each in zip(("bulk_modulus", "shear_modulus"), moduli, strict=True)
    }
    return {
        "model": {"type": "polyfit", "coefficients": {**at_top, "density": [[0.0, 0.0], [1.0, -1.0]]}},
        "adjustments": [
            {"type": "pressure_dependency", "model": {"type": "polyfit", "coefficients": coefficients}}
        ],
        **_errors(pressures, fitted, moduli),
    }


def _macbeth(pressures: Array, moduli: Array) -> dict[str, Any]:
    """M(P) = M_inf / (1 + E exp(-P / P_M)). It is fitted to the changes, which are what it is used for."""
    laws, fitted, span = {}, [], np.ptp(pressures)

    def shape(logs: Array) -> Array:
        return np.asarray(1 / (1 + np.exp(logs[0] - (pressures - pressures[0]) / np.exp(logs[1]))))

    for name, modulus in zip(("bulk_modulus", "shear_modulus"), moduli, strict=True):
        start = np.log([max(modulus[-1] / modulus[0] - 1, 1e-4), span / 3])
        limits = ([-15, np.log(span / 100)], [5, np.log(10 * span)])
        logs = least_squares(
            lambda logs, true=modulus: _change_errors(pressures, shape(logs), true), start, bounds=limits
        ).x
        scale, stiff = float(np.exp(logs[1])), float(np.exp(np.log(modulus / shape(logs)).mean()))
        laws[name] = {
            "M_inf_GPa": stiff,
            "E": float(np.exp(logs[0] + pressures[0] / scale)),
            "P_M_MPa": scale,
        }
        fitted.append(stiff * shape(logs))
    return {**laws, **_errors(pressures, np.array(fitted), moduli)}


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
    of_change = max(case["largest_error_of_a_change_percent"] for case in cases.values())
    said = [
        f"The dynamic moduli of the dry frame, for effective pressures from {low:g} to {high:g} MPa only.",
        f"Within that range the law misses a change of modulus by at most {worst:.2g} % of the modulus.",
        f"A change over a fifth of the range or more is wrong by at most {of_change:.0f} % of that change.",
        "The low and high cases are the 5 and 95 % quantiles of the rise from any pressure to the highest.",
    ]
    if law == "macbeth":
        said.append("M(P) = M_inf / (1 + E exp(-P / P_M)), after MacBeth (2004).")
    else:
        said.append(
            f"A polynomial is wild beyond its range: set pressure.max_effective to {_PASCALS * high:.0f}."
        )
        said.append(
            f"Put both `model` and `adjustments` under dry_rock, and set pressure.reference to {high:g} "
            "MPa less "
            "than the overburden. A model such as friable_sand depends on pressure itself, which would "
            "count twice."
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
