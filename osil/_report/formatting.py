"""Colours and numbers, as all pages and figures show them."""

import math
import warnings
from colorsys import hls_to_rgb

import numpy as np
from scipy.optimize import linear_sum_assignment

from osil._core.partitions import overlaps
from osil._core.types import Floats, Ints

# --- Colours that are colour-blind safe, and that follow a cluster from one panel to the next.


# Okabe and Ito's palette, then some of Paul Tol's. Shapes tell the closer ones apart.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#222222"),
    *("#DDCC44", "#882255", "#332288", "#999999", "#999933", "#44AA99"),
)
MARKERS = "os^Dv"


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)] if index >= 0 else "#C4C4C4"


def many_colours(count: int) -> list[str]:
    """The palette, and then hues a golden angle apart. So many need labels beside them."""
    more = (hls_to_rgb(0.382 * i % 1, 0.35 + 0.15 * (i % 3), 0.65) for i in range(count))
    return [*PALETTE, *("#" + bytes(int(255 * x) for x in rgb).hex() for rgb in more)][:count]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)] if index >= 0 else "X"


def matched(reference: Ints, labels: Ints) -> Ints:
    """A colour for each cluster: that of the reference cluster it overlaps most, or a new one."""
    taken = reference.max() + 1
    overlap = overlaps(labels, reference + 1)[:, 1:]  # without the samples that have no label
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    colours = np.full(len(overlap), -1)
    colours[rows] = np.where(overlap[rows, columns] > 0, columns, -1)
    unused = np.setdiff1d(np.arange(taken + len(colours)), reference)
    colours[colours < 0] = unused[: (colours < 0).sum()]
    return colours


# --- Numbers with as many digits as it takes to tell them apart.


_MOST_DIGITS = 12


def number(value: float, decimals: int = 0) -> str:
    """Three digits, or so many decimals if that is more."""
    if math.isnan(value):
        return "none"
    if abs(value) >= 100 or (abs(value) >= 10.0 ** (3 - decimals)):
        return f"{value:,.{min(decimals, _MOST_DIGITS)}f}"
    return f"{value:.3g}"


def decimals_for(means: Floats, spreads: Floats | None = None) -> Ints:
    """For each column of groups × features: two digits of the usual spread within a group.

    Or one digit of the range of the means, if that takes more.
    """
    with warnings.catch_warnings(action="ignore"):  # of columns with no value
        size = np.nanmax(np.abs(means), axis=0) * 10.0**-_MOST_DIGITS
        steps = [np.nanmax(means, axis=0) - np.nanmin(means, axis=0)]
        if spreads is not None:
            gaps = np.diff(np.sort(means, axis=0), axis=0)
            usual = np.nanmedian(spreads, axis=0)
            steps += [usual / 10, np.where(gaps > usual / 2, gaps, np.inf).min(axis=0)]
        finest = np.min([np.where(step > size, step, np.inf) for step in steps], axis=0)
        return np.clip(-np.floor(np.log10(finest)), 0, None).astype(int)
