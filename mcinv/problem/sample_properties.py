"""A sample's density, porosity and fluid: each a number, a column or a prior."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array
from ..errors import SampleError
from ..models.base import Parameter
from ..models.kernel import Plug
from ..models.saturation import PLUG
from ..posterior.priors import Prior, fixed, lognormal, normal
from ..tables.rows import Rows
from ..vocabulary.units import Mask
from .priors import with_prior

_DRY_DENSITY = replace(PLUG.density, name="dry_density", meaning="dry density")
_WHERE = {"fluid_density": "fluid.density", "K_fluid": "fluid.bulk_modulus"}
UNKNOWN_DENSITY = lognormal(2.4, 0.13)
"""From 1.9 to 3.1 g/cm3. What follows from ratios of velocities does not depend on it."""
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
    first = next((own for own in values.tolist() if own == own), 1.0)
    return saturation * np.where(np.isnan(values), 1.0, values / first)


def runs_by_fluid(stiffness: Array, first: float) -> dict[str, Mask]:
    """The rows of each run, by what its series' labels add. `stiffness` is that of `relative_fluid`."""
    levels = np.unique(stiffness)
    starts = levels[np.append(True, levels[1:] > _SAME_FLUID * levels[:-1])]
    run, wet = np.searchsorted(starts, stiffness, "right") - 1, np.count_nonzero(starts)
    labels = [
        " (dry)" if not own else " (saturated)" if wet == 1 else f" ({own * first:.3g} GPa)"
        for own in starts.tolist()
    ]
    return {label * (len(starts) > 1): run == n for n, label in enumerate(labels)}


def set_up_plug(
    rows: Rows,
    values: Mapping[str, float],
    saturation: Array,
    priors: Mapping[str, Prior],
    needed: set[str],
    mixes_fluids: bool,
) -> PlugSetup:
    """`needed` are the rows without which this sample cannot be fitted."""
    if "density" in needed and {"density", "dry_density"}.isdisjoint({*values, *priors}):
        priors = {**priors, "dry_density" if len(set(saturation)) > 1 else "density": UNKNOWN_DENSITY}
    filling = relative_fluid(rows, "fluid_density", saturation) if mixes_fluids else saturation

    def resolve(parameter: Parameter, required: bool, value: float | None = None) -> Parameter | None:
        name = parameter.name
        value, error = values.get(name, value) if value is None else value, values.get(f"{name}_sd")
        prior = priors.get(name) or (
            parameter.prior if value is None else normal(value, error) if error else fixed(value)
        )
        if prior is None and required:
            where = (
                f"`{_WHERE[name]}` to the config"
                if name in _WHERE
                else f"a column `{name}` (or a prior for it)"
            )
            raise SampleError(f"its {name.replace('_', ' ')} is not given. Add {where}")
        # What the fit does not need is kept for predictions, but is not sampled.
        if prior is None or (not required and not prior.fixed):
            return None
        return with_prior(parameter, prior)

    weighed, none = rows.get("density"), np.zeros(len(rows))
    if "dry_density" in values:
        weighed = np.where(np.isnan(weighed) & (saturation == 0), values["dry_density"], weighed)
    mixed, has_dry = (
        bool(np.ptp(filling) > 0.02 and saturation.any() and (mixes_fluids or not saturation.all())),
        "dry_density" in values or "dry_density" in priors,
    )
    one_for_both = mixed and ("density" in priors or weighed.min() == weighed.max())
    as_weighed = "density" in priors or ("dry_density" not in priors and not np.isnan(weighed).any())
    if has_dry and (one_for_both or not as_weighed or "density" not in values.keys() | priors.keys()):
        density, added_fluid, added_density = resolve(_DRY_DENSITY, "density" in needed), filling, none
        if saturation.any() and "density" in needed:
            needed = needed | {"porosity", "fluid_density"}
    else:
        if "density" in needed and (one_for_both or (not as_weighed and "density" in values)):
            raise SampleError(
                "its runs with different pore fluids need a density each. Give them, or give `dry_density`"
            )
        density = resolve(
            PLUG.density,
            "density" in needed,
            float(weighed[0]) if as_weighed and "density" in values else None,
        )
        added_fluid, added_density = (
            none,
            none if "density" in priors else np.nan_to_num(weighed - weighed[0]),
        )
    slots = Plug(*(density if own is PLUG.density else resolve(own, own.name in needed) for own in PLUG))
    return PlugSetup(slots, added_fluid, added_density, added_fluid is none and bool(saturation[0]))
