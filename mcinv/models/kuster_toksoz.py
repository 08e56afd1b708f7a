"""`kuster_toksoz`: a solid, stiff pores of one shape, and a spectrum of cracks that close under pressure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..compiled.functions import Array, Value
from ..physics.kuster_toksoz import (
    ACCURATE_STEPS,
    ROWS_PER_SET,
    closing_pressure,
)
from ..physics.measurement import IsotropicMedium
from ..physics.spheroid import FATTEST_CRACK
from ..physics.stiffness import poisson_ratio
from ..physics.stress_sensitivity import GPA_PER_MPA
from ..posterior.priors import Prior
from ..vocabulary.columns import Measurement
from .alignment import EVENLY, aligned_share, alignment_parameters
from .aspect_spectra import (
    PER_CRACK_DENSITY,
    WEIBULL,
    WEIBULL_NODES,
    WEIBULL_SETS,
    bin_table,
)
from .base import Model, OptionError, Options, Verdict, under_pressure
from .closed_porosity import PHI_C_CLOSED, closed_porosity
from .experiment import Experiment, reference_pressure
from .kernel import PLUG_ROWS, State, effective_pressure, plug_of
from .parameters import Parameter, Quantity, latent
from .porous_rock import (
    BINNED,
    KERNEL,
    NONE,
    PARAMETRIC,
    SOLID,
    SPECTRA,
    PorousRock,
    Settings,
    closed_aspect,
    medium_of,
    put_all_pores,
)
from .solid import solid_priors
from .symmetry import descriptor

_MOST_DILUTE_POROSITY = 0.02
"""Up to this, stiff pores of any shape in the prior keep the sum of c/a under 1."""
_DRY_STEPS, _WET_STEPS = 2, 4
"""Of the differential scheme. They give velocities to about 0.02 %, far under any scatter."""
_STIFFEST_COMMON_SOLID = 70.0
"""A shear modulus in GPa, well above those of quartz and dolomite."""


class KusterToksoz(Model):
    name = "kuster_toksoz"
    options: ClassVar = {
        "spectrum": "parametric",
        "scheme": "auto",
        "closing": "in_rock",
        "bins": 16,
        "aspect_range": (1e-5, 0.03),
        "smoothness": 0.8,
        "minerals": None,
        "stress": "mean",
        "reference_pressure": None,
    }
    fewest_states = 1
    models_pores = True
    kernel = KERNEL
    orientations = EVENLY

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        return super().needs(measurements, False) | {"porosity"}

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.spectrum = SPECTRA.index(options["spectrum"])
        self.scheme = options["scheme"]
        if self.scheme == "auto":
            # Cracks alone can make a rock far from dilute, and only the fit would show that.
            is_porous = experiment.properties.get("porosity", 0.0) > _MOST_DILUTE_POROSITY
            self.scheme = (
                "differential" if is_porous or experiment.equations.auto_scheme_is_differential else "dilute"
            )
        self.dilute, self.isolated = self.scheme == "dilute", options["closing"] == "isolated"
        described = "no cracks" if self.spectrum == NONE else f"{options['spectrum']} crack spectrum"
        self.title = (
            f"Kuster-Toksöz, {self.scheme} scheme, {described}" + ", isolated closing" * self.isolated
        )
        if not options["aspect_range"][0] < options["aspect_range"][1] <= FATTEST_CRACK:
            raise OptionError(
                "model.aspect_range", f"give [thinnest, fattest], the second at most {FATTEST_CRACK}."
            )
        bins = options["bins"] if self.spectrum == BINNED else 0
        self.aspect_range = thinnest, fattest = options["aspect_range"]
        self.edges = np.geomspace(thinnest, fattest, bins + 1)
        sets = 1 + (WEIBULL_SETS if self.spectrum == PARAMETRIC else bins)
        table = bin_table(bins, thinnest, fattest, options["smoothness"]) if bins else []
        self.wet = any(state.saturated for state in experiment.states)
        # Dry data cannot tell which pores would trap a fluid, and trapping it in all overstates Vs.
        unseen = not (
            self.wet or experiment.names_fluid or not experiment.equations.dry_pores_follow_gassmann
        )
        self.traps_fluid = not (experiment.substitution == "gassmann" or unseen)
        steps = (
            (_WET_STEPS if self.traps_fluid else _DRY_STEPS)
            if experiment.equations.takes_few_steps
            else ACCURATE_STEPS
        )
        settings = Settings(
            spectrum=self.spectrum,
            steps=0 if self.dilute else steps,
            isolated=self.isolated,
            gassmann=not self.traps_fluid,
            bins=bins,
            sets=sets,
            nodes=2 * bins + 2 if bins else WEIBULL_NODES,
        )
        self.settings, self.spare_rows = (*settings, *table), settings.spare_rows
        self.pressures = [pressure for pressure in experiment.pressures if pressure > 0] or [0.0]
        self.constants = {"reference_pressure": reference_pressure(options["reference_pressure"], experiment)}
        self.reference = under_pressure(self.constants["reference_pressure"])
        self.remedy = (
            "" if self.spectrum == BINNED else "Try `model.spectrum: binned`, which assumes no shape."
        )
        if self.spectrum != NONE:
            self.spectrum_range = experiment.pressures[0], experiment.pressures[-1]
        self.named_minerals = bool(options["minerals"])
        self.required_states = (self.reference,) if self.wet else ()
        self.slots = self._parameters(bins, solid_priors(options["minerals"], experiment.properties))
        self.derived = self._quantities(bins)
        cracks = () if self.spectrum == NONE else ("crack_density", "phi_c0", "theta_c")
        self.headline = (*cracks, "K_solid", "mu_solid", "aspect_stiff")

    def _parameters(self, bins: int, solid: Mapping[str, Prior]) -> list[Parameter]:
        return [
            *(replace(parameter, prior=solid.get(parameter.name, parameter.prior)) for parameter in SOLID),
            *(WEIBULL if self.spectrum == PARAMETRIC else []),
            *(latent(f"{n:02}", "the bins") for n in range(1, bins + 1)),
            *alignment_parameters(measured=False),
        ]

    def _quantities(self, bins: int) -> list[Quantity]:
        cracks = [
            Quantity("crack_density", "1", "crack density at zero pressure"),
            Quantity("phi_c0", "1", "φc0: porosity of all cracks at zero stress, however late they close"),
            Quantity("theta_c", "1", "stress sensitivity θc: the cracks' relative compliance over φc0"),
            Quantity("aspect_visible_min", "1", "aspect ratio that closes at the lowest pressure"),
            Quantity("aspect_visible_max", "1", "aspect ratio that closes at the highest pressure"),
        ]
        return [
            *(cracks if self.spectrum != NONE else []),
            *[PHI_C_CLOSED] * bool(self.spectrum_range and np.ptp(self.spectrum_range)),
            *(
                Quantity(
                    f"crack_density_{n:02}", "1", f"crack density at aspect ratios {low:.3g} to {high:.3g}"
                )
                for n, low, high in zip(range(1, bins + 1), self.edges, self.edges[1:], strict=False)
            ),
            Quantity("sum_c_over_a", "1", "porosity over aspect ratio, summed over all pores"),
            *(descriptor(name, "_drys", ", dry, cracks closed") for name in ("K", "mu")),
            *(descriptor(name, "_dry", ", dry, at the reference pressure") for name in ("K", "mu", "nu")),
            descriptor("nu", "_solid", " of the solid"),
            *[descriptor("nu", "_wet", ", saturated, at the reference pressure")] * self.wet,
        ]

    def derive(self, rows: Array) -> Mapping[str, Value]:
        rock, settings = self.rock(rows), np.array(self.settings, float)
        found = {"phi_c0": rock.crack_porosity, "crack_density": rock.crack_density}
        found |= {f"crack_density_{n + 1:02}": rock.densities[n] for n in range(len(self.edges) - 1)}
        found["K_drys"], found["mu_drys"] = self.without_cracks(rows, State())
        number, stiff_porosity = (
            PER_CRACK_DENSITY * rock.crack_density,
            plug_of(rows).porosity - rock.crack_porosity,
        )
        found["sum_c_over_a"] = number + stiff_porosity / rock.aspect_stiff
        found["K_dry"], found["mu_dry"] = dry = self.medium(rows, self.reference)
        found["nu_dry"], found["nu_solid"] = poisson_ratio(*dry), poisson_ratio(*rock.solid[:2])
        if self.wet:
            found["nu_wet"] = poisson_ratio(*self.medium(rows, self.reference._replace(saturated=1.0)))
        if not self.spectrum_range:
            return found
        found[PHI_C_CLOSED.name] = closed_porosity(self, rows, *self.spectrum_range)
        if self.isolated:
            mean = np.minimum(rock.crack_porosity / number, FATTEST_CRACK)
            found["theta_c"] = found["K_drys"] / (GPA_PER_MPA * closing_pressure(rock.solid, mean))
        else:
            found["theta_c"] = (found["K_drys"] / self.medium(rows, State()).bulk - 1) / rock.crack_porosity
        found["aspect_visible_min"] = closed_aspect(rock, settings, self.pressures[0])
        found["aspect_visible_max"] = closed_aspect(rock, settings, self.pressures[-1])
        return found

    def _pores(self, rows: Array, state: State) -> tuple[PorousRock, Array, int]:
        """The rock, its sets of pores at this state, and their number. The next state overwrites them."""
        _, rock, _, pores = self.prepared(rows)
        plug, settings = plug_of(rows), np.array(self.settings, float)
        return rock, pores, put_all_pores(rock, plug, settings, effective_pressure(plug, state), False, pores)

    def without_cracks(self, rows: Array, state: State) -> IsotropicMedium:
        rock, pores, _ = self._pores(rows, state)
        return medium_of(rock, plug_of(rows), np.array(self.settings, float), state, pores, 1)[0]

    def compliant_porosity(self, rows: Array, state: State) -> Array:
        _, pores, sets = self._pores(rows, state)
        return pores[ROWS_PER_SET : ROWS_PER_SET * sets : ROWS_PER_SET].sum(axis=0)

    def aligned_share(self, rows: Array) -> Value:
        return aligned_share(rows[: PLUG_ROWS + len(self.slots)][-2:])

    def mineral_modulus(self, rows: Array) -> Array:
        return self.rock(rows).solid.bulk

    def density_per_decade(self, draws: Mapping[str, Array], aspects: Array) -> Array:
        """The spectrum, (aspects, draws): crack density in each decade of aspect ratio."""
        if self.spectrum == PARAMETRIC:
            shape = draws["spectrum_shape"].ravel()
            passed = (aspects[:, None] / draws["aspect_crack"].ravel()) ** shape
            return math.log(10) * draws["crack_density"].ravel() * shape * passed * np.exp(-passed)
        bins = np.clip(np.searchsorted(self.edges, aspects), 1, len(self.edges) - 1)
        return np.array([draws[f"crack_density_{n:02}"].ravel() for n in bins]) / math.log10(
            self.edges[1] / self.edges[0]
        )

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        found = []
        if self.dilute and (share := float(np.mean(draws["sum_c_over_a"] > 1))) > 0.1:
            text = (
                "The pores are not dilute: the sum of c/a is "
                f"{np.median(draws['sum_c_over_a']):.2g}, and above 1 in "
                f"{100 * share:.0f} % of the posterior. Pore shapes may be biased; "
                "compare `model.scheme: differential`."
            )
            found.append(Verdict("not_dilute", "sum_c_over_a", text))
        if (
            not self.named_minerals
            and (share := float(np.mean(draws["mu_solid"] > _STIFFEST_COMMON_SOLID))) > 0.1
        ):
            text = (
                f"In {100 * share:.0f} % of the posterior the solid's shear modulus is above "
                f"{_STIFFEST_COMMON_SOLID:g} GPa, and flat pores take most of it away. The data allow that, "
                "but no common rock is so stiff. Name this rock's `model.minerals` to rule it out."
            )
            found.append(Verdict("stiff_solid", "mu_solid", text))
        if self.spectrum != NONE:
            low, high = (np.median(draws[f"aspect_visible_{end}"]) for end in ("min", "max"))
            text = (
                f"The pressures see aspect ratios from {low:.2g} to {high:.2g}. "
                "Outside those the spectrum is assumed, not measured."
            )
            found.append(Verdict("visible_range", "", text))
        return found
