"""`closure: spectrum`: cracks of many closing pressures, described by the exponential law that fits best."""

from ...base import Model
from .frame import Spectrum

__all__ = ["Spectrum", "spectrum_of"]


def spectrum_of(model: Model) -> Spectrum | None:
    frame = getattr(model, "frame", None)
    return frame if isinstance(frame, Spectrum) else None
