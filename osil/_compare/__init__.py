"""The comparison of methods.

In: a prepared study. Out: each method's clusters, their scores and trust, a page, and across
studies the methods' ranks and the index.
"""
