"""Figures. Each function takes arrays and returns a matplotlib Figure, or draws on its axes."""
