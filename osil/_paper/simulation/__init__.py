"""The paper's simulation study.

In: a seed and a number of runs. Out: data from its nine processes, every method's scores on them,
and their page.
"""
