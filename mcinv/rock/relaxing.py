"""The same rock, where the data span frequencies."""

from collections.abc import Mapping

from ..compiled.functions import Array
from ..errors import SampleError
from ..models.base import OptionError, Options, Verdict
from ..models.experiment import Experiment
from ..models.kernel import State
from .dispersion import DispersionDescription
from .model import Rock
from .pore_fluid import RelaxingFluid, Times


class RelaxingRock(Rock):
    varies = ("stress", "frequency")
    description: DispersionDescription

    def __init__(self, options: Options, experiment: Experiment) -> None:
        if options["form"] == "velocity":
            raise OptionError(
                "model.form", "only the compliance form takes several frequencies. Remove this."
            )
        share_curve = options["shift"] == "viscosity"
        if unknown := [liquid.name for liquid in experiment.liquids if share_curve and not liquid.viscosity]:
            raise OptionError(
                "model.shift",
                f"the viscosity of {unknown[0]} is not given. Add it under `fluid.by_name`, or as a column.",
            )
        if not any(state.frequency for state in experiment.states):
            raise SampleError("it has only static data, and the other samples span frequencies. Fit it apart")
        self.times = Times.of(experiment.same_rock_as or experiment, share_curve)
        super().__init__(options, experiment)

    def described(self, options: Options) -> DispersionDescription:
        return DispersionDescription(self, options, self.experiment)

    def pore_fluid(self) -> RelaxingFluid:
        return RelaxingFluid(self.experiment, self.times, is_layered=self.symmetry != "isotropic")

    @property
    def traps_liquid(self) -> bool:
        return False

    @property
    def _tells_cracks_apart(self) -> bool:
        return True

    def squirts(self, state: State) -> bool:
        """A liquid that was measured has a curve of its own."""
        return super().squirts(state) and state.liquid < 0

    def with_unrelaxed_share(self, rows: Array, share: float) -> Array:
        raise SampleError(
            "in this fit the frequency says how much fluid is trapped, so leave out unrelaxed_share"
        )

    def remarks(self, draws: Mapping[str, Array]) -> list[Verdict]:
        return [*super().remarks(draws), *self.description.remarks_on_bands(draws)]
