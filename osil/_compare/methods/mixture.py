"""Gaussian mixtures, with k and the covariance family chosen by BIC."""

import numpy as np

from osil._compare.methods.task import Clusterings, Task
from osil._compare.mixture.em import Fit
from osil._compare.mixture.select import fit_all


def mixture_by_bic(task: Task) -> Clusterings:
    """At each k, the family with the best BIC. As in mclust, a component may get no member."""
    best: dict[int, Fit] = {}
    for (k, _), fit in fit_all(task.X, task.ks, task.seed).items():
        if np.ptp(fit.labels) and (k not in best or fit.bic > best[k].bic):
            best[k] = fit
    chosen = max(best, key=lambda k: best[k].bic, default=None)
    return Clusterings({k: fit.labels for k, fit in best.items()}, chosen)
