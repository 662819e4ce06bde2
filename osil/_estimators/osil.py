"""OSil."""

from typing import Any

from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space
from osil._core.errors import InputError, as_seed, check_choice, check_count
from osil._core.machine import Workers
from osil._core.optimise import SEARCHES, Plan, optimise, problem_for
from osil._core.partitions import feasible_ks, renumber
from osil._core.silhouette import checked_labels
from osil._core.starts import start_names
from osil._estimators.base import SilhouetteClusterer


class OSil(SilhouetteClusterer):
    """Clustering that maximises the Average Silhouette Width (Batool and Hennig, 2021).

    Parameters
    ----------
    n_clusters : int, optional
        A fixed k. By default, the k from `k_min` to `k_max` with the highest ASW.
    k_min, k_max : int
        The range of k. It is capped at what the data allow.
    metric : str or callable
        A name from `scipy.spatial.distance`, "fmadogram", a function of two rows, or
        "precomputed" for a square, condensed or triangular matrix.
    search : {"deep", "eager", "steepest"}
        "steepest" is the paper's rule. "eager" makes improving moves as it finds them. "deep" adds
        moves of whole groups. All end where no single move raises the ASW. With "eager" and only
        "kmeans", "mixture" or labels as starts, large coordinates need no n × n matrix.
    init : "auto", names or array
        Starts, from "kmeans", "pam", "average", "single", "ward", "mixture" and "complete".
        "auto" is the first six, less those that need coordinates if there are none. An array
        gives one label for each sample, and fixes k.
    n_starts : int, optional
        Refine only this many starts, those with the highest ASW. By default, all.
    min_cluster_size : int
        No cluster is smaller. Raise it when the optimum splits off outliers or pairs.
    random_state : int, RandomState or None
    n_jobs : int, optional
        Threads: None is one, -1 is all. The result does not depend on it.
    verbose : bool
        Show progress on standard error.

    Attributes
    ----------
    labels_ : array
        0…k - 1, in order of first appearance.
    n_clusters_, asw_, silhouette_
        The chosen k, its ASW, and each point's width.
    labels_by_k_, asw_by_k_ : dict
    local_optima_ : list
        Each k at which the ASW has a local maximum, the ends of the range included.

    Examples
    --------
    >>> model = OSil().fit([[0], [1], [10], [11], [20], [21]])
    >>> model.n_clusters_, model.labels_.tolist()
    (3, [0, 0, 1, 1, 2, 2])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        k_min: int = 2,
        k_max: int = 12,
        metric: Metric = "euclidean",
        search: str = "deep",
        init: Any = "auto",
        n_starts: int | None = None,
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
        self.min_cluster_size = min_cluster_size
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, space: Space, workers: Workers) -> None:
        check_choice("search", self.search, SEARCHES)
        check_count("n_starts", self.n_starts, 1, optional=True)
        names = start_names(self.init, space.coordinates is not None)
        starts = names or checked_labels(self.init, len(space))
        plan = Plan(self.search, starts, self.n_starts, as_seed(self.random_state), self.verbose)
        problem = problem_for(space, plan, int(self.min_cluster_size), workers)
        rows = problem.D if problem.D.size else space.points
        if isinstance(starts, tuple):
            ks = self._ks(rows)
        else:
            k = int(starts.max()) + 1
            if self.n_clusters not in (None, k):
                raise InputError(f"init has {k} clusters but n_clusters is {self.n_clusters}.")
            ks = feasible_ks(rows, k, k, self.min_cluster_size)
        states = optimise(problem, space.coordinates, ks, plan)
        self._store({k: renumber(states[k].labels) for k in ks}, {k: states[k].asw for k in ks})
        self.silhouette_ = states[self.n_clusters_].widths
