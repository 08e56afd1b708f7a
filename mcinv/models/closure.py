"""What the stress-sensitivity models share: the priors of closing pores, and the choice of closure law."""

import math
from collections.abc import Callable

import numpy as np

from ..compiled.functions import Array, Value
from ..compiled.jit import formula
from ..physics.closure import Stretch, stretch_of
from ..posterior.priors import Prior, lognormal, normal, over
from . import static
from .base import Experiment, Model, OptionError, Options, Parameter, reference_pressure

CLOSED = ", compliant pores closed"
AT_REFERENCE = " at the reference pressure"
LOCAL_THETA_C = "θc of the exponential law that closes as fast" + AT_REFERENCE
THETA_C_PRIOR = lognormal(1000, 1.5)
PHI_C0_PRIOR = lognormal(5e-4, 2.0)
CLOSURE_SHAPE = Parameter(
    "closure_shape", "1", "shape b of the closure; 1 is exponential", lognormal(0.75, 0.35), 0.1
)
OPTIONS = {
    "symmetry": "isotropic",
    "form": "compliance",
    "closure": "exponential",
    "plugs": "alike",
    "tensor": None,
    "stress": "principal",
    "reference_pressure": None,
}
_STIFFENING = normal(0.01, 0.015)
"""dK/dP with the cracks closed, in GPa/MPa: from 0, so that a flat curve forces no bias, to a soft
shale's.
"""


def scaled_slope(parent: str, factor: float = 1.0) -> Prior:
    """A stiff rock has a gentle slope. `factor` is the parent's usual size over the bulk modulus."""
    return over(parent, normal(_STIFFENING.first * factor, _STIFFENING.second * factor))


def slope_parameter(name: str, meaning: str) -> Parameter:
    return Parameter(name, "1/MPa", meaning, scaled_slope("K_drys"), low=-math.inf, nuisance=True)


def stretch_reader(stretched: bool, row: int) -> Callable[[Value], Stretch | None]:
    """A formula that gives the closure law from a model's rows."""
    return formula((lambda rows: stretch_of(rows[row])) if stretched else (lambda rows: None))


def closure_remedy(stretched: bool) -> str:
    if stretched:
        return "No option of this law mends that; `kuster_toksoz` with `spectrum: binned` is freer."
    return "Try `model.closure: stretched`, which lets cracks close over a wider range of stress."


def local_pressure(options: Options, experiment: Experiment) -> float:
    """The reference pressure, at which a stretched law must have a finite rate."""
    pressure = reference_pressure(options["reference_pressure"], experiment)
    if options["closure"] == "stretched" and not pressure > 0:
        raise OptionError(
            "model.reference_pressure", "theta_c_local is infinite at 0. Choose a higher pressure."
        )
    return pressure


class ClosingCracks(Model):
    """The base of the isotropic and the anisotropic law."""

    options = OPTIONS
    has_cracks_to_trap = True
    first_optional: int
    """The slot at which the rows of `static.ROW` start."""

    @classmethod
    def takes(cls, options: Options) -> set[str]:
        """A static load is too large for the first-order form."""
        return set() if options["form"] == "velocity" else {"static"}

    def slowly_loaded(self, rows: Array, rng: np.random.Generator) -> Array:
        return static.slowly_loaded(rows, self.slots, self.first_optional, rng)
