"""Formulas. Each runs on floats, on NumPy arrays and, compiled, on SIMD lanes."""
