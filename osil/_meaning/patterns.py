"""What the values of a row or column look like."""

from typing import Any

import numpy as np
from scipy import sparse

from osil._read.text.numbers import fraction_shares
from osil._read.vocabulary import CALENDAR, calendar

EDGE = 6  # annotations and counters stand within so many places of a table's edge
LOGGED_BELOW = 25  # log2 of a million is 20
_WHOLE = 1 / 3  # of the positive values, which estimated counts have whole
_SAME_TOTAL = 0.01  # by which the totals of normalised samples may differ
_LOOKED_AT = 10**6  # values


def is_whole(values: np.ndarray, gaps: bool = False) -> bool:
    values = values[~np.isnan(values)] if gaps else values
    return bool(np.isfinite(values).all() and (values % 1 == 0).all())


def is_whole_and_distinct(values: np.ndarray) -> bool:
    return is_whole(values) and len(np.unique(values)) == len(values)


def counts_up(values: np.ndarray) -> bool:
    """Whether these are 0, 1, 2… or 1, 2, 3…"""
    return bool(len(values) > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def edges(count: int, depth: int = EDGE) -> list[int]:
    return sorted({*range(min(depth, count)), *range(max(count - depth, 0), count)})


def is_sum(total: np.ndarray, parts: np.ndarray) -> bool:
    """Whether the filled cells are the sums of the rows of `parts`, to rounding."""
    filled = np.isfinite(total)
    if not filled.any() or 2 * np.count_nonzero(total[filled]) < filled.sum():
        return False
    with np.errstate(all="ignore"):  # one cell mostly settles it, and is quick
        return all(
            np.allclose(total[cells], np.nansum(parts[:, cells], axis=0, dtype=float), 2e-3, 0)
            for cells in ([filled.argmax()], filled)
        )


def is_named_calendar(name: str, values: np.ndarray) -> bool:
    unit = calendar(name)
    if not unit or not values.size:
        return False
    _, low, high = CALENDAR[unit]
    return bool(low <= values.min() and values.max() <= high) and is_whole(values)


def are_packed_dates(values: np.ndarray) -> bool:
    """Such as 20190512. So many other numbers would not all have a month and a day."""
    if len(values) < 10 or not 19_000_000 < values[0] < 21_000_000 or not is_whole(values):
        return False
    parts = (values // 10_000, 1900, 2099), (values // 100 % 100, 1, 12), (values % 100, 1, 31)
    return all(low <= part.min() and part.max() <= high for part, low, high in parts)


def runs_like_a_calendar(values: np.ndarray) -> bool:
    """Whole numbers that rise in even steps and start again, or years and dates in order."""
    if len(values) < 8 or not is_whole(values):
        return False
    steps, low, high = np.diff(values.astype(float)), values.min(), values.max()
    if any(1700 * scale <= low and high <= 2300 * scale for scale in (1, 100, 1000, 10_000)):
        return bool((steps >= 0).all() or (steps <= 0).all())
    rises = np.unique(steps[steps > 0])
    if not 0 <= low < high - 1 < 366 or not 0 < len(rises) <= 2 or rises[-1] > rises[0] + 1:
        return False
    falls = np.flatnonzero(steps < 0)
    if len(values) < 20 or 3 * len(falls) > len(values):  # or small counts would pass by chance
        return False
    slack = 3 if high > 27 else 0  # months differ in length
    from_the_top = values[falls] >= high - rises[-1] - slack
    return bool((from_the_top & (values[falls + 1] < low + rises[-1])).all())


def is_unlike(samples: np.ndarray, position: int) -> bool:
    """Whether one row has fractions among whole numbers, or the reverse, or is far larger."""
    if len(samples) < 5 or samples.shape[1] < 8:
        return False
    step = samples.shape[1] // 2000 + 1
    others = np.setdiff1d(np.linspace(0, len(samples) - 1, 200).astype(int), position)
    row, rest = samples[[position], ::step], samples[others, ::step]
    share, shares = fraction_shares(row)[0], fraction_shares(rest)
    size, sizes = (np.nan_to_num(np.abs(x.astype(float))).mean(axis=1) for x in (row, rest))
    varied = len(np.unique(row[np.isfinite(row)])) > 5
    return bool(
        (share > 0.5 and (shares == 0).mean() > 0.7)
        or (share == 0 and varied and np.quantile(shares, 0.25) > 0.7)
        or size[0] > 50 * np.quantile(sizes, 0.75) > 0
    )


def looks_like_counts(X: Any) -> bool:
    """Counts, or FPKM and the like; not what is already logged or scaled."""
    stored = X.data if sparse.issparse(X) else X
    low, high = (extreme.reduce(stored, axis=None, initial=0) for extreme in (np.fmin, np.fmax))
    return bool(low >= 0 and (high >= LOGGED_BELOW or not (stored % 1 > 0).any()))


def are_counts(X: Any, is_declared: bool = False) -> bool:
    """Of values that look like counts, with the samples in rows: whether they are no CPM or FPKM.

    Salmon's and RSEM's estimates are whole for the many genes whose reads fit no other.
    """
    totals = np.ravel(X.sum(axis=1))
    if np.allclose(totals, 1e6, rtol=_SAME_TOTAL):  # whole or not, as CPM may be rounded
        return False
    stored = X.data if sparse.issparse(X) else X
    some = stored[:: stored.size // _LOOKED_AT + 1]
    if (some[some > 0] % 1 == 0).sum() > _WHOLE * (some > 0).sum():
        return True
    return is_declared and not np.allclose(totals, totals.mean(), rtol=_SAME_TOTAL)
