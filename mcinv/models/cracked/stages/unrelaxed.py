"""`substitution: unrelaxed`: at ultrasonic frequency a share of the cracks traps its fluid, and stiffens."""

from collections.abc import Sequence

import numpy as np

from ....compiled.functions import Array, Value, given
from ....compiled.jit import formula
from ....physics.fluids import trapped_stiffening
from ....physics.stiffness import Axes
from ....posterior.priors import uniform
from ...experiment import Experiment
from ...kernel import Plug, State
from ...parameters import Parameter
from ..chain import Cracked, Formula, Stage
from ..compliances import Operations

_SHARE = Parameter("unrelaxed_share", "1", "share of the cracks that trap their fluid", uniform(0, 1), 0, 1)


class TrappedFluid(Stage):
    name = "unrelaxed"
    title = "unrelaxed fluid"
    needs = frozenset({"cracks", "porosity"})
    parameters: Sequence[Parameter | None] = (_SHARE,)
    headline: Sequence[str] = (_SHARE.name,)

    def __init__(self, experiment: Experiment) -> None:
        self.used = experiment.substitution == "unrelaxed"

    def answers(self, rows: Array, state: State) -> bool:
        """A state may give the share to a fit that has none."""
        return bool(state.saturated) and not np.isnan(rows[0]).all()

    @staticmethod
    def link(operations: Operations) -> Formula:
        along_axes, stiffen = operations.along_axes, operations.stiffen

        def with_trapped_fluid(
            record: Cracked, rows: Value, plug: Plug, settings: Array, state: State
        ) -> Cracked:
            if not state.saturated:
                return record
            share, mineral, fluid = given(rows[0], 0.0), plug.K_mineral, plug.K_fluid * state.saturated
            compliance, porosity = along_axes(record.cracks), record.porosity
            lost = Axes(
                trapped_stiffening(compliance.first, porosity.first, share, mineral, fluid),
                trapped_stiffening(compliance.second, porosity.second, share, mineral, fluid),
                trapped_stiffening(compliance.third, porosity.third, share, mineral, fluid),
            )
            cracks = stiffen(record.cracks, lost)
            return Cracked(record.stiff, cracks, porosity, record.stiff_strain, record.crack_strain)

        return formula(with_trapped_fluid)
