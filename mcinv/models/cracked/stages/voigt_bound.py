"""Where a fit has a mineral, the dry frame is no stiffer than the Voigt bound, (1 - φ) K_mineral."""

import numpy as np

from ....compiled.functions import Array, Value, where
from ....compiled.jit import formula
from ...experiment import Experiment
from ...kernel import Plug, State
from ...saturation import voigt_bound
from ..chain import Cracked, Formula, Stage
from ..compliances import Operations


class VoigtBound(Stage):
    name = "voigt"
    title = ""
    parameters = ()

    def __init__(self, experiment: Experiment) -> None:
        self.used = experiment.obeys_voigt_bound

    def answers(self, rows: Array, state: State) -> bool:
        """It limits only the fit."""
        return False

    @staticmethod
    def link(operations: Operations) -> Formula:
        along_axes, scale = operations.along_axes, operations.scale

        def bounded(record: Cracked, rows: Value, plug: Plug, settings: Array, state: State) -> Cracked:
            if not state.saturated:
                return record
            parts = along_axes(record.stiff)
            poison = where((parts.first + parts.second + parts.third) * voigt_bound(plug) >= 1.0, 1.0, np.nan)
            stiff = scale(record.stiff, poison, poison)
            return Cracked(stiff, record.cracks, record.porosity, record.stiff_strain, record.crack_strain)

        return formula(bounded)
