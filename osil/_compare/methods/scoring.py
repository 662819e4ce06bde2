"""Score clusterings by their ASW and by how well they recover known labels."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from osil._base.partitions import adjusted_rand_index, best_k
from osil._base.types import Ints
from osil._base.workers import Workers
from osil._compare.methods.task import Clusterings
from osil._distances.space import Space
from osil._pipeline.catalogue import METHODS
from osil._silhouette.widths import Silhouette, score_partitions


class Scores(NamedTuple):
    """One method's scores by k. An undefined score is NaN."""

    asw: dict[int, float]
    ari: dict[int, float]
    estimated_k: int
    only_estimates_k: bool  # as the gap statistic, which has no result at a given k

    def summary(self, true_k: int | None) -> dict[str, float]:
        """The columns of the paper's tables."""
        k = true_k if true_k and not self.only_estimates_k else 0
        return {
            "asw_estimated_k": self.asw[self.estimated_k],
            "ari_estimated_k": self.ari[self.estimated_k],
            "estimated_k": self.estimated_k,
            "asw_true_k": self.asw.get(k, math.nan),
            "ari_true_k": self.ari.get(k, math.nan),
            "ari_mean_over_k": float(np.mean([*self.ari.values()])) if k else math.nan,
        }


def _distinct(results: Mapping[str, Clusterings]) -> dict[bytes, Ints]:
    return {
        labels.tobytes(): labels
        for result in results.values()
        for labels in result.labels_by_k.values()
    }


def silhouettes_of(
    space: Space,
    results: Mapping[str, Clusterings],
    points: Ints | None = None,
    workers: Workers | None = None,
) -> dict[bytes, Silhouette]:
    """Of every partition that has one, by the bytes of its labels, from one pass."""
    splits = {key: labels for key, labels in _distinct(results).items() if labels.max() > 0}
    silhouettes = score_partitions(space, [*splits.values()], points, workers, with_means=True)
    return dict(zip(splits, silhouettes, strict=True))


def score(
    results: Mapping[str, Clusterings], silhouettes: Mapping[bytes, Silhouette], truth: Ints
) -> dict[str, Scores]:
    """`truth` is -1 where a label is missing; the ARI uses the other points."""
    asw = {key: silhouette.asw for key, silhouette in silhouettes.items()}
    known = truth >= 0
    ari = {
        key: adjusted_rand_index(truth[known], labels[known]) if known.any() else math.nan
        for key, labels in _distinct(results).items()
    }

    def scores(name: str, result: Clusterings) -> Scores:
        keys = {k: labels.tobytes() for k, labels in result.labels_by_k.items()}
        chosen = result.own_k or best_k({k: asw.get(key, -1) for k, key in keys.items()})
        return Scores(
            {k: asw.get(key, math.nan) for k, key in keys.items()},
            {k: ari[key] for k, key in keys.items()},
            chosen,
            (name in METHODS and not METHODS[name].every_k)
            or (bool(result.own_k) and len(keys) == 1),
        )

    return {name: scores(name, result) for name, result in results.items()}
