"""The stages of the chain, in their order. A new one is a file here, and a place in this list."""

from ..chain import Stage
from .plug_differences import PlugDifferences
from .static import StaticLoading
from .unrelaxed import TrappedFluid
from .voigt_bound import VoigtBound
from .wetting import Wetting

STAGES: tuple[type[Stage], ...] = (VoigtBound, PlugDifferences, StaticLoading, Wetting, TrappedFluid)
