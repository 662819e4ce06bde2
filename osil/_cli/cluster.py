"""`osil cluster`."""

import io
import sys
from argparse import Namespace

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from osil._arguments import check_count
from osil._distances.embedding import embed
from osil._distances.space import Space, make_space
from osil._errors import InputError, require
from osil._machine import thread_count
from osil._methods.catalogue import METHODS
from osil._methods.run import Task, run_method
from osil._metrics import BINARY_METRICS, canonical_metric
from osil._partitions import best_k, feasible_ks, local_maxima
from osil._read.annotations import read_labels
from osil._read.samples import read_samples
from osil._read.table import Options, Table
from osil._silhouette.widths import Silhouette, points_to_report, score_partitions
from osil._tables import write_tsv
from osil._types import Ints, LabelsByK
from osil._workers import Workers

_DEFAULT_METHOD_LIMIT = 10_000


def cluster(options: Namespace) -> None:
    _check(options)
    table = _read(options)
    n = table.values.shape[0]
    truth = np.full(n, -1)
    if options.labels:
        truth = pd.Categorical(read_labels(table, options.file, {"column": options.labels})).codes
    _say(f"{options.file}: {'; '.join(table.notes)}")

    space = make_space(table.values, options.metric)
    method = _method(options.method, space)
    low, high = options.k or options.k_min, options.k or options.k_max
    ks = feasible_ks(space.points, low, high, options.min_cluster_size)
    threads = thread_count(options.threads)
    points = table.values.astype(float, copy=False) if space.measure else None
    settings = options.seed, options.min_cluster_size, threads, sys.stderr.isatty()
    found = run_method(method, Task(points, space.metric, space.matrix, ks, *settings))
    labels = {k: x for k, x in found.labels_by_k.items() if x.max() > 0}
    with Workers(threads) as workers:
        scored = points_to_report(n, options.seed)
        silhouettes = score_partitions(space, [*labels.values()], scored, workers)
    scores = dict(zip(labels, silhouettes, strict=True))
    asw = {k: score.asw for k, score in scores.items()}
    k = found.own_k or best_k(asw)

    _summarise(method, labels, scores, k, truth)
    best = scores[k]
    result = {
        "sample": table.rows.names or range(1, n + 1),
        "cluster": labels[k],
        "neighbour": pd.array(best.spread(best.neighbours.astype(float), np.nan), "Int64"),
        "silhouette": best.spread(best.widths, np.nan),
    }
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale, like every other table
    write_tsv(pd.DataFrame(result), sys.stdout)
    if options.plot:
        from osil._figures.overview import overview

        overview(method, asw, k, labels[k], best.widths, scored, embed(space), options.plot)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _check(options: Namespace) -> None:
    """Everything that can be refused before the long work."""
    options.metric = canonical_metric(options.metric)
    check_count("-k", options.k, 2, optional=True)
    check_count("--k-min", options.k_min, 2)
    check_count("--k-max", options.k_max, options.k_min)
    check_count("--min-cluster-size", options.min_cluster_size, 1)
    if options.threads != -1:
        check_count("--threads", options.threads, 1)
    check_count("--seed", options.seed, 0)
    if options.min_cluster_size > 1 and "sil" not in (options.method or "osil"):
        raise InputError(f"--min-cluster-size does not apply to {options.method}.")
    if options.plot:
        require("matplotlib", "--plot")
        if options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError("--plot needs a name that ends in .png, .pdf or .svg.")
        if not options.plot.parent.is_dir():
            raise InputError(f"--plot: there is no folder {options.plot.parent}.")


def _read(options: Namespace) -> Table:
    kinds = {"precomputed": "distances", "fmadogram": "series"}
    reading = Options(
        kind="presence"
        if options.metric in BINARY_METRICS
        else kinds.get(options.metric, "features"),
        select=options.select,
        samples_in="columns" if options.transpose else "rows",
        header=options.header,
        decimal=options.decimal,
        id_column=False if options.id_column == "none" else options.id_column,
        ignore=options.ignore,
        annotations=[options.labels] if options.labels else [],
    )
    return read_samples(options.file, reading)


def _method(name: str | None, space: Space) -> str:
    if name is None and len(space) > _DEFAULT_METHOD_LIMIT:
        raise InputError(
            f"For {len(space):,} samples, use --method fosil. Or insist on --method osil-deep, "
            f"which needs {16 * len(space) ** 2 / 2**30:,.0f} GiB and time that grows with n²."
        )
    if name and METHODS[name].coordinates and space.coordinates is None:
        raise InputError(f"{name} needs coordinates, and the metric '{space.metric}' has none.")
    return name or "osil-deep"


def _summarise(
    method: str, labels: LabelsByK, scores: dict[int, Silhouette], chosen: int, truth: Ints
) -> None:
    known, best = truth >= 0, scores[chosen]
    peaks = local_maxima({k: score.asw for k, score in scores.items()})
    _say(f"  k      ASW{'      ARI' * bool(known.any())}  sizes")
    for k, score in scores.items():
        ari = f"{adjusted_rand_score(truth[known], labels[k][known]):9.4f}" if known.any() else ""
        mark = "  <- chosen" if k == chosen else "  <- local maximum" * (k in peaks)
        _say(f"{k:3}{score.asw:9.4f}{ari}  {' '.join(map(str, np.bincount(labels[k])))}{mark}")
    _say(f"{method}: k = {chosen}, ASW = {best.asw:.4f}")
    if 0 < known.sum() < len(known):
        _say(f"The ARI uses the {known.sum():,} samples that have a label.")
    if len(best.points) < best.n:
        _say(
            f"The ASW is estimated from {len(best.points):,} samples (standard error "
            f"{best.standard_error:.4f}); only they have a neighbour and a silhouette."
        )
