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
from ..models.plug import PLUG
from ..posterior.priors import Prior, fixed, normal
from ..tables.rows import Rows
from .priors import with_prior

_DRY_DENSITY = replace(PLUG.density, name="dry_density", meaning="dry density")
_WHERE = {"fluid_density": "fluid.density", "K_fluid": "fluid.bulk_modulus"}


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


def set_up_plug(
    rows: Rows, values: Mapping[str, float], saturation: Array, priors: Mapping[str, Prior], needed: set[str]
) -> PlugSetup:
    """`needed` are the rows without which this sample cannot be fitted."""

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
        bool(saturation.any() and not saturation.all()),
        "dry_density" in values or "dry_density" in priors,
    )
    one_for_both = mixed and ("density" in priors or weighed.min() == weighed.max())
    as_weighed = "density" in priors or ("dry_density" not in priors and not np.isnan(weighed).any())
    if has_dry and (one_for_both or not as_weighed or "density" not in values.keys() | priors.keys()):
        density, added_fluid, added_density = resolve(_DRY_DENSITY, "density" in needed), saturation, none
        if saturation.any() and "density" in needed:
            needed = needed | {"porosity", "fluid_density"}
    else:
        if "density" in needed and (one_for_both or (not as_weighed and "density" in values)):
            raise SampleError(
                "its dry and saturated rows need a density each. Give both, or give `dry_density`"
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
