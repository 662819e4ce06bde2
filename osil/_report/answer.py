"""The step `answer`: find a study's clusters, and measure them."""

import json

import numpy as np
import pandas as pd

from osil._autosil.given_clusters import assess_clusters
from osil._autosil.samples import Params, subsample
from osil._autosil.search import Found, Tree, scored_points
from osil._core.distances.space import Space, blocks, make_space
from osil._core.errors import InputError
from osil._core.machine import Workers, thread_count
from osil._core.partitions import adjusted_rand_index, groups_under
from osil._core.silhouette import Silhouette, score_partitions
from osil._core.types import Ints
from osil._estimators.verdicts import answer_line
from osil._methods.solution import Request, Solution, solve, warnings_of
from osil._methods.task import Task
from osil._prepare.prepared import Prepared
from osil._report.doubts import doubts, of_tallies
from osil._report.stored import short_labels
from osil._study.catalogue import method_named
from osil._study.files import Files, digest, read_record
from osil._study.ranges import ks_of
from osil._study.yaml_files import Settings

# --- What is measured of any labelling of a study's samples, whoever made it.


_CENTRAL = 5  # samples that the page names for each group
_CANDIDATES, _PAIRS = 2000, 250_000  # members that are tried for the centre; distances to others


def space_of(data: Prepared, has_custom_metric: bool) -> Space:
    """The steps of a count show only in the columns. A user's own metric is too slow to repeat."""
    if data.points is not None and not (has_custom_metric and data.info.has_matrix):
        return make_space(data.points, data.distance)
    return Space(data.matrix(), "precomputed")


def silhouette_of(space: Space, labels: Ints, seed: int, workers: Workers) -> Silhouette:
    return score_partitions(space, [labels], scored_points(len(labels), seed), workers, True)[0]


def measures(data: Prepared, labels: Ints, scored: Silhouette) -> Settings:
    assert scored.means is not None
    return {"asw": scored.asw, "ari": agreement(data, labels), "distances": scored.means.tolist()}


def agreement(data: Prepared, labels: Ints) -> float | None:
    known = data.truth >= 0
    return adjusted_rand_index(data.truth[known], labels[known]) if known.any() else None


def central(space: Space, members: Ints) -> list[int]:
    """Those with the least mean distance to the others: exactly, among up to 500."""
    tried = subsample(members, _CANDIDATES)
    references = subsample(members, _PAIRS // max(len(tried), 1))
    pieces = blocks(len(tried), len(references))
    totals = np.hstack([space.between(tried[rows], references).sum(axis=1) for rows in pieces])
    return tried[np.argsort(totals, kind="stable")[:_CENTRAL]].tolist()


# --- A study's answer: its method at its k, or the clusters that it gives.


def made_from(prepared: str, choice: Settings, seed: int) -> str:
    """A digest of all that the answer depends on, from that of the prepared data."""
    return digest([prepared, choice, seed])


def find(files: Files, choice: Settings, limits: Settings, seed: int, threads: int) -> str:
    """Write answer.npz and answer.json. Returns what they were made from."""
    receipt = read_record(files.input("receipt.json"))
    study = receipt["study"] | choice
    data = Prepared(files.input("prepared.h5ad"), study.get("custom_metric"))
    space, min_size = space_of(data, "custom_metric" in study), study["min_cluster_size"]
    params = Params(min_size if min_size > 1 else None, seed)
    with Workers(thread_count(threads)) as workers:
        if "cluster" in data.obs:
            solution, names = _given(data, space, seed, workers)
        else:
            solution = solved(data, space, study, limits, seed, workers)
            names = {number: str(number) for number in range(solution.k)}
        labels, scored = solution.labels, solution.scores[solution.k]
        tree = solution.tree or assess_clusters(space, labels, params, workers, np.array([*names]))
        table = tree.table
        leaves, leaf_of = np.unique(tree.paths.astype(str), return_inverse=True)
        held = groups_under(table["group"], leaves)
        centres = workers.map(lambda group: central(space, np.flatnonzero(group[leaf_of])), held)
    small = np.min_scalar_type(max(solution.labels_by_k))
    np.savez_compressed(
        files.output("answer.npz"),
        labels=labels,
        levels=tree.levels,
        steps=np.array([*solution.labels_by_k.values()], small),
        outliers=tree.outliers,
        leaf=leaf_of,
        silhouette=scored.spread(scored.widths, np.nan),
    )
    record = measures(data, labels, scored) | _account(data, study, solution, tree)
    record |= {
        "answer": _line(record, table.query("is_cluster")),
        "warnings": _warnings(data, record, solution, [*names.values()]),
        "seed": seed,
        "made_from": made_from(receipt["made_from"], choice, seed),
        "leaves": leaves.tolist(),
        "tree": table.assign(label=short_labels(table, names), central=centres).to_dict("list"),
        "borders": tree.borders.to_dict("list"),
    }
    files.output("answer.json").write_text(json.dumps(record))
    return str(record["made_from"])


def solved(
    data: Prepared,
    space: Space,
    study: Settings,
    limits: Settings,
    seed: int,
    workers: Workers,
    with_steps: bool = True,
) -> Solution:
    name = study.get("method", "autosil")
    custom = {name: study["custom_method"]} if "custom_method" in study else {}
    if method_named(name, custom).limit and data.n > limits["matrix"]:
        raise InputError(
            f"{name} takes time or memory in n², and {data.n:,} samples exceed limits.matrix = "
            f"{limits['matrix']:,}. Choose autosil, fosil or kmeans, or raise that limit in "
            "config/config.yaml."
        )
    request = Request(name, ks_of(study.get("k")), custom, scored_points(data.n, seed), with_steps)
    return solve(request, Task.of(data, study, seed, workers.available), space, workers)


def _given(
    data: Prepared, space: Space, seed: int, workers: Workers
) -> tuple[Solution, dict[int, str]]:
    """Also their names, by their numbers in the tree."""
    given = data.obs["cluster"].cat
    labels, texts = given.codes.to_numpy(np.int64), given.categories.tolist()
    are_numbers = all(
        x.isascii() and x.isdigit() and len(x) < 10 and x == str(int(x)) for x in texts
    )
    k, numbers = len(texts), map(int, texts) if are_numbers else range(len(texts))
    solution = Solution(k, {k: labels}, {k: silhouette_of(space, labels, seed, workers)})
    return solution, dict(zip(numbers, texts, strict=True))


def _account(data: Prepared, study: Settings, solution: Solution, tree: Tree) -> Settings:
    """How the answer was come by."""
    method = "given" if "cluster" in data.obs else study.get("method", "autosil")
    ks, found = ks_of(study.get("k")), solution.found
    asked = ks and (str(ks[0]) if len(ks) == 1 else f"{ks[0]}-{ks[-1]}")
    is_usual = method == "given" or (method == "autosil" and not ks)
    steps = [
        {"k": k, "asw": solution.scores[k].asw, "ari": agreement(data, labels)}
        for k, labels in solution.labels_by_k.items()
    ]
    return {
        "method": method,
        "asked": asked,
        "choice": "" if is_usual else f"--method {method} -k {asked or 'auto'}",
        "is_chosen": not is_usual or bool(found and found.k != solution.k),
        "passed_over": solution.passed_over,
        "by_asw": solution.by_asw,
        "structure": tree.structure,
        "runner_up": tree.runner_up,
        "steps": steps,
        "search": found and _search(found),
        "own_genes": [*tree.own_genes.items()],
    }


def _search(found: Found) -> Settings:
    counts = {"k": found.k, "types": found.k_of_types}
    return counts | {"draw": found.first.draw, "is_thin": found.borders.is_thin}


def _line(record: Settings, clusters: pd.DataFrame) -> str:
    whose = "as given" if record["method"] == "given" else f"by {record['method']}"
    is_own_finding = record["method"] == "autosil" and not record["is_chosen"]
    structure = record["structure"] if is_own_finding else "groups"
    return answer_line(clusters["distinct"], whose, record["asw"], record["ari"], structure)


def _warnings(data: Prepared, record: Settings, solution: Solution, names: list[str]) -> list[str]:
    if record["method"] == "given":
        return doubts(data, solution.labels, names, is_users=True)
    if record["structure"] == "cloud" and not record["is_chosen"]:
        return of_tallies(data, solution.labels)  # nothing is claimed, but these may hide groups
    return [*warnings_of(record["method"], solution), *doubts(data, solution.labels, names)]
