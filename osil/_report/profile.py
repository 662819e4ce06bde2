"""Every column in its own units, for each cluster and for all samples."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.partitions import overlaps
from osil._core.types import Flags, Floats
from osil._report.formatting import decimals_for, number
from osil._report.text import Groups

ALL = "all samples"
_MOST_GENES = 80  # markers; clustered.h5ad has the other genes
_SPACING = {
    "within": "mean distance within",
    "to_nearest": "mean distance to the nearest cluster",
}


class Columns(NamedTuple):
    names: list[str]
    values: Floats  # samples × columns
    is_mark: Flags  # 0 or 1: a category, or presence


class Profile(NamedTuple):
    """Each statistic is columns × clusters, with all samples last. A mark's mean is its share."""

    columns: list[str]
    features: int  # how many of them, from the first, were clustered
    is_mark: Flags
    samples: Floats  # that have a value
    mean: Floats
    sd: Floats
    median: Floats

    def texts(self, rows: list[int]) -> list[list[str]]:
        """The means of these columns, as a reader wants them."""
        decimals = decimals_for(self.mean[rows].T, self.sd[rows].T)
        return [
            [f"{x:.0%}" if self.is_mark[j] and x >= 0 else number(x, digits) for x in self.mean[j]]
            for j, digits in zip(rows, decimals, strict=True)
        ]

    def contrasts(self) -> Floats:
        """How far each cluster's mean lies from that of all, in standard deviations."""
        spread = np.where(self.sd[:, -1:] > 0, self.sd[:, -1:], np.inf)
        return np.nan_to_num((self.mean[:, :-1] - self.mean[:, -1:]) / spread)

    def leading(self, rows: range, most: int) -> list[int]:
        """Those in which a cluster stands out most, each cluster's in turn; in their order."""
        places = np.argsort(-np.abs(self.contrasts()[rows]).round(9), axis=0, kind="stable")
        return sorted(rows[j] for j in pd.unique(places.ravel())[:most])


def feature_columns(groups: Groups) -> Columns:
    """What was clustered; but of genes, only the markers."""
    data = groups.data
    chosen = [*range(len(data.feature_names))]
    if data.has_genes:
        chosen = [*dict.fromkeys(groups.asked_columns + groups.leading_columns(_MOST_GENES))]
    if not chosen:
        return Columns([], np.empty((data.n, 0)), np.empty(0, bool))
    values = data.feature_values(np.arange(data.n), np.array(chosen))
    values = values.toarray() if sparse.issparse(values) else values
    is_mark = groups.is_mark[chosen] & (not data.has_genes)
    return Columns([data.feature_names[j] for j in chosen], values, is_mark)


def profile_of(groups: Groups, features: Columns) -> Profile:
    """The features come first, and then the annotations that the page shows."""
    labels, notes = groups.answer.labels, groups.annotations
    numbers = [x for x in notes if notes[x].dtype.kind in "biuf" and x not in groups.categories]
    values = notes[numbers].to_numpy(float, na_value=np.nan)
    frame = pd.concat([pd.DataFrame(features.values, copy=False), pd.DataFrame(values)], axis=1)
    by_cluster, names = frame.groupby(labels), [*features.names, *numbers]
    parts = [
        np.c_[getattr(by_cluster, name)().to_numpy(float).T, getattr(frame, name)().to_numpy(float)]
        for name in ("count", "mean", "std", "median")
    ]
    clustered = {name.partition(" = ")[0] for name in features.names}
    for name, (levels, codes, _) in groups.categories.items():
        if name in clustered:
            continue
        counts = overlaps(codes, labels)
        counts = np.c_[counts, counts.sum(axis=1)]
        sizes = np.broadcast_to(counts.sum(axis=0), counts.shape)
        shares = counts / sizes
        more = sizes, shares, np.sqrt(shares * (1 - shares)), np.full(counts.shape, np.nan)
        parts = [np.r_[part, rows] for part, rows in zip(parts, more, strict=True)]
        names += [f"{name} = {level}" for level in levels]
    is_mark = np.r_[features.is_mark, np.arange(len(features.names), len(names)) >= frame.shape[1]]
    return Profile(names, len(features.names), is_mark, *parts)


def profile_table(profile: Profile, groups: Groups) -> pd.DataFrame:
    """A row for each column in each cluster. Distances describe what has no columns to tell by."""
    answer, count = groups.answer, len(profile.columns)
    who = {"cluster": [*answer.clusters["cluster"], None], "name": [*answer.names, ALL]}
    table = pd.concat([pd.DataFrame(who)] * count or [pd.DataFrame(who)[:0]], ignore_index=True)
    table.insert(0, "column", np.repeat(np.array(profile.columns, object), answer.k + 1))
    table = table.assign(**{x: getattr(profile, x).ravel() for x in Profile._fields[3:]})
    if groups.goes_by_distances:
        clusters = answer.clusters[["cluster", "name"]].assign(samples=answer.clusters["size"])
        means = answer.spacing
        spacing = [clusters.assign(column=x, mean=means[key]) for key, x in _SPACING.items()]
        table = pd.concat([*spacing, table] if count else spacing).reindex(columns=table.columns)
    return table.astype({"cluster": "Int64", "samples": int})
