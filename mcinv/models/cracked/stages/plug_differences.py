"""Each direction is cut from its own piece of the core, with more cracks or fewer.

`plugs: separate` gives every plug a factor. With `oblique`, the plugs along and across the bedding are the
rock, and only the others have one.
"""

from collections.abc import Collection, Sequence

from ....compiled.functions import Array, Value
from ....compiled.jit import formula
from ....posterior.priors import lognormal
from ....vocabulary.columns import Measurement
from ...kernel import Plug, State
from ...parameters import Parameter
from ..chain import Cracked, Formula, Stage
from ..compliances import Operations
from .scaling import softening

_CRACK_FACTOR_PRIOR = lognormal(1, 0.4)
"""Neighbouring plugs may differ by a factor of two, but are the same rock."""
_NEARLY_ONE = lognormal(1, 0.03)
"""For a plug that must be taken for the rock. No two pieces of a core are more alike than this."""


def separate_plugs(choice: str, measurements: Sequence[Measurement]) -> list[str]:
    """Those that have a factor of their own. `State.plug` counts them from 1."""
    oblique = [measured for measured in measurements if measured.angle not in (None, 0, 90)]
    chosen = {"alike": [], "oblique": oblique, "separate": measurements}[choice]
    return sorted({measured.plug for measured in chosen if measured.plug})


class PlugDifferences(Stage):
    name = "plugs"

    def __init__(self, plugs: Sequence[str], choice: str, taken_for_rock: Collection[str] = ()) -> None:
        self.parameters = [
            Parameter(
                f"crack_factor_{plug}",
                "1",
                f"compliant porosity of plug {plug} over the rock's",
                _NEARLY_ONE if plug in taken_for_rock else _CRACK_FACTOR_PRIOR,
                nuisance=True,
            )
            for plug in plugs
        ]
        self.used = bool(self.parameters)
        self.title = "separate plugs" if choice == "separate" else ""

    @staticmethod
    def link(operations: Operations) -> Formula:
        softened = softening(operations)

        def on_plug(record: Cracked, factors: Value, plug: Plug, settings: Array, state: State) -> Cracked:
            if not state.plug:
                return record
            factor = factors[int(state.plug) - 1]
            return softened(record, 1.0, factor, factor)

        return formula(on_plug)
