"""The bridge to Numba: SIMD values, functions of them, and the on-disk cache."""
