"""What is reported of a rock over frequencies: for each filling, the Cole-Cole law that describes it."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Array, Value
from ..models.base import Model, Options, Verdict
from ..models.experiment import Experiment
from ..models.kernel import Probe, State
from ..models.media import read_medium
from ..models.parameters import Quantity
from ..models.relaxing import few_frequencies
from ..models.response import with_flowing_fluid
from ..models.symmetry import AT_REFERENCE
from ..physics import measurement
from ..physics.best_relaxation import nearest_cole_cole
from ..vocabulary.units import Mask
from .description import RockDescription
from .pore_fluid import ONE_BAND, suffix_of

_FEWEST, _MOST = 4, 14
"""Frequencies at which the law is fitted: the measured ones, unless they are too few."""
_OUTSIDE = 0.25
"""With this share of the peak's posterior beyond the band, the data have not found it."""
_WIDEST_GAP = 101.0
"""A ratio of frequencies. One relaxation spans two decades, so it can hide in a wider gap."""
_MOST_DRY_RISE = 0.25
"""Of a modulus, over all frequencies. A dry rock rises by a few per cent, and a damp one by a tenth."""
_ENDS = {"min": "lowest", "max": "highest"}


class Band(NamedTuple):
    """The frequencies at which one filling was measured."""

    name: str
    suffix: str
    like: State
    """Its first state."""
    frequencies: list[float]

    @property
    def is_wide(self) -> bool:
        return self.frequencies[-1] > ONE_BAND * self.frequencies[0]

    def covers(self, frequencies: Array) -> Mask:
        """Whether each lies between two measured frequencies that are close enough to show a peak."""
        is_close = np.diff(np.log(self.frequencies)) < math.log(_WIDEST_GAP)
        return np.array([False, *is_close, False])[np.searchsorted(self.frequencies, frequencies)]

    def at(self, pressure: float, frequency: float) -> State:
        return State(pressure, pressure, pressure, 0.0, frequency, *self.like[5:])._replace(other_leg=0.0)


def bands_of(experiment: Experiment) -> list[Band]:
    runs: dict[int, list[State]] = {}
    for state in experiment.states:
        if state.frequency:
            runs.setdefault(int(state.liquid) if state.saturated else -1, []).append(state)
    bands = []
    for number, states in sorted(runs.items()):
        liquid = experiment.liquids[number] if number >= 0 else None
        name, suffix = (liquid.name, suffix_of(liquid)) if liquid else ("dry", "_dry")
        frequencies = sorted({state.frequency for state in states})
        bands.append(
            Band(name, suffix, states[0], frequencies)
            if len(runs) > 1
            else Band("", "", states[0], frequencies)
        )
    return bands


class DispersionDescription(RockDescription):
    """θc and the other quantities with no suffix are the dry frame's at high frequency."""

    def __init__(self, rock: Model, options: Options, experiment: Experiment) -> None:
        super().__init__(rock, options, experiment)
        self.constants["reference_pressure"] = self.reference
        self.bands = [band for band in bands_of(experiment) if band.is_wide]
        moduli = [each for each in experiment.measurements if not each.static and each.dimension != "ratio"]
        lossy = [each for each in experiment.measurements if each.reading in ("inv_q", "loss")]
        # The sweeps' own modulus; and a Young's modulus is the usual one of a forced oscillation.
        swept = (
            lossy or [each for each in moduli if each.quantity == "E"] or moduli or experiment.measurements
        )[0]
        self.probe = rock.probe(swept)._replace(reading=measurement.VALUE)
        self.modulus = swept.name.removeprefix("inv_q_").removesuffix("_loss")
        self.quantities += [quantity for band in self.bands for quantity in self._quantities(band)]
        shown = [
            name + band.suffix
            for band in self.bands
            for name in (
                ("dispersion", "peak_frequency")
                if len(band.frequencies) >= _FEWEST
                else ("band_dispersion", "theta_c_f_min", "theta_c_f_max")
            )
        ]
        self.headline = (*self.headline[:2], *shown, *(name for name in self.headline if "leg" in name))

    def _quantities(self, band: Band) -> Iterator[Quantity]:
        modulus = f"the modulus of {self.modulus}" if self.modulus.startswith("v") else self.modulus
        of = f", {'with ' * bool(band.like.saturated)}{band.name}" * bool(band.name)
        law = f" of the Cole-Cole law that describes {modulus}{AT_REFERENCE}{of}"
        meanings = {
            "tau": ("s", f"relaxation time{law}"),
            "alpha": ("1", f"width{law}"),
            "dispersion": ("1", f"M_inf / M_0 - 1{law}"),
            "peak_frequency": ("Hz", f"1 / (2π tau){law}"),
            "band_dispersion": ("1", f"rise of {modulus} over the measured band{AT_REFERENCE}{of}"),
        }
        for end, word in _ENDS.items():
            when = f" at the {word} measured frequency{of}"
            meanings[f"theta_c_f_{end}"] = "1", f"piezosensitivity of the rock as measured{when}"
            meanings[f"vp_sensitivity_f_{end}"] = (
                "1/MPa",
                f"secant dV / (V dP) of vertical P over the measured pressures{when}",
            )
        if band.like.saturated:
            meanings["gassmann_gap"] = (
                "1",
                f"{modulus} at the lowest measured frequency over Gassmann's, less 1{AT_REFERENCE}{of}",
            )
        return (Quantity(name + band.suffix, unit, meaning) for name, (unit, meaning) in meanings.items())

    def law(self) -> None:
        return None

    def _complex_moduli(self, rows: Array, states: list[State]) -> Array:
        probes: list[Probe] = [self.probe, self.probe._replace(reading=measurement.LOSS)]
        values = self.rock.compiled(rows, self.rock.design([(state, probes) for state in states]))[1:]
        return values[0::2] + 1j * values[1::2]

    def _of_band(self, rows: Array, band: Band) -> dict[str, Value]:
        low, high = band.frequencies[0], band.frequencies[-1]
        frequencies = np.geomspace(low, high, _MOST)
        if len(band.frequencies) >= _FEWEST:
            nearest = np.abs(np.log(frequencies[:, None] / band.frequencies)).argmin(axis=1)
            chosen = np.array(band.frequencies)[np.unique(nearest)]
            frequencies = chosen if len(chosen) >= _FEWEST else frequencies
        moduli = self._complex_moduli(rows, [band.at(self.reference, each) for each in frequencies.tolist()])
        law = nearest_cole_cole(frequencies, moduli)
        values = {
            "tau": law.tau,
            "alpha": law.alpha,
            "dispersion": law.high / law.low - 1,
            "peak_frequency": 1 / (2 * math.pi * law.tau),
            "band_dispersion": moduli[-1].real / moduli[0].real - 1,
        }
        search, velocity = self._search(*self.range), Probe(measurement.C33, measurement.VALUE, 0.0)
        for end, frequency in zip(_ENDS, (low, high), strict=True):
            values[f"theta_c_f_{end}"] = self._best_law(rows, search, band.at(0.0, frequency), np.nan)[
                "theta_c"
            ]
            design = self.rock.design([(band.at(pressure, frequency), [velocity]) for pressure in self.range])
            first, last = np.sqrt(self.rock.compiled(rows, design)[1:])
            values[f"vp_sensitivity_f_{end}"] = (last / first - 1) / (self.range[1] - self.range[0])
        if band.like.saturated:
            state = band.at(self.reference, low)
            dry = self.rock.medium(rows, state._replace(saturated=0.0))
            gassmann = with_flowing_fluid(self.rock, rows, state, dry)[0]
            values["gassmann_gap"] = moduli[0].real / read_medium(gassmann, self.probe, rows, state, True) - 1
        return {name + band.suffix: draws for name, draws in values.items()}

    def derive(self, rows: Array) -> Mapping[str, Value]:
        values = dict(super().derive(rows))
        for band in self.bands:
            values |= self._of_band(rows, band)
        return values

    def remarks_on_bands(self, draws: Mapping[str, Array]) -> Iterator[Verdict]:
        for band in self.bands:
            names = [name + band.suffix for name in ("tau", "alpha")]
            yield from few_frequencies(band.frequencies, names) or _unseen_peak(band, draws)
            if self.experiment.liquids and not band.like.saturated:
                yield from _dry_rise(band, draws)


def _unseen_peak(band: Band, draws: Mapping[str, Array]) -> Iterator[Verdict]:
    share = 1 - band.covers(draws["peak_frequency" + band.suffix]).mean()
    if share > _OUTSIDE:
        names = [name + band.suffix for name in ("tau", "alpha", "dispersion", "peak_frequency")]
        text = (
            f"In {100 * share:.0f} % of the posterior the loss peaks where it was not measured, so "
            f"{names[0]} and {names[2]} are extrapolated. Quote band_dispersion{band.suffix}."
        )
        yield Verdict("peak_outside", names[0], text)
        yield from (Verdict("unresolved", name, f"{name} is unresolved.") for name in names)


def _dry_rise(band: Band, draws: Mapping[str, Array]) -> Iterator[Verdict]:
    """The fit takes two apparatus that disagree for dispersion, which a dry rock has no cause for."""
    if (rise := float(np.median(draws["band_dispersion" + band.suffix]))) > _MOST_DRY_RISE:
        text = (
            f"The dry rock is {100 * rise:.0f} % stiffer at {band.frequencies[-1]:,.0f} Hz than at "
            f"{band.frequencies[0]:.3g} Hz. Without a liquid that is seldom dispersion: check that the plug "
            "was dry, and the calibration of each apparatus. Or fit each band apart."
        )
        yield Verdict("bands_differ", "", text)
