"""PAMSil."""

import warnings

import numpy as np
from tqdm import tqdm

from osil._core.classical import build_medoids
from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space
from osil._core.errors import InputError
from osil._core.machine import Workers
from osil._core.partitions import renumber
from osil._core.search.local import Problem
from osil._core.search.pamsil import pamsil
from osil._estimators.base import SilhouetteClusterer


class PAMSil(SilhouetteClusterer):
    """Medoid clustering that maximises the full ASW (van der Laan, Pollard and Bryan, 2003).

    From PAM's BUILD medoids it makes the best swap until none raises the ASW. It uses no random
    numbers. Parameters and attributes are those of `OSil`, with one more attribute.

    Attributes
    ----------
    medoid_indices_ : array
        The sample that is the medoid of each cluster.

    Examples
    --------
    >>> PAMSil().fit([[0], [1], [2], [10], [11], [12]]).labels_.tolist()
    [0, 0, 0, 1, 1, 1]
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        k_min: int = 2,
        k_max: int = 12,
        metric: Metric = "euclidean",
        min_cluster_size: int = 1,
        random_state: object = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.k_min = k_min
        self.k_max = k_max
        self.metric = metric
        self.min_cluster_size = min_cluster_size
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, space: Space, workers: Workers) -> None:
        problem = Problem(space.matrix(workers), int(self.min_cluster_size), workers)
        ks = self._ks(problem.D)
        built = build_medoids(problem.D, max(ks))
        medoids, states = {}, {}
        for k in tqdm(ks, desc="medoid swaps", disable=not self.verbose):
            medoids[k], labels = pamsil(problem, built[:k])
            if np.bincount(labels).min() >= self.min_cluster_size:
                states[k] = problem.state(renumber(labels), k)
        failed = [k for k in ks if k not in states]
        if failed:
            message = (
                f"PAMSil found no medoids whose clusters all have {self.min_cluster_size} members "
                f"for k in {failed}. Lower min_cluster_size, or use OSil."
            )
            if not states:
                raise InputError(message)
            warnings.warn(message, stacklevel=4)
        self._store({k: s.labels for k, s in states.items()}, {k: s.asw for k, s in states.items()})
        self.silhouette_ = states[self.n_clusters_].widths
        chosen = medoids[self.n_clusters_]
        self.medoid_indices_ = chosen[np.argsort(self.labels_[chosen])]

    def _fit_one_cluster(self, space: Space) -> None:
        self.medoid_indices_ = space.matrix().sum(axis=1).argmin(keepdims=True)
