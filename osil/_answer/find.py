"""A study's answer: AutoSil on the prepared data."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from osil._answer.doubts import doubts
from osil._answer.names import group_names
from osil._answer.outdated import set_aside_outdated
from osil._autosil.samples import some
from osil._base.machine import thread_count
from osil._base.partitions import adjusted_rand_index, groups_under
from osil._base.types import Ints
from osil._base.workers import Workers
from osil._distances.space import Space, blocks, make_space
from osil._estimators.answer import fit_answer
from osil._estimators.non_answers import verdict
from osil._pipeline.files import Files
from osil._pipeline.records import read_record
from osil._pipeline.stored import StoredStudy
from osil._prepare.prepared import Prepared

_CENTRAL = 5
_CANDIDATES, _REFERENCES = 2000, 100  # members that are tried for the centre, and measured to


def answer_study(
    files: Files,
    search: dict[str, Any],
    names: dict[str, str],
    preparation: str,
    root: str,
    threads: int,
) -> None:
    """If the names do not fit the new answer, it fails before anything in reports/ has changed."""
    labels = find(files, threads=threads, **search)
    group_names(read_record(files.output("answer.json"))["tree"], names)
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
    # The steps of a count show only in the columns. A user's own metric is too slow to repeat.
    if data.points is not None and not (custom_metric and data.info.has_matrix):
        X, metric = data.points, data.distance
        space = make_space(X, metric)
    else:
        X, metric = data.matrix(), "precomputed"
        space = Space(X, "precomputed")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the verdict says it
        model = fit_answer(
            X,
            "autosil",
            k_min=data.info.ks[0],
            k_max=k_cap,
            metric=metric,
            min_cluster_size=min_cluster_size if min_cluster_size > 1 else None,
            subtypes=data.info.subtypes,
            random_state=seed,
            n_jobs=threads,
        ).model
    leaves, leaf_of = np.unique(model.paths_.astype(str), return_inverse=True)
    with Workers(thread_count(threads)) as workers:
        held = groups_under(model.tree_["group"], leaves)
        central = workers.map(lambda group: _central(space, np.flatnonzero(group[leaf_of])), held)
    # Laid out like every method's file, so that the comparison reads it as one.
    arrays: dict[str, Any] = {
        "autosil.ks": [*model.labels_by_k_],
        "autosil.labels": model.levels_,
        "autosil.own_k": model.n_clusters_,
        "autosil.outliers": model.outliers_,
        "autosil.well_separated": model.well_separated_,
        "autosil.structure": model.structure_,
        "leaf": leaf_of,
        "silhouette": model.silhouette_,
    }
    np.savez_compressed(files.output("answer.npz"), **arrays)
    known = data.truth >= 0
    ari = adjusted_rand_index(data.truth[known], model.labels_[known]) if known.any() else None
    record = {
        "answer": verdict(model.n_clusters_, "autosil", model.asw_, ari, model.structure_),
        "warnings": doubts(data, model.labels_) if model.structure_ != "cloud" else [],
        "runner_up": model.runner_up_,
        "asw": model.asw_,
        "ari": ari,
        "seed": seed,
        "leaves": leaves.tolist(),
        "tree": model.tree_.assign(central=central).to_dict("list"),
    }
    files.output("answer.json").write_text(json.dumps(record))
    return model.labels_


def _central(space: Space, members: Ints) -> list[int]:
    tried, references = some(members, _CANDIDATES), some(members, _REFERENCES)
    pieces = blocks(len(tried), len(references))
    totals = np.hstack([space.between(tried[rows], references).sum(axis=1) for rows in pieces])
    return tried[np.argsort(totals, kind="stable")[:_CENTRAL]].tolist()
