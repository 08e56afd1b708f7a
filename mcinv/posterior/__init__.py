"""Priors, likelihood and the target density. Nothing here knows about rocks."""
