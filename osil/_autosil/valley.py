"""The valley between the margins of two groups."""

import math

import numpy as np

from osil._autosil import settings
from osil._base.types import Floats, Ints

_CENTRES = np.linspace(0, 1, 41)  # of the windows, which overlap at any size


def valley(low: Floats, high: Floats, errors: float, step: float) -> float:
    """The lowest density between two sets of margins, as a share of the lower peak beside it.

    Counts are raised by `errors` standard errors. No valley is narrower than `step`, which is a
    share of the way between the medians.
    """
    first, second = (np.quantile(side, [0.25, 0.5, 0.75]) for side in (low, high))
    if second[0] <= first[2]:  # their middle halves overlap, and any dip between them is noise
        return 1.0
    start, end = first[1], second[1]
    low, high = ((side - start) / (end - start) for side in (low, high))
    line = np.sort(np.r_[low, high])
    reach = max(settings.WINDOW / math.log(len(line)), step)
    counts = line.searchsorted(_CENTRES + reach) - line.searchsorted(_CENTRES - reach)
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    lowest = (_upper_limit(counts, errors) / np.maximum(peaks, 1)).min()
    # A few samples fill no window, but a gap much wider than either group would have held many.
    gap, width = high.min() - low.max() - step, max(np.ptp(low), np.ptp(high), step)
    if gap > 0:
        few = max(min(len(low), len(high)) - 1, 1)
        lowest = min(lowest, _upper_limit(0, errors) * width / gap / few)
    return float(lowest)


def _upper_limit(count: Ints | int, errors: float) -> Floats:
    """On Anscombe's scale, where the standard error of a count is a half."""
    return (np.sqrt(count + 3 / 8) + errors / 2) ** 2
