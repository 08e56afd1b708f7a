"""`stress_sensitivity`: a cracked rock, as a chain of stages. `chain.py` is the place to start."""

from .model import StressSensitivity

__all__ = ["StressSensitivity"]
