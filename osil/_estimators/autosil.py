"""AutoSil."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_array, check_is_fitted
from tqdm import tqdm

from osil._autosil import tree
from osil._autosil.cuts import cuts_at, tree_of
from osil._autosil.genes import Expression
from osil._autosil.placing import fit_nowhere, spacings_of, vote
from osil._autosil.samples import Params
from osil._autosil.search import landmarks, scored_points, search
from osil._autosil.settings import NEIGHBOURS
from osil._core.distances.metrics import Metric
from osil._core.distances.neighbours import nearest
from osil._core.distances.space import Space
from osil._core.errors import InputError, as_seed, check_count
from osil._core.machine import Workers, serial_libraries, thread_count
from osil._core.partitions import feasible_ks
from osil._core.silhouette import score_partitions
from osil._core.types import Ints
from osil._estimators.base import SilhouetteClusterer
from osil._estimators.verdicts import instead_of_groups


class AutoSil(SilhouetteClusterer):
    """Find the groups in the data, and their number, with nothing to set.

    The highest ASW often only splits off an outlier. AutoSil sets outliers aside, elects a first
    partition by the ASW, the gaps between the clusters and their sizes, and splits each cluster
    wherever a valley parts it. In two or three dimensions and along curves, gaps and valleys
    decide, whatever the shapes.
    The result is a tree, of which the answer is one cut. Neither the
    order of the rows nor copies of them change it.
    It is this package's own method, not Batool and Hennig's.

    Parameters
    ----------
    n_clusters : int, optional
        If it is not the number that AutoSil finds, distinct groups are merged whole, or divided by
        the highest ASW that has no speck for a cluster.
    k_min, k_max : int, optional
        If AutoSil finds fewer clusters, or more, it gives so many.
    metric : str or callable
        As for `OSil`.
    min_cluster_size : int, optional
        By default 0.5% of the samples, and at least 3; but 6 are enough for a group that lies far
        from the rest, at any size of data.
    random_state : int, RandomState or None
    n_jobs : int, optional
        Threads: None is one, -1 is all. The result does not depend on it.
    verbose : bool
        Show progress on standard error.
    subtypes : bool
        For single cells: go on into subtypes that overlap. They are clusters, but never distinct.
        Give `fit` the `genes` too, so that each needs one of its own.

    Attributes
    ----------
    labels_ : array
        A cluster for every sample: 0…k - 1, in order of first appearance.
    outliers_ : array of bool
        The samples that belong nowhere. Their label is that of the nearest samples.
    paths_ : array of str
        Each sample's place in the tree, such as "2.0.3": groups "2", "2.0" and "2.0.3" hold it.
    tree_ : DataFrame
        A row for each group: `group`, `parent` ("" at the top), `size`, `separation` (0 to 1, at
        its weakest border), `distinct`, `is_cluster`, and `cluster` (its label, or -1). Below the
        clusters come their overlapping parts, which are never distinct.
    levels_ : list of arrays
        Up to six cuts of the tree, from coarse to fine. `labels_` is one of them.
    labels_by_k_, asw_by_k_ : dict
        The levels, and their ASW.
    n_clusters_, asw_, silhouette_
        Of `labels_`, outliers included.
    well_separated_ : bool
        Whether any group is distinct. If not, `fit` warns.
    structure_ : {"groups", "continuum", "cloud"}
        Some groups are distinct; or the clusters are groups that overlap or parts of a continuum;
        or one round cloud would look the same, and they are arbitrary. None for `n_clusters=1`.
    runner_up_ : int or None
        The k of a level that nearly won.
    asw_is_estimate_, asw_se_
        Above 50,000 samples, the ASW comes from the exact widths of 5,000, with this standard
        error, and `silhouette_` is NaN for the others.

    Examples
    --------
    >>> X = [[x] for x in (0, 1, 2, 3, 20, 21, 22, 23, 500)]
    >>> model = AutoSil().fit(X)
    >>> model.labels_.tolist(), model.outliers_.nonzero()[0].tolist()
    ([0, 0, 0, 0, 1, 1, 1, 1, 1], [8])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        k_min: int = 2,
        k_max: int | None = None,
        metric: Metric = "euclidean",
        min_cluster_size: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        subtypes: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.k_min = k_min
        self.k_max = k_max
        self.metric = metric
        self.min_cluster_size = min_cluster_size
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.subtypes = subtypes

    def fit(self, X: Any, y: Any = None, *, genes: Any = None) -> Self:
        """Cluster the rows of X, or the distances X if the metric is "precomputed".

        `genes` has a row of counts or logged expression for each cell, and may be sparse. With it,
        a subtype needs a gene of its own.
        """
        return self._fitted(X, partial(self._fit, genes=genes))

    def _check_counts(self) -> None:
        check_count("min_cluster_size", self.min_cluster_size, 1, optional=True)
        if not isinstance(self.subtypes, bool | np.bool_):
            raise InputError(f"subtypes must be True or False, not {self.subtypes!r}.")
        if self.n_clusters is None:
            check_count("k_min", self.k_min, 2)
            check_count("k_max", self.k_max, self.k_min, optional=True)

    def _fit(self, space: Space, workers: Workers, genes: Any = None) -> None:
        n, min_size = len(space), self.min_cluster_size and int(self.min_cluster_size)
        low, high = int(self.n_clusters or self.k_min), int(self.n_clusters or self.k_max or n)
        feasible_ks(space.points, low, low, min_size or 1)
        params = Params(
            min_size, as_seed(self.random_state), bool(self.subtypes), _expression(genes, n)
        )
        with tqdm(total=1, desc="searching", disable=not self.verbose) as bar:
            found = search(space, params, workers)
            k = min(max(found.k, low), high)
            self.n_clusters_, self.labels_ = k, cuts_at(found, [k], workers)[k]
            grown = tree_of(found, self.labels_, range(low, high + 1), workers)
            bar.update()
        self.levels_ = grown.levels
        self.labels_by_k_ = {int(labels.max()) + 1: labels for labels in grown.levels}
        scores = score_partitions(space, grown.levels, scored_points(n, params.seed), workers)
        by_k = dict(zip(self.labels_by_k_, scores, strict=True))
        self.asw_by_k_, silhouette = {k: score.asw for k, score in by_k.items()}, by_k[k]
        self.silhouette_ = silhouette.spread(silhouette.widths, np.nan)
        self.asw_, self.asw_se_ = silhouette.asw, silhouette.standard_error
        self.asw_is_estimate_ = len(silhouette.points) < n
        self.paths_, self.tree_, self.outliers_ = grown.paths, grown.table, grown.outliers
        self.structure_: str | None = grown.structure
        self.runner_up_ = grown.runner_up
        self.well_separated_ = grown.structure == "groups"
        self._members = landmarks(found, self.labels_)
        self._subsample = self._kept(space, self._members)
        self._spacings = spacings_of(space, self._members, workers)

    def _warn(self) -> None:
        if self.structure_ and not self.well_separated_:
            instead = instead_of_groups(self.structure_, self.n_clusters_)
            warnings.warn(f"Nothing is well separated: {instead}.", stacklevel=4)

    def _fit_one_cluster(self, space: Space) -> None:
        self.levels_, self.outliers_ = [self.labels_], np.zeros(len(space), bool)
        self.asw_is_estimate_, self.asw_se_ = False, np.nan
        every = np.arange(len(space))
        root = tree.Group(every, [tree.Group(every, is_cluster=True)])
        self.paths_, self.tree_ = (
            tree.paths_of(root, self.labels_),
            tree.table_of(root, self.labels_),
        )
        self.well_separated_, self.structure_, self.runner_up_ = False, None, None

    def predict(self, X: Any) -> Ints:
        """The cluster of each new point's nearest fitted samples.

        With "precomputed", X holds their distances to all the fitted samples. It warns of points
        that are far from them all.
        """
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        if self.n_clusters_ == 1:
            return np.zeros(len(X), np.int64)
        distances = self._distances_from(X, self._subsample, self._members)
        with serial_libraries(), Workers(thread_count(self.n_jobs)) as workers:
            near = nearest(distances, (len(X), len(self._members)), NEIGHBOURS, workers)
        far = np.flatnonzero(fit_nowhere(near, self._spacings))
        if len(far):
            more = " and more" if len(far) > 10 else ""
            warnings.warn(
                f"{len(far):,} of the {len(X):,} new samples fit no cluster, and only get the "
                f"nearest: rows {far[:10].tolist()}{more}.",
                stacklevel=2,
            )
        return vote(near, self.labels_[self._members])


def _expression(genes: Any, n: int) -> Expression | None:
    if genes is None or isinstance(genes, Expression):
        return genes
    genes = check_array(genes, "csr", ensure_all_finite=False, input_name="genes")
    if genes.shape[0] != n:
        raise InputError(f"genes has {genes.shape[0]:,} rows, but there are {n:,} cells.")
    return Expression.of(genes, np.zeros(genes.shape[1], bool))
