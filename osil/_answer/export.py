"""Hand the answer back as tables."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.markers import markers
from osil._answer.stored import Answer
from osil._base.tables import write_tsv
from osil._pipeline.files import Files

_MARKER_COLUMNS = [
    *("method", "k", "cluster", "rank", "feature"),
    *("score", "mean_inside", "mean_outside", "column", "id", "name"),
]


def export(answer: Answer, files: Files) -> None:
    samples = answer.data.obs["sample"].to_numpy(object)
    columns = {
        "sample": samples,
        "cluster": answer.numbers,
        "name": answer.named_labels.astype(object),
        "path": answer.paths,
        "silhouette": answer.silhouette,
        "outlier": answer.outliers,
    }
    if answer.data.info.origin:
        columns["source"] = answer.data.annotations[answer.data.info.origin].to_numpy(object)
    write_tsv(pd.DataFrame(columns), files.output("clusters.tsv"))
    write_tsv(answer.data.dropped, files.output("dropped.tsv"))
    write_tsv(answer.named_tree, files.output("tree.tsv"))
    write_tsv(named_borders(answer), files.output("borders.tsv"))
    write_tsv(marker_table(answer), files.output("markers.tsv"))


def named_borders(answer: Answer) -> pd.DataFrame:
    names, borders = dict(enumerate(answer.names)), answer.borders
    return borders.assign(**{side: borders[side].map(names) for side in ("first", "second")})


def marker_table(answer: Answer) -> pd.DataFrame:
    """Each cluster against all other samples: the user's alone, or AutoSil's at each level."""
    data, method = answer.data, "user" if answer.is_users else "autosil"
    if not data.feature_names:
        return pd.DataFrame(columns=_MARKER_COLUMNS)

    @cache  # most clusters are in several levels
    def markers_of(atoms: tuple[bool, ...]) -> list[tuple[Any, ...]]:
        members, ids = np.array(atoms), data.feature_ids
        columns, scores, inside, outside = markers(answer.profile, members, ~members, data)
        return [
            (data.feature_names[j], score, inside.mean[j], outside.mean[j], j + 1, ids and ids[j])
            for j, score in zip(columns, scores, strict=True)
        ]

    rows, levels = [], ({} if answer.is_users else answer.levels) | {answer.k: answer.labels}
    for k, labels in levels.items():
        of_atom = answer.of_atoms(labels)
        for i in range(k):
            number = answer.clusters["cluster"][i] if k == answer.k else i
            name = answer.names[i] if k == answer.k else None
            for rank, marker in enumerate(markers_of(tuple(of_atom == i)), 1):
                rows.append((method, k, number, rank, *marker, name))
    return pd.DataFrame(rows, columns=_MARKER_COLUMNS)
