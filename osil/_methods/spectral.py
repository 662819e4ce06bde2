"""Spectral clustering after Ng, Jordan and Weiss (2001)."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from osil._methods.task import Clusterings, Task
from osil._optimise import classical

_WIDTHS = 10
_STARTS = 3


def spectral(task: Task) -> Clusterings:
    """For each k, the kernel width whose embedding k-means clusters most tightly."""
    distances, ks, seed = pdist(task.X), task.ks, task.seed
    narrow, wide = np.quantile(distances[distances > 0], [0.01, 0.9])
    labels, tightest = {}, dict.fromkeys(ks, np.inf)
    for width in np.geomspace(wide, narrow / 2, _WIDTHS):
        affinity = squareform(np.exp(-0.5 * (distances / width) ** 2))
        scale = np.sqrt(np.maximum(affinity.sum(axis=1), 1e-300))
        values, vectors = np.linalg.eigh(-affinity / scale / scale[:, None])
        for k in ks:
            lengths = np.linalg.norm(vectors[:, :k], axis=1, keepdims=True)
            # With tied eigenvalues or a vanishing row, the embedding is rounding noise.
            if values[k] - values[k - 1] < 1e-9 or lengths.min() < 1e-12:
                continue
            fit = classical.kmeans(vectors[:, :k] / lengths, k, _STARTS, seed)
            if fit.inertia_ < tightest[k] - 1e-9:
                tightest[k], labels[k] = fit.inertia_, fit.labels_
    return Clusterings(dict(sorted(labels.items())))
