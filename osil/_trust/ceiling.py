"""An upper bound on the ASW (Sträng and Dinh, arXiv 2509.08625)."""

from typing import Any

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Floats, Ints
from osil._distances.metrics import Metric
from osil._distances.space import Space, blocks, make_space


def asw_ceiling(X: Any, *, metric: Metric = "euclidean") -> float:
    """No partition, at any k, has a higher ASW. A gap to it does not show that a better one exists.

    >>> asw_ceiling([[0], [0], [5], [5]])
    1.0
    """
    space = make_space(X, metric)
    if len(space) < 3:
        raise InputError(f"The silhouette needs at least 3 samples, not {len(space)}.")
    return float(width_ceilings(space, np.arange(len(space))).mean())


def width_ceilings(space: Space, points: Ints) -> Floats:
    """At best, a point's cluster is its nearest few and its neighbour is all the rest."""
    n, ceilings = len(space), []
    mates = np.arange(1, n - 1)
    for rows in blocks(len(points), n):
        block = space.between(points[rows], slice(None))
        block[np.arange(len(block)), points[rows]] = 0
        ordered = np.sort(block, axis=1)[:, 1:]
        near = ordered.cumsum(axis=1)[:, :-1] / mates
        far = ordered[:, ::-1].cumsum(axis=1)[:, -2::-1] / mates[::-1]
        ratios = np.divide(near, far, out=np.ones_like(near), where=far > 0)
        ceilings.append(1 - ratios.min(axis=1))
    return np.concatenate(ceilings)
