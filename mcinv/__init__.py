"""Monte Carlo inversion of laboratory rock-physics data."""

__version__ = "0.1.0"
