"""The compared methods. `_study.catalogue` lists them.

In: a `Task`, with distances, any coordinates and the values of k. Out: labels for each k.
"""
