"""Numba kernels, and the searches built on them. They check nothing.

In: distances and a partition. Out: a partition that no single move or swap improves.
"""
