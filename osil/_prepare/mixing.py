"""Measurements and categories on one scale, and the say that each column has in the distance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from osil._base.types import Floats, Ints
from osil._meaning.weights import listed_weights
from osil._prepare.gaps import filled
from osil._read.lookup import find, listed, matches
from osil._read.steps import Step
from osil._read.table import Table, count_gaps

SCALED = Step(
    "each measurement scaled to variance 1",
    "Each measurement was scaled to a mean of 0 and a variance of 1.",
)
_HALVES = 0.25  # a column's variance. A rarer level is not blown up, or its few would be outliers
_PAIRS = 5000  # of samples, drawn to estimate the shares
# What a column adds to the distance is its difference to this power.
_POWERS = dict.fromkeys(("euclidean", "sqeuclidean", "minkowski"), 2)
_POWERS |= dict.fromkeys(("cityblock", "braycurtis", "gower", "hamming", "jaccard", "dice"), 1)


def scaled(values: Floats, known: Floats | None = None) -> Floats:
    """Each column with mean 0 and variance 1 among the `known` values; a constant one is 0."""
    values = np.asarray(values, float)
    known = values if known is None else known
    varies = np.ptp(known, axis=0) > 0
    return (values - known.mean(axis=0)) * varies / np.where(varies, known.std(axis=0), 1)


def _marked(levels: list[str]) -> Sequence[int]:
    """The levels that get a column of 0 and 1. Two need only one."""
    return range(len(levels)) if len(levels) > 2 else [1]


def _owners(table: Table) -> Ints:
    """The table's column behind each column of the points."""
    counts = np.ones(table.values.shape[1], int)
    for j, levels in table.categories.items():
        counts[j] = len(_marked(levels))
    return np.repeat(np.arange(len(counts)), counts)


def _with_indicators(table: Table, values: Floats, known: Floats) -> Floats:
    """A sample that lacks a category gets the levels' shares, and so lies between them."""
    columns = []
    for j, column in enumerate(values.T):
        levels = table.categories.get(j)
        if levels is None:
            columns.append(column)
            continue
        seen = known[~np.isnan(known[:, j]), j]
        for code in _marked(levels):
            share = (seen == code).sum() / max(len(seen), 1)
            columns.append(np.where(column >= 0, column == code, share))
    return np.column_stack(columns)


def mixed(table: Table, values: Floats, known: Floats, study: Mapping[str, Any]) -> Floats:
    """A category gets the variance of the usual measurement, and every column its weight.

    For new samples, `known` is the study's values.
    """
    is_own, owners = values is known, _owners(table)
    basis = _with_indicators(table, np.asarray(known, float), known)
    if is_own:
        count = np.isnan(values[:, [*table.categories]]).sum()
        if count:
            said = f"A missing category ({count:,} of them) was given the shares of its levels."
            table.notes.append(Step(f"{count:,} gap(s) in categories put between the levels", said))
        basis = filled(basis, table.notes)
        points = basis.copy()
    else:
        points = _with_indicators(table, np.asarray(values, float), known)
        points, basis = filled(points, table.notes, known=basis), filled(basis, [])
    numbers = ~np.isin(owners, [*table.categories])
    if study.get("scale"):
        points[:, numbers] = scaled(points[:, numbers], basis[:, numbers])
        if is_own:
            table.notes.append(SCALED)
    variances = np.bincount(owners, basis.var(axis=0))
    usual = 1 if study.get("scale") or not numbers.any() else variances[owners[numbers]].mean()
    says = np.ones(len(variances))
    for j, levels in table.categories.items():
        says[j] = (usual or 1) / max(variances[j], _HALVES * (1 + (len(levels) > 2)))
    names, weighted = table.columns.names or [], []
    for name, weight in listed_weights(study).items():
        if matches(name, names) or not matches(
            name, [*table.rows.info, *table.ignored]
        ):  # or it was left out
            says[names.index(find(name, names, "column in use called"))] *= weight
            weighted.append(f"{weight:g} for '{name}'")
    if is_own and table.categories:
        said = (
            f"Each category ({listed((names[j] for j in table.categories), 12)}) was coded as "
            "columns of 0 and 1, which together got the variance of one measurement, or less if "
            "most samples shared one value."
        )
        table.notes.append(Step("categories as columns of 0 and 1", said))
    if is_own and weighted:
        said = f"A column's variance was then multiplied by its weight: {', '.join(weighted)}."
        table.notes.append(Step(f"{len(weighted)} column(s) weighted", said))
    return points * np.sqrt(says)[owners]


def distance_shares(table: Table, points: Floats | None, study: Mapping[str, Any]) -> Floats | None:
    """What each column adds, if the distance is a sum over the columns."""
    metric = study["metric"]
    if study["kind"] not in ("features", "presence") or points is None or metric not in _POWERS:
        return None
    owners = np.arange(points.shape[1]) if metric == "gower" else _owners(table)
    if len(owners) != points.shape[1] or (metric in ("jaccard", "dice") and count_gaps(table)):
        return None  # the points are distances
    if _POWERS[metric] == 2:
        parts = points.var(axis=0)
    else:
        count = max(min(_PAIRS, 10**7 // points.shape[1]), 1)
        first, second = np.random.default_rng(0).integers(len(points), size=(2, count))
        steps = np.nan_to_num(np.abs(points[first] - points[second]))
        steps = steps > 0 if metric == "hamming" else steps
        parts = (np.minimum(steps, 1) if metric == "gower" else steps).mean(axis=0)
    return np.bincount(owners, parts) / (parts.sum() or 1)
