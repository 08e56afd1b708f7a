"""The kernel of `kuster_toksoz`: from parameters to sets of pores at a pressure, and to their moduli."""

from typing import NamedTuple

from ..compiled.functions import Array, Value, maximum, minimum
from ..compiled.jit import formula
from ..physics.crack_closing import ROWS_PER_NODE, closing_rates, lost_aspect, stiff_closing_rate
from ..physics.fluids import gassmann
from ..physics.kuster_toksoz import (
    ROWS_PER_SET,
    THINNEST,
    Closing,
    Solid,
    closing_aspect,
    closing_rate,
    moduli,
    put_pores,
    solid_of,
)
from ..physics.measurement import IsotropicMedium, isotropic_quantity
from ..physics.spheroid import FATTEST_CRACK
from ..posterior.priors import lognormal, loguniform
from .aspect_spectra import (
    PER_CRACK_DENSITY,
    bin_density,
    binned_cracks,
    binned_porosity,
    put_binned_nodes,
    put_weibull_nodes,
    weibull_cracks,
    weibull_density,
    weibull_porosity,
)
from .kernel import Kernel, Plug, State, effective_pressure, places
from .parameters import Parameter, declare

SPECTRA = ("none", "parametric", "binned")
NONE, PARAMETRIC, BINNED = range(3)
SOLID, _ROW = declare(
    Parameter("K_solid", "GPa", "bulk modulus of the solid", lognormal(40, 0.5)),
    Parameter("mu_solid", "GPa", "shear modulus of the solid", lognormal(30, 0.6)),
    Parameter("aspect_stiff", "1", "aspect ratio of the stiff pores", loguniform(0.02, 1), high=1),
)
SPECTRUM_ROW = len(SOLID)


class Settings(NamedTuple):
    """A table of bins may follow them."""

    spectrum: int
    steps: int
    """Of the differential scheme; 0 for the dilute one."""
    isolated: bool
    gassmann: bool
    bins: int
    sets: int
    nodes: int

    @property
    def spare_rows(self) -> int:
        """The sets of pores, the bins' densities, and the table of closing."""
        return ROWS_PER_SET * max(self.sets, 2) + self.bins + ROWS_PER_NODE * self.nodes


_SETTING, _TABLE = places(Settings._fields), len(Settings._fields)


class PorousRock(NamedTuple):
    spectrum: Value
    """Its parameter rows."""
    solid: Solid
    aspect_stiff: Value
    stiff_rate: Value
    crack_density: Value
    crack_porosity: Value
    densities: Value
    closing: Value


@formula
def _prepare(rows: Value, plug: Plug, settings: Array, spare: Value) -> tuple[PorousRock, Value]:
    spectrum = rows[SPECTRUM_ROW:]
    bins = int(settings[_SETTING.bins])
    steps = int(settings[_SETTING.steps])
    densities = spare[ROWS_PER_SET * max(int(settings[_SETTING.sets]), 2) :]
    solid, aspect_stiff, table = (
        solid_of(rows[_ROW.K_solid], rows[_ROW.mu_solid]),
        rows[_ROW.aspect_stiff],
        densities[bins:],
    )
    density = porosity = 0.0 * aspect_stiff
    if settings[_SETTING.spectrum] == PARAMETRIC:
        density, porosity = weibull_density(spectrum), weibull_porosity(spectrum)
    elif settings[_SETTING.spectrum] == BINNED:
        for index in range(bins):
            densities[index] = bin_density(spectrum, settings[_TABLE:], index)
            density = density + densities[index]
        porosity = binned_porosity(densities, settings[_TABLE:])
    possible = porosity <= plug.porosity
    if settings[_SETTING.isolated]:
        stiff_rate = closing_rate(solid, aspect_stiff, False)
    else:
        put_pores(spare, 0, plug.porosity - porosity, aspect_stiff, 0.0, False)
        closed_bulk = moduli(solid, 0.0 * porosity, spare, 1, steps)[0]
        stiff_rate = stiff_closing_rate(solid, plug.porosity - porosity, closed_bulk)
        if settings[_SETTING.spectrum] != NONE:
            number = PER_CRACK_DENSITY * density
            mean = minimum(maximum(porosity / (number + 1e-100), THINNEST), FATTEST_CRACK)
            rates, holds = closing_rates(solid, number, mean, closed_bulk, steps, spare)
            possible = possible & holds
            if bins:
                put_binned_nodes(densities, settings[_TABLE:], density, rates, steps > 0, table)
            else:
                put_weibull_nodes(spectrum, rates, steps > 0, table)
    return PorousRock(
        spectrum, solid, aspect_stiff, stiff_rate, density, porosity, densities, table
    ), possible


@formula
def closed_aspect(rock: PorousRock, settings: Array, pressure: Value) -> Value:
    if settings[_SETTING.isolated]:
        return closing_aspect(rock.solid, pressure)
    return maximum(lost_aspect(rock.closing, int(settings[_SETTING.nodes]), pressure), THINNEST)


@formula
def put_all_pores(
    rock: PorousRock, plug: Plug, settings: Array, pressure: Value, dry: bool, pores: Value
) -> int:
    """Set 0 is the stiff pores, and the open cracks follow. Returns the number of sets."""
    put_pores(
        pores, 0, plug.porosity - rock.crack_porosity, rock.aspect_stiff, pressure * rock.stiff_rate, False
    )
    if settings[_SETTING.spectrum] == NONE:
        return 1
    closing = Closing(closed_aspect(rock, settings, pressure), pressure, settings[_SETTING.isolated] > 0)
    if settings[_SETTING.spectrum] == PARAMETRIC:
        return 1 + weibull_cracks(rock.spectrum, rock.solid, closing, dry, pores)
    return 1 + binned_cracks(rock.densities, settings[_TABLE:], rock.solid, closing, dry, pores)


@formula
def medium_of(
    rock: PorousRock, plug: Plug, settings: Array, state: State, pores: Value, sets: int
) -> tuple[IsotropicMedium, Value]:
    trapped = state.saturated > 0 and not settings[_SETTING.gassmann]
    fluid = plug.K_fluid * state.saturated if trapped else 0.0 * rock.aspect_stiff
    bulk, shear, possible = moduli(rock.solid, fluid, pores, sets, int(settings[_SETTING.steps]))
    if state.saturated and not trapped:
        bulk = gassmann(bulk, rock.solid.bulk, plug.K_fluid * state.saturated, plug.porosity)
    return IsotropicMedium(bulk, shear), possible


@formula
def _at_state(
    rock: PorousRock, plug: Plug, settings: Array, state: State, spare: Value
) -> tuple[IsotropicMedium, Value]:
    pressure, dry = effective_pressure(plug, state), not state.saturated or settings[_SETTING.gassmann] > 0
    sets = put_all_pores(rock, plug, settings, pressure, dry, spare)
    medium, possible = medium_of(rock, plug, settings, state, spare, sets)
    return medium, possible & (pressure * rock.stiff_rate < 1) & (pressure >= 0)


KERNEL = Kernel("kuster_toksoz", _prepare, _at_state, isotropic_quantity)
