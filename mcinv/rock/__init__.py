"""The default model: a stiff rock, and families of cracks that close over a spectrum of stresses.

    state -> what is open -> factors (plug, fluid, static) -> compliance -> Gassmann -> measurement

`model.py` is the place to start.
"""

from . import choice

__all__ = ["choice"]
