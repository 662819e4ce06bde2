"""A study's tree: AutoSil on the prepared data, or the clusters that the study gives."""

import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._answer.doubts import doubts
from osil._answer.labels import short_labels
from osil._answer.measured import agreement, central, measured, no_surer, space_of, users_answer
from osil._answer.outdated import set_aside_outdated
from osil._autosil import tree
from osil._autosil.judging import border_table, judge
from osil._autosil.params import Params
from osil._base.machine import thread_count
from osil._base.partitions import groups_under
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.space import Space
from osil._estimators.answer import fit_answer
from osil._estimators.non_answers import verdict
from osil._pipeline.files import Files
from osil._pipeline.stored import StoredStudy
from osil._prepare.prepared import Prepared


class _Found(NamedTuple):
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


def answer_study(
    files: Files, search: dict[str, Any], preparation: str, root: str, threads: int
) -> None:
    labels = find(files, threads=threads, **search)
    prepared = files.input("prepared.h5ad")
    study = StoredStudy(prepared.parent.name, Path(root))
    data = Prepared(prepared, search["custom_metric"])
    set_aside_outdated(study, data, labels, preparation, search["seed"])


def find(
    files: Files,
    seed: int,
    min_cluster_size: int,
    k_cap: int | None,
    threads: int,
    custom_metric: dict[str, str] | None = None,
) -> Ints:
    """Write answer.npz and answer.json, and return the clusters."""
    data = Prepared(files.input("prepared.h5ad"), custom_metric)
    space, min_size = space_of(data, bool(custom_metric)), min_cluster_size
    with Workers(thread_count(threads)) as workers:
        if "cluster" in data.obs:
            found = _given(data, space, min_size, seed, workers)
        else:
            found = _by_autosil(data, space, k_cap, min_size, seed, workers)
        leaves, leaf_of = np.unique(found.paths.astype(str), return_inverse=True)
        held = groups_under(found.tree["group"], leaves)
        centres = workers.map(lambda group: central(space, np.flatnonzero(group[leaf_of])), held)
    # Laid out like every method's file, so that the comparison reads it as one.
    arrays: dict[str, Any] = {
        "autosil.ks": [labels.max() + 1 for labels in found.levels],
        "autosil.labels": found.levels,
        "autosil.own_k": len(found.names),
        "autosil.outliers": found.outliers,
        "autosil.well_separated": found.structure == "groups",
        "autosil.structure": found.structure,
        "leaf": leaf_of,
        "silhouette": found.silhouette,
    }
    np.savez_compressed(files.output("answer.npz"), **arrays)
    table = found.tree.assign(label=short_labels(found.tree, found.names), central=centres)
    record = found.record | {
        "seed": seed,
        "leaves": leaves.tolist(),
        "tree": table.to_dict("list"),
        "borders": found.borders.to_dict("list"),
    }
    files.output("answer.json").write_text(json.dumps(record))
    return found.labels


def _by_autosil(
    data: Prepared, space: Space, k_cap: int | None, min_size: int, seed: int, workers: Workers
) -> _Found:
    X, metric = (data.points, data.distance) if space.measure else (space.points, "precomputed")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the verdict says it
        model = fit_answer(
            X,
            "autosil",
            k_min=data.info.ks[0],
            k_max=k_cap,
            metric=metric,
            min_cluster_size=min_size if min_size > 1 else None,
            subtypes=data.info.subtypes,
            random_state=seed,
            n_jobs=workers.available,
        ).model
    labels, structure, k = model.labels_, model.structure_, model.n_clusters_
    names, ari = {number: str(number) for number in range(k)}, agreement(data, labels)
    borders, table = border_table(space, labels, workers, model.outliers_), model.tree_.copy()
    clusters = table[table["is_cluster"]]
    table.update(clusters := no_surer(clusters, clusters["cluster"], borders))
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
    return _Found(labels, model.levels_, names, *grown, model.outliers_, model.silhouette_, record)


def _given(data: Prepared, space: Space, min_size: int, seed: int, workers: Workers) -> _Found:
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
    return _Found(labels, [labels], names, *grown, outliers, silhouette, record)
