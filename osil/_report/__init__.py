"""A study's answer, and its page.

In: a prepared study, and any names that the user gave. Out: the tree of groups, the result tables,
the clusters' profile and rules, clusters.xlsx, clustered.h5ad, the figures and index.html.
"""
