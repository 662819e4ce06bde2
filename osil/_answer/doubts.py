"""Signs that the clusters come from how the data were made, and not from what was measured."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from osil._base.partitions import overlaps
from osil._base.types import Floats, Ints
from osil._prepare.batches import categories_of, technical_columns
from osil._read.lookup import listed

if TYPE_CHECKING:  # `osil cluster` runs without h5py
    from osil._prepare.prepared import Prepared

# Samples differ in their make-up too, so some dependence is expected.
_FOLLOWS, _FOLLOWS_DEPTH, _DEPTH_RATIO = 0.4, 0.7, 2
_PURE, _REPEATS = 0.9, 0.98
_MOST_OUTWEIGHED = 40  # columns; among more, one follows the clusters because the others do


def doubts(
    data: "Prepared", labels: Ints, clusters: list[str], is_users: bool = False
) -> list[str]:
    # Batches differ in depth, and one remedy serves both.
    found = [*_batches(data, labels, is_users)] or [*_depth(data, labels)]
    found += _mitochondria(data, labels, clusters)
    names = data.info.columns
    return [*found, *(repeated_columns(data.points, names, labels) if names else ())]


def repeated_columns(points: Any, names: list[str], labels: Ints) -> Iterator[str]:
    """Under Gower's distance a category counts as much as a measurement's whole range."""
    found = []
    for name, column in zip(names, points.T, strict=True):
        codes, levels = pd.factorize(column)
        if 1 < len(levels) <= labels.max() + 1:
            counts = overlaps(labels[codes >= 0], codes[codes >= 0])
            usual = counts.sum(axis=0).max()  # a rare flag is nearly pure in any clustering
            if counts.max(axis=1).sum() - usual >= _REPEATS * (counts.sum() - usual):
                found.append(name)
    if len(names) / _MOST_OUTWEIGHED <= len(found) <= len(names) / 2:
        yield (
            f"the clusters follow {listed(found)}, and may only repeat that: under Gower's "
            "distance one category can outweigh the rest. To see what else there is, --ignore it."
        )


def dependence(labels: Ints, others: Ints) -> float:
    """The mutual information beyond chance, as a share of the most that it could be."""
    both = overlaps(labels, others)

    def entropy(counts: Floats) -> float:
        shares = counts[counts > 0] / len(labels)
        return float(-shares @ np.log(shares))

    rows, columns = entropy(both.sum(axis=1)), entropy(both.sum(axis=0))
    shuffled = overlaps(np.random.default_rng(0).permutation(labels), others)
    found, chance = (rows + columns - entropy(counts) for counts in (both, shuffled))
    return (found - chance) / max(min(rows, columns) - chance, 1e-9)


def technical_codes(data: "Prepared") -> dict[str, Ints]:
    columns = dict(data.annotations.items())
    names = [*filter(None, [data.info.batch]), *technical_columns(columns, data.n)]
    return {x: categories_of(columns, x).codes for x in names if x != data.info.labels_column}


def _batches(data: "Prepared", labels: Ints, is_users: bool) -> Iterator[str]:
    codes, corrected = technical_codes(data), data.info.batch
    found = [name for name in codes if dependence(labels, codes[name]) > _FOLLOWS]
    if found:
        name = min(found, key=lambda name: (name != corrected, codes[name].max()))
        counts = overlaps(labels, codes[name])
        pure = (counts.max(axis=1) >= _PURE * counts.sum(axis=1)).sum()
        remedy = "Check whether it is technical before you read them as findings."
        if name == corrected and is_users:
            remedy = "Harmony does not change clusters that you gave or named."
        elif name == corrected:
            remedy = "Harmony has not removed that, so the batches may hold different types."
        elif data.has_genes:
            remedy = (
                f"If it is technical, and not the condition that you study, give --batch {name} "
                f"(`batch: {name}` in the study)."
            )
        others = "".join(f" They follow {other} too." for other in found if other != name)
        finding = (
            f"the clusters follow {name}"
            + f": {pure} of {len(counts)} lie in only one" * bool(pure)
        )
        yield f"{finding}. {remedy}{others}"


def _depth(data: "Prepared", labels: Ints) -> Iterator[str]:
    if (depths := data.array("uns/depths")) is None:
        return
    logged = pd.Series(np.log(depths))
    means, k = logged.groupby(labels).mean(), labels.max() + 1
    within = ((logged - means.to_numpy()[labels]) ** 2).sum() / max(len(labels) - k, 1)
    ratio = np.exp(np.ptp(means))
    if within < (1 - _FOLLOWS_DEPTH) * logged.var() and ratio > _DEPTH_RATIO:
        yield (
            f"the clusters follow sequencing depth, which differs {ratio:,.0f}-fold between them. "
            "Check that the shallow ones have markers of their own; if not, filter them out, or "
            "name the batch that sets the depth with --batch."
        )


def _mitochondria(data: "Prepared", labels: Ints, clusters: list[str]) -> Iterator[str]:
    if "osil_mito_rich" in data.annotations:
        shares = data.annotations["osil_mito_rich"].groupby(labels).mean()
        if len(rich := shares.index[shares > 0.5]):
            names = ", ".join(clusters[i] for i in rich)
            yield (
                f"most cells of cluster {names} are rich in mitochondrial "
                "reads. They were kept, as they differ in other genes too, but may be dying."
            )
