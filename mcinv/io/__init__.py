"""Configs, tables, units and the result file."""
