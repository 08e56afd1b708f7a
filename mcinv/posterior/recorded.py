"""A posterior's log density as a `Program`, from the very formulas that the sampler compiles."""

import numpy as np

from ..compiled.gradient import Program
from ..compiled.jit import python_formula
from ..compiled.recording import Recording
from .arrays import Target
from .likelihood import filter_shape, log_likelihood
from .priors import placed


def recorded_density(target: Target) -> Program:
    """It goes on smoothly into impossible rocks, so only `log_densities` may decide to accept one."""
    recording = Recording(len(target.coordinates))
    parameters, log_prior = target.constants.astype(object), 0.0
    for coordinate, position in zip(target.coordinates, recording.inputs, strict=True):
        value, log_density = placed(coordinate, position, parameters[coordinate["parent"]])
        parameters[coordinate["row"]] = value
        log_prior = log_prior + log_density
    predicted, misfits, work = (
        np.full(shape, 0.0, object)
        for shape in (target.outputs, (len(target.points), 2), filter_shape(target))
    )
    with np.errstate(all="ignore"):
        python_formula(target.kernel)(parameters, target.design, predicted)
        log_like = log_likelihood(target, parameters, predicted, misfits, work) + predicted[0]
    return recording.program(log_prior + log_like)
