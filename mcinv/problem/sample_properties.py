"""A sample's density, porosity and fluid: each a number, a column or a prior."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..errors import SampleError
from ..models.kernel import Plug
from ..models.parameters import Parameter
from ..models.saturation import PLUG
from ..posterior.priors import Prior, fixed, lognormal, normal
from ..tables.rows import Rows
from ..vocabulary.units import Mask
from .priors import with_prior

_DRY_DENSITY = replace(PLUG.density, name="dry_density", meaning="dry density")
_WHERE = {"fluid_density": "fluid.density", "K_fluid": "fluid.bulk_modulus"}
UNKNOWN_DENSITY = lognormal(2.4, 0.13)
"""From 1.9 to 3.1 g/cm3. What follows from ratios of velocities does not depend on it."""
_SAME_FILLING = 0.02
"""Of the first fluid's weight. Rows that differ by less may share one density."""
_SAME_FLUID = 1.15
"""A fluid's modulus rises a little with pore pressure, which makes no new run."""


class PlugSetup(NamedTuple):
    slots: Plug
    """A Parameter, or None, for each row."""
    added_fluid: Array
    added_density: Array
    weighed_saturated: bool
    """Whether the density row includes the pore fluid."""


def first_values(rows: Rows) -> dict[str, float]:
    """The first value that each column has."""
    found = {
        name: next((v for v in values.tolist() if v == v), math.nan) for name, values in rows.numbers.items()
    }
    return {name: value for name, value in found.items() if value == value}


def relative_fluid(rows: Rows, name: str, saturation: Array | float) -> Array:
    """A property of each row's fluid over that of the sample's first, which is the parameter; 0 if dry."""
    values = rows.get(name)
    first = next((value for value in values.tolist() if value == value), 1.0)
    return saturation * np.where(np.isnan(values), 1.0, values / first)


def runs_by_fluid(stiffness: Array, first: float) -> dict[str, Mask]:
    """The rows of each run, by what its series' labels add. `stiffness` is that of `relative_fluid`."""
    levels = np.unique(stiffness)
    starts = levels[np.append(True, levels[1:] > _SAME_FLUID * levels[:-1])]
    run, wet = np.searchsorted(starts, stiffness, "right") - 1, np.count_nonzero(starts)
    labels = [
        " (dry)" if not start else " (saturated)" if wet == 1 else f" ({start * first:.3g} GPa)"
        for start in starts.tolist()
    ]
    return {label * (len(starts) > 1): run == n for n, label in enumerate(labels)}


class _Density(NamedTuple):
    """How the density of each row is made: a parameter, and what is added to it."""

    is_dry: bool
    """Whether the parameter is the dry density, to which each row adds its fluid."""
    first_weighed: float | None
    added: Array
    """Each row's weighed density, less the first's."""


def _density(
    rows: Rows,
    stated: Mapping[str, float],
    priors: Mapping[str, Prior],
    saturation: Array,
    fluids_differ: bool,
    is_needed: bool,
) -> _Density:
    weighed, nothing = rows.get("density"), np.zeros(len(rows))
    if "dry_density" in stated:
        weighed = np.where(np.isnan(weighed) & (saturation == 0), stated["dry_density"], weighed)
    has_dry, has_bulk = (name in stated or name in priors for name in ("dry_density", "density"))
    one_for_all_fluids = fluids_differ and ("density" in priors or weighed.min() == weighed.max())
    every_row_has_one = "density" in priors or ("dry_density" not in priors and not np.isnan(weighed).any())
    if has_dry and (one_for_all_fluids or not every_row_has_one or not has_bulk):
        return _Density(True, None, nothing)
    if is_needed and (one_for_all_fluids or (not every_row_has_one and "density" in stated)):
        raise SampleError(
            "its runs with different pore fluids need a density each. Give them, or give `dry_density`"
        )
    first = float(weighed[0]) if every_row_has_one and "density" in stated else None
    return _Density(False, first, nothing if "density" in priors else np.nan_to_num(weighed - weighed[0]))


def _resolved(
    parameter: Parameter, stated: Mapping[str, float], priors: Mapping[str, Prior], is_needed: bool
) -> Parameter | None:
    """With the config's prior; or else the table's value, and its error if it has one; or else
    the default.
    """
    name, prior = parameter.name, parameter.prior
    if name in priors:
        prior = priors[name]
    elif name in stated:
        error = stated.get(f"{name}_sd")
        prior = normal(stated[name], error) if error else fixed(stated[name])
    if prior is None and is_needed:
        where = (
            f"`{_WHERE[name]}` to the config" if name in _WHERE else f"a column `{name}` (or a prior for it)"
        )
        raise SampleError(f"its {name.replace('_', ' ')} is not given. Add {where}")
    # What the fit does not need is kept for predictions, but is not sampled.
    if prior is None or not (is_needed or prior.fixed):
        return None
    return with_prior(parameter, prior)


def set_up_plug(
    rows: Rows,
    stated: Mapping[str, float],
    saturation: Array,
    priors: Mapping[str, Prior],
    needed: set[str],
    mixes_fluids: bool,
) -> PlugSetup:
    """`stated` are the table's values, and `needed` the rows without which this sample cannot be fitted."""
    needs_density = "density" in needed
    if needs_density and {"density", "dry_density"}.isdisjoint({*stated, *priors}):
        priors = {**priors, "dry_density" if len(set(saturation)) > 1 else "density": UNKNOWN_DENSITY}
    filling = relative_fluid(rows, "fluid_density", saturation) if mixes_fluids else saturation
    fluids_differ = bool(
        np.ptp(filling) > _SAME_FILLING and saturation.any() and (mixes_fluids or not saturation.all())
    )
    density = _density(rows, stated, priors, saturation, fluids_differ, needs_density)
    if density.first_weighed is not None:
        stated = {**stated, "density": density.first_weighed}
    if density.is_dry and needs_density:
        needed = needed | {"dry_density"} | ({"porosity", "fluid_density"} if saturation.any() else set())
    parameters = PLUG._replace(density=_DRY_DENSITY) if density.is_dry else PLUG
    return PlugSetup(
        slots=Plug(*(_resolved(each, stated, priors, each.name in needed) for each in parameters)),
        added_fluid=filling if density.is_dry else np.zeros(len(rows)),
        added_density=density.added,
        weighed_saturated=not density.is_dry and bool(saturation[0]),
    )
