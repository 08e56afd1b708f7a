"""The report's figures.

Each function returns a Matplotlib figure; `figure.savefig` writes PNG, SVG or PDF.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .answers.stored import Posterior
from .answers.summary import over_range
from .errors import InputError
from .report import (
    data_charts,
    fluid_charts,
    model_charts,
    overview_figures,
    posterior_charts,
    posterior_figures,
    well_figures,
)
from .report.charts import Chart
from .report.drawing import draw as draw_chart
from .result import Result, Sample
from .vocabulary.arguments import listed

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = [
    "against",
    "angles",
    "anisotropy",
    "corner",
    "dispersion",
    "fit",
    "intervals",
    "legs",
    "prior_and_posterior",
    "ranks",
    "relaxation",
    "residuals",
    "spectra",
    "spectrum",
    "static",
    "trade_off",
]


Range = Sequence[float | str] | None


def _of_sample(draw: Callable[[Posterior], Chart | Figure | None]) -> Callable[[Sample], Figure]:
    def figure(sample: Sample) -> Figure:
        posterior = sample._stored.posterior(sample._index)
        with np.errstate(all="ignore"):
            drawn = draw(posterior)
        if drawn is None:
            raise InputError(f"This fit ({posterior.problem.model.title}) has no {draw.__name__} figure.")
        return draw_chart(drawn, sample.name) if isinstance(drawn, Chart) else drawn

    figure.__name__, figure.__qualname__, figure.__doc__ = draw.__name__, draw.__name__, draw.__doc__
    return figure


fit = _of_sample(data_charts.fit)
residuals = _of_sample(data_charts.residuals)
prior_and_posterior = _of_sample(posterior_charts.prior_and_posterior)
corner = _of_sample(posterior_figures.corner)
ranks = _of_sample(posterior_figures.ranks)
anisotropy = _of_sample(model_charts.anisotropy)
angles = _of_sample(model_charts.angles)
spectrum = _of_sample(model_charts.spectrum)
dispersion = _of_sample(model_charts.dispersion)
static = _of_sample(model_charts.static)
relaxation = _of_sample(fluid_charts.relaxation)
legs = _of_sample(fluid_charts.legs)


def spectra(samples: Mapping[str, Sample]) -> Figure:
    """The spectra of samples from any results, laid over each other. The keys name them in the legend."""
    if not samples:
        raise InputError('Give the samples by name, as in {"before": first["A"], "after": second["A"]}.')
    posteriors = {str(name): sample._stored.posterior(sample._index) for name, sample in samples.items()}
    return draw_chart(model_charts.spectra(posteriors), "")


def trade_off(inverted: "DataFrame") -> Figure:
    """The second states that explain the observed changes.

    The dark region holds half of the posterior, and with the pale one nine tenths. The axes span the prior.
    """
    if not (grids := getattr(inverted, "attrs", {}).get("trade_off")):
        raise InputError("Give the table that `invert` returned.")
    return well_figures.trade_off([grid for grid in grids if grid.sample in set(inverted["sample"])])


def _names(result: Result, quantities: str | Sequence[str] | None, most: int) -> Sequence[str]:
    return (quantities is not None and listed(quantities)) or result._file.described("headline")[:most]


def intervals(
    result: Result, quantities: str | Sequence[str] | None = None, pressure_range: Range = None
) -> Figure:
    """Each sample's median and 90 % interval; with a `pressure_range`, θc describes that for all."""
    return overview_figures.intervals(over_range(result._file, pressure_range), _names(result, quantities, 8))


def against(
    result: Result,
    quantities: str | Sequence[str] | None = None,
    column: str = "porosity",
    pressure_range: Range = None,
) -> Figure:
    """Medians and 90 % intervals against a property of the samples."""
    return overview_figures.against(
        over_range(result._file, pressure_range), _names(result, quantities, 2), column
    )
