"""Distances between samples.

In: coordinates and a metric, or a matrix. Out: checked distances, a block at a time, and nearest
neighbours.
"""
