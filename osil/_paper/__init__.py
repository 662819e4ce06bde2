"""Batool and Hennig's paper, reproduced.

In: the comparisons of its case studies, its published values, and simulated data. Out: its tables
and figures, and a page that sets each of its claims beside our result.
"""
