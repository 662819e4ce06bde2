"""The names of the distances."""

from osil._errors import InputError, suggest

BINARY_METRICS = ("jaccard", "dice", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
# Under these, a mean of points means something.
COORDINATE_METRICS = (
    *("euclidean", "sqeuclidean", "seuclidean", "mahalanobis", "cityblock", "chebyshev"),
    *("minkowski", "cosine", "correlation", "canberra", "braycurtis", "jensenshannon", "hamming"),
)
METRICS = (*COORDINATE_METRICS, *BINARY_METRICS, "fmadogram", "precomputed")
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
    if metric not in METRICS:
        raise InputError(f"Unknown metric {metric!r}. {suggest(metric, METRICS)}")
    return metric
