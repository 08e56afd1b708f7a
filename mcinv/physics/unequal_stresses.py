"""An isotropic rock under unequal stresses, from what is known of it under pressure.

A third of its cracks lie normal to each axis, and close under the stress along it. Where shear compliance is
2/3 of bulk compliance, this is the tensor theory of `stressed_compliance`; under pressure it is exact always.
"""

from collections.abc import Sequence

from ..compiled.functions import Value
from .measurement import IsotropicMedium
from .stiffness import Voigt


def compliance_under_load(stiff: IsotropicMedium, cracks: Sequence[tuple[Value, Value]]) -> Voigt:
    """`stiff` has no cracks, and is at the mean stress. `cracks` are the bulk and the shear compliance that
    they add under a pressure equal to each principal stress.
    """
    bulk, shear = ([1 / closed + own[n] for own in cracks] for n, closed in enumerate(stiff))
    normal = [k / 9 + mu / 3 for k, mu in zip(bulk, shear, strict=True)]
    lateral = [k / 9 - mu / 6 for k, mu in zip(bulk, shear, strict=True)]
    return Voigt(
        *normal,
        *((shear[i] + shear[j]) / 2 for i, j in ((1, 2), (0, 2), (0, 1))),
        *((lateral[i] + lateral[j]) / 2 for i, j in ((0, 1), (0, 2), (1, 2))),
    )
