"""`osil cluster`: `osil report` without the page. It prints the clusters, and writes no file."""

import sys
import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._cli.options import custom, how_it_is_read, say, unsaved_study
from osil._compare.methods.optimisers import as_clusterings
from osil._compare.methods.task import Clusterings, Task, run_method
from osil._core.distances.space import Space
from osil._core.errors import InputError, check_count, require, suggest
from osil._core.machine import Workers, thread_count
from osil._core.partitions import (
    DEFAULT_K_MAX,
    adjusted_rand_index,
    best_k,
    feasible_ks,
    local_maxima,
)
from osil._core.silhouette import Silhouette, points_to_report, score_partitions
from osil._core.tables import write_tsv
from osil._core.types import Flags, Ints
from osil._estimators.autosil import AutoSil
from osil._estimators.verdicts import REMEDY, NonAnswerWarning, negative_asw, non_answer
from osil._prepare.embedding import embed
from osil._prepare.prepare import inferred_samples
from osil._read.decisions import some_of
from osil._report.doubts import followed_tallies, repeated_columns
from osil._study.catalogue import CLUSTER_METHODS, FAILED, METHODS, NOISE_NOTE, Method, method_named


class _Result(NamedTuple):
    method: str
    clusterings: Clusterings
    asw: dict[int, float]
    k: int
    silhouette: Silhouette

    @property
    def labels(self) -> Ints:
        return self.clusterings.labels_by_k[self.k]


def cluster(options: Namespace) -> None:
    custom_methods = _custom_methods(options.method)
    _check(options, method_named(options.method, custom_methods))
    source, threads = options.files[0], thread_count(options.threads)
    plan, samples = inferred_samples(unsaved_study(options), source, threads)
    table, kept = samples.screened.table, samples.screened.kept
    say(*how_it_is_read(options.files, plan), f"Read {source}: {'; '.join(table.notes)}")
    points, _, metric, space, *_ = samples.representation
    low, cap = options.k or options.k_min, options.k or options.k_max
    task = Task(
        points if space.measure else None,
        metric,
        space.matrix,
        feasible_ks(space.points, low, cap or max(DEFAULT_K_MAX, low), options.min_cluster_size),
        options.seed,
        options.min_cluster_size,
        threads,
        verbose=sys.stderr.isatty(),
        k_cap=cap,
        scored=len(points_to_report(len(space), options.seed)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NonAnswerWarning)  # said below, of every method
        warnings.filterwarnings("ignore", "There are only .* distinct samples")  # said above
        if options.method == "autosil":
            result = _by_autosil(task, space, plan.keys.get("subtypes", False))
        else:
            result = _by_method(options.method, task, space, custom_methods)

    doubts = [*followed_tallies(samples.tallies, result.labels)]
    if samples.shares is not None and table.columns.names:
        doubts += repeated_columns(table.values, table.columns.names, result.labels)
    for doubt in doubts:
        say(f"Warning: {doubt}")
    obs = samples.obs[kept]
    truth = obs["label"].cat.codes.to_numpy() if "label" in obs else np.full(len(obs), -1)
    names = obs["sample"].astype(object)
    _summarise(result, truth, "'" + names + "'" if samples.has_names else "row " + names)
    _write(result, samples.obs["sample"], kept)
    if options.plot:
        from osil._compare.figures import overview

        drawn = result.labels, result.silhouette.widths, result.silhouette.points, embed(space)
        overview(result.method, result.asw, result.k, *drawn, options.plot)


def _custom_methods(method: str) -> dict[str, Any]:
    """The config is read only for a name that is not ours."""
    if method in CLUSTER_METHODS:
        return {}
    methods = custom("custom_methods")
    if method not in methods:
        known = [*CLUSTER_METHODS, *methods]
        raise InputError(f"--method: '{method}' is not known. {suggest(method, known)}")
    return methods


def _check(options: Namespace, method: Method) -> None:
    """Everything that can be refused before the long work."""
    check_count("-k", options.k, 2, optional=True)
    check_count("--k-min", options.k_min, 2)
    k_max = DEFAULT_K_MAX if options.k_max is None and method.every_k else options.k_max
    check_count("--k-max", k_max, options.k_min, optional=True)
    check_count("--min-cluster-size", options.min_cluster_size, 1)
    if options.threads != -1:
        check_count("--threads", options.threads, 1)
    check_count("--seed", options.seed, 0)
    if options.min_cluster_size > 1 and not method.min_size:
        raise InputError(f"--min-cluster-size does not apply to {options.method}.")
    if options.plot:
        require("matplotlib", "--plot")
        if options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError("--plot needs a name that ends in .png, .pdf or .svg.")
        if not options.plot.parent.is_dir():
            raise InputError(f"--plot: there is no folder {options.plot.parent}.")


def _by_autosil(task: Task, space: Space, subtypes: bool) -> _Result:
    """With the settings of a study's page."""
    model = AutoSil(
        k_min=task.ks[0],
        k_max=task.k_cap,
        metric=task.metric,
        min_cluster_size=task.min_cluster_size if task.min_cluster_size > 1 else None,
        subtypes=subtypes,
        random_state=task.seed,
        n_jobs=task.threads,
        verbose=task.verbose,
    ).fit(task.data)
    return _scored("autosil", as_clusterings(model, task), task, space)


def _by_method(method: str, task: Task, space: Space, custom_methods: dict[str, Any]) -> _Result:
    if method_named(method, custom_methods).coordinates and space.coordinates is None:
        raise InputError(f"{method} needs coordinates, and the metric '{space.metric}' has none.")
    try:
        result = _scored(method, run_method(method, task, custom_methods), task, space)
    except InputError as error:
        if method in custom_methods:
            raise InputError(f"{method} {FAILED}{error}.") from None
        raise
    if result.clusterings.noise:
        say(NOISE_NOTE.format(method))
    flaw = non_answer(result.labels, result.silhouette.spread(result.silhouette.widths, np.nan))
    if flaw:
        say(f"Warning: {method} {flaw}. {REMEDY}")
    warning = negative_asw(result.silhouette.asw)
    if warning and not result.clusterings.scores:  # the estimators have said it themselves
        say(f"Warning: {warning}")
    return result


def _scored(method: str, clusterings: Clusterings, task: Task, space: Space) -> _Result:
    if not clusterings.labels_by_k or clusterings.own_k == 1:
        raise InputError(f"{method} found no clustering in this range of k.")
    if clusterings.scores:
        asw, silhouette = clusterings.scores
        return _Result(method, clusterings, asw, clusterings.own_k or best_k(asw), silhouette)
    splits = {k: labels for k, labels in clusterings.labels_by_k.items() if labels.max() > 0}
    with Workers(task.threads) as workers:
        scored = points_to_report(len(space), task.seed)
        silhouettes = score_partitions(space, [*splits.values()], scored, workers)
    scores = dict(zip(splits, silhouettes, strict=True))
    asw = {k: score.asw for k, score in scores.items()}
    k = clusterings.own_k or best_k(asw)
    return _Result(method, clusterings, asw, k, scores[k])


def _write(result: _Result, names: pd.Series, kept: Flags) -> None:
    """A sample that was left out keeps its row, so that the rows match the file's."""
    best = result.silhouette
    columns = {
        "cluster": pd.array(result.labels),
        "neighbour": pd.array(best.spread(best.neighbours.astype(float), np.nan), "Int64"),
        "silhouette": best.spread(best.widths, np.nan),
    }
    if result.clusterings.outliers is not None:
        columns["outlier"] = result.clusterings.outliers
        columns["path"] = result.clusterings.paths
    table = pd.DataFrame(columns, np.flatnonzero(kept)).reindex(range(len(kept)))
    table.insert(0, "sample", names)
    write_tsv(table, sys.stdout)


def _summarise(result: _Result, truth: Ints, samples: pd.Series) -> None:
    known, best = truth >= 0, result.silhouette
    if result.method in METHODS:
        every_k = METHODS[result.method].every_k
    else:
        every_k = not result.clusterings.own_k
    marks = dict.fromkeys(local_maxima(result.asw), "  <- local maximum") if every_k else {}
    marks[result.k] = "  <- chosen"
    say("  k      ASW      ARI  sizes" if known.any() else "  k      ASW  sizes")
    for k, asw in result.asw.items():
        labels = result.clusterings.labels_by_k[k]
        ari = f"{adjusted_rand_index(truth[known], labels[known]):9.4f}" if known.any() else ""
        mark = marks.get(k, "")
        say(f"{k:3}{asw:9.4f}{ari}  {' '.join(map(str, np.bincount(labels)))}{mark}")
    say(f"{result.method}: k = {result.k}, ASW = {best.asw:.4f}")
    outliers = result.clusterings.outliers
    if outliers is not None and outliers.any():
        what = "outliers" if outliers.sum() > 1 else "outlier"
        which = some_of(samples[outliers].tolist(), 5)
        say(f"{outliers.sum():,} {what}, put with the nearest cluster: {which}")
    if 0 < known.sum() < len(known):
        say(f"The ARI uses the {known.sum():,} samples that have a label.")
    if len(best.points) < best.n:
        say(
            f"The ASW is estimated from {len(best.points):,} samples (standard error "
            f"{best.standard_error:.4f}); only they have a neighbour and a silhouette."
        )
