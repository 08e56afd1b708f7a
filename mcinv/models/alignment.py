"""`aligned_share`: how far cracks follow the tensor theory, in which each axis feels only its own stress.

The rest lie evenly in all directions, and each feels the stress across it.
"""

from dataclasses import replace

from ..compiled.functions import Value, exp, given
from ..compiled.jit import formula
from .parameters import Parameter, latent

_LOG_ODDS, _SPREAD = -1.5, 1.2
"""Triaxial tests on sandstones lie nearer to even cracks. This puts nine in ten between 0.03 and 0.6."""
_LATENT = latent("aligned", "aligned_share")
ALIGNED_SHARE = Parameter(
    "aligned_share",
    "1",
    "share of the cracks that feel only the stress along an axis",
    None,
    0,
    1,
    _LATENT.name,
)
EVENLY = "assumes that each crack closes under the stress across it, with aligned_share from its prior"


def alignment_parameters(measured: bool) -> list[Parameter]:
    """The rows that `aligned_share` reads. Only unequal stresses measure it."""
    return [replace(each, unseen="" if measured else "alignment") for each in (_LATENT, ALIGNED_SHARE)]


@formula
def aligned_share(rows: Value) -> Value:
    return given(rows[1], 1.0 / (1.0 + exp(-_LOG_ODDS - _SPREAD * rows[0])))
