"""The trajectories of Hamiltonian Monte Carlo (Neal, 2011), one in each lane."""

from typing import NamedTuple

from ...compiled.functions import Array
from ...compiled.gradient import Program, run_backwards, run_forwards
from ...compiled.jit import entry_point
from ...compiled.linear_algebra import dot
from ...compiled.memory import as_lanes


class Particles(NamedTuple):
    """Each is one block, of shape (coordinates, WIDTH)."""

    position: Array
    gradient: Array
    """Of the log density."""
    momentum: Array
    velocity: Array
    """The covariance times the momentum."""


@entry_point
def leapfrog(
    program: Program, room: Array, covariance: Array, particles: Particles, step_sizes: Array, steps: int
) -> None:
    """In place. `room` holds zeros for the program's values and for its slopes.

    No steps give the gradient.
    """
    values, slopes, size = as_lanes(room)[0], as_lanes(room)[1], as_lanes(step_sizes)[0]
    position, gradient = as_lanes(particles.position), as_lanes(particles.gradient)
    momentum, velocity = as_lanes(particles.momentum), as_lanes(particles.velocity)
    for step in range(steps + 1):
        if step or not steps:
            for i in range(len(position)):
                position[i] = position[i] + size * velocity[i]
                values[i] = position[i]
            run_forwards(program, values)
            run_backwards(program, values, slopes)
            for i in range(len(position)):
                gradient[i] = slopes[i]
        kick = size * (0.5 if step in (0, steps) else 1.0)
        for i in range(len(position)):
            momentum[i] = momentum[i] + kick * gradient[i]
            velocity[i] = velocity[i] + kick * dot(covariance[i], gradient)
