"""Whether there is a border between the clusters of any clustering."""

from typing import Any

import numpy as np
import pandas as pd

from osil._autosil.judging import border_table
from osil._base.machine import serial_libraries, thread_count
from osil._base.workers import Workers
from osil._distances.metrics import Metric
from osil._distances.space import make_space
from osil._silhouette.widths import checked_labels


def borders(
    X: Any, labels: Any, *, metric: Metric = "euclidean", n_jobs: int | None = None
) -> pd.DataFrame:
    """How far the data thin out between neighbouring clusters, by AutoSil's test of a border.

    There is a row for each cluster with each of its three nearest, and for the shortest links that
    connect them all; but none for two whose valley is filled by other clusters. `first` and
    `second` are labels. `separation` runs from 0, where nothing shows a valley, to 1 for a wide and
    empty one. From 0.35 the border is `distinct`. Clusters with no distinct border may still
    differ, as the two ends of a continuum do. `n_jobs` is the number of threads; the result does
    not depend on it.

    >>> X = [[x**1.1] for x in (*range(60), *range(200, 230))]
    >>> borders(X, ["a"] * 30 + ["b"] * 30 + ["c"] * 30)[["first", "second", "distinct"]]
      first second  distinct
    0     a      b     False
    1     a      c      True
    2     b      c      True
    """
    space = make_space(X, metric)
    codes = checked_labels(labels, len(space))
    with serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        table = border_table(space, codes, workers)
    names = np.asarray(labels)[np.unique(codes, return_index=True)[1]]
    return table.assign(first=names[table["first"]], second=names[table["second"]])
