"""The `noise` section, laid over the default error of each kind of measurement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..config.schema import Noise
from ..errors import suggestion
from ..models.base import OptionError
from ..models.parameters import Parameter
from ..posterior.priors import Prior, fixed, lognormal
from ..vocabulary.columns import UNITS, Measurement
from ..vocabulary.units import UnitError, amount


class _Defaults(NamedTuple):
    scatter: float
    """The median of its prior."""
    offset: float
    relative_scatter: bool = True
    relative_offset: bool = True


_SCATTER_SIGMA = 1.0
"""Laboratories differ by a factor of several either way."""
_BETWEEN_WAVES = 0.2
"""The same, for the ratio of two waves' scatters in one laboratory."""
_LARGEST = {"velocity": 1.0, "modulus": 100.0}
"""An error beyond these was written in another unit."""
_MODULUS = _Defaults(0.006, 0.03)
_DEFAULTS = {
    "vp": _Defaults(0.003, 0.01),
    "vs": _Defaults(0.003, 0.02),
    "nu": _Defaults(0.004, 0.02, relative_scatter=False, relative_offset=False),
    # Loss is a phase angle, whose error does not vanish with it.
    "loss": _Defaults(0.003, 0.03),
    "inv_q": _Defaults(0.003, 0.03, relative_scatter=False),
    # A gauge resolves some 20 microstrain. Its zero is unknown, so that offset exceeds any elastic strain.
    "strain": _Defaults(2e-5, 0.01, relative_scatter=False, relative_offset=False),
    "porosity": _Defaults(2e-4, 0.02, relative_scatter=False, relative_offset=False),
    # A static modulus is the slope of a short load cycle.
    "static": _Defaults(0.02, 0.03),
    "nu_static": _Defaults(0.01, 0.02, relative_scatter=False, relative_offset=False),
    # These are errors of the logarithm.
    "permeability": _Defaults(0.03, 0.1, relative_scatter=False, relative_offset=False),
    "resistivity": _Defaults(0.01, 0.03, relative_scatter=False, relative_offset=False),
}


_RIG_OFFSET, _PHASE_OFFSET = 0.04, 0.01
"""Of a modulus or a velocity from strain gauges, and of its 1/Q: real sweeps go down to -0.02."""
RIPPLE = 0.002
"""The least error of a point of a sweep, in the same terms. A rig's resonances ripple smoothly, so that
neighbours agree far better than they are right, and the scatter between them would understate it."""
SWEEP_DRIFT = Parameter(
    "scatter_between_sweeps",
    "1",
    "how far one sweep's level and slope are off: a share of a modulus, or an amount of 1/Q",
    lognormal(0.015, 0.7),
    nuisance=True,
)


def _defaults(measured: Measurement) -> _Defaults:
    return _DEFAULTS.get(measured.families[-1], _DEFAULTS["static"] if measured.static else _MODULUS)


@dataclass(frozen=True)
class ColumnNoise:
    scatter: Parameter
    relative_scatter: bool
    chosen: bool
    """Whether the config asks for scatter. If not, a point with its own `_sd` has no other."""
    offset: float
    relative_offset: bool
    model_error: bool

    def inferred(
        self, priors: Mapping[str, Prior], measured: Measurement, size: float, model_error: bool
    ) -> "ColumnNoise":
        """With any stated scatter set free, under a wide prior above it. `size` is that of the values."""
        prior, usual = priors.get(self.scatter.name, self.scatter.prior), _defaults(measured)
        if prior and prior.fixed:
            in_own_terms = usual.scatter * (size or 1.0) ** (usual.relative_scatter - self.relative_scatter)
            prior = lognormal(max(2 * prior.first, in_own_terms), _SCATTER_SIGMA)
        scatter = replace(self.scatter, prior=prior)
        return replace(self, scatter=scatter, chosen=True, model_error=model_error)

    def __str__(self) -> str:
        assert self.scatter.prior
        scatter, unit = self.scatter.prior, "" if self.scatter.unit == "1" else f" {self.scatter.unit}"
        size = f"{100 * scatter.first:g} %" if self.relative_scatter else f"{scatter.first:g}{unit}"
        offset = f"{100 * self.offset:g} %" if self.relative_offset else f"{self.offset:g}"
        return (
            f"offset {offset}, scatter {size if scatter.fixed else 'inferred'}"
            + ", model error" * self.model_error
        )


def column_noises(
    noise: Noise, measurements: list[Measurement], priors: Mapping[str, Prior], varies: bool
) -> dict[str, ColumnNoise]:
    """`varies` is whether the model has a state that varies, along which it could be wrong."""
    known = {key for measured in measurements for key in (measured.name, *measured.families)}
    for key in noise.columns.keys() - known:
        raise OptionError(
            f"noise.{key}", f"no fitted column has this name or family. {suggestion(key, sorted(known))}"
        )
    return {measured.name: _column_noise(noise, measured, priors, varies) for measured in measurements}


def _column_noise(
    noise: Noise, measured: Measurement, priors: Mapping[str, Prior], varies: bool
) -> ColumnNoise:
    family = measured.families[-1]
    defaults = _defaults(measured)

    def narrowest(part: str) -> tuple[str, str | None]:
        found = (
            (key, getattr(noise.columns.get(key), part, None)) for key in (measured.name, *measured.families)
        )
        return next((entry for entry in found if entry[1] is not None), (family, None))

    def size(key: str, part: str, text: str) -> tuple[float, bool]:
        try:
            value, relative = amount(text, measured.dimension)
        except UnitError as error:
            raise OptionError(f"noise.{key}.{part}", f"{error}.") from None
        if measured.logarithmic:
            if value and not relative:
                raise OptionError(
                    f"noise.{key}.{part}", "this is fitted in its logarithm. Give a percentage."
                )
            relative = False
        if measured.cumulative and relative:
            raise OptionError(
                f"noise.{key}.{part}", "its zero is unknown, so give a plain fraction, such as 2e-5."
            )
        if value < 0 or (value == 0 and part == "scatter"):
            raise OptionError(
                f"noise.{key}.{part}", "must be above 0." if part == "scatter" else "cannot be negative."
            )
        if not relative and value > _LARGEST.get(measured.dimension, math.inf):
            unit = UNITS[measured.dimension]
            raise OptionError(
                f"noise.{key}.{part}",
                f"a bare number here is in {unit}, and {value:g} is huge. Add its unit or %.",
            )
        return value, relative

    key, text = narrowest("offset")
    offset = (defaults.offset, defaults.relative_offset) if text is None else size(key, "offset", text)
    key, text = narrowest("scatter")
    prior, relative = lognormal(defaults.scatter, _SCATTER_SIGMA), defaults.relative_scatter
    if text is not None and text.lower() != "infer":
        value, relative = size(key, "scatter", text)
        prior = fixed(value)
    unit = "1" if relative or measured.logarithmic else UNITS[measured.dimension]
    meaning = f"{'relative ' * (relative or measured.logarithmic)}scatter of {key}"
    scatter = Parameter(f"scatter_{key}", unit, meaning, prior, nuisance=True)
    by_default = 0 if priors.get(scatter.name, prior).fixed else "infer"
    choice = next(
        stated
        for stated in (narrowest("model_error")[1], noise.model_error, by_default)
        if stated is not None
    )
    return ColumnNoise(scatter, relative, text is not None, *offset, model_error=varies and choice == "infer")


def with_like_scatters(sizes: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Where both are inferred, the S wave's scatter gets a prior around the P wave's.

    A free curve leaves few residuals to judge a scatter by, and one rig picked both waves.
    """
    p_wave, s_wave = sizes.get("scatter_vp"), sizes.get("scatter_vs")
    if not (p_wave and s_wave and p_wave.prior and p_wave.prior == s_wave.prior) or p_wave.prior.fixed:
        return dict(sizes)
    others = {name: size for name, size in sizes.items() if size is not s_wave}
    return others | {s_wave.name: replace(s_wave, prior=lognormal(1, _BETWEEN_WAVES, p_wave.name))}


def at_low_frequency(noise: ColumnNoise, measured: Measurement, beside_ultrasound: bool) -> ColumnNoise:
    """A forced oscillation has other errors than a pulse, unless the config states them."""
    usual = _defaults(measured)
    if (noise.offset, noise.relative_offset) == (usual.offset, usual.relative_offset):
        if measured.reading == "inv_q":
            noise = replace(noise, offset=_PHASE_OFFSET, relative_offset=False)
        elif measured.reading == "velocity":
            noise = replace(noise, offset=_RIG_OFFSET)
    if beside_ultrasound and not noise.chosen:
        scatter = noise.scatter
        renamed = replace(
            scatter, name=f"{scatter.name}_swept", meaning=f"{scatter.meaning}, at low frequency"
        )
        noise = replace(noise, scatter=renamed)
    return noise
