"""What is reported of a rock: the exponential law that describes it, and its anisotropy."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..compiled.functions import Array, Value
from ..laws import isotropic, tensor_parameters
from ..laws.tensor import MAIN_STIFFNESSES, THIRD_ORDER, law_for
from ..models.alignment import ALIGNED_SHARE
from ..models.base import Model, Options, Verdict, drained, under_pressure
from ..models.closed_porosity import PHI_C_CLOSED, closed_porosity
from ..models.experiment import Experiment, reference_pressure
from ..models.kernel import Probe, State, plug_of
from ..models.parameters import Quantity
from ..models.saturation import voigt_bound
from ..models.symmetry import ANISOTROPY, AT_REFERENCE, CLOSED, DESCRIPTORS, TENSOR, describe, descriptor
from ..physics import measurement
from ..physics.measurement import AnisotropicMedium
from ..physics.stiffness import Voigt, invert
from ..vocabulary.columns import LEGS, STIFFNESSES, STRAINS, THOMSEN
from . import exponential_parameters
from .best_law import FEWEST_CRACKS, Search, search_over
from .knots import floor_under

_MISS = Quantity("model_error", "1", "the exponential law's rms miss of the rock, as a share of its rise")
_BIOT = Quantity("biot", "1", "Biot's coefficient under a static load" + AT_REFERENCE)
_WAVES = {"vp": "C33", "vs": "C55"}
_AT_LIMIT, _MANY_AT_LIMIT = 1.02, 0.25
"""A law this near a limit of the search is held by it. With this share of such draws, so is the interval."""
_LEAST_BEND = 0.7
"""D times the range. Slower, half the cracks are still open at its end, and a slope would do as well."""
_FINEST_STEP = 0.5
"""Of the lowest pressure, and of the spectrum's floor. However dense the data, the knots are no closer."""


def _law_quantities(symmetry: str, hydrostatic: bool) -> list[Quantity]:
    """Every quantity of the exponential law that does not depend on the reference pressure."""
    quantities: list[Quantity] = []
    if symmetry == "isotropic":
        quantities += [*isotropic.frame_parameters(), *isotropic.frame_quantities()]
    if symmetry != "isotropic" or not hydrostatic:
        quantities += [
            *(
                slot
                for slot in tensor_parameters.frame_parameters(symmetry, "isotropic")
                if slot and slot.prior
            ),
            *tensor_parameters.crack_quantities(symmetry, per_axis=False),
            *(descriptor(name, "_drys", CLOSED) for name in DESCRIPTORS[symmetry]),
            *THIRD_ORDER,
        ]
    return list(
        {each.name: Quantity(each.name, each.unit, each.meaning) for each in (*quantities, _MISS)}.values()
    )


class RockDescription:
    def __init__(self, rock: Model, options: Options, experiment: Experiment) -> None:
        assert rock.spectrum_range
        self.rock, self.options, self.experiment = rock, options, experiment
        self.measured = rock.spectrum_range
        low, high = options["pressure_range"] or self.measured
        self.range = low, high
        self.constants = {"pressure_min": self.range[0], "pressure_max": self.range[1]}
        symmetry = rock.symmetry
        self.quantities = [*_law_quantities(symmetry, experiment.hydrostatic), PHI_C_CLOSED]
        self.headline: tuple[str, ...] = ("theta_c", "phi_c0", *MAIN_STIFFNESSES[symmetry])

        self.anisotropy = tuple(name for name in ANISOTROPY[symmetry] if name != "delta_sv")
        self.at_reference = (*ANISOTROPY[symmetry], *TENSOR[symmetry]) if self.anisotropy else ()
        self.quantities += [descriptor(name, "", AT_REFERENCE) for name in self.at_reference]
        for name in self.anisotropy:
            self.quantities.append(descriptor(name, "_intrinsic", AT_REFERENCE + ", with every crack closed"))
            self.quantities.append(
                descriptor(name, "_cracks", AT_REFERENCE + ": the part that open cracks add")
            )

        self.has_biot = experiment.measures_grain_strain
        if self.has_biot:
            self.quantities.append(_BIOT)
            self.headline += (_BIOT.name,)
        self.reference = reference_pressure(options["reference_pressure"], experiment)
        if self.anisotropy or self.has_biot or experiment.is_cycle:
            self.constants["reference_pressure"] = self.reference

        self.start, self.turn = (
            State(*end(experiment.states, key=lambda state: sum(state[:3]) / 3 - state.pore_pressure)[:4])
            for end in (min, max)
        )
        if experiment.is_cycle:
            self._describe_cycle()

        self.induced: tuple[str, ...] = ()
        if not experiment.hydrostatic:
            self._describe_induced_anisotropy()
        elif symmetry == "isotropic":
            self.headline += ("theta_c_mu", "D")

    def _describe_cycle(self) -> None:
        where = AT_REFERENCE if self.experiment.hydrostatic else ", halfway to the turn"
        for wave in _WAVES:
            self.quantities.append(
                Quantity(f"{wave}_leg_gap", "1", f"{wave} on unloading over that on loading, less 1{where}")
            )
            self.quantities += [
                Quantity(
                    f"{wave}_sensitivity_{leg}", "1/MPa", f"secant dV / (V dP) of {wave} over the {leg} leg"
                )
                for leg in LEGS
            ]
        self.headline += ("vp_leg_gap", "vs_leg_gap")
        strains = [each.name for each in self.experiment.measurements if each.name in STRAINS]
        self.strain = "" if not strains else "strain_axial" if "strain_axial" in strains else strains[0]
        if self.strain:
            meaning = f"{self.strain} that is left after the cycle, at the lowest measured stress"
            self.quantities.append(Quantity("permanent_strain", "1", meaning))
            self.headline += ("permanent_strain",)

    def _of_cycle(self, rows: Array) -> dict[str, Value]:
        middle = under_pressure(self.reference)
        if not self.experiment.hydrostatic:
            middle = State(*np.mean([self.start, self.turn], axis=0).tolist())
        states = [
            state._replace(other_leg=leg) for leg in (0.0, 1.0) for state in (self.start, middle, self.turn)
        ]
        rise = (
            (sum(self.turn[:3]) - sum(self.start[:3])) / 3
            - self.turn.pore_pressure
            + self.start.pore_pressure
        )
        values = {}
        for wave, moduli in zip(_WAVES, self._moduli(rows, states, tuple(_WAVES.values())), strict=True):
            legs = np.sqrt(moduli).reshape(2, 3, -1)
            values[f"{wave}_leg_gap"] = legs[1, 1] / legs[0, 1] - 1
            for leg, (first, _, last) in zip(LEGS, legs, strict=True):
                values[f"{wave}_sensitivity_{leg}"] = (last / first - 1) / rise
        if self.strain:
            strains = self._moduli(rows, [drained(state) for state in states], [self.strain]).reshape(
                2, 3, -1
            )
            taken, given_back = strains[:, 2] - strains[:, 0]
            values["permanent_strain"] = taken - given_back
        return values

    def _describe_induced_anisotropy(self) -> None:
        states, n = self.experiment.states, self.experiment.usual_n
        state = max(states, key=lambda state: (np.ptp(state[:3]), state.pore_pressure - min(state[:3])))
        self.most_unequal = State(*(max(stress - n * state.pore_pressure, 0.0) for stress in state[:3]))
        self.constants |= {
            f"induced_at_stress_{axis}": stress for axis, stress in enumerate(self.most_unequal[:3], 1)
        }
        has_axis = self.rock.symmetry != "orthorhombic" and all(
            each.stress_1 == each.stress_2 for each in states
        )
        self.induced = THOMSEN if has_axis else ANISOTROPY["orthorhombic"]
        when = " under the most unequal stresses, less that under their mean"
        self.quantities += [Quantity(ALIGNED_SHARE.name, "1", ALIGNED_SHARE.meaning)]
        self.quantities += [descriptor(name, "_induced", when) for name in self.induced]
        self.headline += (f"{self.induced[0]}_induced",)

    def law(self) -> Model | None:
        """Under unequal stresses the law has other orientations of cracks, so it is no curve for the data."""
        if not self.experiment.hydrostatic or self.experiment.is_cycle:
            return None
        return law_for({**self.options, "closure": "exponential"}, self.experiment)

    def _moduli(self, rows: Array, states: Sequence[State], names: Sequence[str]) -> Array:
        """By (name, state, draw)."""
        probes = [Probe(measurement.QUANTITIES.index(name), measurement.VALUE, 0.0) for name in names]
        values = self.rock.compiled(rows, self.rock.design([(state, probes) for state in states]))[1:]
        return values.reshape(len(states), len(names), -1).swapaxes(0, 1)

    def _medium(self, rows: Array, state: State) -> AnisotropicMedium:
        stiffness = Voigt(*self._moduli(rows, [state], STIFFNESSES)[:, 0])
        return AnisotropicMedium(stiffness, invert(stiffness))

    def _search(self, low: float, high: float) -> Search:
        above = [pressure for pressure in self.experiment.pressures if pressure > low * _AT_LIMIT]
        finest = _FINEST_STEP * (low + floor_under(high))
        return search_over(low, high, max(min(above, default=high) - low, finest))

    def over(self, rows: Array, low: float, high: float) -> dict[str, Value]:
        """All that depends on the range of pressure."""
        stiffest = voigt_bound(plug_of(rows)) if self.experiment.obeys_voigt_bound else np.nan
        law = self._best_law(rows, self._search(low, high), State(), stiffest)
        return law | {PHI_C_CLOSED.name: closed_porosity(self.rock, rows, low, high)}

    def _best_law(self, rows: Array, search: Search, like: State, stiffest: Value) -> dict[str, Value]:
        """With the fluid and the frequency of `like`."""
        symmetry = self.rock.symmetry
        states = [State(each, each, each, 0.0, *like[4:]) for each in search.pressures.tolist()]
        if symmetry != "isotropic":
            compliance = invert(Voigt(*self._moduli(rows, states, STIFFNESSES)))
            law = exponential_parameters.of_anisotropic_rock(search, symmetry, compliance, stiffest)
        elif self.options["form"] == "velocity":
            law = exponential_parameters.in_velocity_form(search, *self._moduli(rows, states, ("K", "mu")))
        else:
            bulk, shear = self._moduli(rows, states, ("K", "mu"))
            law = exponential_parameters.in_compliance_form(search, bulk, shear, stiffest)
            law |= {} if self.experiment.hydrostatic else exponential_parameters.as_tensor_law(law)
        return law

    def derive(self, rows: Array) -> Mapping[str, Value]:
        values = self.over(rows, *self.range)
        reference = under_pressure(self.constants.get("reference_pressure", 0.0))
        if self.anisotropy:
            values |= describe(self._medium(rows, reference), self.at_reference)
            values |= describe(self.rock.without_cracks(rows, reference), self.anisotropy, "_intrinsic")
            values |= {
                f"{name}_cracks": values[name] - values[f"{name}_intrinsic"] for name in self.anisotropy
            }
        if self.experiment.is_cycle:
            values |= self._of_cycle(rows)
        if self.has_biot:
            values[_BIOT.name] = (
                1 - self._moduli(rows, [drained(reference)], ["K"])[0, 0] / plug_of(rows).K_mineral
            )
        if self.induced:
            mean = under_pressure(sum(self.most_unequal[:3]) / 3)
            loaded, even = (
                describe(self._medium(rows, state), self.induced) for state in (self.most_unequal, mean)
            )
            values |= {f"{name}_induced": loaded[name] - even[name] for name in self.induced}
            values[ALIGNED_SHARE.name] = self.rock.aligned_share(rows)
        return values

    def remarks(self, draws: Mapping[str, Array], low: float, high: float) -> list[Verdict]:
        verdicts, span = [], f"{low:.4g} to {high:.4g} MPa"
        cracks_at_low = draws["theta_c"] * draws["phi_c0"] * np.exp(-draws["D"] * low)
        is_straight = (draws["D"] * (high - low) < _LEAST_BEND) | (cracks_at_low < 2 * FEWEST_CRACKS)
        for is_held, why in (
            (is_straight, "is nearly straight, so there is no bend to measure"),
            (
                draws["D"] > self._search(low, high).fastest / _AT_LIMIT,
                "bends only before its second reading",
            ),
        ):
            if is_held.mean() > _MANY_AT_LIMIT:
                text = (
                    f"In {100 * is_held.mean():.0f} % of the posterior the curve over {span} {why}. "
                    "Those draws get the nearest possible law, so theta_c and phi_c0 are unresolved. "
                    "`pressure_range` describes a part of the curve, such as the confined readings."
                )
                verdicts.append(Verdict("no_bend", "", text))
                names = [name for name in self.headline if name.startswith(("theta_c", "phi_c0", "D"))]
                verdicts += [Verdict("unresolved", name, f"{name} is unresolved.") for name in names]
        if low < self.measured[0] / _AT_LIMIT or high > self.measured[1] * _AT_LIMIT:
            text = (
                f"theta_c describes {span}, but the data span {self.measured[0]:.4g} to "
                f"{self.measured[1]:.4g} MPa. Beyond them the spectrum is its prior."
            )
            verdicts.append(Verdict("range_beyond_data", "", text))
        return verdicts
