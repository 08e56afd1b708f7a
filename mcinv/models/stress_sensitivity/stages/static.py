"""Slow, drained loading: the same rock with softer cracks, and a slightly softer frame."""

import numpy as np

from ....compiled.functions import Array, Value, given
from ....compiled.jit import formula
from ....posterior.priors import lognormal
from ...base import Experiment, Options, Parameter, declare
from ...kernel import Plug, State
from ..chain import Cracked, Formula, Stage
from ..compliances import Operations
from .scaling import softening

_FACTORS, _ROW = declare(
    # From cracks that yield no more than to a wave, to those that yield six times as much.
    Parameter("static_crack_factor", "1", "static over dynamic compliance of the cracks", lognormal(2, 0.6)),
    Parameter("static_crack_factor_mu", "1", "the same in shear", lognormal(1, 0.4, "static_crack_factor")),
    # With their cracks closed, most rocks are up to a third softer under a static load.
    Parameter("static_frame_factor", "1", "static over dynamic compliance of the rest", lognormal(1.1, 0.2)),
)


class StaticLoading(Stage):
    name = "static"
    title = "with static data"
    needs = frozenset({"cracks", "strain"})
    headline = ("static_crack_factor", "static_frame_factor")

    def __init__(self, options: Options, experiment: Experiment, operations: Operations) -> None:
        self.used = any(measured.static for measured in experiment.measurements)
        parameters: list[Parameter | None] = list(_FACTORS)
        if not operations.has_shear_factor:
            parameters[_ROW.static_crack_factor_mu] = None
        self.parameters = parameters

    @staticmethod
    def link(operations: Operations) -> Formula:
        softened = softening(operations)

        def slowly_loaded(record: Cracked, factors: Value, plug: Plug, state: State) -> Cracked:
            if not state.static:
                return record
            cracks = factors[_ROW.static_crack_factor]
            in_shear = given(factors[_ROW.static_crack_factor_mu], cracks)
            return softened(record, factors[_ROW.static_frame_factor], cracks, in_shear)

        return formula(slowly_loaded)


def draw_factors(factors: Array, rng: np.random.Generator) -> None:
    """Fill the stage's rows from their priors, for a fit that had no static data."""
    for row, parameter in enumerate(_FACTORS):
        assert parameter.prior
        factors[row] = parameter.prior.draw(rng, factors.shape[1])
    factors[_ROW.static_crack_factor_mu] *= factors[_ROW.static_crack_factor]
