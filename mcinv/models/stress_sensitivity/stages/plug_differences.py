"""Each direction is cut from its own piece of the core, with more cracks or fewer.

`plugs: separate` gives every plug a factor. With `oblique`, the plugs along and across the bedding are the
rock, and only the others have one.
"""

from ....compiled.functions import Value
from ....compiled.jit import formula
from ....posterior.priors import lognormal
from ...base import Experiment, Options, Parameter
from ...kernel import Plug, State
from ..chain import Cracked, Formula, Stage
from ..compliances import Operations
from .scaling import softening

_CRACK_FACTOR_PRIOR = lognormal(1, 0.4)
"""Neighbouring plugs may differ by a factor of two, but are the same rock."""


def separate_plugs(options: Options, experiment: Experiment) -> list[str]:
    """Those that have a factor of their own. `State.plug` counts them from 1."""
    measurements = {
        "alike": [],
        "oblique": [measured for measured in experiment.measurements if measured.angle not in (None, 0, 90)],
        "separate": experiment.measurements,
    }
    return sorted({measured.plug for measured in measurements[options["plugs"]] if measured.plug})


class PlugDifferences(Stage):
    name = "plugs"

    def __init__(self, options: Options, experiment: Experiment, operations: Operations) -> None:
        self.parameters = [
            Parameter(
                f"crack_factor_{plug}",
                "1",
                f"compliant porosity of plug {plug} over the rock's",
                _CRACK_FACTOR_PRIOR,
                nuisance=True,
            )
            for plug in separate_plugs(options, experiment)
        ]
        self.used = bool(self.parameters)
        self.title = "separate plugs" if options["plugs"] == "separate" else ""

    @staticmethod
    def link(operations: Operations) -> Formula:
        softened = softening(operations)

        def on_plug(record: Cracked, factors: Value, plug: Plug, state: State) -> Cracked:
            if not state.plug:
                return record
            factor = factors[int(state.plug) - 1]
            return softened(record, 1.0, factor, factor)

        return formula(on_plug)
