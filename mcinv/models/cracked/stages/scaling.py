"""A record with its cracks, or its stiff part, softer by a factor."""

from ....compiled.functions import Value
from ....compiled.jit import formula
from ....physics.stiffness import Axes
from ....physics.strain import Strain
from ..chain import Cracked, Formula
from ..compliances import Operations


def softening(operations: Operations) -> Formula:
    """The formula (record, factor on the stiff part, on the cracks, on the cracks in shear) -> record.

    The cracks close at the same stresses as before, so their porosity grows with their compliance.
    """
    scale = operations.scale

    def softened(record: Cracked, stiff: Value, cracks: Value, cracks_in_shear: Value) -> Cracked:
        porosity = record.porosity
        return Cracked(
            scale(record.stiff, stiff, stiff),
            scale(record.cracks, cracks, cracks_in_shear),
            Axes(porosity.first * cracks, porosity.second * cracks, porosity.third * cracks),
            Strain(record.stiff_strain.axial * stiff, record.stiff_strain.lateral * stiff),
            Strain(record.crack_strain.axial * cracks, record.crack_strain.lateral * cracks),
        )

    return formula(softened)
