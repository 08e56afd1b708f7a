"""The parameters that belong to the plug and its fluid, whatever the model."""

from ..compiled.functions import Value
from ..compiled.jit import formula
from ..physics.fluids import brown_korringa, gassmann
from ..physics.measurement import AnisotropicMedium, IsotropicMedium
from ..physics.stiffness import Voigt, compressibility, invert, positive_definite
from ..posterior.priors import fixed, lognormal
from .kernel import Plug, State
from .parameters import Parameter

PLUG = Plug(
    density=Parameter("density", "g/cm3", "bulk density", nuisance=True),
    porosity=Parameter("porosity", "1", "total porosity", low=0, high=1, nuisance=True),
    fluid_density=Parameter("fluid_density", "g/cm3", "density of the pore fluid", nuisance=True),
    K_fluid=Parameter("K_fluid", "GPa", "bulk modulus of the pore fluid", nuisance=True),
    # From clay and kerogen mixtures (15) to dolomite (95) within two standard deviations.
    K_mineral=Parameter(
        "K_mineral", "GPa", "bulk modulus of the mineral", lognormal(37, 0.5), nuisance=True, outer=True
    ),
    n=Parameter("n", "1", "effective-stress coefficient", fixed(1), low=0),
)


@formula
def isotropic_with_fluid(
    bulk: Value, shear: Value, plug: Plug, state: State
) -> tuple[IsotropicMedium, Value]:
    """The medium that a dry frame makes, and whether the frame is softer than its mineral."""
    if state.saturated:
        saturated = gassmann(bulk, plug.K_mineral, plug.K_fluid * state.saturated, plug.porosity)
        return IsotropicMedium(saturated, shear), (bulk.real < plug.K_mineral) & (saturated.real >= bulk.real)
    return IsotropicMedium(bulk, shear), bulk.real > 0


@formula
def anisotropic_with_fluid(compliance: Voigt, plug: Plug, state: State) -> tuple[AnisotropicMedium, Value]:
    possible = positive_definite(compliance)
    if state.saturated:
        softer = compressibility(compliance).real * plug.K_mineral > 1.0
        compliance = brown_korringa(compliance, plug.K_mineral, plug.K_fluid * state.saturated, plug.porosity)
        possible = possible & softer & positive_definite(compliance)
    return AnisotropicMedium(invert(compliance), compliance), possible


@formula
def voigt_bound(plug: Plug) -> Value:
    """The greatest bulk modulus that a dry frame can have."""
    return (1.0 - plug.porosity) * plug.K_mineral
