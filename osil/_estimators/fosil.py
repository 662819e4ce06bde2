"""FOSil."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted
from tqdm import tqdm

from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space, blocks
from osil._core.errors import InputError, as_seed, check_choice, check_count
from osil._core.machine import Workers, thread_count
from osil._core.optimise import SEARCHES, Core, Plan, default_size, extend, find_cores
from osil._core.partitions import best_k, renumber
from osil._core.search.moves import best_joins
from osil._core.silhouette import points_to_score, score_partitions
from osil._core.starts import DISTANCE_STARTS, start_names
from osil._core.types import Ints
from osil._estimators.base import SilhouetteClusterer


class FOSil(SilhouetteClusterer):
    """OSil on subsamples, for large data (Batool and Hennig, 2021).

    For each k it clusters `n_subsamples` subsamples, keeps the best, and puts every other point
    where it raises that subsample's ASW most. Given coordinates, it forms no n × n matrix.
    Parameters and attributes are those of `OSil`, and these:

    Parameters
    ----------
    search, init
        Apply to the subsamples. "auto" is the four starts that need only distances.
    n_subsamples : int
    subsample_size : int, optional
        By default 0.2 n, but from 2 to 20 times the largest k.
    assignment : {"independent", "sequential"}
        With "sequential", each point also sees those placed before it. That takes O(n²) time.
    selection : {"subsample", "full"}
        With "full", every subsample is extended to all points before the best is chosen.
    asw_sample_size : int, optional
        The number of points whose widths give the ASW. By default all up to 20,000 points, and
        2,000 above that.

    Attributes
    ----------
    asw_is_estimate_ : bool
        Whether the ASW comes from a sample. If so, `silhouette_` is NaN outside that sample.
    asw_se_, asw_se_by_k_
        The standard error due to that sampling; 0 if the ASW is exact.
    subsample_indices_ : array
        The subsample behind `labels_`.

    Examples
    --------
    >>> model = FOSil().fit([[0], [1], [2], [10], [11], [12]])
    >>> model.predict([[3], [9]]).tolist()
    [0, 1]
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        k_min: int = 2,
        k_max: int = 12,
        metric: Metric = "euclidean",
        search: str = "eager",
        init: Any = "auto",
        n_starts: int | None = None,
        n_subsamples: int = 25,
        subsample_size: int | None = None,
        assignment: str = "independent",
        selection: str = "subsample",
        asw_sample_size: int | None = None,
        min_cluster_size: int = 1,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.k_min = k_min
        self.k_max = k_max
        self.metric = metric
        self.search = search
        self.init = init
        self.n_starts = n_starts
        self.n_subsamples = n_subsamples
        self.subsample_size = subsample_size
        self.assignment = assignment
        self.selection = selection
        self.asw_sample_size = asw_sample_size
        self.min_cluster_size = min_cluster_size
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _plan(self, space: Space, k_max: int) -> Plan:
        check_choice("search", self.search, SEARCHES)
        check_choice("assignment", self.assignment, ("independent", "sequential"))
        check_choice("selection", self.selection, ("subsample", "full"))
        check_count("n_starts", self.n_starts, 1, optional=True)
        check_count("n_subsamples", self.n_subsamples, 1)
        check_count("subsample_size", self.subsample_size, k_max + 1, optional=True)
        check_count("asw_sample_size", self.asw_sample_size, 2, optional=True)
        names = start_names(self.init, space.coordinates is not None)
        if names is None:
            raise InputError("FOSil's init takes names of starts; labels cannot start a subsample.")
        if isinstance(self.init, str) and self.init == "auto":
            names = DISTANCE_STARTS
        return Plan(self.search, names, self.n_starts, as_seed(self.random_state), self.verbose)

    def _fit(self, space: Space, workers: Workers) -> None:
        n, ks, min_size = len(space), self._ks(space.points), int(self.min_cluster_size)
        plan = self._plan(space, max(ks))
        size = min(self.subsample_size or default_size(n, max(ks)), n)
        count = self.n_subsamples if size < n else 1
        candidates = find_cores(space, ks, plan, count, size, min_size, workers)
        scored = points_to_score(n, plan.seed, self.asw_sample_size)

        def choose(cores: list[Core]) -> tuple[Core, Ints]:
            if self.selection == "subsample":
                cores = [cores[best_k({i: core.state.asw for i, core in enumerate(cores)})]]
            sequential = self.assignment == "sequential"
            extended = [extend(space, core, sequential, min_size, workers) for core in cores]
            winner = 0
            if len(cores) > 1:
                scores = score_partitions(space, extended, scored, workers)
                winner = best_k({i: score.asw for i, score in enumerate(scores)})
            return cores[winner], extended[winner]

        cores, labels, numbering = {}, {}, {}
        for k in tqdm(ks, desc="placing points", disable=not self.verbose):
            cores[k], raw = choose(candidates[k])
            labels[k], numbering[k] = renumber(raw), np.empty(k, np.int64)
            numbering[k][raw] = labels[k]
        silhouettes = score_partitions(space, list(labels.values()), scored, workers)
        scores = dict(zip(ks, silhouettes, strict=True))
        self._store(labels, {k: score.asw for k, score in scores.items()})
        k = self.n_clusters_
        self.silhouette_ = scores[k].spread(scores[k].widths, np.nan)
        self.asw_is_estimate_ = len(scored) < n
        self.asw_se_by_k_ = {k: score.standard_error for k, score in scores.items()}
        self.asw_se_ = self.asw_se_by_k_[k]
        self.subsample_indices_ = cores[k].members
        self._state, self._numbering = cores[k].state, numbering[k]
        self._subsample = self._kept(space, cores[k].members)

    def _fit_one_cluster(self, space: Space) -> None:
        self.asw_is_estimate_, self.asw_se_, self.asw_se_by_k_ = False, np.nan, {1: np.nan}
        self.subsample_indices_ = np.arange(0)

    def predict(self, X: Any) -> Ints:
        """Place new points, each on its own, against the fitted subsample.

        With "precomputed", X holds their distances to all the fitted samples.
        """
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        if self.n_clusters_ == 1:
            return np.zeros(len(X), np.int64)
        members = self.subsample_indices_
        distances = self._distances_from(X, self._subsample, members)

        def place(rows: slice) -> Ints:
            return best_joins(self._state, distances(rows))

        with Workers(thread_count(self.n_jobs)) as workers:
            return self._numbering[np.hstack(workers.map(place, blocks(len(X), len(members))))]
