"""Parameters and series as the plain arrays that the compiled posterior takes."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.functions import Array
from ..models.base import Model
from ..models.kernel import Probe, State
from ..models.parameters import Parameter
from ..posterior.arrays import POINT, SERIES, STEP, Target
from ..posterior.priors import COORDINATE
from .model_error import SeriesError
from .noise import SWEEP_DRIFT
from .series import Series, effect_name

Outputs = dict[State, dict[Probe, int]]
"""The row of the kernel's output that holds each probe at each state."""


class Observed(NamedTuple):
    """A series, with all that the likelihood needs of it. The lists have an entry for each point."""

    series: Series
    states: list[State]
    values: list[float]
    """On the scale on which they are fitted."""
    known_variances: list[float]
    has_scatter: list[bool]
    probe: Probe
    scale_probe: Probe
    """What a relative scatter is relative to."""
    error: SeriesError | None
    rise_states: list[State]
    """The law's range over these sets the size of the model error."""


def packed(
    model: Model,
    parameters: Sequence[Parameter | None],
    free: Sequence[Parameter],
    observed: Sequence[Observed],
    unmeasured: Sequence[State],
) -> Target:
    """The rock must also be possible at the states `unmeasured`."""
    row_of = {parameter.name: row for row, parameter in enumerate(parameters) if parameter}
    centres = [p.prior.centre if p and p.prior else math.nan for p in parameters[:-1]]
    outputs = _outputs(observed, unmeasured)
    series = _series(observed, row_of, model.error_parameter.name, zero_row=len(centres))
    shapes, steps = _model_errors(observed, series)
    return Target(
        kernel=0,
        design=model.design([(state, list(probes)) for state, probes in outputs.items()], for_fit=True),
        outputs=1 + sum(map(len, outputs.values())) + model.spare_rows,
        constants=np.array([*centres, 0.0]),
        coordinates=_coordinates(free, row_of),
        series=series,
        points=_points(observed, outputs),
        freedom=0.0,
        shapes=shapes,
        nearly_gaussian=model.nearly_gaussian,
        outer_rows=np.array([row_of[parameter.name] for parameter in free if parameter.outer], np.int64),
        steps=steps,
        rise_rows=_rise_rows(observed, outputs),
    )


def _outputs(observed: Sequence[Observed], unmeasured: Sequence[State]) -> Outputs:
    outputs: Outputs = {state: {} for state in unmeasured}
    for entry in observed:
        for state in (*entry.states, *entry.rise_states):
            outputs.setdefault(state, {}).update({entry.probe: 0, entry.scale_probe: 0})
    row = 0
    for probes in outputs.values():
        for probe in probes:
            row += 1
            probes[probe] = row
    return outputs


def _coordinates(free: Sequence[Parameter], row_of: Mapping[str, int]) -> NDArray[np.void]:
    records = []
    for parameter in free:
        prior = parameter.prior
        assert prior
        parent_row = row_of.get(prior.parent or "", -1)
        records.append(prior.coordinate(row_of[parameter.name], parent_row, parameter.low, parameter.high))
    return np.array(records, COORDINATE)


def _points(observed: Sequence[Observed], outputs: Outputs) -> NDArray[np.void]:
    records = []
    for entry in observed:
        is_relative = entry.series.noise.relative_scatter
        for state, value, variance, scatters in zip(
            entry.states, entry.values, entry.known_variances, entry.has_scatter, strict=True
        ):
            row, scale_row = outputs[state][entry.probe], outputs[state][entry.scale_probe]
            relative, absolute = scatters and is_relative, scatters and not is_relative
            records.append((row, scale_row, value, variance, relative, absolute))
    return np.array(records, POINT)


def _series(
    observed: Sequence[Observed], row_of: Mapping[str, int], error_name: str, zero_row: int
) -> NDArray[np.void]:
    """An error that a series does without points at `zero_row`, which holds 0."""
    records, start, apparatus = np.zeros(len(observed), SERIES), 0, ""
    for record, entry in zip(records, observed, strict=True):
        noise = entry.series.noise
        record["start"] = start
        record["stop"] = start = start + len(entry.values)
        record["relative_offset" if noise.relative_offset else "absolute_offset"] = noise.offset
        record["scatter_row"] = row_of.get(noise.scatter.name, zero_row)
        record["offset_row"] = row_of.get(effect_name("offset", entry.series), zero_row)
        record["shares_offset"] = bool(apparatus) and entry.series.apparatus == apparatus
        record["is_sweep"], apparatus = entry.series.is_sweep, entry.series.apparatus
        record["model_error_row"] = row_of.get(
            SWEEP_DRIFT.name if entry.series.is_sweep else error_name, zero_row
        )
        record["effect_row"] = row_of.get(effect_name("latent_1", entry.series), zero_row)
        if entry.error:
            record["shapes"] = entry.error.at_points.shape[1]
            record["along_line"] = entry.error.process.along_line
    return records


def _model_errors(observed: Sequence[Observed], series: NDArray[np.void]) -> tuple[Array, NDArray[np.void]]:
    """`Target.shapes` and `Target.steps`."""
    count = series["stop"][-1]
    shapes, steps = np.zeros((count, series["shapes"].max())), np.zeros(count, STEP)
    for record, entry in zip(series, observed, strict=True):
        if entry.error:
            points = slice(record["start"], record["stop"])
            shapes[points, : record["shapes"]] = entry.error.at_points
            steps[points] = entry.error.steps
    return shapes, steps


def _rise_rows(observed: Sequence[Observed], outputs: Outputs) -> NDArray[np.int64]:
    """A series with fewer rows than the others repeats its own, which changes no range."""
    rows = [
        [
            outputs[state][entry.scale_probe if entry.series.is_sweep else entry.probe]
            for state in entry.rise_states
        ]
        or [0]
        for entry in observed
    ]
    most = max(map(len, rows))
    return np.array([(of_series * most)[:most] for of_series in rows], np.int64)
