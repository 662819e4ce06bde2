"""The step `answer`: find a study's clusters, and measure them."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import tree
from osil._autosil.given_clusters import assess_clusters, border_table, weakest_border
from osil._autosil.samples import Params, subsample
from osil._autosil.search import scored_points, search
from osil._autosil.settings import DISTINCT
from osil._core.distances.space import Space, blocks, make_space
from osil._core.machine import Workers, thread_count
from osil._core.partitions import adjusted_rand_index, groups_under
from osil._core.silhouette import score_partitions
from osil._core.types import Flags, Floats, Ints
from osil._estimators.verdicts import how_many_distinct, scores_of, verdict
from osil._prepare.prepared import Prepared
from osil._report.doubts import doubts
from osil._report.stored import short_labels
from osil._study.files import Files, digest, read_record

# --- What is measured of any labelling of a study's samples, whoever made it.


_CENTRAL = 5  # samples that the page names for each group
_CANDIDATES, _REFERENCES = 2000, 100  # members that are tried for the centre, and measured to


def space_of(data: Prepared, has_custom_metric: bool) -> Space:
    """The steps of a count show only in the columns. A user's own metric is too slow to repeat."""
    if data.points is not None and not (has_custom_metric and data.info.has_matrix):
        return make_space(data.points, data.distance)
    return Space(data.matrix(), "precomputed")


def measured(
    data: Prepared,
    space: Space,
    labels: Ints,
    seed: int,
    names: list[str],
    workers: Workers,
) -> tuple[dict[str, Any], Floats]:
    """A record of the user's clusters, and their silhouettes."""
    scored = score_partitions(space, [labels], scored_points(len(labels), seed), workers)[0]
    record: dict[str, Any] = {"asw": scored.asw, "ari": agreement(data, labels)}
    record["warnings"] = doubts(data, labels, names, is_users=True)
    return record, scored.spread(scored.widths, np.nan)


def users_answer(clusters: pd.DataFrame, whose: str, record: dict[str, Any]) -> str:
    """In one line."""
    scores = scores_of(record["asw"], record["ari"])
    distinct = how_many_distinct(clusters["distinct"].sum(), len(clusters))
    return f"{len(clusters)} clusters {whose}, {scores}; {distinct}"


def no_surer(clusters: pd.DataFrame, codes: Iterable[int], borders: pd.DataFrame) -> pd.DataFrame:
    """The tree tests a cluster against whole groups, and one cluster of those may yet touch it."""
    least = np.minimum(
        clusters["separation"], [weakest_border(borders, np.array([i])) for i in codes]
    )
    return clusters.assign(separation=least, distinct=clusters["distinct"] & (least >= DISTINCT))


def agreement(data: Prepared, labels: Ints) -> float | None:
    known = data.truth >= 0
    return adjusted_rand_index(data.truth[known], labels[known]) if known.any() else None


def central(space: Space, members: Ints) -> list[int]:
    tried, references = subsample(members, _CANDIDATES), subsample(members, _REFERENCES)
    pieces = blocks(len(tried), len(references))
    totals = np.hstack([space.between(tried[rows], references).sum(axis=1) for rows in pieces])
    return tried[np.argsort(totals, kind="stable")[:_CENTRAL]].tolist()


# --- A study's tree: AutoSil on the prepared data, or the clusters that the study gives.


class _Grouping(NamedTuple):
    labels: Ints
    levels: list[Ints]
    names: dict[int, str]  # of the clusters, by their numbers in the tree
    tree: pd.DataFrame
    paths: np.ndarray
    borders: pd.DataFrame
    structure: str
    outliers: Flags
    silhouette: Floats
    record: dict[str, Any]


def made_from(prepared: str, seed: int) -> str:
    """A digest of all that the answer depends on, from that of the prepared data."""
    return digest([prepared, seed])


def find(files: Files, seed: int, threads: int) -> str:
    """Write answer.npz and answer.json. Returns what they were made from."""
    receipt = read_record(files.input("receipt.json"))
    study = receipt["study"]
    data = Prepared(files.input("prepared.h5ad"), study.get("custom_metric"))
    space, min_size = space_of(data, "custom_metric" in study), study["min_cluster_size"]
    with Workers(thread_count(threads)) as workers:
        if "cluster" in data.obs:
            grouping = _given(data, space, min_size, seed, workers)
        else:
            grouping = _by_autosil(data, space, study["k_cap"], min_size, seed, workers)
        leaves, leaf_of = np.unique(grouping.paths.astype(str), return_inverse=True)
        held = groups_under(grouping.tree["group"], leaves)
        centres = workers.map(lambda group: central(space, np.flatnonzero(group[leaf_of])), held)
    # Laid out like every method's file, so that the comparison reads it as one.
    arrays: dict[str, Any] = {
        "autosil.ks": [labels.max() + 1 for labels in grouping.levels],
        "autosil.labels": grouping.levels,
        "autosil.own_k": len(grouping.names),
        "autosil.outliers": grouping.outliers,
        "autosil.structure": grouping.structure,
        "leaf": leaf_of,
        "silhouette": grouping.silhouette,
    }
    np.savez_compressed(files.output("answer.npz"), **arrays)
    table = grouping.tree.assign(label=short_labels(grouping.tree, grouping.names), central=centres)
    record = grouping.record | {
        "seed": seed,
        "made_from": made_from(receipt["made_from"], seed),
        "leaves": leaves.tolist(),
        "tree": table.to_dict("list"),
        "borders": grouping.borders.to_dict("list"),
    }
    files.output("answer.json").write_text(json.dumps(record))
    return str(record["made_from"])


def _by_autosil(
    data: Prepared, space: Space, k_cap: int | None, min_size: int, seed: int, workers: Workers
) -> _Grouping:
    """As `AutoSil.fit`, without the second that importing scikit-learn takes."""
    k_min, least = data.info.ks[0], min_size if min_size > 1 else None  # 1 leaves it to AutoSil
    if space.measure is None:
        space = make_space(space.points, "precomputed")
    result = search(space, Params.of(space, k_min, k_cap, least, seed, data.info.subtypes), workers)
    labels, scored = result.levels[result.answer], result.scores[result.answer]
    k, ari, structure = int(labels.max()) + 1, agreement(data, labels), result.structure
    names = {number: str(number) for number in range(k)}
    borders, table = border_table(space, labels, workers, result.outliers), result.tree
    clusters = table[table["is_cluster"]]
    clusters = no_surer(clusters, clusters["cluster"], borders)
    table.update(clusters)
    record = {
        "answer": verdict(k, "autosil", scored.asw, ari, structure, clusters["distinct"].sum()),
        "warnings": doubts(data, labels, [*names.values()]) if structure != "cloud" else [],
        "runner_up": result.runner_up,
        "asw": scored.asw,
        "ari": ari,
        "search": {
            "k_min": k_min,
            "k_max": k_cap,
            "min_cluster_size": least,
            "draw": result.draw,
            "subtypes": data.info.subtypes and structure != "cloud",
        },
    }
    grown = table, result.paths, borders, structure, result.outliers
    return _Grouping(
        labels, result.levels, names, *grown, scored.spread(scored.widths, np.nan), record
    )


def _given(data: Prepared, space: Space, min_size: int, seed: int, workers: Workers) -> _Grouping:
    given = data.obs["cluster"].cat
    labels, texts = given.codes.to_numpy(np.int64), given.categories.tolist()
    are_numbers = all(
        x.isascii() and x.isdigit() and len(x) < 10 and x == str(int(x)) for x in texts
    )
    numbers = np.array([*map(int, texts)] if are_numbers else range(len(texts)))
    params = Params(2, data.n, min_size if min_size > 1 else None, seed, subtypes=False)
    root, borders, structure, outliers = assess_clusters(space, labels, params, workers)
    record, silhouette = measured(data, space, labels, seed, texts, workers)
    grown = (
        tree.table_of(root, numbers[labels]),
        tree.paths_of(root, numbers[labels]),
        borders,
        structure,
    )
    record["answer"] = users_answer(grown[0].query("is_cluster"), "as given", record)
    names = dict(zip(numbers.tolist(), texts, strict=True))
    return _Grouping(labels, [labels], names, *grown, outliers, silhouette, record)
