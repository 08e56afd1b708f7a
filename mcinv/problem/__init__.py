"""A config and a table become one `Problem` for each sample."""

from .plan import Plan
from .problem import Problem

__all__ = ["Plan", "Problem"]
