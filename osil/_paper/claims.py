"""Measure, on our results, each quantity that the paper states. No published value is used here."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from osil._base.partitions import local_maxima, renumber
from osil._base.types import Ints
from osil._compare.results import Results
from osil._silhouette.widths import mean_distances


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
