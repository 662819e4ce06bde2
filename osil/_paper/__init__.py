"""Reproduce Batool and Hennig (2021).

In come the comparisons of the paper's studies, and the published values in data/published. Out go
the simulation study, and the paper's tables, figures and conclusions, each with a verdict.
"""
