"""The names of the distances."""

from osil._base.errors import InputError, suggest

BINARY_METRICS = ("jaccard", "dice", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
# Under these, a mean of points means something.
COORDINATE_METRICS = (
    *("euclidean", "sqeuclidean", "seuclidean", "mahalanobis", "cityblock", "chebyshev"),
    *("minkowski", "cosine", "correlation", "canberra", "braycurtis", "jensenshannon", "hamming"),
)
METRICS = (*COORDINATE_METRICS, *BINARY_METRICS, "fmadogram", "gower", "precomputed")
CODED_GOWER = "gower, coded"  # private: Gower's distance on points that are already coded for it
WITH_GAPS = ("fmadogram", "gower", CODED_GOWER)
SHARED_VALUES = {"fmadogram": 2, "gower": 1} | dict.fromkeys(
    BINARY_METRICS, 1
)  # that two samples need, where gaps are allowed
DEFAULT_METRICS = {
    "expression": "euclidean",
    "features": "euclidean",
    "presence": "jaccard",
    "series": "fmadogram",
    "distances": "precomputed",
}
_ALIASES = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean"}


def canonical_metric(name: str) -> str:
    metric = _ALIASES.get(name, name)
    if metric not in (*METRICS, CODED_GOWER):
        raise InputError(f"Unknown metric {metric!r}. {suggest(metric, METRICS)}")
    return metric
