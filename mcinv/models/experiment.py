"""What a model is told of the experiment on one sample."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..vocabulary.columns import Measurement
from .kernel import State

_USUAL_PRESSURE = 20.0
"""MPa: the effective pressure of a reservoir at about 2 km."""


class Equations(NamedTuple):
    """Today's, by default. A stored result's draws belong to those of its own release."""

    slopes_scale_with_rock: bool = True
    loss_is_never_negative: bool = True
    """In any direction, and not only along the axes."""
    dry_pores_follow_gassmann: bool = True
    """Whether a fluid that is added to Kuster-Toksöz pores, fitted dry, flows between them."""
    strain_of_grains: bool = True
    """Whether a straight load path allows for that, and takes shorter steps at low stress."""
    empirical_fits_transport: bool = True
    frame_obeys_voigt_bound: bool = True
    """If not, it need only be softer than its mineral."""
    repeats_share_error: bool = True
    auto_scheme_is_differential: bool = True
    """If not, Kuster-Toksöz is dilute at low porosity, however many cracks there are."""
    takes_few_steps: bool = True
    """In the differential scheme."""
    minerals_give_mineral_modulus: bool = True
    law_is_chosen_by_sample: bool = True
    """If not, unequal stresses on any sample give the tensor law to all."""


class Liquid(NamedTuple):
    """One that filled the plug, in GPa, g/cm3 and cP. A viscosity that is not known is 0."""

    name: str
    modulus: float
    density: float
    viscosity: float


@dataclass(frozen=True)
class Experiment:
    """What a model may know of a sample before fitting: its design, but no measured value."""

    measurements: tuple[Measurement, ...] = ()
    states: tuple[State, ...] = ()
    properties: Mapping[str, float] = field(default_factory=dict)
    substitution: str = "none"
    names_fluid: bool = False
    """Whether the config has a `fluid` section."""
    liquids: tuple[Liquid, ...] = ()
    """For a model that tells them apart."""
    leg: str = "loading"
    """That which the parameters describe; or "pool", for one curve through both."""
    hydrostatic: bool = True
    measures_grain_strain: bool = False
    """Whether a strain or a porosity was measured while the pore pressure changed."""
    n: float | None = 1.0
    """The effective-stress coefficient, or None if it is to be inferred."""
    equations: Equations = field(default_factory=Equations)
    same_rock_as: "Experiment | None" = None
    """Another experiment, whose parameters must mean the same in this one."""

    @functools.cached_property
    def pressures(self) -> list[float]:
        """The distinct mean effective stresses, with an effective-stress coefficient of 1."""
        return sorted({round(sum(state[:3]) / 3 - state.pore_pressure, 9) for state in self.states})

    @property
    def usual_n(self) -> float:
        return 1.0 if self.n is None else self.n

    @property
    def has_static_data(self) -> bool:
        return any(measured.static for measured in self.measurements)

    @property
    def is_cycle(self) -> bool:
        return any(state.other_leg for state in self.states)

    @property
    def obeys_voigt_bound(self) -> bool:
        """Whether the fit has a mineral, by which to bound the dry frame."""
        is_saturated = any(state.saturated for state in self.states)
        return is_saturated and self.substitution != "none" and self.equations.frame_obeys_voigt_bound

    @property
    def frequencies(self) -> list[float]:
        return sorted({state.frequency for state in self.states})


def reference_pressure(chosen: float | None, experiment: Experiment) -> float:
    """The user's choice, or else 20 MPa, moved into the measured range so that nothing is extrapolated."""
    if chosen is not None:
        return chosen
    pressures = experiment.pressures or [_USUAL_PRESSURE]
    return min(max(_USUAL_PRESSURE, pressures[0]), pressures[-1])
