"""What the isotropic law and the tensor law share."""

from abc import abstractmethod
from collections.abc import Mapping

from ..compiled.functions import Array, Value
from ..models.base import Options
from ..models.closed_porosity import PHI_C_CLOSED, closed_porosity
from ..models.cracked.model import CrackedModel
from ..models.cracked.stages.plug_differences import PlugDifferences, separate_plugs
from ..models.cracked.stages.unrelaxed import TrappedFluid
from ..models.cracked.stages.voigt_bound import VoigtBound
from ..models.experiment import Experiment
from .closures import CLOSURES, EXPONENTIAL
from .static import StaticLoading


class ExponentialLaw(CrackedModel):
    def __init__(self, options: Options, experiment: Experiment) -> None:
        self.closure = CLOSURES.get(options["closure"], EXPONENTIAL)
        self.symmetry = options["symmetry"]
        self.remedy = self.closure.remedy
        self.has_static_moduli = "static" in self.takes(options)
        self.plugs = separate_plugs(options["plugs"], experiment.measurements)
        self.pressures = experiment.pressures
        self.set_up_frame(options, experiment)
        self.derived = [*self.derived, PHI_C_CLOSED]
        self.add_stages(
            [
                VoigtBound(experiment),
                PlugDifferences(self.plugs, options["plugs"]),
                StaticLoading(experiment, self.law.operations),
                TrappedFluid(experiment),
            ]
        )

    @abstractmethod
    def set_up_frame(self, options: Options, experiment: Experiment) -> None: ...

    @abstractmethod
    def of_frame(self, rows: Array) -> Mapping[str, Value]:
        """The frame's derived quantities."""

    def derive(self, rows: Array) -> Mapping[str, Value]:
        closed = closed_porosity(self, rows, self.pressures[0], self.pressures[-1])
        return {**self.of_frame(rows), PHI_C_CLOSED.name: closed}
