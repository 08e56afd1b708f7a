"""Static data: the same law with softer cracks, and the strain that it adds up to."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value, given
from ..compiled.jit import formula
from ..physics.measurement import POROSITY, STRAIN_AXIAL, STRAIN_RADIAL, STRAIN_VOLUME
from ..physics.strain import Strain
from ..physics.stress_sensitivity import GPA_PER_MPA
from ..posterior.priors import lognormal, uniform
from .base import Experiment, Medium, Parameter, declare
from .kernel import PLUG_ROWS, Kernel, Plug, State, effective_pressure

_OPTIONAL, ROW = declare(
    Parameter("unrelaxed_share", "1", "share of the cracks that trap their fluid", uniform(0, 1), 0, 1),
    # From cracks that yield no more than to a wave, to those that yield six times as much.
    Parameter("static_crack_factor", "1", "static over dynamic compliance of the cracks", lognormal(2, 0.6)),
    Parameter("static_crack_factor_mu", "1", "the same in shear", lognormal(1, 0.4, "static_crack_factor")),
    # With their cracks closed, most rocks are up to a third softer under a static load.
    Parameter("static_frame_factor", "1", "static over dynamic compliance of the rest", lognormal(1.1, 0.2)),
)
OPTIONAL_ROWS = len(_OPTIONAL)


class Optional(NamedTuple):
    """What a sample's experiment adds to the law."""

    unrelaxed: bool
    static: bool

    @classmethod
    def of(cls, experiment: Experiment) -> "Optional":
        return cls(experiment.substitution == "unrelaxed", any(own.static for own in experiment.measurements))

    def slots(self, with_shear: bool) -> list[Parameter | None]:
        """The rows that `ROW` names. In the tensor theory, shear has no factor of its own."""
        unused = {
            "unrelaxed_share": not self.unrelaxed,
            "static_crack_factor_mu": not (self.static and with_shear),
        }
        return [None if unused.get(own.name, not self.static) else own for own in _OPTIONAL]

    @property
    def headline(self) -> tuple[str, ...]:
        return ("unrelaxed_share",) * self.unrelaxed + (
            "static_crack_factor",
            "static_frame_factor",
        ) * self.static

    @property
    def suffix(self) -> str:
        return "_unrelaxed" * self.unrelaxed

    @property
    def title(self) -> str:
        return ", unrelaxed fluid" * self.unrelaxed + ", with static data" * self.static


@formula
def shear_factor(optional: Value) -> Value:
    return given(optional[ROW.static_crack_factor_mu], optional[ROW.static_crack_factor])


def slowly_loaded(
    rows: Array, slots: Sequence[Parameter | None], first: int, rng: np.random.Generator
) -> Array:
    """`first` is the slot of the first optional row. A fit with no static data draws the factors from their
    priors.
    """
    rows = rows.copy()
    own, optional = rows[PLUG_ROWS:], rows[PLUG_ROWS + first :]
    if np.isnan(optional[ROW.static_crack_factor]).all():
        for row, parameter in enumerate(_OPTIONAL):
            if parameter.prior and parameter.name.startswith("static"):
                optional[row] = parameter.prior.draw(rng, rows.shape[1])
        optional[ROW.static_crack_factor_mu] *= optional[ROW.static_crack_factor]
    cracks, frame = optional[ROW.static_crack_factor], optional[ROW.static_frame_factor]
    for row, slot in enumerate(slots):
        if slot and (slot.unit == "GPa" or slot.name.startswith("theta_c")):
            own[row] *= (shear_factor(optional) / cracks if slot.name == "theta_c_mu" else 1.0) / frame
        elif slot and slot.name.startswith("phi_c0"):
            own[row] *= cracks
    return rows


class Loaded(NamedTuple):
    medium: Medium
    strain: Strain
    porosity: Value


def with_static_data(kernel: Kernel, softened: Callable[..., Any], strains: Callable[..., Any]) -> Kernel:
    """`softened` takes a rock to the static one. `strains` takes (that, plug, settings, state) to the strain
    of its cracks and of the rest.
    """
    prepare_dynamic, at_dynamic_state, measure_medium = kernel.prepare, kernel.at_state, kernel.measure

    def prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[Any, Value]:
        rock, possible = prepare_dynamic(rows, plug, settings, spare)
        return (rock, softened(rock)), possible

    def at_state(rocks: Any, plug: Plug, settings: Array, state: State, spare: Value) -> tuple[Loaded, Value]:
        medium, possible = at_dynamic_state(
            rocks[1] if state.static else rocks[0], plug, settings, state, spare
        )
        axial = lateral = porosity = plug.porosity
        if state.static:
            cracks, rest = strains(rocks[1], plug, settings, state)
            axial, lateral, porosity = cracks.axial, cracks.lateral, porosity - cracks.axial - cracks.lateral
            if state.static == 1:
                grains = GPA_PER_MPA * effective_pressure(plug, state) / plug.K_mineral
                axial, lateral = axial + rest.axial, lateral + rest.lateral
                porosity = porosity - (1.0 - plug.porosity) * (rest.axial + rest.lateral) + grains
        return Loaded(medium, Strain(axial, lateral), porosity), possible

    def measure(loaded: Loaded, quantity: int, sine_squared: float) -> Value:
        if quantity == STRAIN_VOLUME:
            return loaded.strain.axial + loaded.strain.lateral
        if quantity == STRAIN_AXIAL:
            return loaded.strain.axial
        if quantity == STRAIN_RADIAL:
            return 0.5 * loaded.strain.lateral
        return (
            loaded.porosity if quantity == POROSITY else measure_medium(loaded.medium, quantity, sine_squared)
        )

    return Kernel(kernel.name + "_static", formula(prepare), formula(at_state), formula(measure))
