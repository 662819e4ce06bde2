"""The answer: AutoSil on the prepared data, and nothing else."""

import json
from typing import Any

import numpy as np

from osil._answer.doubts import doubts
from osil._autosil.samples import some
from osil._autosil.search import search
from osil._autosil.wishes import Wishes
from osil._base.machine import thread_count
from osil._base.partitions import adjusted_rand_index, groups_under
from osil._base.types import Ints
from osil._base.workers import Workers
from osil._distances.space import Space, blocks, make_space
from osil._estimators.non_answers import verdict
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared

_CENTRAL = 5
_CANDIDATES, _REFERENCES = 2000, 100  # members that are tried for the centre, and measured to


def find(
    files: Files,
    seed: int,
    min_cluster_size: int,
    k_cap: int | None,
    threads: int,
    custom_metric: dict[str, str] | None = None,
) -> None:
    data = Prepared(files.input("prepared.h5ad"), custom_metric)
    # The steps of a count show only in the columns. A user's own metric is too slow to repeat.
    stored = data.points is None or custom_metric
    space = data.space() if stored else make_space(data.points, data.distance)
    min_size = min_cluster_size if min_cluster_size > 1 else None
    subtypes = data.info.get("subtypes", False)
    wishes = Wishes.of(space, data.info["ks"][0], k_cap, min_size, seed, subtypes)
    with Workers(thread_count(threads)) as workers:
        found = search(space, wishes, workers)
        leaves, leaf_of = np.unique(found.paths.astype(str), return_inverse=True)
        held = groups_under(found.tree["group"], leaves)
        central = workers.map(lambda own: _central(space, np.flatnonzero(own[leaf_of])), held)
    ks, own = [int(x.max()) + 1 for x in found.levels], found.scores[found.answer]
    # Laid out like every method's file, so that the comparison reads it as one.
    arrays: dict[str, Any] = {
        "autosil.ks": ks,
        "autosil.labels": found.levels,
        "autosil.own_k": ks[found.answer],
        "autosil.outliers": found.outliers,
        "autosil.well_separated": found.structure == "groups",
        "autosil.structure": found.structure,
    }
    arrays |= {"leaf": leaf_of, "silhouette": own.spread(own.widths, np.nan)}
    np.savez_compressed(files.output("answer.npz"), **arrays)
    known, ari = data.truth >= 0, None
    if known.any():
        ari = adjusted_rand_index(data.truth[known], found.levels[found.answer][known])
    record = {
        "answer": verdict(ks[found.answer], "autosil", own.asw, ari, found.structure),
        "warnings": doubts(data, found.levels[found.answer]) if found.structure != "cloud" else [],
        "runner_up": found.runner_up,
        "asw": own.asw,
        "ari": ari,
        "seed": seed,
        "leaves": leaves.tolist(),
        "tree": found.tree.assign(central=central).to_dict("list"),
    }
    files.output("answer.json").write_text(json.dumps(record))


def _central(space: Space, members: Ints) -> list[int]:
    tried, references = some(members, _CANDIDATES), some(members, _REFERENCES)
    pieces = blocks(len(tried), len(references))
    totals = np.hstack([space.between(tried[rows], references).sum(axis=1) for rows in pieces])
    return tried[np.argsort(totals, kind="stable")[:_CENTRAL]].tolist()
