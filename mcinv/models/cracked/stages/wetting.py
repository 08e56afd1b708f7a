"""What a liquid does to a rock beyond the theory of trapped fluid: it weakens clay, and drags on cracks.

The other laws have a model error, which stands in for this. A spectrum has none.
"""

from dataclasses import replace

from ....compiled.functions import Value, minimum
from ....compiled.jit import formula
from ....posterior.priors import lognormal
from ...base import Experiment, Parameter, declare
from ...kernel import Plug, State
from ..chain import Cracked, Formula, Stage
from ..compliances import Operations
from .scaling import softening

_FACTORS, _ROW = declare(
    # Either way: clay-rich sandstones are more sensitive to pressure when wet, and clean ones less.
    Parameter("wet_crack_factor", "1", "wet over dry compliance of the cracks", lognormal(1, 0.4)),
    # With their cracks closed, wet and dry rocks differ in shear modulus by up to a seventh.
    Parameter("wet_frame_factor", "1", "wet over dry compliance of the rest", lognormal(1, 0.07)),
)
_LIQUID = 1.0
"""A bulk modulus in GPa. A softer fluid wets in proportion, so that an empty pore leaves the dry rock."""


class Wetting(Stage):
    name = "wetting"
    title = ""
    needs = frozenset({"cracks"})
    parameters = tuple(replace(each, nuisance=True, doubts="unrelaxed_share") for each in _FACTORS)

    def __init__(self, experiment: Experiment) -> None:
        self.used = experiment.substitution == "unrelaxed"

    @staticmethod
    def link(operations: Operations) -> Formula:
        softened = softening(operations)

        def wetted(record: Cracked, factors: Value, plug: Plug, state: State) -> Cracked:
            if not state.saturated:
                return record
            wetness = minimum(plug.K_fluid * (state.saturated / _LIQUID), 1.0)
            cracks = 1.0 + wetness * (factors[_ROW.wet_crack_factor] - 1.0)
            return softened(record, 1.0 + wetness * (factors[_ROW.wet_frame_factor] - 1.0), cracks, cracks)

        return formula(wetted)
