"""The answer: AutoSil on the prepared data, and nothing else."""

import json
from typing import Any

import numpy as np

from osil._autosil.border import some
from osil._distances.space import Space, blocks
from osil._estimators.autosil import AutoSil
from osil._non_answers import verdict
from osil._partitions import adjusted_rand_index, groups_under
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared
from osil._types import Ints

_CENTRAL = 5
_CANDIDATES, _REFERENCES = 2000, 200  # members that are tried for the centre, and measured to


def find(files: Files, seed: int, min_cluster_size: int, k_cap: int | None, threads: int) -> None:
    data = Prepared(files.input("prepared.h5ad"))
    model = AutoSil(
        k_min=data.info["ks"][0],
        k_max=k_cap,
        metric=data.metric,
        min_cluster_size=min_cluster_size if min_cluster_size > 1 else None,
        random_state=seed,
        n_jobs=threads,
    ).fit(data.matrix() if data.points is None else data.points)
    leaves, leaf_of = np.unique(model.paths_.astype(str), return_inverse=True)
    space, tree = data.space(), model.tree_
    held = groups_under(tree["group"], leaves)
    tree["central"] = [_central(space, np.flatnonzero(own[leaf_of])) for own in held]
    # Laid out like every method's file, so that the comparison reads it as one.
    arrays: dict[str, Any] = {
        "autosil.ks": [*model.labels_by_k_],
        "autosil.labels": model.levels_,
        "autosil.own_k": model.n_clusters_,
        "autosil.outliers": model.outliers_,
        "autosil.well_separated": model.well_separated_,
    }
    arrays |= {"leaf": leaf_of, "silhouette": model.silhouette_}
    np.savez_compressed(files.output("answer.npz"), **arrays)
    known, ari = data.truth >= 0, None
    if known.any():
        ari = adjusted_rand_index(data.truth[known], model.labels_[known])
    record = {
        "answer": verdict(model.n_clusters_, "autosil", model.asw_, ari, model.well_separated_),
        "asw": model.asw_,
        "ari": ari,
        "seed": seed,
        "leaves": leaves.tolist(),
        "tree": tree.to_dict("list"),
    }
    files.output("answer.json").write_text(json.dumps(record))


def _central(space: Space, members: Ints) -> list[int]:
    tried, references = some(members, _CANDIDATES), some(members, _REFERENCES)
    pieces = blocks(len(tried), len(references))
    totals = np.hstack([space.between(tried[rows], references).sum(axis=1) for rows in pieces])
    return tried[np.argsort(totals, kind="stable")[:_CENTRAL]].tolist()
