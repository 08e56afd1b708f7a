"""The exponential, stretched, tensor and dispersive laws. They stay as they are: nothing new goes here."""

from . import dispersive

__all__ = ["dispersive"]
