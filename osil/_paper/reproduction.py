"""Each value that the paper publishes, beside ours."""

from collections.abc import Callable
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._compare.results import Results
from osil._core.errors import without_folders
from osil._core.partitions import local_maxima, renumber
from osil._core.silhouette import mean_distances
from osil._core.tables import read_tsv, write_table
from osil._core.types import Ints
from osil._paper.tables import TABLE_OF
from osil._study.catalogue import RANDOM_IN_PAPER
from osil._study.files import Files
from osil._study.results import StoredStudy
from osil._study.studies import PAPERS_STUDIES, papers_studies

# --- Measure, on our results, each quantity that the paper states. No published value is used here.


def measure(results: Results, method: str, quantity: str) -> Any:
    """Raises LookupError if the method, or the k, was not run."""
    if quantity in _MEASURES:
        return _MEASURES[quantity](results, method)
    return results.scores[method].summary(len(results.classes))[quantity]


def _variance_percent(results: Results, _: str) -> int:
    shares = results.data.array("uns/variance_shares")
    if shares is None:
        raise LookupError
    return round(100 * shares[: results.data.info.width].sum())


def _inner_maxima(results: Results, method: str) -> list[int]:
    asw = results.scores[method].asw
    return [k for k in local_maxima(asw) if min(asw) < k < max(asw)]


def _peak(k: int) -> Callable[[Results, str], bool]:
    def is_local_maximum(results: Results, method: str) -> bool:
        asw = results.scores[method].asw
        return k in local_maxima({near: asw[near] for near in (k - 1, k, k + 1)})

    return is_local_maximum


def _finds_species(results: Results, method: str) -> bool:
    labels = results.labels(method)[results.scores[method].estimated_k]
    return np.array_equal(labels, renumber(results.truth))


def _merges_two(results: Results, method: str) -> bool:
    truth, labels = results.truth, results.labels(method)[7]
    pairs = combinations(np.unique(truth), 2)
    return any(np.array_equal(labels, renumber(np.where(truth == a, b, truth))) for a, b in pairs)


def _splits_and_joins(results: Results, method: str) -> bool:
    truth, labels = results.truth, results.labels(method)[8]
    size = np.bincount(truth)[truth]
    large, small = set(labels[size == 48]), set(labels[size == 4])
    return len(large) == 2 and len(small) == 1 and small < large


def _objective_prefers(results: Results, method: str) -> bool:
    D = results.data.matrix()

    def cost(labels: Ints) -> float:
        return sum(D[np.ix_(labels == c, labels == c)].sum(axis=0).min() for c in set(labels))

    return bool(cost(results.labels(method)[8]) < cost(results.truth))


class _Clusters:
    """Sizes and mean distances of one partition."""

    def __init__(self, results: Results, method: str, k: int) -> None:
        self.labels = results.labels(method)[k]
        self.means = mean_distances(results.data.space(), self.labels)
        self.within, self.sizes = self.means.diagonal(), np.bincount(self.labels)
        self.by_size, self.by_spread = np.argsort(self.sizes), np.argsort(self.within)

    def nearest(self, cluster: int, *apart_from: int) -> int:
        others = set(range(len(self.sizes))) - {cluster, *apart_from}
        return min(others, key=lambda other: self.means[cluster, other])

    def gap(self, cluster: int, *apart_from: int) -> float:
        return self.means[cluster, self.nearest(cluster, *apart_from)]


def _at(k: int, read: Callable[[_Clusters], Any]) -> Callable[[Results, str], Any]:
    return lambda results, method: read(_Clusters(results, method, k))


def _on_corsica(results: Results, method: str) -> int:
    clusters, obs = _Clusters(results, method, 7), results.data.obs
    return int(
        ((clusters.labels == clusters.by_size[0]) & (obs["lon"] > 8) & (obs["lat"] < 43.1)).sum()
    )


def _pooled(results: Results, method: str, within: bool) -> float:
    labels = results.labels(method)[7]
    return results.data.matrix()[np.triu((labels == labels[:, None]) == within, 1)].mean()


def _looser(results: Results, method: str) -> int:
    osil = _Clusters(results, "osil", 7)
    return int((_Clusters(results, method, 7).within > osil.within[osil.by_size[-1]]).sum())


_MEASURES: dict[str, Callable[[Results, str], Any]] = {
    "variance_percent": _variance_percent,
    "samples": lambda r, _: r.data.n,
    "classes": lambda r, _: len(r.classes),
    "components": lambda r, _: r.data.info.width,
    "markers": lambda r, _: r.data.info.width,
    "genes": lambda r, _: r.data.info.genes,
    "weeks": lambda r, _: r.data.info.width,
    "finds the species": _finds_species,
    "k=7: merges two species": _merges_two,
    "k=8: splits the species of 48 and joins the species of 4 to one part": _splits_and_joins,
    "k=8: its own objective prefers this to the species": _objective_prefers,
    "above PAM at every k": lambda r, m: all(
        asw > r.scores["pam"].asw[k] for k, asw in r.scores[m].asw.items()
    ),
    "k=7: below OSil": lambda r, m: r.scores[m].asw[7] < r.scores["osil"].asw[7],
    "local maximum at k=5": _peak(5),
    "local maximum at k=7": _peak(7),
    "local maxima inside the range": _inner_maxima,
    "k=2: size of the smallest cluster": _at(2, lambda c: c.sizes.min()),
    "k=7: size of the smallest cluster": _at(7, lambda c: c.sizes.min()),
    "k=7: its stations on Corsica": _on_corsica,
    "k=7: smallest cluster, within": _at(7, lambda c: c.within[c.by_size[0]]),
    "k=7: smallest cluster, to the nearest": _at(7, lambda c: c.gap(c.by_size[0])),
    "k=7: that nearest cluster, within": _at(7, lambda c: c.within[c.nearest(c.by_size[0])]),
    "k=7: largest cluster, within": _at(7, lambda c: c.within[c.by_size[-1]]),
    "k=7: largest cluster, to the nearest": _at(7, lambda c: c.gap(c.by_size[-1])),
    "k=7: clusters looser than OSil's largest": _looser,
    "k=7: mean within distance below PAM's": lambda r, m: (
        _pooled(r, m, True) < _pooled(r, "pam", True)
    ),
    "k=7: mean between distance above PAM's": lambda r, m: (
        _pooled(r, m, False) > _pooled(r, "pam", False)
    ),
    "k=7: tightest cluster, within": _at(7, lambda c: c.within[c.by_spread[0]]),
    "k=7: second tightest cluster, within": _at(7, lambda c: c.within[c.by_spread[1]]),
    "k=7: loosest cluster, within": _at(7, lambda c: c.within[c.by_spread[-1]]),
    "k=7: between the two tightest": _at(7, lambda c: c.means[*c.by_spread[:2]]),
    "k=7: tightest cluster, to the nearest other": _at(7, lambda c: c.gap(*c.by_spread[:2])),
    "k=7: second tightest cluster, to the nearest other": _at(
        7, lambda c: c.gap(*c.by_spread[1::-1])
    ),
    "k=7: loosest cluster, to the nearest": _at(7, lambda c: c.gap(c.by_spread[-1])),
    "k=9: sizes of the two smallest clusters": _at(9, lambda c: sorted(c.sizes)[:2]),
    "k=9: smallest cluster, to the nearest": _at(9, lambda c: c.gap(c.by_size[0])),
    "k=9: second smallest cluster, to the nearest": _at(9, lambda c: c.gap(c.by_size[1])),
}


# --- Set every published figure and claim beside ours.


TOLERANCE = 0.001  # the paper prints three decimals
KEYS = ["study", "method", "quantity"]
_ONE_DRAW = "Not traced in this run: the method is random, and was not run over seeds here."
_OVER_SEEDS = {
    "kmeans": "The paper states 100 starts, as our value has. But our runs over seeds have one "
    "start each, so their range is of a weaker k-means than the paper describes.",
    "spectral": "Our value is the best of many starts of k-means; our runs over seeds have one.",
    "gap-kmeans": "The method is random. In our runs, its k-means has one start; the paper states "
    "100 starts for k-means.",
    "fosil": "The method is random. Our runs over seeds have the paper's subsamples, of a fifth of "
    "the cells.",
}
# A range over more than half of what a figure can be would hold nearly any published value.
_WIDEST_SCORE, _WIDEST_K = 0.5, 5
_ADOPTED = "The study file takes this from the paper, so it is no evidence."


def compare(files: Files, root: str, not_run: dict[str, str]) -> None:
    write_table(verdicts(files, *papers_results(root, not_run)), files.output("reproduction.tsv"))


def papers_results(root: str, not_run: dict[str, str]) -> tuple[dict[str, Results], dict[str, str]]:
    """The paper's studies that the folder holds, from any run; and why each other one is a gap.

    `not_run` says, by a study's name, why its data cannot be had.
    """
    results, gaps, ours = {}, {}, papers_studies()
    for name in PAPERS_STUDIES:
        stored = StoredStudy(name, Path(root))
        whole = all((stored.processed / x).exists() for x in ("prepared.h5ad", "scores.json"))
        if name in ours and name in not_run:
            gaps[name] = f"No data: {without_folders(not_run[name])}"
        elif name in ours and stored.is_compared and whole:
            results[name] = Results({"name": name}, stored.files())
        else:
            gaps[name] = "The paper's study has not been run in this folder."
    return results, gaps


def published_values(files: Files) -> pd.DataFrame:
    tables = read_tsv(files.input("scrna.tsv"), dtype=str)
    long = tables.melt(KEYS[:2], var_name="quantity", value_name="published", ignore_index=False)
    long["where"] = [f"Table {TABLE_OF[study]}" for study in long["study"]]
    claims = read_tsv(files.input("claims.tsv"), dtype=str).fillna("")
    return pd.concat([long.dropna().sort_index(kind="stable"), claims], ignore_index=True)


def verdicts(files: Files, results: dict[str, Results], gaps: dict[str, str]) -> pd.DataFrame:
    reasons, ranges = _reasons(files), _ranges(results)

    def judge(study: str, method: str, quantity: str, value: str) -> tuple[str, str, str]:
        if study in gaps:
            return "", "not run", gaps[study]
        try:
            ours = measure(results[study], method, quantity)
        except LookupError:
            ours = np.nan
        if isinstance(ours, float) and np.isnan(ours):
            reason = results[study].summary["left_out"].get(method)
            usual = "The settings leave out this method or this k."
            return "", "not run", f"Left out: {reason}." if reason else usual
        if _is_published(ours, value):
            if quantity == "components":
                return _text(ours), "adopted", _ADOPTED
            return _text(ours), "matches", ""
        keys = study, method, quantity
        if keys in ranges:
            low, high, count = ranges[keys]
            if low - TOLERANCE <= float(value) <= high + TOLERANCE:
                within = f"The published value is within the central 95% of {count} seeds"
                if high - low > (_WIDEST_K if quantity == "estimated_k" else _WIDEST_SCORE):
                    wide = f"{within}, but that range is too wide to be evidence."
                    return _text(ours), "inconclusive", f"{_OVER_SEEDS[method]} {wide}"
                return _text(ours), "consistent", f"{_OVER_SEEDS[method]} {within}."
        untested = method in RANDOM_IN_PAPER and keys not in ranges
        return _text(ours), "differs", reasons.get(keys, _ONE_DRAW if untested else "Not traced.")

    table = published_values(files)
    where = table.pop("where")
    rows = [*table.itertuples(index=False)]
    table[["ours", "verdict", "reason"]] = [judge(*row) for row in rows]
    table[["low", "high"]] = [ranges.get(row[:3], (np.nan, np.nan))[:2] for row in rows]
    return table.assign(where=where)


def _is_published(ours: Any, published: str) -> bool:
    if isinstance(ours, float):
        return abs(ours - float(published)) <= TOLERANCE
    return _text(ours) == published


def _reasons(files: Files) -> dict[tuple[str, ...], str]:
    """A row lists the methods and quantities that were looked at. There are no wildcards."""
    reasons = {}
    for *cells, reason in read_tsv(files.input("reasons.tsv")).fillna("").to_numpy():
        for keys in product(*(cell.split(", ") for cell in cells)):
            reasons[keys] = reason
    return reasons


def _ranges(results: dict[str, Results]) -> dict[tuple[str, ...], tuple[float, float, int]]:
    """The central 95% of each figure over the seeds, if they were run, and their number."""
    ranges: dict[tuple[str, ...], tuple[float, float, int]] = {}
    for name, study in results.items():
        if not study.files.has_input("seeds.tsv"):
            continue
        for method, runs in study.table("seeds").groupby("method"):
            figures = runs.drop(columns=["method", "seed"]).dropna(axis=1, how="all")
            for quantity, values in figures.items():
                low, high = values.quantile([0.025, 0.975])
                ranges[name, method, quantity] = low, high, len(runs)
    return ranges


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.4f}" if isinstance(value, float) else str(value)
