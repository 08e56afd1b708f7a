"""How a set of cracks closes, by its name in the config. A new law is a file here, listed below."""

from .exponential import EXPONENTIAL, Closure
from .stretched import STRETCHED

CLOSURES = {closure.name: closure for closure in (EXPONENTIAL, STRETCHED)}

__all__ = ["CLOSURES", "EXPONENTIAL", "Closure"]
