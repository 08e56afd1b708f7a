"""`phi_c_closed`: the crack porosity that data measure, whatever the model.

Data see how far the compressibility falls from each pressure to the highest. The integral of that is the
porosity which the cracks that close within the range have at its start (Walsh, 1965, J. Geophys. Res. 70,
381). Whether what is still open at its end is called a crack does not enter, so all models agree on it.
"""

import numpy as np

from ..compiled.functions import Array
from ..physics.measurement import VALUE, K
from ..physics.stress_sensitivity import GPA_PER_MPA
from .base import Model, under_pressure
from .kernel import Probe
from .parameters import Quantity

PHI_C_CLOSED = Quantity("phi_c_closed", "1", "porosity of the cracks that close within the range of pressure")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
"""In the logarithm of pressure.

They are good to 1 % even where the cracks close within 1/150 of the range.
"""
_FLOOR_SHARE = 1 / 200
"""Of the range. It is added to each pressure, so that 0 has a logarithm."""


def closed_porosity(model: Model, rows: Array, low: float, high: float, frequency: float = 0.0) -> Array:
    """Of the dry frame, from `low` to `high` MPa."""
    if high <= low:
        return np.full(rows.shape[1], np.nan)
    floor = _FLOOR_SHARE * (high - low)
    length = np.log((high + floor) / (low + floor))
    shifted = (low + floor) * np.exp(length * (_NODES + 1) / 2)
    states = [under_pressure(pressure, frequency=frequency) for pressure in (*(shifted - floor), high)]
    design = model.design([(state, [Probe(K, VALUE, 0.0)]) for state in states])
    compressibility = 1 / model.compiled(rows, design)[1:]
    return GPA_PER_MPA * np.einsum(
        "n,nd->d", _WEIGHTS * shifted * length / 2, compressibility[:-1] - compressibility[-1]
    )
