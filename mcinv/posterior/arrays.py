"""A posterior as plain arrays, so that no change of priors, data or noise compiles anything."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array

POINT = np.dtype(
    [
        ("row", "i8"),
        ("scale_row", "i8"),
        *[(n, "f8") for n in ("value", "known_variance", "relative", "absolute")],
    ],
    align=True,
)
"""`row` is where the kernel predicts the point. Its variance is
known_variance + scatter^2 (absolute + relative scale^2), with the scale predicted in `scale_row`."""

SERIES = np.dtype(
    [
        *[(n, "i8") for n in ("start", "stop", "scatter_row", "offset_row")],
        *[(n, "f8") for n in ("relative_offset", "absolute_offset")],
        *[(n, "i8") for n in ("shapes", "model_error_row", "effect_row")],
        *[(n, "?") for n in ("along_line", "shares_offset", "is_sweep")],
    ],
    align=True,
)
"""Points `start` to `stop`, whose model error has so many `shapes`. The rows index the parameters;
`offset_row` and `effect_row`, the first of `shapes` rows, serve only for Student-t scatter. A series that
`shares_offset` has that of the one before. The "model error" of a sweep is its drift."""

STEP = np.dtype([(n, "f8") for n in ("size", "distance", "decay")])
"""For a series whose states lie `along_line`: the model error's standard deviation at a point, the distance u
from the point before, and exp(-u)."""


class Target(NamedTuple):
    kernel: int
    """The address of a function that fills `outputs` rows from the parameters and the design.
    Row 0 is a term of the log likelihood: NaN for impossible parameters, and usually 0 otherwise."""
    design: Array
    outputs: int
    constants: Array
    """A value for every parameter row; `coordinates` overwrite the free ones."""
    coordinates: NDArray[np.void]
    series: NDArray[np.void]
    points: NDArray[np.void]
    freedom: float
    """Degrees of freedom of Student-t scatter, or 0 for Gaussian scatter."""
    shapes: Array = np.zeros((0, 0))
    """Of the model error, by (point, shape). Within each series they are lower triangular."""
    rise_rows: NDArray[np.int64] = np.zeros((0, 0), np.int64)
    """For each series, the predictions whose range is the law's rise along it."""
    steps: NDArray[np.void] = np.zeros(0, STEP)
    nearly_gaussian: bool = False
    """Whether, given its `outer_axes`, it is one Gaussian that a smooth law has bent."""
    outer_rows: NDArray[np.int64] = np.zeros(0, np.int64)
    """Parameters that set the spread or the bounds of others."""

    @property
    def scatter_axes(self) -> NDArray[np.int64]:
        scatters = set(self.series["scatter_row"].tolist())
        return np.flatnonzero([row in scatters for row in self.coordinates["row"].tolist()])

    @property
    def outer_axes(self) -> NDArray[np.int64]:
        """The coordinates of the scatters, of the model error's size, and of the `outer_rows`."""
        rows = {
            *self.outer_rows.tolist(),
            *self.series["scatter_row"].tolist(),
            *self.series["model_error_row"].tolist(),
        }
        return np.flatnonzero([row in rows for row in self.coordinates["row"].tolist()])
