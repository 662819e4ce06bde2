"""A study's tree: AutoSil on the prepared data, or the clusters that the study gives."""

import json
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._answer.doubts import doubts
from osil._answer.labels import short_labels
from osil._answer.measured import agreement, central, measured, no_surer, space_of, users_answer
from osil._autosil import tree
from osil._autosil.judging import border_table, judge
from osil._autosil.params import Params
from osil._base.machine import thread_count
from osil._base.partitions import groups_under
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.metrics import Metric
from osil._distances.space import Space
from osil._estimators.answer import fit_autosil
from osil._estimators.non_answers import verdict
from osil._pipeline.files import Files
from osil._pipeline.records import digest, read_record
from osil._prepare.prepared import Prepared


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
    X: Floats = space.points
    metric: Metric = "precomputed"
    if space.measure and data.points is not None:
        X, metric = data.points, data.distance
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the verdict says it
        model = fit_autosil(
            X,
            metric,
            subtypes=data.info.subtypes,
            k_min=data.info.ks[0],
            k_cap=k_cap,
            min_size=min_size,
            seed=seed,
            threads=workers.available,
        )
    labels, structure, k = model.labels_, model.structure_, model.n_clusters_
    assert structure is not None  # only a fixed number of clusters leaves it open
    names, ari = {number: str(number) for number in range(k)}, agreement(data, labels)
    borders, table = border_table(space, labels, workers, model.outliers_), model.tree_.copy()
    clusters = table[table["is_cluster"]]
    clusters = no_surer(clusters, clusters["cluster"], borders)
    table.update(clusters)
    record = {
        "answer": verdict(k, "autosil", model.asw_, ari, structure, clusters["distinct"].sum()),
        "warnings": doubts(data, labels, [*names.values()]) if structure != "cloud" else [],
        "runner_up": model.runner_up_,
        "asw": model.asw_,
        "ari": ari,
        "search": {
            **{key: getattr(model, key) for key in ("k_min", "k_max", "min_cluster_size")},
            "draw": model._draw,
            "subtypes": model.subtypes and structure != "cloud",
        },
    }
    grown = table, model.paths_, borders, structure
    return _Grouping(
        labels, model.levels_, names, *grown, model.outliers_, model.silhouette_, record
    )


def _given(data: Prepared, space: Space, min_size: int, seed: int, workers: Workers) -> _Grouping:
    given = data.obs["cluster"].cat
    labels, texts = given.codes.to_numpy(np.int64), given.categories.tolist()
    are_numbers = all(
        x.isascii() and x.isdigit() and len(x) < 10 and x == str(int(x)) for x in texts
    )
    numbers = np.array([*map(int, texts)] if are_numbers else range(len(texts)))
    params = Params(2, data.n, min_size if min_size > 1 else None, seed, subtypes=False)
    root, borders, structure, outliers = judge(space, labels, params, workers)
    record, silhouette = measured(data, space, labels, seed, texts, workers)
    grown = tree.table(root, numbers[labels]), tree.paths(root, numbers[labels]), borders, structure
    record["answer"] = users_answer(grown[0].query("is_cluster"), "as given", record)
    names = dict(zip(numbers.tolist(), texts, strict=True))
    return _Grouping(labels, [labels], names, *grown, outliers, silhouette, record)
