"""Gaussian mixtures, with k and the covariance family chosen by BIC."""

import numpy as np

from osil._methods.task import Clusterings, Task
from osil._optimise import classical

_STARTS = 2


def mixture_by_bic(task: Task) -> Clusterings:
    X, ks, seed = task.X, task.ks, task.seed
    n, d = X.shape
    # The fewest points that give a component a covariance. With fewer, its likelihood is
    # unbounded and BIC would always choose it, so such a fit is the last resort.
    fewest = {"spherical": 2, "diag": 2}
    if d <= min(50, n / 4):
        fewest |= {"tied": 1, "full": d + 1}
    labels, ranks = {}, {}
    for k in ks:
        fits = []
        for family, least in fewest.items():
            model = classical.mixture(X, k, family, _STARTS, seed)
            found = model.predict(X)
            degenerate = np.bincount(found, minlength=k).min() < least
            fits.append(((degenerate, model.bic(X)), found))
        ranks[k], labels[k] = min(fits, key=lambda fit: fit[0])
    return Clusterings(labels, min(ks, key=ranks.__getitem__))
