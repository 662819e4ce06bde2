"""`osil cluster`: `osil report` without the page. It prints the clusters, and writes no file."""

import sys
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from osil._autosil.search import scored_points
from osil._cli.options import custom, how_it_is_read, say, unsaved_study
from osil._core.distances.space import Space
from osil._core.errors import InputError, check_count, require, suggest
from osil._core.machine import Workers, thread_count
from osil._core.partitions import DEFAULT_K_MAX, adjusted_rand_index, feasible_ks, local_maxima
from osil._core.silhouette import points_to_report, score_partitions
from osil._core.tables import write_tsv
from osil._core.types import Flags, Ints
from osil._estimators.verdicts import instead_of_groups, negative_asw
from osil._methods.solution import Request, Solution, solve, warnings_of
from osil._methods.task import Task
from osil._prepare.embedding import embed
from osil._prepare.prepare import inferred_samples
from osil._read.decisions import some_of
from osil._read.schema import keys_of
from osil._report.doubts import followed_tallies, of_columns
from osil._study.catalogue import METHODS, Method, method_named
from osil._study.ranges import ks_of


def cluster(options: Namespace) -> None:
    method, ks = options.method or "autosil", ks_of(options.k)
    custom_methods = _custom_methods(method)
    _check(options, method, method_named(method, custom_methods))
    source, threads = options.files[0], thread_count(options.threads)
    plan, samples = inferred_samples(unsaved_study(options), source, threads)
    table, kept = samples.screened.table, samples.screened.kept
    say(*how_it_is_read(options.files, plan), f"Read {source}: {'; '.join(table.notes)}")
    points, _, metric, space, genes, _ = samples.representation
    top = options.k_max or max(DEFAULT_K_MAX, options.k_min)
    task = Task(
        points if space.measure else None,
        metric,
        space.matrix,
        feasible_ks(space.points, options.k_min, top, options.min_cluster_size),
        options.seed,
        options.min_cluster_size,
        threads,
        verbose=sys.stderr.isatty(),
        k_cap=options.k_max,
        subtypes=plan.keys.get("subtypes", False),
        expression=genes.expression if genes else None,
    )
    scored = (scored_points if method == "autosil" else points_to_report)(len(space), task.seed)
    with Workers(threads) as workers:
        request = Request(method, ks, custom_methods, scored, with_steps=False)
        solution = solve(request, task, space, workers)
        if solution.tree and not ks:
            solution = _with_levels(solution, solution.tree.levels, space, scored, workers)

    labels, silhouette = solution.labels, solution.scores[solution.k]
    doubts = [*warnings_of(method, solution), *filter(None, [negative_asw(silhouette.asw)])]
    if solution.tree and solution.tree.structure != "groups" and not ks:
        instead = instead_of_groups(solution.tree.structure, solution.k)
        doubts.append(f"Nothing is well separated: {instead}.")
    doubts += followed_tallies(samples.tallies, labels)
    if samples.shares is not None:
        doubts += of_columns(table.values, keys_of(table), labels)
    say(*(f"Warning: {doubt}" for doubt in doubts))
    obs = samples.obs[kept]
    truth = obs["label"].cat.codes.to_numpy() if "label" in obs else np.full(len(obs), -1)
    names = obs["sample"].astype(object)
    _summarise(method, solution, truth, "'" + names + "'" if samples.has_names else "row " + names)
    _write(solution, samples.obs["sample"], kept, None if options.by else samples.of_rows)
    if options.plot:
        from osil._compare.figures import overview

        asw = {k: score.asw for k, score in solution.scores.items()}
        drawn = labels, silhouette.widths, silhouette.points, embed(space)
        overview(method, asw, solution.k, *drawn, options.plot)


def _with_levels(
    solution: Solution, levels: list[Ints], space: Space, scored: Ints, workers: Workers
) -> Solution:
    """Those of AutoSil's tree."""
    by_k = {int(labels.max()) + 1: labels for labels in levels}
    others = [k for k in by_k if k != solution.k]
    scores = score_partitions(space, [by_k[k] for k in others], scored, workers)
    both = solution.scores | dict(zip(others, scores, strict=True))
    return solution._replace(labels_by_k=by_k, scores={k: both[k] for k in by_k})


def _custom_methods(method: str) -> dict[str, Any]:
    """The config is read only for a name that is not ours."""
    if method in METHODS:
        return {}
    methods = custom("custom_methods")
    if method not in methods:
        known = [*METHODS, *methods]
        raise InputError(f"--method: '{method}' is not known. {suggest(method, known)}")
    return methods


def _check(options: Namespace, name: str, method: Method) -> None:
    """Everything that can be refused before the long work."""
    check_count("--k-min", options.k_min, 2)
    k_max = DEFAULT_K_MAX if options.k_max is None and method.every_k else options.k_max
    check_count("--k-max", k_max, options.k_min, optional=True)
    check_count("--min-cluster-size", options.min_cluster_size, 1)
    if options.threads != -1:
        check_count("--threads", options.threads, 1)
    check_count("--seed", options.seed, 0)
    if options.min_cluster_size > 1 and not method.min_size:
        raise InputError(f"--min-cluster-size does not apply to {name}.")
    if options.plot:
        require("matplotlib", "--plot")
        if options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError("--plot needs a name that ends in .png, .pdf or .svg.")
        if not options.plot.parent.is_dir():
            raise InputError(f"--plot: there is no folder {options.plot.parent}.")


def _write(solution: Solution, names: pd.Series, kept: Flags, of_rows: Ints | None) -> None:
    """The rows match the file's, also if samples were left out, or averaged unasked."""
    best = solution.scores[solution.k]
    columns = {
        "cluster": pd.array(solution.labels),
        "neighbour": pd.array(best.spread(best.neighbours.astype(float), np.nan), "Int64"),
        "silhouette": best.spread(best.widths, np.nan),
    }
    if solution.tree:
        columns |= {"outlier": solution.tree.outliers, "path": solution.tree.paths}
    table = pd.DataFrame(columns, np.flatnonzero(kept)).reindex(range(len(kept)))
    table.insert(0, "sample", names)
    write_tsv(table if of_rows is None else table.reindex(of_rows), sys.stdout)


def _summarise(method: str, solution: Solution, truth: Ints, samples: pd.Series) -> None:
    known, best = truth >= 0, solution.scores[solution.k]
    asw_by_k = {k: score.asw for k, score in solution.scores.items()}
    is_a_curve = not solution.tree and len(asw_by_k) == max(asw_by_k) - min(asw_by_k) + 1
    marks = dict.fromkeys(local_maxima(asw_by_k), "  <- local maximum") if is_a_curve else {}
    marks[solution.k] = "  <- chosen"
    say("  k      ASW      ARI  sizes" if known.any() else "  k      ASW  sizes")
    for k, asw in asw_by_k.items():
        labels = solution.labels_by_k[k]
        ari = f"{adjusted_rand_index(truth[known], labels[known]):9.4f}" if known.any() else ""
        mark = marks.get(k, "")
        say(f"{k:3}{asw:9.4f}{ari}  {' '.join(map(str, np.bincount(labels)))}{mark}")
    say(*filter(None, [solution.passed_over]), f"{method}: k = {solution.k}, ASW = {best.asw:.4f}")
    outliers = solution.tree.outliers if solution.tree else np.zeros(0, bool)
    if outliers.any():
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
