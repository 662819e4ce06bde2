"""Find, before any work, the samples of a file for which the distance is undefined."""

from collections.abc import Callable

import numpy as np

from osil._base.errors import InputError
from osil._distances.metrics import CODED_GOWER, FUNCTION
from osil._distances.space import Space, blocks

_SHARED = {"fmadogram": (2, "fewer than two times"), CODED_GOWER: (1, "no column")}
_ALWAYS_DEFINED = ("euclidean", "sqeuclidean", "cityblock", "chebyshev", "jaccard", "precomputed")
_MOST_PAIRED = 20_000  # samples with gaps; beyond that, a bad pair is named by number when met


def check_defined(space: Space, describe: Callable[[int], str]) -> None:
    if space.metric in _SHARED:
        _check_gaps(space, describe)
    elif space.measure and space.metric not in (*_ALWAYS_DEFINED, FUNCTION):  # which checks itself
        for start in range(0, len(space), 16):
            rows = space.points[start : start + 16]
            with np.errstate(all="ignore"):
                undefined = ~np.isfinite(space.measure(rows, rows).diagonal())
            if undefined.any():
                i = int(undefined.argmax())
                cause = _why_undefined(rows[i])
                raise InputError(
                    f"Sample {describe(start + i)} {cause}, so its {space.metric} distance is "
                    "undefined. Remove it, or choose another metric."
                )


def _why_undefined(row: np.ndarray) -> str:
    if not np.ptp(row):
        return "is constant" if row.any() else "is all zero"
    return "has negative values" if row.min() < 0 else "has values that are too large"


def _check_gaps(space: Space, describe: Callable[[int], str]) -> None:
    (least, few), known = _SHARED[space.metric], ~np.isnan(space.points)
    counts = known.sum(axis=1)
    if counts.min() < least:
        raise InputError(f"Sample {describe(int(counts.argmin()))} has values in {few}. Remove it.")
    gappy = np.flatnonzero(counts < known.shape[1])[:_MOST_PAIRED]
    masks = known[gappy].astype(np.float32)
    for rows in blocks(len(gappy), len(gappy) or 1):
        lacking = np.argwhere(masks[rows] @ masks.T < least)
        if len(lacking):
            first, second = gappy[rows][lacking[0, 0]], gappy[lacking[0, 1]]
            raise InputError(
                f"Samples {describe(first)} and {describe(second)} have values in {few} in common, "
                "so their distance is undefined. Remove one of them."
            )
