"""What sets each cluster apart: marker genes, or the most telling features."""

import warnings
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from osil._compare.results import Results
from osil._types import Ints

_MOST = 10  # for each cluster
_COLUMNS = [
    "method",
    "k",
    "cluster",
    "rank",
    "feature",
    "score",
    "mean_inside",
    "mean_outside",
    "column",
]


def marker_table(results: Results) -> pd.DataFrame:
    """For the answer and its other levels. No p-values: the same data made the clusters."""
    method, features, tables = results.answer.method, results.data.features(), []
    for k in results.answer_ks if features is not None else ():
        rank = _genes if results.data.info["features"] == "genes" else _measurements
        labels = results.labels(method)[k]
        for cluster, (columns, scores) in rank(features, labels).items():
            values = features.X[:, columns]
            values = values.toarray() if sparse.issparse(values) else values
            means = [_mean(values[side]) for side in (labels == cluster, labels != cluster)]
            names = features.var["name"].iloc[columns].to_numpy(object)
            cells = method, k, cluster, range(1, len(names) + 1), names, scores, *means, columns + 1
            tables.append(pd.DataFrame(dict(zip(_COLUMNS, cells, strict=True))))
    return pd.concat(tables) if tables else pd.DataFrame(columns=_COLUMNS)


def _mean(values: np.ndarray) -> np.ndarray:
    return np.ma.masked_invalid(values.astype(float)).mean(axis=0).filled(np.nan)


def _genes(cells: Any, labels: Ints) -> dict[int, tuple[Ints, np.ndarray]]:
    """By the t statistic against the other cells; genes that at least double come first."""
    import scanpy

    groups = [str(cluster) for cluster in np.flatnonzero(np.bincount(labels) > 1)]
    cells = anndata.AnnData(cells.X, obs={"cluster": pd.Categorical(labels.astype(str))})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of fold changes in scaled data, and of pandas
        scanpy.tl.rank_genes_groups(cells, "cluster", groups=groups, method="t-test", n_genes=500)
    ranked, found = cells.uns["rank_genes_groups"], {}
    for group in groups:
        scores, doubles = ranked["scores"][group], ranked["logfoldchanges"][group] >= 1
        best = np.argsort(~doubles, kind="stable")
        best = best[scores[best] > 0][:_MOST]
        found[int(group)] = ranked["names"][group][best].astype(int), scores[best].astype(float)
    return found


def _measurements(samples: Any, labels: Ints) -> dict[int, tuple[Ints, np.ndarray]]:
    """By the difference from the other samples' mean, in standard deviations of all the samples."""
    values, found = samples.X, {}
    spread = np.sqrt(_mean((values - _mean(values)) ** 2))
    for cluster in range(labels.max() + 1):
        gap = _mean(values[labels == cluster]) - _mean(values[labels != cluster])
        scores = np.nan_to_num(gap / np.where(spread > 0, spread, np.inf))
        best = np.argsort(-np.abs(scores).round(9), kind="stable")[:_MOST]
        found[cluster] = best[scores[best] != 0], scores[best][scores[best] != 0]
    return found
