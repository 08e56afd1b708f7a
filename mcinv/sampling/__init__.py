"""Draws from a target, and their diagnostics."""
