"""`kuster_toksoz`: a solid, stiff pores of one shape, and a spectrum of cracks that close under pressure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..errors import SampleError, suggestion
from ..physics import minerals
from ..physics.fluids import gassmann
from ..physics.kuster_toksoz import (
    ROWS_PER_SET,
    Solid,
    closing_aspect,
    closing_pressure,
    closing_rate,
    differential_moduli,
    dilute_moduli,
    put_pores,
    solid_of,
)
from ..physics.measurement import IsotropicMedium, isotropic_quantity
from ..physics.spheroid import FATTEST_CRACK
from ..physics.stiffness import poisson_ratio
from ..physics.stress_sensitivity import GPA_PER_MPA
from ..posterior.priors import Prior, lognormal, loguniform, normal
from ..vocabulary.columns import Measurement
from .base import (
    Experiment,
    Model,
    OptionError,
    Options,
    Parameter,
    Quantity,
    Verdict,
    declare,
    reference_pressure,
    under_pressure,
)
from .kernel import PLUG_ROWS, Kernel, Plug, State, effective_pressure, places, plug_of
from .spectrum import (
    PER_CRACK_DENSITY,
    WEIBULL,
    WEIBULL_SETS,
    bin_density,
    bin_table,
    binned_cracks,
    binned_porosity,
    weibull_cracks,
    weibull_density,
    weibull_porosity,
)
from .symmetry import descriptor

SPECTRA = ("none", "parametric", "binned")
NONE, PARAMETRIC, BINNED = range(3)
_SOLID, _ROW = declare(
    Parameter("K_solid", "GPa", "bulk modulus of the solid", lognormal(40, 0.5)),
    Parameter("mu_solid", "GPa", "shear modulus of the solid", lognormal(30, 0.6)),
    Parameter("aspect_stiff", "1", "aspect ratio of the stiff pores", loguniform(0.02, 1), high=1),
)
_SPECTRUM_ROW = len(_SOLID)


class _Settings(NamedTuple):
    """A table of bins may follow them."""

    spectrum: int
    differential: bool
    gassmann: bool
    sets: int


_SETTING, _TABLE = places(_Settings._fields), len(_Settings._fields)
_Rock = tuple[Value, Solid, Value, Value, Value]
_MINERAL_SIGMA = 0.07
"""Tabulated moduli of one mineral differ by about this much."""
_STIFFEST_COMMON_SOLID = 70.0
"""A shear modulus in GPa, well above those of quartz and dolomite."""


@formula
def _prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[_Rock, Value]:
    crack_porosity, densities = 0.0 * rows[_ROW.K_solid], spare[ROWS_PER_SET * int(settings[_SETTING.sets]) :]
    if settings[_SETTING.spectrum] == PARAMETRIC:
        crack_porosity = weibull_porosity(rows[_SPECTRUM_ROW:])
    elif settings[_SETTING.spectrum] == BINNED:
        for index in range(int(settings[_SETTING.sets]) - 1):
            densities[index] = bin_density(rows[_SPECTRUM_ROW:], settings[_TABLE:], index)
        crack_porosity = binned_porosity(densities, settings[_TABLE:])
    solid = solid_of(rows[_ROW.K_solid], rows[_ROW.mu_solid])
    rock = rows, solid, crack_porosity, densities, closing_rate(solid, rows[_ROW.aspect_stiff], False)
    return rock, crack_porosity <= plug.porosity


@formula
def _at_state(
    rock: _Rock, plug: Plug, settings: Array, state: State, spare: Value
) -> tuple[IsotropicMedium, Value]:
    (rows, solid, crack_porosity, densities, stiff_rate), pressure = rock, effective_pressure(plug, state)
    dry, closed, sets = (
        not state.saturated or settings[_SETTING.gassmann] > 0,
        closing_aspect(solid, pressure),
        1,
    )
    fluid = 0.0 * pressure if dry else plug.K_fluid
    put_pores(spare, 0, plug.porosity - crack_porosity, rows[_ROW.aspect_stiff], pressure * stiff_rate, False)
    if settings[_SETTING.spectrum] == PARAMETRIC:
        sets += weibull_cracks(rows[_SPECTRUM_ROW:], solid, closed, pressure, spare)
    elif settings[_SETTING.spectrum] == BINNED:
        sets += binned_cracks(densities, settings[_TABLE:], solid, closed, pressure, dry, spare)
    if settings[_SETTING.differential]:
        bulk, shear, possible = differential_moduli(solid, fluid, spare, sets)
    else:
        bulk, shear, possible = dilute_moduli(solid, fluid, spare, sets)
    if state.saturated and settings[_SETTING.gassmann]:
        bulk = gassmann(bulk, solid.bulk, plug.K_fluid, plug.porosity)
    return IsotropicMedium(bulk, shear), possible & (pressure * stiff_rate < 1) & (pressure >= 0)


def _solid_priors(
    wanted: Mapping[str, float | str] | None, properties: Mapping[str, float]
) -> dict[str, Prior]:
    if not wanted:
        return {}
    for name in wanted.keys() - minerals.MODULI.keys():
        raise OptionError(f"model.minerals.{name}", f"unknown mineral. {suggestion(name, minerals.MODULI)}")
    fractions = {name: value for name, value in wanted.items() if not isinstance(value, str)}
    rest, from_columns = (
        [name for name, value in wanted.items() if value == word] for word in ("rest", "column")
    )
    for name in from_columns:
        if name not in properties:
            raise SampleError(f"its fraction of {name} is not given. Add a column `{name}`")
        fractions[name] = properties[name]
    total = sum(fractions.values())
    if len(rest) > 1 or total > 1.02 or (total < 0.98 and not rest):
        problem = f"the fractions add up to {total:g}. Make them add up to 1, or give one mineral as `rest`"
        raise SampleError(problem) if from_columns else OptionError("model.minerals", problem + ".")
    fractions |= dict.fromkeys(rest, max(1 - total, 0.0))
    shares = {name: fraction / sum(fractions.values()) for name, fraction in fractions.items()}
    # The bounds lie two standard deviations out, before the minerals' own uncertainty.
    limits = {"K_solid": minerals.bounds(shares, 0), "mu_solid": minerals.bounds(shares, 1)}
    return {
        name: lognormal(math.sqrt(low * high), math.hypot(_MINERAL_SIGMA, math.log(high / low) / 4))
        for name, (low, high) in limits.items()
    }


class KusterToksoz(Model):
    options: ClassVar = {
        "spectrum": "parametric",
        "scheme": "dilute",
        "bins": 16,
        "aspect_range": (1e-5, 0.03),
        "smoothness": 0.8,
        "minerals": None,
        "stress": "mean",
        "reference_pressure": None,
    }
    fewest_states = 1
    models_pores = True
    kernel = Kernel("kuster_toksoz", _prepare, _at_state, isotropic_quantity)

    @classmethod
    def needs(cls, measurements: Sequence[Measurement], substitutes: bool) -> set[str]:
        return super().needs(measurements, False) | {"porosity"}

    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.spectrum, self.dilute = SPECTRA.index(options["spectrum"]), options["scheme"] == "dilute"
        described = "no cracks" if self.spectrum == NONE else f"{options['spectrum']} crack spectrum"
        self.title = f"Kuster-Toksöz, {options['scheme']} scheme, {described}"
        if not options["aspect_range"][0] < options["aspect_range"][1] <= FATTEST_CRACK:
            raise OptionError(
                "model.aspect_range", f"give [thinnest, fattest], the second at most {FATTEST_CRACK}."
            )
        bins = options["bins"] if self.spectrum == BINNED else 0
        self.aspect_range = thinnest, fattest = options["aspect_range"]
        self.edges = np.geomspace(thinnest, fattest, bins + 1)
        sets = 1 + (WEIBULL_SETS if self.spectrum == PARAMETRIC else bins)
        table = bin_table(bins, thinnest, fattest, options["smoothness"]) if bins else []
        self.settings = (
            *_Settings(
                spectrum=self.spectrum,
                differential=not self.dilute,
                gassmann=experiment.substitution == "gassmann",
                sets=sets,
            ),
            *table,
        )
        self.spare_rows = ROWS_PER_SET * sets + bins
        self.pressures = [pressure for pressure in experiment.pressures if pressure > 0] or [0.0]
        self.constants = {"reference_pressure": reference_pressure(options["reference_pressure"], experiment)}
        self.reference = under_pressure(self.constants["reference_pressure"])
        self.remedy = (
            "" if self.spectrum == BINNED else "Try `model.spectrum: binned`, which assumes no shape."
        )
        self.named_minerals = bool(options["minerals"])
        self.wet = any(state.saturated for state in experiment.states)
        self.required_states = (self.reference,) if self.wet else ()
        self.slots = self._parameters(bins, _solid_priors(options["minerals"], experiment.properties))
        self.derived = self._quantities(bins)
        cracks = () if self.spectrum == NONE else ("crack_density", "phi_c0", "theta_c")
        self.headline = (*cracks, "K_solid", "mu_solid", "aspect_stiff")

    def _parameters(self, bins: int, solid: Mapping[str, Prior]) -> list[Parameter]:
        return [
            *(replace(own, prior=solid.get(own.name, own.prior)) for own in _SOLID),
            *(WEIBULL if self.spectrum == PARAMETRIC else []),
            *(
                Parameter(
                    f"latent_{n:02}",
                    "1",
                    "standard normal number behind the bins",
                    normal(0, 1),
                    -math.inf,
                    nuisance=True,
                )
                for n in range(1, bins + 1)
            ),
        ]

    def _quantities(self, bins: int) -> list[Quantity]:
        cracks = [
            Quantity("crack_density", "1", "crack density at zero pressure"),
            Quantity("phi_c0", "1", "crack porosity φc0"),
            Quantity("theta_c", "1", "θc of the exponential spectrum with the same mean aspect ratio"),
            Quantity("aspect_visible_min", "1", "aspect ratio that closes at the lowest pressure"),
            Quantity("aspect_visible_max", "1", "aspect ratio that closes at the highest pressure"),
        ]
        return [
            *(cracks if self.spectrum != NONE else []),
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
        own, porosity = rows[PLUG_ROWS:], plug_of(rows).porosity
        solid, found = solid_of(own[_ROW.K_solid], own[_ROW.mu_solid]), self._describe_cracks(rows)
        stiff_porosity, pores = porosity - found["phi_c0"], np.empty((ROWS_PER_SET, rows.shape[1]))
        put_pores(pores, 0, stiff_porosity, own[_ROW.aspect_stiff], 0.0, False)
        found["K_drys"], found["mu_drys"], _ = (dilute_moduli if self.dilute else differential_moduli)(
            solid, 0.0, pores, 1
        )
        found["sum_c_over_a"] = (
            PER_CRACK_DENSITY * found["crack_density"] + stiff_porosity / own[_ROW.aspect_stiff]
        )
        found["K_dry"], found["mu_dry"] = dry = self.medium(rows, self.reference)
        found["nu_dry"], found["nu_solid"] = (
            poisson_ratio(*dry),
            poisson_ratio(own[_ROW.K_solid], own[_ROW.mu_solid]),
        )
        if self.wet:
            found["nu_wet"] = poisson_ratio(*self.medium(rows, self.reference._replace(saturated=1.0)))
        if self.spectrum != NONE:
            mean = np.minimum(found["phi_c0"] / (PER_CRACK_DENSITY * found["crack_density"]), FATTEST_CRACK)
            found["theta_c"] = found["K_drys"] / (GPA_PER_MPA * closing_pressure(solid, mean))
            found["aspect_visible_min"] = closing_aspect(solid, self.pressures[0])
            found["aspect_visible_max"] = closing_aspect(solid, self.pressures[-1])
        return found

    def _describe_cracks(self, rows: Array) -> dict[str, Value]:
        own = rows[PLUG_ROWS + _SPECTRUM_ROW :]
        found = {
            "phi_c0": self.rock(rows)[2],
            "crack_density": weibull_density(own) if self.spectrum == PARAMETRIC else 0.0,
        }
        if self.spectrum == BINNED:
            table = np.array(self.settings[_TABLE:], float)
            bins = {
                f"crack_density_{n + 1:02}": bin_density(own, table, n) for n in range(len(self.edges) - 1)
            }
            found |= {**bins, "crack_density": sum(bins.values())}
        return found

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
