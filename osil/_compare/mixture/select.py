"""Fit every family at every k."""

import numpy as np

from osil._base.types import Floats
from osil._compare.mixture.agglomerate import allows_covariances, first_partitions
from osil._compare.mixture.em import Fit, fit
from osil._compare.mixture.families import DIAGONAL, FAMILIES
from osil._silhouette.widths import points_to_score

_MOST_AGGLOMERATED = 2000  # samples, as in mclust


def fit_all(X: Floats, ks: list[int], seed: int = 0) -> dict[tuple[int, str], Fit]:
    """By k and family, the simplest first; without those that collapse."""
    n, d = X.shape
    families = DIAGONAL[:2] if d == 1 else FAMILIES if allows_covariances(X) else DIAGONAL
    drawn, starts = points_to_score(n, seed, _MOST_AGGLOMERATED), {}
    for k, labels in first_partitions(X[drawn], ks).items():
        starts[k] = np.full(n, -1)
        starts[k][drawn] = labels
    fits = {(k, name): fit(X, starts[k], k, name) for k in ks for name in families}
    return {model: fitted for model, fitted in fits.items() if fitted}
