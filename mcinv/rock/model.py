"""The rock, set up for one sample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..compiled.functions import Array, Value
from ..models.alignment import EVENLY, aligned_share, alignment_parameters
from ..models.base import Deformation, OptionError, Options, Verdict
from ..models.cracked.chain import FrameLaw, deformed
from ..models.cracked.model import NO_VELOCITY_FORM, Answer, CrackedModel, Posed
from ..models.cracked.stages.plug_differences import PlugDifferences, separate_plugs
from ..models.cracked.stages.voigt_bound import VoigtBound
from ..models.cracked.static_factors import STATIC_HEADLINE, STATIC_TITLE, static_factors
from ..models.experiment import Experiment
from ..models.kernel import (
    PLUG_ROWS,
    Plug,
    State,
    Wanted,
    effective_stresses,
    is_hydrostatic,
    pack_design,
    plug_of,
    with_shared_n,
)
from ..models.parameters import Parameter, latent
from ..models.saturation import voigt_bound
from ..models.symmetry import SYMMETRIES, stiffness_parameters
from ..physics.crack_spectrum import mean_area
from ..physics.measurement import STRAIN_VOLUME
from ..physics.stiffness import Voigt, added
from ..physics.strain import Strain
from ..posterior.priors import fixed, lognormal
from ..vocabulary.columns import Measurement
from .cycle import LEG_TABLES, leg_parameters, round_cycle
from .description import RockDescription
from .families import FAMILIES, Families
from .formulas import Variant, compliances_between, rock_law
from .knots import LOWEST_TOP_OF_ROCK, Knots, knots_for
from .layout import ROW, STATIC_SHAPES, FamilyEntry, Head
from .loads import ENTRY, Loads, joined, known_entry
from .pore_fluid import PoreFluid, Times
from .rates import SPARE_TABLES, drawn_rates
from .squirt import ASPECT_FACTOR, with_squirt_flow

_MAIN_MODULI = {"isotropic": ("K", "mu"), "ti": ("C33", "C44"), "orthorhombic": ("C33", "C55")}
_SHEAR_SPREAD = 0.55
"""Of the logarithm of a shear modulus, given the other. So a wave that was not measured is still a rock's."""
_SOIL_POWER, _WIDEST = 1.2, 2.5
"""So a sand at 0.5 MPa is expected near 0.5 GPa, and a rock that was loaded no further is still allowed."""
_STATIC_ERROR = Parameter(
    "static_error",
    "1",
    "how far the logarithm of the static crack factor varies with closing stress",
    # Within a factor of two either way, which is about its own prior.
    fixed(0.4),
    low=0,
    nuisance=True,
)


def _stiffness_at_top(symmetry: str, top: float) -> list[Parameter]:
    """Below the pressures at which rocks are measured, the prior widens to take in soils."""
    declared = stiffness_parameters(symmetry, "_top", " at the highest measured pressure")
    by_name = {parameter.name.removesuffix("_top"): parameter for parameter in declared}
    modulus, shear = (by_name[name] for name in _MAIN_MODULI[symmetry])
    assert modulus.prior and shear.prior
    shortfall = max(math.log(LOWEST_TOP_OF_ROCK / top), 0.0)
    priors = {
        modulus.name: lognormal(
            modulus.prior.first * math.exp(-_SOIL_POWER * shortfall), min(1 + shortfall / 2, _WIDEST)
        ),
        shear.name: lognormal(shear.prior.first / modulus.prior.first, _SHEAR_SPREAD, modulus.name),
    }
    return [replace(each, prior=priors.get(each.name, each.prior), nuisance=True) for each in declared]


def stress_range(experiment: Experiment, n: float) -> tuple[float, float]:
    """The least and the greatest effective stress across any crack."""
    stresses = [stress - n * state.pore_pressure for state in experiment.states for stress in state[:3]]
    return max(round(min(stresses), 9), 0.0), round(max(stresses), 9)


def _law(variant: Variant, has_other_leg: bool) -> FrameLaw:
    law = rock_law(variant)
    return round_cycle(law, variant.split, variant.static) if has_other_leg else law


class Rock(CrackedModel):
    nearly_gaussian = True
    takes_unequal_stresses = True
    families_by_symmetry: ClassVar[Mapping[str, Families]] = FAMILIES
    put_rates = staticmethod(drawn_rates)
    description: RockDescription
    times = Times()
    closes_within_voigt_bound: ClassVar[bool] = True

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.symmetry = symmetry = options["symmetry"]
        if options["form"] == "velocity" and not (symmetry == "isotropic" and experiment.hydrostatic):
            raise OptionError("model.form", NO_VELOCITY_FORM)
        self.experiment, self.families = experiment, self.families_by_symmetry[symmetry]
        self.knots = self.knots_of(experiment.same_rock_as or experiment)
        self.spectrum_range = stress_range(experiment, experiment.usual_n)
        self.has_static_moduli = "static" in self.takes(options)
        self.plugs = separate_plugs(options["plugs"], experiment.measurements)
        self.plugs_may_differ = symmetry != "isotropic" and options["plugs"] != "separate"
        self.has_legs = experiment.leg != "pool"
        self.orientations = EVENLY if experiment.hydrostatic else ""

        self.seen = self._seen_knots()
        stiffness = _stiffness_at_top(symmetry, self.knots.top)
        self.spectrum_row = ROW.stiffness + len(stiffness)
        factors = (
            *alignment_parameters(measured=not experiment.hydrostatic),
            ASPECT_FACTOR,
            *self.static_parameters(),
            *leg_parameters(experiment.is_cycle, experiment.has_static_data),
        )
        by_name = {factor.name: factor for factor in factors if factor}
        self.slots = [
            *map(by_name.get, ROW._fields[: ROW.stiffness]),
            *stiffness,
            *self.spectrum_parameters(),
        ]
        self.settings = self.settings_for(0, len(self.knots.x))
        self.spare_rows = ((SPARE_TABLES + LEG_TABLES) * len(self.families.members) + 1) * len(self.knots.x)

        self.description = self.described(options)
        self.derived, self.headline = self.description.quantities, self.description.headline
        self.constants = self.description.constants
        low, high = self.description.range
        self.derives_from_unseen = (
            symmetry != "isotropic"
            or self.knots.between(low, high)[0] < self.seen[0]
            or high > self.knots.top
        )
        self.title = f"{symmetry.replace('ti', 'TI')}, {options['form']} form, crack spectrum"
        if experiment.has_static_data:
            self.title, self.headline = f"{self.title}, {STATIC_TITLE}", (*self.headline, *STATIC_HEADLINE)
        self.variant_of_fit = Variant(
            self.put_rates,
            is_tensor=symmetry != "isotropic" or not experiment.hydrostatic,
            split=self._tells_cracks_apart or not experiment.hydrostatic,
            static=experiment.has_static_data,
            knows_stresses=experiment.n is not None,
        )
        self.title += ", both legs" * experiment.is_cycle
        self.law = _law(self.variant_of_fit, experiment.is_cycle)
        plugs = PlugDifferences(self.plugs, options["plugs"], self.plugs_taken_for_rock(options["plugs"]))
        self.add_stages([VoigtBound(experiment), plugs, self.pore_fluid()])

    def described(self, options: Options) -> RockDescription:
        return RockDescription(self, options, self.experiment)

    def pore_fluid(self) -> PoreFluid:
        return PoreFluid(self.experiment)

    @property
    def traps_liquid(self) -> bool:
        return self.experiment.substitution == "unrelaxed"

    def knots_of(self, experiment: Experiment) -> Knots:
        low, top = stress_range(experiment, experiment.usual_n)
        return knots_for(0.0 if experiment.n is None else low, top, self.families.fall)

    def plugs_taken_for_rock(self, choice: str) -> set[str]:
        """Without a shear wave on it, an oblique plug's own cracks cannot be told from a change of δ."""
        with_shear = {each.plug for each in self.experiment.measurements if each.quantity in ("SH", "SV")}
        return {*self.plugs} - with_shear if choice == "oblique" else set()

    def static_parameters(self) -> list[Parameter | None]:
        measured = self.experiment.has_static_data
        unseen = "" if measured else "static"
        curves = [
            latent(f"static_{kind}_{n + 1}", "the static crack factor", unseen)
            for kind in ("shared", "sliding")
            for n in range(STATIC_SHAPES)
        ]
        return [*static_factors(measured, in_shear=True), replace(_STATIC_ERROR, unseen=unseen), *curves]

    def spectrum_parameters(self) -> list[Parameter]:
        curves, numbers = self.families.curves, range(1, len(self.families.members) + 1)
        parts = [latent(f"part_{family}", "the crack spectrum") for family in numbers[curves:]]
        return [*self.knots.parameters(curves, *self.seen), *parts]

    @property
    def _tells_cracks_apart(self) -> bool:
        """Whether the likelihood treats cracks otherwise than stiff pores, and so sees those
        above the top.
        """
        return self.traps_liquid or self.experiment.has_static_data

    def _seen_knots(self) -> tuple[int, int]:
        """The first knot that the likelihood depends on, and the one after the last."""
        experiment = self.experiment
        low, high = (
            (0.0, stress_range(experiment, 0.0)[1])
            if experiment.n is None
            else stress_range(experiment, experiment.n)
        )
        if any(measured.cumulative for measured in experiment.measurements):
            low = 0.0
        high = math.inf if self._tells_cracks_apart else max(high, self.knots.top)
        return self.knots.between(min(low, self.knots.top), high)

    def settings_for(self, first: int, stop: int) -> list[float]:
        families, count = self.families, self.families.curves

        def mix(of_family: float, shared: float) -> float:
            return (math.sqrt(of_family**2 + count * shared**2) - of_family) / count

        head = Head(
            floor=self.knots.floor,
            knots=len(self.knots.x),
            first=first,
            stop=stop,
            families=len(families.members),
            curves=count,
            symmetry=SYMMETRIES.index(self.symmetry),
            spectrum_row=self.spectrum_row,
            static_shapes=STATIC_SHAPES if self.slots[ROW.static_error] else 0,
            family_level=families.family_level,
            family_departure=families.family_departure,
            level_mix=mix(families.family_level, families.shared_level),
            departure_mix=mix(families.family_departure, families.shared_departure),
            within_voigt_bound=self.closes_within_voigt_bound and self.experiment.obeys_voigt_bound,
            liquids=len(self.experiment.liquids),
            **self.times._asdict(),
        )
        settings: list[float] = [*head]
        for family in families.members:
            settings += (
                *FamilyEntry(
                    math.log(family.share),
                    family.unit,
                    not family.opening,
                    *(family.part_of or (0, 0.0, 0.0)),
                ),
                *family.compliance,
            )
        return settings + self.knots.table

    @property
    def fits_unequal_stresses(self) -> bool:
        return self.variant_of_fit.is_tensor

    def misses(self, measured: Measurement) -> bool:
        return False

    def design(self, wanted: Wanted, for_fit: bool = False) -> Array:
        wanted, variant = list(wanted), self.variant_of_fit
        first, stop = self.seen if for_fit else self._knots_for([state for state, _ in wanted])
        loads = Loads(self.families, self.knots, first, stop, variant.knows_stresses, variant.split)
        plug = Plug(*[self.experiment.usual_n] * len(Plug._fields))
        settings, entries = self.settings_for(first, stop), dict[tuple[float, ...], int]()
        for n, (state, probes) in enumerate(wanted):
            reads_strain = [probe.quantity >= STRAIN_VOLUME for probe in probes]
            needs = (
                not all(reads_strain) or not probes,
                self.traps_liquid,
                any(reads_strain),
            )
            if (load := (*state[:4], *needs)) not in entries:
                entries[load] = len(settings)
                settings += known_entry(loads, plug, State(*state[:4]), *needs)
            wanted[n] = state._replace(entry=entries[load]), probes
        return pack_design(settings, wanted)

    def _knots_for(self, states: Sequence[State]) -> tuple[int, int]:
        """Under pressure, a dry rock depends only on the knots between that pressure and the top."""
        if any(state != State(*[state.stress_1] * 3) for state in states):
            return 0, len(self.knots.x)
        pressures = [self.knots.top, *(state.stress_1 for state in states)]
        return self.knots.between(min(pressures), max(pressures))

    def _for_answer(self, state: State, is_tensor: bool, split: bool) -> tuple[Variant, Loads]:
        variant = Variant(
            self.put_rates, is_tensor or self.symmetry != "isotropic", split, bool(state.static), True
        )
        return variant, Loads(self.families, self.knots, 0, len(self.knots.x), True, split)

    def posed(self, rows: Array, state: State, needs: frozenset[str]) -> Posed:
        is_unequal = not is_hydrostatic(state)
        variant, loads = self._for_answer(state, is_unequal, split=bool(needs or state.static or is_unequal))
        entry = loads.entry(with_shared_n(plug_of(rows)), state, True, "porosity" in needs, "strain" in needs)
        return Posed(
            _law(variant, bool(state.other_leg)),
            [*self.settings, *entry],
            state._replace(entry=len(self.settings)),
        )

    def squirts(self, state: State) -> bool:
        """Whether theory must say what the fluid does, since no sweep measured it."""
        return bool(state.frequency and state.saturated)

    def answer(self, rows: Array, state: State, *wanted: str) -> Answer:
        if self.squirts(state):
            return with_squirt_flow(self, self.experiment, rows, state, *wanted)
        return super().answer(rows, state, *wanted)

    def mean_compliance(self, rows: Array, start: State, end: State) -> Voigt | None:
        if start.frequency and not start.static:
            return None
        variant, loads = self._for_answer(start, is_tensor=True, split=True)
        ends = [effective_stresses(with_shared_n(plug_of(rows)), state) for state in (start, end)]
        settings = [*self.settings, *joined(loads.pores_and_cracks(mean_area, *ends))]
        rates = self.prepared(rows, _law(variant, bool(start.other_leg)).prepare).rock
        rates, state = rates[1] if start.other_leg else rates, start._replace(entry=len(self.settings))
        return added(*compliances_between(variant, mean_area)(rates, settings, state, ENTRY.pores, *ends))

    def _strains(self, rows: Array, state: State) -> Array:
        """By (stiff or cracks, axial or lateral, draw)."""
        law, settings, state = self.posed(rows, state, frozenset({"cracks", "strain"}))
        return np.array(
            law.strains(self.prepared(rows, law.prepare).rock, with_shared_n(plug_of(rows)), settings, state)
        )

    def deformation(self, rows: Array, state: State) -> Deformation | None:
        """The other leg starts from where this one turned."""
        if state.frequency and not state.static:
            return None
        strains = self._strains(rows, state)
        if state.other_leg:
            turn = State(*self.description.turn[:4], *state[4:])
            strains += self._strains(rows, turn._replace(other_leg=0.0)) - self._strains(rows, turn)
        return deformed(Strain(*strains[0]), Strain(*strains[1]), with_shared_n(plug_of(rows)), state)

    def bears(self, rows: Array, state: State) -> Value:
        """Under tension every crack is open, as at zero stress. So an uncertain n meets no wall."""
        return True

    def set_mineral_modulus(self, rows: Array, modulus: Value) -> None:
        rows[PLUG_ROWS + ROW.fitted_voigt_bound] = voigt_bound(plug_of(rows))
        super().set_mineral_modulus(rows, modulus)

    def aligned_share(self, rows: Array) -> Value:
        return aligned_share(rows[PLUG_ROWS + ROW.latent_aligned :])

    def closing_rates(self, rows: Array) -> Array:
        """By (family, knot, draw), in 1/GPa."""
        shape = len(self.families.members), len(self.knots.x)
        return self.prepared(rows, self.law.prepare).spare[: math.prod(shape)].reshape(*shape, -1)

    def derive(self, rows: Array) -> Mapping[str, Value]:
        return self.description.derive(rows)

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        return self.description.remarks(draws, *self.description.range)
