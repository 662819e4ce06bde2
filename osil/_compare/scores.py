"""Score a study's clusterings, test how far to trust them, and write the tables."""

import json
from typing import Any

import numpy as np
import pandas as pd

from osil._compare.results import ANSWER, Results
from osil._core.distances.space import make_space
from osil._core.errors import InputError, without_folders
from osil._core.machine import Workers, serial_blas, thread_count
from osil._core.search.local import Problem
from osil._core.silhouette import Silhouette, points_to_report, points_to_score
from osil._core.tables import write_table, write_tsv
from osil._core.types import Floats, Ints
from osil._estimators.autosil import AutoSil
from osil._estimators.null_models import DESCRIPTIONS, null_test
from osil._estimators.trust import (
    STABLE,
    UNSTABLE,
    at_same_k,
    by_eager_search,
    mean_overlaps,
    width_ceilings,
)
from osil._methods.task import Clusterings, Scores, score, silhouettes_of
from osil._prepare.prepared import Prepared
from osil._study.catalogue import FAILED, lead_method, left_out
from osil._study.files import Files

# --- Run the null test, stability and the ceiling on a study, within the configured budget.


_NULL_COLUMNS = ["k", "asw", "null_mean", "null_sd", "null_low", "null_high", "z"]


def assess(results: Results, budget: dict[str, int], seed: int, threads: int) -> None:
    data, study = results.data, results.study
    X = data.matrix() if data.points is None else data.points
    shared: dict[str, Any] = {
        "metric": data.distance,
        "min_cluster_size": study["min_cluster_size"],
        "max_samples": budget["max_samples"],
        "random_state": seed,
        "n_jobs": threads,
    }
    trust, curve = _null(X, data, budget["null_draws"], shared)
    write_table(pd.DataFrame(curve, columns=_NULL_COLUMNS), results.files.output("null.tsv"))

    rows, space = [], make_space(X, data.distance)
    settings = budget["resamples"], budget["max_samples"], seed, threads
    for method, k in results.featured:
        labels = results.labels(method)[k]
        search = _by_autosil if method == "autosil" else by_eager_search
        # What AutoSil finds depends on the number of samples, so a small draw says nothing of it.
        if method == "autosil" and data.n > budget["max_samples"]:
            overlaps = np.full(k, np.nan)
        else:
            recluster = at_same_k(search, space, labels, study["min_cluster_size"])
            overlaps = mean_overlaps(labels, recluster, *settings)
        for cluster, size in enumerate(np.bincount(labels)):
            rows.append((method, k, cluster, size, overlaps[cluster]))
    stability = pd.DataFrame(rows, columns=["method", "k", "cluster", "size", "stability"])
    write_table(stability, results.files.output("stability.tsv"))

    points = points_to_score(data.n, seed)
    trust["ceiling"] = float(width_ceilings(space, points).mean())
    trust["ceiling_samples"] = len(points)
    # The page reads these here, as importing them would load scikit-learn.
    trust |= {"stable": STABLE, "unstable": UNSTABLE}
    results.files.output("trust.json").write_text(json.dumps(trust))


def _by_autosil(problem: Problem, k: int) -> Ints:
    k = min(k, len(np.unique(problem.D.argmin(axis=1))))
    size = problem.min_size if problem.min_size > 1 else None
    return AutoSil(k, metric="precomputed", min_cluster_size=size).fit(problem.D).labels_


def _null(
    X: Floats, data: Prepared, draws: int, shared: dict[str, Any]
) -> tuple[dict[str, Any], list[tuple[float, ...]]]:
    ks = data.info.ks
    try:
        test = null_test(
            X, draws, coordinates=_on_sphere(data), k_min=ks[0], k_max=ks[-1], **shared
        )
    except InputError as error:
        return {"untested": str(error)}, []
    curve = [
        (
            k,
            test.asw_by_k[k],
            null.mean(),
            null.std(ddof=1),
            *np.quantile(null, [0.025, 0.975]),
            test.z_by_k[k],
        )
        for k, null in test.null_asw_by_k.items()
    ]
    keys = ("p_value", "calibrated_k", "null_model", "n_samples")
    record = {key: getattr(test, key) for key in keys}
    return record | {"draws": draws, "null_description": DESCRIPTIONS[test.null_model]}, curve


def _on_sphere(data: Prepared) -> Floats | None:
    if data.array("obs/lon") is None or np.isnan(data.array("obs/lon")).any():
        return None
    lon, lat = np.radians([data.array("obs/lon"), data.array("obs/lat")])
    return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


# --- Score a study's clusterings, test how far to trust them, and write the tables.


def summarise(
    files: Files,
    study: dict[str, Any],
    methods: list[str],
    custom: dict[str, Any],
    limits: dict[str, int],
    budget: dict[str, int],
    seed: int,
    threads: int,
) -> None:
    results = Results(study, files)
    clusterings, omitted = usable(results, methods, custom, limits)
    lead = lead_method(clusterings) if clusterings else None
    if lead is None or lead == "gap-kmeans" or clusterings[lead].own_k == 1:
        causes = "".join(f"{method}: {reason}. " for method, reason in omitted.items())
        raise InputError(
            f"{causes}No method that chooses k by the ASW applies to {results.name}. Add fosil."
        )
    points = points_to_report(results.data.n, seed)
    scores, silhouettes = scored(results, clusterings, points, threads)
    results.summary = {
        "scores": scores,
        "left_out": omitted,
        "scored": len(points),
        "noise": [method for method, result in clusterings.items() if result.noise],
    }
    files.output("scores.json").write_text(json.dumps(results.summary))
    if results.answer.method == ANSWER:
        answer = {ANSWER: Clusterings(results.labels(ANSWER))}
        silhouettes |= scored(results, answer, points, threads)[1]
    _write_silhouette(results, silhouettes)
    _write_distances(results, silhouettes)
    _write_scores(results)
    _write_labels(results)
    assess(results, budget, seed, threads)


def usable(
    results: Results, methods: list[str], custom: dict[str, Any], limits: dict[str, int]
) -> tuple[dict[str, Clusterings], dict[str, str]]:
    """The methods that have a result, and why each other one has none."""
    data = results.data
    omitted = left_out(methods, data.n, data.info.has_coordinates, limits, custom)
    for method in methods:
        if method in omitted:
            continue
        result = results.clusterings[method]
        if result.failure:
            omitted[method] = FAILED + without_folders(result.failure)
        elif not result.labels_by_k:
            omitted[method] = "found no clustering in the range of k"
    kept = [method for method in methods if method not in omitted]
    return {method: results.clusterings[method] for method in kept}, omitted


def scored(
    results: Results, clusterings: dict[str, Clusterings], points: Ints, threads: int
) -> tuple[dict[str, Scores], dict[bytes, Silhouette]]:
    with serial_blas(), Workers(thread_count(threads)) as workers:
        silhouettes = silhouettes_of(results.data.space(), clusterings, points, workers)
    return score(clusterings, silhouettes, results.truth), silhouettes


def _write_scores(results: Results) -> None:
    write_table(
        results.methods_table(), results.files.output("methods.tsv"), notes=results.table_notes()
    )
    rows = [
        (method, k, scores.asw[k], scores.ari[k])
        for method, scores in results.scores.items()
        for k in scores.asw
    ]
    by_k = pd.DataFrame(rows, columns=["method", "k", "asw", "ari"])
    write_table(
        by_k if results.classes else by_k.drop(columns="ari"), results.files.output("asw_by_k.tsv")
    )
    omitted = pd.DataFrame(results.summary["left_out"].items(), columns=["method", "reason"])
    write_tsv(omitted, results.files.output("left_out.tsv"))


def _write_labels(results: Results) -> None:
    samples = {"sample": results.data.obs["sample"].astype(object)}
    chosen: dict[str, Any] = {
        method: results.labels(method)[scores.estimated_k]
        for method, scores in results.scores.items()
    }
    if "autosil" in chosen:
        chosen["autosil_outlier"] = results.clusterings["autosil"].outliers
    write_tsv(pd.DataFrame(samples | chosen), results.files.output("labels.tsv"))
    every_k = {
        f"{method}_k{k}": labels
        for method in (results.lead, "autosil")
        if method in results.scores
        for k, labels in results.labels(method).items()
    }
    write_tsv(pd.DataFrame(samples | every_k), results.files.output("labels_by_k.tsv"))


def _write_silhouette(results: Results, silhouettes: dict[bytes, Silhouette]) -> None:
    names, tables = results.data.obs["sample"].to_numpy(object), []
    for method, k in results.featured:
        labels = results.labels(method)[k]
        points, widths, neighbours, *_ = silhouettes[labels.tobytes()]
        columns = {"method": method, "k": k, "sample": names[points], "cluster": labels[points]}
        tables.append(pd.DataFrame(columns | {"neighbour": neighbours, "silhouette": widths}))
    write_tsv(pd.concat(tables), results.files.output("silhouette.tsv"))


def _write_distances(results: Results, silhouettes: dict[bytes, Silhouette]) -> None:
    rows = []
    for method, k in dict.fromkeys([*results.panels, *results.featured]):
        labels = results.labels(method)[k]
        if labels.max() == 0:  # the gap statistic's "one cluster"
            continue
        means = silhouettes[labels.tobytes()].means
        assert means is not None
        for cluster, size in enumerate(np.bincount(labels)):
            row = {"method": method, "k": k, "cluster": cluster, "size": size}
            rows.append(row | {f"to_{other}": mean for other, mean in enumerate(means[cluster])})
    write_table(pd.DataFrame(rows), results.files.output("cluster_distances.tsv"))
