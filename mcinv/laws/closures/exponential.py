"""`closure: exponential`: the theory's own law, exp(-D P). Other closures override what differs."""

from collections.abc import Mapping, Sequence

from ...compiled.functions import Value, exp
from ...compiled.jit import formula
from ...models.parameters import Parameter, Quantity


class Closure:
    """How much of a set of cracks is open at `closing`, which is θc times the stress over K_drys."""

    name = "exponential"
    title = "exponential closure"
    parameters: Sequence[Parameter] = ()
    remedy = "Try `model.closure: spectrum`, which lets cracks close over a wider range."
    is_smooth_at_zero = True
    """If not, it has no third-order constants, and its rate is given at the reference pressure."""

    @staticmethod
    @formula
    def shape(rows: Value) -> Value:
        """What the two shares take of the closure's parameters."""
        return 0.0

    @staticmethod
    @formula
    def open_compliance(closing: Value, shape: Value, /) -> Value:
        return exp(-closing)

    @staticmethod
    @formula
    def open_porosity(closing: Value, shape: Value, /) -> Value:
        """The integral of `open_compliance` from here on. It must be 1 at zero stress."""
        return exp(-closing)

    def quantities(self, axis: str) -> list[Quantity]:
        """What it adds to the headline, for the cracks whose names end in `axis`."""
        return []

    def describe(self, theta_c: Value, rate: Value, shape: Value, pressure: float) -> Mapping[str, Value]:
        """D and `quantities`. `rate` is θc / K_drys, and `pressure` is the reference."""
        return {"D": rate}


EXPONENTIAL = Closure()
