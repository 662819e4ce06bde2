"""What sets a group apart: marker genes, or the most telling features.

There are no p-values: the same data made the groups.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._answer.profile import Profile, Summary
from osil._prepare.prepared import Prepared
from osil._types import Flags, Floats, Ints, LabelsByK

_MOST = 10  # for each group
_CANDIDATES = 500  # genes with the highest t, among which those that double come first
_COLUMNS = [
    *("method", "k", "cluster", "rank", "feature"),
    *("score", "mean_inside", "mean_outside", "column"),
]


class Markers(NamedTuple):
    columns: Ints
    scores: Floats
    inside: Summary
    outside: Summary


def markers(profile: Profile, inside: Flags, outside: Flags, genes: bool) -> Markers:
    sides = profile.summary(inside), profile.summary(outside)
    with np.errstate(all="ignore"):
        found = (
            _genes(*sides) if genes else _measurements(*sides, profile.summary(inside | outside))
        )
    return Markers(*found, *sides)


def _genes(inside: Summary, outside: Summary) -> tuple[Ints, Floats]:
    """By Welch's t statistic, as in scanpy; genes that at least double come first."""
    error = np.sqrt(inside.variance / inside.size + outside.variance / outside.size)
    scores = np.nan_to_num((inside.mean - outside.mean) / error, posinf=np.inf, neginf=0)
    best = np.argsort(-scores, kind="stable")[:_CANDIDATES]
    folds = (np.expm1(inside.mean[best]) + 1e-9) / (np.expm1(outside.mean[best]) + 1e-9)
    best = best[np.argsort(~(folds >= 2), kind="stable")]
    best = best[scores[best] > 0][:_MOST]
    return best, scores[best]


def _measurements(inside: Summary, outside: Summary, both: Summary) -> tuple[Ints, Floats]:
    """By the difference of the means, in standard deviations of all the samples."""
    spread = np.sqrt(both.variance * (both.size - 1) / both.size)
    scores = np.nan_to_num((inside.mean - outside.mean) / np.where(spread > 0, spread, np.inf))
    best = np.argsort(-np.abs(scores).round(9), kind="stable")[:_MOST]
    best = best[scores[best] != 0]
    return best, scores[best]


def marker_table(data: Prepared, method: str, levels: LabelsByK) -> pd.DataFrame:
    """Each cluster of each level against all the other samples."""
    if not data.feature_names:
        return pd.DataFrame(columns=_COLUMNS)
    _, first, atoms = np.unique([*levels.values()], axis=1, return_index=True, return_inverse=True)
    profile, rows = Profile.of(data, atoms.ravel()), []
    for k, labels in levels.items():
        for cluster in range(labels.max() + 1):
            own = labels[first] == cluster
            columns, scores, inside, outside = markers(profile, own, ~own, data.has_genes)
            for rank, (j, score) in enumerate(zip(columns, scores, strict=True), 1):
                name, means = data.feature_names[j], (inside.mean[j], outside.mean[j])
                rows.append((method, k, cluster, rank, name, score, *means, j + 1))
    return pd.DataFrame(rows, columns=_COLUMNS)
