"""Priors, likelihood, samplers and diagnostics. Nothing here knows about rocks."""
