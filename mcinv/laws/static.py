"""Slow, drained loading: the same law with softer cracks, and a slightly softer frame."""

from ..compiled.functions import Array, Value, given
from ..compiled.jit import formula
from ..models.cracked.chain import Cracked, Formula, Stage
from ..models.cracked.compliances import Operations
from ..models.cracked.stages.scaling import softening
from ..models.cracked.static_factors import FACTOR_ROW, STATIC_HEADLINE, STATIC_TITLE, static_factors
from ..models.experiment import Experiment
from ..models.kernel import Plug, State


class StaticLoading(Stage):
    name = "static"
    title = STATIC_TITLE
    needs = frozenset({"cracks", "strain"})
    headline = STATIC_HEADLINE

    def __init__(self, experiment: Experiment, operations: Operations) -> None:
        self.used = experiment.has_static_data
        self.parameters = static_factors(self.used, operations.has_shear_factor)

    def answers(self, rows: Array, state: State) -> bool:
        return bool(state.static)

    @staticmethod
    def link(operations: Operations) -> Formula:
        softened = softening(operations)

        def slowly_loaded(
            record: Cracked, factors: Value, plug: Plug, settings: Array, state: State
        ) -> Cracked:
            if not state.static:
                return record
            cracks = factors[FACTOR_ROW.static_crack_factor]
            in_shear = given(factors[FACTOR_ROW.static_crack_factor_mu], cracks)
            return softened(record, factors[FACTOR_ROW.static_frame_factor], cracks, in_shear)

        return formula(slowly_loaded)
