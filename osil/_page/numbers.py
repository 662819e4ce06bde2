"""Numbers with as many digits as it takes to tell them apart."""

import math
import warnings

import numpy as np

from osil._base.types import Floats, Ints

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
