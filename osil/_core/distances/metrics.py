"""The names of the distances."""

from collections.abc import Callable, Collection
from typing import Any

from osil._core.errors import InputError, suggest

Metric = str | Callable[[Any, Any], float]

BINARY_METRICS = ("jaccard", "dice", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
# Under these, a mean of points means something.
COORDINATE_METRICS = (
    *("euclidean", "sqeuclidean", "seuclidean", "mahalanobis", "cityblock", "chebyshev"),
    *("minkowski", "cosine", "correlation", "canberra", "braycurtis", "jensenshannon", "hamming"),
)
METRICS = (*COORDINATE_METRICS, *BINARY_METRICS, "fmadogram", "gower", "precomputed")
CODED_GOWER = "gower, coded"  # private: Gower's distance on points that are already coded for it
FUNCTION = "a function"  # private: stands for any metric that the user wrote
WITH_GAPS = ("fmadogram", "gower", CODED_GOWER)
# How many values two samples must share, where gaps are allowed.
SHARED_VALUES = {"fmadogram": 2, "gower": 1} | dict.fromkeys(BINARY_METRICS, 1)
DEFAULT_METRICS = {
    "expression": "euclidean",
    "features": "euclidean",
    "presence": "jaccard",
    "series": "fmadogram",
    "distances": "precomputed",
}
ALIASES = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean"}


def canonical_metric(name: str, custom: Collection[str] = ()) -> str:
    metric, known = ALIASES.get(name, name), (*METRICS, *custom)
    if metric not in (*known, CODED_GOWER):
        raise InputError(f"Unknown metric {metric!r}. {suggest(metric, known)}")
    return metric


def has_coordinates(metric: str) -> bool:
    """A metric of the user's own is taken to measure coordinates."""
    return metric in COORDINATE_METRICS or metric not in (*METRICS, CODED_GOWER)
