"""Which methods there are, and what each needs. To add one, add an entry here.

The Snakefile imports this, so it names each method's function and imports none.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Method(NamedTuple):
    function: str  # takes a Task and the options, and returns Clusterings
    options: Mapping[str, Any] = {}
    coordinates: bool = False
    limit: str | None = None  # the key in `limits` above which the method is left out
    every_k: bool = True  # false if it has results only at values of k that it finds itself
    min_size: bool = False  # whether it honours min_cluster_size
    is_random: bool = True  # whether the seed can change its result
    quick_up_to: int = 200  # samples, for which every k together takes about half a second


def _optimiser(name: str, limit: str | None, **options: Any) -> Method:
    options = {"estimator": name, **options}
    return Method("osil._methods.optimisers:optimiser", options, limit=limit, min_size=True)


def _linkage(name: str) -> Method:
    function = "osil._methods.standard:linkage"
    return Method(function, {"name": name}, limit="matrix", is_random=False, quick_up_to=3000)


METHODS = {
    "kmeans": Method("osil._methods.standard:kmeans", coordinates=True, quick_up_to=0),
    "gap-kmeans": Method(
        "osil._methods.standard:gap_kmeans",
        coordinates=True,
        limit="slow_methods",
        every_k=False,
    ),
    "pam": Method("osil._methods.standard:pam", limit="matrix", is_random=False, quick_up_to=1500),
    **{name: _linkage(name) for name in ("average", "single", "complete", "ward")},
    "mixture": Method(
        "osil._methods.mixture:mixture_by_bic",
        coordinates=True,
        limit="slow_methods",
        is_random=False,
    ),
    "spectral": Method("osil._methods.standard:spectral", coordinates=True, limit="slow_methods"),
    "kmeans-once": Method("osil._methods.standard:kmeans_once", coordinates=True),
    "spectral-once": Method(
        "osil._methods.standard:spectral_once", coordinates=True, limit="slow_methods"
    ),
    "pamsil": _optimiser("pamsil", "slow_methods")._replace(is_random=False),
    "osil": _optimiser("osil", "slow_methods", search="steepest", n_starts=1),
    "osil-deep": _optimiser("osil", "matrix")._replace(quick_up_to=100),
    "fosil": _optimiser("fosil", None),
    "fosil-sequential": _optimiser("fosil", "matrix", assignment="sequential"),
    "fosil-full": _optimiser("fosil", "matrix", selection="full"),
    "leiden": Method("osil._methods.optimisers:leiden_by_asw", limit="matrix", every_k=False),
    "autosil": Method("osil._methods.optimisers:autosil", every_k=False, min_size=True),
}
DEFAULT_METHODS = [
    *("kmeans", "gap-kmeans", "pam", "average", "single", "complete", "ward", "mixture"),
    *("spectral", "pamsil", "osil", "osil-deep", "fosil", "leiden", "autosil"),
]
# Of other packages, as under `custom_methods`, where the user may define these names anew.
PEERS: dict[str, dict[str, Any]] = {
    "hdbscan": {"call": "sklearn.cluster:HDBSCAN", "with": {"copy": True}},
    "genie": {"call": "genieclust:Genie", "k": "n_clusters"},
}
# Methods whose published figures look like those of one random start, and our versions with one.
AS_PUBLISHED = {"kmeans": "kmeans-once", "spectral": "spectral-once"}
RANDOM_IN_PAPER = ("kmeans", "gap-kmeans", "spectral", "fosil")
FAILED = "failed: "  # how the reason starts, if a method that applies has no result
NOISE_NOTE = "The samples that {} calls noise (-1) count as one cluster."
_COSTS = {"matrix": "takes time or memory in n²", "slow_methods": "is too slow at this size"}


def is_peer(entry: Mapping[str, Any]) -> bool:
    return any(entry["call"] == peer["call"] for peer in PEERS.values())


def method_named(name: str, custom: Mapping[str, Any]) -> Method:
    """One of ours, or of the config's `custom_methods`."""
    if name in METHODS:
        return METHODS[name]
    entry = custom[name]
    arguments = entry.get("with", {})
    usual = "distances" if arguments.get("metric") == "precomputed" else "points"
    on_points = entry.get("input", usual) == "points"
    return Method(
        "osil._methods.custom:custom_method",
        {"call": entry["call"], "k": entry.get("k"), "arguments": arguments}
        | {"on_points": on_points},
        coordinates=on_points,
        limit=None if on_points else "matrix",
        every_k="k" in entry,
        is_random=not is_peer(entry),
        quick_up_to=0,
    )


def left_out(
    methods: Iterable[str],
    n: int,
    has_coordinates: bool,
    limits: Mapping[str, int],
    custom: Mapping[str, Any] = {},
) -> dict[str, str]:
    """The methods that do not apply to a data set, each with the reason."""
    reasons = {}
    for name in methods:
        needs = method_named(name, custom)
        if needs.coordinates and not has_coordinates:
            reasons[name] = "needs feature coordinates, and the study's distance has none"
        elif needs.limit:
            key = "matrix" if n > limits["matrix"] else needs.limit
            if n > limits[key]:
                cost = _COSTS[needs.limit]
                reasons[name] = f"{cost}: {n:,} samples exceed limits.{key} = {limits[key]:,}"
    return reasons


def jobs(methods: Iterable[str]) -> dict[str, list[str]]:
    """The methods of each job. Ours share one, as starting a process costs more than most do."""
    by_job = defaultdict(list)
    for name in methods:
        if name not in METHODS:  # so that an edit of its code reruns no other
            by_job[f"custom-{name}"].append(name)
        else:
            by_job["together"].append(name)
    return by_job


def lead_method(methods: Iterable[str]) -> str:
    """The method that stands for the highest ASW in a comparison."""
    names = list(methods)
    return next(name for name in ("osil-deep", "osil", "pamsil", "fosil", *names) if name in names)
