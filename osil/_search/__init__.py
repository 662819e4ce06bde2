"""Numba kernels and the searches built on them: arrays in, arrays out, no checks."""
