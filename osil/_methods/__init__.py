"""The methods that can be a study's answer, and are compared. `_study.catalogue` lists them.

In: a `Task`, with distances, any coordinates and the values of k. Out: labels for each k, or
the one `Solution` that was asked for.
"""
