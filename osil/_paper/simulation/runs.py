"""Run the simulation and its experiments, and summarise the runs."""

import logging
import time
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from osil._core.distances.space import make_space
from osil._core.partitions import renumber
from osil._core.tables import read_tsv, write_table, write_tsv
from osil._core.types import Floats, Ints
from osil._methods.task import Clusterings, Scores, Task, run_method, score, silhouettes_of
from osil._paper.simulation.generators import INFERRED, four_corners, simulate, with_outliers
from osil._study.catalogue import AS_PUBLISHED
from osil._study.files import Files

# --- Run every method on simulated data.


KS = list(range(2, 13))  # the paper's range, whatever the case studies use
MEASURES = ("asw_true_k", "ari_true_k", "asw_estimated_k", "ari_estimated_k")


def compare_methods(
    X: Floats, truth: Ints, methods: Sequence[str], seed: int, custom: Mapping[str, Any]
) -> tuple[dict[str, Clusterings], dict[str, Scores], dict[str, str]]:
    """Results and scores of the methods that worked, and the errors of those that did not."""
    space = make_space(X, "euclidean")
    task = Task(X, "euclidean", cache(space.matrix), KS, seed)
    results, errors = {}, {}
    for method in methods:
        try:
            clusterings = run_method(method, task, custom)
            if not clusterings.labels_by_k:
                raise ValueError("no clustering")
            results[method] = clusterings
        except MemoryError:  # the machine's fault, not the method's
            raise
        except Exception as error:
            logging.exception("%s failed", method)
            errors[method] = f"{type(error).__name__}: {' '.join(str(error).split())}"
    silhouettes = silhouettes_of(make_space(task.matrix(), "precomputed"), results)
    return results, score(results, silhouettes, truth), errors


def run_batch(
    files: Files,
    dgp: int,
    first: int,
    last: int,
    methods: Sequence[str],
    seed: int,
    custom: Mapping[str, Any] = {},
) -> None:
    rows = []
    for run in range(first, last + 1):
        X, truth = simulate(dgp, run, random_state=seed)
        true_k = int(truth.max()) + 1
        _, scores, errors = compare_methods(X, truth, methods, seed + run, custom)
        for method in methods:
            row: dict[str, Any] = {"dgp": dgp, "run": run, "method": method, "true_k": true_k}
            if method in scores:
                row |= scores[method].summary(true_k)
                if true_k not in scores[method].asw and not scores[method].only_estimates_k:
                    errors[method] = "no result at the true k"
            rows.append(row | {"error": errors.get(method)})
    columns = ["dgp", "run", "method", "true_k", "estimated_k", *MEASURES, "error"]
    write_tsv(
        pd.DataFrame(rows, columns=columns).astype({"estimated_k": "Int64"}),
        files.outputs[0],
        "%.9f",
    )


# --- The outlier experiment and the timings.


OUTCOMES = (
    "outliers apart",
    "an outlier attached",
    "clusters merged",
    "clusters split",
    "one cluster",
    "no result",
)
_TIMED = ("osil", "osil-deep", "fosil")


def outcome(labels: Ints | None, truth: Ints, n: int) -> str:
    """What became of the true clusters (the first n points) or, if intact, of the outliers."""
    apart, attached, merged, split, single, missing = OUTCOMES
    if labels is None or labels.max() == 0:
        return missing if labels is None else single
    if np.array_equal(renumber(labels[:n]), truth[:n]):
        return attached if np.isin(labels[n:], labels[:n]).any() else apart
    pairs = len(set(zip(truth[:n], labels[:n], strict=True)))
    return split if pairs > len(set(truth[:n])) else merged


def outliers(
    files: Files, sizes: Sequence[int], methods: Sequence[str], seed: int, custom: Mapping[str, Any]
) -> None:
    rows = []
    for n in sizes:
        for count in (1, 2):
            X, truth = with_outliers(n, count, seed)
            true_k = int(truth.max()) + 1
            results, scores, errors = compare_methods(X, truth, methods, seed, custom)
            for method in methods:
                labels = results[method].labels_by_k if method in results else {}
                k = scores[method].estimated_k if method in scores else 0
                rows.append(
                    {
                        "n": n,
                        "outliers": count,
                        "method": method,
                        "estimated_k": k or None,
                        "outcome_estimated_k": outcome(labels.get(k), truth, n),
                        "true_k": true_k,
                        "outcome_true_k": outcome(labels.get(true_k), truth, n),
                        "error": errors.get(method),
                    }
                )
    write_table(pd.DataFrame(rows).astype({"estimated_k": "Int64"}), files.output("outliers.tsv"))


def timing(files: Files, sizes: Sequence[int], seed: int) -> None:
    def seconds(method: str, n: int) -> float:
        X = four_corners(n, seed)
        task = Task(X, "euclidean", make_space(X, "euclidean").matrix, KS, seed)
        start = time.process_time()  # one thread's time, which other jobs hardly disturb
        run_method(method, task)
        return time.process_time() - start

    for method in _TIMED:  # load the kernels
        seconds(method, 25)
    rows = [(method, n, seconds(method, n)) for method in _TIMED for n in sorted(sizes)]
    write_table(pd.DataFrame(rows, columns=["method", "n", "seconds"]), files.output("timing.tsv"))


# --- From single runs to the tables of the simulation study.


KEYS = ["dgp", "method"]
PUBLISHED_RUNS = 500
CLOSE = 0.015  # a figure is close if it misses three standard errors by at most this
_ROUNDING = 0.0005  # of a published figure
# Each new method, and the paper's method that it varies.
VARIANTS = {"osil-deep": "osil", "fosil-sequential": "fosil", "fosil-full": "fosil"}
_INFERRED_NOTE = "The definitions of DGPs 6 and 9 were inferred from the published ASW."


def write_summary(files: Files) -> None:
    runs = pd.concat([read_tsv(path) for path in files.inputs if path.name.startswith("dgp")])
    runs = runs.sort_values(["dgp", "run"], kind="stable", ignore_index=True)
    summary, failures = (
        summarise(runs),
        runs.dropna(subset="error")[["dgp", "run", "method", "error"]],
    )
    count = runs["run"].nunique()
    notes = [f"{count} runs of each process; {len(failures)} fits failed.", _INFERRED_NOTE]
    write_table(summary, files.output("summary.tsv"), within="dgp", notes=notes)
    write_tsv(failures, files.output("failures.tsv"))
    write_tsv(
        compare(summary, read_tsv(files.input("simulation.tsv")), count),
        files.output("comparison.tsv"),
    )
    write_tsv(contrasts(runs), files.output("contrasts.tsv"))


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Means skip what is undefined; a failed run counts as one that missed the true k."""
    groups = runs.assign(is_right=runs["estimated_k"] == runs["true_k"]).groupby(KEYS, sort=False)
    columns: dict[str, pd.Series] = {}
    for measure in MEASURES:
        columns |= {measure: groups[measure].mean(), f"{measure}_se": groups[measure].sem()}
    return pd.DataFrame(columns | {"percent_true_k": 100 * groups["is_right"].mean()}).reset_index()


def compare(summary: pd.DataFrame, published: pd.DataFrame, runs: int) -> pd.DataFrame:
    twins = published.assign(method=published["method"].map(AS_PUBLISHED)).dropna(subset="method")
    published = pd.concat([published, twins])
    both, parts = summary.merge(published, on=KEYS, suffixes=("", "_published")), []
    for quantity in (*MEASURES, "percent_true_k"):
        ours, theirs = both[quantity], both[f"{quantity}_published"]
        if quantity in MEASURES:
            scale, errors = 1, (both[f"{quantity}_se"], both[f"{quantity}_se_published"])
        else:  # binomial, at the rate of both studies together
            rate = (runs * ours + PUBLISHED_RUNS * theirs) / (runs + PUBLISHED_RUNS)
            spread = np.sqrt(rate * (100 - rate))
            scale, errors = 100, (spread / np.sqrt(runs), spread / np.sqrt(PUBLISHED_RUNS))
        excess = (ours - theirs).abs() - 3 * np.hypot(*errors)
        cases = [excess.isna(), excess <= _ROUNDING * scale, excess <= CLOSE * scale]
        part = both[KEYS].assign(quantity=quantity, published=theirs, published_se=errors[1])
        part = part.assign(ours=ours, ours_se=errors[0])
        part["verdict"] = np.select(cases, ["undefined", "matches", "close"], "differs")
        parts.append(part.dropna(subset="published"))
    table = pd.concat(parts).sort_index(kind="stable")
    return table.assign(note=np.where(table["dgp"].isin(INFERRED), "inferred definition", ""))


def contrasts(runs: pd.DataFrame) -> pd.DataFrame:
    """Each variant less its original, paired on the same data sets."""
    rows = []
    wide = runs.pivot(index=["dgp", "run"], columns="method", values=list(MEASURES))
    for variant, original in VARIANTS.items():
        if {variant, original} <= set(runs["method"]):
            gains = wide.xs(variant, axis=1, level=1) - wide.xs(original, axis=1, level=1)
            for dgp, gain in gains.groupby("dgp"):
                values = [x for name in MEASURES for x in (gain[name].mean(), gain[name].sem())]
                rows.append((variant, original, dgp, *values))
    names = [f"gain_{name}{end}" for name in MEASURES for end in ("", "_se")]
    return pd.DataFrame(rows, columns=["method", "against", "dgp", *names])
