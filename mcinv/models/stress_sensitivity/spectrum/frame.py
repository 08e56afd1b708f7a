"""The frame with a crack spectrum, set up for one sample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....compiled.functions import Array, Value
from ....physics import measurement
from ....physics.measurement import AnisotropicMedium
from ....physics.stiffness import Voigt, invert
from ....posterior.priors import lognormal
from ....vocabulary.columns import THOMSEN
from ...base import (
    Experiment,
    Model,
    Options,
    Parameter,
    Quantity,
    Verdict,
    reference_pressure,
    under_pressure,
)
from ...kernel import Probe, State, is_hydrostatic, pack_design, plug_of
from ...saturation import voigt_bound
from ...symmetry import (
    ANISOTROPY,
    AT_REFERENCE,
    CLOSED,
    DESCRIPTORS,
    TENSOR,
    describe,
    descriptor,
    stiffness_parameters,
)
from .. import isotropic_frame, tensor_parameters
from ..chain import Frame, FrameLaw
from ..tensor_frame import MAIN_STIFFNESSES, THIRD_ORDER
from . import exponential_parameters
from .best_law import FASTEST, FEWEST_CRACKS, pressures_over
from .families import SYMMETRIES
from .knots import LOWEST_TOP_OF_ROCK, knots_for
from .law import loaded_ti_law, spectrum_law

_MISS = Quantity("model_error", "1", "the exponential law's rms miss of the rock, as a share of its rise")
_SHEAR_SPREAD = 0.55
"""Of the logarithm of a shear modulus, given the other. So a wave that was not measured is still a rock's."""
_SOIL_POWER, _WIDEST = 1.2, 2.5
"""So a sand at 0.5 MPa is expected near 0.5 GPa, and a rock that was loaded no further is still allowed."""
_AT_LIMIT, _MANY_AT_LIMIT = 1.02, 0.25
"""A law this near a limit of the search is held by it. With this share of such draws, so is the interval."""
_LEAST_BEND = 0.7
"""D times the range. Slower, half the cracks are still open at its end, and a slope would do as well."""


def _stiffness_at_top(symmetry: str, top: float) -> list[Parameter]:
    """Below the pressures at which rocks are measured, the prior widens to take in soils."""
    declared = stiffness_parameters(symmetry, "_top", " at the highest measured pressure")
    usual = {parameter.name: parameter.prior.first for parameter in declared if parameter.prior}
    modulus, shear = ("K_top", "mu_top") if symmetry == "isotropic" else ("C33_top", "C44_top")
    shortfall = max(math.log(LOWEST_TOP_OF_ROCK / top), 0.0)
    priors = {
        modulus: lognormal(
            usual[modulus] * math.exp(-_SOIL_POWER * shortfall), min(1 + shortfall / 2, _WIDEST)
        ),
        shear: lognormal(usual[shear] / usual[modulus], _SHEAR_SPREAD, modulus),
    }
    return [replace(each, prior=priors.get(each.name, each.prior), nuisance=True) for each in declared]


def law_quantities(symmetry: str) -> list[Quantity]:
    """Every quantity of the exponential law that does not depend on the reference pressure."""
    if symmetry == "isotropic":
        found = [*isotropic_frame.frame_parameters(), *isotropic_frame.frame_quantities()]
    else:
        found = [
            *(slot for slot in tensor_parameters.frame_parameters("ti", "isotropic") if slot and slot.prior),
            *tensor_parameters.crack_quantities("ti", per_axis=False),
            *(descriptor(name, "_drys", CLOSED) for name in DESCRIPTORS["ti"]),
            *THIRD_ORDER,
        ]
    return list(
        {each.name: Quantity(each.name, each.unit, each.meaning) for each in (*found, _MISS)}.values()
    )


def _reach(experiment: Experiment) -> tuple[float, float]:
    """The effective pressures that the likelihood may ask for, whatever n is."""
    if any(state.pore_pressure for state in experiment.states):
        return 0.0, max(state.stress_1 for state in experiment.states)
    return experiment.pressures[0], experiment.pressures[-1]


class Spectrum(Frame):
    remedy = ""
    misses_nothing = True

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.symmetry = symmetry = options["symmetry"]
        self.form = options["form"]
        self.is_bounded = experiment.obeys_voigt_bound
        self.law = spectrum_law(symmetry)
        self.title = f"{symmetry.replace('ti', 'TI')}, {self.form} form, crack spectrum"
        self.takes_unequal_stresses = symmetry == "ti"
        self.measured = experiment.pressures[0], experiment.pressures[-1]
        self.range = tuple(options["pressure_range"] or self.measured)
        self.constants = {"pressure_min": self.range[0], "pressure_max": self.range[1]}

        low, high = _reach(experiment)
        kinds = SYMMETRIES[symmetry].families
        self.knots = knots = knots_for(*_reach(experiment.same_rock_as or experiment), kinds.fall)
        if any(measured.cumulative for measured in experiment.measurements):
            low = 0.0
        if experiment.substitution == "unrelaxed" or any(
            measured.static for measured in experiment.measurements
        ):
            high = math.inf
        seen = knots.between(min(low, knots.top), max(high, knots.top))
        families = len(kinds.shares)
        self.slots = [*_stiffness_at_top(symmetry, knots.top), *knots.parameters(families, *seen)]
        self.settings = knots.settings(0, len(knots.x))
        self.fit_settings = knots.settings(*seen)
        self.derives_from_unseen = (
            symmetry == "ti" or knots.between(*self.range)[0] < seen[0] or self.range[1] > knots.top
        )
        self.spare_rows = (families + 1) * len(knots.x)

        self.derived = law_quantities(symmetry)
        self.headline = ("theta_c", "phi_c0", *MAIN_STIFFNESSES[symmetry])
        if symmetry == "isotropic":
            self.headline += ("theta_c_mu", "D")
            return
        self.constants["reference_pressure"] = reference_pressure(options["reference_pressure"], experiment)
        self.derived += [descriptor(name, "", AT_REFERENCE) for name in (*ANISOTROPY["ti"], *TENSOR["ti"])]
        for name in THOMSEN:
            self.derived.append(descriptor(name, "_intrinsic", AT_REFERENCE + ", with every crack closed"))
            self.derived.append(descriptor(name, "_cracks", AT_REFERENCE + ": the part that open cracks add"))

    def law_at(self, state: State) -> FrameLaw:
        return self.law if self.symmetry == "isotropic" or is_hydrostatic(state) else loaded_ti_law()

    def _dry(self, model: Model, rows: Array, pressures: Sequence[float], names: Sequence[str]) -> Array:
        """Stiffnesses of the dry frame, by (name, pressure, draw)."""
        probes = [Probe(measurement.QUANTITIES.index(name), measurement.VALUE, 0.0) for name in names]
        top = self.knots.top
        settings = self.knots.settings(*self.knots.between(min(*pressures, top), max(*pressures, top)))
        out = model.compiled(
            rows, pack_design(settings, [(under_pressure(pressure), probes) for pressure in pressures])
        )[1:]
        return out.reshape(len(pressures), len(names), -1).swapaxes(0, 1)

    def best_law(self, model: Model, rows: Array, low: float, high: float) -> dict[str, Value]:
        """`law_quantities`, over this range of pressure."""
        pressures, plug = pressures_over(low, high), plug_of(rows)
        stiffest = voigt_bound(plug) if self.is_bounded else np.nan
        if self.symmetry == "ti":
            compliance = invert(_ti_stiffness(*self._dry(model, rows, pressures.tolist(), TENSOR["ti"])))
            return exponential_parameters.of_ti_rock(pressures, compliance, stiffest)
        bulk, shear = self._dry(model, rows, pressures.tolist(), ("K", "mu"))
        if self.form == "velocity":
            return exponential_parameters.in_velocity_form(pressures, bulk, shear)
        return exponential_parameters.in_compliance_form(pressures, bulk, shear, stiffest)

    def derive(self, model: Model, rows: Array) -> Mapping[str, Value]:
        found = self.best_law(model, rows, *self.range)
        if self.symmetry == "ti":
            pressure = self.constants["reference_pressure"]
            stiffness = _ti_stiffness(*self._dry(model, rows, [pressure], TENSOR["ti"])[:, 0])
            found |= describe(
                AnisotropicMedium(stiffness, invert(stiffness)), (*ANISOTROPY["ti"], *TENSOR["ti"])
            )
            found |= describe(model.without_cracks(rows, under_pressure(pressure)), THOMSEN, "_intrinsic")
            found |= {f"{name}_cracks": found[name] - found[f"{name}_intrinsic"] for name in THOMSEN}
        return found

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        return self.remarks_over(draws, *self.range)

    def remarks_over(self, draws: Mapping[str, Array], low: float, high: float) -> list[Verdict]:
        found, span = [], f"{low:.3g} to {high:.3g} MPa"
        closing = draws["D"] * (high - low)
        cracks_at_low = draws["theta_c"] * draws["phi_c0"] * np.exp(-draws["D"] * low)
        is_straight = (closing < _LEAST_BEND) | (cracks_at_low < 2 * FEWEST_CRACKS)
        for is_held, why in (
            (is_straight, "is nearly straight, so there is no bend to measure"),
            (closing > FASTEST / _AT_LIMIT, "bends only at its very start"),
        ):
            if is_held.mean() > _MANY_AT_LIMIT:
                text = (
                    f"In {100 * is_held.mean():.0f} % of the posterior the curve over {span} {why}. "
                    "Those draws get the nearest possible law, so theta_c and phi_c0 are unresolved. "
                    "`pressure_range` describes a part of the curve, such as the confined readings."
                )
                found.append(Verdict("no_bend", "", text))
                names = ("theta_c", "phi_c0", *(("theta_c_mu", "D") if self.symmetry == "isotropic" else ()))
                found += [Verdict("unresolved", name, f"{name} is unresolved.") for name in names]
        if low < self.measured[0] / _AT_LIMIT or high > self.measured[1] * _AT_LIMIT:
            text = (
                f"theta_c describes {span}, but the data span {self.measured[0]:.3g} to "
                f"{self.measured[1]:.3g} MPa. Beyond them the spectrum is its prior."
            )
            found.append(Verdict("range_beyond_data", "", text))
        return found


def _ti_stiffness(c11: Array, c33: Array, c44: Array, c66: Array, c13: Array) -> Voigt:
    return Voigt(c11, c11, c33, c44, c44, c66, c11 - 2 * c66, c13, c13)
