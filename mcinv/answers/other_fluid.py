"""The parameters of a fitted rock with another pore fluid."""

import numpy as np

from ..compiled.functions import Array
from ..errors import InputError, SampleError
from ..models.kernel import plug_of
from ..models.media import reuss_moduli
from ..problem import Problem
from .conditions import Conditions
from .filling import mixed

_MINERAL_TRIES = 50
"""Each redraws the minerals that came out softer than the frame. Few are left after so many."""


def with_stated_rock(problem: Problem, fitted: Array, conditions: Conditions) -> Array:
    """With the state's own K_mineral and unrelaxed_share."""
    rows = fitted.copy()
    if "K_mineral" in conditions:
        if "minerals" in problem.model.options or not problem.model.substitutes_fluid:
            raise InputError(f"K_mineral cannot be set for this model ({problem.model.title}). Leave it out.")
        problem.model.set_mineral_modulus(rows, conditions["K_mineral"])
    if "unrelaxed_share" in conditions and (
        conditions["unrelaxed_share"] or "unrelaxed_share" in problem.row_of
    ):
        if problem.rock != "dry":
            raise SampleError("unrelaxed_share needs the dry frame of `stress_sensitivity`")
        rows = problem.model.with_unrelaxed_share(rows, conditions["unrelaxed_share"])
    return rows


def with_fluid(problem: Problem, fitted: Array, conditions: Conditions, fluid_stiffens: bool) -> Array:
    model, rows = problem.model, fitted.copy()
    plug, was_saturated = (
        plug_of(rows),
        problem.weighed_saturated or any(s.added_fluid for s in problem.states),
    )
    if not model.substitutes_fluid or (was_saturated and not fluid_stiffens):
        raise InputError(
            "Another fluid needs the dry frame. Fit dry data, "
            "or saturated ones with `substitution: gassmann`."
        )
    if problem.weighed_saturated:
        plug.density[:] -= plug.porosity * plug.fluid_density
    for name in ("K_fluid", "fluid_density"):
        getattr(plug, name)[:] = conditions.get(name, getattr(plug, name))
    plug.K_fluid[:], plug.fluid_density[:] = mixed(conditions, plug.K_fluid, plug.fluid_density)
    if np.isnan(plug.K_mineral).all():
        plug.K_mineral[:] = mineral_modulus(problem, fitted)
    needed = ("porosity", "K_fluid", "fluid_density") if conditions.get("saturation", 1) else ()
    for name in (*needed, *("porosity", "fluid_density") * problem.weighed_saturated):
        if np.isnan(getattr(plug, name)).all():
            fix = "Fit with a column of porosity" if name == "porosity" else f"Give it, as in --at {name}=1"
            raise InputError(f"Another fluid needs {name}, which sample {problem.name} lacks. {fix}.")
    return rows


def mineral_modulus(problem: Problem, rows: Array) -> Array:
    """The fit's, or a state's.

    Dry data say only that it makes the frame possible, so then its prior stands.
    """
    model, rng = problem.model, np.random.default_rng(0)
    if not np.isnan(known := model.mineral_modulus(rows)).all():
        return known
    is_bounded = problem.experiment.equations.frame_obeys_voigt_bound
    solid_share = 1 - np.nan_to_num(plug_of(rows).porosity) if is_bounded else 1.0
    frame = reuss_moduli(model.medium(rows, max(problem.states)._replace(saturated=0.0))).bulk
    mineral = np.zeros(len(known))
    for _ in range(_MINERAL_TRIES):
        mineral = np.where(
            solid_share * mineral > frame, mineral, problem.mineral_prior.draw(rng, len(known))
        )
    return mineral
