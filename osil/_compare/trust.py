"""Run the null test, stability and the ceiling on a study, within the configured budget."""

import json
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._base.tables import write_table
from osil._base.types import Floats, Ints
from osil._compare.results import Results
from osil._distances.space import make_space
from osil._estimators.autosil import AutoSil
from osil._prepare.prepared import Prepared
from osil._search.local import Problem
from osil._silhouette.widths import points_to_score
from osil._trust.ceiling import width_ceilings
from osil._trust.null import null_test
from osil._trust.null_models import DESCRIPTIONS
from osil._trust.stability import STABLE, UNSTABLE, at_same_k, by_eager_search, mean_overlaps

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
