"""Which methods there are, and what each needs. The Snakefile imports this, so it stays light."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Needs(NamedTuple):
    coordinates: bool = False
    limit: str | None = None  # the key in `limits` above which the method is left out


METHODS = {
    "kmeans": Needs(coordinates=True),
    "gap-kmeans": Needs(coordinates=True, limit="slow_methods"),
    "pam": Needs(limit="matrix"),
    "average": Needs(limit="matrix"),
    "single": Needs(limit="matrix"),
    "complete": Needs(limit="matrix"),
    "ward": Needs(limit="matrix"),
    "mixture": Needs(coordinates=True, limit="slow_methods"),
    "spectral": Needs(coordinates=True, limit="slow_methods"),
    "pamsil": Needs(limit="slow_methods"),
    "osil": Needs(limit="slow_methods"),
    "osil-deep": Needs(limit="matrix"),
    "fosil": Needs(),
    "fosil-sequential": Needs(limit="matrix"),
    "fosil-full": Needs(limit="matrix"),
}
_COSTS = {"matrix": "takes time or memory in n²", "slow_methods": "is too slow at this size"}


def left_out(
    methods: Iterable[str], n: int, has_coordinates: bool, limits: Mapping[str, int]
) -> dict[str, str]:
    """The methods that do not apply to a data set, each with the reason."""
    reasons = {}
    for name in methods:
        needs = METHODS[name]
        if needs.coordinates and not has_coordinates:
            reasons[name] = "needs feature coordinates, and the study's distance has none"
        elif needs.limit:
            key = "matrix" if n > limits["matrix"] else needs.limit
            if n > limits[key]:
                cost = _COSTS[needs.limit]
                reasons[name] = f"{cost}: {n:,} samples exceed limits.{key} = {limits[key]:,}"
    return reasons


def lead_method(methods: Iterable[str]) -> str:
    """The method whose result a report presents as the answer."""
    names = list(methods)
    return next(name for name in ("osil-deep", "osil", "pamsil", "fosil", *names) if name in names)
