"""Distances between samples: from coordinates, a block at a time, or from a given matrix."""
