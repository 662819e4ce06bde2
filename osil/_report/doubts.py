"""Signs that the clusters come from how the data were made, and not from what was measured."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from osil._core.partitions import overlaps
from osil._core.types import Floats, Ints
from osil._prepare.annotations import categories_of, technical_columns
from osil._read.decisions import listed, option

if TYPE_CHECKING:  # `osil cluster` runs without h5py
    from osil._prepare.prepared import Prepared

# The `dependence` on a batch that is warned of. Samples differ in make-up too, so some is expected.
_FOLLOWS = 0.4
_FOLLOWS_DEPTH = 0.7  # of the variance of the log depth, or of the gaps, between the clusters
_DEPTH_RATIO = 2  # of the deepest cluster to the shallowest
_PURE = 0.9  # of a cluster in one batch: it then "lies in only one"
_REPEATS = 0.98  # of the samples that have their cluster's usual value in a column
_FEW, _BORNE_OUT = 2, 0.75  # columns; and the share of another's variance that they explain
_MOST_COLUMNS, _ROWS = 200, 20_000  # among more, a column follows the clusters as the others do
_SHUFFLES = 10  # of the labels, for the mutual information by chance
_ABSENT = 0.25  # the `_absence` that is warned of
_EXPECTED = 5  # samples of a batch in a cluster; the lack of fewer says nothing
_MOST_ZEROS = 1 / 4  # of the values; with more, 0 is a value like any other
_FOLLOWS_LEVEL = 1 / 2  # of the variance of the rows' means; the halves of a normal have 0.64
_MORE_GAPS = 0.1  # of the values, in one cluster than in another


def doubts(
    data: "Prepared", labels: Ints, clusters: list[str], is_users: bool = False
) -> list[str]:
    # Batches differ in depth, and one remedy serves both.
    sentences = [*_batches(data, labels, is_users)] or [*_depth(data, labels)]
    sentences += _mitochondria(data, labels, clusters)
    sentences += of_tallies(data, labels)
    if data.info.features == "measurements" and not data.info.over_time:
        values = data.array("obsm/values")  # with a column for each category
        names = data.feature_names if values is None else _columns(data)
        if len(names) <= _MOST_COLUMNS:  # before a wide X is read
            sentences += of_columns(data.array("X") if values is None else values, names, labels)
    return sentences


def of_tallies(data: "Prepared", labels: Ints) -> list[str]:
    tallies = {key: data.array(f"uns/{key}") for key in ("totals", "gaps", "levels")}
    return [*followed_tallies({key: x for key, x in tallies.items() if x is not None}, labels)]


def _columns(data: "Prepared") -> list[str]:
    if data.info.columns:
        return data.info.columns
    record = json.loads(data.array("uns/reading"))
    return record["columns"] or [f"column {j + 1}" for j in range(record["width"])]


def of_columns(values: Any, names: list[str], labels: Ints) -> list[str]:
    if not 1 < len(names) <= _MOST_COLUMNS:
        return []
    step = len(labels) // _ROWS + 1
    values, labels = np.asarray(values[::step], float), labels[::step]
    return [*_repeated_columns(values, names, labels), *_unknown_as_zero(values, names, labels)]


def _unknown_as_zero(values: Floats, names: list[str], labels: Ints) -> Iterator[str]:
    """A cluster has 0 in several columns at once, and in one of them no value comes near to 0."""
    zeros = values == 0
    if zeros.mean() > _MOST_ZEROS:
        return
    others = pd.DataFrame(np.where(zeros, np.nan, values))
    is_foreign = (others.min() > 0) & (others.min() != 1) & (others.nunique() > 2)
    is_foreign &= 4 * others.quantile(0.05) > others.median()
    for cluster in np.unique(labels):
        shared = (zeros[labels == cluster].mean(axis=0) >= _PURE) & (others.nunique() > 1)
        block = zeros[:, shared].all(axis=1)
        is_theirs = zeros[~block].sum(axis=0) < (1 - _PURE) * block.sum()
        columns = np.flatnonzero(shared & (is_foreign | is_theirs))
        if len(columns) > 1 and is_foreign[columns].any() and 1 < block.sum() < len(block) / 2:
            options = " ".join(option("missing", f"{names[j]}=0") for j in columns)
            yield (
                f"a cluster is of rows that have 0 for {listed(names[j] for j in columns)} at "
                f"once, as if that stood for unknown. To read those as gaps, give {options}."
            )
            return


def _repeated_columns(values: Floats, names: list[str], labels: Ints) -> Iterator[str]:
    """A column with few values cuts any cloud into pieces that look distinct."""
    codes = {j: pd.factorize(column)[0] for j, column in enumerate(values.T)}
    pure = [j for j, code in codes.items() if _is_pure(labels, code)]
    rest = pd.DataFrame(np.delete(values, pure, axis=1))
    # What another column would have found too is no artefact.
    repeated = [j for j in pure if not (_explained(rest, codes[j]) >= _BORNE_OUT).any()]
    are_dummies = (
        np.nansum(values[:, pure] > np.nanmin(values[:, pure], axis=0), axis=1) < 2
    ).all()
    if repeated and (len(pure) <= _FEW or are_dummies) and len(pure) < len(names):
        them = "them" if repeated[1:] else "it"
        yield (
            f"the clusters follow {listed(names[j] for j in repeated)}, and may only repeat "
            f"{them}: a column with few values cuts any cloud. To see what else there is, "
            f"--ignore {them}."
        )


def _is_pure(labels: Ints, codes: Ints) -> bool:
    """Whether no cluster mixes its values."""
    if not 0 < codes.max() <= labels.max():
        return False
    counts = overlaps(labels[codes >= 0], codes[codes >= 0])
    usual = counts.sum(axis=0).max()  # a rare flag is nearly pure in any clustering
    return bool(counts.max(axis=1).sum() - usual >= _REPEATS * (counts.sum() - usual))


def _explained(columns: pd.DataFrame, groups: Ints) -> pd.Series:
    """The share of each column's variance that lies between the groups, beyond chance."""
    residuals = columns - columns.groupby(groups).transform("mean")
    within = (residuals**2).sum() / max(len(groups) - len(np.unique(groups)), 1)
    return 1 - within / columns.var()


def _ratio_if_followed(logged: Floats, labels: Ints) -> float:
    """How many times the highest cluster's is the lowest's, if the clusters follow it; else 0."""
    if not _explained(pd.DataFrame(logged), labels)[0] > _FOLLOWS_DEPTH:
        return 0
    ratio = float(np.exp(np.ptp(pd.Series(logged).groupby(labels).mean())))
    return ratio if ratio > _DEPTH_RATIO else 0


def followed_tallies(tallies: dict[str, Floats], labels: Ints) -> Iterator[str]:
    ratio = _ratio_if_followed(np.log1p(tallies["totals"]), labels) if "totals" in tallies else 0
    if ratio:
        yield (
            f"the clusters follow the samples' totals, which differ {ratio:,.0f}-fold between "
            "them. If that is only the depth or effort of sampling, --ignore the thinnest samples."
        )
    levels = tallies.get("levels")
    if levels is not None and _explained(pd.DataFrame(levels), labels)[0] > _FOLLOWS_LEVEL:
        yield (
            "the clusters follow each row's mean, as all the columns rise and fall together. If "
            "that is only a baseline, a gain or the effort of sampling, give --metric correlation "
            "to compare the rows' shapes."
        )
    if "gaps" in tallies and _explained(pd.DataFrame(tallies["gaps"]), labels)[0] > _FOLLOWS_DEPTH:
        means = pd.Series(tallies["gaps"]).groupby(labels).mean()
        if np.ptp(means) > _MORE_GAPS:
            yield (
                f"the clusters follow the samples' gaps, which are {means.min():.0%} of the values "
                f"in one and {means.max():.0%} in another. They may only show what was not "
                "measured: --ignore the columns or samples with many gaps."
            )


def dependence(labels: Ints, others: Ints) -> float:
    """The mutual information beyond chance, as a share of the most that it could be."""
    both = overlaps(labels, others)

    def entropy(counts: Floats) -> float:
        shares = counts[counts > 0] / len(labels)
        return float(-shares @ np.log(shares))

    rows, columns = entropy(both.sum(axis=1)), entropy(both.sum(axis=0))
    rng, count = np.random.default_rng(0), _SHUFFLES if len(labels) < _ROWS else 1
    shuffled = np.mean([entropy(overlaps(rng.permutation(labels), others)) for _ in range(count)])
    mutual, chance = rows + columns - entropy(both), rows + columns - float(shuffled)
    return (mutual - chance) / max(min(rows, columns) - chance, 1e-9)


def _absence(labels: Ints, batches: Ints) -> float:
    """The share of the batches that the usual cluster lacks, though it should have many of theirs.

    Among many batches this shows a split in two, which is a small part of their entropy.
    """
    both = overlaps(labels, batches)
    expected = np.outer(both.sum(axis=1), both.sum(axis=0)) / len(labels)
    return float(expected[(expected >= _EXPECTED) & (both < expected / 10)].sum() / len(labels))


def _follow(labels: Ints, batches: Ints) -> bool:
    return dependence(labels, batches) > _FOLLOWS or _absence(labels, batches) > _ABSENT


def technical_codes(data: "Prepared") -> dict[str, Ints]:
    columns = dict(data.annotations.items())
    names = [*filter(None, [data.info.batch]), *technical_columns(columns, data.n)]
    return {x: categories_of(columns, x).codes for x in names if x != data.info.labels_column}


def _batches(data: "Prepared", labels: Ints, is_users: bool) -> Iterator[str]:
    codes, corrected = technical_codes(data), data.info.batch
    followed = [name for name in codes if _follow(labels, codes[name])]
    if followed:
        name = _to_correct(followed, codes, corrected)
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
        others = "".join(f" They follow {other} too." for other in followed if other != name)
        finding = f"the clusters follow {name}"
        if pure:
            finding += f": {pure} of {len(counts)} lie in only one"
        yield f"{finding}. {remedy}{others}"


def _to_correct(followed: list[str], codes: dict[str, Ints], corrected: str | None) -> str:
    """Of nested columns the finest, as a correction for it is one for the coarser ones too."""
    coarsest = min(followed, key=lambda name: (name != corrected, codes[name].max()))

    def lies_within(name: str) -> bool:
        counts = overlaps(codes[name], codes[coarsest])
        return bool(counts.max(axis=1).sum() >= _REPEATS * counts.sum())

    nested = [coarsest, *filter(lies_within, codes)]
    return max(nested, key=lambda name: codes[name].max())


def _depth(data: "Prepared", labels: Ints) -> Iterator[str]:
    depths = data.array("uns/depths")
    ratio = 0 if depths is None else _ratio_if_followed(np.log(depths), labels)
    if ratio:
        yield (
            f"the clusters follow sequencing depth, which differs {ratio:,.0f}-fold between them. "
            "Check that the shallow ones have markers of their own; if not, filter them out, or "
            "name the batch that sets the depth with --batch."
        )


def _mitochondria(data: "Prepared", labels: Ints, clusters: list[str]) -> Iterator[str]:
    if "osil_mito_rich" in data.annotations:
        shares = data.annotations["osil_mito_rich"].groupby(labels).mean()
        rich = shares.index[shares > 0.5]
        if len(rich):
            names = ", ".join(clusters[i] for i in rich)
            yield (
                f"most cells of cluster {names} are rich in mitochondrial "
                "reads. They were kept, as they differ in other genes too, but may be dying."
            )
