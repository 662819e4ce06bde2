"""How the clusters fall among the annotations: their make-up, and counts summed for each sample."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._answer.doubts import technical_codes
from osil._answer.shown import FEW_LEVELS, MOST_LEVELS
from osil._answer.stored import Answer
from osil._base.partitions import overlaps
from osil._base.tables import natural_order
from osil._base.types import Floats, Ints
from osil._prepare.counts import HAS_COUNTS
from osil._read.table import as_text

_MOST_SUMS = 1000  # columns of the pseudobulk table, unless the study asks for it
_CONDITION = re.compile(
    r"(.*[ ._-])?(condition|stim(ulation)?|treat(ment|ed)?|disease|genotype|time(point)?|tissue)",
    re.IGNORECASE,
)


class Annotation(NamedTuple):
    levels: list[str]
    codes: Ints
    counts: Floats  # atoms × levels


class Pseudobulk(NamedTuple):
    by: list[str]
    counts: pd.DataFrame
    samples: pd.DataFrame


def categories(answer: Answer, table: pd.DataFrame, asked: Sequence[str]) -> dict[str, Annotation]:
    """The annotations that sort the samples: those asked for, labels and batches first."""
    data, annotations = answer.data, {}
    labels = [data.info.labels_column, "label"]
    first = [x for x in (*asked, *labels, *_sample_columns(answer)) if x in table]
    for name in dict.fromkeys([*map(str, first), *table]):
        codes, values = pd.factorize(table[name], use_na_sentinel=False)
        is_number = name not in first and table[name].dtype.kind in "iuf"
        most = min(FEW_LEVELS if is_number else MOST_LEVELS, data.n / 2)
        if name in asked or 1 < len(values) <= most:
            texts = [as_text(value) or "(none)" for value in values]
            levels = sorted({*texts}, key=natural_order)
            codes = pd.Index(levels, object).get_indexer(texts)[codes]
            annotations[name] = Annotation(levels, codes, overlaps(answer.atom_of, codes))
    return annotations


def _sample_columns(answer: Answer) -> list[str]:
    """Those whose names say that they tell specimens or conditions apart."""
    data = answer.data
    conditions = [*filter(_CONDITION.fullmatch, data.annotations)]
    return [
        *dict.fromkeys([*filter(None, [data.info.origin]), *technical_codes(data), *conditions])
    ]


def composition(answer: Answer, annotations: dict[str, Annotation]) -> pd.DataFrame:
    rows = []
    for name, (levels, codes, _) in annotations.items():
        counts = overlaps(answer.labels, codes)
        shares = [counts / counts.sum(axis=axis, keepdims=True) for axis in (1, 0)]
        for (i, j), count in np.ndenumerate(counts):
            cluster = answer.clusters["cluster"][i], answer.names[i]
            rows.append((name, levels[j], *cluster, int(count), *(share[i, j] for share in shares)))
    columns = ["annotation", "value", "cluster", "name", "samples"]
    return pd.DataFrame(rows, columns=[*columns, "share_of_cluster", "share_of_value"])


def pseudobulk(
    answer: Answer, annotations: dict[str, Annotation], asked: Sequence[str]
) -> Pseudobulk | None:
    """A column of summed counts for each cluster in each combination of the annotations."""
    data, by = answer.data, [*asked] or [x for x in _sample_columns(answer) if x in annotations]
    if not by or not data.info.has_counts:
        return None
    keys = np.column_stack([answer.labels, *(annotations[name].codes for name in by)])
    keys, sum_of, cells = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    if len(keys) > _MOST_SUMS and not asked:
        return None
    sum_of, sums = sum_of.ravel(), np.zeros((len(keys), len(data.feature_names)))
    for rows, block in data.feature_blocks(unlogged=True):
        codes = sum_of[rows]
        add = sparse.csr_array(
            (np.ones(len(codes)), (codes, np.arange(len(codes)))), (len(keys), len(codes))
        )
        part = (add @ block).tocoo()
        sums[part.row, part.col] += part.data
    samples = answer.clusters[["cluster", "name"]].iloc[keys[:, 0]].reset_index(drop=True)
    values = {
        x: np.array(annotations[x].levels, object)[codes]
        for x, codes in zip(by, keys.T[1:], strict=True)
    }
    heads = ["|".join(parts) for parts in zip(samples["name"], *values.values(), strict=True)]
    samples = samples.assign(cells=cells)
    samples = samples.join(pd.DataFrame(values).rename(columns={x: f"{x}_given" for x in samples}))
    samples.insert(0, "column", heads, allow_duplicates=True)
    counts = pd.DataFrame((sums if (sums % 1).any() else sums.astype(np.int64)).T, columns=heads)
    counts.insert(0, "gene", np.array(data.unique_feature_names, object))
    var = data.frame("varm/annotations")
    if var is not None and HAS_COUNTS in var:
        counts = counts[var[HAS_COUNTS].to_numpy(bool)]
    return Pseudobulk(by, counts, samples)
