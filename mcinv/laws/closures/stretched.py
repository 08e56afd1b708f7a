"""`closure: stretched`: exp(-(D P)^b), for cracks of many aspect ratios."""

from collections.abc import Mapping

from ...compiled.functions import Value
from ...compiled.jit import formula
from ...models.parameters import Parameter, Quantity
from ...models.symmetry import AT_REFERENCE
from ...physics import closure
from ...posterior.priors import lognormal
from .exponential import Closure


class Stretched(Closure):
    name = "stretched"
    title = "stretched closure"
    parameters = (
        Parameter(
            "closure_shape", "1", "shape b of the closure; 1 is exponential", lognormal(0.75, 0.35), 0.1
        ),
    )
    remedy = "`model.closure: spectrum` is freer."
    is_smooth_at_zero = False
    open_compliance = staticmethod(closure.open_compliance)
    open_porosity = staticmethod(closure.open_porosity)

    @staticmethod
    @formula
    def shape(rows: Value) -> closure.Stretch:
        return closure.stretch_of(rows[0])

    def quantities(self, axis: str) -> list[Quantity]:
        meaning = "θc of the exponential law that closes as fast" + AT_REFERENCE
        return [Quantity("theta_c_local" + axis, "1", meaning)]

    def describe(self, theta_c: Value, rate: Value, shape: Value, pressure: float) -> Mapping[str, Value]:
        local = closure.local_sensitivity(theta_c, rate * pressure, shape)
        return {"D": rate * shape.gain, "theta_c_local": local}


STRETCHED = Stretched()
