"""Measurements in different units."""

import warnings
from collections.abc import Sequence

import numpy as np

from osil._base.types import Floats
from osil._meaning.treatment import SWAYED_BY_UNITS, fine_scale
from osil._read.lookup import some_of
from osil._read.steps import Step

SCALED = Step(
    "each measurement scaled to variance 1",
    "Each measurement was scaled to a mean of 0 and a variance of 1.",
)
_NEARLY_ALL = 0.9
_LARGER = 5  # times the usual column's scale


def scaled(values: Floats, known: Floats | None = None) -> Floats:
    """Each column with mean 0 and variance 1 among the `known` values; a constant one is 0."""
    values = np.asarray(values, float)
    known = values if known is None else known
    varies = np.ptp(known, axis=0) > 0
    return (values - known.mean(axis=0)) * varies / np.where(varies, known.std(axis=0), 1)


def dominance(values: Floats, names: Sequence[str] | None, metric: str) -> str | None:
    """Says which columns hold nearly all the variance because of their unit, if any do.

    A column that varies most because it separates the groups has the usual scale within them. So
    its close values must lie far apart too.
    """
    if metric not in SWAYED_BY_UNITS:
        return None
    rows = np.asarray(values[:: max(len(values) // 2000, 1)], float)
    if np.isnan(rows).any():
        rows = np.where(
            np.isnan(rows), np.nan_to_num(np.ma.median(np.ma.masked_invalid(rows), axis=0)), rows
        )
    varying = np.flatnonzero(np.ptp(rows, axis=0) > 0)
    spread = rows[:, varying].std(axis=0)
    order = np.argsort(-spread, kind="stable")
    if len(order) < 2:
        return None
    shares = (spread[order] ** 2).cumsum() / (spread**2).sum()
    count = int(np.searchsorted(shares, _NEARLY_ALL)) + 1
    if count > max(len(order) // 2, 1):
        return None
    top, rest = order[:count], order[count:]
    fine = [fine_scale(rows[:, j]) for j in varying[np.r_[top, rest[:: len(rest) // 50 + 1]]]]
    for own, usual in ((spread[top], spread[rest]), (fine[:count], fine[count:])):
        if min(own) < _LARGER * np.median(usual):
            return None
    listed = some_of([f"'{names[j]}'" if names else str(j + 1) for j in varying[top]], 8)
    subject = f"Columns {listed} hold" if count > 1 else f"Column {listed} holds"
    return f"{subject} {np.floor(1000 * shares[count - 1]) / 10:g}% of the variance"


def in_common_units(
    values: Floats, names: Sequence[str] | None, metric: str, scale: bool | None, notes: list[str]
) -> Floats:
    """Scale if asked to. If the user has not said, warn when it matters."""
    if scale:
        notes.append(SCALED)
        return scaled(values)
    if scale is None and (finding := dominance(values, names, metric)):
        warnings.warn(
            f"{finding}, so the others hardly count. If the units differ, use --scale "
            "(`scale: true` in a study).",
            stacklevel=2,
        )
    return values
