"""Wild values: so few and so far out, as slips are, that their column would show nothing else."""

import numpy as np

from osil._core.types import Floats

_FEWEST = 12  # values, among which one can be told to be wild
_ONE_IN = 50  # values may be wild at each end, or else two
_GAP = 2  # between them and the rest, in widths of the rest
_SWOLLEN = 1.5  # the variance with them, over that without


def held(values: Floats, columns: list[int]) -> Floats:
    """With each wild value one width beyond the rest: its sample is still the most extreme."""
    result = np.array(values, float)
    for column in (result[:, j] for j in columns):
        known = np.sort(column[~np.isnan(column)])
        if len(known) >= _FEWEST:
            np.clip(column, *_bounds(known), out=column)
    return result


def _bounds(ordered: Floats) -> tuple[float, float]:
    most = max(len(ordered) // _ONE_IN, 2)
    low, high = -_last_tame(-ordered[::-1], most), _last_tame(ordered, most)
    rest = ordered[(low <= ordered) & (ordered <= high)]
    if ordered.var() <= _SWOLLEN * rest.var():
        return -np.inf, np.inf
    return 2 * low - high, 2 * high - low


def _last_tame(ordered: Floats, most: int) -> float:
    """The value before the first wide gap among the highest, unless nearly all are equal."""
    tops = ordered[-most - 1 :]
    widths = tops[:-1] - ordered[most]
    wide = np.flatnonzero((np.diff(tops) > _GAP * widths) & (widths[0] > 0))
    return float(tops[wide[0] if len(wide) else -1])
