"""Score a study's clusterings and write its tables."""

import json
from typing import Any

import numpy as np
import pandas as pd

from osil._errors import InputError
from osil._machine import serial_blas, thread_count
from osil._methods.catalogue import lead_method, left_out
from osil._methods.scoring import score, silhouettes_of
from osil._silhouette.widths import Silhouette, points_to_report
from osil._study.cluster import read_clusterings
from osil._study.results import Results
from osil._tables import write_table, write_tsv
from osil._workers import Workers


def summarise(
    study: dict[str, Any], methods: list[str], limits: dict[str, int], seed: int, threads: int
) -> None:
    results = Results(study)
    data = results.data
    omitted = left_out(methods, data.n, data.info["has_coordinates"], limits)
    found = {
        method: read_clusterings(results.folder / "clusters" / f"{method}.npz")
        for method in methods
        if method not in omitted
    }
    for method in [method for method, own in found.items() if not own.labels_by_k]:
        omitted[method] = "found no clustering in the range of k"
        del found[method]
    if not found or lead_method(found) == "gap-kmeans":
        raise InputError(
            f"No method that chooses k by the ASW applies to {results.name}. Add fosil."
        )
    space, points = data.space(), points_to_report(data.n, seed)
    with serial_blas(), Workers(thread_count(threads)) as workers:
        silhouettes = silhouettes_of(space, found, points, workers)
    scores = score(found, silhouettes, results.truth)
    summary = {"scores": scores, "left_out": omitted, "scored": len(points)}
    (results.folder / "scores.json").write_text(json.dumps(summary))
    _write_silhouette(results, silhouettes)
    _write_distances(results, silhouettes)
    _write_scores(results)
    _write_labels(results)


def _write_scores(results: Results) -> None:
    folder = results.reports
    write_table(results.methods_table(), folder / "methods.tsv", notes=results.table_notes())
    rows = [(m, k, s.asw[k], s.ari[k]) for m, s in results.scores.items() for k in s.asw]
    by_k = pd.DataFrame(rows, columns=["method", "k", "asw", "ari"])
    write_table(by_k if results.classes else by_k.drop(columns="ari"), folder / "asw_by_k.tsv")
    omitted = pd.DataFrame(results.summary["left_out"].items(), columns=["method", "reason"])
    write_tsv(omitted, folder / "left_out.tsv")


def _write_labels(results: Results) -> None:
    folder = results.reports
    samples = {"sample": results.data.obs["sample"].astype(object)}
    chosen: dict[str, Any] = {
        m: results.labels(m)[s.estimated_k] for m, s in results.scores.items()
    }
    if "autosil" in chosen:
        chosen["autosil_outlier"] = results.clusterings("autosil").outliers
    write_tsv(pd.DataFrame(samples | chosen), folder / "labels.tsv")
    methods = [m for m in (results.lead, "autosil") if m in results.scores]
    every_k = {f"{m}_k{k}": x for m in methods for k, x in results.labels(m).items()}
    write_tsv(pd.DataFrame(samples | every_k), folder / "labels_by_k.tsv")


def _write_silhouette(results: Results, silhouettes: dict[bytes, Silhouette]) -> None:
    names, tables = results.data.obs["sample"].to_numpy(object), []
    for method, k in results.featured:
        labels = results.labels(method)[k]
        points, widths, neighbours, *_ = silhouettes[labels.tobytes()]
        columns = {"method": method, "k": k, "sample": names[points], "cluster": labels[points]}
        tables.append(pd.DataFrame(columns | {"neighbour": neighbours, "silhouette": widths}))
    write_tsv(pd.concat(tables), results.reports / "silhouette.tsv")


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
    write_table(pd.DataFrame(rows), results.reports / "cluster_distances.tsv")
