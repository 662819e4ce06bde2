"""The public estimators and functions.

In: an array, a distance matrix or an AnnData. Out: a fitted scikit-learn estimator, or a measure of
how far to trust its clusters. Constructors only store; checks happen once, in `fit`.
"""
